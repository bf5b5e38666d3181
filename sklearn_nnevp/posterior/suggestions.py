"""Which tests to run next: Bayesian optimal design under the fit's Gaussian posterior.

In the posterior's own directions the weights have unit covariance. A test whose stress has the
Jacobian J and the scatter C adds ``J' inv(C) J`` to their precision, whatever it then measures. The
tests are chosen to leave the least mean variance of the relative stress at the target.

A few constants are best fixed by extreme tests, which leave the law's form unchecked between them.
So the choice is hedged: the stress may also depart from the law smoothly, in any way.
"""

import copy
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import torch

from .. import tuning
from .._progress import advance, progress
from ..experiments.base import Simulation
from ..experiments.batch import Batch
from ..experiments.monotonic import Monotonic
from ..jacobians.linearisation import Linearisation
from ..laws.base import DTYPE
from ..laws.knots import matern
from ..material import Material
from ..solver.compiled import Array
from ..table.conditions import CONDITIONS, WITH_LAWS, descriptors_in
from .gaussian import Posterior
from .scatter import envelopes, shapes, toes

# Where a test is read, as shares of its length. The scatter has about so many smooth modes.
ALONG_A_TEST = (np.arange(12) + 0.5) / 12
# Bounds the memory of the tables' tangents.
_TESTS_AT_ONCE = 32
# A direction that moves no stress by this share of the greatest variance is left out.
_NEGLIGIBLE = 1e-9
# Exchanges stop gaining after a round or two.
_MOST_ROUNDS = 5
# The departure from the law is this share of how much the stress varies over the conditions, and
# is smooth over this share of their ranges. Modes below the last share of the greatest are dropped.
_DEPARTURE, _DEPARTURE_LENGTH, _LEAST_MODE = 0.8, 0.8, 3e-3
# So many settings only fix the law's trends. More of them check its form, and the departure fades.
_FIRST_TESTS = 3
# No test shows the departure more closely than this share of its stress.
_LEAST_SCATTER = 3e-3


class _Linear(NamedTuple):
    """A test to first order, as shares of its stress."""

    jacobian: Array  # (points, directions)
    shared: Array  # covariance of the scatter that replicates have in common
    own: Array  # and of that which each specimen has for itself
    strength: float = 1.0  # its flow stress, at one strain for all tests


def choose_tests(
    material: Material,
    posterior: Posterior,
    candidates: Sequence[Monotonic],
    target: Sequence[Monotonic] | None,
    done: Sequence[Mapping[str, Any]],
    count: int,
) -> tuple[list[int], Array]:
    """Return the positions of the best candidates, and the share that they take off in turn.

    That share is of the law's RMS standard deviation at the target. ``done`` has the conditions of
    each specimen that was fitted.
    """
    tests = [*candidates, *(target or ())]
    linear, settings = _linearised(material, posterior, tests), Counter(map(_setting, done))

    def design_of(linear: list[_Linear]) -> _Design:
        wanted = np.vstack([test.jacobian for test in linear[len(candidates) if target else 0 :]])
        own = [_setting(test.conditions) for test in candidates]
        return _Design(linear[: len(candidates)], own, settings, wanted.T @ wanted)

    conditions = [*(test.conditions for test in tests), *done]
    law, design = design_of(linear), design_of(_hedged(linear, conditions, posterior))
    everything = np.arange(len(candidates))
    chosen = design.greedy(everything, count)
    for _ in range(_MOST_ROUNDS):  # the best test alone need not be among the best few
        before = set(chosen)
        for _ in range(count):
            chosen = design.greedy(everything, count, chosen[1:])
        if set(chosen) == before:
            break
    chosen = design.greedy(np.sort(chosen), count)
    left = [np.vdot(law.covariance(chosen[:n]), law.target) for n in range(count + 1)]
    if not left[0] > 0:
        raise ValueError("The target is elastic, so no test can narrow it: give larger strains.")
    return chosen, 1 - np.sqrt(np.array(left[1:]) / left[0])


def _hedged(
    linear: list[_Linear], conditions: list[Mapping[str, Any]], posterior: Posterior
) -> list[_Linear]:
    """Add the directions of a Gaussian process. ``conditions`` goes on with the tests done."""
    count, kernel = len(linear), np.ones((len(conditions),) * 2)
    for name in (name for name in WITH_LAWS if all(name in each for each in conditions)):
        values = torch.tensor([each[name] for each in conditions], dtype=DTYPE)
        values = values.log() if CONDITIONS[name].scale == "log" else values
        if span := float(values.max() - values.min()):
            kernel *= matern(values, values, _DEPARTURE_LENGTH * span).numpy()
    unchecked = _FIRST_TESTS / max(len(set(map(_setting, conditions[count:]))), _FIRST_TESTS)
    kernel *= (_DEPARTURE * unchecked * np.log([test.strength for test in linear]).std()) ** 2
    scatter = max(posterior.scatter["level"], _LEAST_SCATTER) ** 2 * np.eye(len(conditions) - count)
    seen = np.linalg.solve(kernel[count:, count:] + scatter, kernel[count:, :count])
    variances, modes = np.linalg.eigh(kernel[:count, :count] - kernel[:count, count:] @ seen)
    kept = variances > _LEAST_MODE * variances[-1]
    return [
        test._replace(jacobian=np.hstack([test.jacobian, np.tile(own, (len(test.jacobian), 1))]))
        for test, own in zip(linear, modes[:, kept] * np.sqrt(variances[kept]), strict=True)
    ]


def _setting(conditions: Mapping[str, Any]) -> frozenset[tuple[str, Any]]:
    """Tell replicates by their conditions, as closely as people write those."""
    return frozenset((n, v if isinstance(v, str) else f"{v:.3g}") for n, v in conditions.items())


