"""Error bars, learned properties, and what the model admits it does not know."""

import copy

import numpy as np
import pandas as pd
import pytest
import torch

from sklearn_nnevp import NNEVPRegressor, PriorWarning, make_copper, make_cyclic
from sklearn_nnevp.model_selection import BAND_90, relative_error

pytestmark = pytest.mark.filterwarnings("error")
E = 130e3


def at(**columns):
    return pd.DataFrame({"strain": 0.05, "grain_size": 5.0} | columns)


@pytest.fixture(scope="module")
def scattered():
    return NNEVPRegressor(E).fit(*make_copper(scatter=0.03, noise=0.005))


def test_the_band_covers_new_specimens():
    inside = []
    for seed in range(12):
        model = NNEVPRegressor(E).fit(*make_copper(scatter=0.04, noise=0.005, random_state=seed))
        X, y = make_copper([1.5, 5, 30], n_specimens=5, scatter=0.04, random_state=100 + seed)
        stress, deviation = model.predict(X, return_std=True)
        inside.append((np.abs(stress - y) < BAND_90 * deviation)[X["strain"] > 0.01].mean())
    assert 0.8 < np.mean(inside) < 0.97


def test_doubt_grows_away_from_the_data(scattered):
    def deviation(**columns):
        return scattered.predict(at(**columns), return_std=True)[1]

    assert (np.diff(deviation(grain_size=[5, 1, 0.25])) > 0).all()
    assert (np.diff(deviation(strain=[0.05, 0.15, 0.2])) > 0).all()
    with pytest.warns(PriorWarning, match="one strain_rate"):
        assert (np.diff(deviation(strain_rate=[1e-3, 1e-1, 10])) > 0).all()


@pytest.mark.parametrize("sizes", [[10, 10.9], [10, 10.9, 40]])
@pytest.mark.parametrize("factors", [[1.05, 0.95, 1], [0.95, 1.05, 1], [1.1, 0.9, 1]])
def test_scatter_between_close_sizes_is_not_taken_for_a_steep_law(sizes, factors):
    X, y = make_copper(sizes)
    model = NNEVPRegressor(E).fit(X, y * np.repeat(factors[: len(sizes)], 50))
    X, y = make_copper([5])
    stress, deviation = model.predict(X, return_std=True)
    assert relative_error(stress, y) < 20
    assert deviation[-1] > 0.05 * stress[-1]
    assert (np.abs(stress - y) < 2 * deviation).all()


def test_the_scatter_is_estimated_from_replicates():
    low, high = (
        NNEVPRegressor(E).fit(*make_copper([3, 12], n_specimens=20, scatter=scatter, noise=0.003))
        for scatter in (0.01, 0.08)
    )
    for model, scatter in (low, 0.01), (high, 0.08):
        stress, deviation = model.predict(at(strain=[0.05]), return_std=True)
        assert deviation / stress == pytest.approx(scatter, rel=0.45)
        assert model.scatter_["level"] == pytest.approx(scatter, rel=0.4)


def test_one_clean_curve_does_not_claim_that_specimens_agree():
    X, y = make_copper([5])
    stress, deviation = NNEVPRegressor(E).fit(X, y).predict(X, return_std=True)
    assert relative_error(stress, y) < 0.1
    assert 0.02 < deviation[-1] / stress[-1] < 0.1


def test_seeds_agree():
    X, y = make_copper(scatter=0.04, noise=0.01)
    query = at(grain_size=[1, 5, 50], strain=[0.01, 0.05, 0.15])
    models = [NNEVPRegressor(E, random_state=seed).fit(X, y) for seed in range(5)]
    spread = np.ptp([model.predict(query) for model in models], axis=0)
    stress, deviation = models[0].predict(query, return_std=True)
    assert (spread[:2] < 0.005 * stress[:2]).all()
    # Far beyond the tested sizes and strains the evidence is flat, and the band says so.
    assert spread[2] < deviation[2] / 4


def test_properties_match_the_law_that_made_the_curves():
    model = NNEVPRegressor(E).fit(*make_copper(strain_rates=[1e-3, 1e-1], exponent=0.8))
    table = model.properties([4.0])
    assert table["determined"].all()
    assert ((table["lower"] < table["value"]) & (table["value"] < table["upper"])).all()
    middle = np.sqrt(2.1 * 15)
    expected = {
        "yield_stress": 60 + 200 * (1 - np.exp(-0.03)) + 130 * 4**-0.8,
        "hall_petch_slope": 2 * 0.8 * 130 * middle**-0.3,
        "hall_petch_exponent": 0.8,
        "rate_sensitivity": 1 / 50,
        "hardening_rate": 3000 * np.exp(-0.15),
    }
    found = table.drop_duplicates("property").set_index("property")["value"]
    assert found.to_dict() == pytest.approx(expected, rel=0.03)


def test_properties_say_what_the_data_left_open(scattered):
    determined = scattered.properties().groupby("property")["determined"].all()
    assert determined[["yield_stress", "hall_petch_slope"]].all()
    assert not determined[["rate_sensitivity", "hall_petch_exponent"]].any()
    narrow, wide = (scattered.properties(confidence=level) for level in (0.5, 0.99))
    assert ((wide["lower"] < narrow["lower"]) & (narrow["upper"] < wide["upper"])).all()


def test_a_new_size_after_one_size_warns():
    model = NNEVPRegressor(E).fit(*make_copper([5]))
    model.predict(at(grain_size=[5.0]))
    with pytest.warns(PriorWarning, match="one grain_size"):
        model.predict(at(grain_size=[20.0]))
    assert not model.properties().set_index("property").loc["hall_petch_slope", "determined"]


def test_reversal_and_holds_after_monotonic_tests_warn(copper_model):
    with pytest.warns(PriorWarning, match="No training curve was reversed"):
        copper_model.predict(make_cyclic([0.01])[0].assign(grain_size=5))
    with pytest.warns(PriorWarning, match="one strain_rate"):
        copper_model.predict(at(time=[0, 10, 1000], strain=[0, 0.01, 0.01]))


def test_gauge_noise_does_not_pass_for_several_rates():
    X, y = make_cyclic([0.01], n_points=2000, noise=0.005)
    noisy = X.assign(strain=X["strain"] + np.random.default_rng(0).normal(0, 3e-5, len(X)))
    model = NNEVPRegressor(E, n_backstresses=1).fit(noisy, y)
    assert not model.properties().set_index("property").loc["rate_sensitivity", "determined"]
    with pytest.warns(PriorWarning, match="one strain_rate"):
        model.predict(pd.DataFrame({"strain": [0.01], "strain_rate": 1.0}))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("conditions", [([5], [1e-4, 1e-2, 1]), ([2, 8, 30], [1e-3])])
def test_a_match_that_the_laws_could_always_make_does_not_narrow_the_band(conditions, seed):
    X, y = make_copper(*conditions, scatter=0.03, random_state=seed)
    stress, deviation = NNEVPRegressor(E).fit(X, y).predict(at(strain=[0.05]), return_std=True)
    assert deviation > 0.025 * stress


def test_error_bars_in_inference_mode(scattered):
    expected = scattered.predict(at(strain=[0.05]), return_std=True)
    with torch.inference_mode():
        assert scattered.predict(at(strain=[0.05]), return_std=True) == expected


def test_error_bars_are_refused_for_an_altered_material(scattered):
    altered = copy.deepcopy(scattered)
    altered.material_.flow.requires_grad_(False)
    with pytest.raises(ValueError, match="frozen since the fit"):
        altered.predict(at(strain=[0.05]), return_std=True)
