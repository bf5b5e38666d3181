import io
import os
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sklearn_nnevp
from sklearn_nnevp import NNEVPRegressor, export_material, make_copper, read_curves
from sklearn_nnevp._messages import option
from sklearn_nnevp.cli import arguments, console, main, output
from sklearn_nnevp.cli.commands.fitting import build_estimator
from sklearn_nnevp.cli.commands.reading import reader_hints
from sklearn_nnevp.io.preparation.hints import HINT_NAMES

EXAMPLES = Path(__file__).parents[2] / "examples"
MODULUS = ("--youngs-modulus", 130000)
RAW = "Strain (%),Load (kN)\n0,0\n0.05,1\n0.1,2\n2,2.6\n5,3\n10,3.2\n"


@pytest.fixture(scope="module")
def curves(tmp_path_factory):
    X, y = make_copper([2.0, 5.0, 20.0], n_points=30, noise=0.003, scatter=0.01)
    path = tmp_path_factory.mktemp("data") / "copper.csv"
    X.assign(stress=y).to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def saved(curves):
    assert main(as_words("fit", curves, *MODULUS, "--out", curves.parent / "new" / "fit")) == 0
    return curves.parent / "new" / "fit" / "model.json"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command that is to end with ``status``, in an empty folder; return what it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(console, "PATIENCE", 1e3)

    def run(*words, status=0):
        capsys.readouterr()
        found = main(as_words(*words))
        printed = capsys.readouterr()
        assert found == status, printed.err
        if status:
            assert printed.err.splitlines()[-1].startswith("nnevp: error: ")
        assert all(line.startswith("nnevp: ") for line in printed.err.splitlines())
        return printed

    return run


@pytest.fixture
def earlier(tmp_path):
    """Results of an earlier run in ``out``, and a check that they are all that is there."""
    contents = {"model.json": "old model", "report.html": "old report"}
    (tmp_path / "out").mkdir()
    for name, text in contents.items():
        (tmp_path / "out" / name).write_text(text)
    return lambda: {p.name: p.read_text() for p in (tmp_path / "out").iterdir()} == contents


def as_words(*words):
    return list(map(str, words))


def raising(error):
    def fail(*args, **kwargs):
        raise error

    return fail


def test_fit_saves_the_model_that_python_would_fit(curves, saved):
    table = read_curves(curves)
    expected = NNEVPRegressor(130e3).fit(table, table["stress"]).predict(table)
    np.testing.assert_allclose(NNEVPRegressor.load(saved).predict(table), expected, rtol=1e-6)
    report = saved.with_name("report.html").read_text("utf-8")
    assert "Classical fit (%)" in report
    assert "copper.csv: taken as it stands" in report


def test_a_failed_holdout_keeps_the_fit_and_a_poor_curve_is_named(run, curves, monkeypatch):
    monkeypatch.setattr("sklearn_nnevp.model_selection.holdout", raising(RuntimeError("singular")))
    table = pd.read_csv(curves)
    weak = table[table["grain_size"] == 5].assign(curve="weak", stress=lambda t: 0.5 * t["stress"])
    pd.concat([table, weak]).to_csv("a.csv", index=False)
    printed = run("fit", "a.csv", *MODULUS, "--out", "out")
    assert NNEVPRegressor.load("out/model.json").domain_["grain_size"] == (2, 20)
    for text in printed.err, Path("out/report.html").read_text("utf-8"):
        assert "singular" in text
        assert "off on the curve" in text


@pytest.mark.parametrize(
    ("target", "error", "status"),
    [
        ("report.page.render_report", RuntimeError("two\nlines"), 1),
        ("model_selection.holdout", KeyboardInterrupt(), 130),
    ],
)
def test_a_fit_without_a_report_is_kept_beside_earlier_results(
    run, curves, earlier, monkeypatch, target, error, status
):
    monkeypatch.setattr(f"sklearn_nnevp.{target}", raising(error))
    run("fit", curves, *MODULUS, "--out", "out", status=status)
    assert NNEVPRegressor.load("out/model.unfinished.json").youngs_modulus == float(MODULUS[1])
    Path("out/model.unfinished.json").unlink()
    assert earlier()


