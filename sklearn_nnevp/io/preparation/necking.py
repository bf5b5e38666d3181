"""Follow a tensile test past maximum load, for a fit that simulates the specimen."""

import numpy as np

from ...table.specimens import USUAL_PARALLEL_LENGTH
from .ends import NECKING, Cut, extensometer_lost
from .notes import advice
from .records import Record
from .scales import specimen_value
from .signals import first_true, noise_level
from .trace import Trace
from .vocabulary import Sensor

# Falls of the load are shares of its maximum. One of less than _LEAST_FALL shows no neck, and
# slopes are taken over _WINDOW.
_LEAST_FALL, _WINDOW = 0.02, 0.04
# The fall for an extension of one diameter or thickness. The sharpest measured necks have 4.
_STEEPEST_FLOW = 15.0
# From one window to the next, a fall that follows any power of the strain steepens by under 1.7.
_KINK = 2.2
_CRACK = Cut("where the specimen cracks or breaks", None)


def through_neck(
    event: Trace, uniform: Trace, cut: Cut, record: Record
) -> tuple[Trace, Cut, dict[str, float]] | None:
    """Return the rows up to cracking and the specimen's sizes, if those are wanted and usable."""
    notes, is_wanted = record.notes, record.hints.necking == "keep"
    if not event.can_neck:
        return None
    if not is_wanted:
        stated = {*record.source.metadata.known, *record.hints.given}
        has_section = "diameter" in stated or stated >= {"width", "thickness"}
        has_length = any(name.endswith("length") for name in stated)
        if cut is NECKING and has_section and has_length and not record.hints.necking:
            notes.tell(advice("the sizes are known, so {necking:keep} can fit the neck as well."))
        return None
    test = event.as_engineering()
    fall = 1 - test.stress[len(uniform) - 1 :] / test.stress[len(uniform) - 1]
    if cut.name != "gauge" and fall.max() < _LEAST_FALL:
        notes.tell("the record ends before the load falls, so there is no neck to keep.")
        return None
    sizes = _sizes(event, record)
    if cut.name == "gauge":
        obstacle = "the extensometer was lost before maximum load."
    elif isinstance(sizes, str):
        obstacle = sizes
    elif event.is_true and event.stress[-1] >= event.stress[len(uniform) - 1 :].max():
        obstacle = "its true stress does not fall, so it may be that in the neck. Read the load."
    else:
        thinnest = sizes.get("specimen_diameter") or sizes["specimen_thickness"]
        flowing = _until_cracking(test, len(uniform) - 1, sizes["gauge_length"] / thinnest)
        if fall[flowing - len(uniform)] >= _LEAST_FALL:
            return event[:flowing], _CRACK, sizes
        obstacle = "the specimen breaks, or is unloaded, soon after maximum load."
        if np.count_nonzero((fall > _LEAST_FALL) & (fall < 0.5)) > 3:
            obstacle = (
                "the gauge stands while the load falls, as when the neck is outside the gauge."
            )
    notes.alarm("the usual cut was made, and no neck was kept: " + obstacle)
    return None


def _sizes(test: Trace, record: Record) -> dict[str, float] | str:
    """Return the specimen's columns, or else what is lacking."""

    def size(name: str) -> float | None:
        return getattr(record.hints, name) or specimen_value(name, record)

    stated = record.hints.given & {"diameter", "width", "thickness"} or record.source.metadata.known
    names = ["diameter"] if "diameter" in stated else ["width", "thickness"]
    sizes = {f"specimen_{name}": size(name) for name in names}
    is_unclear = "bore" in stated or stated >= {"diameter", "width", "thickness"}
    if is_unclear or not all(sizes.values()):
        return advice("its shape is not known. Give {diameter}, or {width} and {thickness}.")
    gauge = (
        test.length or record.hints.gauge_length or specimen_value("extensometer_length", record)
    )
    gauge, parallel = gauge or size("gauge_length"), size("parallel_length")
    if test.sensor == Sensor.CROSSHEAD and not (parallel and test.length):
        remedy = "{parallel_length}" + ", and that travel in {columns}" * (not test.length)
        return "crosshead travel stretches an unknown length. " + advice(f"Give {remedy}.")
    if not gauge:
        return advice("the length of the gauge is not known. Give {gauge_length}.")
    if not parallel:
        parallel = round(USUAL_PARALLEL_LENGTH * gauge, 9)
        record.notes.tell(
            advice("a parallel length of 1.2 gauges was assumed ({parallel_length}).")
        )
    if parallel < gauge and not test.from_crosshead:
        return advice("{gauge_length} is longer than {parallel_length}. Check both.")
    sizes |= {"gauge_length": gauge, "parallel_length": max(parallel, gauge)}
    sizes["final_area"] = size("final_area")
    return {name: value for name, value in sizes.items() if value}


def _until_cracking(test: Trace, peak: int, slenderness: float) -> int:
    """Return the number of rows before the load falls faster than flow in a neck explains."""
    test = test[: peak + (first_true(test.stress[peak:] < 0.1 * test.stress[peak]) or len(test))]
    if (lost := extensometer_lost(test, test.peak_stress)) is not None:
        test = test[: max(lost, peak) + 1]
    fall = 1 - test.stress[peak:] / test.stress[peak]
    strain = np.maximum.accumulate(test.strain[peak:]) - test.strain[peak]
    noise = noise_level(fall)
    lead = fall - _STEEPEST_FLOW * slenderness * strain
    if steep := first_true(lead - np.minimum.accumulate(lead) > _LEAST_FALL / 2 + 6 * noise):
        stop = int(np.argmin(lead[:steep])) + 1
        fall, strain = fall[:stop], strain[:stop]
    # Sorted, the falls are free of noise and serrations, and give the strain at each.
    order = np.argsort(fall)
    passed = np.cumsum(np.diff(strain, prepend=0.0)[order])
    levels = np.arange(max(_LEAST_FALL, 10 * noise), fall.max() - _WINDOW / 4, _WINDOW / 8)
    window = np.minimum(levels / 2, _WINDOW)
    ahead = np.minimum(window, fall.max() - levels)
    early, now, late = np.interp([levels - window, levels, levels + ahead], fall[order], passed)
    kink = first_true((now - early) / window > _KINK * (late - now) / ahead)
    if kink is None:
        return peak + len(fall)
    # The crack starts where the load leaves the line that it followed before.
    expected = levels[kink] + (strain - now[kink]) * window[kink] / (now[kink] - early[kink])
    has_left = (strain > now[kink]) & (fall > expected + _WINDOW / 8 + 3 * noise)
    return peak + (first_true(has_left) or len(fall))
