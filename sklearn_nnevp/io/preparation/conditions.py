"""A test's grain size, rate and temperature: from a column, a hint, the header or a label."""

import re

import numpy as np
import pandas as pd

from ...table.conditions import CONDITIONS, ROOM_TEMPERATURE, TEMPERATURE
from .channels import Channel
from .hints import DEFAULT_RATE
from .notes import Notes, advice, hint, see
from .records import Record
from .scales import specimen_value, stated_unit, temperature_unit
from .source import Floats
from .trace import Trace
from .units import converted
from .vocabulary import condition_in, words_of

_ROOM = (283.0, 308.5)  # as ISO 6892-1 has it
_NOT_THE_SPECIMEN = re.compile(r"\bset|soll|command|program|furnace|oven|ofen|\bfour\b|chamber")


def column_of(name: str, record: Record) -> Floats | None:
    """Return a condition's column in the table's unit, its gaps filled; of several, the best."""
    found = []
    for channel in _in_order(record.having(name)):
        values, title = record.values(channel), channel.column.title
        if not np.isfinite(values).any() or (name == "temperature" and not np.nanmax(abs(values))):
            continue
        values = pd.Series(values).ffill().bfill().to_numpy()
        unit = stated_unit(channel, record)
        if name != "temperature":
            record.use(channel)
            return converted(name, values, unit)
        if name not in record.hints.columns and _is_clock(values, bool(unit)):
            if not record.having("time") or unit:
                record.notes.alarm(
                    f"{title} runs like a clock, so it was not taken as the temperature. "
                    + advice("Name it in {columns[time]} or in {columns[temperature]}.")
                )
            continue
        # A table that we wrote has the temperature in every row.
        is_full = channel.column.heading == name and np.isfinite(channel.column.numbers).all()
        is_ours = bool(is_full and (channel.is_nominal or record.having("curve")))
        unit = unit or temperature_unit(channel.column.numbers, title, record.notes, is_ours)
        values = converted(name, values, unit)
        if TEMPERATURE.plausible[0] <= np.median(values) <= TEMPERATURE.plausible[1]:
            found.append((_distrust(channel, values), values, channel))
        elif not record.hints.temperature and len(record.having(name)) == 1:
            record.notes.alarm(
                f"{title} is no plausible temperature, and was not used" + see("units", {name: ...})
            )
    # A thermocouple that stays cold beside a hot one is not on the specimen.
    heat = max((values.max() for (is_stuck, *_), values, _ in found if not is_stuck), default=0.0)
    found.sort(key=lambda item: (item[1].max() < _ROOM[1] < heat - 100, item[0]))
    record.use(*(channel for *_, channel in found[:1]))
    return found[0][1] if found else None


def _is_clock(values: Floats, has_unit: bool) -> bool:
    """Say whether readings only ever rise, from near zero or else at one exact pace."""
    steps = np.diff(values)
    if len(steps) < 2 or steps.min() < 0 or np.mean(steps > 0) < 0.5:
        return False
    is_even = np.ptp(steps) < 1e-3 * steps.max() and values[-1] > 2 * values[0]
    return bool(0 <= values[0] < 15 or (is_even and not has_unit))


def _in_order(channels: list[Channel]) -> list[Channel]:
    """Put the condition's own name first, and TC1 before TC2; else keep the file's order."""

    def stem(channel: Channel) -> str:
        return re.sub(r"\d+", "", channel.column.title)

    stems = [stem(channel) for channel in channels]

    def place(channel: Channel) -> tuple[bool, int, list[int]]:
        numbers = [int(digits) for digits in re.findall(r"\d{1,4}", channel.column.title)]
        return not channel.has_own_name, stems.index(stem(channel)), numbers

    return sorted(channels, key=place)


def _distrust(channel: Channel, kelvin: Floats) -> tuple[bool, bool, bool]:
    """Rank an open thermocouple last, then set points, then whatever else is no thermocouple."""
    words, is_constant = words_of(channel.column.title), bool(np.ptp(kelvin) == 0)
    is_thermocouple = bool(re.search(r"\btc\b|thermo", words))
    is_vague = not (is_thermocouple or is_constant or channel.has_own_name)
    return is_thermocouple and is_constant, bool(_NOT_THE_SPECIMEN.search(words)), is_vague


def stated(name: str, record: Record) -> float | None:
    """Return the condition that a hint, the header or the label gives."""
    if (hinted := getattr(record.hints, name)) or (name == "strain_rate" and record.having("time")):
        return hinted
    if in_header := specimen_value(name, record):
        return in_header
    # A sheet called "25 um" is as likely to hold a foil.
    title = "" if name == "grain_size" else record.source.title
    label = "" if record.label_is_name and name == "temperature" else record.label
    if value := condition_in(name, label) or condition_in(name, title):
        shown = f"{CONDITIONS[name].noun} of {CONDITIONS[name].show(value)}"
        record.notes.assume(f"a {shown} was taken from the label" + see(name))
    return value


