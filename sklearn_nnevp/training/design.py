"""The mixed model's design: which points share which random effects, and which noise.

The numbers in brackets are those of the equations in ``docs/statistics.md``.
"""

from typing import NamedTuple

import numpy as np

from ..posterior.scatter import envelopes, shapes, toes
from ..solver.compiled import Array
from ..tuning import LARGEST_BLOCK
from .observations import Observations
from .panels import Jacobian
from .priors import MOST_OUTVOTING, NOISE, NoiseModel
from .simulator import Linear

# The random effects whose sizes are learned. A kind of test may add modes of known size.
EFFECTS = ("shape", "toe", "level")
# A specimen's level shows once its plastic strain is this share of the elastic one.
_YIELDED = 0.03


class Modes(NamedTuple):
    """Z (points, modes), each mode's place in ``EFFECTS``, and Z'Z of each block."""

    values: Array
    effect: np.ndarray
    gram: Array
    # (blocks, sums, modes): which of them add up to the mean shape and the mean level.
    sums: Array


class Products(NamedTuple):
    """All that is needed of one linearisation, whitened. It serves for any scales."""

    whitening: Array
    modes: Modes
    jacobian: Jacobian
    own: Array  # J'J of each noise
    crossed: list[tuple[slice, Array]]  # each panel's blocks, and their Z'J


