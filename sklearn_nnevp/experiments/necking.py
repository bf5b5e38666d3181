"""A tensile test with its specimen's sizes, which is simulated through the neck."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .. import tuning
from ..exceptions import IntegrationError
from ..necking.bar import REACH, Bar
from ..solver.compiled import Array
from ..solver.tables import Tables
from ..table.checks import warn
from ..table.columns import Rows
from ..table.curves import Curve
from ..table.sampling import bin_means
from ..table.specimens import SPECIMEN_COLUMNS
from .base import Experiment, Noise, Simulation, Specimen, Support, TableTangents
from .monotonic import Monotonic, Ramp, flow_stress_at

if TYPE_CHECKING:
    from ..necking.pull import Pull

# The falling load is averaged in this many bins, even along its length.
_FALLING_POINTS = 32
# How far a specimen's taper, which stands for all its flaws, is from the usual: in the logarithm.
_TAPER_DEVIATION = 0.4
# Specimens also harden unlike in the neck, which changes what it costs by about this share.
_FALL_DEVIATION = 0.05
# The mesh's error in the load, as a share of what the neck has cost: for round and for flat bars.
_MESH_ERRORS = 0.03, 0.07
# A fit of either stops at so many times its usual gain. At 30 it may stall with the load 1% off.
_LEAST_GAINS = 5.0, 10.0
# Replicates share a simulation if their rates, and their shapes, are within these factors.
_SAME_RATE, _SAME_SHAPE, _SAME_GAUGE = 1.15, 1.05, 1.15
# Past the simulation's end, a load that has kept this share is a fair extrapolation.
_STILL_SOUND = 0.8
# A fit whose load ends too high by this share of the greatest has not followed the neck.
_MISSED_FALL = 0.05
# No neck flows this much faster than its specimen is pulled.
_FASTEST_NECK = 100.0
# The band of a long curve is worked out at so many of its rows.
_SUPPORT = 200


@dataclass(frozen=True, eq=False)
class Necking(Monotonic):
    """Strain and stress are ``log(1 + e)`` and ``s (1 + e)`` over the gauge, also in the neck.

    ``gauges`` has each row's gauge length on the ``bar``, if replicates differ in that. A measured
    test has a ``rough_neck_strain``, which says how far the law must reach, and may have its
    specimen's ``final_area``.
    """

    bar: Bar
    gauges: Array | None = None
    rough_neck_strain: float = 0.0
    final_area: float | None = None
    # Of each measured specimen: its last row, and the share of its greatest load lost there.
    falls: tuple[tuple[int, float], ...] = ()

    name = "necking"
    columns = SPECIMEN_COLUMNS
    noise = Noise("necking_noise", least_share=0.35, floor=0.0015)
    speeds_up = True

    @classmethod
    def of(cls, curve: Curve) -> Self | None:
        if (bar := Bar.of(curve.setup, curve.name)) is None:
            return None
        other_side = tuning.LEAST_SECOND_SIDE * curve.strain.max()
        compressed = -curve.strain.min() > max(other_side, tuning.SURELY_ELASTIC)
        if curve.time is not None or compressed:
            raise ValueError(
                f"The specimen's sizes make {curve.name} a tensile test at one 'strain_rate', but "
                f"it has {'a negative strain' if compressed else 'a time'}. Drop that, or leave "
                "its sizes empty (NaN)."
            )
        area = curve.setup.get("final_area")
        return cls(np.abs(curve.strain), curve.conditions, bar, final_area=area)

    @classmethod
    def measured(cls, curve: Curve, stress: Array, weight: Array) -> list[Specimen] | None:
        if (test := cls.of(curve)) is None:
            return None
        if not (sides := Monotonic.measured(curve, stress, weight)):
            return sides
        strain = sides[0].experiment.strain
        load = sides[0].stress * np.exp(-strain)
        # About as simulated bars show: the neck leads by the root of the load's fall, then faster.
        fall = -math.log(max(load[-1] / load.max(), 0.1))
        rough = strain[-1] + 0.5 * math.sqrt(fall) + 1.5 * fall
        test = replace(test, strain=strain, rough_neck_strain=rough)
        return [replace(sides[0], experiment=test, falls=False)]

    def uniform_points(self, specimen: Specimen) -> slice:
        return np.s_[: int(np.argmax(specimen.stress * np.exp(-self.strain))) + 1]

    def sampled(self, specimen: Specimen, modulus: Any) -> Specimen | None:
        """Sample the rise as any monotonic test's, and the fall evenly along its length."""
        strain, load = self.strain, specimen.stress * np.exp(-self.strain)
        peak = self.uniform_points(specimen).stop
        rise = replace(specimen, stress=specimen.stress[:peak], weight=specimen.weight[:peak])
        found = Monotonic(strain[:peak], self.conditions).thinned(rise, modulus)
        parts = [_binned_fall(strain[peak:], load[peak:], specimen.weight[peak:], load.max())]
        if found is not None:
            parts.insert(0, (found.experiment.strain, found.stress, found.weight, found.sparseness))
        strain, stress, weight, sparseness = map(np.concatenate, zip(*parts, strict=True))
        if not len(strain):
            return None
        return replace(
            specimen,
            experiment=replace(self, strain=strain),
            rows=np.arange(len(strain)),
            stress=stress,
            weight=weight,
            sparseness=sparseness,
        )

    def simulate(self, tables: Tables, tolerance: float) -> Simulation:
        from ..necking.pull import Pull  # with much of SciPy, which other predictions do without

        # The same neck shows more on a shorter gauge.
        longer = 1.0 if self.gauges is None else self.gauges / self.bar.gauge_length
        strain = float(np.max(self.strain * np.maximum(longer, 1.0)))
        try:
            pull = Pull(self.bar, tables, strain, self.rates()[0], self.temperature, tolerance)
        except IntegrationError:
            ramp: Any = super().simulate(tables, tolerance)
            return _Uniform(self, tables, ramp.tape, ramp.ends)
        return Neck(self, tables, pull)

    @property
    def least_gain(self) -> float:  # type: ignore[override]
        return _LEAST_GAINS[self.bar.thickness is not None]

    def duration(self) -> float:
        return math.expm1(self.strain.max()) / self.rates()[0]

    def plastic_rates(self) -> tuple[float, float]:
        return Experiment.plastic_rates(self)[0], _FASTEST_NECK * self.rates()[0]

    def largest_strain(self) -> float:
        return max(super().largest_strain(), self.rough_neck_strain)

    def reach(self) -> float:
        return max(REACH, 2 * super().largest_strain())

    def replicate_key(self) -> Any:
        return _Likeness(self.conditions, self.bar)

    @classmethod
    def shared_by(cls, replicates: Sequence[Specimen]) -> tuple[Experiment, Rows]:
        """Return a test of the mean bar. No length enters the law, so only its shape counts."""
        tests: list[Any] = [each.experiment for each in replicates]
        bar = Bar.mean([test.bar for test in tests])
        rate = float(np.exp(np.mean([np.log(test.rates()[0]) for test in tests])))
        strain = np.concatenate([test.strain for test in tests])
        scaled = [t.bar.gauge_length * bar.width / t.bar.width for t in tests]
        gauges = np.minimum(scaled, bar.parallel_length).repeat([len(t.strain) for t in tests])
        conditions = dict(tests[0].conditions) | {"strain_rate": rate}
        rough = max(test.rough_neck_strain for test in tests)
        ends = np.cumsum([len(test.strain) for test in tests]) - 1
        loads = (each.stress * np.exp(-each.experiment.strain) for each in replicates)
        falls = tuple(zip(ends, [1 - load[-1] / load.max() for load in loads], strict=True))
        return cls(strain, conditions, bar, gauges, rough, falls=falls), np.arange(len(strain))


