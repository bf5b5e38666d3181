"""How the scales move from one step of a fit to the next."""

import numpy as np

from .. import tuning
from .curvature import Scales
from .evidence import Evidence


class ScaleSteps:
    """A scale that swings to and fro with the fit slows down, and one that creeps speeds up."""

    def __init__(self, scales: Scales) -> None:
        self._least_misfit = np.full(len(scales.noise), np.inf)
        self._last_change = np.zeros_like(scales.logs())
        self._relaxation = np.ones_like(self._last_change)

    def after(self, evidence: Evidence) -> Scales:
        # The floor under the noise only ever falls, so that a worse fit cannot excuse itself.
        fallen = evidence.misfit < tuning.FLOOR_STEP * self._least_misfit
        self._least_misfit = np.where(fallen, evidence.misfit, self._least_misfit)
        better = evidence.better_scales(self._least_misfit, np.maximum(self._relaxation, 1.0))
        change = better.logs() - evidence.scales.logs()
        shorter, longer = tuning.RELAXATION
        self._relaxation = np.where(
            change * self._last_change < 0,
            shorter * np.minimum(self._relaxation, 1.0),
            np.minimum(longer * self._relaxation, tuning.LONGEST_STRIDE),
        )
        self._last_change = np.minimum(self._relaxation, 1.0) * change
        return better.with_logs(evidence.scales.logs() + self._last_change)
