from itertools import product

import numpy as np
import pandas as pd
import pytest
import torch
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime

from sklearn_nnevp import Material, NNEVPRegressor, laws, make_cyclic, make_hot_working
from sklearn_nnevp.baselines import FLOW_CURVE_LAWS, GRAIN_SIZE_LAWS
from sklearn_nnevp.baselines.voce_chaboche import UpdatedVoceChaboche, VoceChaboche
from sklearn_nnevp.model_selection import relative_error
from sklearn_nnevp.report.classical import describe_cyclic_fits
from sklearn_nnevp.table.columns import read_table

R = 8.314462618e-3


def grid(sizes=(10.0,), rates=(0.01, 1, 100), temperatures=(900, 1000, 1100, 1200)):
    rows = product(sizes, rates, temperatures, np.linspace(0.03, 0.6, 12))
    return pd.DataFrame(rows, columns=["grain_size", "strain_rate", "temperature", "strain"])


def written_out(name, c, X, middle):
    """The formulas as the documentation gives them."""
    d, rate, T, e = X.to_numpy().T
    u, x = np.log(rate / middle["strain_rate"]), T - middle["temperature"]
    refined = (middle.get("grain_size", 1) / d) ** c.get("p", 0)
    if name == "arrhenius":
        log_alpha, log_n, Q, log_a = (
            sum(c.get(f"{key} {power}", 0) * e**power for power in range(5))
            for key in ("ln alpha", "ln n", "Q", "ln A")
        )
        zener = rate * np.exp(Q / (R * T) - log_a)
        return refined * np.arcsinh(zener ** np.exp(-log_n)) / np.exp(log_alpha)
    if name == "hensel_spittel":
        shape = e ** c["m2"] * np.exp(c["m4"] / e + c["m7"] * e) * (1 + e) ** (c["m5"] * x)
        return refined * c["A"] * shape * np.exp(c["m1"] * x + (c["m3"] + c["m8"] * x) * u)
    strength = c["A"] + c["B"] * e ** c["n"] + c.get("k", 0) / np.sqrt(d)
    if name == "johnson_cook":
        return strength * (1 + c["C"] * u) * (1 - (T / c["Tm"]) ** c["m"])
    return strength * np.exp(-(c["a"] + c["b"] * e) * x + (c["c"] + c["h"] * x) * u)


POWER = {"A": 200, "B": 400, "n": 0.3, "k": 300}
TRUE = {
    "johnson_cook": POWER | {"C": 0.03, "Tm": 1700, "m": 1.3},
    "zerilli_armstrong": POWER | {"a": 2e-3, "b": 1e-3, "c": 0.1, "h": 1e-4},
    "hensel_spittel": {"A": 150, "m1": -3e-3, "m2": 0.2, "m3": 0.12, "m4": -1e-3, "m5": -1e-3}
    | {"m7": -0.5, "m8": 1e-4, "p": 0.1},
    "arrhenius": {"ln alpha 0": -4.4, "ln alpha 1": -0.3, "ln n 0": 1.6, "Q 0": 300}
    | {"Q 1": -30, "ln A 0": 33, "ln A 2": -2, "p": 0.1},
}


@pytest.mark.parametrize("name", TRUE)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_law_finds_itself_and_its_constants_give_its_predictions(name, sign):
    middle = {"grain_size": 10, "strain_rate": 1, "temperature": 1050}
    X, other = grid(sizes=(5, 20)), grid((8,), (0.1, 300), (950, 1230))
    y = written_out(name, TRUE[name], X, middle)
    law = FLOW_CURVE_LAWS[name]().fit(X.assign(strain=sign * X["strain"]), sign * y)
    predicted = sign * law.predict(other.assign(strain=sign * other["strain"]))
    assert_allclose(predicted, written_out(name, TRUE[name], other, middle), rtol=3e-3)
    c = law.constants_table().set_index("name")["value"]
    references = {"grain_size": c["d0"], "strain_rate": c["rate0"], "temperature": c["T0"]}
    assert_allclose(predicted, written_out(name, c, other, references), rtol=1e-6)


@pytest.mark.parametrize("name", TRUE)
def test_one_curve_is_enough_and_leaves_out_the_other_terms(name):
    X = grid(rates=(1,), temperatures=(900,))
    y = 100 + 300 * X["strain"] ** 0.4
    law = FLOW_CURVE_LAWS[name]().fit(X, y)
    assert_allclose(law.predict(X), y, rtol=0.01)
    assert not {"C", "Tm", "c", "a", "m1", "m3", "k", "p"} & set(law.constants_)


