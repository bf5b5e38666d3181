"""Synthetic fits of any size, for scaling.py."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from sklearn.base import clone

from sklearn_nnevp import NNEVPRegressor, make_copper, make_cyclic, make_hot_working, make_lots
from sklearn_nnevp.datasets import COPPER_MODULUS
from sklearn_nnevp.model_selection import relative_error

STRESS_NOISE = 0.005
STRAIN_NOISE = 5e-6  # that of a good extensometer
ROWS_IN_CYCLE = 400


@dataclass
class Workload:
    """A fit to ``X`` and ``y``, which are ``clean_X`` and ``clean_y`` with any noise added."""

    model: NNEVPRegressor
    X: pd.DataFrame
    y: pd.Series
    clean_X: pd.DataFrame
    clean_y: pd.Series

    def run(self) -> None:
        self.model.fit(self.X, self.y)

    def misfit(self) -> float:
        """Return the fitted model's error against the noiseless curves, in per cent."""
        return relative_error(self.model.predict(self.clean_X), self.clean_y)


def grain_sizes(n_curves: int) -> list[float]:
    return np.geomspace(2.1, 15.0, n_curves).tolist()


def tension(n_curves: int, n_rows: int) -> Workload:
    """Tension tests, each at its own grain size."""
    X, y = make_copper(grain_sizes(n_curves), n_points=n_rows, noise=STRESS_NOISE)
    clean = make_copper(grain_sizes(n_curves), n_points=n_rows)
    return Workload(NNEVPRegressor(COPPER_MODULUS), X, y, *clean)


def cyclic(n_curves: int, n_rows: int) -> Workload:
    """Strain-controlled cycles with noise in both channels; more rows are more cycles."""
    amplitudes = np.linspace(0.01, 0.005, n_curves).tolist()
    shape = {"n_cycles": n_rows // ROWS_IN_CYCLE, "n_points": n_rows}
    X, y = make_cyclic(amplitudes, **shape, noise=STRESS_NOISE)
    jitter = np.random.default_rng(0).normal(0, STRAIN_NOISE, len(X)) * (X["time"] > 0)
    model = NNEVPRegressor(COPPER_MODULUS, n_backstresses=2)
    return Workload(
        model, X.assign(strain=X["strain"] + jitter), y, *make_cyclic(amplitudes, **shape)
    )


def hot(n_curves: int, n_rows: int) -> Workload:
    """Hot compression at six rates, and as many temperatures as that leaves."""
    temperatures = np.linspace(1173, 1423, n_curves // 6).tolist()
    X, y = make_hot_working(temperatures, n_points=n_rows, noise=STRESS_NOISE)
    clean = make_hot_working(temperatures, n_points=n_rows)
    return Workload(NNEVPRegressor(2e5, melting_point=1750), X, y, *clean)


def lots(n_curves: int, n_rows: int) -> Workload:
    """Two specimens at each of six temperatures, of as many lots as that leaves."""
    labels = [f"lot {number}" for number in range(n_curves // 12)]
    shape = {
        "temperatures": np.linspace(293, 573, 6).tolist(),
        "n_points": n_rows,
        "n_specimens": 2,
    }
    X, y = make_lots(labels, **shape, scatter=0.01, noise=STRESS_NOISE)
    model = NNEVPRegressor(70e3, melting_point=880, descriptors=["lot"])
    return Workload(model, X, y, *make_lots(labels, **shape))


def pooled(workload: Workload) -> Workload:
    model = clone(workload.model).set_params(descriptors=None)
    X, clean_X = (frame.drop(columns="lot") for frame in (workload.X, workload.clean_X))
    return replace(workload, model=model, X=X, clean_X=clean_X)


WORKLOADS = {"tension": tension, "hot": hot, "cyclic": cyclic, "lots": lots}
