"""The stages of a fit: the law, its discrepancy, and the law of exact curves.

1. The law is fitted with a high floor under the noise, so that its constants serve the curves'
   levels and not the fine detail that it cannot follow.
2. The constants are held and the floor is lowered. The discrepancy then takes up the detail that
   the curves agree on, and only what tells them apart is left to scatter.
3. Scatter of a few per cent explains away any law but the prior's, and small steps cannot get from
   there to no scatter. So the evidence of exact curves is forecast, they are fitted as such if that
   might win, and the mode with the greater evidence is kept.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..solver.compiled import Array
from ..tuning import FORECAST_MARGIN, NEGLIGIBLE_MODE
from .curvature import Scales
from .evidence import Evidence, Model
from .levenberg_marquardt import LevenbergMarquardt
from .priors import EXACT, ONE_SHAPE, SMOOTH, NoiseModel
from .simulator import Linear, Simulator


class Mode(NamedTuple):
    log_evidence: float
    model: Model
    scales: Scales


class Search:
    """Steps like one optimiser. ``modes`` has those of the posterior that it has reached."""

    def __init__(self, simulator: Simulator, model: Model, centre: Array, tol: float) -> None:
        self.simulator, self.model, self.centre, self.tol = simulator, model, centre, tol
        self._discrepancy = np.array([prior.is_discrepancy for prior in model.priors])
        scales = model.centres()
        scales.prior[:] *= [prior.first_scale for prior in model.priors]
        start = model, scales, ~self._discrepancy
        self.optimiser = LevenbergMarquardt(simulator, *start, centre, tol)
        self.modes: list[Mode] = []
        self.converged = False
        self._scattered: LevenbergMarquardt | None = None
        self._stages, self._left_at = self._later_stages(), simulator.weights.get()

    def step(self, length: float = 1.0) -> tuple[Array, float]:
        """Take one step; return the stress after it, and the objective."""
        current = self.optimiser
        if self._was_moved():
            state = current.model, current.scales, current.free, self.centre, self.tol
            current = self.optimiser = LevenbergMarquardt(self.simulator, *state)
        current.step(length)
        if current.converged:
            current.end_at_best()
            following = next(self._stages, None)
            current, self.converged = self.optimiser, following is None
            self.optimiser = following or current
        self._left_at = self.simulator.weights.get()
        return current.point.stress, current.objective

    def finish(self) -> None:
        """If the steps have run out, end at the best point that was passed."""
        if not (self.converged or self._was_moved()):
            self.optimiser.end_at_best()
            self._choose()
        self.modes = self.modes or [Mode(0.0, self.model, self.optimiser.scales)]

    def _was_moved(self) -> bool:
        """A callback may have loaded other weights."""
        return not np.array_equal(self.simulator.weights.get(), self._left_at)

    def _later_stages(self) -> Iterator[LevenbergMarquardt]:
        """Yield each optimiser once the one before has converged."""
        observations, noise_model = self.simulator.observations, self.model.noise_model
        scales, specimens = self.optimiser.scales, observations.specimens
        if self._discrepancy.any():
            yield self._following(noise_model.for_discrepancy(len(specimens)), self._discrepancy)
        # One condition has nothing to be compared with, and is followed as it is anyway.
        if len(observations.runs) > 1 and any(s.experiment.has_level for s in specimens):
            model, smooth_scales = self.optimiser.model.switched(self.optimiser.scales, SMOOTH)
            smooth = model.at(self._linear(), smooth_scales)
            scales = scales._replace(prior=self.optimiser.scales.prior)
            self.modes = [Mode(-np.inf, self.model, scales)]
            self._credit(smooth, np.inf)
            bar = self.modes[0].log_evidence - FORECAST_MARGIN
            if any(found > bar for found in smooth.switched(EXACT).forecasts(bar)):
                self._scattered = self.optimiser
                yield self._following(EXACT, np.ones_like(self._discrepancy))
                self._choose()

    def _choose(self) -> None:
        """End at the better of the two modes, if the second has been tried."""
        if self._scattered is None:
            return
        if (best := self.optimiser.best) is not None:
            found = best.evidence.log_evidence
            self.modes.append(Mode(found, self.optimiser.model, self.optimiser.scales))
            for noise_model in ONE_SHAPE, SMOOTH:
                # No more scatter is left than the first mode found.
                evidence = best.evidence.switched(noise_model)
                effects = np.minimum(evidence.scales.effects, self.modes[0].scales.effects)
                self._credit(evidence.under(evidence.scales._replace(effects=effects)), found)
        if self.modes[-1].log_evidence <= self.modes[0].log_evidence:
            self.optimiser = self._scattered
            self.optimiser.end_at_best()
        self.converged = True

    def _following(self, noise_model: NoiseModel, free: np.ndarray) -> LevenbergMarquardt:
        last = self.optimiser
        model, scales = last.model.switched(last.scales, noise_model)
        state = model, scales, free, self.centre, self.tol, last.point
        optimiser = LevenbergMarquardt(self.simulator, *state)
        optimiser.damping = min(last.damping, optimiser.damping)
        return optimiser

    def _linear(self) -> Linear:
        point, best = self.optimiser.point, self.optimiser.best
        if best is not None and self.optimiser.free.all():
            return best.linear
        jacobian, (basis, group) = self.simulator.widest_jacobian(point.responses)
        return self.simulator.linear(point.responses, jacobian, group, basis.T @ point.position)

    def _credit(self, evidence: Evidence, bar: float) -> None:
        """Curves that scatter count for the first mode, also if their noise is white and small."""
        for found in evidence.forecasts(bar):
            if found > self.modes[0].log_evidence:
                self.modes[0] = self.modes[0]._replace(log_evidence=found)
            if self.modes[0].log_evidence > bar - np.log(NEGLIGIBLE_MODE):
                break