def test_no_file_is_replaced_until_all_are_written(tmp_path, earlier):
    texts = {tmp_path / "out/model.json": "new", tmp_path / "out/report.html": "\ud800"}
    with pytest.raises(UnicodeError):
        output.replace_files(texts)
    assert earlier()


def test_inputs_are_never_overwritten(run, curves, saved):
    Path("report.html").write_text(RAW)
    Path("list.csv").write_text("file,area\nreport.html,10\n")
    os.symlink("list.csv", "link.csv")
    for command in (
        ("fit", "list.csv", "--out", "."),
        ("inspect", "list.csv", "--out", "link.csv"),
        ("validate", curves, "--out", curves),
        ("predict", saved, curves, "--out", curves),
        ("export", saved, "--format", "umat", "--out", saved),
    ):
        assert "is an input" in run(*command, status=1).err
    assert Path("report.html").read_text() == RAW


def test_validate_prints_both_errors_for_each_size(run, curves):
    lines = run("validate", curves, *MODULUS, "--out", "points.csv").out.splitlines()
    assert [line.split()[0] for line in lines[1:]] == ["2", "5", "20", "mean"]
    held = pd.read_csv("points.csv").query("grain_size == 2")
    for printed, column in zip(lines[1].split()[1:3], ["predicted", "classical"], strict=True):
        error = np.linalg.norm(held[column] - held["stress"]) / np.linalg.norm(held["stress"])
        assert float(printed) == pytest.approx(100 * error, abs=0.006)


def test_inspect_deals_hints_to_files_and_writes_inert_labels(run):
    for name in "=a.csv", "b.csv":
        Path(name).write_text(RAW)
    printed = run("inspect", "--area", 10, 20, "=a.csv", "b.csv", "--out", "all.csv")
    peaks = pd.read_csv("all.csv").groupby("curve")["stress"].max()
    assert peaks.to_dict() == pytest.approx({"'=a": 352, "b": 176})
    assert "352" in printed.out
    assert "area of 20 mm^2" in printed.out


def test_csv_has_no_formulas_and_keeps_negative_numbers():
    labels = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\tx", "-5", "a-b"]
    text = output.as_csv(pd.DataFrame({"=name": labels, "stress": -1.5}))
    table = pd.read_csv(io.StringIO(text))
    assert table["'=name"].tolist() == [f"'{label}" for label in labels[:6]] + labels[6:]
    assert (table["stress"] == -1.5).all()


def test_every_hint_and_choice_of_the_library_is_offered():
    from sklearn_nnevp.export import FORMATS
    from sklearn_nnevp.laws.networks import ACTIVATIONS
    from sklearn_nnevp.training.start import CHOICES

    assert set(HINT_NAMES) <= set(vars(arguments.parse_arguments(["inspect", "a"])))
    assert arguments.export.FORMATS == FORMATS
    assert set(arguments.model.ACTIVATIONS) == set(ACTIVATIONS)
    assert {slot: set(laws) - {"none"} for slot, laws in arguments.model.LAWS.items()} == {
        slot: set(laws) for slot, laws in CHOICES.items()
    }


def test_flags_become_hints_and_parameters():
    parsed = arguments.parse_arguments(
        [
            "fit",
            "--columns",
            "strain=0",
            "time=none",
            "force=F=1",
            "--units",
            "strain=%",
            "--grain-size",
            "2",
            "3",
            "--area",
            "4",
            "a",
            "b",
            "--out",
            "c",
            "--paper",
            "--hardening",
            "none",
            "--n-backstresses",
            "2",
        ]
    )
    assert parsed.files == ["a", "b"]
    assert reader_hints(parsed) == {
        "columns": {"strain": 0, "time": None, "force": "F=1"},
        "units": {"strain": "%"},
        "grain_size": [2, 3],
        "area": 4,
    }
    expected = NNEVPRegressor.from_paper(hardening=None, n_backstresses=2)
    assert build_estimator(parsed).get_params() == expected.get_params()


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("Give " + option("area", ...) + ", not area=5.", "Give --area, not area=5."),
        (option("columns", {"strain": ..., "time": None}), "--columns strain=... time=none"),
        (option("measure", "true") + " " + option("decimal", ";"), "--measure true --decimal ';'"),
        (option("n_backstresses", 2) + ", " + option("max_iter"), "--n-backstresses 2, --max-iter"),
        (option("softening", True) + " is no flag here", None),
    ],
)
def test_remedies_are_spelled_as_flags(message, expected):
    options = [*HINT_NAMES, "n_backstresses", "max_iter"]
    assert console.in_flags(message, options) == (expected or message)


