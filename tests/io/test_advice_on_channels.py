"""Advice on gauges, directions, conditions and necks is followed, and leads to the right curve."""

import numpy as np
import pandas as pd
import pytest

E, S, T = "Eng. strain (-)", "Eng. stress (MPa)", "Time (s)"
TRUE_E, TRUE_S = "True strain (-)", "True stress (MPa)"


def last(table):
    return table.iloc[-1]


@pytest.fixture
def record(test):
    return {E: test.strain, S: test.stress}


@pytest.fixture
def upset():
    """A hot compression in true values, with positive signs."""
    strain = np.linspace(0, 0.8, 200)
    return {TRUE_E: strain, TRUE_S: np.minimum(2e4 * strain, 80 - 10 * strain)}


def test_another_column(follow, steel, test, record):
    strain, stress = test.strain, test.stress
    lags = strain - 0.02 * np.minimum(stress / 300, 1)
    for faulty, words in [
        ({E: lags}, "have opposite signs"),
        ({E: strain / 1000}, "too small for any metal"),
        ({E: np.minimum(strain, 0.02)}, "may go further"),
    ]:
        both = record | faulty | {"b": strain}
        steel.assert_recovered(follow(both, words, columns={"strain": "b"}))
    unzeroed, first = record | {E: strain - 0.01, "b": strain}, {"keep": ["toe"]}
    steel.assert_recovered(follow(unzeroed, "negative up to", first, columns={"strain": "b"}))
    loaded = {E: np.where(np.arange(270) < 2, 0.05, 0) + strain[30:], S: stress[30:]}
    table = follow(
        loaded | {"b": strain[30:]}, "as soon as the load is on", columns={"strain": "b"}
    )
    assert last(table)["stress"] == pytest.approx(647, rel=0.02)
    rivals = {"Eng. strain 1 (-)": 2 * strain, "Eng. strain 2 (-)": strain, S: stress}
    steel.assert_recovered(follow(rivals, "rather than", columns={"strain": 1}))
    twice = {"columns": {"strain": 0, "stress": 0}}
    steel.assert_recovered(follow(record, "two roles", twice, columns={"strain": 0, "stress": 1}))
    falling = record | {"Other (MPa)": 600 - 1000 * strain}
    wrong = {"columns": {"stress": 2}}
    steel.assert_recovered(follow(falling, "distinct points", wrong, columns={"stress": 1}))


def test_an_unplugged_gauge(follow, test):
    noise = 1e-3 * np.linspace(0, 1, 300) ** 0.5
    record = {"Extensometer (mm)": noise, "Position (mm)": test.extension, S: test.stress}
    record |= {"Spare (mm)": 2 * test.extension}
    table = follow(record, "unplugged", {"gauge_length": 50}, columns={"displacement": 3})
    assert last(table)["strain"] > 0.25


def test_sizes_that_no_metal_has(follow, steel, test):
    record = {"Elongation (mm)": test.extension, "Load (N)": test.force}
    right = {"gauge_length": 50, "area": 20}
    for first, words, values in [
        (right | {"gauge_length": 0.5}, "strain reaches", {"gauge_length": 50}),
        (right | {"gauge_length": 200}, "stiffer than any", {"gauge_length": 50}),
        (right | {"area": 10, "youngs_modulus": 200e3}, "against a Young's", {"area": 20}),
        (right | {"area": 0.02}, "implausible for a metal", {"area": 20}),
        (right | {"diameter": 5}, "only one of", {"diameter": None}),
    ]:
        steel.assert_recovered(follow(record, words, first, **values))


def test_units_that_were_guessed(follow, test, record):
    table = follow({"Strain": test.strain, S: test.stress}, "a fraction", units={"strain": "%"})
    assert last(table)["strain"] < 0.003
    table = follow(record | {"Time": test.time}, "taken as s", units={"time": "min"})
    assert last(table)["strain_rate"] == pytest.approx(0.92e-3 / 60, rel=0.05)
    table = follow(record | {"Temp": 500.0}, "was taken as", units={"temperature": "F"})
    assert last(table)["temperature"] == pytest.approx(533.15)
    table = follow(record | {"Temp (C)": 4300.0}, "no plausible", units={"temperature": "F"})
    assert last(table)["temperature"] == pytest.approx(2644.26)


