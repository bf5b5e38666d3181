"""Derivatives of a march, by the implicit function theorem at each converged step.

Linearised, a step is a short list of operations on a few registers: scale one, or add to it a
multiple of another register or of a table's entry. ``push_forward`` runs the lists forwards in
time, and ``pull_back`` runs them transposed.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .cache import borrowing, kernel
from .compiled import (
    Array,
    along_strain,
    fade,
    rate_position,
    stencil,
    strain_position,
    surface_stencil,
    temperature_stencil,
    weighted,
)
from .step import (
    BACKSTRESS,
    BY_R,
    BY_RATE,
    BY_TEMPERATURE,
    DT,
    IMPOSED,
    INCREMENT,
    LOG_RATE,
    MODULUS,
    RATIO,
    RECALL_FACTOR,
    RECOVERY_FACTOR,
    SIGN,
    STRESS,
    TEMPERATURE_RISE,
    R,
    warming,
)
from .tables import Tables

Indices = NDArray[np.int64]
# These are NumPy integers, or numba would compile _emit anew for each.
# Registers: the state, three that live for one step, and then the backstresses.
_STRESS, _R, _RISE, _INCREMENT, _LOG_RECALL, _LOG_RECOVERY, _X = np.arange(7)
# What an operation reads. The tables are in the order of ``Tables``.
_STRENGTH, _FLOW, _RECALL, _FACTORS, _CONSTANTS, _REGISTER, _ITSELF = np.arange(7)


@kernel
def _room(terms: int) -> Array:
    """Return room for one step's operations: rows of (target, what is read, index, weight)."""
    return np.empty((110 + 10 * terms, 4))


@borrowing
def _emit(program: Array, count: int, target: Any, kind: Any, index: Any, weight: float) -> int:
    if kind > _FLOW and weight == (1.0 if kind == _ITSELF else 0.0):
        return count
    program[count, 0], program[count, 1] = target, kind
    program[count, 2], program[count, 3] = index, weight
    return count + 1