class Design:
    """A block is a run's replicates. They share a shape and a toe; each has its own level.

    If the law could follow any shape, the random effects are ``centred``.
    """

    def __init__(self, observations: Observations, *, centred: bool) -> None:
        self.centred = centred
        self.observations, specimens = observations, observations.specimens
        blocks = [
            run.specimens[start : start + LARGEST_BLOCK]
            for run in observations.runs
            for start in range(0, len(run.specimens), LARGEST_BLOCK)
        ]
        tests, members = [block[0].experiment for block in blocks], list(map(len, blocks))
        self._sizes = np.array([len(specimen.stress) for specimen in specimens])
        block_of = np.repeat(np.arange(len(blocks)), members)
        self._counts = counts = np.bincount(block_of, self._sizes).astype(int)
        self._starts = counts.cumsum() - counts
        self.spans = [slice(at, at + n) for at, n in zip(self._starts, counts, strict=True)]

        self.noises = sorted({test.noise for test in tests})
        self.noise_of = np.array([self.noises.index(test.noise) for test in tests])
        self.counts = np.bincount(self.noise_of, counts)
        self.noise_of_point = self.noise_of.repeat(counts)
        most = np.array([test.independent_points for test in tests])[block_of]
        repeats, noise_of = np.isfinite(most), self.noise_of[block_of]
        most = np.where(repeats, np.minimum(most, MOST_OUTVOTING * most.min()), np.inf)
        # Where the misfit repeats along a test, so many points count as one.
        self._redundancy = self.counts / np.bincount(noise_of, np.minimum(self._sizes, most))
        self._repeats, self._curves = np.bincount(noise_of, repeats) > 0, np.bincount(noise_of)

        strain = np.concatenate([specimen.accumulated_strain for specimen in specimens])
        has_toe = np.repeat([test.has_toe for test in tests], counts)
        self._has_level = np.array([test.has_level for test in tests])
        stiffness = np.concatenate([np.broadcast_to(s.stiffness, len(s.stress)) for s in specimens])
        self._elastic_line = np.where(has_toe, strain * stiffness * observations.modulus, np.inf)
        # A misfit that repeats is in the noise already, and is no smooth bend.
        shape = shapes(strain / observations.longest) * ~repeats.repeat(self._sizes)[:, None]
        toe = toes(np.where(has_toe, strain, np.inf), observations.typical_strain)
        self._shared, self._shapes = np.hstack([shape, toe]), shape.shape[1]
        self._present = np.arange(max(members)) < np.array(members)[:, None]
        self._member = np.eye(max(members))[np.nonzero(self._present)[1]].repeat(
            self._sizes, axis=0
        )
        shares = self._present / np.array(members)[:, None]
        self._contrasts = self._member - shares.repeat(counts, axis=0)

    def whitening(self, noise_model: NoiseModel) -> Array:
        return np.sqrt(self._weight(noise_model)) / self.observations.scales

    def _weight(self, noise_model: NoiseModel) -> Array:
        return self.observations.weight if noise_model.real else self.observations.given_weight

    def least_noise(self, noise_model: NoiseModel, misfit: Array, *, in_fit: bool = True) -> Array:
        """Return the floor of each noise (5). A fit raises it, as points are not independent."""
        # Replicates repeat the detail that the law cannot follow, so it does not average out.
        redundancy = self._curves / np.bincount(self.noise_of)
        if self.observations.relative:
            redundancy *= np.maximum(self.counts / self._curves / noise_model.points_per_curve, 1.0)
        redundancy = np.where(in_fit, np.where(self._repeats, self._redundancy, redundancy), 1.0)
        shares = [noise.least_share for noise in self.noises] * (self._repeats | noise_model.real)
        floors = [max(noise.floor, NOISE.floor) for noise in self.noises]
        return np.maximum(floors, shares * misfit * np.sqrt(redundancy))

    def _modes(self, noise_model: NoiseModel, linear: Linear) -> Modes:
        """Return the whitened modes of the random effects (3), about this prediction."""
        weight, whitening = self._weight(noise_model), self.whitening(noise_model)
        levels, bent = envelopes(linear.by_strength / self.observations.scales)
        # On the elastic line all specimens agree. Rows there must not seem to reveal their levels.
        plastic = np.maximum(self._elastic_line - linear.stress, 0.0)
        shown = np.tanh(plastic / (_YIELDED * np.abs(linear.stress) + 1e-9))
        shown *= self._has_level.repeat(self._counts)
        # Weights within a curve do not touch its scatter as a whole, but its mean weight does.
        shared = self._shared * (shown * bent * _about_mean(weight, self._counts))[:, None]
        levels *= (shown * _about_mean(weight, self._sizes))[:, None]
        own, common = (
            _stacked(m) * whitening[:, None] for m in (linear.own_effects, linear.shared_errors)
        )
        own = (self._contrasts[:, :, None] * own[:, None]).reshape(len(own), -1)
        whole = np.hstack([shared, *(self._member * m[:, None] for m in levels.T), own, common])

        count, first, places = self._shapes, shared.shape[1], self._member.shape[1]
        widths = [count, first - count, 2 * places, own.shape[1] + common.shape[1]]
        sums = np.zeros((len(self.spans), count + 2, sum(widths)))
        sums[:, :count, :count] = np.eye(count)
        for part, start in enumerate((first, first + places)):
            sums[:, count + part, start : start + places] = self._present
        sums *= self._has_level[:, None, None]
        centred = self.centred and self._has_level.any()
        gram = np.array([(z := whole[span]).T @ z for span in self.spans])
        effect = np.arange(len(widths)).repeat(widths)
        return Modes(whole, effect, gram, sums[:, : None if centred else 0])

    def products(self, noise_model: NoiseModel, linear: Linear) -> Products:
        whitening, modes = self.whitening(noise_model), self._modes(noise_model, linear)
        jacobian = linear.jacobian.rows_scaled(whitening)
        own, crossed = np.zeros((len(self.noises), jacobian.width, jacobian.width)), []
        for panel in jacobian.panels:
            rows, noises = panel.rows, self.noise_of_point[panel.rows]
            for number, total in enumerate(own):
                # Mostly there is one noise, and nothing need be copied.
                values = panel.values[noises == number if len(own) > 1 else ...]
                total[panel.square] += values.T @ values
            blocks = slice(*self._starts.searchsorted([rows.start, rows.stop]))
            parts = np.empty((len(self.spans[blocks]), len(modes.effect), panel.values.shape[1]))
            for span, part in zip(self.spans[blocks], parts, strict=True):
                within = panel.values[span.start - rows.start : span.stop - rows.start]
                np.matmul(modes.values[span].T, within, out=part)
            crossed.append((blocks, parts))
        return Products(whitening, modes, jacobian, own, crossed)

    def crossed(self, modes: Modes, residual: Array) -> Array:
        """Return Z'r of each block."""
        return np.array([residual[span] @ modes.values[span] for span in self.spans])

    def fitted(self, modes: Modes, effects: Array) -> Array:
        """Return what ``effects`` (blocks, modes) add to each point."""
        return np.vecdot(modes.values, effects.repeat(self._counts, axis=0))


def _about_mean(weight: Array, counts: np.ndarray) -> Array:
    means = np.add.reduceat(weight, counts.cumsum() - counts) / counts
    return np.sqrt(weight / means.repeat(counts))


def _stacked(by_run: list[Array]) -> Array:
    if not (width := max(modes.shape[1] for modes in by_run)):
        return np.vstack(by_run)
    return np.vstack([np.pad(modes, [(0, 0), (0, width - modes.shape[1])]) for modes in by_run])
