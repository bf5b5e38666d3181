"""Find the elastic line of a first loading, and with it remove slack, toe and compliance."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .notes import Notes, advice, see
from .signals import first_true, noise_level
from .trace import Trace

# No structural metal is softer, so a lower slope is the machine's, or is not elastic at all.
_LOWEST_MODULUS = 30e3
_STEEPEST_HARDENING = 3e3
STIFFEST_METAL = 450e3  # tungsten has 411 GPa
_STIFFER_THAN_MACHINES = 180e3
# The strain by which bending moves a gauge: more than noise, and less than plastic flow.
_LEAST_SWING, _MOST_SWING = 5e-4, 5e-3
_WINDOW_SHARES = (0.4, 0.3, 0.2, 0.1, 0.05)
# A line of fewer rows is in doubt if the first row leads it by this share of all the strain.
_FEW_ROWS, _DOUBTFUL_LEAD = 5, 0.01


class ComplianceLine(NamedTuple):
    """strain = offset + stress / modulus, fitted to the rows from `start` up to `stop`."""

    modulus: float
    offset: float
    start: int
    stop: int


def steepest_line(trace: Trace) -> ComplianceLine | None:
    """Return the steepest well-measured stretch of a rising curve, if it can be the elastic one."""
    peak = int(np.argmax(trace.stress))
    strain, stress = trace.strain[: peak + 1], trace.stress[: peak + 1]
    reached = np.maximum.accumulate(stress)
    best, best_score, seated = None, np.inf, _seated_row(trace[: peak + 1])
    for share in _WINDOW_SHARES:
        for low in np.arange(0.02, 0.9 - share, share / 4):
            start, stop = np.searchsorted(reached, np.array([low, low + share]) * stress[peak])
            if start < seated or stop - start < (3 if share > 0.25 else 5):
                continue
            rows = slice(start, stop, max(1, (stop - start) // 2000))
            load = stress[rows] - stress[rows].mean()
            if np.ptp(load) < 0.4 * share * stress[peak]:
                continue
            # Strain is the noisier signal, so it is the one regressed.
            compliance = load @ strain[rows] / (load @ load)
            offset = strain[rows].mean() - compliance * stress[rows].mean()
            scatter = np.std(strain[rows] - offset - compliance * stress[rows], ddof=2)
            uncertainty = 3 * scatter / np.sqrt(load @ load)
            # Narrow windows pay a premium, or the steepest wiggle would win.
            score = (compliance + uncertainty) * (1 + 0.03 / share)
            if compliance > uncertainty and score < best_score:
                best, best_score = ComplianceLine(1 / compliance, offset, start, stop), score
    return best if best and _can_be_elastic(best, trace) else None


def _seated_row(trace: Trace) -> int:
    """Return the row up to which a gauge swings back as the specimen straightens, or else 0."""
    early = trace.strain[: first_true(trace.stress > 0.5 * trace.stress[-1]) or 1]
    reached = np.maximum.accumulate(early)
    row = int(np.argmax(reached - early))
    has_swung = reached[row] - early[row] > max(_LEAST_SWING, 10 * noise_level(early))
    has_swung &= trace.stress[row] > trace.stress[np.argmax(early[: row + 1])]
    return row if has_swung and trace.sign > 0 and reached[row] - early[0] < _MOST_SWING else 0


def _can_be_elastic(line: ComplianceLine, trace: Trace) -> bool:
    top = trace.stress[line.stop - 1]
    # A toe lies left of the line. Rows far to its right show a steeper, unresolved start.
    first = _turning_row(trace, line)
    lead = trace.strain[first] - line.offset - trace.stress[first] / line.modulus
    tolerance = 0.25 * top / line.modulus + 4 * noise_level(trace.strain[: line.stop])
    if line.modulus < _STEEPEST_HARDENING:
        tolerance = 0.1 * top / line.modulus
    # A toe carries little load, unlike the flow before a flattened specimen stiffens.
    toe = np.interp(line.offset, np.maximum.accumulate(trace.strain), trace.stress, left=0.0)
    return bool(max(trace.stress[0], 1.5 * toe) < 0.6 * top and lead < tolerance)


def _turning_row(trace: Trace, line: ComplianceLine) -> int:
    """Return the row up to which a gauge on a bent specimen goes backwards, or else 0."""
    low = first_true(trace.stress > 0.3 * trace.stress[line.stop - 1]) or 1
    row = int(np.argmin(trace.strain[: min(low, line.start + 1)]))
    retreat = trace.strain[0] - trace.strain[row]
    row *= bool(retreat > 6 * noise_level(trace.strain[: line.stop]))
    return max(row, _seated_row(trace[: int(np.argmax(trace.stress)) + 1]))


def is_hardening(line: ComplianceLine, trace: Trace) -> bool:
    """Say whether the line is as shallow as work hardening, and like that has no knee."""
    strain = np.maximum.accumulate(trace.strain) - line.offset
    left = first_true((strain > 1.1 * trace.stress / line.modulus)[line.stop - 1 :])
    if line.modulus > (_STEEPEST_HARDENING if trace.from_crosshead else 10e3) or left is None:
        return False
    knee = strain[line.stop - 1 + left]
    gained = np.diff(np.interp([knee, 2 * knee], strain, trace.stress))[0]
    return bool(gained > 0.4 * knee * line.modulus)


def elastic_line(trace: Trace) -> ComplianceLine | None:
    line = steepest_line(trace)
    if line is None:
        return _first_chord(trace) if trace.from_crosshead else None
    # A sparse digitised curve of a soft metal can start with a straight plastic stretch.
    return line if trace.is_recorded or line.modulus > _LOWEST_MODULUS / 2 else None


def _first_chord(trace: Trace) -> ComplianceLine | None:
    """Stand in for the elastic line where too few rows lie on it."""
    row = int(np.argmax(trace.stress > 0.2 * trace.peak_stress))
    if row == 0 or trace.strain[row] <= trace.strain[row - 1]:
        return None
    modulus = np.diff(trace.stress)[row - 1] / np.diff(trace.strain)[row - 1]
    line = ComplianceLine(
        modulus, trace.strain[row] - trace.stress[row] / modulus, row - 1, row + 1
    )
    return line if _can_be_elastic(line, trace) else None


def straighten_start(trace: Trace, youngs_modulus: float | None, notes: Notes) -> Trace:
    """Make a curve that rises in tension start on an elastic line through the origin."""
    line = elastic_line(trace)
    is_shallow = line is not None and is_hardening(line, trace)
    if is_shallow or (line is None and youngs_modulus and trace.from_crosshead):
        sentence = "the curve shows no elastic part, so no stretch of the machine can be removed."
        notes.assume(sentence, unless=not (trace.from_crosshead or youngs_modulus))
    elif line is None and trace.from_crosshead:
        notes.assume(
            "the strain seems to be crosshead travel, and shows no elastic line, so the slack and "
            "the stretch of the machine were left in."
        )
    if line is None or (is_shallow and line.offset < trace.strain[0]):
        return _zero_first_row(trace, notes)
    stress = trace.stress
    elastic_strain = stress[line.stop - 1] / line.modulus
    offset = line.offset if abs(line.offset) > 0.005 * elastic_strain else 0.0
    # No slack lies to the right of the line, unless the line has taken in the yield knee.
    lead = trace.strain[0] - offset - stress[0] / line.modulus
    if (
        line.stop - line.start < _FEW_ROWS
        and offset
        and lead > _DOUBTFUL_LEAD * np.ptp(trace.strain)
    ):
        notes.alarm(
            f"the strain was shifted by {-offset:.3g} on to an elastic line of only "
            f"{line.stop - line.start} rows, which may hold the yield knee" + see("keep", ["toe"])
        )
    elif offset:
        notes.tell(
            f"the strain was shifted by {-offset:.3g} to remove slack and zero offset"
            + see("keep", ["toe"])
        )
    inelastic = trace.strain - offset - stress / line.modulus
    unloaded = np.flatnonzero(stress[: line.start] <= 0.002 * trace.peak_stress)
    first = int(unloaded[-1]) if len(unloaded) else 0
    toe = -inelastic[first : line.start].min(initial=0.0)
    scatter = noise_level(trace.strain[: line.stop])
    if _turning_row(trace, line) or toe > max(0.05 * elastic_strain, 5 * scatter):
        inelastic[: line.start] = 0.0
        notes.tell(f"the toe below {stress[line.start]:.3g} MPa was moved onto the elastic line.")
    modulus = line.modulus if is_shallow else _modulus_to_keep(line, trace, youngs_modulus, notes)
    if modulus != line.modulus:
        # Wobble that was small beside the machine's stretch would swamp the specimen's.
        inelastic[: line.stop] = 0.0
        inelastic = np.maximum(inelastic, 0.0)
    elif not offset and inelastic[: line.start].any():
        return trace[first:]
    return replace(trace, strain=inelastic + stress / modulus)[first:]


def straighten_cycles(trace: Trace, youngs_modulus: float | None, notes: Notes) -> Trace:
    """Remove the zero offset and the machine's compliance from a cyclic or creep record."""
    highest = np.maximum.accumulate(trace.stress)
    has_turned = (highest >= 0.5 * trace.peak_stress) & (trace.stress < 0.8 * highest)
    line = elastic_line(trace[: first_true(has_turned)])
    if line is None:
        return _zero_first_row(trace, notes)
    start = trace.strain[0] - trace.stress[0] / line.modulus
    offset = line.offset if trace.from_crosshead else start
    if abs(offset) > 0.02 * trace.peak_stress / line.modulus:
        notes.tell(f"the strain was shifted by {-offset:.3g} to remove its zero offset.")
        trace = replace(trace, strain=trace.strain - offset)
    stretch = 1 / line.modulus - 1 / _modulus_to_keep(line, trace, youngs_modulus, notes)
    return replace(trace, strain=trace.strain - stretch * trace.stress)


