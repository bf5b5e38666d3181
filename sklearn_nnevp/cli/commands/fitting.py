"""``nnevp fit`` and ``nnevp validate``."""

from __future__ import annotations

import tempfile
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...io.preparation.hints import quantity
from ...metals import METALS, constants_of
from ..arguments.model import SOFTENING, USUAL_MIN_STRAIN
from ..console import Console
from ..output import as_csv, check_target, encodable, print_table, replace_files
from .common import check_out, given
from .holdouts import (
    conditions_to_hold_out,
    cores,
    error_cells,
    hold_out,
    quickest_jobs,
    summary_line,
    workers,
)
from .reading import input_files, read_files, reader_notes

if TYPE_CHECKING:
    from ...estimator import NNEVPRegressor
    from ...model_selection import Holdout


_MODEL_OPTIONS = (
    "youngs_modulus", "poisson_ratio", "n_backstresses", "recovery", "flow", "hardening",
    "hall_petch", "thermal", "activation", "activation_weights", "max_iter", "random_state",
    "melting_point", "softening", "density", "specific_heat", "modulus_drop", "descriptors",
)  # fmt: skip


_POOR_MISFIT = 15  # per cent


def fit(arguments: Namespace, console: Console) -> None:
    model_path, report_path = (Path(arguments.out, name) for name in ("model.json", "report.html"))
    constants_path = Path(arguments.out, "classical.csv")
    spare_path = Path(arguments.out, "model.unfinished.json")
    for path in model_path, report_path, constants_path, spare_path:
        check_target(path, input_files(arguments))
    table = read_files(arguments, console)
    from_reader = len(console.warnings)
    model = build_estimator(arguments)
    seconds = _fit(model, table, console)
    with _keeping(model, spare_path, console), workers(arguments):
        misfits = _checked_misfits(model, table, console)
        holdouts = _holdouts_or_reasons(model, table, arguments, console, seconds)
        with console.stage("drawing the report"):
            from ...report.page import render_report

            report = render_report(
                model,
                table,
                holdouts=holdouts,
                known_misfits=misfits,
                handbook=_handbook_sentence(arguments),
                sources=[encodable(Path(name).name) for name in arguments.files],
                notes=reader_notes(table, console),
                warnings=console.warnings[from_reader:] + console.warnings[:from_reader],
            )
    texts = {model_path: _as_json(model), report_path: report.html}
    if len(report.classical_constants) or constants_path.exists():  # leave none of an older fit
        texts[constants_path] = report.classical_constants.to_csv(index=False)
    replace_files(texts)

    print(f"Misfit on {_count(table['curve'].nunique(), 'curve')}: {misfits[0]:.2f}%")
    for result in holdouts:
        if not isinstance(result, str):
            print(summary_line(result))
    print(f"Model:  {model_path}\nReport: {report_path}")
    if len(report.classical_constants):
        print(f"Classical constants: {constants_path}")


@contextmanager
def _keeping(model: NNEVPRegressor, path: Path, console: Console) -> Iterator[None]:
    """Save a fit that gets no report, apart from any earlier model and the report of that."""
    try:
        yield
    except (KeyboardInterrupt, Exception):
        with suppress(OSError):  # the first error is the one to tell
            replace_files({path: _as_json(model)})
            console.warn(f"The fit itself was done, and is saved as {path}.")
        raise


def validate(arguments: Namespace, console: Console) -> None:
    check_out(arguments, input_files(arguments))
    table = read_files(arguments, console)
    conditions, model = conditions_to_hold_out(table, arguments), build_estimator(arguments)
    if arguments.out is not None:
        for path in _paths_of_points(Path(arguments.out), [c.name for c in conditions]):
            check_target(path, input_files(arguments))
    n_jobs = arguments.jobs or 1
    if arguments.jobs is None and cores() > 1:
        # This also compiles the solver, once for all workers.
        n_jobs = quickest_jobs(table, conditions, _fit(model, table, console), arguments.may_fork)
    min_strain = None if arguments.min_strain is USUAL_MIN_STRAIN else arguments.min_strain
    results: dict[str, Holdout] = {}
    for condition in conditions:
        try:
            options: dict[str, Any] = {"n_jobs": n_jobs, "min_strain": min_strain}
            with workers(arguments):
                results[condition.name] = hold_out(model, table, condition, console, **options)
        except ValueError as error:
            if arguments.by or (not results and condition is conditions[-1]):
                raise
            console.warn(f"The {condition.noun} was not held out. {console.explain(error)}")
    if arguments.out is not None:
        paths = _paths_of_points(Path(arguments.out), list(results))
        replace_files({p: as_csv(r.points) for p, r in zip(paths, results.values(), strict=True)})
    for number, result in enumerate(results.values()):
        print(end="\n" if number else "")
        print_table(error_cells(result))


