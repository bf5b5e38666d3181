"""What a fitted material says of tensile specimens: a test, and the curve for a rate-free card."""

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import torch

from ..exceptions import DataWarning, IntegrationError
from ..experiments.batch import Batch
from ..experiments.necking import Neck, Necking
from ..flow_curve import flow_curve
from ..material import Material
from ..necking import rate_free
from ..necking.bar import Bar
from ..necking.pull import Pull
from ..solver.compiled import Array
from ..table.specimens import SIZE_COLUMNS
from ..tuning import MAX_STRAIN, TOLERANCE
from .domain import Domain

_ROWS = 200
# A card that misses the falling load by this share of the greatest is worth a warning.
_POOR_CARD = 0.02


@torch.no_grad()
def simulate(material: Material, bar: Bar, strain: Array, conditions: Mapping[str, Any]) -> Neck:
    """Pull ``bar`` to the gauge's true ``strain``."""
    batch = Batch([Necking(strain, conditions, bar)], material.heating)
    (response,) = batch.solve(material.tables)[1]
    if not isinstance(response, Neck):
        raise IntegrationError("The specimen found no equilibrium. Check its sizes, and the law.")
    return response


def tensile_test(
    material: Material, extension: Any, sizes: Sequence[Any], conditions: Mapping[str, Any]
) -> tuple[pd.DataFrame, Domain]:
    """Return the test at engineering strains, or from zero to one of them, and what it covers.

    ``sizes`` are in the order of ``SIZE_COLUMNS``.
    """
    given = np.array(extension, dtype=float)
    if given.ndim > 1 or not given.size or not given.min() >= 0 < given.max():
        raise ValueError("strain must be a positive engineering strain, or a list of them.")
    if given.max() > MAX_STRAIN:
        raise ValueError("strain must be a fraction. If it is in per cent, divide it by 100.")
    if (bar := Bar.of(dict(zip(SIZE_COLUMNS, sizes, strict=True)), "the specimen")) is None:
        raise ValueError("Pass the specimen's diameter, or its width and thickness, in mm.")
    if not 0 < conditions["strain_rate"] < math.inf:
        raise ValueError("strain_rate must be finite and positive, in 1/s.")
    material.check_conditions(**{name: conditions[name] for name in ("grain_size", "temperature")})
    conditions = {name: float(value) for name, value in conditions.items() if value is not None}
    if given.ndim == 0:  # closer together at the yield knee
        given = given * np.linspace(0, 1, _ROWS + 1) ** 2
    strain = np.log1p(given)
    response = simulate(material, bar, strain, conditions)
    response.warn_if_short()
    test = {
        "engineering_strain": given,
        "engineering_stress": response.stress / (1 + given),
        "neck_strain": response.pull.neck_strain(strain),
    }
    asked = {name: (value, value) for name, value in conditions.items()}
    return pd.DataFrame(test), asked | {"largest_strain": response.largest_strain()}


def bar_of(specimen: Mapping[str, Any]) -> Bar:
    """Return the bar of one of a domain's ``specimens``."""
    bar = Bar.of(specimen, specimen["name"])
    assert bar is not None
    return bar


class RateFreeFactor:
    """The factor on the flow curve that lets a card without rate dependence neck as was tested.

    It is one up to necking, and everywhere if no specimen was fitted through its neck. It is
    identified at the tested temperatures, when first needed, and interpolated between them.
    """

    def __init__(
        self, material: Material, tested: Domain | None, rate: float, grain_size: float | None
    ) -> None:
        self.material, self.conditions = material, {"strain_rate": rate, "grain_size": grain_size}
        self._specimens: dict[Any, list[Mapping[str, Any]]] = {}
        for specimen in (tested or {}).get("specimens") or ():
            self._specimens.setdefault(specimen.get("temperature"), []).append(specimen)
        self._factors: dict[Any, Array] = {}

    def __bool__(self) -> bool:
        return bool(self._specimens)

    def __call__(self, plastic: Array, temperature: float | None = None) -> Array:
        tested = sorted(self._specimens)
        shares = [1 / max(len(tested), 1)] * len(tested)
        if len(tested) > 1 and temperature is not None:
            shares = [float(np.interp(temperature, tested, hat)) for hat in np.eye(len(tested))]
        logarithm = np.zeros_like(rate_free.STRAINS)
        for kelvin, share in zip(tested, shares, strict=True):
            if share > 0:
                if kelvin not in self._factors:
                    self._factors[kelvin] = self._identified(kelvin)
                logarithm += share * self._factors[kelvin]
        return np.exp(np.interp(plastic, rate_free.STRAINS, logarithm))

    @torch.no_grad()
    def _identified(self, temperature: float | None) -> Array:
        """Match the round and the flat specimen that necked the furthest, without self-heating."""
        material, conditions = self.material, self.conditions | {"temperature": temperature}
        ordered = sorted(self._specimens[temperature], key=lambda each: each["neck_strain"])
        furthest = {"specimen_diameter" in each: each for each in ordered}.values()
        batch = Batch([Necking(np.ones(1), conditions, bar_of(ordered[0]))])
        tables = batch.tables(batch.refine(material.tables).numpy(), 0)
        rate: Any = conditions["strain_rate"]
        pulls = [
            (Pull(bar_of(each), tables, 1.0, rate, temperature, TOLERANCE, until=neck), neck)
            for each in furthest
            for neck in [each["neck_strain"]]
        ]
        curve = flow_curve(material, rate_free.STRAINS, conditions).stress.numpy()
        found = rate_free.identify(pulls, curve, material.modulus_at(temperature))
        if found.error > _POOR_CARD or any(pull.failed for pull, _ in pulls):
            warnings.warn(
                f"No curve without rate dependence was found that necks as the law does: this one "
                f"misses the falling load by {found.error:.1%} of the greatest. Export a range of "
                "strain rates, or a subroutine.",
                DataWarning,
                stacklevel=2,
            )
        return found.logarithm