@pytest.mark.parametrize(
    ("command", "status", "advice"),
    [
        ("", 2, "--help"),
        ("fit raw.csv", 2, "--out"),
        ("inspect raw.csv --area 7,3", 2, "not a number"),
        ("inspect raw.csv", 1, "Give --area in"),
        ("inspect missing.csv", 1, "missing.csv: No such file"),
        ("fit raw.csv --area 10 --out raw.csv", 1, "raw.csv is a file"),
        ("fit raw.csv --area 10 --youngs-modulus 200 --out x", 1, "--youngs-modulus is in MPa"),
        ("fit raw.csv --area 10 --n-backstresses -1 --out x", 1, "--n-backstresses must be"),
        ("validate raw.csv --area 10", 1, "two grain sizes"),
        ("predict raw.csv", 1, "not JSON"),
        ("predict MODEL", 1, "Give --grain-size"),
        ("predict MODEL --grain-size 5 --max-strain 10", 1, "--max-strain is a fraction"),
        ("predict MODEL CURVES --grain-size 5", 1, "leave out --grain-size"),
        ("predict MODEL --grain-size 5 --temperature 300 900", 1, "leave out --temperature"),
        ("predict MODEL CURVES --points 5", 1, "its own strains"),
        ("export MODEL --format abaqus", 1, "--grain-size"),
        ("export MODEL --format abaqus --grain-size 5 9", 1, "one value"),
        ("export MODEL --format lsdyna --grain-size 5", 1, "--density 7.85e-9"),
    ],
)
def test_errors_are_one_line_that_names_the_remedy(run, saved, curves, command, status, advice):
    Path("raw.csv").write_text(RAW)
    words = [{"MODEL": saved, "CURVES": curves}.get(word, word) for word in command.split()]
    printed = run(*words, status=status)
    assert advice in printed.err.splitlines()[-1]
    assert not printed.out
    assert os.listdir() == ["raw.csv"]


@pytest.mark.parametrize(
    ("text", "encoding", "flags"),
    [
        ("strain,grain_size\n0.05,5\n-0.015,5\n", "utf-8", ()),
        ("Größe\n\nGrain size (nm);STRAIN [%]\r\n5000;5\r\n5000;-1,5\r\n", "cp1252", ()),
        ("True strain\tgrain_size\n%\tµm\n5\t5\n-1.5\t5\n", "utf-16", ()),
        ("true strain of copper\nstrain  grain_size\n0.05  5\n-0.015  5\n", "utf-8-sig", ()),
        (",strain,stress,grain_size\n0,0.05,1,5\n1,-0.015,2,5\n", "utf-8", ()),
        ("strain\n0,05\n-0,015\n", "utf-8", ("--grain-size", 5)),
    ],
)
def test_predict_reads_conditions_however_they_were_saved(run, saved, text, encoding, flags):
    Path("rows.txt").write_bytes(text.encode(encoding))
    found = pd.read_csv(io.StringIO(run("predict", saved, "rows.txt", *flags).out))
    rows = pd.DataFrame({"strain": [0.05, -0.015], "grain_size": 5})
    stress, std = NNEVPRegressor.load(saved).predict(rows, return_std=True)
    expected = rows.assign(strain_rate=1e-3, stress=stress, stress_std=std)
    pd.testing.assert_frame_equal(found, expected, check_like=True, check_dtype=False)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("engineering strain\n0.1\n", "no column named 'strain'"),
        ("strain\n", "no rows"),
        ("strain,time\n0,0\n0.1,soon\n", "line 3 has 'soon'"),
        ("strain,curve\n0,1,a\n", "line 2 has 3 cells"),
        ("strain,Strain\n0.1,0.2\n", "two columns"),
        ("strain (mm)\n0.1\n", "no known unit"),
        ("strain,rate\n0.1,100\n", "give it that name"),
        ("strain,temperature\n0.1,300\n0.1,600\n", "'temperature' varies"),
        ("strain;time\n0;0\n1e-2;1,500\n", "--decimal"),
    ],
)
def test_predict_refuses_a_table_that_it_could_misread(run, saved, text, advice):
    Path("rows.csv").write_text(text)
    assert advice in run("predict", saved, "rows.csv", "--grain-size", 5, status=1).err