def settled(name: str, values: Floats | None, record: Record) -> float | None:
    """Return one value for a test, given the `values` of its column while it was loaded."""
    if values is None or not values.any():
        return stated(name, record)
    condition, hinted = CONDITIONS[name], getattr(record.hints, name)
    values = np.abs(values[values != 0])
    if np.ptp(values) == 0 and all(channel.is_nominal for channel in record.having(name)):
        if hinted and not np.isclose(hinted, values[0], atol=0):
            record.notes.assume(
                f"its own {name} column was used"
                + advice(", and {} was not. ", hint(name))
                + advice("Give {} to ignore it.", hint("columns", {name: None}))
            )
        return float(values[0])
    if name == "grain_size":
        raise record.notes.error(
            advice(
                "the grain size changes within one curve. Name the column that tells the "
                "specimens apart with {columns[curve]}, or give one size as {grain_size} with "
                "{columns[grain_size]:None}."
            )
        )
    measured, reach = float(f"{np.median(values):.5g}"), 1.5 * condition.same - 0.5
    record.notes.tell(f"the measured {condition.noun} is {condition.show(measured)}.")
    if hinted and not 1 / reach < hinted / measured < reach:
        record.notes.alarm(
            f"a {condition.noun} of {condition.show(hinted)} was given and used, but "
            f"{condition.show(measured)} was measured."
        )
    return hinted or measured


def temperatures_at_start(whole: Trace, event: Trace) -> Floats | None:
    """Return the readings around the start of the test, before its plastic work warms it."""
    if whole.temperature is None:
        return None
    clock, own = (trace.rows if trace.time is None else trace.time for trace in (whole, event))
    is_near = (clock >= own[0] - 0.05 * (own[-1] - own[0])) & (clock <= own[min(2, len(own) // 20)])
    return whole.temperature[is_near | (clock == own[0])]


def is_changed_on_purpose(trace: Trace, notes: Notes) -> bool:
    """Say whether the temperature moves further than control and the heat of the work explain."""
    if trace.temperature is None:
        return False
    change = trace.temperature - trace.temperature[0]
    # No metal takes less than 1.5 MJ to warm a cubic metre by one kelvin.
    warming = np.cumsum(np.abs(trace.stress * np.diff(trace.strain, prepend=trace.strain[0]))) / 1.5
    allowed = 20 + 0.02 * trace.temperature[0]
    if np.mean((change < -allowed) | (change > allowed + warming)) < 0.05:
        return False
    span = TEMPERATURE.show((trace.temperature.min(), trace.temperature.max()))
    # A thermocouple that comes off leaps faster than any furnace.
    steps = None if trace.time is None else np.diff(trace.time)
    if steps is not None and steps.sum() > 5 and (np.abs(np.diff(change)) < 10 + 100 * steps).all():
        notes.assume(f"the temperature goes from {span}, which was taken as meant and was kept.")
        return True
    notes.assume(f"the temperature strays over {span} under load; its first value was used.")
    return False


def complete(name: str, tables: list[tuple[pd.DataFrame, Notes]]) -> None:
    """Give every curve a condition that some have, where a usual value can stand in."""
    if not (known := [table[name].dropna() for table, _ in tables if name in table]):
        return
    values, condition = pd.concat(known), CONDITIONS[name]
    usual = {"strain_rate": DEFAULT_RATE, "temperature": ROOM_TEMPERATURE}.get(name)
    # The weather of the day must not pass for a tested range.
    is_room = name == "temperature" and values.between(*_ROOM).all() and np.ptp(values) < 10
    if is_room:
        usual = float(values.median())
    elif name == "temperature" and values.nunique() > 1:
        usual = None
    for table, notes in tables:
        lacking = lacks(name, table)
        if is_room and len(tables) > 1 and (lacking.any() or (table[name] != usual).any()):
            table[name] = usual
            notes.tell(f"all tests are at room temperature, taken as {condition.show(usual or 0)}.")
        elif lacking.any() and usual:
            table.loc[lacking, name] = usual
            notes.assume(
                f"no {condition.noun} is known, although other curves have one; "
                f"{condition.show(usual)} was assumed" + see(name)
            )


def lacks(name: str, table: pd.DataFrame) -> pd.Series:
    """Return the rows without a condition; a history needs no rate."""
    return table.reindex(columns=[name] + ["time"] * (name == "strain_rate")).isna().all(axis=1)
