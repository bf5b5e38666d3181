"""Each piece of advice is followed, and must lead to the right curve."""

import numpy as np
import pandas as pd
import pytest

from sklearn_nnevp import prepare_curves

E, S, T = "Eng. strain (-)", "Eng. stress (MPa)", "Time (s)"
TRUE_E, TRUE_S = "True strain (-)", "True stress (MPa)"


def last(table):
    return table.iloc[-1]


def test_sizes_units_and_columns(follow, steel, test):
    strain, stress = test.strain, test.stress
    for record, words, values in [
        ({E: strain, "Load (N)": test.force}, "cross-section", {"area": 20}),
        ({E: strain, "Load (N)": test.force}, "cross-section", {"width": 10, "thickness": 2}),
        ({"Elongation (mm)": test.extension, S: stress}, "is a displacement", {"gauge_length": 50}),
        ({"Strain": 1e6 * strain, S: stress}, "reaches", {"units": {"strain": "microstrain"}}),
        ({E: strain, "Stress": stress / 1e3}, "suit neither", {"units": {"stress": "GPa"}}),
        ({E: strain, "Stress (GPa)": stress}, "implausible", {"units": {"stress": "MPa"}}),
        ({E: strain, "Stress (V)": stress}, "no known unit", {"units": {"stress": "MPa"}}),
        ({E: strain, "Stress": stress / 6.894757}, "as ksi", {"units": {"stress": "ksi"}}),
        ({"a": strain, "b": stress}, "no column of", {"columns": {"strain": "a", "stress": 1}}),
        ({E: 0 * strain, "b": strain, S: stress}, "is constant", {"columns": {"strain": "b"}}),
        ({"strain": strain, "stress": stress}, "does not say", {"measure": "engineering"}),
    ]:
        steel.assert_recovered(follow(record, words, **values))


def test_better_gauge_and_compliance(follow, steel, test):
    record = {"Position (mm)": test.crosshead, S: test.stress}
    length = {"gauge_length": 50}
    steel.assert_recovered(follow(record, "crosshead travel", length, youngs_modulus=200e3))
    steel.assert_recovered(follow(record | {"Kanal 2 (mm)": test.extension}, "better", length))
    record = {"Strain, crosshead (-)": test.crosshead / 50}
    record |= {"Extensometer (mm)": test.extension, S: test.stress}
    steel.assert_recovered(follow(record, "would be better", gauge_length=50))


def test_stress_that_may_be_in_ksi(follow, test):
    record = {E: test.strain, "Stress": test.stress * 0.35 / 6.894757}
    assert last(follow(record, "only in ksi"))["stress"] == pytest.approx(0.35 * 647, rel=0.02)


def test_unused_clock_and_temperature(follow, test):
    record = {E: test.strain, S: test.stress, "Aika": test.time / 60}
    table = follow(record, "'Aika' was not used", columns={"time": "Aika"}, units={"time": "min"})
    assert last(table)["strain_rate"] == pytest.approx(0.92e-3, rel=0.05)
    record = {E: test.strain, S: test.stress, "Pyro": 600 + np.sin(test.time)}
    hints = {"columns": {"temperature": "Pyro"}, "units": {"temperature": "C"}}
    assert last(follow(record, "'Pyro' was not used", **hints))["temperature"] == pytest.approx(
        873, abs=1
    )
    record = {E: test.strain, S: test.stress, "T": 2 + test.time}
    table = follow(record, "like a clock", columns={"time": "T"})
    assert list(table) == ["curve", "strain_rate", "strain", "stress"]


def test_descriptor(follow, test):
    one = pd.DataFrame({E: test.strain, S: test.stress})
    record = pd.concat([one.assign(Heat="x"), (1.1 * one).assign(Heat="y")]).to_dict("list")
    assert follow(record, "differs between")["Heat"].unique().tolist() == ["x", "y"]


def test_digitised_creep(follow):
    hours = np.linspace(100, 5000, 25)
    table = follow(
        {"x": hours, "y": 1 + 0.1 * hours**0.5},
        "a creep curve needs",
        columns={"time": 0, "strain": 1},
        units={"time": "h", "strain": "%"},
        creep_stress=90,
    )
    assert last(table)[["time", "strain"]].tolist() == pytest.approx([1.8e7, 0.0776], rel=1e-3)


def test_each_cut_is_undone(follow, test):
    record = {E: test.strain, S: test.stress}
    assert last(follow(record, "where necking starts"))["strain"] == pytest.approx(np.log(1.26))
    slipped = record | {E: test.strain - 0.004 * (test.strain > 0.05)}
    assert last(follow(slipped, "extensometer slipped"))["strain"] > 0.15
    spiked = record | {S: test.stress - 200 * (np.arange(300) == 150)}
    assert np.diff(follow(spiked, "spike")["stress"]).min() < -150
    assert follow(record | {E: test.strain + 0.01}, "slack")["strain"].min() > 0.009
    idle = {
        E: np.r_[np.linspace(0, 1e-4, 50), 1e-4 + test.strain],
        S: np.r_[np.zeros(50), test.stress],
    }
    assert "rest lie before" not in "".join(follow(idle, "rest lie before").attrs["notes"])
    assert prepare_curves(pd.DataFrame(record), max_strain=0.1)["strain"].max() == pytest.approx(
        0.1, abs=2e-3
    )


def test_neck_is_offered(follow, test):
    table = follow(
        {E: test.strain, S: test.stress}, "sizes are known", {"diameter": 5, "gauge_length": 25}
    )
    assert last(table)["strain"] == pytest.approx(np.log(1.26))
    # Slow to 8%, and then fast.
    record = {
        E: test.strain,
        S: test.stress,
        T: np.interp(test.strain, [0, 0.08, 0.3], [0, 800, 820]),
    }
    table = follow(
        record, "no neck was kept", {"diameter": 5, "gauge_length": 25, "necking": "keep"}
    )
    assert last(table)["specimen_diameter"] == 5