def test_predict_follows_a_history_in_a_workbook_and_warns(run, saved):
    rows = pd.DataFrame({"time": [0, 10, 30], "strain": [0, 0.01, -0.01], "grain_size": 5})
    rows.assign(temperature=900).to_excel("rows.xlsx", index=False)
    printed = run("predict", saved, "rows.xlsx", "--out", "stress.csv")
    assert "warning: No training curve was reversed" in printed.err
    assert "cannot use the column 'temperature'" in printed.err
    expected = NNEVPRegressor.load(saved).material_.simulate(rows["time"], rows["strain"], 5)
    np.testing.assert_allclose(pd.read_csv("stress.csv")["stress"], expected)


def test_predict_makes_a_curve_for_each_size_and_rate(run, saved):
    flags = "--grain-size 3 9 --strain-rate 1e-3 1.5e-3 --max-strain -0.04 --points 5"
    found = pd.read_csv(io.StringIO(run("predict", saved, *flags.split()).out))
    assert found.groupby(["grain_size", "strain_rate"])["strain"].min().tolist() == [-0.04] * 4
    expected = NNEVPRegressor.load(saved).predict(found.drop(columns="stress_std"))
    assert len(found) == 20
    np.testing.assert_allclose(found["stress"], expected)


def test_export_writes_what_the_function_does(run, saved):
    flags = "--format lsdyna --grain-size 5 --density 8.9e-9 --max-strain 0.05 --name Cu"
    expected = export_material(
        NNEVPRegressor.load(saved),
        "lsdyna",
        grain_size=5,
        density=8.9e-9,
        max_strain=0.05,
        name="Cu",
    )
    assert run("export", saved, *flags.split()).out == expected


def test_help_and_inspect_load_no_torch_and_survive_an_ascii_locale(tmp_path):
    (tmp_path / "a.csv").write_text(
        "curve,strain,stress\nµ\x1b[2J,0.01,100\nµ\x1b[2J,0.02,120\n", "utf-8"
    )
    script = (
        "import sys; from sklearn_nnevp.cli import main\n"
        "for name in 'fit', 'predict', 'validate', 'inspect', 'export':\n"
        "    assert main([name, '--help']) == 0\n"
        "assert main(['--version']) == 0 and 'pandas' not in sys.modules\n"
        "assert main(['inspect', 'a.csv']) == 0 and 'torch' not in sys.modules"
    )
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | locale, capture_output=True
    )
    assert done.returncode == 0, done.stderr
    assert f"nnevp {sklearn_nnevp.__version__}" in done.stdout.decode("ascii")
    assert rb"\xb5\x1b[2J" in done.stdout


def test_a_closed_pipe_ends_the_command_quietly(curves):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "sklearn_nnevp", "inspect", curves]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert done.returncode == 141
    assert b"rror" not in done.stderr


def test_the_demo_recovers_the_synthetic_copper(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["demo.py", str(tmp_path)])
    runpy.run_path(str(EXAMPLES / "demo.py"), run_name="__main__")
    assert NNEVPRegressor.load(tmp_path / "model.json").score(*make_copper()) > 0.99
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")


def test_the_holdout_example_takes_a_modulus_for_each_series(curves, tmp_path, monkeypatch, capsys):
    moduli = ["--youngs-modulus", "70000", "--youngs-modulus", "cop=130000"]
    monkeypatch.setattr(sys, "argv", as_words("example", curves.parent, *moduli, "--out", tmp_path))
    assert runpy.run_path(str(EXAMPLES / "measured_holdout.py"))["main"]() == 0
    assert "copper, with E = 130 GPa" in capsys.readouterr().out
    assert (tmp_path / "copper.png").exists()
