import io
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sklearn_nnevp import NNEVPRegressor, make_copper
from sklearn_nnevp.cli import main
from sklearn_nnevp.posterior import suggestions

pytestmark = pytest.mark.filterwarnings("error")
QUICK = {"youngs_modulus": 130e3, "hardening": "voce", "flow": "power_law"}


@pytest.fixture(scope="module")
def model():
    """Of two coarse grain sizes at one rate."""
    return NNEVPRegressor(**QUICK).fit(
        *make_copper([20, 40], n_points=15, scatter=0.02, noise=0.003)
    )


def grid(sizes, rates=(1e-3,)):
    index = pd.MultiIndex.from_product([sizes, rates], names=["grain_size", "strain_rate"])
    return index.to_frame(index=False).rename(index=lambda n: f"test {n}")


def test_rows_come_back_best_first_with_their_index_and_notes(model):
    candidates = grid([30, 2, 20], [1e-3, 10]).assign(cost=range(6))
    found = model.suggest_tests(candidates, 3)
    pd.testing.assert_frame_equal(found.drop(columns="narrowing"), candidates.loc[found.index])
    assert found.index.is_unique
    assert found["grain_size"].iloc[0] == 2
    gains = np.diff(found["narrowing"], prepend=0)
    assert gains[0] > gains[1] > gains[2] > 0


def test_the_target_decides(model):
    candidates = pd.concat([grid([2]), grid([30], [10]), grid([30])], ignore_index=True)
    candidates["strain"] = 0.1, 0.1, 0.5
    for best in range(3):
        target = candidates.loc[[best]]
        assert model.suggest_tests(candidates, 1, target).index.tolist() == [best]


def test_a_repeat_only_averages_scatter(model):
    target = grid([20, 40])
    repeat, beside = (
        model.suggest_tests(grid([d]), 1, target)["narrowing"].item() for d in (20, 20.2)
    )
    assert 0 < repeat < beside
    found = model.suggest_tests(grid([2, 2, 2, 200]), 2, grid([2, 200]))
    assert sorted(found["grain_size"]) == [2, 200]


def test_the_choice_is_that_of_trying_every_set_on_the_joint_gaussian(monkeypatch):
    rng, settings = np.random.default_rng(0), [0, 0, 1, 2, 3, 4, 5]
    jacobians = 3 * rng.normal(size=(6, 2, 5))[settings]
    shared, own = np.array([[2.0, 1], [1, 1]]), np.eye(2)
    linear = [suggestions._Linear(jacobian, shared, own) for jacobian in jacobians]
    monkeypatch.setattr(suggestions, "_linearised", lambda *_: linear)
    monkeypatch.setattr(suggestions, "_hedged", lambda linear, *_: linear)
    tests = [suggestions.Monotonic(None, {"setting": setting}) for setting in settings]

    def narrowing(chosen):
        seen, every = np.vstack(jacobians[list(chosen)]), np.vstack(jacobians)
        alike = np.equal.outer(*[np.take(settings, chosen)] * 2)
        data = seen @ seen.T + np.kron(alike, shared) + np.kron(np.eye(len(chosen)), own)
        left = np.eye(5) - seen.T @ np.linalg.solve(data, seen)
        return 1 - np.sqrt(np.trace(every @ left @ every.T) / np.sum(every**2))

    for count in 3, 7:
        chosen, found = suggestions.choose_tests(None, None, tests, None, [], count)
        assert_allclose(found, [narrowing(chosen[: n + 1]) for n in range(count)])
        assert_allclose(found[-1], max(map(narrowing, combinations(range(7), count))))


def test_a_law_of_few_constants_is_checked_between_its_extremes(monkeypatch):
    X, y = make_copper([1, 100], n_points=10, scatter=0.01, noise=0.003)
    fitted = NNEVPRegressor(**QUICK, hall_petch="classical", grain_coupling=False).fit(X, y)
    candidates = grid([1.1, 10, 90])
    assert fitted.suggest_tests(candidates, 1)["grain_size"].item() == 10
    monkeypatch.setattr(suggestions, "_DEPARTURE", 0.0)
    assert fitted.suggest_tests(candidates, 1)["grain_size"].item() != 10


def test_a_new_lot_is_narrowed_by_its_own_test():
    X, y = make_copper([5], n_points=10)
    X = pd.concat([X.drop(columns=["grain_size", "curve"]).assign(lot=lot) for lot in "ABC"])
    fitted = NNEVPRegressor(**QUICK, descriptors=["lot"]).fit(X, np.r_[y, 1.1 * y, 0.9 * y])
    candidates = pd.DataFrame({"lot": ["A", "Y", "Z"]})
    found = fitted.suggest_tests(candidates, 2, pd.DataFrame({"lot": ["Z"]}))
    assert found["lot"].iloc[0] == "Z"
    assert found["narrowing"].diff().iloc[1] < 0.1 * found["narrowing"].iloc[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((grid([2]), 2), "list a candidate twice"),
        ((np.ones((3, 2)), 1), "must be a DataFrame"),
        ((grid([2]).drop(columns="grain_size"), 1), "lacks the column 'grain_size'"),
        ((grid([2], [1, 2]).rename(columns={"strain_rate": "rate"}), 1), "rename it"),
        ((grid([2]).assign(time=1.0), 1), "Only monotonic"),
        ((grid([2]).assign(strain=0), 1), "cannot be zero"),
        ((grid([2]), 1, grid([2]).assign(strain=0)), "target is elastic"),
    ],
)
def test_refusals(model, arguments, message):
    with pytest.raises(ValueError, match=message):
        model.suggest_tests(*arguments)


def test_the_command_has_its_own_grid_or_takes_tables(model, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    model.save("model.json")
    (tmp_path / "could.csv").write_text("Grain size (mm);Strain rate\n0.002;0.001\n0.03;10\n")
    (tmp_path / "want.csv").write_text("grain_size,strain_rate\n30,5\n")

    def run(flags):
        assert main(["suggest", "model.json", *flags.split()]) == 0
        return pd.read_csv(io.StringIO(capsys.readouterr().out))

    assert_allclose(run(""), model.suggest_tests(), atol=1e-3)
    assert set(run("--grain-size 3 5 --strain-rate 1 -n 2")["grain_size"]) == {3, 5}
    assert run("could.csv --target want.csv -n 1")["strain_rate"].tolist() == [10]
