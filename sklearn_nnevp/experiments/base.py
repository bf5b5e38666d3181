"""What every kind of test provides: it claims its curves, picks its points and simulates itself."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from ..solver.compiled import Array
from ..solver.tables import Tables
from ..table.columns import Rows
from ..table.curves import Curve

# The change of each of a test's tables along some directions: (entries, directions), in the order
# of ``Tabulation``.
TableTangents = tuple[Array, ...]
_NO_STRAIN = 1e-6


class Noise(NamedTuple):
    """The error of single points, whose size all tests with this ``name`` share.

    No law follows every detail of a measured curve, and that detail must not outvote its level.
    So the noise is taken as at least ``least_share`` of the whole misfit, and as at least ``floor``
    of the stress, if the simulation itself is no better.
    """

    name: str
    least_share: float
    floor: float = 0.0


@dataclass(frozen=True, eq=False)
class Experiment(ABC):
    """One test: the true ``strain`` imposed at each row, under ``conditions`` by name.

    A condition that changes along the test has a value for each row.
    """

    strain: Array
    conditions: Mapping[str, Any]

    # What the plan calls this kind, and the columns of X that only this kind has.
    name: ClassVar[str]
    columns: ClassVar[tuple[str, ...]] = ()
    noise: ClassVar[Noise]
    # If the misfit repeats along a test, it counts as no more points than this.
    independent_points: ClassVar[float] = math.inf
    # Whether specimens scatter in strength, and whether the machine rounds the start of a curve.
    has_level: ClassVar[bool] = True
    has_toe: ClassVar[bool] = False
    # Whether the flow speeds up along the test, and so shows the rate sensitivity at one rate.
    speeds_up: ClassVar[bool] = False
    # Whether softening may be at work though the stress never falls.
    hides_softening: ClassVar[bool] = False
    # A factor on the gain at which a fit stops, for a simulation that is slow and not exact.
    least_gain: ClassVar[float] = 1.0

    @classmethod
    @abstractmethod
    def of(cls, curve: Curve) -> Self | None:
        """Return the test that predicts a curve's rows, or None if they are of another kind."""

    @classmethod
    def measured(cls, curve: Curve, stress: Array, weight: Array) -> list[Specimen] | None:
        """Return the specimens in a measured curve, or None if it is of another kind."""
        if (experiment := cls.of(curve)) is None:
            return None
        rows = np.flatnonzero(weight > 0)
        return [Specimen(experiment, rows, stress[rows], weight[rows])]

    def sampled(self, specimen: Specimen, modulus: Any) -> Specimen | None:
        """Return the points of ``specimen`` to fit, or None if it never flows."""
        return specimen

    def uniform_points(self, specimen: Specimen) -> slice:
        """Return the points of ``specimen`` that show the material itself."""
        return np.s_[:]

    def elastic_starts(self, specimen: Specimen) -> Iterator[tuple[Array, Array]]:
        """Yield strain and stress of each branch that begins elastically, from there as tension."""
        yield self.strain[specimen.rows], specimen.stress

    @abstractmethod
    def simulate(self, tables: Tables, tolerance: float) -> Simulation:
        """Integrate the test, or raise :class:`IntegrationError`."""

    def as_given(self, curve: Curve, stress: Array) -> Array:
        """Turn the simulated stress into that at the rows of the curve that it came from."""
        return stress

    @abstractmethod
    def rates(self) -> tuple[float, float]:
        """Return the slowest and fastest strain rate that act for a telling part of the test."""

    @abstractmethod
    def duration(self) -> float: ...

    def plastic_rates(self) -> tuple[float, float]:
        """Bound the plastic rates that bear on the stress. Slower flow adds up to no strain."""
        return _NO_STRAIN / max(self.duration(), 1e-30), math.inf

    def accumulated_strain(self) -> Array:
        """Return the strain that each row has been through, in either direction."""
        return np.abs(self.strain)

    def largest_strain(self) -> float:
        return float(np.abs(self.strain).max())

    def reach(self) -> float:
        """Bound the accumulated plastic strain that the simulation reads from the tables."""
        return float(self.accumulated_strain().max())

    def reverses(self, yield_strain: float) -> bool:
        return False

    def replicate_key(self) -> Any:
        """Return what neighbouring tests must share to be simulated once; by default, nothing."""
        return id(self)

    @classmethod
    def shared_by(cls, replicates: Sequence[Specimen]) -> tuple[Experiment, Rows]:
        """Return one test for all replicates, and its rows that they observe, end to end."""
        return replicates[0].experiment, np.concatenate([each.rows for each in replicates])

    @property
    def temperature(self) -> Any:
        return self.conditions.get("temperature")


