"""The response of a test in which the stress is uniaxial and even: one march, and its tape."""

import math
from dataclasses import dataclass

from ..solver.compiled import Array
from ..solver.sensitivity import pull_back, push_forward
from ..solver.step import IMPOSED, TEMPERATURE_RISE
from ..solver.tables import Tables
from ..table.columns import Rows
from .base import Experiment, Simulation, TableTangents


@dataclass
class UniaxialSimulation(Simulation):
    """Positions are fractional rows of the ``tape``; ``ends`` are its rows at each segment's."""

    experiment: Experiment
    tables: Tables
    tape: Array
    ends: Rows

    def __post_init__(self) -> None:
        self.steps = len(self.tape)

    def push_forward(self, tangents: TableTangents, positions: Array) -> Array:
        return push_forward(self.tape, positions, tangents, self.tables)

    def pull_back(self, cotangents: Array, positions: Array, into: Array, starts: Rows) -> None:
        pull_back(self.tape, positions, cotangents, into, starts, self.tables)

    def log_warming(self) -> float:
        imposed = self.tape[:, IMPOSED]
        return math.log((imposed + self.tape[:, TEMPERATURE_RISE]).max() / imposed.max())
