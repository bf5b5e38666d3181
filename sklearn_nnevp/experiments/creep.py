"""A creep test, which is simulated under its own strain.

That strain is what was measured, and differences of noisy strains are noisier rates. So the record
is averaged and drawn as a smooth curve, from a load that is applied at once.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Self

import numpy as np
import scipy  # loads its parts on first use, which a prediction never makes

from .. import tuning
from ..solver.compiled import Array
from ..table.columns import Rows
from ..table.curves import Curve
from ..table.kinds import steady_load
from .base import Noise, Specimen
from .history import History

# The load is applied in this share of the time to the first point.
LOADING_TIME = 1e-3
_FEWEST_POINTS = 3


class Creep(History):
    name = "creep"
    noise = Noise("creep_noise", least_share=1.0)
    # About a level, a primary and a tertiary stage.
    independent_points = 3
    # Its error is in its rate. Were its level free, a law that ignores the rate would fit it.
    has_level = False
    # Under a held load, it shows as a rate that rises.
    hides_softening = True

    @classmethod
    def of(cls, curve: Curve) -> Self | None:
        return None  # only a measured stress shows that the load was held

    @classmethod
    def measured(cls, curve: Curve, stress: Array, weight: Array) -> list[Specimen] | None:
        test, rows = super().of(curve), np.flatnonzero(weight > 0)
        if test is None or not curve.is_isothermal:
            return None
        specimen = Specimen(test, rows, stress[rows], weight[rows])
        return [specimen] if len(test._under_load(specimen)) else None

    def _under_load(self, specimen: Specimen) -> Rows:
        time = self.time[specimen.rows] - self.time[0]
        held = steady_load(time, self.strain[specimen.rows], specimen.stress)
        return specimen.rows[:0] if held is None else held.rows[time[held.rows] > 0]

    def sampled(self, specimen: Specimen, modulus: Any) -> Specimen | None:
        held, mean_modulus = self._under_load(specimen), float(np.mean(modulus))
        rows, stress = specimen.rows[held], specimen.stress[held]
        sign = np.sign(np.median(stress))
        plastic = scipy.optimize.isotonic_regression(
            sign * (self.strain[rows] - stress / mean_modulus)
        ).x
        time, plastic, stress, weight = _binned(
            self.time[rows] - self.time[0], plastic, stress, specimen.weight[held]
        )
        if len(time) < _FEWEST_POINTS:  # hardly anything crept
            plain = History(self.strain, self.conditions, self.time)
            return plain.sampled(replace(specimen, experiment=plain), modulus)

        # Primary creep is near a power of time, so the curve is drawn in logarithms.
        curve, between = (
            scipy.interpolate.PchipInterpolator(np.log(time), np.log(plastic)),
            tuning.CREEP_STEPS_BETWEEN,
        )
        places = np.arange((len(time) - 1) * between + 1) / between
        log_time = np.interp(places, np.arange(len(time)), np.log(time))
        elastic = np.interp(log_time, np.log(time), stress) / mean_modulus
        smooth = Creep(
            np.concatenate([[0.0, elastic[0]], sign * np.exp(curve(log_time)) + elastic]),
            {name: np.median(v) if np.ndim(v) else v for name, v in self.conditions.items()},
            np.concatenate([[0.0, LOADING_TIME * time[0]], np.exp(log_time)]),
        )
        # Until creep outgrows the elastic strain, an error of the gauge counts E-fold.
        settled = plastic**2 / (plastic**2 + (2 * stress / mean_modulus) ** 2)
        settled[0] *= tuning.FIRST_CREEP_WEIGHT
        return replace(
            specimen,
            experiment=smooth,
            rows=2 + between * np.arange(len(time)),
            stress=stress,
            weight=weight,
            stiffness=float(np.mean(specimen.stiffness)),
            sparseness=settled / settled.max(),
        )


def _binned(time: Array, plastic: Array, *others: Array) -> list[Array]:
    """Average the rows in bins of the root of a ``plastic`` strain that never falls."""
    if plastic[-1] <= max(plastic[0], 0.0):
        return [values[:0] for values in (time, plastic, *others)]
    progress = np.sqrt(np.maximum(plastic, 0.0) / plastic[-1])
    bins = np.minimum(progress * tuning.CREEP_POINTS, tuning.CREEP_POINTS - 1).astype(int)
    first = np.flatnonzero(np.diff(bins, prepend=-1))
    counts = np.diff(first, append=len(time))
    means = [np.add.reduceat(values, first) / counts for values in (time, plastic, *others)]
    crept = (means[1] > 0) & (np.diff(means[0], prepend=0.0) > 0)
    return [values[crept] for values in means]
