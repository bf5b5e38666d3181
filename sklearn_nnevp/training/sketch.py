"""A rough reading of the curves, to scale the laws' starting values."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..experiments.base import Specimen
from ..solver.compiled import Array
from .observations import Observations

# Hall-Petch slopes of metals, in MPa um^0.5, lie within a factor of three of this times E.
_SLOPE_PER_MODULUS = 1.5e-3
# Yield is read at this plastic strain, or at this share of a short curve's; R(0) is a little lower.
_YIELD_STRAIN, _EARLY, _BELOW_YIELD = 1e-3, 0.2, 0.85
# So that no part starts with nothing: the least yield stress as a share of the typical one, the
# least R(0) and hardening as shares of that, and the most that grain boundaries give at the end.
_LEAST_YIELD, _LEAST_INITIAL, _LEAST_GAIN, _MOST_HALL_PETCH = 0.05, 0.2, 0.1, 0.7
# A plateau is over once a curve has done this share of its hardening.
_ON_PLATEAU = 0.1
_LEAST_STRAIN = 1e-4
# About Q / (R T), which gives 1 / T the same weight as log(rate) under one ridge.
_ACTIVATION = 30.0
# The quantile of a curve's stress that stands for it, clear of its start.
_TYPICAL = 0.6


@dataclass
class Sketch:
    """A rough reading of the curves, in MPa, at a typical strain and grain size."""

    initial: float
    gain: float
    strain: float
    size: float
    hall_petch: float
    amplitude: float
    gap: float
    plateau: float

    @classmethod
    def of(cls, observations: Observations) -> "Sketch":
        firsts, lasts, strains, plateaus = [], [], [], []
        for specimen in observations.specimens:
            stress = np.abs(specimen.stress)
            plastic = np.abs(
                specimen.experiment.strain[specimen.rows]
                - specimen.stress / (observations.modulus * specimen.stiffness)
            )
            firsts.append(stress[np.argmax(plastic >= min(_YIELD_STRAIN, _EARLY * plastic.max()))])
            uniform = specimen.experiment.uniform_points(specimen)
            stress, plastic = stress[uniform], plastic[uniform]
            lasts.append(stress[-1] if specimen.experiment.has_toe else stress.max())
            plateaus.append(_plateau(plastic, stress) if specimen.experiment.has_toe else 0.0)
            strains.append(plastic.max())
        first, last = float(np.median(firsts)), float(np.median(lasts))
        first = max(first, _LEAST_YIELD * np.median(observations.scales))
        size, hall_petch = 1.0, 0.0
        if len(sizes := observations.values_of("grain_size")):
            size = float(np.exp(np.log(sizes).mean()))
            hall_petch = min(
                _SLOPE_PER_MODULUS * observations.modulus / np.sqrt(size), _MOST_HALL_PETCH * last
            )
        initial = max(_BELOW_YIELD * first - hall_petch, _LEAST_INITIAL * first)
        gain = max(last - _BELOW_YIELD * first, _LEAST_GAIN * first)
        return cls(
            initial,
            gain,
            max(float(np.median(strains)), _LEAST_STRAIN),
            size,
            hall_petch,
            max(*strains, _LEAST_STRAIN),
            float(np.ptp(firsts)),
            float(np.median(plateaus)),
        )


def _plateau(plastic: Array, stress: Array) -> float:
    """Return how long a curve lingers after yield, against one that hardens evenly."""
    strain, rise = plastic - plastic[0], np.maximum.accumulate(stress) - stress[0]
    hardened = rise / max(rise[-1], _LEAST_GAIN * stress[0], 1e-9)
    on_it = np.maximum(1 - hardened / _ON_PLATEAU, 0.0) ** 0.25
    return float(hardened[-1] * np.max(on_it * (strain - strain[-1] * hardened)))


class Levels(NamedTuple):
    """A typical point of each specimen. ``temperature`` is one where there is none."""

    strain: Array
    stress: Array
    rate: Array
    temperature: Array

    @classmethod
    def of(cls, observations: Observations) -> "Levels":
        return cls(*np.array([_typical_point(specimen) for specimen in observations.specimens]).T)

    def among(self, chosen: np.ndarray) -> "Levels":
        return Levels._make(values[chosen] for values in self)

    def slopes(self) -> tuple[float, float]:
        """Return how log(stress) changes with log(rate) and with 1 / T; zero if that is unclear."""
        coldness = self.temperature.mean() / self.temperature
        causes = np.column_stack([np.log(self.rate), _ACTIVATION * coldness])
        causes -= causes.mean(0)
        # The ridge silences a condition that hardly varies.
        by_rate, by_coldness = np.linalg.solve(
            causes.T @ causes + np.eye(2), causes.T @ np.log(self.stress)
        )
        return float(by_rate), float(_ACTIVATION * by_coldness * self.temperature.mean())


def _typical_point(specimen: Specimen) -> tuple[float, float, float, float]:
    test, middle = specimen.experiment, len(specimen.stress) // 2
    temperature = 1.0 if test.temperature is None else float(np.median(test.temperature))
    stress = max(np.quantile(np.abs(specimen.stress), _TYPICAL), 1e-9)
    return specimen.accumulated_strain[middle], stress, np.sqrt(np.prod(test.rates())), temperature