@dataclass
class _Design:
    tests: list[_Linear]
    settings: list[Any]
    done: Counter[Any]
    target: Array

    def __post_init__(self) -> None:
        self._roots: dict[tuple[int, int], Array] = {}

    def root(self, test: int, earlier: int) -> Array:
        """Return the root of the precision that a test adds after so many replicates of it.

        The mean of k replicates has the scatter ``shared + own / k``, so a repeat adds little.
        """
        if (test, earlier) not in self._roots:
            jacobian, shared, own, _ = self.tests[test]
            before, after = (k * np.linalg.inv(k * shared + own) for k in (earlier, earlier + 1))
            values, vectors = np.linalg.eigh(after - before)
            self._roots[test, earlier] = (vectors * np.sqrt(values.clip(0))).T @ jacobian
        return self._roots[test, earlier]

    def covariance(self, chosen: Sequence[int]) -> np.ndarray:
        precision, counts = np.eye(len(self.target)), self.done.copy()
        for test in chosen:
            root = self.root(test, counts[self.settings[test]])
            precision += root.T @ root
            counts[self.settings[test]] += 1
        return np.linalg.inv(precision)

    def greedy(self, pool: np.ndarray, count: int, start: Sequence[int] = ()) -> list[int]:
        """Add the test of ``pool`` that gains the most, until there are ``count``."""
        chosen = list(start)
        while len(chosen) < count:
            free = np.setdiff1d(pool, chosen).tolist()
            counts = self.done + Counter(self.settings[test] for test in chosen)
            roots = np.array([self.root(test, counts[self.settings[test]]) for test in free])
            moved = np.tensordot(roots, self.covariance(chosen), 1)
            seen = np.eye(roots.shape[1]) + moved @ roots.mT
            gains = np.linalg.solve(seen, np.tensordot(moved, self.target, 1) @ moved.mT)
            chosen.append(free[int(np.trace(gains, axis1=1, axis2=2).argmax())])
        return chosen


@torch.inference_mode(False)
@torch.no_grad()
def _linearised(typical: Material, posterior: Posterior, tests: list[Monotonic]) -> list[_Linear]:
    """Linearise all tests in the same directions, as few as they need."""
    variants = defaultdict(list)
    for number in sorted(range(len(tests)), key=lambda n: tests[n].temperature or 0):
        variants[tuple(descriptors_in(tests[number].conditions).items())].append(number)
    found: dict[int, tuple[_Linear, int]] = {}
    common = width = 1 + posterior.directions.shape[1]
    with progress("candidates", "test", len(tests)):
        for values, numbers in variants.items():
            material, own = posterior.at(copy.deepcopy(typical), dict(values))
            for start in range(0, len(numbers), _TESTS_AT_ONCE):
                some = numbers[start : start + _TESTS_AT_ONCE]
                linear = _of_one_material(material, own, [tests[number] for number in some])
                found |= {number: (test, width) for number, test in zip(some, linear, strict=True)}
                advance(len(some))
            # What no test has borne on, as in a new lot, has directions of its own.
            width += own.directions.shape[1] - posterior.directions.shape[1]

    def widened(test: _Linear, start: int) -> Array:
        whole, own = np.zeros((len(test.jacobian), width)), test.jacobian[:, common:]
        whole[:, :common], whole[:, start : start + own.shape[1]] = test.jacobian[:, :common], own
        return whole

    jacobians = [widened(*found[number]) for number in range(len(tests))]
    stacked = np.vstack(jacobians)
    variances, basis = np.linalg.eigh(stacked.T @ stacked)
    basis = basis[:, variances >= _NEGLIGIBLE * variances[-1]]
    return [found[n][0]._replace(jacobian=whole @ basis) for n, whole in enumerate(jacobians)]


def _of_one_material(
    material: Material, posterior: Posterior, tests: list[Monotonic]
) -> list[_Linear]:
    least_reach = posterior.typical_strain or 0.0
    batch = Batch(tests, material.heating).coarsened(material.bends_with_rate, least_reach)
    responses = batch.solve(material.tables, tuning.SURFACE_TOLERANCE, refined=False)[1]
    linearisation = Linearisation(material, posterior.weights_of(material), batch)
    tangents = linearisation.along(posterior.directions.astype(float))
    moves = tangents.of_stresses(responses, [response.positions for response in responses])
    return [_with_scatter(*pair, posterior) for pair in zip(responses, moves, strict=True)]


def _with_scatter(response: Simulation, jacobian: Array, posterior: Posterior) -> _Linear:
    stress, strain, scatter = response.stress, response.experiment.strain, posterior.scatter
    typical_strain, longest = posterior.typical_strain, posterior.tested_strain or strain.max()
    scale = posterior.scale if typical_strain is None else response.typical_stress(typical_strain)
    levels, bent = envelopes(stress / scale)
    shape = scale * scatter["shape"] * bent[:, None] * shapes(strain / longest)
    toe = scatter["toe"] * stress[:, None] * toes(strain, typical_strain)
    level, noise = scale * scatter["level"] * levels, scale * scatter["monotonic_noise"]
    # The band past the tested strain is one more unknown, which only a longer test resolves.
    unforeseen = tuning.UNFORESEEN * np.log(np.maximum(strain / longest, 1.0)) * stress
    size = np.sqrt(np.mean(stress**2)) or 1.0
    return _Linear(
        np.column_stack([unforeseen, jacobian]) / size,
        (shape @ shape.T + toe @ toe.T) / size**2,
        (level @ level.T + noise**2 * np.eye(len(stress))) / size**2,
        response.typical_stress(typical_strain or tuning.PROOF_STRAIN),
    )
