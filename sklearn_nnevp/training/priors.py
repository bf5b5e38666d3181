"""The priors on the sizes of the random effects and the noise.

Together they are a mixture that reaches down to no scatter, as simulated curves have.
"""

import math
from typing import NamedTuple

import numpy as np

from ..solver.cache import borrowing
from ..solver.compiled import Array
from ..tuning import FURTHEST_OVERSHOOT

# The moves of a log(scale) that one update chooses from.
_LOG_STEPS = np.linspace(-1.5, 1.5, 301)
_VARIANCE_FACTORS = np.exp(2 * _LOG_STEPS)


class Hyperprior(NamedTuple):
    """Of one scale, from ``floor`` to ``ceiling``: its logarithm has Student's t distribution.

    That has ``tail`` degrees of freedom; by default, so many that it is normal.
    """

    centre: float
    log_deviation: float
    floor: float = 0.0
    ceiling: float = math.inf
    tail: float = 1e6

    def mode(self, current: float, squares: float, determined: Array, stride: float) -> float:
        """Return the likeliest scale of values whose estimates have this sum of ``squares``.

        ``determined`` is the share of each value that the data determine. A ``stride`` above one
        goes further the same way.
        """
        shape = math.log(current / self.centre), self.log_deviation, self.tail
        step = _likeliest_step(*shape, squares / current**2, determined.ravel())
        step += min(max((stride - 1) * step, -FURTHEST_OVERSHOOT), FURTHEST_OVERSHOOT)
        return min(max(current * math.exp(step), self.floor), self.ceiling)

    def log_density(self, scale: float) -> float:
        distance = math.log(scale / self.centre) / self.log_deviation
        return -0.5 * (self.tail + 1) * math.log1p(distance**2 / self.tail)

    def log_width(self, determined: Array) -> float:
        """Return the share of the hyperprior's width that so many degrees of freedom leave."""
        return -0.5 * math.log1p(2 * max(determined.sum(), 0.0) * self.log_deviation**2)


@borrowing
def _likeliest_step(
    place: float, log_deviation: float, tail: float, squares: float, determined: Array
) -> float:
    """Return the best move of a log(scale) that is ``place`` from its centre.

    The degrees of freedom rise with the scale; leaving that out, as MacKay's fixed point does,
    sends clean data round in circles.
    """
    total = total_squares = 0.0
    for value in determined:
        own = min(max(value, 1e-12), 1.0)
        total, total_squares = total + own, total_squares + own * own
    shortest = math.inf
    # The true share lies between that of independent values and one: take the shorter step.
    for share in (max(total_squares / max(total, 1e-12), 1e-12), 1.0):
        best, highest = 0.0, -math.inf
        for i in range(len(_LOG_STEPS)):
            step, factor = _LOG_STEPS[i], _VARIANCE_FACTORS[i]
            ratio = 1 - share + share * factor
            gain = squares * (factor - 1) / ratio - total / share * math.log(ratio)
            gain -= (tail + 1) * math.log1p(((place + step) / log_deviation) ** 2 / tail)
            if gain > highest:
                best, highest = step, gain
        shortest = best if abs(best) < abs(shortest) else shortest
    return shortest


# What careful replicates differ by, and how many points of a curve the discrepancy may follow.
_SPECIMENS_SHAPE, _SPECIMENS_LEVEL, _DETAILED_POINTS = 0.02, 0.03, 36.0
# It takes so many specimens to show that much scatter. Fewer are followed more closely.
_SHOWING_SCATTER = 30


class NoiseModel(NamedTuple):
    """One part of the mixture, and its prior ``probability``.

    No law follows the fine detail of ``real`` curves, and that detail must not outvote their
    levels. So their points count by the stretch that they stand for, and their noise has a floor.
    Where the law has a shape for each condition, that floor lets a curve count as about
    ``points_per_curve`` independent ones. Otherwise the noise is white.

    The mean of the shapes, and that of the levels, may have the share ``common`` of the variance
    that it has for independent specimens. What all curves share beyond that is the law's.
    """

    shape: Hyperprior
    toe: Hyperprior
    level: Hyperprior
    real: bool
    probability: float
    points_per_curve: float = 3.0
    common: float = 0.13

    @property
    def scatters(self) -> bool:
        return self.level.centre > self.level.floor

    def for_discrepancy(self, specimens: int) -> "NoiseModel":
        """Once the constants are held, detail does no harm, and scatter is a specimen's alone."""
        shown = min(specimens / _SHOWING_SCATTER, 1.0)
        return self._replace(
            shape=self.shape._replace(ceiling=shown * _SPECIMENS_SHAPE),
            level=self.level._replace(ceiling=shown * _SPECIMENS_LEVEL),
            points_per_curve=_DETAILED_POINTS,
        )

    def for_band(self) -> "NoiseModel":
        """A new test will differ by all that the law has not taken up, and by what all shared."""
        shape, toe, level = (part._replace(ceiling=math.inf) for part in self[:3])
        return self._replace(shape=shape, toe=toe, level=level, common=1.0)


# The ceilings keep a fit from calling a poor law scatter: no laboratory's specimens differ so much.
_SHAPE, _LEVEL = Hyperprior(0.025, 0.7, 1e-4, 0.12), Hyperprior(0.03, 0.7, 1e-4, 0.12)
_TOE, _NONE = Hyperprior(0.2, 1.2, 1e-4, 1.0), Hyperprior(1e-4, 0.3, 1e-4)
MEASURED = NoiseModel(_SHAPE, _TOE, _LEVEL, True, 0.8)
SMOOTH = MEASURED._replace(real=False)
ONE_SHAPE = NoiseModel(_NONE, _NONE, _LEVEL, False, 0.1)
EXACT = NoiseModel(_NONE, _NONE, _NONE, False, 0.1, common=1.0)

# A few points cannot show their noise, and are then believed as a load cell's.
NOISE, FIRST_NOISE = Hyperprior(0.005, 0.7, 5e-4), 0.02
# Where kinds of test disagree, none whose points are capped counts over this many times another.
MOST_OUTVOTING = 5
# At one rate the flow law is held, and it is let go as the misfit comes down to this.
EXACT_MISFIT = 0.003
# A prior that goes with the scatter shrinks no further than this.
LEAST_LIKE_SCATTER = 0.1
# The band counts the scatter usual in measured series as this many specimens more.
USUAL_LEVEL, PRIOR_SPECIMENS = 0.045, 3
