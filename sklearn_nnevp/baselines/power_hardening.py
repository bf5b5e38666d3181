"""Johnson-Cook and modified Zerilli-Armstrong: a power of strain, scaled by rate and heat."""

import numpy as np

from ..table.columns import Array
from .base import Constant, best_fit, linear_fit
from .flow_curves import FlowCurveLaw, Inputs

# Of A, B and k as shares of the typical stress, and of n.
_LOWER, _UPPER = [0.0, 0.0, 0.0, 0.01], [np.inf, np.inf, np.inf, 3.0]
# Where a factor would reach zero, it stays at this.
_FLOOR = 1e-3


def _log_slope(x: Array, floor: float) -> Array:
    """The derivative of ``log(max(x, floor))``."""
    return (x > floor) / np.maximum(x, floor)


class _PowerHardening(FlowCurveLaw):
    """``(A + B e^n + k / sqrt(d))`` times a factor. The factor's parameters follow those four."""

    def _fit_from(
        self, at: Inputs, log_stress: Array, weight: Array, starts: list[list[float]], bounds: list
    ) -> Array:
        self.scale_ = float(np.exp(weight**2 @ log_stress))
        full = []
        for start in starts:
            level = np.exp(-(weight**2) @ self._log_factor(np.array(start), at))
            full.append(np.array([0.7 * level, 0.5 * level, 0.0, 0.4, *start]))
        lower, upper = np.transpose(bounds)
        return best_fit(
            lambda p: weight * (self._log_stress(p, at) - log_stress),
            full,
            (np.append(_LOWER, lower), np.append(_UPPER, upper)),
            lambda p: weight[:, None] * self._jacobian(p, at),
        )

    def _strength_terms(self, p: Array, at: Inputs) -> Array:
        grains = np.exp(-at.g / 2) * self._varies("grain_size")
        return np.array([np.ones(len(at.e)), at.e ** p[3], grains])

    def _jacobian(self, p: Array, at: Inputs) -> Array:
        terms = self._strength_terms(p, at)
        by_strength = _log_slope(p[:3] @ terms, _FLOOR) * [*terms, p[1] * terms[1] * np.log(at.e)]
        return np.column_stack([*by_strength, *self._factor_slopes(p[4:], at)])

    def _log_stress(self, p: Array, at: Inputs) -> Array:
        strength = p[:3] @ self._strength_terms(p, at)
        return np.log(self.scale_ * np.maximum(strength, _FLOOR)) + self._log_factor(p[4:], at)

    def _log_factor(self, p: Array, at: Inputs) -> Array:
        raise NotImplementedError

    def _factor_slopes(self, p: Array, at: Inputs) -> list[Array]:
        raise NotImplementedError

    def _strength(self) -> tuple[str, dict[str, Constant]]:
        a, b, k = self.scale_ * self.coef_[:3].round(9)
        constants = {"A": Constant(a, "MPa"), "B": Constant(b, "MPa"), "n": Constant(self.coef_[3])}
        if not self._varies("grain_size"):
            return "(A + B e^n)", constants
        slope = Constant(k * self.references_["grain_size"] ** 0.5, "MPa um^0.5")
        return "(A + B e^n + k / sqrt(d))", constants | {"k": slope}


class JohnsonCookFit(_PowerHardening):
    """``(A + B e^n) (1 + C u) (1 - (T / Tm)^m)``, with Tm fitted too."""

    title = "Johnson-Cook"

    def _solve(self, at: Inputs, log_stress: Array, weight: Array) -> Array:
        # Tm is a parameter as ln(Tm / T0), and lies above the hottest test.
        hottest = np.log1p(at.x.max() / self._middle_temperature)
        starts = [[0.0, hottest + gap, m] for gap, m in ((0.5, 1.0), (0.1, 0.3))]
        bounds = [(-1.0, 1.0), (hottest + 1e-3, hottest + 3), (0.05, 20.0)]
        return self._fit_from(at, log_stress, weight, starts, bounds)

    def _log_factor(self, p: Array, at: Inputs) -> Array:
        factor = np.log(np.maximum(1 + p[0] * at.u, _FLOOR))
        if not self._varies("temperature"):
            return factor
        homologous = (1 + at.x / self._middle_temperature) / np.exp(p[1])
        return factor + np.log(np.maximum(1 - homologous ** p[2], _FLOOR**2))

    def _factor_slopes(self, p: Array, at: Inputs) -> list[Array]:
        log_homologous = np.log1p(at.x / self._middle_temperature) - p[1]
        lost = np.exp(p[2] * log_homologous) * self._varies("temperature")
        by_power = -lost * _log_slope(1 - lost, _FLOOR**2)
        by_rate = at.u * _log_slope(1 + p[0] * at.u, _FLOOR)
        return [by_rate, -p[2] * by_power, log_homologous * by_power]

    def _describe(self) -> tuple[str, dict[str, Constant]]:
        (formula, constants), (c, melting, m) = self._strength(), self.coef_[4:]
        if self._varies("strain_rate"):
            formula, constants["C"] = f"{formula} (1 + C u)", Constant(c)
        if self._varies("temperature"):
            formula += " (1 - (T / Tm)^m)"
            constants["Tm"] = Constant(self._middle_temperature * np.exp(melting), "K")
            constants["m"] = Constant(m)
        return formula, constants


class ZerilliArmstrong(_PowerHardening):
    """``(A + B e^n) exp(-(a + b e) x + (c + h x) u)``."""

    title = "Zerilli-Armstrong"

    def _solve(self, at: Inputs, log_stress: Array, weight: Array) -> Array:
        terms = [np.ones(len(at.e)), np.log(at.e), at.g, *self._terms(at)]
        start = linear_fit(terms, log_stress, weight)[3:].tolist()
        return self._fit_from(at, log_stress, weight, [start], [(-np.inf, np.inf)] * 4)

    def _terms(self, at: Inputs) -> list[Array]:
        x = at.x / self._middle_temperature
        return [-x, -x * at.e, at.u, x * at.u]

    def _log_factor(self, p: Array, at: Inputs) -> Array:
        return p @ self._terms(at)

    def _factor_slopes(self, p: Array, at: Inputs) -> list[Array]:
        return self._terms(at)

    def _describe(self) -> tuple[str, dict[str, Constant]]:
        formula, constants = self._strength()
        a, b, _, h = (Constant(p / self._middle_temperature, "/K") for p in self.coef_[4:])
        rate, heat = self._varies("strain_rate"), self._varies("temperature")
        exponent = ["-(a + b e) x"] * heat + ["(c + h x) u" if heat else "c u"] * rate
        constants |= {"a": a, "b": b} if heat else {}
        constants |= {"c": Constant(self.coef_[6])} if rate else {}
        constants |= {"h": h} if rate and heat else {}
        return formula + f" exp({' + '.join(exponent)})" * (rate or heat), constants
