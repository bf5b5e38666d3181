"""What a fitted model answers. It needs neither scikit-learn nor skorch, which are slow to load."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
import torch
from numpy.typing import ArrayLike, NDArray

from ..exceptions import PriorWarning
from ..material import Material
from ..table import checks
from ..table.columns import Array, Table, as_text, read_table
from ..table.conditions import CONDITIONS, Condition, plain_name
from . import domain
from .candidates import suggest_tests
from .creep import predict_creep
from .descriptors import chosen_values
from .gaussian import Posterior
from .prediction import Query, check_columns, usable_temperature
from .properties import learned_properties


class FittedModel:
    """The part of ``NNEVPRegressor`` that works on the result of a fit, or of ``load``."""

    strain_rate: float
    descriptors: Sequence[str] | None
    material_: Material
    domain_: domain.Domain
    loss_curve_: list[float]
    n_features_in_: int
    feature_names_in_: NDArray[np.object_]
    _posterior: Posterior
    _descriptor_kinds: dict[str, str]
    # The conditions of each monotonic specimen that was fitted.
    _fitted_tests: list[dict[str, Any]]
    # The one value that each had in the fit, or None for a column that was pooled.
    _unused_columns: dict[str, str | None]

    def __init__(self, **parameters: Any) -> None:
        vars(self).update(parameters)

    def _check_fitted(self) -> None:
        """Only an estimator can exist before its fit."""

    def predict(self, X: Any, return_std: bool = False) -> Any:
        """Predict the true stress in MPa.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_rows, n_columns)
        return_std : bool, default=False
            Whether to also return the standard deviation for a new specimen, which joins the
            posterior uncertainty of the law with the scatter between specimens.

        Returns
        -------
        stress : ndarray of shape (n_rows,)
        std : ndarray of shape (n_rows,)
            Only if ``return_std``.

        Warns
        -----
        PriorWarning
            If the prediction lies far from all that was tested, in any condition or in strain.
        """
        self._check_fitted()
        table = self._table(X)
        check_columns(self, table)
        self.material_.check_conditions(temperature=table.conditions.get("temperature"))
        query = Query(table)
        yield_strain = self._posterior.scale / self.youngs_modulus_
        asked = domain.describe(query.tests, yield_strain, table.known)
        self._warn_of_extrapolation(asked)
        checks.check_reach(asked["largest_strain"], domain.largest_strain(self.domain_))
        return (query.band if return_std else query.stress)(self.material_, self._posterior)

    @property
    def _conditions(self) -> dict[str, Condition]:
        """All that X may have: the package's conditions, and this model's descriptors."""
        return CONDITIONS | {
            n: Condition.descriptor(n, k) for n, k in self._descriptor_kinds.items()
        }

    def _table(self, X: Any, *, with_notes: bool = False) -> Table:
        """Read X. Further columns ``with_notes``, such as a cost, may vary unless misnamed."""
        known, thermal = self._conditions.values(), self.material_.is_thermal
        table = read_table(X, self.strain_rate, thermal=thermal, descriptors=known)
        pooled = [name for name, value in self._unused_columns.items() if value is None]
        table.check_nothing_else_varies(but=pooled + table.notes * with_notes)
        return table

    def _descriptor_values(self, descriptors: Mapping[str, Any] | None) -> dict[str, Any]:
        return chosen_values(descriptors, self._conditions, self.domain_, self._posterior.effects)

    def _at(self, descriptors: Mapping[str, Any] | None) -> Self:
        """Return a fitted model without descriptors: this one at the given or typical values."""
        self._check_fitted()
        if not (values := self._descriptor_values(descriptors)):
            return self
        self._warn_of_extrapolation({name: (value, value) for name, value in values.items()})
        plain = copy.copy(self)
        plain.material_, plain._posterior = self._posterior.at(self.material_, values)
        plain.descriptors, plain._descriptor_kinds = None, {}
        plain.domain_ = self.domain_ | dict.fromkeys(values)
        plain._unused_columns = self._unused_columns | {n: as_text(v) for n, v in values.items()}
        kept = [plain_name(name) not in values for name in self.feature_names_in_]
        plain.feature_names_in_, plain.n_features_in_ = self.feature_names_in_[kept], sum(kept)
        return plain

    def material_at(self, descriptors: Mapping[str, Any]) -> Material:
        """Return the material of one lot, or of any values of the descriptors.

        Parameters
        ----------
        descriptors : dict
            Such as ``{"lot": "A", "carbon": 0.2}``. A category that is left out or was not tested
            is the typical one, and a number that is left out is the median of its tested values.

        Returns
        -------
        material : Material
        """
        return self._at(descriptors).material_

    def creep(
        self,
        time: ArrayLike,
        stress: float,
        temperature: float | None = None,
        grain_size: float | None = None,
        constant: str = "load",
        *,
        quantile: float | None = None,
        descriptors: Mapping[str, Any] | None = None,
    ) -> Array:
        """Predict the true total strain in an isothermal creep test.

        Parameters
        ----------
        time : array-like
            Seconds since the load was applied, in any order.
        stress : float
            In MPa, negative in compression. Under a constant load, the engineering stress.
        temperature, grain_size : float, optional
            In kelvin and micrometres; each is needed if the fit had several.
        constant : {"load", "stress"}, default="load"
            Under a constant load, the true stress changes with the cross-section.
        quantile : float, optional
            Such as 0.05 or 0.95: that quantile of the strain's size in a new specimen. So the
            curve of 0.95 reaches each strain sooner than all but 5% of specimens.
        descriptors : dict, optional
            As for :meth:`material_at`.

        Returns
        -------
        strain : ndarray of the shape of ``time``
            Infinite after it runs away, past a plastic strain of 3. The model has no damage, so
            that is later than a real specimen breaks.
        """
        model = self._at(descriptors)
        temperature = usable_temperature(self, temperature)
        conditions = {"grain_size": grain_size, "temperature": temperature}
        strain, asked = predict_creep(model, time, stress, conditions, constant, quantile)
        self._warn_of_extrapolation(asked)
        return strain

    def tensile_test(
        self,
        strain: ArrayLike,
        *,
        gauge_length: float,
        diameter: float | None = None,
        width: float | None = None,
        thickness: float | None = None,
        parallel_length: float | None = None,
        strain_rate: float | None = None,
        temperature: float | None = None,
        grain_size: float | None = None,
        descriptors: Mapping[str, Any] | None = None,
    ) -> pd.DataFrame:
        """Pull a round or flat specimen through its neck. The model has no fracture.

        Parameters
        ----------
        strain : float or array-like
            The engineering strain to pull to, or those at which to give the result.
        gauge_length : float
            In mm, as all sizes.
        diameter, width, thickness : float
            Either the first, or the other two.
        parallel_length : float, optional
            By default 1.2 gauge lengths.
        strain_rate : float, optional
            The crosshead's speed over the parallel length; by default ``reference_rate_``.
        temperature, grain_size : float, optional
            In kelvin and micrometres; each is needed if the fit had several.
        descriptors : dict, optional
            As for :meth:`material_at`.

        Returns
        -------
        DataFrame
            Columns ``engineering_strain``, ``engineering_stress`` in MPa, and ``neck_strain``, the
            logarithm of the section's first area over its smallest.
        """
        from . import necking  # with much of SciPy, which predicting does without

        material = self._at(descriptors).material_
        temperature = usable_temperature(self, temperature)
        rate = self.reference_rate_ if strain_rate is None else strain_rate
        conditions = {"grain_size": grain_size, "strain_rate": rate, "temperature": temperature}
        sizes = diameter, width, thickness, gauge_length, parallel_length
        test, asked = necking.tensile_test(material, strain, sizes, conditions)
        self._warn_of_extrapolation(asked)
        return test

    def _warn_of_extrapolation(self, asked: domain.Domain) -> None:
        for message in domain.extrapolations(self.domain_, asked, self._conditions):
            warnings.warn(message, PriorWarning, stacklevel=3)

    def hall_petch_stress(
        self, grain_size: ArrayLike, *, descriptors: Mapping[str, Any] | None = None
    ) -> Array:
        """Return HP(d) at zero plastic strain, in MPa of flow stress at ``reference_rate_``.

        Curves determine only differences of HP: a constant moves freely between it and R.

        Parameters
        ----------
        grain_size : array-like
            In micrometres.
        descriptors : dict, optional
            As for :meth:`material_at`.

        Returns
        -------
        stress : ndarray of the shape of ``grain_size``
        """
        material = self._at(descriptors).material_
        sizes = torch.from_numpy(np.array(grain_size, dtype=float))
        material.check_conditions(grain_size=sizes)
        assert material.hall_petch is not None
        self._warn_of_extrapolation({"grain_size": (sizes.min().item(), sizes.max().item())})
        with torch.no_grad():
            return material.hall_petch(sizes).numpy()

    def properties(
        self,
        grain_size: ArrayLike | None = None,
        *,
        temperature: ArrayLike | None = None,
        strain_rate: float | None = None,
        confidence: float = 0.9,
        descriptors: Mapping[str, Any] | None = None,
    ) -> pd.DataFrame:
        """Return what was learned, in an engineer's terms.

        Parameters
        ----------
        grain_size : array-like, optional
            Where to give the yield stress; by default at the ends and the middle of the tested
            range. Other properties are given at the middle.
        temperature : array-like, optional
            Likewise, in kelvin, for the properties that are listed against temperature.
        strain_rate : float, optional
            The plastic rate of all properties; by default ``reference_rate_``.
        confidence : float, default=0.9
            Probability inside each interval. The intervals are for the material; a single
            specimen scatters more.
        descriptors : dict, optional
            As for :meth:`material_at`. By default the properties are the typical material's,
            and the effects of the descriptors follow them.

        Returns
        -------
        DataFrame
            Columns ``property``, ``grain_size``, ``strain``, ``value``, ``lower``, ``upper``,
            ``unit`` and ``determined``. That is False where the value is mostly the prior's.
            A model of several temperatures has the column ``temperature`` too. One with
            descriptors has a column for each, and their effects in per cent: rows such as
            ``lot_effect_on_yield_stress``, ``scatter_between_lot`` and ``specimen_scatter``.
        """
        self._check_fitted()
        where = {"grain_size": grain_size, "temperature": temperature, "strain_rate": strain_rate}
        model = self if descriptors is None else self._at(descriptors)
        return learned_properties(
            model.material_, model._posterior, model.domain_, where, confidence
        )

    def suggest_tests(self, candidates: Any = None, n: int = 4, target: Any = None) -> pd.DataFrame:
        """Choose the monotonic tests that together would narrow the law the most, with no refit.

        Parameters
        ----------
        candidates : DataFrame, optional
            A row for each test that could be run: its conditions and descriptors, and optionally
            the ``strain`` at which it ends, by default the largest so far. Each row is chosen at
            most once. By default they are a grid over the tested ranges.
        n : int, default=4
            How many to choose.
        target : DataFrame, optional
            Where the law is wanted: points as for ``predict``, or whole curves if it has no
            ``strain``. By default the candidates' curves.

        Returns
        -------
        DataFrame
            Those rows of ``candidates``, best first, with their index. The column ``narrowing`` is
            the share by which a test and those above it are expected to cut the RMS standard
            deviation of the law's relative stress at the target. Specimens scatter as before.
        """
        self._check_fitted()
        return suggest_tests(self, candidates, n, target)

    @property
    def youngs_modulus_(self) -> float:
        return self.material_.youngs_modulus

    @property
    def reference_rate_(self) -> float:
        return self.material_.flow.reference_rate

    @property
    def scatter_(self) -> dict[str, float]:
        return dict(self._posterior.scatter)

    @property
    def n_iter_(self) -> int:
        return len(self.loss_curve_)
