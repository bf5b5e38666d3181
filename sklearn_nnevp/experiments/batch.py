"""Several tests of one material: which tables they need, and their stresses."""

import copy
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import torch
from torch import Tensor

from .. import tuning
from ..exceptions import IntegrationError
from ..solver.compiled import Array
from ..solver.tables import Grid, Tables, Tabulation, as_array, checked_arrays, is_too_coarse
from .base import Experiment, Simulation

# Error allowed in one step, as a fraction of the peak stress so far.
TOLERANCE = 1e-5

Tabulate = Callable[[Grid, Tensor | None, Tensor | None], Tabulation]

# Room above the imposed temperature for self-heating, in its logarithm. It grows on demand.
_FIRST_HEADROOM, _MOST_HEADROOM = 0.05, 6.0


class Batch:
    """Tests that share a tabulation: a row of K for each grain size, and knots of temperature.

    A steady test has a knot at its own temperature. The others interpolate on a fixed lattice,
    so no test's stress depends on its companions. Grain sizes that are tensors are kept as they
    are, and so stay differentiable.
    """

    def __init__(self, tests: Sequence[Experiment], heating: float = 0.0) -> None:
        self.tests, self.heating = tests, heating
        self.grid = Grid(max(test.reach() for test in tests))
        sizes: list[Any] = [test.conditions.get("grain_size") for test in tests]
        self.sizes: Tensor | None = None
        self.size_rows = np.zeros(len(tests), dtype=int)
        if isinstance(sizes[0], Tensor):
            self.sizes, self.size_rows = torch.stack(sizes), np.arange(len(tests))
        elif sizes[0] is not None:
            distinct, self.size_rows = np.unique(np.array(sizes), return_inverse=True)
            self.sizes = torch.from_numpy(distinct)
        self._headroom = _FIRST_HEADROOM if heating else 0.0
        self._on_lattice = bool(heating)
        self._place_knots()

    def _place_knots(self) -> None:
        self._log_rates = tuple(self.grid.log_rates()[[0, -1]].tolist())
        self.temperatures: Array | None = None
        self.knots = [slice(0, 1)] * len(self.tests)
        if self.tests[0].temperature is None:
            return
        given: list[Any] = [test.temperature for test in self.tests]
        low, high = np.array([(np.min(values), np.max(values)) for values in given]).T
        steady, apart = (low == high) & (not self._on_lattice), self.grid.temperature_spacing
        own, first = np.unique(low[steady]), np.floor(np.log(low) / apart).astype(int) - 1
        last = np.floor((np.log(high) + self._headroom) / apart).astype(int) + 2
        spans = [np.arange(a, b + 1) for a, b in zip(first[~steady], last[~steady], strict=True)]
        lattice = np.unique(np.concatenate([np.zeros(0), *spans]))
        starts = np.where(steady, own.searchsorted(low), len(own) + lattice.searchsorted(first))
        counts = np.where(steady, 1, last - first + 1)
        self.knots = [
            slice(a, a + n) for a, n in zip(starts.tolist(), counts.tolist(), strict=True)
        ]
        self.temperatures = np.concatenate([own, np.exp(apart * lattice)])

    def coarsened(
        self, bends_with_rate: bool = False, least_reach: float = 0.0, *, on_lattice: bool = False
    ) -> "Batch":
        """Return the same tests on the wider knots that serve for training and for Jacobians.

        They cover only the rates at which the tests flow. If ``on_lattice``, steady tests
        interpolate too, so that many temperatures share few knots.
        """
        twin, rate_step = copy.copy(self), tuning.SURFACE_RATE_STEP if bends_with_rate else 1.0
        rates = np.log(np.maximum([test.plastic_rates() for test in self.tests], 1e-30))
        reach, needed = max(self.grid.reach, least_reach), (rates[:, 0].min(), rates[:, 1].max())
        twin.grid = Grid(reach, tuning.KNOT_SPACING, rate_step, needed)
        twin._on_lattice |= on_lattice
        twin._place_knots()
        return twin

    def part(self, tests: slice) -> "Batch":
        """Return some of the tests, on the same knots of strain and rate."""
        part = Batch(self.tests[tests], self.heating)
        part.grid = self.grid
        part._place_knots()
        return part

    def tabulate(self, tabulate: Tabulate) -> Tabulation:
        temperatures = None if self.temperatures is None else torch.from_numpy(self.temperatures)
        return tabulate(self.grid, self.sizes, temperatures)

    def tables(self, arrays: Tabulation, test: int) -> Tables:
        """Cut out the tables of one test."""
        knots, heating = self.knots[test], self.heating
        if heating and arrays.heat_capacities is not None and self.temperatures is not None:
            kelvin = np.mean(self.tests[test].temperature)
            heating /= np.interp(kelvin, self.temperatures[knots], arrays.heat_capacities[knots])
        return Tables(
            arrays.strength[self.size_rows[test]],
            arrays.flow[knots],
            arrays.recall,
            arrays.thermal_factors[knots],
            arrays.constants,
            arrays.moduli[knots],
            self.grid.spacing,
            1.0 if self.temperatures is None else float(self.temperatures[knots.start]),
            self.grid.temperature_spacing,
            float(heating),
            self._log_rates,
        )

    def refine(self, tabulate: Tabulate) -> Tabulation:
        """Tabulate on knots close enough for a law with a sharp corner."""
        tabulation = self.tabulate(tabulate)
        while self.grid.spacing > 1e-3 and is_too_coarse(as_array(tabulation.strength)):
            self.grid = self.grid._replace(spacing=self.grid.spacing / 4)
            self._place_knots()
            tabulation = self.tabulate(tabulate)
        return tabulation

    def solve(
        self, tabulate: Tabulate, tolerance: float = TOLERANCE, *, refined: bool = True
    ) -> tuple[Tabulation, list[Simulation]]:
        """Integrate every test, or raise :class:`IntegrationError`."""
        while True:
            tabulation = self.refine(tabulate) if refined else self.tabulate(tabulate)
            arrays = checked_arrays(tabulation)
            responses = [
                test.simulate(self.tables(arrays, number), tolerance)
                for number, test in enumerate(self.tests)
            ]
            if not self.heating:
                return tabulation, responses
            rise = max(response.log_warming() for response in responses)
            if rise <= self._headroom:
                return tabulation, responses
            if not rise < _MOST_HEADROOM:
                raise IntegrationError("A test heats up without bound: check the heat capacity.")
            self._headroom = 1.2 * rise
            self._place_knots()

    def stress(self, tabulate: Tabulate, tolerance: float = TOLERANCE, **options: bool) -> Tensor:
        """Return the stresses of all tests end to end, differentiable in the tables."""
        tabulation, responses = self.solve(tabulate, tolerance, **options)
        return _Stress.apply(self, responses, *tabulation[:5])


