"""Creep under a constant uniaxial stress or load.

The steps are of plastic strain, not of time. The rate at the end of each solves the flow rule, and
the step lasts as long as it takes at a rate whose logarithm changes evenly. So neither the burst
of flow on loading nor the runaway at the end is stiff.
"""

import math

import numpy as np

from ..exceptions import IntegrationError
from .cache import borrowing, kernel
from .compiled import Array, along_strain, fade, flow_at
from .tables import Tables

# Past this plastic strain a test has run away.
RUNAWAY = 3.0
# Columns of the path. The backstresses follow.
_TIME, _PLASTIC, _LOG_RATE, _R, _X = range(5)
# A step may change log(rate) by this much, which leaves an error of about 1e-4 in the time.
_LOG_RATE_STEP = 0.02
# Flow this fast takes no time that could be measured, and flow this slow gets nowhere.
_INSTANT, _AT_REST = 30.0, -200.0
_MAX_STEPS = 1_000_000


@borrowing
def _duration(increment: float, log_rate: float, next_log_rate: float) -> float:
    """Return the time that an increment takes while log(rate) changes evenly along it."""
    slower = min(log_rate, next_log_rate)
    return increment * math.exp(-slower) * fade(abs(next_log_rate - log_rate))[1]


@borrowing
def _residual(old: Array, new: Array, stress: float, tables: Tables) -> float:
    """Complete ``new`` for its plastic strain and rate; return the flow rule's residual in MPa."""
    constants, terms = tables.constants, len(tables.constants) - 1
    increment = new[_PLASTIC] - old[_PLASTIC]
    dt = _duration(increment, old[_LOG_RATE], new[_LOG_RATE])
    recovery = dt * math.exp(tables.thermal_factors[0, 1])
    left, mean, _ = fade(recovery * constants[terms, 0])
    new[_TIME], new[_R] = old[_TIME] + dt, left * old[_R] + mean * increment
    log_recall = along_strain(tables.recall, 0.5 * (old[_R] + new[_R]), tables.spacing)[0]
    factor = math.exp(log_recall + tables.thermal_factors[0, 0])
    for i in range(terms):
        left, mean, _ = fade(recovery * constants[terms, 1] + constants[i, 1] * factor * increment)
        new[_X + i] = left * old[_X + i] + constants[i, 0] * increment * mean
        stress -= new[_X + i]
    log_ratio = flow_at(tables, new[_LOG_RATE], new[_R], 1.0)[0]
    return along_strain(tables.strength, new[_R], tables.spacing)[0] * math.exp(log_ratio) - stress


@borrowing
def _settle(old: Array, new: Array, stress: float, tables: Tables, low: float, high: float) -> None:
    """Find the rate of ``new`` between the bounds, or the bound that it lies beyond."""
    for _ in range(int(math.log2((high - low) / 1e-7))):
        new[_LOG_RATE] = 0.5 * (low + high)
        if _residual(old, new, stress, tables) > 0.0:
            high = new[_LOG_RATE]
        else:
            low = new[_LOG_RATE]


@borrowing
def _true_stress(nominal: float, thinning: float, plastic: float, modulus: float) -> float:
    """``thinning`` is 1 under a tensile load, -1 under a compressive one, and 0 at fixed stress."""
    stress = nominal * math.exp(thinning * plastic)
    return stress * math.exp(thinning * stress / modulus)


@kernel
def _march(nominal: float, thinning: float, duration: float, reach: float, tables: Tables) -> Array:
    path, modulus = np.zeros((4096, _X + len(tables.constants) - 1)), tables.moduli[0]
    stress = _true_stress(nominal, thinning, 0.0, modulus)
    _settle(path[0].copy(), path[0], stress, tables, _AT_REST, _INSTANT)
    row, increment = 0, 1e-12
    for _ in range(_MAX_STEPS):
        if row + 1 == len(path):
            path = np.concatenate((path, np.zeros_like(path)))
        old, new = path[row], path[row + 1]
        if old[_TIME] > duration or old[_PLASTIC] >= reach or old[_LOG_RATE] < _AT_REST + 1:
            return path[: row + 1]
        new[_PLASTIC] = old[_PLASTIC] + increment
        stress = _true_stress(nominal, thinning, new[_PLASTIC], modulus)
        # The shortest step goes wherever the law takes it, as at the edge of instant flow.
        forced = increment <= 1e-14 * (1e-3 + old[_PLASTIC])
        width = _INSTANT - _AT_REST if forced else 2 * _LOG_RATE_STEP
        low, high = max(old[_LOG_RATE] - width, _AT_REST), min(old[_LOG_RATE] + width, _INSTANT)
        _settle(old, new, stress, tables, low, high)
        change = abs(new[_LOG_RATE] - old[_LOG_RATE])
        if change > _LOG_RATE_STEP and not forced:
            increment *= 0.5
            continue
        row += 1
        increment *= min(0.8 * _LOG_RATE_STEP / max(change, 1e-9), 2.0) if not forced else 2.0
        increment = min(increment, 1e-3, 0.1 * new[_PLASTIC])
    return path[:0]


def creep_path(
    stress: float, constant_load: bool, tables: Tables, duration: float, reach: float = RUNAWAY
) -> Array:
    """Return time, plastic strain and log(rate), (3, steps), until a ``duration`` or a strain."""
    path = _march(abs(stress), math.copysign(constant_load, stress), duration, reach, tables)
    if not len(path):
        raise IntegrationError("The creep curve needs too many steps: check the laws' constants.")
    return path[:, :_R].T


def creep_strain(time: Array, stress: float, constant_load: bool, tables: Tables) -> Array:
    """Return the true total strain at ``time``, for steady ``tables``; infinite once it runs away.

    ``stress`` is applied at time zero. Under a constant load it is the engineering stress.
    """
    thinning, modulus = math.copysign(constant_load, stress), tables.moduli[0]
    times, strains, _ = creep_path(stress, constant_load, tables, float(time.max()))
    plastic = np.interp(time, times, strains) * (time > 0)
    true = abs(stress) * np.exp(thinning * plastic)
    strain = plastic + true * np.exp(thinning * true / modulus) / modulus
    ran_away = (strains[-1] >= RUNAWAY) & (time > times[-1])
    return math.copysign(1.0, stress) * np.where(ran_away, np.inf, strain)
