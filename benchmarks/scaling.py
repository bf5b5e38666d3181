"""Measure how time and memory grow with the data, and what compilation costs.

Usage: python benchmarks/scaling.py [SECTION ...]

The sections are growth, lots, predict, budgets and compilation; by default all run. Memory is read
from Linux's /proc. A wrong answer ends the run; a missed target is reported.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from timing import best_seconds, duration, one_thread, print_setting, print_table, require, verdict
from workloads import WORKLOADS, grain_sizes, pooled, tension

import sklearn_nnevp
from sklearn_nnevp import make_copper
from sklearn_nnevp.model_selection import relative_error

Row = list[str]
Size = tuple[int, int]  # curves, and rows in each

PAPER_SIZE, LONG_RECORD, HOT_FAMILY = (4, 50), (1, 20_000), (36, 60)
TENFOLD = [
    ("tension", PAPER_SIZE, (4, 500)),
    ("tension", (4, 5_000), (4, 50_000)),
    ("tension", PAPER_SIZE, (40, 50)),
    ("tension", (40, 50), (400, 50)),
    ("hot", HOT_FAMILY, (360, 60)),
    ("cyclic", (1, 2_000), LONG_RECORD),
]
GROWTH_LIMIT, INTERP_LIMIT = 12, 20
MISFIT_PER_CENT = 1.5


@cache
def probe(work: str, size: Size, **environment: str) -> dict[str, Any]:
    """Run one fit in a fresh process, and return what probes.py measured there."""
    command = [sys.executable, str(Path(__file__).with_name("probes.py")), work, *map(str, size)]
    output = subprocess.check_output(command, env=os.environ | environment, text=True)
    result = json.loads(output)
    misfit = result["misfit"]
    require(misfit < MISFIT_PER_CENT, f"the {work} fit of {size} is {misfit:.2f}% off")
    return result


def ratio_row(work: str, measured: str, ratio: float, limit: float) -> Row:
    return [work, measured, f"{ratio:.1f}x", f"<= {limit}x", verdict(ratio <= limit)]


def time_row(work: str, seconds: float, limit: float) -> Row:
    return [work, duration(seconds), "", f"< {limit} s", verdict(seconds < limit)]


def memory_row(work: str, megabytes: float, limit: float) -> Row:
    return [work, f"{megabytes:,.0f} MB", "", f"< {limit:,} MB", verdict(megabytes < limit)]


def growth() -> Iterator[Row]:
    for work, *sizes in TENFOLD:
        name = f"{work.capitalize()} fit, " + " to ".join(f"{n} x {rows:,}" for n, rows in sizes)
        small, large = best_seconds(*(WORKLOADS[work](*size).run for size in sizes), rounds=2)
        times = f"{duration(small)} to {duration(large)}"
        yield ratio_row(f"{name}: time", times, large / small, GROWTH_LIMIT)
        small, large = (probe(work, size)["above_import"] for size in sizes)
        memories = f"{small:.0f} to {large:.0f} MB"
        yield ratio_row(f"{name}: memory above import", memories, large / small, GROWTH_LIMIT)


def lots() -> Iterator[Row]:
    nine, more = (WORKLOADS["lots"](12 * count, 60) for count in (9, 36))
    together, apart, fourfold = best_seconds(pooled(nine).run, nine.run, more.run, rounds=3)
    for workload in nine, more:
        require(workload.misfit() < MISFIT_PER_CENT, f"lots are {workload.misfit():.2f}% off")
    times = f"{duration(apart)}; pooled {duration(together)}"
    yield ratio_row("108 curves of nine lots", times, apart / together, 3)
    times = f"{duration(apart)} to {duration(fourfold)}"
    yield ratio_row("Nine lots to 36", times, fourfold / apart, 4 * GROWTH_LIMIT / 10)


def predict(n_curves: int = 100, n_rows: int = 10_000) -> Iterator[Row]:
    """The yardstick is ``np.interp`` called once a curve, on rows that are already grouped."""
    workload, sizes = tension(*PAPER_SIZE), grain_sizes(n_curves)
    workload.run()
    known, known_stress = make_copper(sizes, n_points=200)
    knots, tables = np.reshape([known["strain"], known_stress], (2, n_curves, -1))
    rng = np.random.default_rng(0)
    scattered = rng.uniform(knots.min(), knots.max(), (n_curves, n_rows))

    def compare(order: str, strain: np.ndarray, rows: np.ndarray, *, labelled: bool) -> Row:
        X = pd.DataFrame({"strain": strain.ravel(), "grain_size": np.repeat(sizes, n_rows)})
        if labelled:
            X["curve"] = np.repeat(known["curve"].unique(), n_rows)
        X = X.iloc[rows].reset_index(drop=True)

        def interpolate() -> np.ndarray:
            return np.concatenate(list(map(np.interp, strain, knots, tables)))

        error = relative_error(workload.model.predict(X), interpolate()[rows])
        require(error < MISFIT_PER_CENT, f"predict is {error:.2f}% from the true curves")
        ours, theirs = best_seconds(lambda: workload.model.predict(X), interpolate, rounds=5)
        name = f"`predict`, {len(X):,} rows of {n_curves} curves, {order}"
        times = f"{duration(ours)}; `np.interp` {duration(theirs)}"
        return ratio_row(name, times, ours / theirs, INTERP_LIMIT)

    in_order = np.arange(scattered.size)
    yield compare("in order", np.sort(scattered), in_order, labelled=False)
    yield compare("in order with text labels", np.sort(scattered), in_order, labelled=True)
    yield compare("shuffled", scattered, rng.permutation(in_order), labelled=False)

    many = pd.DataFrame({"strain": 0.05, "grain_size": grain_sizes(10_000)})
    band, plain = best_seconds(
        *(partial(workload.model.predict, many, return_std=std) for std in (True, False)), rounds=2
    )
    times = f"{duration(band)}; without it {duration(plain)}"
    yield ratio_row("`predict` with the band, 10,000 conditions", times, band / plain, 4)


def budgets() -> Iterator[Row]:
    (warm,) = best_seconds(tension(*PAPER_SIZE).run, rounds=5)
    yield time_row("Tension fit, 4 x 50: warm time", warm, 1)
    yield memory_row("Tension fit, 4 x 50: peak memory", probe("tension", PAPER_SIZE)["peak"], 600)
    yield memory_row("Hot fit, 36 x 60: peak memory", probe("hot", HOT_FAMILY)["peak"], 1000)
    record = probe("cyclic", LONG_RECORD)
    name = f"Cyclic fit, {LONG_RECORD[1]:,} rows, to {record['misfit']:.2f}% of the true curve"
    yield time_row(f"{name}: first fit of a process", record["seconds"], 30)
    yield memory_row(f"{name}: peak memory", record["peak"], 1500)


def read_only_install(folder: Path) -> dict[str, str]:
    """Copy the package into ``folder``; return an environment in which numba can cache nowhere."""
    package = folder / "sklearn_nnevp"
    source = Path(sklearn_nnevp.__file__).parent
    shutil.copytree(source, package, ignore=shutil.ignore_patterns("__pycache__"))
    # Root ignores permission bits, but nobody can make a folder where a file stands.
    for parent in {module.parent for module in package.rglob("*.py")}:
        (parent / "__pycache__").touch()
    caches = ["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"]
    return dict.fromkeys(caches, str(package / "__pycache__")) | {"PYTHONPATH": str(folder)}


def compilation() -> Iterator[Row]:
    fresh_probe = probe.__wrapped__
    with tempfile.TemporaryDirectory() as folder:
        first, second = (
            fresh_probe("tension", PAPER_SIZE, NUMBA_CACHE_DIR=folder) for _ in range(2)
        )
    require(second["compiler_seconds"] > 0, "numba's events were not heard")
    yield ["Compilation, first process", duration(first["compiler_seconds"]), "", "none", ""]
    yield time_row("Compilation, second process", second["compiler_seconds"], 1)
    yield ["First 4 x 50 fit of the second process", duration(second["seconds"]), "", "none", ""]

    with tempfile.TemporaryDirectory() as folder:
        result = fresh_probe("tension", PAPER_SIZE, **read_only_install(Path(folder)))
        require(Path(result["package"]).parent.samefile(folder), "the copy was not imported")
        require(not any(Path(folder).rglob("*.nbi")), "numba found a folder to write in")
    same = abs(result["misfit"] - second["misfit"]) < 1e-6
    compiled = f"compiles for {duration(result['compiler_seconds'])}"
    yield ["Read-only install", compiled, "", "the same fit", verdict(same)]


def main() -> None:
    sections = {
        section.__name__: section for section in (growth, lots, predict, budgets, compilation)
    }
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", metavar="SECTION", nargs="*")
    names = parser.parse_args().names or list(sections)
    if unknown := set(names) - set(sections):
        parser.error(f"no section is called {min(unknown)!r}; choose from {', '.join(sections)}")
    with one_thread():
        print_setting()
        tension(*PAPER_SIZE).run()  # fills numba's cache, so that no probe's memory is a compiler's
        rows = (row for name in names for row in sections[name]())
        print_table(["Work (curves x rows)", "Measured", "Ratio", "Target", "Result"], rows)


if __name__ == "__main__":
    main()
