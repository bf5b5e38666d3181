"""A line of facts about each curve. It needs no torch, because ``nnevp inspect`` prints it."""

import json

import numpy as np
import pandas as pd

from ..io.results import specimen_results
from ..table.conditions import CONDITIONS, Condition
from ..table.kinds import is_cyclic, steady_load
from ..table.specimens import SPECIMEN_COLUMNS

# The heading of each result, the factor to its unit there, and its digits.
_RESULTS = {
    "E": ("E (GPa)", 1e-3, 3),
    "Rp0.2": ("Rp0.2 (MPa)", 1, 4),
    "Rm": ("Rm (MPa)", 1, 4),
    "Ag": ("Ag (%)", 1, 3),
    "A": ("A (%)", 1, 3),
    "minimum_creep_rate": ("Minimum creep rate (1/s)", 1, 3),
    "peak_stress": ("Peak (MPa)", 1, 4),
    "peak_strain": ("at strain (%)", 100, 3),
}


def describe_curves(table: pd.DataFrame) -> pd.DataFrame:
    """Return text cells under their headings, a row for each label of a prepared table."""
    described, known = {}, {"curve", "time", "strain", "stress", *CONDITIONS, *SPECIMEN_COLUMNS}
    descriptors = [name for name in table if name not in known]
    records = json.loads(table.attrs.get("records", "{}"))
    for label, rows in table.groupby("curve", sort=False):
        is_torsion = records.get(label, {}).get("torsion")
        facts = {"Curve": str(label), "Loading": "torsion" if is_torsion else loading_of(rows)}
        for name in descriptors:
            first = rows[name].iloc[0]
            facts[str(name)] = first if isinstance(first, str) else value_range(rows[name])
        for name, condition in CONDITIONS.items():
            if name in rows and condition.also is None:
                facts[condition.label] = value_range(rows[name])
            elif name in rows:
                facts[condition.noun.capitalize()] = condition_range(condition, rows[name])
        facts["Rows"] = str(len(rows))
        facts["Strain (%)"] = value_range(100 * rows["strain"].round(4) + 0.0)
        if is_history(table).any():
            strain = rows.sort_values("time", kind="stable")["strain"]
            is_timed = is_history(rows).any()
            accumulated = (
                np.abs(np.diff(strain, prepend=0)).sum() if is_timed else strain.abs().max()
            )
            facts["Accumulated strain (%)"] = rounded(100 * accumulated)
        facts["Peak (MPa)"] = rounded(rows["stress"].iloc[np.argmax(rows["stress"].abs())], 4)
        described[label] = facts
    return pd.DataFrame.from_dict(described, orient="index")


def describe_results(table: pd.DataFrame) -> pd.DataFrame:
    """Return text cells of `specimen_results`, without the columns that no test has."""
    results = specimen_results(table)
    cells = {"Curve": [str(label) for label in results.index]}
    for name, (heading, scale, digits) in _RESULTS.items():
        if results[name].notna().any():
            cells[heading] = [
                "" if np.isnan(v) else rounded(scale * v, digits) for v in results[name]
            ]
    return pd.DataFrame(cells)


def is_history(table: pd.DataFrame) -> pd.Series:
    """Mark the rows that have a time."""
    return table["time"].notna() if "time" in table else pd.Series(False, index=table.index)


def loading_of(rows: pd.DataFrame) -> str:
    if not is_history(rows).any():
        return "tension" if rows["stress"].max() >= -rows["stress"].min() else "compression"
    time, strain, stress = rows.sort_values("time")[["time", "strain", "stress"]].to_numpy().T
    if is_cyclic(stress):
        return "cyclic"
    return "creep" if steady_load(time, strain, stress) else "history"


def condition_range(condition: Condition, values: pd.Series) -> str:
    known = values.dropna()
    return "" if known.empty else condition.show((known.min(), known.max()))


def rounded(value: float, digits: int = 3) -> str:
    """Write significant digits, with an exponent only for the very small and the very large."""
    short = float(f"{value:.{digits}g}")
    return f"{short:.0f}" if 1000 <= abs(short) < 1e7 else f"{short:.{digits}g}"


def value_range(values: pd.Series | tuple[float, float]) -> str:
    """Write "low to high", or one value if they round to the same, or nothing for none."""
    known = pd.Series(values).dropna()
    if known.empty:
        return ""
    low, high = rounded(known.min()), rounded(known.max())
    return low if low == high else f"{low} to {high}"
