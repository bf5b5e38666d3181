"""Flow surfaces: a stress ratio x that depends on plastic strain as well as on rate.

A surface has its own flow law at each stage of strain. Each rises with the rate for any weights,
so their blend does. The stress may then fall with strain, as x does.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import torch
from torch import Tensor

from ..solver.compiled import SURFACE_SPACING, SURFACE_UNIT
from .base import DTYPE, Law, Prior, checked_number
from .discrepancy import Discrepancy, bent
from .knots import FINEST_APART, drift_modes, knot_strains, matern, settling_modes
from .networks import softplus

# The steepest fall of log(stress) with plastic strain. It cannot outrun Young's modulus while the
# stress is below E / 40, as that of every metal is; so each time step has one solution.
STEEPEST_FALL = 40.0
FALL_ROUNDING = 0.01

# From knot to knot the shift may undo this share of the rate's rise, so the rate keeps its order.
_RATE_KNOTS_APART, _MOST_UNDONE = 1.2, 0.95

# The prior's spreads: of the level's change along the strain, and of the shift of log(rate).
_LEVEL, _SHIFT, _SHIFT_DRIFT, _SHIFT_LENGTH = 0.3, 0.35, 0.15, 0.9
_MODES_APART = 0.55
# Turns the flow law's log x into about the log(rate) that it belongs to.
_USUAL_SENSITIVITY = 0.015

Shift = Callable[[Tensor], Tensor]


class FlowSurface(Law):
    """What the surfaces share: stages, a level for each, and a small free shift of the rate.

    Every weight is a departure from the prior's centre, in standard deviations. The constants of
    the stages are linear in them, and ``forward`` takes those constants as an argument, so that
    one backward pass gives the whole Jacobian.
    """

    descriptor_weights: ClassVar = {"level": "shape"}
    allowance: Tensor
    level_modes: Tensor
    modes: Tensor
    broad_modes: Tensor
    rate_knots: Tensor
    rate_smoothing: Tensor
    rate_shift: Tensor
    discrepancy: Discrepancy

    def __init__(
        self, largest_strain: float, strain_rates: Sequence[float], fall: float, **settings: object
    ) -> None:
        low, high = (checked_number(self, "strain_rates", rate) for rate in strain_rates)
        super().__init__(
            largest_strain=checked_number(self, "largest_strain", largest_strain),
            strain_rates=(low, high),
            **settings,
        )
        strains = knot_strains(largest_strain)
        # A stage's difference from the one before acts from three knots earlier on.
        earliest = SURFACE_UNIT * torch.exp(
            SURFACE_SPACING * (torch.arange(len(strains), dtype=DTYPE) - 3).relu()
        )
        falls = fall * SURFACE_SPACING * earliest
        self.register_buffer("allowance", falls.cumsum(0))
        settling = settings.get("settling")
        modes = (
            2 * settling_modes(largest_strain) if settling else drift_modes(strains, FINEST_APART)
        )
        self.register_buffer("level_modes", modes)
        self.register_buffer("modes", drift_modes(strains, _MODES_APART))
        self.register_buffer("broad_modes", drift_modes(strains, 1.0))

        count = math.ceil(math.log(high / low) / _RATE_KNOTS_APART) + 1
        knots = _RATE_KNOTS_APART * (torch.arange(count + 1, dtype=DTYPE) - count / 2)
        self.register_buffer("rate_knots", knots + math.log(low * high) / 2)
        smoothing = torch.linalg.cholesky(matern(knots[1:], knots[1:], _SHIFT_LENGTH))
        self.register_buffer("rate_smoothing", smoothing.contiguous())
        self._add("level", self.level_modes.shape[1], hyper_deviation=0.5)
        # One rate cannot tell a shift of the rate from a change of level. Most of a shift is the
        # machine's doing, which simulated curves are spared.
        shifts = count if high > 2 * low else 0
        self._add("rate_shift", shifts, hyper_deviation=0.4, simulated=0.05)
        self._add(
            "rate_shift_drift",
            self.broad_modes.shape[1],
            shifts,
            hyper_deviation=0.4,
            simulated=0.05,
        )

    def _add(self, name: str, *shape: int, **prior: Any) -> None:
        self.add_weight(name, torch.zeros(shape, dtype=DTYPE), Prior(1.0, family=name, **prior))

    def _add_discrepancy(self, temperatures: Sequence[float]) -> None:
        strains = knot_strains(self.settings["largest_strain"])
        self.discrepancy = Discrepancy(strains, temperatures, len(self.rate_shift) > 0)

    def stage_constants(self, weights: Mapping[str, Tensor] | None = None) -> Tensor:
        """Return the constants (..., stages, n) for ``weights``, which may have a leading axis.

        Parameters
        ----------
        weights : mapping of str to Tensor, optional
            By default the law's own.
        """
        weights = dict(self.named_parameters()) if weights is None else weights
        level = _LEVEL * self.level_modes @ weights["level"].unsqueeze(-1)
        shift = _SHIFT * weights["rate_shift"].unsqueeze(-2)
        shift = shift + _SHIFT_DRIFT * self.broad_modes @ weights["rate_shift_drift"]
        count = shift.shape[-1]
        shift = shift @ self.rate_smoothing[:count, :count].T
        parts = [level, shift, self._own_constants(weights)]
        if "discrepancy" in self._modules:
            own = {
                name.removeprefix("discrepancy."): w for name, w in weights.items() if "." in name
            }
            parts.append(self.discrepancy.coefficients(own))
        return torch.cat(parts, dim=-1)

    def _own_constants(self, weights: Mapping[str, Tensor]) -> Tensor:
        raise NotImplementedError

    def _log_ratio(
        self, own: Tensor, log_ratio: Tensor, log_rate: Tensor, temperature: Any, shifted: Shift
    ) -> Tensor:
        raise NotImplementedError

    def forward(
        self, log_ratio: Tensor, log_rate: Tensor, temperature: Tensor | None, constants: Tensor
    ) -> Tensor:
        """Return ``log x`` of each stage, given the flow law's; the inputs end in that axis."""
        count, gained, origin = len(self.rate_shift), 0.0, math.log(self.settings["reference_rate"])
        if "discrepancy" in self._modules:
            constants, own = constants.tensor_split([-3 * len(self.discrepancy.knots)], dim=-1)
            gained, above, below = self.discrepancy(temperature, own)
            low, high = (math.log(rate) - origin for rate in self.settings["strain_rates"])
            log_rate = origin + bent(log_rate - origin, above, below, low, high)
            sensitivity = self.settings.get("sensitivity", _USUAL_SENSITIVITY)
            log_ratio = sensitivity * bent(log_ratio / sensitivity, above, below, low, high)
        level, shifts, own = constants.split([1, count, constants.shape[-1] - 1 - count], dim=-1)
        rises = torch.nn.functional.pad(shifts, (1, 1)).diff() / _RATE_KNOTS_APART
        rises = _RATE_KNOTS_APART * (softplus(12 * (rises + _MOST_UNDONE)) / 12 - _MOST_UNDONE)
        knots = self.rate_knots[: count + 1]

        def shifted(log_rate: Tensor) -> Tensor:
            steps = torch.sigmoid((log_rate.unsqueeze(-1) - knots) * (3 / _RATE_KNOTS_APART))
            return log_rate + (steps * rises).sum(-1)

        return (
            gained + level[..., 0] + self._log_ratio(own, log_ratio, log_rate, temperature, shifted)
        )

    def limit_fall(self, stages: Tensor) -> Tensor:
        """Raise each stage to what the earlier ones allow, by a maximum that is smooth.

        Parameters
        ----------
        stages : Tensor of shape (..., stages)
            ``log x`` at each.
        """
        raised = torch.logcumsumexp((stages + self.allowance) / FALL_ROUNDING, dim=-1)
        return FALL_ROUNDING * raised - self.allowance