@borrowing
def _linearise(old: Array, new: Array, tables: Tables, ops: Array) -> int:
    """Write the operations of one step, and return how many they are."""
    strength, flow, recalls, _, constants, moduli, spacing, coldest, apart, heating, ends = tables
    dt, increment, sign, modulus, terms = (
        new[DT],
        new[INCREMENT],
        new[SIGN],
        new[MODULUS],
        len(constants) - 1,
    )
    recovery, stiffening = new[RECOVERY_FACTOR], modulus / old[MODULUS]
    recovers = constants[terms, 0] + constants[terms, 1] > 1e-200
    n = 0

    # First what would change at a fixed increment.
    n = _emit(ops, n, _INCREMENT, _ITSELF, 0, 0.0)
    knot, knots, share, _ = temperature_stencil(new[IMPOSED], coldest, apart, len(moduli))
    for column, needed in enumerate((terms > 0, recovers)):
        if needed:
            n = _emit(ops, n, _LOG_RECALL + column, _ITSELF, 0, 0.0)
            for t in range(knots):
                entry = 2 * (knot + t) + column
                n = _emit(ops, n, _LOG_RECALL + column, _FACTORS, entry, share[t])
    rise_left, gain = warming(dt, heating)
    if heating > 0.0:
        n = _emit(ops, n, _RISE, _ITSELF, 0, rise_left)
        n = _emit(ops, n, _RISE, _REGISTER, _STRESS, gain * sign * increment * (1 + stiffening) / 2)
    n = _emit(ops, n, _STRESS, _ITSELF, 0, stiffening)
    r_left, r_mean, r_mean_slope = fade(dt * constants[terms, 0] * recovery)
    if recovers:
        by_recovery = dt * recovery * (increment * r_mean_slope - r_left * old[R])
        n = _emit(ops, n, _R, _ITSELF, 0, r_left)
        n = _emit(ops, n, _R, _CONSTANTS, 2 * terms, by_recovery)
        n = _emit(ops, n, _R, _REGISTER, _LOG_RECOVERY, by_recovery * constants[terms, 0])

    r_first, r_value, _ = stencil(strain_position(new[R], spacing), len(strength))
    log_recall, recall_slope = along_strain(recalls, new[R], spacing)
    if len(recalls):
        n = _emit(ops, n, _LOG_RECALL, _REGISTER, _R, recall_slope)
        for j in range(4):
            n = _emit(ops, n, _LOG_RECALL, _RECALL, r_first + j, r_value[j])
    factor, kinematic = new[RECALL_FACTOR] * (math.exp(log_recall) if len(recalls) else 1.0), 0.0
    last = len(ops) - 1  # the last rows hold each backstress's change with the increment
    for i in range(terms):
        c, recall, ageing = constants[i, 0], constants[i, 1] * factor, dt * recovery
        left, mean, mean_slope = fade(ageing * constants[terms, 1] + recall * increment)
        by_fading = sign * c * increment * mean_slope - left * old[BACKSTRESS + i]
        n = _emit(ops, n, _X + i, _ITSELF, 0, left)
        n = _emit(ops, n, _X + i, _CONSTANTS, 2 * i, sign * increment * mean)
        n = _emit(ops, n, _X + i, _CONSTANTS, 2 * i + 1, increment * factor * by_fading)
        n = _emit(ops, n, _X + i, _REGISTER, _LOG_RECALL, increment * recall * by_fading)
        if recovers:
            by_recovery = ageing * by_fading
            n = _emit(ops, n, _X + i, _CONSTANTS, 2 * terms + 1, by_recovery)
            n = _emit(ops, n, _X + i, _REGISTER, _LOG_RECOVERY, by_recovery * constants[terms, 1])
        ops[last - i, 3] = sign * c * mean + recall * by_fading * (
            1 + increment * recall_slope * r_mean
        )
        kinematic += sign * ops[last - i, 3]
    if increment == 0.0:
        return n

    # Then the increment that restores the flow rule.
    temperature = new[IMPOSED] + new[TEMPERATURE_RISE]
    ratio, hardening, thermal = new[RATIO], new[BY_R], new[BY_TEMPERATURE]
    warms = gain * 0.5 * (sign * (old[STRESS] + new[STRESS]) - modulus * increment)
    stiffness = modulus + hardening * r_mean + thermal * warms + kinematic
    compliance = increment / (new[BY_RATE] + increment * stiffness)
    n = _emit(ops, n, _INCREMENT, _REGISTER, _STRESS, compliance * sign)
    n = _emit(ops, n, _INCREMENT, _REGISTER, _R, -compliance * hardening)
    if heating > 0.0:
        n = _emit(ops, n, _INCREMENT, _REGISTER, _RISE, -compliance * thermal)
    for i in range(terms):
        n = _emit(ops, n, _INCREMENT, _REGISTER, _X + i, -compliance * sign)
    for j in range(4):
        n = _emit(ops, n, _INCREMENT, _STRENGTH, r_first + j, -compliance * ratio * r_value[j])
    _, strains, rates = flow.shape
    first, value, _ = stencil(rate_position(new[LOG_RATE], ends, rates)[0], rates)
    earliest, acting, blend, _ = surface_stencil(new[R], strains)
    knot, knots, share, _ = temperature_stencil(temperature, coldest, apart, len(moduli))
    stress = ratio * weighted(strength, r_first, r_value)
    for t in range(knots):
        for s in range(acting):
            row = ((knot + t) * strains + min(earliest + s, strains - 1)) * rates + first
            weight = -compliance * stress * share[t] * blend[s]
            for j in range(4):
                n = _emit(ops, n, _INCREMENT, _FLOW, row + j, weight * value[j])

    # Last, what that increment changes.
    n = _emit(ops, n, _STRESS, _REGISTER, _INCREMENT, -sign * modulus)
    n = _emit(ops, n, _R, _REGISTER, _INCREMENT, r_mean)
    n = _emit(ops, n, _RISE, _REGISTER, _INCREMENT, warms)
    for i in range(terms):
        n = _emit(ops, n, _X + i, _REGISTER, _INCREMENT, ops[last - i, 3])
    return n