def _zero_first_row(trace: Trace, notes: Notes) -> Trace:
    # A test that starts within its record starts from rest, if under a preload.
    is_unloaded = abs(trace.stress[0]) < (0.7 if trace.rows[0] > 5 else 0.02) * trace.peak_stress
    is_offset = abs(trace.strain[0]) > 2 * abs(trace.stress[0]) / _LOWEST_MODULUS
    if trace.from_machine and not is_unloaded and is_offset:
        notes.assume(
            f"the record starts at {trace.stress[0]:.3g} MPa and a strain of {trace.strain[0]:.3g} "
            "with no elastic line, so any zero offset of the strain was left in."
        )
    if not (trace.is_recorded and is_unloaded and trace.strain[0]):
        return trace
    notes.tell(f"the strain was shifted by {-trace.strain[0]:.3g} to start at zero.")
    return replace(trace, strain=trace.strain - trace.strain[0])


def _modulus_to_keep(
    line: ComplianceLine, trace: Trace, youngs_modulus: float | None, notes: Notes
) -> float:
    slope = f"the elastic slope is {line.modulus / 1e3:.3g} GPa"
    if youngs_modulus is None:
        # A gauge may stick for the first few rows.
        if line.modulus > STIFFEST_METAL and trace.stress[line.stop - 1] > 0.15 * trace.peak_stress:
            remedy = advice("Check the gauge, {area}, {gauge_length} and {units}.")
            notes.alarm(f"{slope}, which is stiffer than any metal. " + remedy)
        if line.modulus < (_STIFFER_THAN_MACHINES if trace.from_crosshead else _LOWEST_MODULUS):
            notes.assume(
                f"{slope}; the strain seems to be crosshead travel, which includes the "
                "stretch of the machine. That was left in; "
                + advice("give {youngs_modulus} to remove it.")
            )
        return line.modulus
    ratio = line.modulus / youngs_modulus
    against = f"{slope} against a Young's modulus of {youngs_modulus / 1e3:.3g} GPa"
    # The modulus given may be that at room temperature, and a hot metal's is lower.
    if ratio < (0.98 if trace.from_crosshead else np.interp(trace.hottest, [300, 900], [0.8, 0.4])):
        outcome = "the difference was removed as the compliance of the machine"
        notes.assume(f"{against}; {outcome}.", unless=trace.from_crosshead)
        return youngs_modulus
    if ratio > 1.3:
        notes.assume(f"{against}; " + advice("check {area}, {gauge_length} and {units}."))
    return line.modulus