class SofteningSurface(FlowSurface):
    """A curve at one temperature that may rise and fall, in a shape that depends on the rate.

    ``log x = level(r) + exp(m(r)) * z``, where z is the flow law's ``log x``, bent a little at
    each stage. It starts as the flow law itself.

    Parameters
    ----------
    largest_strain : float
        The accumulated plastic strain beyond which the shape stops changing.
    strain_rates : (low, high)
        In 1/s; the range in which the shape may bend with the rate.
    sensitivity, reference_rate : float
        Roughly the flow law's, to tell which z belongs to which rate.
    steepest_fall : float
        Of log(stress) with r. A time step has one solution while the stress is below E over this.
    settling : bool
        For cycles: the level may change quickly after yield, and then returns to zero.
    discrepancy : bool
        Whether it also has weights for finer detail, which a fit sets after the others.

    References
    ----------
    .. [1] Eghtesad, Fuhg and Bouklas, NN-EVP, arXiv:2307.04301, section 2.1. Its dual potential may
       depend on r as a parameter, as here; the spline is this package's own.
    """

    def __init__(
        self,
        largest_strain: float = 1.0,
        strain_rates: Sequence[float] = (1e-3, 1e-3),
        sensitivity: float = 0.015,
        reference_rate: float = 1e-3,
        steepest_fall: float = STEEPEST_FALL,
        settling: bool = False,
        discrepancy: bool = False,
    ) -> None:
        super().__init__(
            largest_strain,
            strain_rates,
            checked_number(self, "steepest_fall", steepest_fall),
            settling=bool(settling),
            discrepancy=bool(discrepancy),
            steepest_fall=float(steepest_fall),
            sensitivity=checked_number(self, "sensitivity", sensitivity),
            reference_rate=checked_number(self, "reference_rate", reference_rate),
        )
        self._add(
            "sensitivity_drift",
            self.modes.shape[1] * bool(len(self.rate_shift)),
            hyper_deviation=0.4,
        )
        if discrepancy:
            self._add_discrepancy(())

    def _own_constants(self, weights: Mapping[str, Tensor]) -> Tensor:
        drift = weights["sensitivity_drift"]
        return 0.2 * self.modes[:, : drift.shape[-1]] @ drift.unsqueeze(-1)

    def _log_ratio(
        self, own: Tensor, log_ratio: Tensor, log_rate: Tensor, temperature: Any, shifted: Shift
    ) -> Tensor:
        slope, origin = self.settings["sensitivity"], math.log(self.settings["reference_rate"])
        return own[..., 0].exp() * slope * (shifted(origin + log_ratio / slope) - origin)
