"""Which points of a curve enter the loss, and with what weight."""

import numpy as np
import scipy  # loads its parts on first use, which a prediction never makes

from ..tuning import ELASTIC_WEIGHT, HISTORY_POINTS, LEAST_WEIGHT, MONOTONIC_POINTS
from .columns import Array, Rows


def merge_repeats(strain: Array, stress: Array, weight: Array) -> tuple[Array, Array, Array]:
    """Sort by strain, and turn identical rows into one with their summed weight."""
    order = np.lexsort((stress, strain))
    strain, stress = strain[order], stress[order]
    first = np.flatnonzero(np.r_[True, (np.diff(strain) != 0) | (np.diff(stress) != 0)])
    return strain[first], stress[first], np.add.reduceat(weight[order], first)


def bin_means(first: Rows, weight: Array, *values: Array) -> list[Array]:
    """Return the weighted means of the bins that start at ``first``, and last their mean weight."""
    total = np.add.reduceat(weight, first)
    means = [np.add.reduceat(weight * each, first) / total for each in values]
    return [*means, total / np.diff(first, append=len(weight))]


def resample_monotonic(strain: Array, stress: Array, weight: Array) -> tuple[Array, ...]:
    """Average a dense sorted curve in bins; return strain, stress, weight and sparseness.

    A sparse curve keeps its points: interpolated ones would count as data that nobody measured.
    """
    if len(strain) > MONOTONIC_POINTS:
        progress = _progress(
            np.sqrt(strain), np.sqrt(strain), scipy.optimize.isotonic_regression(stress).x
        )
        bins = np.minimum(progress * MONOTONIC_POINTS, MONOTONIC_POINTS - 1).astype(int)
        first = np.flatnonzero(np.diff(bins, prepend=-1))
        strain, stress, weight = bin_means(first, weight, strain, stress)
    return strain, stress, weight, _sparseness(_progress(strain, np.sqrt(strain)))


def sample_history(time: Array, accumulated: Array) -> tuple[Rows, Array]:
    """Return the rows of a history to compare, spread along it, and their sparseness."""
    rows = np.arange(len(time))
    progress = _progress(time, accumulated, rows.astype(float))
    if len(rows) > HISTORY_POINTS:
        # Golden-ratio steps cannot lock on to one phase of a cycle, as even ones can.
        marks = np.arange(HISTORY_POINTS) * (np.sqrt(5) - 1) / 2 % 1
        chosen = np.unique(np.searchsorted(progress, marks))
        rows, progress = rows[chosen], progress[chosen]
    return rows, _sparseness(progress)


def turns(strain: Array, least: float, count: int) -> list[int]:
    """Return the first ``count`` rows after which the strain goes back by over ``least``."""
    found: list[int] = []
    start, sense = 0, np.sign(strain[np.argmax(np.abs(strain - strain[0]) > least)] - strain[0])
    while sense and len(found) < count:
        ahead = sense * strain[start:]
        back = np.maximum.accumulate(ahead) - ahead > least
        if not back.any():
            break
        start, sense = start + int(ahead[: back.argmax()].argmax()), -sense
        found.append(start)
    return found


def off_elastic_line(elastic: Array, stress: Array) -> Array:
    """Weigh down rows on which ``stress`` follows ``elastic``, the modulus times the strain.

    There the gauge's noise, and any turning point that fell between two rows, count E-fold.
    """
    if len(stress) < 3:
        return np.ones(len(stress))
    rise, run = np.gradient(stress), np.gradient(elastic)
    # Near one on the elastic line, and near zero both in flow and in a hold.
    alike = 2 * np.maximum(rise * run, 0.0) / (rise**2 + run**2 + 1e-300)
    return 1 / (1 + (1 / ELASTIC_WEIGHT - 1) * alike**4)


def _progress(*rising: Array) -> Array:
    """Average several rising measures of the way along a curve, each scaled to [0, 1]."""
    parts = [(values - values[0]) / np.ptp(values) for values in rising if np.ptp(values) > 0]
    return np.mean(parts, axis=0) if parts else np.zeros(len(rising[0]))


def _sparseness(progress: Array) -> Array:
    """Weigh a point by the stretch that it stands for, up to an even share."""
    if progress[-1] == progress[0]:
        return np.ones(len(progress))
    return np.clip(np.gradient(progress) * len(progress), LEAST_WEIGHT, 1.0)
