"""What a fit leaves over, against strain and against each condition."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from ..experiments import experiment_of
from ..table.columns import read_targets
from ..table.conditions import CONDITIONS, STRAIN_RATE, Condition
from ..table.curves import split_curves
from ..table.levels import nominal, varying
from ..tuning import PROOF_STRAIN
from . import _common, _series
from ._common import BLUE, GREY, INK, MOST_NAMED, Display, Panels

# Each curve is averaged in so many stretches, which takes out the noise of its rows.
_STRETCHES = 40
# The machine shapes this share of a curve, at its start, so it sets neither level nor axis.
_START = 0.05
# The axis reaches at least this many per cent, so that a good fit looks good.
_LEAST_LIMIT = 5.0
_LABEL = "Data less model (% of the stress)"


class ResidualDisplay(Display):
    """The residuals of each curve past yield, and their means against each condition.

    Scatter lies evenly about zero. A trend that curves share is something that the law lacks.
    Make one with :meth:`from_estimator`.

    Parameters
    ----------
    residuals : DataFrame
        ``curve`` (a row of ``levels``), the accumulated ``strain``, and the ``residual`` in per
        cent of the curve's RMS stress. It is positive where the data are the stronger.
    levels : DataFrame
        A row for each curve: its conditions, and its mean ``residual``.
    conditions : dict
        Those that vary, by name. Each gets a panel.

    Attributes
    ----------
    labels_ : list of str
        What each panel is drawn against.
    ax_ : Axes or ndarray of Axes
    figure_ : Figure
    """

    def __init__(
        self, residuals: pd.DataFrame, levels: pd.DataFrame, conditions: Mapping[str, Condition]
    ) -> None:
        self.residuals = residuals
        self.levels = levels
        self.conditions = conditions

    @classmethod
    def from_estimator(cls, estimator: Any, X: Any, y: ArrayLike, *, ax: Panels = None) -> Self:
        """Predict the curves in X, and plot what is left of y.

        Parameters
        ----------
        estimator : NNEVPRegressor, or a search or a pipeline that ends in one
            Fitted.
        X : DataFrame or array-like
            As for ``predict``.
        y : array-like
            True stress in MPa.
        ax
            As for :meth:`plot`.

        Returns
        -------
        ResidualDisplay
        """
        model, X = _common.fitted(estimator, X)
        predicted, table = model.predict(X), _series.table_of(model, X)
        stress, frames, levels = read_targets(table, y, None)[0], [], []
        for number, curve in enumerate(split_curves(table, by_label=True)):
            test, law = experiment_of(curve), predicted[curve.rows]
            strain, data = test.accumulated_strain(), stress[curve.rows]
            if curve.time is None:  # its elastic part is the gauge's, and was not fitted
                plastic = strain - np.abs(law) / model.material_.modulus_at(test.temperature)
                flows = plastic >= min(PROOF_STRAIN, plastic.max() / 2, plastic.max())
                strain, data, law = strain[flows], data[flows], law[flows]
            residual = 100 * (data - law) * np.sign(law) / (np.sqrt(np.mean(law**2)) or 1.0)
            stretch = np.ceil(_STRETCHES * np.sqrt(strain / (strain.max() or 1.0)))
            means = pd.DataFrame({"strain": strain, "residual": residual}).groupby(stretch).mean()
            frames.append(means.assign(curve=number))
            level = means["residual"][means["strain"] >= _START * strain.max()].mean()
            slowest, fastest = test.rates()
            rate = {STRAIN_RATE.name: np.sqrt(slowest * fastest) if fastest else np.nan}
            levels.append(curve.conditions | rate | {"residual": level})
        found = pd.DataFrame(levels)
        conditions = {condition.name: condition for condition in varying(found, table.known)}
        return cls(pd.concat(frames, ignore_index=True), found, conditions).plot(ax)

    def plot(self, ax: Panels = None) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : Axes or sequence of Axes, optional
            For the strain, and for each of ``conditions``. None in the sequence leaves that panel
            out.

        Returns
        -------
        self
        """
        self.labels_ = ["strain", *(condition.noun for condition in self.conditions.values())]
        longest = self.residuals.groupby("curve")["strain"].transform("max")
        settled = self.residuals["residual"][self.residuals["strain"] >= _START * longest]
        limit = max(1.15 * settled.abs().max(), _LEAST_LIMIT)
        panels = self._panels(ax, len(self.labels_))
        for panel, condition in zip(panels, [None, *self.conditions.values()], strict=True):
            if panel is not None:
                panel.axhline(0, color=GREY, linewidth=0.8, zorder=0)
                panel.set(ylim=(-limit, limit), ylabel=_LABEL)
                if condition is None:
                    self._draw_curves(panel)
                else:
                    self._draw_levels(panel, condition)
        return self

    def _draw_curves(self, ax: Axes) -> None:
        colours, key = [BLUE] * len(self.levels), []
        ranked = [
            name for name in (*reversed(CONDITIONS), *self.conditions) if name in self.conditions
        ]
        if ranked:
            condition = self.conditions[ranked[0]]
            places, values = pd.factorize(self._settings(condition), sort=True)
            palette = _common.colours(len(values), condition)
            colours = [palette[place] for place in places]
            named = _common.spread_over(len(values), MOST_NAMED // 2)
            key = [(_common.swatch(palette[n]), _common.named(condition, values[n])) for n in named]
        for colour, (_, curve) in zip(colours, self.residuals.groupby("curve"), strict=True):
            marker = "o" if len(curve) < _STRETCHES / 4 else ""
            ax.plot(curve["strain"], curve["residual"], color=colour, lw=1, marker=marker, ms=3)
        _common.strain_axis(ax, "Accumulated strain")
        if key:
            bottom, top = ax.get_ylim()  # the curves fill every corner
            ax.set_ylim(top=top + 0.1 * np.ceil(len(key) / 2) * (top - bottom))
            _common.plain_legend(ax, key, loc="upper center", ncols=2)

    def _settings(self, condition: Condition) -> pd.Series:
        given = self.levels[condition.name].dropna()
        return pd.Series(nominal(condition, given), given.index).reindex(self.levels.index)

    def _draw_levels(self, ax: Axes, condition: Condition) -> None:
        settings, level = self._settings(condition), self.levels["residual"]
        if is_category := condition.kind == "categorical":
            places, labels = pd.factorize(settings, sort=True)
            settings, ticks = pd.Series(places), _common.spread_over(len(labels), MOST_NAMED)
            names = [_common.shown(condition, labels[n]) for n in ticks]
            is_long = sum(map(len, names)) > 4 * MOST_NAMED
            ax.set_xticks(ticks, names, rotation=30 * is_long, parse_math=False)
        means = level.groupby(settings).mean()
        style: dict[str, Any] = {"marker": "_", "ms": 14, "ls": ""} if is_category else {"lw": 1.2}
        dots = ax.plot(settings, level, "o", color=BLUE, ms=4, alpha=0.6, mew=0)
        ax.plot(means.index, means, color=INK, **style)
        _common.condition_axis(ax, condition)
        if condition.scale == "log":
            _common.log_axis(ax, "x")
        _common.plain_legend(ax, [(dots[0], "a curve"), (Line2D([], [], color=INK), "their mean")])
