"""A fit's Jacobian, stored without the zeros that lots give it.

A lot's points feel the shared weights and that lot's own effects alone. So the work on them does
not grow with the number of other lots.
"""

from typing import Any, NamedTuple

import numpy as np

from ..solver.compiled import Array


class Panel(NamedTuple):
    """The ``values`` at some neighbouring ``rows``, in the ``columns`` that are not zero there."""

    rows: slice
    columns: Any
    values: Array

    @property
    def square(self) -> Any:
        """Where its columns meet in a symmetric matrix."""
        return self.columns if isinstance(self.columns, slice) else np.ix_(*[self.columns] * 2)


class Jacobian(NamedTuple):
    """The panels cover the points in their order."""

    panels: list[Panel]
    width: int

    def times(self, move: Array) -> Array:
        return np.concatenate([values @ move[columns] for _, columns, values in self.panels])

    def transposed_times(self, residual: Array) -> Array:
        total = np.zeros(self.width)
        for rows, columns, values in self.panels:
            total[columns] += residual[rows] @ values
        return total

    def rows_scaled(self, factors: Array) -> "Jacobian":
        panels = [p._replace(values=p.values * factors[p.rows, None]) for p in self.panels]
        return Jacobian(panels, self.width)

    def columns_scaled(self, factors: np.ndarray) -> "Jacobian":
        panels = [p._replace(values=p.values * factors[p.columns]) for p in self.panels]
        return Jacobian(panels, self.width)
