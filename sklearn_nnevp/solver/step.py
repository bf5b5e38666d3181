"""One implicit step under uniaxial stress.

A step of length dt adds the plastic strain ``sign * increment``. That is ``dt * rate``, where

    sign * (stress - sum(X)) = K(r) * x(rate, r, temperature)

with everything taken at the end of the step. X and r are integrated exactly for a constant rate.
Plastic work warms the specimen above the imposed temperature, and that heat leaks away.
"""

import math

from .cache import borrowing
from .compiled import Array, along_strain, fade, flow_at, temperature_stencil
from .tables import Tables

# Columns of the tape, which has a row for the state after each step.
STRAIN, STRESS, DT, INCREMENT, SIGN, LOG_RATE, R = range(7)
IMPOSED, TEMPERATURE_RISE, MODULUS, RECALL_FACTOR, RECOVERY_FACTOR, LOG_RECALL = range(7, 13)
# Then x, the slopes of K x by r, log(rate) and temperature, and the backstresses.
RATIO, BY_R, BY_RATE, BY_TEMPERATURE, BACKSTRESS = range(13, 18)

# Seconds in which a laboratory specimen loses most of its heat to the grips or anvils. Tests
# at 1 /s and faster are then nearly adiabatic, and those at 0.01 /s nearly isothermal.
COOLING_TIME = 5.0

_MAX_ITERATIONS = 200
# Newton's method squares the error, so a move of log(rate) this short needs no further check.
_LAST_MOVE = 1e-6
# An increment this many e-folds below the one that would relax all stress is lost in rounding.
_ELASTIC_DEPTH = 40.0


@borrowing
def impose(row: Array, temperature: float, tables: Tables) -> None:
    """Fill in what follows from the imposed temperature alone."""
    first, knots, share, _ = temperature_stencil(
        temperature, tables.coldest, tables.temperature_spacing, len(tables.moduli)
    )
    modulus = recall = recovery = 0.0
    for t in range(knots):
        modulus += share[t] * tables.moduli[first + t]
        recall += share[t] * tables.thermal_factors[first + t, 0]
        recovery += share[t] * tables.thermal_factors[first + t, 1]
    row[IMPOSED], row[MODULUS] = temperature, modulus
    row[RECALL_FACTOR], row[RECOVERY_FACTOR] = math.exp(recall), math.exp(recovery)


@borrowing
def warming(dt: float, heating: float) -> tuple[float, float]:
    """Return the share of the old rise that a step keeps, and the kelvin per MPa of its work."""
    if heating == 0.0:
        return 0.0, 0.0
    left, mean, _ = fade(dt / COOLING_TIME)
    return left, heating * mean


@borrowing
def _log_near_one(x: float) -> float:
    """The logarithm, which is quicker by its series where that is exact to rounding."""
    y = x - 1.0
    return y * (1.0 - y * (0.5 - y * (1.0 / 3.0 - 0.25 * y))) if abs(y) < 1e-4 else math.log(x)


