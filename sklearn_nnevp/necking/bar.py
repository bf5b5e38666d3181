"""The shape of a tensile specimen."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..solver.compiled import Array
from ..table.specimens import SIZE_COLUMNS, USUAL_PARALLEL_LENGTH

# The share by which the diameter or width grows from the middle to the shoulders. It puts the neck
# in the middle, and testing standards allow up to twice as much.
USUAL_TAPER = 0.005
# A shoulder is an arc whose radius is the diameter or width, and is modelled for this share of it.
SHOULDER_LENGTH = 0.7
# A pull ends at this strain in the middle of the neck, which no metal passes and the elements would
# not follow. The tables must cover more, for the neck's core.
LARGEST_STRAIN, REACH = 2.0, 4.0
# Parallel lengths in widths, and widths in thicknesses, beyond which a size is surely a mistake.
_SLENDERNESS, _FLATTEST = (0.5, 200.0), 200.0


class Bar(NamedTuple):
    """A specimen's sizes in mm. A round one has no ``thickness``, and its diameter as ``width``.

    The width is the mean over the gauge, so the taper leaves the stress before necking as it is.
    """

    width: float
    thickness: float | None
    gauge_length: float
    parallel_length: float
    taper: float = USUAL_TAPER

    @classmethod
    def of(cls, columns: Mapping[str, float | None], name: str) -> Bar | None:
        """Return the bar that a test's ``SIZE_COLUMNS`` describe, or None if it has no section."""
        diameter, width, thickness, gauge, parallel = sizes = [*map(columns.get, SIZE_COLUMNS)]
        if diameter is None and width is None and thickness is None:
            return None
        if gauge is None or (width is None) != (thickness is None) or None not in (diameter, width):
            raise ValueError(
                f"The sizes of {name} are incomplete or at odds. Give its gauge length, and either "
                "its diameter or its width and thickness, in mm."
            )
        if not all(0 < size < math.inf for size in sizes if size is not None):
            raise ValueError(f"The sizes of {name} must be finite and positive, in mm.")
        parallel = parallel or USUAL_PARALLEL_LENGTH * gauge
        if parallel < gauge:
            raise ValueError(
                f"The gauge length of {name}, {gauge:g} mm, exceeds its parallel length of "
                f"{parallel:g} mm. For crosshead travel, give the parallel length as both."
            )
        across = sorted(size for size in (diameter, width, thickness) if size is not None)
        widest, thinnest = across[-1], across[0]
        if (
            not _SLENDERNESS[0] <= parallel / widest <= _SLENDERNESS[1]
            or widest > _FLATTEST * thinnest
        ):
            raise ValueError(
                f"The section of {name} is {' by '.join(f'{size:g}' for size in across)} on a "
                f"parallel length of {parallel:g}, as no tensile specimen's is. Give all in mm."
            )
        return cls(
            float(widest), None if diameter else float(thinnest), float(gauge), float(parallel)
        )

    @classmethod
    def mean(cls, bars: Sequence[Bar]) -> Bar:
        means = (
            None if None in sizes else float(np.mean(sizes)) for sizes in zip(*bars, strict=True)
        )
        return cls._make(means)

    def columns(self) -> dict[str, float]:
        section = (self.width, None, None) if self.thickness is None else (None, *self[:2])
        sizes = zip(SIZE_COLUMNS, (*section, self.gauge_length, self.parallel_length), strict=True)
        return {name: size for name, size in sizes if size is not None}

    @property
    def area(self) -> float:
        return self.width * (np.pi / 4 * self.width if self.thickness is None else self.thickness)

    def half_width(self, z: Array) -> Array:
        """Return the outline at distances ``z`` from the middle."""
        end = self.parallel_length / 2
        tapered = 1 + self.taper * (np.minimum(z, end) - self.gauge_length / 4) / end
        shoulder = self.width - np.sqrt(self.width**2 - np.maximum(z - end, 0.0) ** 2)
        return self.width / 2 * tapered + shoulder