def _paths_of_points(first: Path, names: list[str]) -> list[Path]:
    return [first, *(first.with_suffix(f".{name}{first.suffix}") for name in names[1:])]


def build_estimator(arguments: Namespace) -> NNEVPRegressor:
    from ...estimator import NNEVPRegressor

    options = constants_of(arguments.metal) if arguments.metal else {}
    options |= given(arguments, _MODEL_OPTIONS)
    if options.get("hardening") == "none":
        options["hardening"] = None
    if "activation_weights" in options:
        options["activation_weights"] = tuple(options["activation_weights"])
    if "softening" in options:
        options["softening"] = SOFTENING[options["softening"]]
    if isinstance(options.get("melting_point"), str):
        options["melting_point"] = quantity("temperature", options["melting_point"])
    return (NNEVPRegressor.from_paper if arguments.paper else NNEVPRegressor)(**options)


def _fit(model: NNEVPRegressor, table: pd.DataFrame, console: Console) -> float:
    """Fit all curves, and return the seconds that it took, less any compiling of the solver."""
    from numba.core.event import install_timer

    start, compiling = time.perf_counter(), [0.0]
    with (
        console.stage(f"fitting {_count(table['curve'].nunique(), 'curve')}"),
        install_timer("numba:compiler_lock", compiling.append),
    ):
        model.fit(table.drop(columns="stress"), table["stress"])
    return time.perf_counter() - start - sum(compiling)


def _handbook_sentence(arguments: Namespace) -> str:
    if not arguments.metal:
        return ""
    source = METALS[arguments.metal].source
    return f"Constants that were not given are those of {arguments.metal}. Source: {source}."


def _as_json(model: NNEVPRegressor) -> str:
    with tempfile.TemporaryDirectory() as folder:
        model.save(path := Path(folder, "model.json"))
        return path.read_text("utf-8")


def _count(number: int, thing: str) -> str:
    return f"{number} {thing}{'s' * (number != 1)}"


def _checked_misfits(
    model: NNEVPRegressor, table: pd.DataFrame, console: Console
) -> tuple[float, pd.Series]:
    """Return the misfit of all curves and of each, and warn of one that the first would hide."""
    from ...report.page import misfits

    overall, each = misfits(model, table)
    if each.max() > _POOR_MISFIT:
        others = int((each > _POOR_MISFIT).sum()) - 1
        more = f", and over {_POOR_MISFIT}% on {_count(others, 'other')}" if others else ""
        console.warn(
            f"The model is {each.max():.0f}% off on the curve {each.idxmax()!r}{more}. "
            "Look at the report's plots before you use it."
        )
    return overall, each


def _holdouts_or_reasons(
    model: NNEVPRegressor,
    table: pd.DataFrame,
    arguments: Namespace,
    console: Console,
    fit_seconds: float,
) -> list[Holdout | str]:
    from ...model_selection.holdouts import NothingToScoreError

    if arguments.no_holdout:
        return ["The holdout was skipped, as --no-holdout asked."]
    try:
        conditions = conditions_to_hold_out(table, arguments)
    except ValueError as obstacle:
        if arguments.by:
            console.warn(console.explain(obstacle))
        return [console.explain(obstacle)]
    n_jobs = arguments.jobs or quickest_jobs(table, conditions, fit_seconds, arguments.may_fork)
    results: list[Holdout | str] = []
    for condition in conditions:
        try:
            results.append(hold_out(model, table, condition, console, n_jobs=n_jobs))
        except Exception as error:  # whatever it was, the fit is still worth having
            cause = console.explain(error)
            if arguments.by or not isinstance(error, NothingToScoreError):
                cause = (
                    f"The {condition.noun} holdout failed, which does not affect the fit: {cause}"
                )
                console.warn(cause)
            results.append(cause)
    return results
