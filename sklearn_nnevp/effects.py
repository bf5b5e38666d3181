"""How descriptors act: each lot, or each value of a number, has the laws with shifted weights.

    weights(descriptors) = typical weights + directions @ sum of features(value) * effects

This is a nonlinear mixed-effects model. The laws keep their constraints for any weights, and so for
any descriptor. A category's features are indicators. A number's are a trend, and the basis of a
Gaussian process. The evidence scales the effects on each aspect of the law apart.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import torch
from scipy.linalg import block_diag

from .jacobians.weights import Weights, prior_of
from .laws.base import DTYPE, Law, Prior
from .material import Material
from .solver.compiled import Array

# The usual effect on the strength, and on any other constant as a share of its own prior.
_LEVEL, _CONSTANT = 0.05, 0.12
# Lots range from alike to unrelated, so the scales of these are known only to about this factor's
# logarithm.
_HYPER_DEVIATION = 1.0
# Lots differ in so many of the broadest shapes of a curve, such as how round its knee is.
_SHAPES = 4
_ASPECT_OF_SLOT = {"flow": "rate", "thermal": "temperature", "recovery": "rate"}
# A number's effect is smooth over these shares of its range, which so many knots can follow.
_LENGTHS, _MOST_KNOTS = (0.25, 0.8), 9


class Effects(Law):
    """``tested`` has the values of each descriptor: text for a category, else numbers.

    ``directions`` (weights, n) are the ways in which the material's weights may shift, and
    ``aspects`` says how many of them in turn belong to each aspect of the law.
    """

    directions: torch.Tensor
    scales: torch.Tensor

    def __init__(
        self, tested: Mapping[str, Sequence[Any]], aspects: Mapping[str, int], directions: Any
    ) -> None:
        super().__init__(tested={k: list(v) for k, v in tested.items()}, aspects=dict(aspects))
        self.register_buffer("directions", torch.tensor(np.array(directions), dtype=DTYPE))
        for term, (features, _) in enumerate(self._terms({})):
            for aspect, count in aspects.items():
                name = f"{aspect}_{term}"
                prior = Prior(1.0, _HYPER_DEVIATION, family=f"{term:03} {aspect}")
                self.add_weight(name, torch.zeros(len(features), count), prior)
        # The prior scale that the fit found for each of these weights, in their order.
        self.register_buffer("scales", torch.ones(len(self.priors), dtype=DTYPE))

    @classmethod
    def of(
        cls, material: Material, tested: Mapping[str, Sequence[Any]], varied: Sequence[str]
    ) -> Effects:
        """Let descriptors shift the level, the hardening, and the response to what ``varied``."""
        found: dict[str, list[Array]] = {}
        for aspect, direction in _directions(material):
            needs = {"rate": "strain_rate", "temperature": "temperature"}.get(aspect)
            if direction.any() and (needs is None or needs in varied):
                found.setdefault(aspect, []).append(direction)
        directions = np.column_stack([column for own in found.values() for column in own])
        return cls(tested, {aspect: len(own) for aspect, own in found.items()}, directions)

    @property
    def tested(self) -> dict[str, list[Any]]:
        return self.settings["tested"]

    def expansion(self, values: Mapping[str, Any]) -> Array:
        """Return the matrix from these weights to the amounts of the directions at ``values``."""
        return np.hstack(
            [
                block_diag(*(np.kron(features, np.eye(n)) for n in self._counts))
                for features, _ in self._terms(values)
            ]
        )

    def unexplained(self, values: Mapping[str, Any]) -> Array:
        """Return the root (weights, n) of what no test bears on, as for a lot that is new."""
        shares = np.array([share for _, share in self._terms(values)])
        variance = shares @ self.scales.numpy().reshape(len(shares), -1) ** 2
        root = self.directions.numpy() * np.sqrt(variance.repeat(self._counts))
        return root[:, root.any(axis=0)]

    def adopt_scales(self, by_weight: Array) -> None:
        sizes = [weight.numel() for weight in self.parameters()]
        self.scales[:] = torch.from_numpy(by_weight[np.cumsum(sizes) - 1])

    def shift(self, values: Mapping[str, Any]) -> Array:
        return self.directions.numpy() @ (self.expansion(values) @ Weights(self).get())

    def material_at(self, typical: Material, values: Mapping[str, Any]) -> Material:
        material = copy.deepcopy(typical)
        weights = Weights(material)
        weights.set(weights.get() + self.shift(values))
        return material

    @property
    def _counts(self) -> list[int]:
        return list(self.settings["aspects"].values())

    def _terms(self, values: Mapping[str, Any]) -> Iterator[tuple[Array, float]]:
        """Yield each term's features, and the share of its variance that they leave out.

        A descriptor that ``values`` lacks is typical: an unknown lot, or the middle of a range.
        """
        for name, tested in self.tested.items():
            if isinstance(tested[0], str):
                seen = np.array([label == values.get(name) for label in tested], dtype=float)
                yield seen, 1 - seen.sum()
            else:
                yield from _smooth_terms(np.array(tested), values.get(name))


def typical_number(tested: Sequence[float]) -> float:
    return float(np.median(tested))


def _smooth_terms(tested: Array, value: float | None) -> Iterator[tuple[Array, float]]:
    """Both are measured from the typical value, where the material is then the typical one."""
    middle = typical_number(tested.tolist())
    *places, here, there = _evened(
        tested, np.append(tested, [middle if value is None else value, middle])
    )
    yield np.array([2 * (here - there)]), 0.0
    knots = np.array(places) if len(places) <= _MOST_KNOTS else np.linspace(0, 1, _MOST_KNOTS)
    factor = np.linalg.cholesky(_kernel(knots[:, None], knots) + 1e-8 * np.eye(len(knots)))
    features = np.linalg.solve(factor, _kernel(knots, here) - _kernel(knots, there))
    yield features, max(float(2 - 2 * _kernel(here, there) - features @ features), 0.0)


def _kernel(first: Any, second: Any) -> Any:
    return np.mean([np.exp(-0.5 * ((first - second) / length) ** 2) for length in _LENGTHS], axis=0)


def _evened(tested: Array, values: Array) -> Array:
    """Map the tested range on to [0, 1], as linearly or logarithmically as it was sampled.

    People space their tests as they expect the effect to go, as in 0, 1, 2, 4, 8 and 24 hours.
    """
    units = np.ptp(tested) * np.geomspace(100, 1e-4, 61)[:, None]
    mapped = np.arcsinh((np.append(tested, values) - tested[0]) / units)
    mapped /= mapped[:, len(tested) - 1, None]
    # Two values show no spacing, and a tie goes to the straightest map.
    uneven = np.square(np.diff(mapped[:, : len(tested)])).sum(1) + 1e-4 * np.arange(len(units))
    return mapped[uneven.argmin(), len(tested) :]


def _directions(material: Material) -> Iterator[tuple[str, Array]]:
    """Yield the level, which moves all stresses at once, and then each constant on its own."""
    weights = Weights(material)
    slots = {law: name.partition(".")[0] for name, law in material.named_modules()}
    level, alone = np.zeros(len(weights.deviation)), []
    for law, (names, span) in weights.blocks.items():
        start = span.start
        for name in names:
            prior, weight = prior_of(law, name), law.get_parameter(name)
            own = range(start, start := start + weight.numel())
            level[own] = _LEVEL * (name in law.stress_weights)
            usual = _ASPECT_OF_SLOT.get(slots[law], "hardening") if weight.ndim == 0 else None
            if aspect := law.descriptor_weights.get(name, usual):
                size = _CONSTANT * min(prior.deviation, 1.0)
                for shape in _broadest(law, name):
                    alone.append((aspect, direction := np.zeros(len(level))))
                    direction[own] = size * shape
    yield "level", level
    yield from alone


def _broadest(law: Law, name: str) -> Array:
    """Return, as rows, each entry of a weight; or of a weight of modes, the broadest mixes."""
    if (modes := getattr(law, f"{name}_modes", None)) is None:
        return np.eye(law.get_parameter(name).numel())
    return np.linalg.svd(modes.numpy())[2][:_SHAPES]
