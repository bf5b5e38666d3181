"""Where the knots of the tables lie, and the interpolation that all kernels share."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .cache import borrowing

Array = NDArray[np.float64]

# Strength knots are even in log(1 + r / STRAIN_UNIT), and flow knots in log(rate).
STRAIN_UNIT = 1e-6
ALL_LOG_RATES = (-36.0, 18.0)
# A surface's knots are even in log(1 + r / SURFACE_UNIT). They are part of its definition.
SURFACE_UNIT, SURFACE_SPACING = 0.01, 0.35


@borrowing
def stencil(position: float, size: int) -> tuple[int, tuple[float, ...], tuple[float, ...]]:
    """Return the first of four knots, and their weights for the value and for its slope.

    Cubic inside the table and straight outside it; ``position`` counts knots from zero.
    """
    if position < 0.0:
        return 0, (1.0 - position, position, 0.0, 0.0), (-1.0, 1.0, 0.0, 0.0)
    if not position <= size - 1:
        beyond = position - (size - 1)
        return size - 4, (0.0, 0.0, -beyond, 1.0 + beyond), (0.0, 0.0, -1.0, 1.0)
    first = min(max(int(position) - 1, 0), size - 4)
    a = position - first
    b, c, d = a - 1.0, a - 2.0, a - 3.0
    ab, cd, sixth = a * b, c * d, 1.0 / 6.0
    return (
        first,
        (-b * cd * sixth, a * cd * 0.5, -ab * d * 0.5, ab * c * sixth),
        (
            -(cd + b * (c + d)) * sixth,
            (cd + a * (c + d)) * 0.5,
            -(ab + d * (a + b)) * 0.5,
            (ab + c * (a + b)) * sixth,
        ),
    )


@borrowing
def weighted(table: Array, first: int, weights: tuple[float, ...]) -> float:
    return (
        weights[0] * table[first]
        + weights[1] * table[first + 1]
        + weights[2] * table[first + 2]
        + weights[3] * table[first + 3]
    )


@borrowing
def strain_position(r: float, spacing: float) -> float:
    return math.log(1.0 + r / STRAIN_UNIT) / spacing


@borrowing
def rate_position(log_rate: float, ends: tuple[float, float], size: int) -> tuple[float, float]:
    """Return the position in the flow table, and its derivative with respect to log(rate)."""
    density = (size - 1) / (ends[1] - ends[0])
    return (log_rate - ends[0]) * density, density


@borrowing
def surface_stencil(r: float, size: int) -> tuple[int, int, tuple[float, ...], tuple[float, ...]]:
    """Return the first knot that acts at r, how many do, and their weights and slopes by r.

    The weights are cubic B-splines. A knot past the last stands for the last.
    """
    if size == 1:
        return 0, 1, (1.0, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 0.0)
    position = math.log(1.0 + r / SURFACE_UNIT) / SURFACE_SPACING
    first, density = int(position), 1.0 / (SURFACE_SPACING * (SURFACE_UNIT + r))
    a = position - first
    b = 1.0 - a
    return (
        first,
        4,
        (b * b * b / 6, 2 / 3 - a * a * (1 - a / 2), 2 / 3 - b * b * (1 - b / 2), a * a * a / 6),
        (
            -0.5 * b * b * density,
            a * (1.5 * a - 2.0) * density,
            b * (2.0 - 1.5 * b) * density,
            0.5 * a * a * density,
        ),
    )


@borrowing
def temperature_stencil(
    temperature: float, coldest: float, spacing: float, size: int
) -> tuple[int, int, tuple[float, ...], tuple[float, ...]]:
    """Likewise for knots that are even in log(temperature); one knot serves a steady test."""
    if size == 1:
        return 0, 1, (1.0, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 0.0)
    first, value, slope = stencil(math.log(temperature / coldest) / spacing, size)
    per_kelvin = 1.0 / (spacing * temperature)
    slopes = slope[0] * per_kelvin, slope[1] * per_kelvin, slope[2] * per_kelvin
    return first, 4, value, (*slopes, slope[3] * per_kelvin)


@borrowing
def along_strain(table: Array, r: float, spacing: float) -> tuple[float, float]:
    """Return a table's value at r and its slope; an empty table is zero."""
    if len(table) == 0:
        return 0.0, 0.0
    first, value, slope = stencil(strain_position(r, spacing), len(table))
    steepness = weighted(table, first, slope) / (spacing * (STRAIN_UNIT + r))
    return weighted(table, first, value), steepness


@borrowing
def flow_at(
    tables: Any, log_rate: float, r: float, temperature: float
) -> tuple[float, float, float, float]:
    """Return ``log x`` from the flow table, and its slopes by log(rate), r and temperature."""
    flow = tables.flow
    temperatures, strains, rates = flow.shape
    position, density = rate_position(log_rate, tables.log_rates, rates)
    first, value, slope = stencil(position, rates)
    earliest, acting, blend, blend_slope = surface_stencil(r, strains)
    knot, knots, share, share_slope = temperature_stencil(
        temperature, tables.coldest, tables.temperature_spacing, temperatures
    )
    level = by_rate = by_r = by_temperature = 0.0
    for t in range(knots):
        for s in range(acting):
            row, here, rising = min(earliest + s, strains - 1), 0.0, 0.0
            for j in range(4):
                here += value[j] * flow[knot + t, row, first + j]
                rising += slope[j] * flow[knot + t, row, first + j]
            level += share[t] * blend[s] * here
            by_rate += share[t] * blend[s] * rising
            by_r += share[t] * blend_slope[s] * here
            by_temperature += share_slope[t] * blend[s] * here
    return level, by_rate * density, by_r, by_temperature


@borrowing
def fade(a: float) -> tuple[float, float, float]:
    """Return ``exp(-a)``, its mean over [0, a], and the derivative of that mean."""
    if a < 1e-3:
        mean = 1.0 - a * (0.5 - a * (1.0 / 6.0 - a / 24.0))
        return 1.0 - a * mean, mean, a * (1.0 / 3.0 - a / 8.0) - 0.5
    left = math.exp(-a)
    mean = (1.0 - left) / a
    return left, mean, (left - mean) / a