def test_conditions(follow, test, record):
    one = pd.DataFrame(record)

    def two(**columns):
        parts = (one.assign(**{k: v[n] for k, v in columns.items()}) for n in range(2))
        return pd.concat(parts).to_dict("list")

    table = follow(two(Specimen=["5 um", "6 um"]), "5 um was taken from", grain_size=[7, 9])
    assert table["grain_size"].unique().tolist() == [7, 9]
    table = follow(two(Specimen=["0.1 /s", "b"]), "other curves have", strain_rate=[0.1, 2])
    assert table["strain_rate"].unique().tolist() == [0.1, 2]
    treated = two(Specimen=["1200 C", "1300 C"]) | {S: np.tile(3 * test.stress, 2)}
    table = follow(treated, "a treatment's", temperature=300)
    assert table["temperature"].unique().tolist() == [300]
    table = follow(record | {"grain_size": 5.0}, "its own", {"grain_size": 9})
    assert last(table)["grain_size"] == 9
    measured = record | {"Specimen": "a", "Grain size (um)": 5 + test.strain}
    table = follow(measured, "changes within", columns={"grain_size": None}, grain_size=5)
    assert last(table)["grain_size"] == 5
    wavering = record | {"Humidity": np.sin(test.time)}
    table = follow(wavering, "more than one value", {"descriptors": ["Humidity"]}, descriptors=None)
    assert "Humidity" not in table


def test_clocks_and_kinds(follow, steel, test, record):
    reset = record | {T: test.time % 100}
    assert "strain_rate" not in follow(reset, "runs backwards")
    table = follow(
        record | {"b": test.time}, "needs a time", {"kind": "history"}, columns={"time": "b"}
    )
    assert last(table)["time"] > 100
    strain, stress = steel.cyclic()
    table = follow({TRUE_E: strain, TRUE_S: stress}, "has no time", strain_rate=0.01)
    assert last(table)["time"] == pytest.approx(9, rel=0.01)
    wait = np.linspace(1, 500, 100)
    held = {
        E: np.r_[test.strain[:150], 0 * wait + test.strain[149], test.strain[150:]],
        S: np.r_[test.stress[:150], test.stress[149] - 5 * np.log(wait), test.stress[150:]],
        T: np.r_[test.time[:150], test.time[149] + wait, 500 + test.time[150:]],
    }
    steel.assert_recovered(follow(held, "stress relaxes", kind="monotonic"), tolerance=35)
    quickened = record | {T: np.interp(test.strain, [0, 0.025, 0.3], [0, 150, 425])}
    assert "time" in follow(quickened, "steady over most", kind="history")
    time = np.linspace(0, 1e6, 200)
    creep = {T: time, E: 1e-3 + 1e-5 * time**0.5, S: np.minimum(time, 80)}
    assert last(follow(creep, "this is creep", kind="history"))["time"] == pytest.approx(1e6)


def test_how_much_is_kept(follow, steel, record):
    assert len(follow(record, "thinned from", {"max_points": 50}, max_points=500)) > 150
    steel.assert_recovered(follow(record, "too few rows", {"max_strain": 1e-6}, max_strain=0.5))
    steel.assert_recovered(follow(record, "cut at a strain", {"max_strain": 0.05}, max_strain=0.5))
    first = np.r_[np.linspace(0, 1, 30), np.linspace(1, 0, 30), np.zeros(3000)]
    early = {E: np.r_[1.4e-3 * first, record[E]], S: np.r_[280 * first, record[S]]}
    early[T] = np.arange(len(early[E]), dtype=float)
    assert last(follow(early, "an earlier load"))["time"] > 3000


def test_direction(follow, test, record, upset):
    opposed = {T: test.time, E: -test.strain, S: test.stress}
    assert last(follow(opposed, "opposite signs", loading="tension"))["stress"] > 600
    named = {"Compressive strain (-)": test.strain, S: test.stress}
    assert last(follow(named, "speaks of", loading="tension"))["stress"] > 600
    assert last(follow(upset, "runs on without", loading="compression"))["strain"] < -0.79
    short = {name: values[:50] for name, values in upset.items()}
    assert last(follow(short, "distinct points"))["strain"] < -0.19
    peaked = short | {TRUE_S: 80 * np.tanh(200 * short[TRUE_E]) - 10 * short[TRUE_E]}
    assert last(follow(peaked, "If this is compression"))["strain"] < -0.19
    rubbing = {"friction": 0.1, "diameter": 10}
    table = follow(peaked, "is for compression", rubbing | {"gauge_length": 15})
    assert -77 < last(table)["stress"] < -70
    table = follow(upset, "specimen's height", rubbing, gauge_length=15)
    assert -70 < last(table)["stress"] < -60