@borrowing
def _add(into: Array, target: int, weight: float, table: Array, index: int) -> None:
    for d in range(into.shape[1]):
        into[target, d] += weight * table[index, d]


@borrowing
def _add_stencil(state: Array, table: Array, ops: Array, op: int) -> int:
    """Do the four operations on neighbouring entries in one pass; return the last's number."""
    first, a, b, c, e = int(ops[op, 2]), ops[op, 3], ops[op + 1, 3], ops[op + 2, 3], ops[op + 3, 3]
    increment, near, far = state[_INCREMENT], table[first : first + 2], table[first + 2 : first + 4]
    for d in range(len(increment)):
        increment[d] += a * near[0, d] + b * near[1, d] + c * far[0, d] + e * far[1, d]
    return op + 3


@kernel
def push_forward(
    tape: Array, positions: Array, tangents: tuple[Array, ...], tables: Tables
) -> Array:
    """Map each table's ``tangents`` (entries, directions) to the stress's (positions, directions).

    ``positions`` are fractional rows of the tape.
    """
    strength, flow, recalls, factors, constants = tangents
    terms, directions = len(tables.constants) - 1, strength.shape[1]
    ops, state = _room(terms), np.zeros((_X + terms, directions))
    result = np.zeros((len(positions), directions))
    order, done = np.argsort(positions), 0
    for row in range(1, len(tape)):
        op, count = 0, _linearise(tape[row - 1], tape[row], tables, ops)
        while op < count:
            target, kind, index = int(ops[op, 0]), int(ops[op, 1]), int(ops[op, 2])
            weight = ops[op, 3]
            if kind == _FLOW:
                op = _add_stencil(state, flow, ops, op)
            elif kind == _STRENGTH:
                op = _add_stencil(state, strength, ops, op)
            elif kind == _REGISTER:
                _add(state, target, weight, state, index)
            elif kind == _CONSTANTS:
                _add(state, target, weight, constants, index)
            elif kind == _RECALL:
                _add(state, target, weight, recalls, index)
            elif kind == _FACTORS:
                _add(state, target, weight, factors, index)
            else:
                for d in range(directions):
                    state[target, d] *= weight
            op += 1
        while done < len(order) and positions[order[done]] <= row:
            short = (row - positions[order[done]]) * tape[row, SIGN] * tape[row, MODULUS]
            for d in range(directions):
                result[order[done], d] = state[_STRESS, d] + short * state[_INCREMENT, d]
            done += 1
    return result


@borrowing
def _run_backwards(ops: Array, size: int, state: Array, gradient: Array, starts: Indices) -> None:
    for op in range(size - 1, -1, -1):
        target, kind, index = int(ops[op, 0]), int(ops[op, 1]), int(ops[op, 2])
        moved = ops[op, 3] * state[target]
        if kind == _ITSELF:
            state[target] = moved
        elif kind == _REGISTER:
            state[index] += moved
        else:
            gradient[starts[kind] + index] += moved


@kernel
def pull_back(
    tape: Array,
    positions: Array,
    cotangents: Array,
    gradients: Array,
    starts: Indices,
    tables: Tables,
) -> None:
    """Add to ``gradients`` (n, entries) those of ``cotangents @ stress(positions)``.

    ``starts`` says where in them the entries of each table begin.
    """
    terms, count = len(tables.constants) - 1, len(cotangents)
    seeds = np.zeros((len(tape) + 1, count))
    for i in range(len(positions)):
        row = int(positions[i])
        for n in range(count):
            seeds[row, n] += (row + 1 - positions[i]) * cotangents[n, i]
            seeds[row + 1, n] += (positions[i] - row) * cotangents[n, i]

    ops, state = _room(terms), np.zeros((count, _X + terms))
    for row in range(len(tape) - 1, 0, -1):
        size = _linearise(tape[row - 1], tape[row], tables, ops)
        for n in range(count):
            state[n, _STRESS] += seeds[row, n]
            _run_backwards(ops, size, state[n], gradients[n], starts)
