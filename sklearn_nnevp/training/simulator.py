"""The torch module that skorch trains: a material run through the observed tests."""

import copy
from itertools import accumulate, groupby
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from .. import tuning
from ..effects import Effects
from ..experiments.base import Simulation
from ..experiments.batch import Batch
from ..experiments.monotonic import Monotonic
from ..jacobians.linearisation import Linearisation, Subspace
from ..jacobians.of_flow import differentiate_surfaces
from ..jacobians.weights import Weights
from ..laws.base import is_built_in
from ..material import Material
from ..solver.compiled import ALL_LOG_RATES, Array
from ..table.conditions import descriptors_in
from .observations import Observations, Run
from .panels import Jacobian, Panel

# The posterior spans all that might be asked for: up to this strain, and these factors on the
# finest grain size.
_WIDEST_STRAIN, _WIDEST_SIZES = 10.0, np.geomspace(1e-2, 1e4, 25)


class Linear(NamedTuple):
    """The model to first order; ``position`` is the weights' distance from the prior's centre."""

    stress: Array
    by_strength: Array
    own_effects: list[Array]  # of each run's kind of test, (points, modes)
    shared_errors: list[Array]  # likewise, but common to the run's replicates
    jacobian: Jacobian
    group: np.ndarray  # of each direction
    position: Array


class _Variant(NamedTuple):
    """The runs that have the same descriptors, and the material that those give."""

    material: Material
    weights: Weights
    runs: slice
    batch: Batch
    expansion: Array


