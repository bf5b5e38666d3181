"""Join the curves of all sources into the one long table."""

import json
import warnings
from collections import Counter
from itertools import count

import pandas as pd

from ...exceptions import DataWarning
from ...table.conditions import CONDITIONS, names_a_label
from ...table.specimens import SPECIMEN_COLUMNS
from .conditions import complete, lacks
from .descriptors import of_one_type
from .hints import Hints
from .notes import Notes, advice, hint, quoted
from .physics import copies, too_strong_for_their_heat
from .pieces import Piece


def assemble(pieces: list[Piece], hints: Hints, notes: Notes) -> pd.DataFrame:
    """Return the long table with its notes, and warn the caller's caller of the assumptions."""
    for name in CONDITIONS:
        complete(name, [(piece.table, piece.notes) for piece in pieces])
        if any(name in piece.table for piece in pieces):
            pieces = _having(name, pieces, hints.skip_bad)
    _make_labels_unique(pieces)
    table = pd.concat([piece.table for piece in pieces], ignore_index=True).astype({"curve": str})
    _doubt_campaign(table, pieces, hints)
    for name in hints.descriptors:
        if name not in table or table[name].isna().all():
            raise ValueError(
                hint("descriptors")
                + f" has {name!r}, but no column of a table or a manifest, "
                + advice("and no field of {name_pattern}, gives it a value.")
            )
        table[name] = of_one_type(table[name])
        if table[name].dtype == float and names_a_label(name) and not (table[name] % 1 > 0).any():
            table[name] = of_one_type(table[name], as_text=True)
            pieces[0].notes.tell(f"the whole numbers in {name!r} were taken as names.")
    columns = ["curve", *hints.descriptors, *CONDITIONS, "time", "strain", "stress"]
    columns += [name for name in SPECIMEN_COLUMNS if name not in columns]
    outlines = table.drop_duplicates("curve").set_index("curve").get("record", pd.Series()).dropna()
    # A condition that the model lacks, such as a dose, stays if it varies: the estimator objects.
    others = [name for name in table if name not in (*columns, "record")]
    kept = [name for name in others if table[name].nunique() > 1]
    for piece in pieces:
        for name in (name for name in others if name in piece.table):
            fate = (
                advice("varies, and was kept; a fit needs it among its {descriptors}")
                if name in kept
                else "is constant, and was left out"
            )
            piece.notes.tell(f"the column {name!r} " + fate + ".")
    table = table[[name for name in columns if name in table] + kept]
    # One string, because pandas copies attrs at every step, compares them and saves them as JSON.
    records = ",".join(f"{json.dumps(label)}:{outline}" for label, outline in outlines.items())
    sentences = [f"{source}: " + sentence for _, source, sentence in notes.lines]
    table.attrs = {"notes": sentences, "records": f"{{{records}}}"}
    if summary := notes.summary():
        warnings.warn(summary, DataWarning, stacklevel=3)
    return table


def _doubt_campaign(table: pd.DataFrame, pieces: list[Piece], hints: Hints) -> None:
    """Warn of what shows only once all curves have their labels and conditions."""
    homes = {label: piece.notes for piece in pieces for label in piece.table["curve"].unique()}
    firsts = (
        table.drop_duplicates("curve").set_index("curve").reindex(columns=[*CONDITIONS, "record"])
    )
    # A prepared table may be a simulation's, in which some condition has no effect.
    copied = {
        copy: f"{copy!r} lies on {first!r}"
        for first, copy in (() if "copies" in hints.keep else copies(table))
        if (pair := firsts.loc[[first, copy]])["record"].notna().any() or pair.duplicated().any()
    }
    if copied:
        listed = ", ".join([*copied.values()][:6]) + " and so on" * (len(copied) > 6)
        homes[next(iter(copied))].alarm(
            f"{listed}, as if a test were read twice, which makes a fit too sure. "
            + advice("Leave one out, or give {}.", hint("keep", ["copies"]))
        )
    if labels := too_strong_for_their_heat(table):
        homes[labels[0]].alarm(
            f"no metal is as strong as {quoted(labels)} at that temperature. "
            + advice("Check {temperature} and {units}.")
        )


def _having(name: str, pieces: list[Piece], skip_bad: bool) -> list[Piece]:
    """Refuse all at once, or else leave out, the curves that lack a condition."""
    faults = []
    remedy = advice(" Other curves have one: give {} for each, or use a manifest", hint(name))
    for table, _, notes in pieces:
        if curves := quoted(table["curve"][lacks(name, table)].unique()):
            faults.append(f"{notes.source}: no {CONDITIONS[name].noun} is known for {curves}.")
            notes.about("left out").alarm(faults[-1] + remedy + ".")
    if faults and not skip_bad:
        raise ValueError(
            "\n".join(faults) + remedy + advice("; {} leaves these out.", hint("skip_bad", True))
        )
    kept = (piece._replace(table=piece.table[~lacks(name, piece.table)].copy()) for piece in pieces)
    return [piece for piece in kept if len(piece.table)] if faults else pieces


def _make_labels_unique(pieces: list[Piece]) -> None:
    uses = Counter(label for piece in pieces for label in piece.table["curve"].unique())
    taken = {label for label in uses if uses[label] == 1}
    for table, stem, notes in pieces:
        renamed = {}
        for label in (label for label in table["curve"].unique() if uses[label] > 1):
            base = label if label.startswith(stem) else f"{stem} {label}"
            names = (f"{base} ({copy})" if copy > 1 else base for copy in count(1))
            renamed[label] = next(name for name in names if name not in taken)
            taken.add(renamed[label])
        if renamed:
            table["curve"] = table["curve"].map(renamed).fillna(table["curve"])
            notes.tell(f"labels that other curves share became {quoted(renamed.values())}.")
