"""The rows to predict: a table of conditions, or plain curves from flags.

Unlike a test record, such a table has no stress and is never prepared, cut or thinned.
"""

import warnings
from argparse import Namespace
from collections.abc import Container
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._messages import option
from ..exceptions import DataWarning
from ..io.preparation.descriptors import named_by
from ..io.preparation.hints import DIMENSION_OF, Hints, quantity
from ..io.preparation.notes import Notes
from ..io.preparation.numerals import decimal_marks, is_missing, proven_marks
from ..io.preparation.source import Floats, choose_decimal, parse_cells
from ..io.preparation.units import converted, split_unit, unit_of
from ..io.preparation.vocabulary import meaning_of, words_of
from ..io.reading.files import open_sheets
from ..io.reading.header import is_unit_row
from ..io.reading.sheet import WHITESPACE, Sheet, split_cells
from ..table.conditions import (
    CONDITIONS,
    STRAIN_RATE,
    TEMPERATURE,
    WITH_LAWS,
    plain_name,
)
from ..table.specimens import SPECIMEN_COLUMNS

_ROLES = {
    "strain": "strain",
    "truestrain": "strain",
    **{name.replace("_", ""): name for name in (*CONDITIONS, *SPECIMEN_COLUMNS)},
    "time": "time",
    "curve": "curve",
}
_NAMED = (*CONDITIONS, "time", "curve")
_RESULTS = ("stress", "truestress", "stressstd", "narrowing")
_MOST_TITLE_LINES = 30
_MOST_POINTS = 1_000_000


def rows_to_predict(arguments: Namespace, model: Any) -> pd.DataFrame:
    """Return X, in which every row states the rate that it is predicted at."""
    given = _flags(arguments, model)
    if arguments.table is None:
        table = _plain_curves(given, arguments, model.domain_)
    else:
        if arguments.max_strain is not None or arguments.points is not None:
            raise ValueError("A table has its own strains: leave out --max-strain and --points.")
        table = _with_flags(read_for(model, arguments.table, arguments), given)
    table = table.assign(**_implied(model, table))
    is_monotonic = table["time"].isna() if "time" in table else np.ones(len(table), dtype=bool)
    if "strain_rate" not in table and is_monotonic.any():
        table["strain_rate"] = np.where(is_monotonic, model.reference_rate_, np.nan)
    return table


def candidate_tests(arguments: Namespace, model: Any) -> pd.DataFrame:
    """Return a row for each test that could be run."""
    from ..posterior.candidates import usual_grid  # it loads torch

    given = _flags(arguments, model)
    if arguments.table is None:
        table = usual_grid(model, given)
    else:
        table = _with_flags(read_for(model, arguments.table, arguments, needs_strain=False), given)
    if arguments.max_strain is None:
        return table
    if "strain" in table:
        raise ValueError("The table has its own strains: leave out --max-strain.")
    return table.assign(strain=arguments.max_strain)


def mixes_of_flags(arguments: Namespace, model: Any) -> list[dict[str, Any]]:
    """Return each mix of the conditions that the flags give."""
    given = _flags(arguments, model)
    return [mix | _implied(model, given) for mix in _mixes(given)]


def point_count(arguments: Namespace) -> int:
    count = 101 if arguments.points is None else arguments.points
    if not 2 <= count <= _MOST_POINTS:
        raise ValueError(option("points", ...) + f" must be from 2 to {_MOST_POINTS}, not {count}.")
    return count


def _flags(arguments: Namespace, model: Any) -> dict[str, list[Any]]:
    given = {
        name: [quantity(name, value) if isinstance(value, str) else value for value in values]
        for name in CONDITIONS
        if (values := getattr(arguments, name))
    }
    for name, values in given.items():
        if min(values) <= 0:
            raise ValueError(option(name, ...) + f" must be positive, not {min(values):g}.")
    if TEMPERATURE.name in given and not model.material_.is_thermal:
        limit = "The model was fitted at one temperature, and holds for that alone"
        if len(set(given.pop(TEMPERATURE.name))) > 1:
            raise ValueError(
                f"{limit}: leave out " + option("temperature", ...) + ", or fit curves at several."
            )
        warnings.warn(
            f"{limit}: " + option("temperature", ...) + " has no effect.", DataWarning, stacklevel=2
        )
    for written, text in arguments.descriptors or ():
        name = plain_name(written)
        given.setdefault(name, []).append(model._descriptor_values({name: text})[name])
    return given


