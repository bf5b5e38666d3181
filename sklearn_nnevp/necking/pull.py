"""A tensile test: what the machine shows, and how that depends on the tables.

Stress and strain are ``s (1 + e)`` and ``log(1 + e)`` over the gauge, as if nothing necked. The
stress is the material's own curve times a ratio, which is one until the neck forms. So the yield
knee has the uniaxial solver's fine steps, and the bar need only follow the ratio.
"""

import math
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from ..solver import sensitivity
from ..solver.compiled import Array
from ..solver.march import integrate, ramp
from ..solver.step import IMPOSED, INCREMENT, STRAIN, STRESS, TEMPERATURE_RISE
from ..solver.tables import Tables
from . import adjoint
from .bar import Bar
from .equilibrium import Equilibrium
from .march import march
from .mesh import Resolution, mesh_of
from .start import Start

# A bar that snaps back shows a load that falls this steeply, in greatest loads per unit strain.
_STEEPEST_FALL = 500.0
# The material's own test goes this much further, past the bar's last increments.
_OVERRUN = 0.3


class Pull:
    """A ``bar`` pulled to the gauge's true ``strain``, or ``until`` a neck strain.

    ``rate`` is the nominal one of its parallel length. ``strains`` are those of the increments.
    They end short of ``strain`` if the bar has necked through, or if an increment has ``failed``;
    from there on the stress dies away.
    """

    def __init__(
        self,
        bar: Bar,
        tables: Tables,
        strain: float,
        rate: float,
        temperature: float | None = None,
        tolerance: float = 1e-5,
        resolution: Resolution | None = None,
        until: float = math.inf,
    ) -> None:
        self.bar, self.tables, self.mesh = bar, tables, mesh_of(bar, resolution)
        self._gauge, temperature = self.mesh.extensometer(bar.gauge_length), temperature or 1.0
        self._fine = ramp(rate, temperature, strain + _OVERRUN, tables, tolerance)[0]
        start = Start(self._fine)
        tables = start.without_plateau(tables)
        self._equilibrium = Equilibrium(self.mesh, tables, rate, temperature)
        self.states, converged = march(
            self._equilibrium, start, self._gauge, math.expm1(strain), until
        )
        self.displacements = np.array([state.displacements for state in self.states])
        self.loads = np.array([state.load for state in self.states])
        self.strains = self._strains_over(self._gauge)
        self.failed = not converged and self.strains[-1] < strain
        areas = self.mesh.neck_area(self.displacements)
        self.neck_strains = np.log(areas[0] / areas)

        # Taken in the bar's own increments, the material's curve has the same lag at the knee.
        durations, ends = np.diff(self.strains) / rate, self.strains[1:].copy()
        self._coarse = integrate(durations, ends, temperature, math.inf, tables, math.inf)[0]
        self._to_ratio = np.append(0.0, np.exp(self.strains[1:]) / self._coarse[1:, STRESS])
        self._ratios = np.append(1.0, (self.loads * self._to_ratio)[1:])
        self._slopes = np.gradient(self._ratios, self.strains)

    def _strains_over(self, gauge: Array) -> Array:
        steps = np.diff(np.log1p(self.displacements @ gauge))
        least = np.maximum(-np.diff(self.loads) / self.loads.max(), 1e-6) / _STEEPEST_FALL
        return np.append(0.0, np.maximum(steps, least).cumsum())

    def as_own_gauge(self, strain: Array, gauge_length: float) -> Array:
        """Return this bar's strain at the moments when another gauge on it shows ``strain``."""
        other = self._strains_over(self.mesh.extensometer(gauge_length))
        return strain + np.interp(strain, other, self.strains - other)

    def _blend(self, strain: Array, values: Array) -> Array:
        """Interpolate ``values`` (increments, ...) of the ratio, or of its changes."""
        slopes, end = np.gradient(values, self.strains, axis=0), self.strains[-1]
        inside = CubicHermiteSpline(self.strains, values, slopes)(np.minimum(strain, end))
        fading = min(self._slopes[-1] / self._ratios[-1], 0.0) * np.maximum(strain - end, 0.0)
        return (inside.T * np.exp(fading)).T

    def uniform_stress(self, strain: Array) -> Array:
        """Return the stress of a bar that never necks."""
        return np.interp(strain, self._fine[:, STRAIN], self._fine[:, STRESS])

    def stress(self, strain: Array) -> Array:
        return self.uniform_stress(strain) * self._blend(strain, self._ratios)

    def neck_strain(self, strain: Array) -> Array:
        """Return the logarithm of the neck's first area over its present one."""
        elastic = self.uniform_stress(strain) / (3 * self._equilibrium.bulk_modulus)
        then = self.uniform_stress(self.strains) / (3 * self._equilibrium.bulk_modulus)
        lead = self.neck_strains - self.strains + then
        slopes, within = np.gradient(lead, self.strains), np.minimum(strain, self.strains[-1])
        return within - elastic + CubicHermiteSpline(self.strains, lead, slopes)(within)

    def elements_at(self, strain: float) -> tuple[Array, Array]:
        """Return the outlines (elements, 8, 2) in the middle plane, and their plastic strains."""
        place = np.interp(strain, self.strains, np.arange(len(self.states)))
        shares = np.maximum(1 - np.abs(place - np.arange(len(self.states))), 0.0)
        flowed = shares @ np.cumsum([state.rows[:, INCREMENT] for state in self.states], axis=0)
        outlines = self.mesh.moved(shares @ self.displacements)[self.mesh.outlines(), :2]
        return outlines, flowed.reshape(len(outlines), -1).mean(1)

    def log_warming(self) -> float:
        warmest = max(state.rows[:, TEMPERATURE_RISE].max() for state in self.states)
        return math.log1p(
            max(warmest, self._fine[:, TEMPERATURE_RISE].max()) / self._fine[0, IMPOSED]
        )

    @cached_property
    def _adjoint(self) -> tuple[Array, Array]:
        """The ratio's derivatives at fixed strains, through the load and through the extension."""
        strains, ahead = self.strains, self.strains * 1.001
        hardening = np.log(self.uniform_stress(ahead[1:]) / self.uniform_stress(strains[1:]))
        hardening = np.append(0.0, hardening / (ahead - strains)[1:])
        by_strain = self._ratios * (1 - hardening) - self._slopes
        by_extension = by_strain / (1 + self.displacements @ self._gauge)
        by_displacements = np.outer(by_extension, self._gauge)
        return adjoint.pull_back(self._equilibrium, self.states, self._to_ratio, by_displacements)

    def by_taper(self, strain: Array) -> Array:
        """Return the derivative of the stress by the taper."""
        return self.uniform_stress(strain) * self._blend(strain, self._adjoint[1])

    def by_tables(self, strain: Array, tables: Tables | None = None) -> tuple[Array, Array]:
        """Return two factors whose product is the stress's Jacobian (strains, entries).

        The entries are those of ``tables`` end to end, which may hold the same law on other knots.
        """
        tables, count = tables or self.tables, len(self.states)
        starts = np.cumsum([0, *(table.size for table in tables[:5])])
        position = np.interp(strain, self._fine[:, STRAIN], np.arange(len(self._fine)))
        knots = np.union1d(np.floor(position), np.ceil(position))
        rows = np.zeros((count + len(knots), starts[-1]))
        steps, by_stress = np.arange(count, dtype=float), self._adjoint[0]
        tapes = np.stack([state.rows for state in self.states], axis=1)
        by_reference = np.diag(-self._ratios * self._to_ratio * np.exp(-self.strains))
        for tape, worth in zip([*tapes, self._coarse], [*by_stress, by_reference], strict=True):
            sensitivity.pull_back(tape, steps, worth, rows[:count], starts[:-1], tables)
        used = self._fine[: int(knots[-1]) + 1]
        sensitivity.pull_back(used, knots, np.eye(len(knots)), rows[count:], starts[:-1], tables)
        of_ratios = self.uniform_stress(strain)[:, None] * self._blend(strain, np.eye(count))
        nearness = np.maximum(1 - np.abs(position[:, None] - knots), 0.0)
        return np.hstack([of_ratios, self._blend(strain, self._ratios)[:, None] * nearness]), rows
