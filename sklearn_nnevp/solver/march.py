"""Marching through a uniaxial strain history, with steps chosen by their error."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..exceptions import IntegrationError
from .cache import borrowing, kernel
from .compiled import STRAIN_UNIT, Array, along_strain
from .step import (
    BACKSTRESS,
    DT,
    IMPOSED,
    INCREMENT,
    LOG_RATE,
    LOG_RECALL,
    MODULUS,
    RECALL_FACTOR,
    RECOVERY_FACTOR,
    SIGN,
    STRAIN,
    STRESS,
    R,
    impose,
    solve_step,
)
from .tables import Tables

MAX_STEPS_PER_SEGMENT = 2_000_000
# Of the temperature. A longer step could pass over a weak spot and see no flow at either end.
_LONGEST_WARMING = 0.03
# A ramp never reaches its end, so its steps do not depend on which points are asked for.
_FAR = np.array([2.0**40])


@borrowing
def _power_of_two_below(value: float) -> float:
    return math.ldexp(1.0, math.frexp(value)[1] - 1)


@borrowing
def _drift_error(old: Array, new: Array, tables: Tables, recovers: bool) -> float:
    """Estimate the error, in MPa, of holding the slowly changing factors fixed over a step."""
    recall = abs(new[LOG_RECALL] - old[LOG_RECALL])
    recall += abs(new[RECALL_FACTOR] / old[RECALL_FACTOR] - 1.0)
    recovery = abs(new[RECOVERY_FACTOR] / old[RECOVERY_FACTOR] - 1.0) if recovers else 0.0
    fading = new[INCREMENT] * new[RECALL_FACTOR] * math.exp(new[LOG_RECALL])
    moved = recalled = 0.0
    for i in range(BACKSTRESS, len(new)):
        moved += abs(new[i] - old[i])
        recalled += abs(new[i]) * min(fading * tables.constants[i - BACKSTRESS, 1], 1.0)
    error = 0.25 * (recall * recalled + recovery * moved)
    error += 0.25 * recovery * abs(new[STRESS] * (new[R] - old[R])) / (new[R] + STRAIN_UNIT)
    warmed = tables.heating * abs(new[STRESS]) * new[INCREMENT] / new[IMPOSED]
    return error + 0.3 * warmed * (abs(new[STRESS] - old[STRESS]) + warmed * abs(new[STRESS]))


@kernel
def march(
    duration: Array,
    strain: Array,
    temperature: Array,
    stop_strain: float,
    tables: Tables,
    tolerance: float,
) -> tuple[Array, NDArray[np.int64], int]:
    """Integrate straight segments that take ``duration[i]`` to reach ``strain[i]``.

    With a finite ``stop_strain``, marching ends once past it, and the steps are also short
    enough to interpolate between. Steps are powers of two, so that a small change of the law
    leaves them as they are, and derivatives at fixed steps are the true ones.

    Return the tape, its row at the end of each segment, and the segment that failed or -1.
    """
    tape = np.empty((len(strain) + 400, BACKSTRESS + len(tables.constants) - 1))
    tape[0] = 0.0
    ends = np.zeros(len(strain), dtype=np.int64)
    impose(tape[0], temperature[0], tables)
    tape[0, LOG_RECALL] = along_strain(tables.recall, 0.0, tables.spacing)[0]
    recovers = tables.constants[-1, 0] + tables.constants[-1, 1] > 1e-200
    drifts = len(tables.moduli) > 1 or len(tables.recall) > 0
    dense = stop_strain < math.inf
    step = _power_of_two_below(STRAIN_UNIT * duration[0] / strain[0]) if dense else math.inf
    row, peak, plastic_rate, stress_rate, trend = 0, 0.0, 0.0, math.nan, 0.0
    for segment in range(len(strain)):
        start, total, elapsed = tape[row, STRAIN], duration[segment], 0.0
        from_temperature = tape[row, IMPOSED]
        for attempt in range(MAX_STEPS_PER_SEGMENT + 1):
            if row + 1 == len(tape):
                tape = np.concatenate((tape, np.empty_like(tape)))
            old, new = tape[row], tape[row + 1]
            last = step >= total - elapsed
            dt = total - elapsed if last else step
            if attempt == MAX_STEPS_PER_SEGMENT or (not last and elapsed + dt == elapsed):
                return tape[: row + 1], ends, segment
            new[DT], new[STRAIN], imposed = dt, strain[segment], temperature[segment]
            if not last:
                done = (elapsed + dt) / total
                new[STRAIN] = start + (strain[segment] - start) * done
                imposed = from_temperature + (imposed - from_temperature) * done
            if imposed == old[IMPOSED]:
                for column in (IMPOSED, MODULUS, RECALL_FACTOR, RECOVERY_FACTOR):
                    new[column] = old[column]
            else:
                impose(new, imposed, tables)
            survival = solve_step(old, new, old[LOG_RATE] + min(max(trend * dt, -1.0), 1.0), tables)
            if math.isnan(survival):
                return tape[: row + 1], ends, segment

            # Flow that turns within a step is partly hidden, and r never forgets that error.
            if min(new[SIGN] * plastic_rate, new[SIGN] * (new[STRAIN] - old[STRAIN])) < 0.0:
                survival = 1.0
            # Backward Euler errs by half the change of the plastic rate over the step.
            error = (
                0.5 * new[MODULUS] * abs(new[SIGN] * new[INCREMENT] - dt * plastic_rate) * survival
            )
            change = new[STRESS] - old[STRESS]
            if dense and row > 0:
                error = max(error, 0.125 * abs(change - dt * stress_rate))
            allowed = tolerance * max(peak, abs(new[STRESS]), 1e-9 * new[MODULUS])
            if drifts and dt > 0.0:
                warmer = (new[IMPOSED] / old[IMPOSED] - 1.0) / _LONGEST_WARMING
                drift = _drift_error(old, new, tables, recovers)
                error = max(error, drift, allowed * warmer * warmer)
            if error > allowed:
                step = _power_of_two_below(dt * max(min(math.sqrt(allowed / error), 0.99), 0.1))
                continue

            row, elapsed, peak = row + 1, elapsed + dt, max(peak, abs(new[STRESS]))
            if dt > 0.0:
                plastic_rate, stress_rate = new[SIGN] * new[INCREMENT] / dt, change / dt
                trend = (
                    (new[LOG_RATE] - old[LOG_RATE]) / dt
                    if new[INCREMENT] * old[INCREMENT] > 0.0
                    else 0.0
                )
            if dt == step and error < 0.2 * allowed:
                step *= 2.0
            if last or new[STRAIN] >= stop_strain:
                break
        ends[segment] = row
    return tape[: row + 1], ends, -1


def integrate(
    duration: Array, strain: Array, temperature: Any, stop: float, tables: Tables, tolerance: float
) -> tuple[Array, NDArray[np.int64]]:
    """Return the tape and ends of ``march``, or raise :class:`IntegrationError`."""
    temperatures = np.empty(len(strain))
    temperatures[:] = 1.0 if temperature is None else temperature
    tape, ends, failed = march(duration, strain, temperatures, stop, tables, tolerance)
    if failed >= 0:
        where = f"on the way to row {failed}, " * (len(strain) > 1)
        raise IntegrationError(
            f"A time step did not converge {where}at strain {tape[-1, STRAIN]:.6g}. Check that "
            "time is in seconds, strain is a fraction, and the laws rise with strain and rate."
        )
    return tape, ends


def ramp(
    rate: float, temperature: Any, stop: float, tables: Tables, tolerance: float
) -> tuple[Array, NDArray[np.int64]]:
    """Likewise at one ``rate``, until past the strain ``stop``."""
    return integrate(_FAR / rate, _FAR, temperature, stop, tables, tolerance)