def _flag(name: str) -> str:
    return option(name, ...) if name in WITH_LAWS else option("descriptors", {name: ...})


def _mixes(given: dict[str, list[float]]) -> list[dict[str, float]]:
    return [dict(zip(given, values, strict=True)) for values in product(*given.values())]


def _implied(model: Any, stated: Container[str]) -> dict[str, Any]:
    """Return the conditions that need not be stated: typical descriptors, and single values."""
    implied = {n: v for n, v in model._descriptor_values(None).items() if n not in stated}
    for name in WITH_LAWS:
        condition = CONDITIONS[name]
        if name in stated or model.domain_[name] is None or condition is STRAIN_RATE:
            continue
        low, high = model.domain_[name]
        if low != high:
            raise ValueError(
                f"The model depends on {condition.noun}, and was fitted from "
                f"{condition.show((low, high))}. Give "
                + option(name, ...)
                + ", or a table with that column."
            )
        implied[name] = low
    return implied


def _plain_curves(
    given: dict[str, list[float]], arguments: Namespace, domain: dict[str, Any]
) -> pd.DataFrame:
    reach = arguments.max_strain
    if reach is None:
        from ..posterior.domain import largest_strain  # it loads torch

        reach = largest_strain(domain)
    elif not 0 < abs(reach) <= 3:
        raise ValueError(
            option("max_strain", ...) + f" is a fraction, such as 0.1 for 10%, so not {reach:g}."
        )
    strain = np.linspace(0, reach, point_count(arguments)).round(12)
    curves = [pd.DataFrame(mix | {"strain": strain}) for mix in _mixes(given)]
    return pd.concat(curves, ignore_index=True)


def _with_flags(table: pd.DataFrame, given: dict[str, list[Any]]) -> pd.DataFrame:
    for name, values in given.items():
        if name in table:
            raise ValueError(
                f"The table has its own column {name!r}: leave out " + _flag(name) + "."
            )
        if name == "strain_rate" and "time" in table and table["time"].notna().all():
            raise ValueError(
                "The table's 'time' sets the rate: leave out " + option(name, ...) + "."
            )
        if len(values) > 1:
            raise ValueError(
                "With a table, " + _flag(name) + " takes one value; add a column for more."
            )
        table[name] = values[0]
    return table


def read_for(
    model: Any, file: str, arguments: Namespace, *, needs_strain: bool = True
) -> pd.DataFrame:
    """Return a table of conditions in the model's units."""
    hints = Hints().updated({"encoding": arguments.encoding, "decimal": arguments.decimal})
    descriptors = {name: model._conditions[name] for name in model._descriptor_values(None)}
    notes, is_thermal = Notes(Path(file).name), model.material_.is_thermal
    marking = ["strain", *([] if needs_strain else [*CONDITIONS, *descriptors])]
    sheet, top = _find_header(open_sheets(Path(file), hints, notes), marking, notes)
    headings = sheet.cells(top)
    roles = [named_by(heading, descriptors) or _key(heading) for heading in headings]
    units = [split_unit(heading)[1] for heading in headings]
    rows = _rows_under(sheet, top, notes)
    line, first = next(iter(rows.items()), (0, []))
    numeric = [at for at, role in enumerate(roles) if role in ("strain", *WITH_LAWS)]
    if numeric and is_unit_row(first) and not any(decimal_marks(first[at]) for at in numeric):
        units = [unit or cell for unit, cell in zip(units, rows.pop(line), strict=True)]
    if not rows:
        raise notes.error("it has no rows under its header.")

    grid = np.array(list(rows.values()), dtype=object)
    marks = proven_marks(set(grid[:, [role in DIMENSION_OF for role in roles]].ravel()))
    columns = {}
    for at, (heading, role, unit) in enumerate(zip(headings, roles, units, strict=True)):
        cells = grid[:, at]
        # A nameless first column is a row index.
        if role in _RESULTS or not (heading or (at and any(cells))):
            continue
        if role in columns:
            raise notes.error(f"it has two columns for {role!r}: keep one.")
        if role == TEMPERATURE.name and not is_thermal:
            _check_unused(heading, cells, notes, "Fit curves at several temperatures, or")
        elif role not in (*_ROLES.values(), *descriptors):
            _check_not_misnamed(heading, is_thermal, notes)
            _check_unused(
                heading, cells, notes, f"Give it its name among {(*_NAMED, *descriptors)}, or"
            )
        elif role == "curve" or (role in descriptors and descriptors[role].kind == "categorical"):
            columns[role] = cells
        else:
            decimal = hints.decimal or choose_decimal(list(set(cells)), marks, notes)
            numbers = parse_cells(cells, decimal)
            _check_numbers(role, numbers, cells, list(rows), notes)
            columns[role] = (
                numbers if role in descriptors else _in_our_units(role, numbers, unit, notes)
            )
    if assumptions := notes.summary():
        warnings.warn(assumptions, DataWarning, stacklevel=2)
    return pd.DataFrame(columns)


