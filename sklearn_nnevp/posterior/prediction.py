"""Rows to predict, turned into simulations and back."""

import warnings
from collections.abc import Iterator
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
import torch
from torch import Tensor

from .._progress import advance, progress
from ..exceptions import DataWarning, PriorWarning
from ..experiments import experiment_of
from ..experiments.batch import Batch
from ..material import Material
from ..solver.tables import Grid, Tabulation
from ..table.checks import check_query, check_stated_rates, warn
from ..table.columns import ARRAY_COLUMNS, Array, Table, as_text, plain_name
from ..table.conditions import STRAIN_RATE, descriptors_in, is_one_temperature
from ..table.curves import split_curves
from ..tuning import KNOT_SPACING
from .bands import Bands
from .descriptors import check_spelling
from .gaussian import Posterior

# Bounds the memory of tables and tapes when there are very many conditions. A surface has a
# table for each temperature, many times the size of the others.
_CURVES_AT_ONCE, _TEMPERATURES_AT_ONCE = 512, 16


class _UntestedColumnWarning(DataWarning, PriorWarning):
    """A column that the fit could not use has another value: an unused input, and untested."""


class Query:
    """One simulation for each history, and for each distinct condition of the monotonic rows."""

    def __init__(self, table: Table) -> None:
        self.size = len(table.strain)
        self.curves = split_curves(table, by_label=False)
        for curve in self.curves:
            check_query(curve)
        check_stated_rates(self.curves)
        self.curves.sort(
            key=lambda c: (
                *descriptors_in(c.conditions).values(),
                c.conditions.get("temperature", 0),
            )
        )
        self.tests = [experiment_of(curve) for curve in self.curves]

    def stress(self, material: Material, posterior: Posterior | None = None) -> Array:
        """Only a model with descriptors needs its ``posterior``, which has their effects."""
        with progress("predicting", "curve", len(self.tests)):
            return self._answer(material, posterior, with_band=False)[0]

    def band(self, material: Material, posterior: Posterior) -> tuple[Array, ...]:
        """Return the stress and its standard deviation, from one march."""
        with progress("predicting", "curve", len(self.tests)):
            return tuple(self._answer(material, posterior, with_band=True))

    def _batches(self, numbers: list[int]) -> Iterator[list[int]]:
        """Split curves that are sorted by temperature into runs whose bands need few tables."""
        logs = np.log([self.curves[n].conditions.get("temperature", 1.0) for n in numbers])
        knots = np.floor(logs / Grid(0.0, KNOT_SPACING).temperature_spacing)
        seen, end = np.cumsum(np.diff(knots, prepend=knots[0]) > 0), 0
        while (start := end) < len(seen):
            full = int(seen.searchsorted(seen[start] + _TEMPERATURES_AT_ONCE))
            yield numbers[start : (end := min(start + _CURVES_AT_ONCE, full))]

    @torch.inference_mode(False)
    @torch.no_grad()
    def _answer(
        self, typical: Material, posterior: Posterior | None, with_band: bool
    ) -> list[Array]:
        columns = [np.empty(self.size) for _ in range(1 + with_band)]
        alike = groupby(range(len(self.tests)), lambda n: descriptors_in(self.tests[n].conditions))
        for values, numbers in alike:
            material, own = (typical, None) if posterior is None else posterior.at(typical, values)
            bands = Bands(material, own) if with_band and own is not None else None
            for some in self._batches(list(numbers)):
                batch = Batch([self.tests[n] for n in some], material.heating)
                responses = batch.solve(partial(_tables_in_parts, material))[1]
                for n, response in zip(some, responses, strict=True):
                    response.warn_if_short()
                    curve = self.curves[n]
                    columns[0][curve.rows] = self.tests[n].as_given(curve, response.stress)
                if bands is not None:
                    for n, deviation in zip(some, bands.deviations(batch, responses), strict=True):
                        columns[1][self.curves[n].rows] = deviation
                advance(len(some))
        return columns


