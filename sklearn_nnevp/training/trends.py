"""How the measured stress goes with the conditions, whatever the fit made of it.

A flexible law bends to a mislabelled test, and then no residual shows it.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ..experiments.base import Specimen
from ..experiments.monotonic import Monotonic
from ..posterior.coverage import Tests
from ..posterior.domain import Domain
from ..solver.compiled import Array
from ..table.conditions import CONDITIONS, TEMPERATURE, WITH_LAWS, ZERO_CELSIUS, descriptors_in
from ..tuning import STEADY_TEMPERATURE
from .residuals import setting_of

_KNOWN = [CONDITIONS[name] for name in WITH_LAWS]
# A condition has a trend to speak of over its reach, or over this factor.
_WIDE = np.log([min(condition.reach, 3.0) for condition in _KNOWN])
# Two conditions are confounded from this correlation, which widens a slope's error sevenfold.
_CONFOUNDED = 0.99
# In log stress, and well beyond scatter: a trend the wrong way, and two tests out of order.
_WRONG_WAY, _OUT_OF_ORDER = 0.1, 0.25
# Fewer tests than this show no order that one of them could break.
_FEWEST_TESTS = 4


def odd_trends(specimens: Sequence[Specimen], tested: Domain, *, is_named: bool) -> list[str]:
    """Return a sentence for each way in which the conditions are suspect.

    If a curve ``is_named`` for its residuals, its disorder is not reported again.
    """
    if confounded := list(_confounded(Tests.of(tested["tests"]))):
        return confounded
    tests = [specimen for specimen in specimens if isinstance(specimen.experiment, Monotonic)]
    if len(tests) < 2:
        return []
    settings = np.log([[setting_of(test, name) for name in WITH_LAWS] for test in tests])
    curves = [_uniform(test) for test in tests]
    found = list(_in_celsius(tests, settings))
    if not (found or is_named):
        found = list(_out_of_order(tests, curves, settings))
    return found or list(_wrong_way(curves, settings))


def _uniform(test: Specimen) -> tuple[Array, Array]:
    points = test.experiment.uniform_points(test)
    return test.experiment.strain[points], test.stress[points]


def _confounded(tests: Tests) -> Iterator[str]:
    ends = np.log(np.vstack([tests.low, tests.high]))
    wide = np.flatnonzero(np.ptp(ends, axis=0) > _WIDE)
    if len(wide) < 2:
        return
    correlations = np.triu(np.abs(np.corrcoef(ends[:, wide].T)), 1)
    for pair in np.argwhere(correlations > _CONFOUNDED):
        one, other = (_KNOWN[n].noun for n in wide[pair])
        yield (
            f"The {one} and the {other} change together in these tests, so their effects cannot "
            "be told apart, and the split between them rests on the prior. Add a test that changes "
            "only one of them."
        )


def _in_celsius(tests: list[Specimen], settings: Array) -> Iterator[str]:
    """Catch a lone cold test that, read as Celsius, would fill a hole in the others' grid."""
    column = WITH_LAWS.index("temperature")
    kelvin, others = np.exp(settings[:, column]), np.delete(settings, column, axis=1)
    coldest = int(kelvin.argmin())
    rest, meant = np.delete(kelvin, coldest), kelvin[coldest] + ZERO_CELSIUS
    there = np.abs(kelvin - meant) < STEADY_TEMPERATURE / 2
    is_hole = not np.isclose(others[there], others[coldest]).all(1).any()
    if there.sum() > 1 and is_hole and rest.min() - kelvin[coldest] > np.ptp(rest) / 2:
        yield (
            f"The temperature of {tests[coldest].name}, {TEMPERATURE.show(kelvin[coldest])}, "
            f"stands apart from all the others, and as Celsius it would be their {meant:.0f} K. "
            + TEMPERATURE.unit_hint
        )


def _out_of_order(
    tests: list[Specimen], curves: list[tuple[Array, Array]], settings: Array
) -> Iterator[str]:
    """Catch one test that is weaker than another, although its conditions make it the stronger."""
    if len(tests) < _FEWEST_TESTS:
        return
    ends = np.array([strain[-1] for strain, _ in curves])
    # Each pair is compared where the shorter ends.
    at_ends = np.log([np.interp(ends, *curve, left=np.nan, right=np.nan) for curve in curves])
    own = at_ends.diagonal()
    weaker = np.nan_to_num(np.where(ends[:, None] > ends, own - at_ends, at_ends.T - own[:, None]))
    ahead = (settings[:, None] - settings) * [condition.trend for condition in _KNOWN]
    same = np.log([condition.same for condition in _KNOWN])
    lots = [str(descriptors_in(test.experiment.conditions)) for test in tests]
    lot = np.unique(lots, return_inverse=True)[1]
    weaker *= (ahead > -same / 2).all(2) & (ahead > same).any(2) & (lot[:, None] == lot)
    weak, strong = np.unravel_index(weaker.argmax(), weaker.shape)
    if weaker.max() < _OUT_OF_ORDER:
        return
    # If the disorder outlasts either test, it is the metal's own.
    left = [np.delete(np.delete(weaker, n, 0), n, 1).max() for n in (weak, strong)]
    if min(left) < weaker.max() / 2:
        suspect = tests[(weak, strong)[int(np.argmin(left))]].name
        yield (
            f"The stress of {tests[weak].name} is {-np.expm1(-weaker.max()):.0%} below that of "
            f"{tests[strong].name}, though its conditions should make it the stronger, and the "
            "other curves are in order. Check the conditions and the cross-section of "
            f"{suspect if max(left) > weaker.max() / 2 else 'both'}."
        )


def _wrong_way(curves: list[tuple[Array, Array]], settings: Array) -> Iterator[str]:
    common = min(strain[-1] for strain, _ in curves)
    if common < max(strain[0] for strain, _ in curves):
        return
    level = np.log([np.interp(common, *curve) for curve in curves])
    spans = np.ptp(settings, axis=0)
    centred = (settings - settings.mean(0)) * (spans > _WIDE)
    slopes = np.linalg.lstsq(centred, level - level.mean(), rcond=None)[0]
    for condition, change in zip(_KNOWN, slopes * spans, strict=True):
        if -condition.trend * change > _WRONG_WAY:
            yield (
                f"The stress {'rises' if change > 0 else 'falls'} with {condition.name!r}, by "
                f"{abs(np.expm1(change)):.0%} over its range, which the model does not expect and "
                "may be unable to follow. Check that column, and that it is not swapped with "
                "another."
            )