def _rows_under(sheet: Sheet, top: int, notes: Notes) -> dict[int, list[str]]:
    """Return a cell for each heading, by the number of the line."""
    width, rows = len(sheet.cells(top)), {}
    for row in range(top + 1, len(sheet.lines)):
        cells = sheet.cells(row)
        if any(cells[width:]):
            raise notes.error(
                f"line {row + 1} has {len(cells)} cells under {width} column names. If commas "
                "are also its decimal marks, save it with semicolons or tabs."
            )
        if any(cells):
            rows[row + 1] = (cells + [""] * width)[:width]
    return rows


def _check_not_misnamed(heading: str, is_thermal: bool, notes: Notes) -> None:
    meaning = meaning_of(*split_unit(heading))
    if meaning and meaning.role in _NAMED and (is_thermal or meaning.role != TEMPERATURE.name):
        raise notes.error(f"if the column {heading!r} is {meaning.role!r}, give it that name.")


def _check_unused(heading: str, cells: np.ndarray, notes: Notes, remedy: str) -> None:
    """Let no column that could bear on the stress go unmentioned."""
    if len(set(cells)) > 1:
        raise notes.error(
            f"the column {heading!r} varies, but the model cannot use it. {remedy} delete it."
        )
    notes.assume(f"the model cannot use the column {heading!r}, so it was left out.")


def _key(heading: str) -> str:
    """Return a heading's role, or else its letters."""
    letters = words_of(split_unit(heading)[0]).replace(" ", "")
    return _ROLES.get(letters, letters)


def _find_header(sheets: list[Sheet], marking: list[str], notes: Notes) -> tuple[Sheet, int]:
    """Find the line that has a ``marking`` name, and the separator: rows may not show that."""
    for sheet in sheets:
        for row, line in enumerate(sheet.lines[:_MOST_TITLE_LINES]):
            for separator in "\t" if sheet.name else ("\t", ";", "|", ",", WHITESPACE):
                keys = [
                    named_by(cell, marking[1:]) or _key(cell)
                    for cell in split_cells(line, separator)
                ]
                # Spaces also part the words of a title, and of "engineering strain".
                is_prose = separator == WHITESPACE and set(keys) - {
                    *_ROLES.values(),
                    *_RESULTS,
                    *marking,
                }
                if set(marking) & set(keys) and not is_prose:
                    return Sheet(sheet.lines, separator, sheet.name), row
    if len(marking) > 1:
        raise notes.error(f"it has none of the columns {', '.join(marking)}.")
    raise notes.error(
        "it has no column named 'strain'. A table to predict needs the true strain under that "
        f"name, and may have {', '.join(_NAMED)}."
    )


def _check_numbers(
    role: str, numbers: Floats, cells: np.ndarray, lines: list[int], notes: Notes
) -> None:
    # A table of both histories and monotonic curves leaves the one or the other blank.
    may_be_blank = role in ("time", "strain_rate", *SPECIMEN_COLUMNS)
    for row in np.flatnonzero(np.isnan(numbers)):
        if not (may_be_blank and is_missing(cells[row])):
            raise notes.error(
                f"line {lines[row]} has {cells[row][:40]!r} in {role!r}, where a number is needed."
            )


def _in_our_units(role: str, numbers: Floats, unit: str, notes: Notes) -> Floats:
    role = role.removeprefix("specimen_")
    if unit.strip("()[] ") in ("", "-"):
        return numbers
    if unit_of(role, unit) is None:
        raise notes.error(f"{unit[:40]!r} is no known unit of {role!r}.")
    return converted(role, numbers, unit)
