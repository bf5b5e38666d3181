"""The covariances of the linearised model under one set of scales. No residual enters them.

The numbers in brackets are those of the equations in ``docs/statistics.md``.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from ..solver.compiled import Array
from .design import Design, Products


class Scales(NamedTuple):
    """The standard deviations that the evidence sets."""

    effects: Array  # in the order of EFFECTS, as shares of the stress
    noise: Array  # of each of the design's noises, likewise
    prior: Array  # the factor on the prior deviation of each group of weights

    def logs(self) -> Array:
        return np.log(np.concatenate(self))

    def with_logs(self, logs: Array) -> Scales:
        values, first, second = np.exp(logs), len(self.effects), len(logs) - len(self.prior)
        return Scales(values[:first], values[first:second], values[second:])


class _Centring(NamedTuple):
    gains: Array  # P A' of each block
    precision: Array  # inv(S) (8)
    without_data: Array  # the diagonal that S would have


def cholesky(precision: Array) -> Array:
    """Return the upper factor. Rounding in the data's part can outweigh the prior's."""
    precision = precision.copy()
    diagonal = np.einsum("ii->i", precision)
    jitter = 1e-14 * diagonal.sum()
    for _ in range(6):
        diagonal += jitter
        factor, failed = dpotrf(precision.T)
        if not failed and np.isfinite(jitter):
            return factor
        jitter *= 100
    raise FloatingPointError("The posterior is not finite: check the laws' constants.")


@dataclass(frozen=True)
class Curvature:
    """``group`` is that of each direction, and ``common`` the noise model's. Nothing changes."""

    design: Design
    products: Products
    group: np.ndarray
    common: float
    scales: Scales

    # ---- The random effects

    @cached_property
    def _block_noise(self) -> Array:
        return self.scales.noise[self.design.noise_of, None, None] ** 2

    @cached_property
    def _mode_variance(self) -> Array:
        return np.append(self.scales.effects, 1.0)[self.products.modes.effect] ** 2

    @cached_property
    def _mode_root(self) -> Array:
        """R of each block, with R'R its P (7)."""
        precision = self.products.modes.gram / self._block_noise + np.diag(1 / self._mode_variance)
        return np.asarray(np.linalg.inv(np.linalg.cholesky(precision)), dtype=float)

    @cached_property
    def _mode_covariance(self) -> Array:
        return self._mode_root.mT @ self._mode_root

    @cached_property
    def _centring(self) -> _Centring | None:
        if not (sums := self.products.modes.sums).size or self.common == 1:
            return None
        gains, prior = self._mode_covariance @ sums.mT, (sums @ self._mode_variance).sum(0)
        allowed = prior * self.common / (1 - self.common)
        precision = np.linalg.inv((sums @ gains).sum(0) + np.diag(allowed))
        return _Centring(gains, precision, prior + allowed)

    def effects_in(self, crossed: Array) -> Array:
        """Return the means (blocks, modes) of the effects in a residual r, given each Z'r."""
        effects = self._mode_covariance @ (crossed[..., None] / self._block_noise)
        if (centring := self._centring) is not None:
            sums = (self.products.modes.sums @ effects).sum(0)
            effects -= centring.gains @ (centring.precision @ sums)
        return effects[..., 0]

    @cached_property
    def _absorbed(self) -> list[Array]:
        """R G of each panel's blocks, for the Jacobian. The effects take up its square (9)."""
        scaled = self._mode_root / self._block_noise
        return [scaled[blocks] @ crossed for blocks, crossed in self.products.crossed]

    @cached_property
    def _sums(self) -> Array:
        """q (8), for the Jacobian."""
        jacobian, rooted = self.products.jacobian, self._mode_root @ self.products.modes.sums.mT
        total = np.zeros((rooted.shape[-1], jacobian.width))
        for panel, (blocks, _), absorbed in zip(*self._by_panel, strict=True):
            total[:, panel.columns] += _flat(rooted[blocks]).T @ _flat(absorbed)
        return total

    @property
    def _by_panel(self) -> tuple[list, ...]:
        return self.products.jacobian.panels, self.products.crossed, self._absorbed

    # ---- The weights

    @cached_property
    def prior_variance(self) -> Array:
        return self.scales.prior[self.group] ** 2

    @cached_property
    def precision(self) -> Array:
        """H (10), by Woodbury's identity for each block and then the condition on their sums."""
        total = np.einsum("n,nij->ij", self.scales.noise**-2, self.products.own)
        for panel, _, absorbed in zip(*self._by_panel, strict=True):
            total[panel.square] -= _flat(absorbed).T @ _flat(absorbed)
        if (centring := self._centring) is not None:
            total += self._sums.T @ (centring.precision @ self._sums)
        np.einsum("ii->i", total)[:] += 1 / self.prior_variance
        return total

    @cached_property
    def root(self) -> Array:
        """U, with ``U @ U.T`` the inverse of H: the posterior covariance of the directions."""
        return dtrtri(cholesky(self.precision), overwrite_c=True)[0]

    # ---- What the data determine, and what that costs

    @cached_property
    def weights_determined(self) -> Array:
        """The share of each direction's prior variance that the data remove (13)."""
        return 1 - np.vecdot(self.root, self.root) / self.prior_variance

    @cached_property
    def effects_determined(self) -> Array:
        """Likewise for each block's modes, which the weights could partly stand in for."""
        variance, centring = np.einsum("bmm->bm", self._mode_covariance).copy(), self._centring
        covariance = self.root @ self.root.T
        pulls = (
            np.zeros((0, len(covariance))) if centring is None else centring.precision @ self._sums
        )
        with_pulls = covariance @ pulls.T
        for panel, (blocks, _), absorbed in zip(*self._by_panel, strict=True):
            own = _flat(self._mode_root[blocks].mT @ absorbed)
            added = np.vecdot(own @ covariance[panel.square], own)
            if centring is not None:
                gains = _flat(centring.gains[blocks])
                added += np.vecdot(
                    gains @ (pulls @ with_pulls) - 2 * own @ with_pulls[panel.columns], gains
                )
            variance[blocks] += added.reshape(absorbed.shape[:2])
        if centring is None:
            return 1 - variance / self._mode_variance
        variance -= np.vecdot(centring.gains @ centring.precision, centring.gains)
        tied = (self.products.modes.sums / centring.without_data[:, None]).sum(1)
        return 1 - variance / self._mode_variance - tied * self._mode_variance

    @cached_property
    def points_left(self) -> Array:
        """Each noise's degrees of freedom. Those of the weights are shared out by their pull."""
        design = self.design
        absorbed = np.concatenate([np.vecdot(part, part).sum(1) for part in self._absorbed])
        pulls = np.einsum("nii->n", self.products.own) / self.scales.noise**2
        pulls = (pulls - np.bincount(design.noise_of, absorbed)).clip(min=1e-300)
        used = np.bincount(design.noise_of, self.effects_determined.sum(1))
        return design.counts - used - self.weights_determined.sum() * pulls / pulls.sum()

    @cached_property
    def log_determinant(self) -> float:
        """``log|L H| + log|V|`` (11)."""
        design = self.design
        total = np.log(self.prior_variance / np.diag(self.root) ** 2).sum()
        total += len(design.spans) * np.log(self._mode_variance).sum()
        total -= 2 * np.log(np.einsum("bmm->bm", self._mode_root)).sum()
        if (centring := self._centring) is not None:
            total -= np.linalg.slogdet(centring.precision)[1] + np.log(centring.without_data).sum()
        points = design.counts @ np.log(self.scales.noise) - np.log(self.products.whitening).sum()
        return float(total + 2 * points)


def _flat(by_block: Array) -> Array:
    return by_block.reshape(-1, by_block.shape[-1])