def test_plane_strain(follow, upset):
    strain, stress = upset.values()
    record = {
        "Strain (-)": strain,
        "Stress (MPa)": stress,
        "Force (N)": 50 * stress * np.exp(strain),
    }
    record["Stroke (mm)"] = -10 * np.expm1(-strain)
    table = follow(record, "plane strain", {"area": 100}, area=None)
    assert last(table)["stress"] == pytest.approx(-72)


def test_plastic_strain(follow):
    plastic = np.linspace(0, 0.1, 50)
    record = {"True plastic strain (-)": plastic, TRUE_S: 140 + 700 * plastic}
    assert last(follow(record, "elastic part", youngs_modulus=70e3))["strain"] == pytest.approx(
        0.103
    )


def test_what_a_neck_needs(follow, test, record):
    bar = {"necking": "keep", "diameter": 5, "gauge_length": 25}
    travel = {"Crosshead (mm)": test.extension, S: test.stress}
    for source, first, words, values, parallel in [
        (record, bar | {"diameter": None}, "shape is not known", {"diameter": 5}, 30),
        (record, bar | {"gauge_length": None}, "gauge is not known", {"gauge_length": 25}, 30),
        (record, bar, "1.2 gauges", {"parallel_length": 40}, 40),
        (record, bar | {"parallel_length": 4}, "is longer than", {"parallel_length": 40}, 40),
        (travel, bar, "an unknown length", {"parallel_length": 50}, 50),
    ]:
        end = last(follow(source, words, first, **values))
        assert (end["parallel_length"], end["strain"] > 0.2) == (parallel, True)


def test_torsion(follow):
    shear = np.linspace(0, 0.9, 100)
    tau = np.minimum(8e4 * shear, 200)
    twisted = {"Twist (rad)": 10 * shear, "Torque (N mm)": 2 / 3 * np.pi * 27 * tau}
    for first, words, values in [
        ({"diameter": 6}, "angle of twist", {"gauge_length": 30}),
        ({"gauge_length": 30}, "solid bar's", {"diameter": 6}),
    ]:
        end = last(follow(twisted, words, first, **values))
        assert end[["strain", "stress"]].tolist() == pytest.approx([0.9 / 3**0.5, 200 * 3**0.5])
    sheared = {"Shear strain": shear, "Shear stress (MPa)": tau}
    table = follow(sheared, "as a fraction", units={"strain": "%"})
    assert last(table)["strain"] < 0.01
    assert last(follow(sheared, "read as torsion", loading="torsion"))["stress"] > 340


def test_what_a_column_is(follow, steel, test, record):
    strain, stress = test.strain, test.stress
    sizes = {"gauge_length": 50, "area": 20}
    for source, first, words, values in [
        (record, {"columns": {"strain": "e"}}, "but the table has", {"columns": {"strain": E}}),
        (
            {"Kanal (%)": 3 * 100 * strain, "b": strain, S: stress},
            {},
            "for its unit",
            {"columns": {"strain": "b"}},
        ),
        (
            {"x": strain, "Curve 1": 2 * stress, "Curve 2": stress},
            {},
            "taken as strain and",
            {"columns": {"strain": 0, "stress": 2}},
        ),
        (
            {"Dehnung": test.extension, "Load (N)": test.force},
            sizes,
            "a length or a strain",
            {"units": {"displacement": "mm"}},
        ),
    ]:
        steel.assert_recovered(follow(source, words, first, **values))


def test_a_campaign_that_lacks_something(follow, test, record):
    one = pd.DataFrame(record)
    two = pd.concat([one.assign(Specimen="5 um"), (1.1 * one).assign(Specimen="b")]).to_dict("list")
    table = follow(two, "Other curves have one", grain_size=[5, 9])
    assert table["grain_size"].unique().tolist() == [5, 9]
    assert follow(two, "Other curves have one")["curve"].nunique() == 1
    table = follow(record, "gives it a value", {"descriptors": ["lot"]}, descriptors=None)
    assert "lot" not in table
    strong = record | {S: 3 * test.stress}
    table = follow(strong, "as strong as", {"temperature": 1500}, temperature=300)
    assert last(table)["temperature"] == 300