def _binned_fall(strain: Array, load: Array, weight: Array, peak: float) -> tuple[Array, ...]:
    """Return strain, stress, weight and sparseness.

    Where the load falls steeply, a slight error of the strain is a large one of the load. So a
    point counts by its distance from the curve, on axes that span the test.
    """
    if len(strain) < 2:
        return strain, load * np.exp(strain), weight, np.ones(len(strain))
    along, fallen = strain / strain[-1], 1 - np.minimum.accumulate(load) / peak
    progress = along - along[0] + fallen - fallen[0]
    bins = np.minimum(progress / max(progress[-1], 1e-12), 1 - 1e-12) * _FALLING_POINTS
    # The last row stands alone, as the neck's final strain is taken there.
    first = np.union1d(np.flatnonzero(np.diff(bins.astype(int), prepend=-1)), len(bins) - 1)
    strain, load, weight = bin_means(first, weight, strain, load)
    if len(strain) > 1:
        weight = weight / (1 + np.gradient(load / peak, strain / strain[-1]) ** 2)
    return strain, load * np.exp(strain), weight, np.ones(len(strain))


@dataclass(frozen=True, eq=False)
class _Likeness:
    """Equal for tests that are alike. No two specimens are machined or pulled quite the same."""

    conditions: Mapping[str, Any]
    bar: Bar

    def _exactly(self) -> tuple[Any, ...]:
        others = (value for name, value in self.conditions.items() if name != "strain_rate")
        return self.bar.thickness is None, *others

    def _roughly(self) -> Array:
        width, thickness, gauge, parallel, _ = self.bar
        ratios = self.conditions["strain_rate"], (thickness or width) / width, parallel / width
        factors = _SAME_RATE, _SAME_SHAPE, _SAME_SHAPE, _SAME_GAUGE
        return np.log([*ratios, gauge / width]) / np.log(factors)

    def __hash__(self) -> int:
        return hash(self._exactly())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, _Likeness) or self._exactly() != other._exactly():
            return False
        return bool(np.abs(self._roughly() - other._roughly()).max() <= 1)