class Simulator(nn.Module):
    """Predicts the stress at the observed points."""

    def __init__(
        self, material: Material, observations: Observations, effects: Effects | None = None
    ) -> None:
        super().__init__()
        self.material, self.observations, self.effects = material, observations, effects
        self.weights, self.shared = Weights(material, effects), Weights(material)
        # Inference mode is a third quicker, but a user's law may differentiate as it runs.
        self._needs_no_autograd = all(map(is_built_in, self.shared.blocks))
        self.tolerance = tuning.TOLERANCE if material.surface is None else tuning.SURFACE_TOLERANCE
        self._widest: tuple[Array, tuple[Jacobian, Subspace]] | None = None
        self._solved: tuple[Array, tuple[Array, list[Simulation]]] | None = None
        batch = Batch([run.experiment for run in observations.runs], material.heating)
        self.batch = batch.coarsened(material.bends_with_rate)
        unshifted = np.zeros((0, 0))
        self._variants = [_Variant(material, self.shared, np.s_[:], self.batch, unshifted)]
        if effects is not None:
            self._variants, end = [], 0
            for values, alike in groupby(observations.runs, _descriptors_of):
                own, runs = copy.deepcopy(material), slice(end, end := end + len(list(alike)))
                batch, expansion = self.batch.part(runs), effects.expansion(values)
                self._variants.append(_Variant(own, Weights(own), runs, batch, expansion))

    def forward(self, points: Tensor) -> Tensor:
        """Return the stress at ``points``, as a fraction of their typical stress."""
        runs = self.observations.runs
        starts = accumulate((len(run.experiment.strain) for run in runs), initial=0)
        observed = np.concatenate(
            [start + run.rows for start, run in zip(starts, runs, strict=False)]
        )
        stress = self.batch.stress(self.material.tables, self.tolerance, refined=False)
        return (stress[observed] / torch.from_numpy(self.observations.scales))[points]

    def solve(self) -> tuple[Array, list[Simulation]]:
        """Return the stress at every point in MPa, and the responses to differentiate."""
        here = self.weights.get()
        if self._solved is None or not np.array_equal(self._solved[0], here):
            self._solved = here, self._solve()
        return self._solved[1]

    def _solve(self) -> tuple[Array, list[Simulation]]:
        self._shift_variants()
        responses = []
        with torch.inference_mode(self._needs_no_autograd), torch.no_grad():
            for variant in self._variants:
                tables = variant.material.tables
                responses += variant.batch.solve(tables, self.tolerance, refined=False)[1]
        pairs = zip(self.observations.runs, responses, strict=True)
        return np.concatenate([response.stress[run.rows] for run, response in pairs]), responses

    def _shift_variants(self) -> None:
        if self.effects is not None:
            shared, effects = np.split(self.weights.get(), [len(self.shared.deviation)])
            for variant in self._variants:
                variant.weights.set(
                    shared + self.effects.directions.numpy() @ (variant.expansion @ effects)
                )

    def linear(
        self,
        responses: list[Simulation],
        jacobian: Jacobian,
        group: np.ndarray,
        position: Array,
        *,
        for_band: bool = False,
    ) -> Linear:
        """What a run's own effects have in common only widens the band.

        Were it fitted, the law would reproduce the tests only on specimens that nobody can model.
        """
        pairs = list(zip(self.observations.runs, responses, strict=True))
        own, shared = [], []
        for run, response in pairs:
            positions = response.positions[run.rows]
            own.append(response.random_effects(positions))
            common = own[-1] / np.sqrt(len(run.specimens)), response.systematic_errors(positions)
            shared.append(np.hstack([response.shared_effects(positions), *common * for_band]))
        return Linear(
            np.concatenate([response.stress[run.rows] for run, response in pairs]),
            np.concatenate([response.by_strength(run.rows) for run, response in pairs]),
            own,
            shared,
            jacobian,
            group,
            position,
        )

    def widest_jacobian(self, responses: list[Simulation]) -> tuple[Jacobian, Subspace]:
        """Return the Jacobian in all that could move a prediction at any strain or grain size."""
        here = self.weights.get()
        if self._widest is None or not np.array_equal(self._widest[0], here):
            first = self.observations.runs[0].experiment
            steady = {} if first.temperature is None else {"temperature": np.max(first.temperature)}
            strain = np.array([max(self.batch.grid.reach, _WIDEST_STRAIN) / 2])
            sizes = np.outer(self.observations.values_of("grain_size")[:1], _WIDEST_SIZES).ravel()
            conditions = [{"grain_size": size} for size in sizes] or [{}]
            slowest, fastest = ({"strain_rate": rate} for rate in np.exp(ALL_LOG_RATES))
            conditions = [conditions[0] | slowest, *(own | fastest for own in conditions)]
            tests = [Monotonic(strain, own | steady) for own in conditions]
            self._widest = here, self.jacobian(responses, Batch(tests).coarsened())
        return self._widest[1]

    def jacobian(
        self, responses: list[Simulation], over: Batch | None = None, free: np.ndarray | None = None
    ) -> tuple[Jacobian, Subspace]:
        """Return the stress's Jacobian (points, directions), and the subspace that it is in.

        That spans all that moves the tables of the batch ``over``, by default the observed tests.
        """
        self._shift_variants()
        typical = Linearisation(self.material, self.shared, over or self.batch)
        basis, group = typical.subspace(free)
        directions, count = basis * self.shared.deviation[:, None], basis.shape[1]
        basis = np.vstack([basis, np.zeros((len(self.weights.deviation) - len(basis), count))])
        shifts = self.effects is not None and (free is None or free[-1])
        if self.effects is not None and shifts:
            directions = np.hstack([directions, self.effects.directions.numpy()])
            own = self.weights.group_of[len(directions) :]
            basis = np.hstack([basis, np.eye(len(basis), len(own), -len(directions))])
            group = np.append(group, own)
        linearised = [
            typical if own.batch is typical.batch else Linearisation(*own[:2], own.batch)
            for own in self._variants
        ]
        if self.material.surface is not None:
            differentiate_surfaces([linear.flow for linear in linearised])
        panels: list[Panel] = []
        for (*_, runs, _, expansion), linear in zip(self._variants, linearised, strict=True):
            some = responses[runs]
            pairs = zip(self.observations.runs[runs], some, strict=True)
            positions = [response.positions[run.rows] for run, response in pairs]
            moved = np.vstack(linear.along(directions).of_stresses(some, positions))
            columns: Any = np.s_[:]
            if shifts:
                felt = np.flatnonzero(expansion.any(0))
                moved = np.hstack([moved[:, :count], moved[:, count:] @ expansion[:, felt]])
                columns = np.append(np.arange(count), count + felt)
            start = panels[-1].rows.stop if panels else 0
            panels.append(Panel(slice(start, start + len(moved)), columns, moved))
        return Jacobian(panels, len(group)), Subspace(basis, group)


def _descriptors_of(run: Run) -> dict[str, object]:
    return descriptors_in(run.experiment.conditions)
