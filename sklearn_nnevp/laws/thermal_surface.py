"""One flow surface from cold to hot: glide and creep side by side."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import torch
from torch import Tensor

from .base import DTYPE, checked_number
from .knots import matern, whitener
from .networks import log_asinh_exp, log_sinh, softplus
from .surfaces import STEEPEST_FALL, FlowSurface, Shift

# The prior's centre, with t = T / Tm. Glide: log(stress) falls by about 1.3 for each unit of t,
# less steeply as the athermal part takes over. The rate sensitivity is the flow law's at
# t = 0.225, and nearly proportional to t.
_GLIDE_SLOPE, _GLIDE_CURVATURE, _COLD_OFFSET, _ROOM = 1.3, 2.0, 0.075, 0.225
# Creep: the stress exponent, and the activation energy in units of R Tm, as hot working shows it.
_EXPONENT, _ACTIVATION = 5.5, 22.0
# Creep takes over at about this t and rate, where alpha * stress is about asinh(exp(2.5)).
_CROSSOVER, _CROSSOVER_LOG_RATE, _CROSSOVER_DRIVE = 0.58, -7.0, 2.5
_SHARPNESS = 4.0

# The prior's spread of each constant, and of its change along the strain.
_SPREADS = {
    "glide": (0.5, 0.3),
    "glide_slope": (0.55, 0.15),
    "glide_sensitivity": (0.3, 1.0),
    "creep": (0.5, 0.15),
    "exponent": (0.2, 0.15),
    "activation": (0.35, 0.06),
    "alpha": (0.8, 0.1),
    "glide_curvature": (3.5, 0.0),
    "sensitivity_trend": (0.6, 0.0),
    "sharpness": (0.3, 0.0),
    "level": (0.5, 0.0),
}
_DRIFTING = sum(drift > 0 for _, drift in _SPREADS.values())
# A small free departure in temperature: its size, and the range of t over which it is smooth.
_DEPARTURE, _DEPARTURE_DRIFT, _DEPARTURE_LENGTH = 0.03, 0.03, 0.2


class ThermalSurface(FlowSurface):
    """Glide and creep, whose constants change smoothly along the strain, and a small departure.

    With t = T / Tm, and z the flow law's ``log x``, the two mechanisms need the stresses

        log glide = g - b t + (t + 0.075) / 0.3 * z
        creep     = asinh((r' exp(Q / (R T)) / A) ** (1 / n)) / alpha

    Their rates add, so the stress is a soft minimum of the two.

    Parameters
    ----------
    melting_point : float
        In kelvin.
    temperatures, strain_rates : (low, high)
        In kelvin and 1/s. The constants refer to the middle of these ranges, where x starts at
        about one, and the law may depart from the two mechanisms within them.
    largest_strain : float
        The accumulated plastic strain beyond which x stops changing.
    softening : bool
        If false, x never falls with r.
    reference_rate : float
        The flow law's.
    glide_margin : float
        Starts glide this much stronger, in the logarithm, to keep it out of hot working; or if
        negative weaker, to keep creep out.
    steepest_fall, settling
        For cycles, as in :class:`SofteningSurface`.
    tested_temperatures : sequence of float
        With these, it also has weights for detail as fine as they are spaced, which a fit sets
        after the others.

    References
    ----------
    .. [1] The creep term is Sellars and Tegart's law, as given in Solhjoo's Hot Deformation Fitting
       Tool: GitHub soheilsolhjoo/HDFT, HD_sinh_conventional.m.
    """

    descriptor_weights: ClassVar = FlowSurface.descriptor_weights | dict.fromkeys(
        ["constants", "departure"], "temperature"
    )
    temperature_knots: Tensor
    temperature_modes: Tensor
    spreads: Tensor
    centre: Tensor

    def __init__(
        self,
        melting_point: float,
        temperatures: Sequence[float],
        strain_rates: Sequence[float] = (1e-3, 1e-3),
        largest_strain: float = 1.0,
        softening: bool = True,
        reference_rate: float = 1e-3,
        glide_margin: float = 0.0,
        steepest_fall: float = STEEPEST_FALL,
        settling: bool = False,
        tested_temperatures: Sequence[float] = (),
    ) -> None:
        melting_point = checked_number(self, "melting_point", melting_point)
        cold, hot = (checked_number(self, "temperatures", value) for value in temperatures)
        super().__init__(
            largest_strain,
            strain_rates,
            checked_number(self, "steepest_fall", steepest_fall) * softening,
            steepest_fall=float(steepest_fall),
            settling=bool(settling),
            tested_temperatures=tuple(map(float, tested_temperatures)),
            melting_point=melting_point,
            temperatures=(cold, hot),
            softening=bool(softening),
            glide_margin=float(glide_margin),
            reference_rate=checked_number(self, "reference_rate", reference_rate),
        )
        low, high = cold / melting_point - 0.08, hot / melting_point + 0.08
        count = math.ceil((high - low) / (0.4 * _DEPARTURE_LENGTH)) + 1
        knots = torch.linspace(low, high, count, dtype=DTYPE)
        self.register_buffer("temperature_knots", knots)
        self.register_buffer("temperature_modes", whitener(knots, _DEPARTURE_LENGTH))
        self.register_buffer(
            "spreads", torch.tensor(list(_SPREADS.values()), dtype=DTYPE).T.clone()
        )
        self.register_buffer("centre", self._centre())
        self._add("constants", len(_SPREADS))
        self._add("drift", self.modes.shape[1], _DRIFTING, hyper_deviation=0.4)
        self._add("departure", count, hyper_deviation=0.4)
        self._add("departure_drift", self.broad_modes.shape[1], count, hyper_deviation=0.4)
        if len(tested_temperatures):
            self._add_discrepancy(tested_temperatures)

    def _pivots(self) -> tuple[float, float, float]:
        """Return the t of glide's constants, and the t and log(rate) of creep's."""
        middle = sum(self.settings["temperatures"]) / (2 * self.settings["melting_point"])
        hot = 1 / (1 + math.exp((_CROSSOVER - middle) / 0.04))
        log_rate = math.log(math.prod(self.settings["strain_rates"])) / 2
        return middle, max(middle, _CROSSOVER), hot * log_rate + (1 - hot) * _CROSSOVER_LOG_RATE

    def _centre(self) -> Tensor:
        middle, creep_t, creep_log_rate = self._pivots()
        slower = _CROSSOVER_LOG_RATE - math.log(self.settings["reference_rate"])
        at_crossover = -_GLIDE_SLOPE * (_CROSSOVER - middle) + 0.025 * slower
        drive = creep_log_rate - _CROSSOVER_LOG_RATE + _ACTIVATION * (1 / creep_t - 1 / _CROSSOVER)
        drives = _CROSSOVER_DRIVE + torch.tensor([0.0, drive / _EXPONENT], dtype=DTYPE)
        there, here = log_asinh_exp(drives).tolist()
        centre = dict.fromkeys(_SPREADS, 0.0) | {
            "glide": self.settings["glide_margin"],
            "glide_slope": 1.0,
            "glide_curvature": _GLIDE_CURVATURE,
            "creep": at_crossover - there + here,
            "exponent": math.log(_EXPONENT),
            "activation": math.log(_ACTIVATION),
            "alpha": there - at_crossover,
            "sharpness": math.log(_SHARPNESS),
        }
        return torch.tensor(list(centre.values()), dtype=DTYPE)

    def _own_constants(self, weights: Mapping[str, Tensor]) -> Tensor:
        spread, drift_spread = self.spreads
        drift = self.modes @ weights["drift"] * drift_spread[:_DRIFTING]
        drift = torch.nn.functional.pad(drift, (0, len(spread) - _DRIFTING))
        constants = (self.centre + spread * weights["constants"]).unsqueeze(-2) + drift
        departure = _DEPARTURE * weights["departure"].unsqueeze(-2)
        departure = departure + _DEPARTURE_DRIFT * self.broad_modes @ weights["departure_drift"]
        return torch.cat([constants, departure @ self.temperature_modes.T], dim=-1)

    def _log_ratio(
        self, own: Tensor, log_ratio: Tensor, log_rate: Tensor, temperature: Any, shifted: Shift
    ) -> Tensor:
        constants, departure = own.split([len(_SPREADS), len(self.temperature_knots)], dim=-1)
        g, b, m, c, log_n, log_q, log_alpha, curvature, trend, log_p, level = constants.unbind(-1)
        t = temperature / self.settings["melting_point"]
        middle, creep_t, creep_log_rate = self._pivots()

        # The curvature spans the tested range, and then levels off.
        cold, hot = self.settings["temperatures"]
        warmer, width = t - middle, max((hot - cold) / self.settings["melting_point"], 0.17)
        bend = warmer**2 / (1 + (warmer / width) ** 2)
        glide = g - _GLIDE_SLOPE * b * warmer + curvature * bend
        m = m + trend * torch.log((t + _COLD_OFFSET) / (middle + _COLD_OFFSET))
        glide = glide + m.exp() * (t + _COLD_OFFSET) / (_ROOM + _COLD_OFFSET) * log_ratio

        zener = shifted(log_rate) - creep_log_rate + log_q.exp() * (1 / t - 1 / creep_t)
        creep = log_asinh_exp(zener / log_n.exp() + log_sinh((c + log_alpha).exp())) - log_alpha

        both = glide - softplus(log_p.exp() * (glide - creep)) / log_p.exp()
        free = (matern(t, self.temperature_knots, _DEPARTURE_LENGTH) * departure).sum(-1)
        return level + both + free


@torch.no_grad()
def narrow_glide_margin(surface: ThermalSurface, share: float) -> None:
    """Move the weights, and not their prior, to where glide is kept out by less."""
    taken = (1 - share) * max(surface.settings["glide_margin"], 0.0)
    surface.get_parameter("constants")[0] -= taken / _SPREADS["glide"][0]
