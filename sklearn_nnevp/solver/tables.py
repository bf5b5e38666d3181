"""A material as the solver sees it: tables of numbers on a grid."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..exceptions import IntegrationError
from .cache import borrowing, kernel
from .compiled import ALL_LOG_RATES, STRAIN_UNIT, Array

_FINE = 1 / 24


def as_array(tensor: Any) -> Array:
    """Return a tensor's values as the kernels take them."""
    return np.ascontiguousarray(tensor.numpy(force=True), dtype=float)


class Grid(NamedTuple):
    """Where the laws are tabulated. Knots stay put as ``reach`` or ``needed_log_rates`` grow."""

    reach: float
    spacing: float = _FINE
    widest_rate_step: float = 1.0
    needed_log_rates: tuple[float, float] = ALL_LOG_RATES

    def strains(self) -> Array:
        size = math.ceil(math.log1p(self.reach / STRAIN_UNIT) / self.spacing) + 4
        return STRAIN_UNIT * np.expm1(self.spacing * np.arange(size))

    def log_rates(self) -> Array:
        step = min(6 * max(self.spacing, _FINE), self.widest_rate_step)
        lowest, highest = ALL_LOG_RATES
        size = round((highest - lowest) / step) + 1
        step = (highest - lowest) / (size - 1)
        low, high = (min(max((end - lowest) / step, 0), size) for end in self.needed_log_rates)
        first = min(max(math.floor(low) - 1, 0), size - 4)
        return lowest + step * np.arange(first, min(max(math.ceil(high) + 2, first + 4), size))

    @property
    def temperature_spacing(self) -> float:
        """Of the knots in log(temperature), for tests whose temperature changes."""
        return max(self.spacing, _FINE) / 4


class Tabulation(NamedTuple):
    """A material at several grain sizes and temperatures, as tensors or as arrays.

    The first five depend on the weights. Derivatives lay them end to end in this order.
    """

    strength: Any  # K, (sizes, strains)
    flow: Any  # log x, (temperatures, knots of strain, rates)
    recall: Any  # log of a factor on every recall, (strains,) or empty
    thermal_factors: Any  # logs of factors on the recalls and on recovery, (temperatures, 2)
    constants: Any  # (modulus, recall) of each backstress, then the two rates of recovery
    moduli: Array  # Young's, (temperatures,)
    heat_capacities: Array | None = None  # over that at room temperature, (temperatures,)

    def numpy(self) -> "Tabulation":
        return Tabulation._make([*map(as_array, self[:5]), *self[5:]])


class Tables(NamedTuple):
    """The part of a tabulation that one test needs, and where its knots lie."""

    strength: Array
    flow: Array
    recall: Array
    thermal_factors: Array
    constants: Array
    moduli: Array
    spacing: float
    coldest: float
    temperature_spacing: float
    heating: float  # kelvin for each MPa of plastic work
    log_rates: tuple[float, float] = ALL_LOG_RATES  # of the flow table's first and last knots


def checked_arrays(tabulation: Tabulation) -> Tabulation:
    arrays = tabulation.numpy()
    if not _are_sound(*arrays[:6]):
        raise IntegrationError(
            "The laws gave a strength that is not positive or a value that is not finite. "
            "Check their constants, and that the strains and conditions are physical."
        )
    return arrays


@kernel
def _are_sound(
    strength: Array, flow: Array, recall: Array, factors: Array, constants: Array, moduli: Array
) -> bool:
    total = strength.sum() + flow.sum() + recall.sum() + factors.sum() + constants.sum()
    return math.isfinite(total + moduli.sum()) and strength.min() > 0


@borrowing
def is_too_coarse(strength: Array) -> bool:
    """Judge cubic interpolation by fourth differences, past the strains too small to matter."""
    for row in strength:
        for i in range(26, len(row) - 2):
            fourth = row[i + 2] + row[i - 2] - 4 * (row[i + 1] + row[i - 1]) + 6 * row[i]
            if abs(fourth) > 2e-3 * row[i]:
                return True
    return False