class Support(NamedTuple):
    """Where a response's band is worked out: the stress there, and the largest strain so far."""

    positions: Array
    stress: Array
    reached: Array


class Simulation(ABC):
    """A simulated test, and its derivatives with respect to the ``tables`` that it ran on.

    ``positions`` say where the experiment's rows lie among the simulation's own steps.
    """

    experiment: Experiment
    tables: Tables
    # A response that also has ``pull_back`` says what going forwards costs, in steps.
    steps: int = 0

    @property
    @abstractmethod
    def stress(self) -> Array: ...

    @property
    def positions(self) -> Array:
        return np.arange(len(self.stress), dtype=float)

    @abstractmethod
    def push_forward(self, tangents: TableTangents, positions: Array) -> Array:
        """Return the change (positions, directions) of the stress along ``tangents``."""

    def pull_back(self, cotangents: Array, positions: Array, into: Array, starts: Rows) -> None:
        """Add ``cotangents`` times the Jacobian by the tables ``into`` rows that they start in."""
        raise ValueError(f"A {self.experiment.name} test has no gradient for AdamW: use 'lm'.")

    def by_strength(self, rows: Rows) -> Array:
        """Return what a specimen adds to the stress at ``rows``, per share that it is stronger."""
        return self.stress[rows]

    def random_effects(self, positions: Array) -> Array:
        """Return this kind's own scatter (positions, modes), in MPa for one standard deviation."""
        return np.zeros((len(positions), 0))

    def shared_effects(self, positions: Array) -> Array:
        """Likewise for what replicates have in common."""
        return np.zeros((len(positions), 0))

    def systematic_errors(self, positions: Array) -> Array:
        """Likewise for errors of the simulation. They widen the band, and do not move the fit."""
        return np.zeros((len(positions), 0))

    def largest_strain(self) -> float:
        """Return the largest strain anywhere in the specimen."""
        return self.experiment.largest_strain()

    def records(self, specimens: Sequence[Specimen]) -> list[dict[str, Any]]:
        """Return what a model keeps of the ``specimens`` that share this response, as JSON."""
        return []

    def warn_if_short(self) -> None:  # noqa: B027
        """Say so if the stress of some rows was not truly simulated."""

    def log_warming(self) -> float:
        """Return how far self-heating took the test above all that was imposed."""
        return 0.0

    def support(self) -> Support:
        return Support(self.positions, self.stress, np.abs(self.experiment.strain))

    def deviation_at_rows(self, support: Support, values: Array) -> Array:
        """Carry the band's ``values`` from the support to the experiment's rows."""
        return values

    def typical_stress(self, typical_strain: float) -> float:
        """Return the stress that this test's scatter is a share of."""
        return math.sqrt(np.mean(self.stress**2))


@dataclass
class Specimen:
    """The measured points of one test, at ``rows`` of its experiment."""

    experiment: Experiment
    rows: Rows
    stress: Array
    weight: Array
    # Young's modulus at each point, over that at room temperature.
    stiffness: Any = 1.0
    # The stretch of curve that each point stands for, up to one.
    sparseness: Any = 1.0
    # Negative for compression that was mirrored to tension.
    sign: float = 1.0
    falls: bool = False
    name: str = ""

    @cached_property
    def accumulated_strain(self) -> Array:
        return self.experiment.accumulated_strain()[self.rows]