class _Stress(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, batch: Batch, responses: list[Simulation], *tables: Tensor) -> Tensor:
        ctx.responses, ctx.shapes = responses, [table.shape for table in tables]
        ctx.places = list(zip(batch.size_rows, batch.knots, strict=True))
        stress = np.concatenate([response.stress for response in responses])
        return torch.from_numpy(stress).to(tables[0])

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, cotangent: Tensor) -> tuple[Tensor | None, ...]:
        ends = list(accumulate((shape.numel() for shape in ctx.shapes), initial=0))
        gradient, seeds = np.zeros((1, ends[-1])), as_array(cotangent)
        per_size, per_knot, done = ctx.shapes[0][1], ctx.shapes[1][1:].numel(), 0
        for response, (row, knots) in zip(ctx.responses, ctx.places, strict=True):
            flow, factors = ends[1] + knots.start * per_knot, ends[3] + 2 * knots.start
            starts = np.array([row * per_size, flow, ends[2], factors, ends[4]])
            positions = response.positions
            own = seeds[None, done : (done := done + len(positions))]
            response.pull_back(own, positions, gradient, starts)
        parts = [
            torch.from_numpy(gradient[0, start:end].reshape(shape)).to(cotangent)
            if needed
            else None
            for (start, end), shape, needed in zip(
                pairwise(ends), ctx.shapes, ctx.needs_input_grad[2:], strict=True
            )
        ]
        return None, None, *parts
