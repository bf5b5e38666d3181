"""Considere's condition: where the load is greatest, the hardening rate has fallen to the stress.

So a curve that ends at maximum load says where the law must neck, whatever its level and shape. It
gets one more point, whose misfit is how far off that strain is. Asking for the slope instead would
let tests that necked at different strains flatten the load between them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..solver.compiled import Array
from ..solver.tables import Tables
from ..table.columns import Rows
from .base import Experiment, Simulation, TableTangents

# A curve's hardening rate is that of a parabola through this last share, if it has so many points.
_LAST_SHARE, _FEWEST_POINTS = 0.35, 5
# If that is this share off the stress, the curve may have ended for another reason.
_NEARLY, _NEGLIGIBLE = 0.2, 1e-3
# Necking 1% late counts as so many per cent of misfit in one point. But a maximum is flat, and
# tells its strain only to this share, so it hardly bends a law that follows its curve exactly.
_GAIN, _DEVIATION = 0.07, 0.03
# The law's maximum is that of a parabola through the log(load) at these factors on that strain.
_STEP = 0.2
SOUGHT = np.exp([-_STEP, 0.0, _STEP])
_RISE, _BEND = np.array([-0.5, 0.0, 0.5]) / _STEP, np.array([-1.0, 2.0, -1.0]) / _STEP**2


class MaximumLoad(NamedTuple):
    """The point at ``row`` has this ``stress`` if the law necks at this ``strain``."""

    row: int
    stress: float
    strain: float
    credence: float


def maximum_load(strain: Array, stress: Array) -> MaximumLoad | None:
    """Return the point to add to a sorted tension curve. It fades unless the load levels off."""
    last = strain >= (1 - _LAST_SHARE) * strain[-1]
    if len(np.unique(strain[last])) < _FEWEST_POINTS or stress[last].min() <= 0:
        return None
    terms = np.vander(strain[last] / strain[-1] - 1, 3)
    hardening = np.linalg.lstsq(terms, np.log(stress[last]))[0][1] / strain[-1]
    credence = math.exp(-(((hardening - 1) / _NEARLY) ** 2))
    found = MaximumLoad(len(strain), float(stress[-1]), float(strain[-1]), credence)
    return found if credence > _NEGLIGIBLE else None


def necking_strain(points: tuple[MaximumLoad, ...]) -> float:
    """Return where replicates neck. Their scatter about that says nothing of the law."""
    total = sum(point.credence * math.log(point.strain) for point in points)
    return math.exp(total / sum(point.credence for point in points))


@dataclass
class ToMaximumLoad(Simulation):
    """``ramp`` has the experiment's rows, and then those sought. Positions are numbers of rows."""

    experiment: Experiment
    tables: Tables
    ramp: Simulation
    points: tuple[MaximumLoad, ...]

    def __post_init__(self) -> None:
        rows, stresses, _, credences = np.array(self.points).T
        self._rows, self._gains = rows.astype(int), _GAIN * credences * stresses
        stress, sought = np.split(self.ramp.stress, [-len(SOUGHT)])
        load = np.log(sought) - self.ramp.experiment.strain[-len(SOUGHT) :]
        rise, bend = _RISE @ load, _BEND @ load
        lateness = math.atan2(rise, bend)  # as rise / bend, and bounded where there is no maximum
        self._by_sought = (bend * _RISE - rise * _BEND) / (sought * (rise**2 + bend**2))
        stress[self._rows] = stresses + self._gains * lateness
        self._stress = stress

    @property
    def stress(self) -> Array:
        return self._stress

    def by_strength(self, rows: Rows) -> Array:
        return np.where(np.isin(rows, self._rows), 0.0, self.stress[rows])

    def shared_effects(self, positions: Array) -> Array:
        effect = np.zeros((len(self.stress), 1))
        effect[self._rows, 0] = _DEVIATION * self._gains
        return effect[positions.astype(int)]

    def push_forward(self, tangents: TableTangents, positions: Array) -> Array:
        moved = self.ramp.push_forward(tangents, self.ramp.positions)
        moved[self._rows] = np.outer(self._gains, self._by_sought @ moved[-len(SOUGHT) :])
        return moved[positions.astype(int)]

    def pull_back(self, cotangents: Array, positions: Array, into: Array, starts: Rows) -> None:
        seeds = np.zeros((len(cotangents), len(self.stress) + len(SOUGHT)))
        seeds[:, positions.astype(int)] = cotangents
        seeds[:, -len(SOUGHT) :] = np.outer(seeds[:, self._rows] @ self._gains, self._by_sought)
        seeds[:, self._rows] = 0.0
        self.ramp.pull_back(seeds, self.ramp.positions, into, starts)

    def log_warming(self) -> float:
        return self.ramp.log_warming()
