"""What kind of test a history is. The reader, the fit and the plots all ask here."""

from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Shares of the held load. A good frame keeps it within _TIGHT. A poor one lets it wander over
# _WANDER for nine tenths of the time, but not drift by _DRIFT, as a flow curve does. A row that
# is off by _LOST is not under that load at all.
_TIGHT, _DRIFT, _WANDER, _LOST = 0.01, 0.03, 0.06, 0.15
# A machine that controls the strain does not start this many times faster than it goes on.
_SUDDEN = 4.0
# Nor does it stray from one rate by this share of the strain.
_UNEVEN = 0.03
# In MPa. A load that falls faster with the strain is relaxing against the machine's spring.
_SOFTEST_MACHINE = 2e3
_FEWEST_ROWS, _INSTANTS = 4, 200
# A swing of stress counts as half a cycle from this share of the whole range on.
_SWING = 0.2


class SteadyLoad(NamedTuple):
    """The held load of a creep test.

    ``rows`` are the positions under it, up to rupture or unloading. ``stress`` is its signed
    value: the engineering stress if the ``constant`` is the load, and else the true stress.
    """

    rows: NDArray[np.intp]
    stress: float
    constant: Literal["load", "stress"]


def steady_load(
    time: Array, strain: Array, stress: Array, *, is_true: bool = True
) -> SteadyLoad | None:
    """Return the held load if rows in time order are a creep test, and otherwise None."""
    if len(time) < _FEWEST_ROWS or not time[-1] > time[0]:
        return None
    stretch = np.exp(np.clip(strain, -10, 10)) if is_true else 1 + strain
    load, true = (stress / stretch, stress) if is_true else (stress, stress * stretch)
    # Weighed by time, since loading and rupture may take most of the rows.
    instants = np.linspace(time[0], time[-1], _INSTANTS)
    of_load, of_true = (np.interp(instants, time, values) for values in (load, true))
    is_load = _spread(of_load) <= _spread(of_true)
    held, evenly = (load, of_load) if is_load else (true, of_true)
    level, spread = float(np.median(evenly)), _spread(evenly)
    if not spread < _WANDER or (held / level).max() > 1 + _LOST:
        return None
    share = held / level
    first = np.argmax(share >= 1 - max(_TIGHT, spread / 2))
    last = np.flatnonzero(share >= 1 - max(_DRIFT, spread))[-1]
    rows = first + np.flatnonzero(share[first : last + 1] > 1 - _LOST)
    early, _, late = (np.median(third) for third in np.array_split(evenly / level, 3))
    if len(rows) < _FEWEST_ROWS or abs(late - early) > _DRIFT:
        return None
    # A long gap in a log of cycles holds one load for most of the time, too.
    if is_cyclic(stress[: last + 1]):
        return None
    strain = np.sign(level) * strain
    if not _has_crept(strain[rows], (early - late) * abs(level)):
        return None
    if not _is_left_to_flow(time[: last + 1], strain[: last + 1], int(first), spread):
        return None
    return SteadyLoad(rows, level, "load" if is_load else "stress")


def _spread(values: Array) -> float:
    low, level, high = np.quantile(values, [0.05, 0.5, 0.95])
    return float((high - low) / abs(level)) if level else np.inf


def _has_crept(strain: Array, fall_in_stress: float) -> bool:
    gained, noise = strain[-1] - strain[0], np.median(np.abs(np.diff(strain, 3))) / 3
    return bool(gained > max(0.5 * np.ptp(strain), 5 * noise, fall_in_stress / _SOFTEST_MACHINE))


def _is_left_to_flow(time: Array, strain: Array, first: int, spread: float) -> bool:
    """Say whether the specimen sets the pace, and not a machine that draws a flat flow curve."""
    time, strain = time - time[0], strain - strain[0]
    instants = np.linspace(time[first], time[-1], 11)
    reached = np.interp(instants, time, strain)
    usual = (reached[7] - reached[3]) / max(instants[7] - instants[3], 1e-300)
    # The loading, or failing that the primary creep.
    outset = time[first] or time[-1] / 50
    if np.interp(outset, time, strain) > _SUDDEN * usual * outset:
        return True
    if spread > _TIGHT or first > 1:
        return False
    # No loading was recorded, so only a load that is merely stated, or the shape, can tell.
    line = np.linspace(reached[0], reached[-1], len(reached))
    is_uneven = np.abs(reached - line).max() > _UNEVEN * np.ptp(reached)
    return bool(is_uneven or (first == 0 and spread < 1e-9))


def is_cyclic(stress: Array) -> bool:
    """Say whether the stress goes well into both tension and compression."""
    return bool(min(stress.max(), -stress.min()) > _SWING * np.abs(stress).max())


def half_cycles(stress: Array) -> list[tuple[int, slice]]:
    """Return the sense of each turn of the stress, +1 at a maximum, and the rows around it."""
    swing, turns, senses = _SWING * np.ptp(stress), [0], []
    sense, extreme = 0, 0
    for row, value in enumerate(stress.tolist()):
        change = value - stress[extreme]
        if sense * change > 0:
            extreme = row
        elif abs(change) > swing:
            if sense:
                turns.append(extreme)
                senses.append(sense)
            sense, extreme = (1 if change > 0 else -1), row
    middles = [(a + b + 1) // 2 for a, b in pairwise([*turns, len(stress)])]
    return [(s, slice(*rows)) for s, rows in zip(senses, pairwise(middles), strict=True)]