def test_kind_of_test(follow, steel, test):
    jump = {
        E: test.strain,
        S: test.stress,
        T: np.interp(test.strain, [0, 0.08, 0.3], [0, 800, 820]),
    }
    steel.assert_recovered(follow(jump, "the time was kept", kind="monotonic"))
    strain, stress = steel.cyclic((0.02, 0.018, 0.04, 0.038, 0.06))
    table = follow({TRUE_E: strain, TRUE_S: stress}, "cyclic test", kind="monotonic")
    assert "time" not in table
    assert table["stress"].iloc[-100:].min() > 380
    time = np.linspace(0, 1e6, 200)
    drifting = {T: time, E: 1e-3 + 1e-5 * time**0.5, S: np.minimum(time, 80 + 1.5e-5 * time)}
    assert last(follow(drifting, "may be creep", kind="creep"))["time"] == pytest.approx(1e6)
    relaxing = {T: time, TRUE_E: 0.01 + 1e-12 * time, TRUE_S: 300 - 5 * np.log1p(time)}
    assert len(follow(relaxing, "first loading is missing", kind="relaxation")) == 201


def test_hold_after_hot_working(follow):
    strain, wait = np.linspace(0, 0.5, 200), np.linspace(0.1, 60, 100)
    stress = np.r_[np.minimum(2e4 * strain, 80 + 20 * strain), 90 * (1 + 10 * wait) ** -0.1]
    record = {T: np.r_[strain, 0.5 + wait], TRUE_E: -np.r_[strain, 0.5 + 0 * wait], TRUE_S: -stress}
    assert last(follow(record, "stayed under load"))["time"] == pytest.approx(60.5)


def test_gaps_between_cycles(follow, steel):
    strain, stress = steel.cyclic((0.01, -0.01) * 5)
    time = np.arange(len(strain)) + 1200.0 * (np.arange(len(strain)) > 340)
    record = {T: time, TRUE_E: strain, TRUE_S: stress}
    assert last(follow(record, "cycles are missing"))["time"] == pytest.approx(1800)


def test_friction_direction_and_dips(follow, test):
    strain = np.linspace(0, 1, 200)
    x = 0.3 * np.exp(1.5 * strain)
    stress = np.minimum(2e4 * strain, 80) * 2 * (np.expm1(x) - x) / x**2
    record, bar = {TRUE_E: -strain, TRUE_S: -stress}, {"diameter": 10, "gauge_length": 10}
    table = follow(record, "turns upward", {"temperature": 900, **bar}, friction=0.3)
    np.testing.assert_allclose(table["stress"][5:], -80, rtol=0.01)
    assert (
        last(follow(record, "turns upward", {"temperature": 900}, max_strain=0.5))["strain"] > -0.5
    )
    fast = {T: test.strain[:150] / 2000, E: test.strain[:150], S: test.stress[:150]}
    assert last(follow(fast, "this fast", loading="compression"))["stress"] < -400
    dip = {E: test.strain, S: test.stress * np.interp(test.strain, [0.1, 0.102, 0.11], [1, 0.6, 1])}
    assert np.diff(follow(dip, "drops by", max_strain=0.09)["stress"]).min() > 0


def test_torsion_beside_a_dead_axial_load(follow):
    shear = np.linspace(0, 0.9, 100)
    record = {"Shear strain (-)": shear, "Shear stress (MPa)": np.minimum(8e4 * shear, 200)}
    table = follow(record | {E: 1e-3 * shear, S: 20 * shear}, "For torsion")
    assert last(table)[["strain", "stress"]].tolist() == pytest.approx([0.9 / 3**0.5, 200 * 3**0.5])


def test_advice_on_files(follow, test, write):
    header = f"{E},{S}"
    good, bad = write(header, test.strain, test.stress), write("nothing", name="bad.csv")
    assert follow([good, bad], "could not be read")["curve"].nunique() == 1
    wide = write(
        f"{header},{header}", test.strain, test.stress, 0 * test.strain, test.stress, name="w.csv"
    )
    assert follow(wide, "goes on without")["curve"].nunique() == 1
    same = write(header, test.strain, test.stress, name="same.csv")
    assert "lies on" not in "".join(follow([good, same], "lies on").attrs["notes"])
    named = write(header, test.strain, test.stress, name="T_020_A.csv")
    table = follow(named, "taken as kelvin", {"name_pattern": "T_{temperature}_*"})
    assert last(table)["temperature"] == pytest.approx(293.15)
    comma = write("strain\tstress\n1e-2\t1,100\n2e-2\t1,200\n3e-2\t1,250", name="c.csv")
    assert last(follow(comma, "decimal mark"))["stress"] == 1.25


def test_a_gap_under_load_is_no_creep_test(follow, steel):
    strain, stress = steel.cyclic((0.01, -0.01) * 4)
    time = 0.1 * np.arange(len(strain)) + 3000.0 * (np.arange(len(strain)) > 345)
    record = {T: time, TRUE_E: strain, TRUE_S: stress}
    assert last(follow(record, "cycles are missing"))["time"] == pytest.approx(time[-1])


def test_an_elastic_line_of_few_rows(follow):
    strain = np.linspace(0, 0.08, 33)
    stress = np.minimum(15e3 * strain, 83 + 800 * strain)
    record = {T: strain / 4, TRUE_E: -strain, TRUE_S: -stress}
    assert last(follow(record, "may hold the yield knee"))["strain"] == pytest.approx(-0.08)
