"""The standard deviation of a new specimen: posterior uncertainty, scatter, and the untested."""

import copy
from collections.abc import Iterator

import numpy as np
import torch

from ..experiments.base import Simulation, Support
from ..experiments.batch import Batch
from ..jacobians.linearisation import Linearisation
from ..material import Material
from ..solver.compiled import Array
from ..tuning import UNFORESEEN
from .gaussian import Posterior
from .scatter import envelopes, toes

# Bounds the memory of a Jacobian, in numbers held at once.
_MOST_NUMBERS, _FEWEST_DIRECTIONS = 8_000_000, 16


class Bands:
    """Linearises a fitted material about tests that were simulated already."""

    @torch.inference_mode(False)
    def __init__(self, material: Material, posterior: Posterior) -> None:
        self.material = copy.deepcopy(material)  # linearising swaps weights in and out
        self.posterior, self.weights = posterior, posterior.weights_of(self.material)
        self.directions = posterior.directions.astype(float)

    def deviations(self, batch: Batch, responses: list[Simulation]) -> Iterator[Array]:
        """Yield the standard deviation in MPa at each row of each test."""
        least_reach = self.posterior.typical_strain or 0.0
        coarse = batch.coarsened(self.material.bends_with_rate, least_reach, on_lattice=True)
        with torch.no_grad():
            arrays = coarse.tabulate(self.material.tables).numpy()
        responses = [copy.copy(response) for response in responses]
        for test, response in enumerate(responses):
            response.tables = coarse.tables(arrays, test)
        supports = [response.support() for response in responses]
        variance = self._of_specimen(responses, supports) + self._of_law(
            coarse, responses, supports
        )
        deviation, end = np.sqrt(variance), 0
        for response, support in zip(responses, supports, strict=True):
            own = deviation[end : (end := end + len(support.stress))]
            yield response.deviation_at_rows(support, own)

    def _of_law(self, batch: Batch, responses: list[Simulation], supports: list[Support]) -> Array:
        """Return the posterior variance of the material's stress, for all tests end to end."""
        linear, variance = Linearisation(self.material, self.weights, batch), np.zeros(1)
        positions = [support.positions for support in supports]
        at_once = max(_MOST_NUMBERS // sum(map(len, positions)), _FEWEST_DIRECTIONS)
        for start in range(0, self.directions.shape[1], at_once):
            tangents = linear.along(self.directions[:, start : start + at_once])
            moved = np.concatenate(tangents.of_stresses(responses, positions))
            variance = variance + np.vecdot(moved, moved)
        return variance

    def _of_specimen(self, responses: list[Simulation], supports: list[Support]) -> Array:
        """Likewise for the scatter between specimens, and for what lies past the tested strain."""
        posterior, scatter = self.posterior, self.posterior.scatter
        _, stress, reached = map(np.concatenate, zip(*supports, strict=True))
        facts = np.array([self._facts(response) for response in responses])
        scale, noise, has_toe = facts.repeat([len(s.stress) for s in supports], axis=0).T
        levels, bent = envelopes(stress / scale)
        shares = scatter["level"] ** 2 * (levels**2).sum(1) + (scatter["shape"] * bent) ** 2
        variance = scale**2 * (shares + noise**2)
        toe = (toes(reached, posterior.typical_strain) ** 2).sum(1)
        variance += has_toe * (scatter["toe"] * stress) ** 2 * toe
        if posterior.tested_strain is not None:
            beyond = np.log(np.maximum(reached / posterior.tested_strain, 1.0))
            variance += (UNFORESEEN * beyond * stress) ** 2
        own = (r.random_effects(s.positions) for r, s in zip(responses, supports, strict=True))
        return variance + np.concatenate([np.vecdot(modes, modes) for modes in own])

    def _facts(self, response: Simulation) -> tuple[float, float, bool]:
        """Return the stress that a test's scatter is a share of, its noise, and if it has a toe."""
        posterior, test = self.posterior, response.experiment
        r = posterior.typical_strain
        noise = posterior.scatter.get(test.noise.name, posterior.scatter["monotonic_noise"])
        return posterior.scale if r is None else response.typical_stress(r), noise, test.has_toe
