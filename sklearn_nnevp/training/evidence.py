"""The evidence of the linearised model, and the scales that raise it.

The numbers in brackets are those of the equations in ``docs/statistics.md``.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import tuning
from ..laws.base import Prior
from ..solver.compiled import Array
from . import priors
from .curvature import Curvature, Scales
from .design import EFFECTS, Design
from .priors import NOISE, Hyperprior, NoiseModel
from .simulator import Linear

_TOE, _LEVEL = EFFECTS.index("toe"), EFFECTS.index("level")


class Model(NamedTuple):
    """What stays fixed in a stage of a fit. Only nearly exact data may move the ``held`` groups."""

    design: Design
    noise_model: NoiseModel
    priors: list[Prior]
    held: np.ndarray

    def centres(self) -> Scales:
        scatters = self.noise_model.scatters
        return Scales(
            np.array([getattr(self.noise_model, name).centre for name in EFFECTS]),
            np.full(len(self.design.noises), priors.FIRST_NOISE),
            np.array([1.0 if scatters else prior.simulated for prior in self.priors]),
        )

    def switched(self, scales: Scales, noise_model: NoiseModel) -> tuple[Model, Scales]:
        """Change the noise model, and put the scales whose centres it moves at those."""
        other = self._replace(noise_model=noise_model)
        old, new = self.centres(), other.centres()
        effects = np.where(old.effects == new.effects, scales.effects, new.effects)
        return other, Scales(effects, scales.noise, scales.prior * new.prior / old.prior)

    def at(self, linear: Linear, scales: Scales) -> Evidence:
        products = self.design.products(self.noise_model, linear)
        curvature = Curvature(self.design, products, linear.group, self.noise_model.common, scales)
        return Evidence(self, curvature, linear.stress, linear.position)


@dataclass(frozen=True)
class Evidence:
    """One ``stress`` at one ``position``, under one curvature. All else follows from them."""

    model: Model
    curvature: Curvature
    stress: Array
    position: Array

    @property
    def scales(self) -> Scales:
        return self.curvature.scales

    def under(self, scales: Scales) -> Evidence:
        return replace(self, curvature=replace(self.curvature, scales=scales))

    def switched(self, noise_model: NoiseModel) -> Evidence:
        """Change to a noise model that weighs the points alike, and so has the same products."""
        assert noise_model.real == self.model.noise_model.real
        model, scales = self.model.switched(self.scales, noise_model)
        curvature = replace(self.curvature, common=noise_model.common, scales=scales)
        return replace(self, model=model, curvature=curvature)

    def at(self, stress: Array, position: Array) -> Evidence:
        """Move, and keep the curvature, which is nearly all of the work."""
        return replace(self, stress=stress, position=position)

    # ---- The random effects

    @cached_property
    def _residual(self) -> Array:
        measured = self.model.design.observations.stress
        return self.curvature.products.whitening * (measured - self.stress)

    @cached_property
    def _effects(self) -> Array:
        crossed = self.model.design.crossed(self.curvature.products.modes, self._residual)
        return self.curvature.effects_in(crossed)

    def _left_by(self, effects: Array) -> Array:
        return self._residual - self.model.design.fitted(self.curvature.products.modes, effects)

    @cached_property
    def _left(self) -> Array:
        return self._left_by(self._effects)

    def _squares(self, residual: Array) -> Array:
        return np.bincount(self.model.design.noise_of_point, residual**2).astype(float)

    @cached_property
    def _weighted(self) -> Array:
        """``inv(V) r``."""
        return self._left / self.scales.noise[self.model.design.noise_of_point] ** 2

    @cached_property
    def chi_square(self) -> float:
        return float(self._residual @ self._weighted)

    @cached_property
    def misfit(self) -> Array:
        """The RMS residual under each noise, less the toes."""
        toes = self._effects * (self.curvature.products.modes.effect == _TOE)
        return np.sqrt(self._squares(self._left_by(toes)) / self.model.design.counts)

    @property
    def _white_noise(self) -> Array:
        return np.sqrt(self._squares(self._left) / self.model.design.counts)

    @property
    def point_noise(self) -> Array:
        """What a single point errs by, which is less than a fit's raised floor."""
        least = self.model.design.least_noise(self.model.noise_model, self.misfit, in_fit=False)
        return np.maximum(np.minimum(self._white_noise, self.scales.noise), least)

    # ---- The weights

    @cached_property
    def descent(self) -> Array:
        """g (10)."""
        pull = self.curvature.products.jacobian.transposed_times(self._weighted)
        return pull - self.position / self.curvature.prior_variance

    @cached_property
    def step(self) -> Array:
        """To the posterior mean."""
        return self.curvature.root @ (self.descent @ self.curvature.root)

    def after(self, move: Array) -> Evidence:
        """Return the evidence after a move, were the model linear."""
        products = self.curvature.products
        change = products.jacobian.times(move) / products.whitening
        return self.at(self.stress + change, self.position + move)

    # ---- The scales

    @cached_property
    def _hyperpriors(self) -> dict[int, Hyperprior]:
        """Of each scale that is learned (6), by its place among all scales."""
        model, first = self.model, len(EFFECTS) + len(self.scales.noise)
        effects = (n for n in range(len(EFFECTS)) if n in self.curvature.products.modes.effect)
        found = {n: getattr(model.noise_model, EFFECTS[n]) for n in effects}
        found |= dict.fromkeys(range(len(EFFECTS), first), NOISE)
        like_scatter = self.scales.effects[_LEVEL] / priors.MEASURED.level.centre
        like_scatter = min(max(like_scatter, priors.LEAST_LIKE_SCATTER), 1.0)
        for n in set(self.curvature.group.tolist()):
            prior = model.priors[n]
            centre = 1.0 if model.noise_model.scatters else prior.simulated
            if prior.hyper_deviation and not model.held[n]:
                centre = like_scatter if prior.like_scatter else centre
                found[first + n] = Hyperprior(centre, prior.hyper_deviation, tail=prior.tail)
        return found

    @cached_property
    def _determined(self) -> list[Array]:
        """For each scale, the shares of the values that it governs (13)."""
        curvature, counts = self.curvature, self.model.design.counts
        effect, group = curvature.products.modes.effect, curvature.group
        noises = zip(curvature.points_left, counts, strict=True)
        return [
            *(curvature.effects_determined[:, effect == n] for n in range(len(EFFECTS))),
            *(np.clip(left - np.arange(count), 0.0, 1.0) for left, count in noises),
            *(curvature.weights_determined[group == n] for n in range(len(self.scales.prior))),
        ]

    @cached_property
    def _estimates(self) -> Array:
        """For each scale, the sum of squares of those values' posterior means."""
        expected, curvature = self.after(self.step), self.curvature
        squares, effect = (expected._effects**2).sum(0), curvature.products.modes.effect
        return np.concatenate(
            [
                np.bincount(effect, squares, len(EFFECTS))[: len(EFFECTS)],
                # From the present residual, so that the noise falls no faster than the misfit.
                self._squares(self._left),
                np.bincount(curvature.group, expected.position**2, len(self.scales.prior)),
            ]
        )

    @property
    def levels_seen(self) -> float:
        """The effective degrees of freedom of the specimens' levels."""
        return float(self._determined[_LEVEL].sum())

    def better_scales(self, misfit: Array | None = None, strides: Array | float = 1.0) -> Scales:
        """Move each scale towards its mode (14). ``misfit`` sets the floors, by default this."""
        values = np.concatenate(self.scales)
        strides = strides * np.ones(len(values))
        for n, hyperprior in self._hyperpriors.items():
            values[n] = hyperprior.mode(
                values[n], self._estimates[n], self._determined[n], strides[n]
            )
        scales, model = self.scales.with_logs(np.log(values)), self.model
        floors = model.design.least_noise(
            model.noise_model, self.misfit if misfit is None else misfit
        )
        scales.prior[model.held] = priors.EXACT_MISFIT / max(self.misfit.max(), priors.EXACT_MISFIT)
        return scales._replace(noise=np.maximum(scales.noise, floors))

    def settled(self) -> Evidence:
        evidence = self
        for _ in range(tuning.MOST_SCALE_UPDATES):
            better = evidence.better_scales(strides=tuning.SETTLING_STRIDE)
            if np.abs(better.logs() - evidence.scales.logs()).max() < tuning.IDLE_SCALES:
                break
            evidence = evidence.under(better)
        return evidence

    # ---- What a fit minimises, and what compares fits

    @cached_property
    def objective(self) -> float:
        """F (11), at the present weights."""
        squares = self.chi_square + self.position**2 @ (1 / self.curvature.prior_variance)
        values = np.concatenate(self.scales)
        density = sum(prior.log_density(values[n]) for n, prior in self._hyperpriors.items())
        return float(0.5 * (squares + self.curvature.log_determinant) - density)

    @cached_property
    def log_evidence(self) -> float:
        """The log probability of the curves and the noise model (12), to a constant."""
        widths = (prior.log_width(self._determined[n]) for n, prior in self._hyperpriors.items())
        gain = 0.5 * self.descent @ self.step
        return float(
            gain - self.objective + sum(widths) + np.log(self.model.noise_model.probability)
        )

    def forecasts(self, bar: float) -> Iterator[float]:
        """Yield ever better guesses of the log evidence that a fit would end at, were it linear.

        They end early once it is plain that they stay below ``bar``.
        """
        noise = np.maximum(self._white_noise, NOISE.floor)
        evidence, found = self.under(self.scales._replace(noise=noise)), -np.inf
        for _ in range(tuning.MOST_SCALE_UPDATES):
            before, found = found, evidence.log_evidence
            yield found
            change = abs(found - before)
            if change < tuning.SETTLED_FORECAST or found + tuning.FORECAST_STEPS * change < bar:
                break
            moved = evidence.after(evidence.step)
            evidence = moved.under(moved.better_scales(strides=tuning.SETTLING_STRIDE))