def test_voce_chaboche_recovers_a_metal_from_another_integrator():
    X, _ = make_cyclic((0.004, 0.015), n_cycles=2, n_points=160)
    terms = [laws.ArmstrongFrederick(4e4, 400), laws.ArmstrongFrederick(3e3, 20)]
    metal = Material(
        200e3, flow=laws.PowerLaw(400), hardening=laws.Voce(250, 80, 12), kinematic=terms
    )
    y = np.concatenate([metal.simulate(c["time"], c["strain"]) for _, c in X.groupby("curve")])
    law = VoceChaboche(200e3, 2).fit(X, y)
    assert_allclose(law.predict(X), y, atol=1.5)
    assert law.constants_["yield"].value == pytest.approx(250, rel=0.02)
    assert max(law.constants_[f"C{n}"].value for n in (1, 2)) == pytest.approx(4e4, rel=0.05)


class Plateau(laws.HardeningLaw):
    def forward(self, r):
        return 350 - 90 * torch.expm1(-10 * r) + 120 * torch.expm1(-200 * r)


def test_the_updated_law_recovers_a_plateau_and_the_modulus_from_another_integrator():
    X, _ = make_cyclic((0.005, 0.02), n_cycles=2, n_points=160)
    terms = [laws.ArmstrongFrederick(*term) for term in ((6e4, 900), (1e4, 120), (2e3, 10))]
    metal = Material(185e3, flow=laws.PowerLaw(400), hardening=Plateau(), kinematic=terms)
    y = np.concatenate([metal.simulate(c["time"], c["strain"]) for _, c in X.groupby("curve")])
    law = UpdatedVoceChaboche(210e3).fit(X, y)
    assert_allclose(law.predict(X), y, atol=1.5)
    found = law.constants_table().set_index("name")["value"]
    true = {"E": 185e3, "yield": 350, "Q": 90, "b": 10, "D": 120, "a": 200, "C1": 6e4, "C3": 2e3}
    assert_allclose(found[list(true)], list(true.values()), rtol=0.05)
    assert relative_error(VoceChaboche(185e3).fit(X, y).predict(X), y) > 1


@pytest.mark.parametrize("m", [-300, 400])
def test_a_hall_petch_slope_may_fall_or_rise_along_the_strain(m):
    X = grid(sizes=(2, 6, 30), rates=(0.01, 1), temperatures=(300,))
    d, rate, _, e = X.to_numpy().T
    y = 50 - 200 * np.expm1(-12 * e) + 100 * e + (250 + m * e) / np.sqrt(d) + 3 * np.log(rate)
    constant, varying = (law().fit(X, y) for law in GRAIN_SIZE_LAWS.values())
    found = {name: value for name, (value, _) in varying.constants_.items()}
    true = {"a": 50, "b": 200, "c": 12, "h": 100, "k": 250, "m": m, "s": 3}
    assert found == pytest.approx(true, rel=1e-3)
    assert relative_error(constant.predict(X), y) > 2
    one_size = varying.fit(X[d == 2], y[d == 2])
    assert "sqrt" not in one_size.formula_
    assert_allclose(one_size.predict(X[d == 30]), one_size.predict(X[d == 2]))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_report_fits_the_cycles_of_each_temperature_apart():
    X, y = make_cyclic([0.01], n_cycles=1, n_points=60)
    alloy = Material(
        130e3,
        flow=laws.PowerLaw(200),
        hardening=laws.Voce(90, 100, 15),
        kinematic=[laws.ArmstrongFrederick(2e4, 200)],
        thermal=laws.JohnsonCookThermal(1358),
        melting_point=1358,
    )
    table = pd.concat(
        X.assign(curve=T, temperature=T, stress=alloy.simulate(X["time"], X["strain"], None, T))
        for T in (300.0, 800.0)
    )
    model = NNEVPRegressor(130e3, n_backstresses=1, hardening="voce", thermal="johnson_cook")
    model.set_params(melting_point=1358, max_iter=3).fit(table, table["stress"])
    cold, hot = describe_cyclic_fits(model, table)
    assert cold.conditions.startswith("300 K")
    assert hot.laws[0].misfit <= hot.laws[1].misfit < 0.5
    assert not any("C2" in constant for law in hot.laws for constant in law.constants)
    assert describe_cyclic_fits(model, table.drop(columns="time")) == []
    assert describe_cyclic_fits(model, X.assign(stress=y)[:10]) == []


@pytest.mark.parametrize("kind", ["johnson_cook", "zerilli_armstrong"])
def test_the_jacobian_of_a_power_law_against_finite_differences(kind):
    X, y = make_hot_working(n_points=8)
    X = X.assign(grain_size=5.0 + pd.factorize(X["curve"])[0] % 3)
    law = FLOW_CURVE_LAWS[kind]().fit(X, y)
    at, constants = law._inputs(read_table(X, 1e-3)), law.coef_ + 0.05
    expected = approx_fprime(constants, lambda p: law._log_stress(p, at))
    assert_allclose(law._jacobian(constants, at), expected, rtol=1e-4, atol=1e-5)