@borrowing
def solve_step(old: Array, new: Array, guess: float, tables: Tables) -> float:
    """Complete the row ``new``, which has what is imposed, by bracketed Newton in log(rate).

    Return the share of an error in plastic strain that survives the step, or NaN on failure.
    """
    strength, _, recalls, _, constants, _, spacing, _, _, heating, _ = tables
    dt, modulus, terms = new[DT], new[MODULUS], len(constants) - 1
    r_left, r_mean, _ = fade(dt * constants[terms, 0] * new[RECOVERY_FACTOR])
    ageing = dt * constants[terms, 1] * new[RECOVERY_FACTOR]
    x_left = fade(ageing)[0]
    rise_left, gain = warming(dt, heating)
    trial = old[STRESS] * (modulus / old[MODULUS]) + modulus * (new[STRAIN] - old[STRAIN])
    drive, stored = trial, 0.0
    for i in range(terms):
        drive -= x_left * old[BACKSTRESS + i]
        stored += abs(old[BACKSTRESS + i])
    sign = 1.0 if drive >= 0.0 else -1.0
    drive, working = abs(drive), 0.5 * sign * (old[STRESS] + trial)
    if not drive < math.inf:
        return math.nan

    increment, log_rate, survival, log_recall = 0.0, -math.inf, 1.0, old[LOG_RECALL]
    ratio = hardening = viscous = thermal = 0.0
    if dt > 0.0 and drive > 1e-200:
        # A backstress above its saturation, as after heating, gives way and adds to the drive.
        high = math.log((drive + stored) / (modulus * dt))
        floor = high - _ELASTIC_DEPTH
        low, log_rate = -math.inf, min(max(guess, floor), high)
        for iteration in range(_MAX_ITERATIONS + 1):
            if iteration == _MAX_ITERATIONS:
                return math.nan
            increment = dt * math.exp(log_rate)
            r = r_left * old[R] + r_mean * increment
            work = increment * (working - 0.5 * modulus * increment)
            rise = max(rise_left * old[TEMPERATURE_RISE] + gain * work, -0.5 * new[IMPOSED])
            k, hardening = along_strain(strength, r, spacing)
            log_ratio, by_rate, by_r, by_temperature = flow_at(
                tables, log_rate, r, new[IMPOSED] + rise
            )
            ratio = math.exp(log_ratio)
            stress = max(k, 1e-200) * ratio

            resistance = stress + modulus * increment
            hardening = ratio * hardening + stress * by_r
            viscous, thermal = stress * by_rate, stress * by_temperature
            stiffness = (
                modulus + hardening * r_mean + thermal * gain * (working - modulus * increment)
            )
            log_recall, recall_slope = along_strain(recalls, r, spacing)
            factor = new[RECALL_FACTOR] * (math.exp(log_recall) if len(recalls) else 1.0)
            for i in range(terms):
                c, recall, x = constants[i, 0], constants[i, 1] * factor, sign * old[BACKSTRESS + i]
                left, mean, mean_slope = fade(ageing + recall * increment)
                resistance += c * increment * mean + x * (left - x_left)
                fading = recall * (1.0 + increment * recall_slope * r_mean)
                stiffness += c * mean + fading * (c * increment * mean_slope - x * left)
            derivative = viscous + increment * stiffness
            # In logarithms the equation is nearly straight, on both sides of the yield knee.
            residual = _log_near_one(max(resistance, 1e-300) / drive)
            move = residual * resistance / derivative
            close = abs(move) < _LAST_MOVE and derivative > 0.0
            if close or abs(residual) < 1e-13 or high - low < 1e-13:
                survival = viscous / derivative if 0.0 < viscous < derivative else 1.0
                if close:
                    log_rate -= move
                    log_recall -= recall_slope * r_mean * increment * move
                    increment *= 1.0 - move * (1.0 - 0.5 * move)
                break
            if residual > 0.0:
                if log_rate <= floor:
                    increment = 0.0
                    break
                high = log_rate
            elif residual < 0.0:
                low = log_rate
            else:
                return math.nan
            newton = max(log_rate - move, floor)
            if newton > high and iteration == 0:
                log_rate = high
            elif low < newton < high and iteration < 40:
                log_rate = newton
            else:
                log_rate = floor if low < floor else 0.5 * (low + high)

    new[STRESS] = trial - modulus * sign * increment
    new[INCREMENT], new[SIGN], new[LOG_RATE], new[LOG_RECALL] = (
        increment,
        sign,
        log_rate,
        log_recall,
    )
    new[RATIO], new[BY_R], new[BY_RATE], new[BY_TEMPERATURE] = ratio, hardening, viscous, thermal
    new[R] = r_left * old[R] + r_mean * increment
    new[TEMPERATURE_RISE] = rise_left * old[TEMPERATURE_RISE] + gain * increment * (
        working - 0.5 * modulus * increment
    )
    factor = new[RECALL_FACTOR] * (math.exp(log_recall) if len(recalls) else 1.0)
    for i in range(terms):
        left, mean, _ = fade(ageing + constants[i, 1] * factor * increment)
        new[BACKSTRESS + i] = left * old[BACKSTRESS + i] + sign * constants[i, 0] * increment * mean
    return survival