class _Uniform(Ramp):
    """Stands in for a bar that could not even start, so that a fit can go on to one that does."""

    def warn_if_short(self) -> None:
        warn(
            "The simulated specimen found no equilibrium, so it was taken as never necking, and "
            "its stress past maximum load is wrong. Check its sizes, or cut the test there."
        )


@dataclass
class Neck(Simulation):
    """Positions are the numbers of the experiment's rows."""

    experiment: Necking
    tables: Tables
    pull: Pull

    @cached_property
    def strain(self) -> Array:
        """Over the simulated bar's own gauge, at the moment of each row."""
        strain, gauges = self.experiment.strain.copy(), self.experiment.gauges
        for gauge in () if gauges is None else np.unique(gauges):
            strain[gauges == gauge] = self.pull.as_own_gauge(strain[gauges == gauge], gauge)
        return strain

    def _at(self, positions: Array) -> tuple[Array, Array]:
        """Return that strain, and the factor from that gauge's stress to the row's."""
        rows = positions.astype(int)
        return self.strain[rows], np.exp(self.experiment.strain[rows] - self.strain[rows])

    @cached_property
    def stress(self) -> Array:
        return self.pull.stress(self.strain) * np.exp(self.experiment.strain - self.strain)

    def push_forward(self, tangents: TableTangents, positions: Array) -> Array:
        strain, factor = self._at(positions)
        blend, rows = self.pull.by_tables(strain, self.tables)
        parts = np.split(rows, np.cumsum([len(each) for each in tangents[:-1]]), axis=1)
        used = [part.any(0) for part in parts]
        moved = sum(p[:, u] @ t[u] for p, u, t in zip(parts, used, tangents, strict=True))
        return factor[:, None] * (blend @ moved)

    def pull_back(self, cotangents: Array, positions: Array, into: Array, starts: Rows) -> None:
        strain, factor = self._at(positions)
        blend, rows = self.pull.by_tables(strain, self.tables)
        ends = np.cumsum([table.size for table in self.tables[:4]])
        parts = np.split((cotangents * factor) @ blend @ rows, ends, axis=1)
        for start, part in zip(starts, parts, strict=True):
            into[:, start : start + part.shape[1]] += part

    def random_effects(self, positions: Array) -> Array:
        strain, factor = self._at(positions)
        taper = _TAPER_DEVIATION * self.experiment.bar.taper
        modes = taper * self.pull.by_taper(strain), _FALL_DEVIATION * self._lost(strain)
        return factor[:, None] * np.column_stack(modes)

    def systematic_errors(self, positions: Array) -> Array:
        strain, factor = self._at(positions)
        share = _MESH_ERRORS[self.experiment.bar.thickness is not None]
        return (share * factor * self._lost(strain))[:, None]

    def _lost(self, strain: Array) -> Array:
        """Return the stress that the neck has cost."""
        return self.pull.uniform_stress(strain) - self.pull.stress(strain)

    def records(self, specimens: Sequence[Specimen]) -> list[dict[str, Any]]:
        ends = np.cumsum([len(specimen.stress) for specimen in specimens]) - 1
        necks, found = self.pull.neck_strain(self.strain[ends]), []
        for specimen, neck_strain in zip(specimens, necks.tolist(), strict=True):
            test: Any = specimen.experiment
            own = {"engineering_strain": math.expm1(test.strain[-1]), "neck_strain": neck_strain}
            own |= {} if test.final_area is None else {"final_area": test.final_area}
            found.append({"name": specimen.name, **test.conditions, **test.bar.columns(), **own})
        return found

    def largest_strain(self) -> float:
        return float(self.pull.neck_strain(self.strain.max(keepdims=True))[0])

    def warn_if_short(self) -> None:
        """Say so if the simulation ended before the last row, or its load fell far too little."""
        if self.experiment.falls:
            rows, measured = map(np.array, zip(*self.experiment.falls, strict=True))
            load = self.stress[rows] * np.exp(-self.experiment.strain[rows])
            simulated, measured = np.median(1 - load / self.pull.loads.max()), np.median(measured)
            if measured - simulated > max(_MISSED_FALL, simulated / 2):
                warn(
                    f"The measured load falls by {measured:.0%} after its maximum, and the "
                    f"simulated one by only {simulated:.0%}, so do not trust the law past necking. "
                    "The neck may lie partly outside the gauge, or have cracked. Check the gauge "
                    "length, or cut the test at maximum load."
                )
        end, asked = (math.expm1(x) for x in (self.pull.strains[-1], self.strain.max()))
        last, then = self.pull.stress(np.log1p([end, asked]))
        if end < asked and (self.pull.failed or then < _STILL_SOUND * last):
            cause = "found no equilibrium" if self.pull.failed else "has necked through"
            warn(
                f"The simulated specimen {cause} at an engineering strain of {end:.3g}, short of "
                f"{asked:.3g}. From there on its load merely dies away. Check the sizes, "
                "or leave those rows out."
            )

    def log_warming(self) -> float:
        return self.pull.log_warming()

    def support(self) -> Support:
        order = np.argsort(self.strain)
        rows = order[np.unique(np.linspace(0, len(order) - 1, _SUPPORT).round().astype(int))]
        reached = self.pull.neck_strain(self.strain[rows])
        return Support(rows.astype(float), self.stress[rows], reached)

    def deviation_at_rows(self, support: Support, values: Array) -> Array:
        return np.interp(self.strain, self._at(support.positions)[0], values)

    def typical_stress(self, typical_strain: float) -> float:
        return flow_stress_at(self.experiment, self.tables, typical_strain)