def _tables_in_parts(
    material: Material, grid: Grid, sizes: Tensor | None, temperatures: Tensor | None
) -> Tabulation:
    """A surface's tables are small, but working them out takes twenty times their memory."""
    if temperatures is None or len(temperatures) <= _TEMPERATURES_AT_ONCE:
        return material.tables(grid, sizes, temperatures)
    parts: list[Any] = [
        material.tables(grid, sizes, few) for few in temperatures.split(_TEMPERATURES_AT_ONCE)
    ]
    return parts[0]._replace(
        flow=torch.cat([part.flow for part in parts]),
        thermal_factors=torch.cat([part.thermal_factors for part in parts]),
        moduli=np.concatenate([part.moduli for part in parts]),
        heat_capacities=None
        if parts[0].heat_capacities is None
        else np.hstack([part.heat_capacities for part in parts]),
    )


def check_columns(model: Any, table: Table) -> None:
    """Compare the columns to predict with those that the model was fitted on."""
    unnamed = table.names is None and not hasattr(model, "feature_names_in_")
    if unnamed and table.n_columns != model.n_features_in_:
        raise ValueError(
            f"X has {table.n_columns} features, but {type(model).__name__} is expecting "
            f"{model.n_features_in_} features as input."
        )
    for name, condition in table.known.items():
        needed = model.domain_.get(name) is not None and condition.kind != "categorical"
        if needed and name not in table.conditions:
            raise ValueError(f"X lacks the column {name!r}, which the model was fitted with.")
        if model.domain_.get(name) is None and name in table.conditions:
            raise ValueError(
                f"The model was fitted without {name!r}, so it cannot use that column. "
                "Drop it, or fit again with it."
            )
        if condition.kind == "categorical" and name in table.conditions:
            check_spelling(name, table.conditions[name], model.domain_[name])
    fitted = [plain_name(name) for name in getattr(model, "feature_names_in_", ())]
    reordered = set(fitted) <= set(ARRAY_COLUMNS) and tuple(fitted) != ARRAY_COLUMNS[: len(fitted)]
    if table.names is None and table.n_columns == len(fitted) and reordered:
        warn(
            f"X has no column names, so it is read as {ARRAY_COLUMNS[: len(fitted)]}, but the "
            f"model was fitted with {tuple(fitted)}. Pass a DataFrame."
        )
    low, high = model.domain_["strain_rate"]
    defaulted = not table.has_rate and (table.time is None or np.isnan(table.time).any())
    if (
        defaulted
        and not STRAIN_RATE.is_single((low, high))
        and not low <= model.strain_rate <= high
    ):
        warn(
            f"X has no 'strain_rate', so the stress is for {model.strain_rate:g} /s, outside "
            f"the tested {low:.3g} to {high:.3g} /s. Add that column."
        )
    _check_unused(model, table.unused)


def usable_temperature(model: Any, temperature: Any) -> Any:
    """A model of one temperature takes that one for granted, and warns of any other."""
    if temperature is None or "temperature" not in model._unused_columns:
        return temperature
    _check_unused(model, {"temperature": as_text(temperature)})
    return None


def _check_unused(model: Any, columns: dict[str, str]) -> None:
    for name, value in columns.items():
        fitted = model._unused_columns.get(name)
        if fitted is not None and not _is_same_note(name, fitted, value):
            warnings.warn(
                f"Column {name!r} is {value}, but was {fitted} in fit, and "
                "the model cannot use it. Drop it if it has no effect on the stress.",
                _UntestedColumnWarning,
                stacklevel=4,
            )


def _is_same_note(name: str, fitted: str, asked: str) -> bool:
    try:
        wobbles = name == "temperature" and is_one_temperature(np.array([fitted, asked], float))
    except ValueError:  # such as "RT"
        wobbles = False
    return wobbles or fitted == asked
