"""Recognise a table that is already prepared, and take its values as they stand."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...table.conditions import CONDITIONS
from ...table.kinds import is_cyclic
from ...table.specimens import SPECIMEN_COLUMNS
from . import history
from .channels import Channel
from .conditions import column_of, settled, stated
from .curve import without_friction
from .cycles import starts_within_cycles, until_gap, with_first_loading
from .ends import visibly_necks
from .event import loading_event
from .notes import advice, hint, see
from .numerals import is_missing
from .physics import doubts_about
from .records import Record, split_records
from .scales import (
    HIGHEST_STRAIN,
    HIGHEST_STRESS,
    KSI_DOUBT,
    looks_like_per_cent,
    slope_in_ksi,
    stated_factor,
)
from .signals import wavers
from .source import Column, Floats
from .trace import HOT, Trace
from .vocabulary import words_of

_PLAIN_UNITS = {"", "-", "1", "mpa", "s"}
_LOWEST_STRESS = 5.0


def is_prepared(table: Record, doubt_labels: bool) -> bool:
    """Say whether the table is in the long format already.

    A column of labels or nominal conditions settles it, unless `doubt_labels` or the units are a
    machine's. A bare strain and stress could as well be raw, so the values must look prepared.
    """
    pair, hints, metadata = table.having("strain", "stress"), table.hints, table.source.metadata
    if len(pair) != 2 or table.having("force", "displacement") or hints.measure == "engineering":
        return False
    if holds_necks(table):
        return True
    is_true = hints.measure == "true"
    is_engineering = any(channel.meaning.measure == "engineering" for channel in pair)
    if not all(c.has_own_name for c in pair) or (doubt_labels if is_true else is_engineering):
        return False
    labels = [c for c in table.having("curve", *CONDITIONS) if c.has_own_name and c.is_nominal]
    labels = [
        c for c in labels if c.role == "curve" or not _is_given_once(np.isnan(c.column.numbers))
    ]
    has_plain_units = is_true or all(
        str(hints.units.get(channel.role, channel.column.unit)).lower() in _PLAIN_UNITS
        for channel in table.having("strain", "stress", "time")
    )
    # One temperature says no more than a machine's header does, and hot metals soften.
    heat = [pd.Series(c.column.numbers) for c in labels if c.role == "temperature"]
    is_campaign = any(values.nunique() > 1 or values.max() > HOT for values in heat)
    is_labelled = len(labels) > len(heat) or any(values.nunique() > 1 for values in heat)
    if is_labelled and has_plain_units and (is_campaign or not doubt_labels):
        return True
    is_from_machine = metadata.known - set(CONDITIONS) or metadata.loading == "compression"
    if not (is_labelled or is_true) and (is_from_machine or not has_plain_units):
        return False
    traces = (_trace(record, scaled=False) for record in split_records(table))
    traces = (trace[np.isfinite(trace.strain + trace.stress)] for trace in traces)
    return not any(len(t) and _looks_raw(t, is_labelled, is_true) for t in traces)


def holds_necks(table: Record) -> bool:
    """Say whether the table has the columns of tests that were kept past maximum load."""
    return any(column.heading in SPECIMEN_COLUMNS[:3] for column in table.source.columns)


def _channel(record: Record, role: str) -> Channel | None:
    return max(record.having(role), key=lambda channel: channel.has_own_name, default=None)


def _trace(record: Record, scaled: bool = True) -> Trace:
    def values(role: str) -> Floats:
        if not (channel := _channel(record, role)):
            return np.full(len(record.rows), np.nan)
        return record.values(channel) * ((scaled and stated_factor(channel, record)) or 1.0)

    strain, stress, time = map(values, ("strain", "stress", "time"))
    rows = np.arange(len(strain))
    return Trace(strain, stress, rows, time if np.isfinite(time).all() else None, is_true=True)


def _looks_raw(trace: Trace, is_labelled: bool, is_true: bool) -> bool:
    if not is_true and visibly_necks(trace):
        return True
    if is_labelled:
        return False
    is_simulated = not is_true and _is_valid_history(trace)
    if not is_simulated and len(trace) >= 20 and not history.is_shuffled(trace):
        # Only a machine's record has rows from before the test, or a fracture.
        event = loading_event(trace.times(trace.direction))
        is_furthest = event.strain.argmax() == len(event) - 1 and not history.is_cyclic(event)
        if len(event) < len(trace) - 5 or (
            is_furthest and event.stress[-1] < 0.2 * event.peak_stress
        ):
            return True
    # A simulation may leave out the row of zeros; a machine also starts off zero.
    is_unclocked = trace.time is not None and np.diff(trace.time, prepend=0.0).min() <= 0
    has_other_units = trace.peak_stress > HIGHEST_STRESS or looks_like_per_cent(trace)
    return not is_true and bool((is_unclocked and not is_simulated) or has_other_units)


def _is_valid_history(trace: Trace) -> bool:
    if trace.time is None:
        return False
    first = np.argmin(trace.time)
    starts_unloaded = trace.time[first] == trace.strain[first] == trace.stress[first] == 0
    return bool(starts_unloaded and len(np.unique(trace.time)) == len(trace))


def take_prepared(table: Record, records: list[Record]) -> pd.DataFrame:
    """Return the table with its values, and if it lacks no rows their order, unchanged."""
    notes, skip_bad, faults = table.notes, table.hints.skip_bad, list(_bad_cells(table, records))

    def checked(record: Record) -> Record:
        for column, need, is_bad in faults:
            for row in record.rows[is_bad[record.rows]][:1]:
                raise notes.error(
                    f"{table.source.locate(row)} has {column.texts()[row][:40]!r} in "
                    f"{column.title}, where a {need} is needed. Correct that row."
                )
        return record

    records = notes.of_each(records, checked, skip_bad)
    sound = replace(table, rows=np.concatenate([record.rows for record in records]))
    _check_units(sound, _trace(records[0]))
    notes.tell("taken as it stands, as true strain and true stress" + see("measure"))
    is_flipped = table.hints.loading == "compression" and _trace(sound).stress.sum() > 0
    curves = pd.concat(notes.of_each(records, lambda r: _curve(r, is_flipped), skip_bad))
    return curves.sort_index() if np.array_equal(np.sort(curves.index), table.rows) else curves


def _bad_cells(table: Record, records: list[Record]) -> Iterator[tuple[Column, str, np.ndarray]]:
    """Yield each column, what its cells must hold, and the rows that do not."""
    for role in ("curve", "time", *CONDITIONS, "strain", "stress"):
        if not (channel := _channel(table, role)):
            continue
        column, is_positive = channel.column, role in ("grain_size", "strain_rate")
        is_bad = column.texts() == "" if role == "curve" else np.isnan(column.numbers)
        is_bad |= is_positive & (column.numbers <= 0)
        if not is_bad.any() or (is_bad.all() and role in ("curve", "temperature")):
            continue
        is_blank = np.array([is_missing(cell) for cell in column.texts()])
        for record in records if role in ("time", *CONDITIONS) else ():
            blank = is_blank[record.rows]
            # A history or a measured rate needs no nominal one, and a condition may stand once.
            if role == "strain_rate" and (
                _trace(record).time is not None or not channel.is_nominal
            ):
                is_bad[record.rows] &= ~blank & np.isnan(record.values(channel))
            elif blank.all() if role == "time" else is_blank.all() or _is_given_once(blank):
                is_bad[record.rows] &= ~blank
        yield column, "label" if role == "curve" else "positive " * is_positive + "number", is_bad


def _is_given_once(is_blank: np.ndarray) -> bool:
    return bool(len(is_blank) > 2 and not is_blank[0] and is_blank[1:].all())


def _check_units(table: Record, first: Trace) -> None:
    whole, notes = _trace(table), table.notes
    for role, limit in (("strain", HIGHEST_STRAIN), ("stress", HIGHEST_STRESS)):
        if (largest := abs(getattr(whole, role)).max()) > limit and role not in table.hints.units:
            raise notes.error(
                f"the {role} of {largest:.4g} is implausible. "
                + advice("Give {}.", hint("units", {role: ...}))
            )
    given = {c.role for c in table.channels if c.column.unit or c.role in table.hints.units}
    if "stress" not in given and largest < _LOWEST_STRESS:
        notes.assume(
            f"the stress peaks at {largest:.3g}, but was taken as MPa"
            + see("units", {"stress": ...})
        )
    if "stress" not in given and slope_in_ksi(first.times(first.direction), table.hints):
        notes.alarm(KSI_DOUBT)
    if "strain" not in given and looks_like_per_cent(first):
        doubt = "the elastic slope suits a strain in per cent"
        remedy = advice("{units[strain]} with '%', or '1' for a fraction")
        if np.abs(first.strain).max() > 1 and not table.having("temperature"):
            raise notes.error(f"{doubt}. Give " + remedy + ".")
        notes.assume(f"{doubt}, but it was taken as a fraction (" + remedy + ").")


def _curve(record: Record, is_flipped: bool) -> pd.DataFrame:
    trace = _trace(record)
    found: dict[str, Any] = {name: getattr(record.hints, name) for name in CONDITIONS}
    found["temperature"] = None if record.having("temperature") else stated("temperature", record)
    for name in CONDITIONS:
        if (values := column_of(name, record)) is not None:
            is_one = np.ptp(values) == 0 or (wavers(values) and trace.time is None)
            start = values[:3] if name == "temperature" else values
            found[name] = settled(name, start, record) if is_one else values
    record.use(*filter(None, (_channel(record, role) for role in ("strain", "stress", "time"))))
    for channel in record.having("condition"):
        record.use(channel)
        column = channel.column
        cells = column.numbers if np.isfinite(column.numbers).all() else column.texts()
        found[words_of(column.name).replace(" ", "_")] = cells[record.rows]
    sizes = {
        column.heading: column.numbers[record.rows]
        for column in record.source.columns * holds_necks(record)
        if column.heading in SPECIMEN_COLUMNS and np.isfinite(column.numbers[record.rows]).any()
    }
    found |= {**sizes, **record.descriptors}
    trace = replace(trace.times(-1), sign=1.0) if is_flipped else trace
    if trace.time is not None or (len(trace) >= 5 and history.is_cyclic(trace)):
        trace = _as_history(trace, found["strain_rate"], record)
        if is_cyclic(trace.stress):
            until_gap(
                trace[np.argsort(np.asarray(trace.time), kind="stable")], record, may_cut=False
            )
    elif (loaded := _before_unloading(trace)) and "end" not in record.hints.keep:
        dropped = f"{len(trace) - loaded} row(s) of a final unloading were dropped"
        record.notes.assume(dropped + see("keep", ["end"]))
        trace = trace[:loaded]
    elif not sizes and visibly_necks(trace):
        # Flow softening levels off, where a neck takes the stress down ever faster.
        may_soften = record.hints.measure or np.any(np.array(found["temperature"], float) > HOT)
        before = trace.stress[trace.strain >= 0.9 * trace.strain[-1] * bool(may_soften)].max()
        record.notes.assume(
            advice(
                "the stress falls at the end, and that was kept. If these are engineering "
                "values, which fall in necking, give {measure:engineering}."
            ),
            unless=trace.stress[-1] >= 0.85 * before,
        )
    if record.hints.max_strain:
        is_beyond = np.abs(trace.strain) > record.hints.max_strain
        trace = trace[~(is_beyond if trace.time is None else np.maximum.accumulate(is_beyond))]
    if trace.time is None and not sizes:
        heat = np.full(
            len(trace), np.max(found["temperature"] if found["temperature"] is not None else 0.0)
        )
        rising = replace(trace.times(trace.direction), temperature=heat)
        for doubt in doubts_about(rising[np.argsort(rising.strain, kind="stable")], record.hints):
            record.notes.alarm(doubt.caption + doubt.detail)
    trace = without_friction(trace.times(trace.direction), record).times(trace.direction)
    columns = {k: v[trace.rows] if np.ndim(v) else v for k, v in found.items() if v is not None}
    columns |= {"strain": trace.strain, "stress": trace.stress}
    columns |= {} if trace.time is None else {"time": trace.time}
    return pd.DataFrame({"curve": record.label, **columns}, index=record.rows[trace.rows])


def _before_unloading(trace: Trace) -> int:
    """Return the number of rows before the strain and the stress go back for good, or 0."""
    strain, stress = np.abs(trace.strain), np.abs(trace.stress)
    turn = int(np.argmax(strain))
    is_ordered = turn > 10 and not history.is_shuffled(trace[:turn])
    is_back = (np.diff(stress[turn:]) <= 0).all() and stress[-1] < 0.8 * stress[turn]
    return (turn + 1) * bool(is_ordered and is_back)


def _as_history(trace: Trace, rate: Any, record: Record) -> Trace:
    """Return the history itself, unless it lacks its time or its start."""
    notes = record.notes
    if _is_valid_history(trace):
        return trace
    if trace.time is not None:
        if (np.diff(trace.time) < 0).any() or not (np.ptp(trace.strain) and np.ptp(trace.time)):
            raise notes.error(
                advice(
                    "the time does not increase from a first row of zeros. If the table holds "
                    "several specimens, tell them apart in a column and name it with "
                    "{columns[curve]}; {columns[time]:None} ignores the time."
                )
            )
        notes.tell("the history was given an unloaded first row and an ever-rising time.")
        trace = replace(trace, time=history.steady_clock(trace.time, notes))
    if starts_within_cycles(trace):
        trace = with_first_loading(trace, notes)
    rate = None if rate is None else float(np.median(rate))
    return history.as_history(trace, rate, notes, keep_clock=True)
