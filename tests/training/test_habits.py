"""What users of skorch and scikit-learn expect."""

import numpy as np
import pandas as pd
import pyarrow
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.ensemble import BaggingRegressor
from skorch.callbacks import Callback, Checkpoint, EarlyStopping, LRScheduler, PrintLog

from sklearn_nnevp import NNEVPRegressor, make_copper
from sklearn_nnevp.model_selection import relative_error

pytestmark = pytest.mark.filterwarnings("error")
E = 130e3
both_solvers = pytest.mark.parametrize("solver", ["lm", "adamw"])


class Rates(Callback):
    def initialize(self):
        self.seen_ = []
        return self

    def on_epoch_begin(self, net, **kwargs):
        self.seen_.append(net.optimizer_.param_groups[0]["lr"])


@both_solvers
@pytest.mark.usefixtures("other_warnings_allowed")
def test_early_stopping_checkpoints_and_logs(copper, tmp_path, solver):
    lines = []
    callbacks = [
        Checkpoint(monitor="train_loss_best", dirname=tmp_path, sink=lines.append),
        ("log", PrintLog(sink=lines.append)),
        EarlyStopping(
            "train_loss", patience=3, threshold=1e6, threshold_mode="abs", sink=lines.append
        ),
    ]
    model = NNEVPRegressor(E, solver=solver, callbacks=callbacks).fit(*copper)
    assert model.n_iter_ == 4
    assert any("train_loss" in line and "dur" in line for line in lines)
    assert "material.hardening.log_gain" in torch.load(tmp_path / "params.pt")

    model.save(tmp_path / "model.json")
    loaded = NNEVPRegressor.load(tmp_path / "model.json")
    assert_array_equal(loaded.predict(copper[0]), model.predict(copper[0]))
    assert len(clone(model).callbacks) == 3


@both_solvers
@pytest.mark.usefixtures("other_warnings_allowed")
def test_a_scheduler_sets_the_length_of_the_steps(copper, solver):
    rates = Rates()
    callbacks = [rates, LRScheduler("StepLR", step_size=1, gamma=1e-3)]
    model = NNEVPRegressor(
        E, solver=solver, callbacks=callbacks, learning_rate_init=0.02, max_iter=4
    )
    losses = model.fit(*copper).loss_curve_
    assert_allclose(rates.seen_, (1 if solver == "lm" else 0.02) * 1e-3 ** np.arange(4))
    assert losses[-1] == pytest.approx(losses[-2], rel=1e-3)


def test_there_is_no_validation_loss_to_monitor(copper):
    with pytest.raises(ValueError, match="monitor='train_loss'"):
        NNEVPRegressor(E, callbacks=[EarlyStopping()]).fit(*copper)


def test_a_warm_start_takes_a_new_test_in_fewer_steps(tmp_path):
    X, y = make_copper([2, 4, 16, 8], scatter=0.03, noise=0.005)
    NNEVPRegressor(E, warm_start=True).fit(X[:150], y[:150]).save(tmp_path / "model.json")
    warm, cold = NNEVPRegressor.load(tmp_path / "model.json").fit(X, y), NNEVPRegressor(E).fit(X, y)
    assert warm.loss_curve_[0] < cold.loss_curve_[0]
    assert warm.n_iter_ < cold.n_iter_
    assert relative_error(warm.predict(X), cold.predict(X)) < 0.5
    changed = warm.set_params(activation_weights=(0.5, 0.5)).fit(X, y)
    assert changed.material_.hardening.arguments()["activation_weights"] == (0.5, 0.5)


def test_an_arrow_table(copper, copper_model):
    X, y = copper
    table = pyarrow.Table.from_pandas(X, preserve_index=False)
    assert_array_equal(NNEVPRegressor(E).fit(table, y).predict(table), copper_model.predict(X))


def test_bagging(copper):
    X, y = copper
    array = X[["strain", "grain_size", "strain_rate"]].to_numpy()
    bagged = BaggingRegressor(NNEVPRegressor(E), n_estimators=3, random_state=0).fit(array, y)
    assert relative_error(bagged.predict(array), y) < 1


def test_yield_stresses_alone_inform_the_grain_size_law():
    X, y = make_copper([10], scatter=0.02)
    sizes = np.array([1.0, 2, 5, 30, 100])
    proof = 60 + 200 * (1 - np.exp(-0.03)) + 130 / np.sqrt(sizes)
    rows = {"curve": sizes, "grain_size": sizes, "strain": 0.002 + proof / E, "stress": proof}
    table = pd.concat([X.assign(stress=y), pd.DataFrame(rows).assign(strain_rate=1e-3)])
    model = NNEVPRegressor(E).fit(table, table["stress"])
    slope = model.properties().set_index("property").loc["hall_petch_slope"]
    assert slope["determined"]
    assert slope["value"] == pytest.approx(130, rel=0.08)


def test_printed_properties_show_their_values(copper_model):
    table = copper_model.properties()
    with pd.option_context("display.width", 80, "display.max_columns", 0):
        printed = str(table)
    assert max(map(len, printed.splitlines())) <= 80
    assert all(f"{value:.3g}" in printed for value in table["value"] if value < 1000)
