"""What users wait for, beside another checkout of the project.

    python benchmarks/waiting.py OTHER_CHECKOUT [--rounds N] [--only estimator fit predict band]

Each command is a new process, as a user starts it. CPU time includes its workers. The time on the
clock means something only on an idle machine. All curves are synthetic.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

HERE = Path(__file__).resolve().parents[1]
MODEL = "--youngs-modulus 200000 --melting-point 1750"
COMMANDS = {
    "fit": ("`nnevp fit`, 36 hot curves, with holdouts and report", f"fit hot.csv {MODEL} --out ."),
    "predict": ("`nnevp predict`", "predict saved.json --temperature 1300 --out curve.csv"),
}
# It also compiles the solver, which a user waits for only once.
PREPARE = """
from sklearn_nnevp import NNEVPRegressor, make_hot_working
X, y = make_hot_working(scatter=0.02, noise=0.005)
X.assign(stress=y).to_csv("hot.csv", index=False)
model = NNEVPRegressor(200e3, melting_point=1750).fit(X, y)
model.predict(X[:60], return_std=True), model.predict(X[59:60], return_std=True)
model.save("saved.json")
"""
FITS = {
    "A default fit of 4 curves x 50 points": "NNEVPRegressor(130e3), make_copper()",
    "The same with noise": "NNEVPRegressor(130e3), make_copper(noise=0.005)",
    "The same with scatter too": "NNEVPRegressor(130e3), make_copper(scatter=0.02, noise=0.005)",
    "36 hot curves with scatter and noise": "hot, make_hot_working(scatter=0.02, noise=0.005)",
    "The same with noise alone": "hot, make_hot_working(noise=0.005)",
    "The same with neither": "hot, make_hot_working()",
}
FITTER = """
import sys, time
from sklearn_nnevp import NNEVPRegressor, make_copper, make_hot_working
hot = NNEVPRegressor(200e3, melting_point=1750)
for line in sys.stdin:
    model, data = eval(line)
    start = time.process_time()
    model.fit(*data)
    print(time.process_time() - start, flush=True)
"""
# A fit is timed in turns until it has had about this many seconds in each round.
SECONDS_A_ROUND = 1.0
BANDS = """
import time, numpy as np, pandas as pd
from sklearn_nnevp import NNEVPRegressor
model, seconds = NNEVPRegressor.load("saved.json"), []
rates = pd.DataFrame({"temperature": 1300, "strain_rate": np.geomspace(1e-3, 10, 1000)})
heats = pd.DataFrame({"temperature": np.linspace(1173, 1423, 1000), "strain_rate": 0.1})
for X in rates[::50], heats[::50], rates, heats:
    start = time.process_time()
    model.predict(X.assign(strain=0.4), return_std=True)
    seconds.append(time.process_time() - start)
print(seconds[2:])
"""


def environment(checkout, **more):
    """An installed package has its bytecode, so each checkout may write its own."""
    return os.environ | {"PYTHONPATH": str(checkout), "PYTHONDONTWRITEBYTECODE": ""} | more


def fits(sides, rounds):
    """Yield each fit's title, and its CPU time on either side, in the median of paired turns."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with ExitStack() as stack:
        fitters = [
            stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-W", "ignore", "-c", FITTER],
                    cwd=folder,
                    env=environment(checkout, OMP_NUM_THREADS="1"),
                    **pipes,
                )
            )
            for checkout, folder in sides
        ]

        def seconds(fitter, work):
            print(work, file=fitter.stdin, flush=True)
            return float(fitter.stdout.readline())

        for title, work in FITS.items():
            turns = []
            while len(turns) <= rounds or sum(map(max, turns[1:])) < rounds * SECONDS_A_ROUND:
                turns.append([seconds(fitter, work) for fitter in fitters])
            yield title, *map(statistics.median, zip(*turns[1:], strict=True))


def run(checkout, folder, *arguments):
    """Return the CPU time, the time on the clock and the output of one Python process."""
    before, start = os.times(), time.perf_counter()
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=environment(checkout),
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise SystemExit(f"The measurement is void: in {checkout},\n{done.stderr}")
    return sum(os.times()[2:4]) - sum(before[2:4]), time.perf_counter() - start, done.stdout


def row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("other", type=Path, help="the root of the checkout to compare with")
    parser.add_argument("--rounds", type=int, default=3, help="the best of so many counts")
    parts = ["estimator", *COMMANDS, "band"]
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    options = parser.parse_args()
    if not (options.other / "sklearn_nnevp").is_dir():
        parser.error(f"{options.other} has no folder sklearn_nnevp")
    with tempfile.TemporaryDirectory() as theirs, tempfile.TemporaryDirectory() as ours:
        sides = [(options.other.resolve(), theirs), (HERE, ours)]
        for side in sides:
            run(*side, "-c", PREPARE)
        row("Work", "Measure", "Other", "This", "This / other")
        row(*["---"] * 5)
        for title, other, this in (
            fits(sides, options.rounds) if "estimator" in options.only else ()
        ):
            row(title, "CPU", f"{other:.3f} s", f"{this:.3f} s", f"{this / other:.2f}")
        for name, (title, command) in COMMANDS.items():
            if name not in options.only:
                continue
            # The two take turns, so that a slow spell of the machine falls on both.
            rounds = [
                [run(*side, "-m", "sklearn_nnevp", *command.split()) for side in sides]
                for _ in range(options.rounds)
            ]
            for place, measure in enumerate(["CPU", "clock"]):
                other, this = (min(r[place] for r in side) for side in zip(*rounds, strict=True))
                row(title, measure, f"{other:.1f} s", f"{this:.1f} s", f"{this / other:.2f}")
        if "band" in options.only:
            other, this = (json.loads(run(*side, "-c", BANDS)[2]) for side in sides)
            for title, a, b in zip(["rates", "temperatures"], other, this, strict=True):
                row(f"The band at 1,000 {title}", "CPU", f"{a:.2f} s", f"{b:.2f} s", f"{b / a:.2f}")
            ratios = (f"{heats / rates:.1f}" for rates, heats in (other, this))
            row("Temperatures over rates", "CPU", *ratios, "")


if __name__ == "__main__":
    main()
