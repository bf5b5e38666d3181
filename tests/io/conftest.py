"""A synthetic steel whose true curve is known, and files that record tests on it."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from sklearn_nnevp import prepare_curves, read_curves
from sklearn_nnevp._messages import Remedy, text_of
from sklearn_nnevp.exceptions import DataWarning

MODULUS = 200e3
NECKING_STRAIN = 0.17


def true_stress(strain):
    plastic = np.linspace(0, 1, 20001)
    flow = 300 + 400 * (1 - np.exp(-12 * plastic))
    return np.interp(strain, np.append(0, plastic + flow / MODULUS), np.append(0, flow))


@dataclass
class TensileTest:
    """Engineering values at 1e-3 /s, on a specimen of 20 mm^2 and 50 mm."""

    strain: np.ndarray
    stress: np.ndarray
    time: np.ndarray

    @property
    def force(self):
        return 20 * self.stress

    @property
    def extension(self):
        return 50 * self.strain

    @property
    def crosshead(self):
        return self.extension + self.force / 10e3


class Steel:
    true_stress = staticmethod(true_stress)

    @staticmethod
    def tensile(rows=300, end=0.26):
        elastic = np.linspace(0, 0.003, rows // 5, endpoint=False)
        strain = np.append(elastic, np.linspace(0.003, end, rows - len(elastic)))
        stress = true_stress(np.log1p(strain)) / (1 + strain)
        stress *= 1 - 60 * np.maximum(strain - 0.19, 0) ** 2
        return TensileTest(strain, stress, strain / 1e-3)

    @staticmethod
    def cyclic(turns=(0.01, -0.01, 0.01, -0.01, 0.01), rows_per_leg=60):
        """Return true strain and stress with linear kinematic hardening."""
        legs = zip((0, *turns), turns, strict=False)
        strain = np.concatenate([[0], *(np.linspace(a, b, rows_per_leg + 1)[1:] for a, b in legs)])
        stress = np.zeros(len(strain))
        for row in range(1, len(strain)):
            trial = stress[row - 1] + MODULUS * (strain[row] - strain[row - 1])
            stress[row] = np.clip(trial, 5e3 * strain[row] - 300, 5e3 * strain[row] + 300)
        return strain, stress

    @staticmethod
    def assert_recovered(table, end=NECKING_STRAIN, tolerance=2.0):
        """Check that the table is the true curve, from the elastic part up to `end`."""
        strain, stress = table["strain"].to_numpy(), table["stress"].to_numpy()
        assert (np.diff(strain) > 0).all()
        assert strain[0] < 1e-3
        assert strain[-1] == pytest.approx(end, rel=0.12)
        plastic = strain > 0.003
        np.testing.assert_allclose(stress[plastic], true_stress(strain[plastic]), atol=tolerance)
        elastic = (stress > 60) & (stress < 240)
        assert np.median(stress[elastic] / strain[elastic]) == pytest.approx(MODULUS, rel=0.04)


@pytest.fixture
def steel():
    return Steel


@pytest.fixture
def test():
    return Steel.tensile()


@pytest.fixture
def write(tmp_path):
    """Return a function that writes a header and columns of numbers to a file."""

    def write(header, *columns, sep=",", decimal=".", name="test.csv", encoding="utf-8", quote=""):
        def cell(value):
            if isinstance(value, str):
                return value
            return "" if np.isnan(value) else f"{quote}{value:.9g}{quote}".replace(".", decimal)

        rows = [sep.join(map(cell, row)) for row in zip(*columns, strict=True)]
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes("\n".join([header, *rows, ""]).lstrip("\n").encode(encoding))
        return path

    return write


@pytest.fixture
def read():
    """Return a reader of files or frames that allows no warning but a DataWarning."""

    def read(source, **hints):
        with warnings.catch_warnings(action="error"):
            warnings.simplefilter("ignore", DataWarning)
            reader = prepare_curves if isinstance(source, pd.DataFrame) else read_curves
            return reader(source, **hints)

    return read


@pytest.fixture
def notes():
    return lambda table: "\n".join(table.attrs["notes"])


@pytest.fixture
def follow():
    """Return a function that reads, finds a message, and reads again as that one advises.

    A keyword fills in a hint that the message names with no value. Of the others, the first that
    it names with a value is taken.
    """

    def follow(source, words, first=None, **values):
        reader, first = read_curves, first or {}
        if isinstance(source, dict):
            reader, source = prepare_curves, pd.DataFrame(source)
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            try:
                said = reader(source, **first).attrs["notes"]
            except ValueError as error:
                said = [text_of(error)]
            matching = {text for text in said if words in text}
            assert len(matching) == 1, f"{words!r} in {' '.join(said)}"
            (message,) = matching
            named = [part for part in message.parts if isinstance(part, Remedy)]
            assert set(values) <= {remedy.name for remedy in named}
            stated = [r for r in named if r.value is not None and "..." not in r.spelling]
            return reader(source, **first | (values or {stated[0].name: stated[0].value}))

    return follow
