"""Advice on headers, sheets, names and prepared tables is followed, to the right curve."""

import numpy as np
import pandas as pd
import pytest

E, S = "Eng. strain (-)", "Eng. stress (MPa)"


def last(table):
    return table.iloc[-1]


def test_sizes_in_a_header(follow, steel, test, write):
    for lines, words in [
        ("Area,10,mm2\nArea,30,mm2", "more than one area"),
        ("Area,31", "in the header has no unit"),
        ("Outer diameter,12,mm\nInner diameter,10,mm", "a tube"),
    ]:
        path = write(f"{lines}\n{E},Load (N)", test.strain, test.force)
        steel.assert_recovered(follow(path, words, area=20))


def test_encodings(follow, steel, test, write):
    def written(encoding, title="Проба"):
        return write(f"{title}\n{E},{S}", test.strain, test.stress, encoding=encoding)

    steel.assert_recovered(follow(written("cp1251"), "decoded as", encoding="cp1251"))
    steel.assert_recovered(follow(written("utf-32-be"), "NUL bytes", encoding="utf-32-be"))
    wrong = {"encoding": "ascii"}
    steel.assert_recovered(follow(written("utf-8"), "not valid ascii", wrong, encoding="utf-8"))
    path = written("utf-8", "Проба номер один")
    path.write_bytes(b"\xff" + path.read_bytes())
    steel.assert_recovered(follow(path, "were replaced", encoding="latin-1"))
    path = write(f"{E};{S}", test.strain, test.stress, sep=";", decimal=",")
    steel.assert_recovered(follow(path, "contradicts", {"decimal": "."}, decimal=","))


def test_sheets_and_blocks(follow, steel, test, write, tmp_path):
    frame, path = pd.DataFrame({E: test.strain, S: test.stress}), tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        (frame * [1, 2]).to_excel(book, sheet_name="old", index=False)
        frame.to_excel(book, sheet_name="new", index=False)
    steel.assert_recovered(follow(path, "separate specimens", sheet="new"))
    steel.assert_recovered(follow(path, "but it has", {"sheet": "newest"}, sheet="new"))
    path = tmp_path / "blocks.csv"
    other = frame.set_axis(["a", "b"], axis=1).assign(c=1.0)
    path.write_text((frame * [1, 2]).to_csv(index=False) + "\nRerun\n" + other.to_csv(index=False))
    hints = {"columns": {"strain": "a", "stress": "b"}}
    assert last(follow(path, "were not used", **hints))["stress"] == pytest.approx(647, rel=0.02)


def test_names_and_manifests(follow, test, write):
    path = write(f"{E},{S}", test.strain, test.stress, name="A_0p1.csv")
    pattern = "{lot}_{strain_rate}"
    table = follow(path, "each in braces", {"name_pattern": pattern}, descriptors=["lot"])
    assert last(table)[["lot", "strain_rate"]].tolist() == ["A", 0.1]
    first = {"name_pattern": "B_{strain_rate}"}
    table = follow(path, "does not fit", first, name_pattern="*_{strain_rate}")
    assert last(table)["strain_rate"] == 0.1
    padded = write(f"{E},{S}", test.strain, 1.1 * test.stress, name="B_001.csv")
    table = follow(padded, "may be 1 or", first, name_pattern=None, strain_rate=0.01)
    assert last(table)["strain_rate"] == 0.01
    manifest = write("file,Carbon\nA_0p1.csv,0.2\nB_001.csv,0.4", name="list.csv")
    table = follow(manifest, "are no hints", descriptors=["Carbon"])
    assert table["Carbon"].unique().tolist() == [0.2, 0.4]


@pytest.fixture
def prepared(steel):
    strain = np.r_[np.linspace(0, 0.003, 20, endpoint=False), np.linspace(0.003, 0.17, 80)]
    return {"curve": "a", "strain": strain, "stress": steel.true_stress(strain)}


def test_units_of_a_prepared_table(follow, steel, prepared):
    strain, stress = prepared["strain"], prepared["stress"]
    for faulty, words, units in [
        ({"strain": 100 * strain}, "is implausible", {"strain": "%"}),
        ({"stress": 1e6 * stress}, "is implausible", {"stress": "Pa"}),
        ({"stress": stress / 1e3}, "was taken as MPa", {"stress": "GPa"}),
        ({"stress": stress / 6.894757}, "only in ksi", {"stress": "ksi"}),
    ]:
        steel.assert_recovered(follow(prepared | faulty, words, units=units))
    short = {"curve": "a", "strain": 100 * strain[:27], "stress": stress[:27]}
    table = follow(short, "suits a strain in per cent", units={"strain": "%"})
    np.testing.assert_allclose(table["strain"], strain[:27])


def test_a_prepared_table_of_engineering_values(follow, steel, test, write):
    path = write("curve,strain,stress", ["a"] * 300, test.strain, test.stress)
    steel.assert_recovered(follow(path, "falls at the end"))
    steel.assert_recovered(follow(path, "as it stands", measure="engineering"))
    first = {"kind": "monotonic"}
    steel.assert_recovered(follow(path, "were taken as true", first, measure="engineering"))


def test_the_end_and_the_time_of_a_prepared_table(follow, prepared):
    strain, stress = prepared["strain"], prepared["stress"]
    unloaded = {"strain": np.append(strain, 0.168), "stress": np.append(stress, 250)}
    assert last(follow(prepared | unloaded, "final unloading"))["stress"] == 250
    twice = {"strain": np.tile(strain, 2), "stress": np.r_[stress, 1.1 * stress]}
    twice |= {"curve": "a", "time": np.tile(1e3 * strain, 2), "run": np.repeat([1, 2], 100)}
    assert follow(twice, "does not increase", columns={"curve": "run"})["curve"].nunique() == 2
    assert "time" not in follow(twice, "does not increase")


def test_other_columns_of_a_prepared_table(follow, prepared):
    two = {name: np.tile(prepared[name], 2) for name in ("strain", "stress")}
    two["curve"] = np.repeat(["a", "b"], 100)
    table = follow(two | {"dose": np.repeat([1, 2], 100)}, "was kept", descriptors=["dose"])
    assert table["dose"].unique().tolist() == [1, 2]
    sizes = two | {"d": np.tile([9.0, 5, 7, 6], 50)}
    table = follow(sizes, "the varying column", columns={"grain_size": "d"})
    assert set(table["grain_size"]) == {5, 6, 7, 9}


def test_a_header_that_disagrees(follow, steel, test, write):
    path = write(f"Area,25,mm2\nRm,545,MPa\n{E},Load (N)", test.strain, test.force)
    steel.assert_recovered(follow(path, "the header says", area=20))
