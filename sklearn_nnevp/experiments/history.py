"""Any history of strain and temperature, linear in time between rows, from the unloaded state."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np

from .. import tuning
from ..solver.compiled import Array
from ..solver.march import integrate
from ..solver.step import INCREMENT, STRESS
from ..solver.tables import Tables
from ..table.columns import Rows
from ..table.curves import Curve
from ..table.rates import rate_range
from ..table.sampling import off_elastic_line, sample_history, turns
from .base import Experiment, Noise, Specimen, Support
from .uniaxial import UniaxialSimulation

# The first few reversals of each sense show the modulus, before any damage could.
_ELASTIC_TURNS = 3
# Of the largest strain: a history that stays this near the elastic line never flows.
_LEAST_FLOW = 1e-3
# A deviation of this share of the stress still leaves a 95% band on one side of zero.
_WIDEST_RELAXED = 0.5


@dataclass(frozen=True, eq=False)
class History(Experiment):
    time: Array

    name = "history"
    noise = Noise("history_noise", least_share=1.0)
    independent_points = 300

    @classmethod
    def of(cls, curve: Curve) -> Self | None:
        if curve.time is None:
            return None
        along = {name: values for name, values in curve.along.items() if name != "strain_rate"}
        return cls(curve.strain, curve.conditions | along, curve.time)

    def sampled(self, specimen: Specimen, modulus: Any) -> Specimen | None:
        strain, stress = self.strain[specimen.rows], specimen.stress
        if np.abs(strain - stress / modulus).max() <= _LEAST_FLOW * np.abs(strain).max():
            return None
        chosen, sparseness = sample_history(self.time[specimen.rows], specimen.accumulated_strain)
        return replace(
            specimen,
            rows=specimen.rows[chosen],
            stress=stress[chosen],
            weight=specimen.weight[chosen],
            stiffness=np.broadcast_to(specimen.stiffness, len(stress))[chosen],
            sparseness=sparseness * off_elastic_line(modulus * strain, stress)[chosen],
        )

    def elastic_starts(self, specimen: Specimen) -> Iterator[tuple[Array, Array]]:
        strain, stress = self.strain[specimen.rows], specimen.stress
        ends = turns(strain, tuning.SURELY_ELASTIC, 2 * _ELASTIC_TURNS)
        for start, end in pairwise([0, *ends, len(strain) - 1]):
            sign, branch = np.sign(strain[end] - strain[start]), slice(start, end + 1)
            yield sign * (strain[branch] - strain[start]), sign * (stress[branch] - stress[start])

    def simulate(self, tables: Tables, tolerance: float) -> _Path:
        duration, strain = np.zeros(len(self.time)), np.array(self.strain)
        np.subtract(self.time[1:], self.time[:-1], out=duration[1:])
        marched = integrate(duration, strain, self.temperature, math.inf, tables, tolerance)
        return _Path(self, tables, *marched)

    def rates(self) -> tuple[float, float]:
        return rate_range(self.strain, self.time)

    def duration(self) -> float:
        return float(np.ptp(self.time))

    def accumulated_strain(self) -> Array:
        return abs(self.strain[0]) + np.append(0.0, np.abs(np.diff(self.strain)).cumsum())

    def reverses(self, yield_strain: float) -> bool:
        down = np.maximum.accumulate(self.strain) - self.strain
        up = self.strain - np.minimum.accumulate(self.strain)
        return bool(min(down.max(), up.max()) > tuning.REVERSAL * yield_strain)


class _Path(UniaxialSimulation):
    @property
    def stress(self) -> Array:
        return self.tape[:, STRESS][self.ends]

    @property
    def positions(self) -> Array:
        return self.ends.astype(float)

    def by_strength(self, rows: Rows) -> Array:
        """A stronger specimen unloads from higher up, but along the same slope."""
        tables = self.tables
        moduli = np.zeros_like(tables.constants)
        moduli[:-1, 0] = tables.constants[:-1, 0]
        unchanged = map(np.zeros_like, (tables.flow, tables.recall, tables.thermal_factors))
        tangents = (table.reshape(-1, 1) for table in (tables.strength.copy(), *unchanged, moduli))
        return self.push_forward(tuple(tangents), self.positions[rows])[:, 0]

    def support(self) -> Support:
        reached = np.maximum.accumulate(np.abs(self.experiment.strain))
        return Support(self.positions, self.stress, reached)

    def deviation_at_rows(self, support: Support, values: Array) -> Array:
        return _keeping_sign(values, support.stress, self.experiment.strain)

    def typical_stress(self, typical_strain: float) -> float:
        flowing = self.tape[:, INCREMENT] + np.finfo(float).tiny
        return max(math.sqrt(np.average(self.tape[:, STRESS] ** 2, weights=flowing)), 1e-9)


def _keeping_sign(deviation: Array, stress: Array, strain: Array) -> Array:
    """Narrow the band as a stress relaxes, which takes it towards zero but not past it.

    Scatter is a share of a test's typical stress, and that may be many times what is left.
    """
    size = np.abs(stress)
    is_unloading = stress[1:] * np.diff(strain) < 0
    relaxes = np.append(False, (np.diff(size) < 0) & (stress[1:] * stress[:-1] > 0) & ~is_unloading)
    start = np.maximum.accumulate(np.where(relaxes, 0, np.arange(len(stress))))
    widest = size * np.maximum(deviation[start] / (size[start] + 1e-300), _WIDEST_RELAXED)
    return np.where(relaxes, np.minimum(deviation, widest), deviation)
