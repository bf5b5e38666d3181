"""A test from zero strain at one rate and temperature. Compression mirrors tension."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from .. import tuning
from ..solver.compiled import STRAIN_UNIT, Array, along_strain, flow_at
from ..solver.lookup import interpolate, knots_around
from ..solver.march import ramp
from ..solver.step import STRAIN, STRESS
from ..solver.tables import Tables
from ..table import checks
from ..table.columns import Rows
from ..table.curves import Curve
from ..table.elastic import informative_rows
from ..table.sampling import merge_repeats, resample_monotonic
from .base import Experiment, Noise, Simulation, Specimen, Support
from .considere import SOUGHT, MaximumLoad, ToMaximumLoad, maximum_load, necking_strain
from .uniaxial import UniaxialSimulation

# The plastic rate as a share of the imposed one: before the yield knee, and in the steepest fall.
_STILL_ELASTIC, _FASTEST_FLOW = 1e-3, 3.0


@dataclass(frozen=True, eq=False)
class Monotonic(Experiment):
    """Its rows may be in any order, and their strains are >= 0.

    In a fit, the rows of ``maxima`` say where the load was greatest.
    """

    maxima: tuple[MaximumLoad, ...] = field(default=(), kw_only=True)

    name = "monotonic"
    noise = Noise("monotonic_noise", least_share=0.35)
    has_toe = True

    @classmethod
    def of(cls, curve: Curve) -> Self | None:
        return cls(np.abs(curve.strain), curve.conditions) if curve.time is None else None

    @classmethod
    def measured(cls, curve: Curve, stress: Array, weight: Array) -> list[Specimen] | None:
        """Return the tension and compression sides, each sorted."""
        if curve.time is not None:
            if (rate := _steady_rate(curve, curve.time)) is None:
                return None
            curve = curve.as_monotonic(rate)
        strain, stress, weight = (values[weight > 0] for values in (curve.strain, stress, weight))
        falls, sides = checks.check_monotonic(curve, strain, stress), []
        for sign in 1.0, -1.0:
            if np.max(sign * strain) > tuning.LEAST_SECOND_SIDE * np.abs(strain).max():
                side = sign * strain > 0
                e, s, w = merge_repeats(sign * strain[side], sign * stress[side], weight[side])
                test = cls(e, curve.conditions)
                sides.append(Specimen(test, np.arange(len(e)), s, w, sign=sign, falls=falls))
        return sides

    def sampled(self, specimen: Specimen, modulus: Any) -> Specimen | None:
        found = self.thinned(specimen, modulus)
        if found is None or specimen.sign < 0:
            return found
        if (point := maximum_load(found.experiment.strain, found.stress)) is None:
            return found
        rows = np.append(found.rows, found.rows[-1])
        return replace(
            found,
            experiment=replace(self, strain=found.experiment.strain[rows], maxima=(point,)),
            rows=np.arange(len(rows)),
            stress=found.stress[rows],
            weight=found.weight[rows],
            sparseness=found.sparseness[rows],
        )

    def thinned(self, specimen: Specimen, modulus: Any) -> Specimen | None:
        """Return the points that can be trusted, and no more than a law could follow."""
        keep = informative_rows(self.strain, specimen.stress, modulus)
        if not keep.any():
            return None
        strain, stress, weight, sparseness = resample_monotonic(
            self.strain[keep], specimen.stress[keep], specimen.weight[keep]
        )
        return replace(
            specimen,
            experiment=replace(self, strain=strain),
            rows=np.arange(len(strain)),
            stress=stress,
            weight=weight,
            sparseness=sparseness,
        )

    def simulate(self, tables: Tables, tolerance: float) -> Simulation:
        if self.maxima:
            strain = np.append(self.strain, SOUGHT * necking_strain(self.maxima))
            further = Monotonic(strain, self.conditions).simulate(tables, tolerance)
            return ToMaximumLoad(self, tables, further, self.maxima)
        rate, stop = self.rates()[0], self.largest_strain()
        return Ramp(self, tables, *ramp(rate, self.temperature, stop, tables, tolerance))

    def as_given(self, curve: Curve, stress: Array) -> Array:
        return np.copysign(stress, curve.strain)

    def rates(self) -> tuple[float, float]:
        return self.conditions["strain_rate"], self.conditions["strain_rate"]

    def duration(self) -> float:
        return self.largest_strain() / self.rates()[0]

    def plastic_rates(self) -> tuple[float, float]:
        return _STILL_ELASTIC * self.rates()[0], _FASTEST_FLOW * self.rates()[0]

    def accumulated_strain(self) -> Array:
        return self.strain

    def largest_strain(self) -> float:
        return float(self.strain.max())

    def reach(self) -> float:
        end = max([self.largest_strain(), *(SOUGHT[-1] * point.strain for point in self.maxima)])
        return 2 * end + STRAIN_UNIT  # the last step may double the strain

    def replicate_key(self) -> Any:
        return type(self), *self.conditions.values()

    @classmethod
    def shared_by(cls, replicates: Sequence[Specimen]) -> tuple[Experiment, Rows]:
        tests: list[Any] = [each.experiment for each in replicates]
        strain, maxima, start = np.concatenate([test.strain for test in tests]), [], 0
        for test in tests:
            maxima += [point._replace(row=start + point.row) for point in test.maxima]
            start += len(test.strain)
        return replace(tests[0], strain=strain, maxima=tuple(maxima)), np.arange(len(strain))


def _steady_rate(curve: Curve, time: Array) -> float | None:
    """Return the one rate of a history that needs no time, as then its start gets more care."""
    elapsed, end = time - time[0], abs(curve.strain[-1])
    rate = curve.strain @ elapsed / max(elapsed @ elapsed, np.finfo(float).tiny)
    allowed = min(
        tuning.STRAIGHT_STRAIN + tuning.STRAIGHT_SHARE * end, tuning.LEAST_SECOND_SIDE * end
    )
    straight = np.abs(curve.strain - rate * elapsed).max() < allowed
    return float(f"{abs(rate):.3g}") if straight and curve.is_isothermal else None


class Ramp(UniaxialSimulation):
    @property
    def stress(self) -> Array:
        return interpolate(self.experiment.strain, self.tape[:, STRAIN], self.tape[:, STRESS])

    @property
    def positions(self) -> Array:
        rows = np.arange(len(self.tape), dtype=float)
        return interpolate(self.experiment.strain, self.tape[:, STRAIN], rows)

    def support(self) -> Support:
        steps = knots_around(self.experiment.strain, self.tape[:, STRAIN])
        return Support(steps.astype(float), self.tape[steps, STRESS], self.tape[steps, STRAIN])

    def deviation_at_rows(self, support: Support, values: Array) -> Array:
        return interpolate(self.experiment.strain, support.reached, values)

    def typical_stress(self, typical_strain: float) -> float:
        return flow_stress_at(self.experiment, self.tables, typical_strain)


def flow_stress_at(test: Experiment, tables: Tables, r: float) -> float:
    log_ratio = flow_at(tables, math.log(test.rates()[0]), r, float(test.temperature or 1.0))[0]
    return along_strain(tables.strength, r, tables.spacing)[0] * math.exp(log_ratio)
