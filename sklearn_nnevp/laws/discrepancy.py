"""What a surface may add to its law, where the curves agree on it.

It is a Gaussian process: a product of kernels in strain and temperature, of which the leading
eigenfunctions are kept. One such function adds to log(stress). Two more scale the rate sensitivity
in the two halves of the tested rates, so the stress rises with the rate for any weights.
"""

from collections.abc import Mapping, Sequence

import torch
from torch import Tensor

from .base import DTYPE, Law, seldom_needed
from .knots import detail_modes, matern
from .networks import softplus

# Tests resolve nothing narrower than their own spacing, so the process is smooth over so many gaps.
_GAPS, _MOST_TEMPERATURES = 2.0, 14
# The prior deviations of log(stress) and of log(sensitivity).
_LEVEL, _SENSITIVITY = 0.012, 0.05
# The halves of the range of rates are rounded off over the inverse of this, in log(rate).
_SHARPNESS = 2.0
# Eigenfunctions kept of each part. More would slow a fit, and each is smaller than these.
_MOST_STEADY, _MOST_LEVELS, _MOST_SENSITIVITIES = 16, 56, 28


class Discrepancy(Law):
    """Each part is steady along the ``strains`` or changes with them, and has its own scale."""

    knots: Tensor

    def __init__(self, strains: Tensor, temperatures: Sequence[float], several_rates: bool) -> None:
        super().__init__()
        knots, self.length = _temperature_knots(temperatures)
        self.register_buffer("knots", knots)
        variances, vectors = torch.linalg.eigh(matern(knots, knots, self.length))
        sizes = variances.clamp(min=1e-6).sqrt()
        steady, changing = torch.ones(len(strains), 1, dtype=DTYPE), detail_modes(strains)
        for name, along_strain, most in (
            ("level", steady, _MOST_STEADY * (len(knots) > 1)),
            ("level_drift", changing, _MOST_LEVELS),
            ("sensitivity", steady, _MOST_STEADY * several_rates),
            ("sensitivity_drift", changing, _MOST_SENSITIVITIES * several_rates),
        ):
            shapes, strengths, _ = torch.linalg.svd(along_strain, full_matrices=False)
            kept = torch.outer(strengths, sizes).flatten().argsort(descending=True)[:most]
            self.register_buffer(f"{name}_strain", (shapes * strengths)[:, kept // len(sizes)])
            self.register_buffer(f"{name}_temperature", (vectors / sizes)[:, kept % len(sizes)])
            functions, deviation = (1, _LEVEL) if "level" in name else (2, _SENSITIVITY)
            prior = seldom_needed(deviation, name)._replace(is_discrepancy=True)
            self.add_weight(name, torch.zeros(functions, len(kept)), prior)

    def coefficients(self, weights: Mapping[str, Tensor]) -> Tensor:
        """Return those (..., strains, 3 * temperatures) of the three functions' kernels."""

        def part(name: str) -> Tensor:
            strain, heat = (self.get_buffer(f"{name}_{axis}") for axis in ("strain", "temperature"))
            values = weights[name] @ (strain.unsqueeze(1) * heat).flatten(0, 1).T
            return values.unflatten(-1, (len(strain), len(heat))).transpose(-3, -2).flatten(-2)

        return torch.cat([part(n) + part(f"{n}_drift") for n in ("level", "sensitivity")], dim=-1)

    def forward(self, temperature: Tensor | None, coefficients: Tensor) -> tuple[Tensor, ...]:
        """Return what log(stress) gains, and the factors on the sensitivity above and below."""
        each = coefficients.unflatten(-1, (3, -1))
        if temperature is not None and len(self.knots) > 1:
            each = each * matern(temperature, self.knots, self.length).unsqueeze(-2)
        level, mean, difference = each.sum(-1).unbind(-1)
        return level, (mean + difference).exp(), (mean - difference).exp()


def bent(x: Tensor, above: Tensor, below: Tensor, low: float, high: float) -> Tensor:
    """Scale the slope of x in the upper and the lower half of a range, and keep its middle.

    Outside the range the slope is one again, so no trend is carried to untested rates.
    """
    middle = (low + high) / 2
    corners = x.new_tensor([low, middle, high])
    past = softplus(_SHARPNESS * (x.unsqueeze(-1) - corners)) - softplus(
        _SHARPNESS * (middle - corners)
    )
    lower, upper = (past.diff() / -_SHARPNESS).unbind(-1)
    return x + (above - 1) * upper + (below - 1) * lower


def _temperature_knots(tested: Sequence[float]) -> tuple[Tensor, float]:
    """Return the tested temperatures with one more at each end, and the correlation length."""
    knots = torch.tensor(sorted(set(tested)), dtype=DTYPE)
    if len(knots) < 2:
        return torch.zeros(1, dtype=DTYPE), 1.0
    if len(knots) > _MOST_TEMPERATURES:
        knots = knots.quantile(torch.linspace(0, 1, _MOST_TEMPERATURES, dtype=DTYPE))
    gap = float(knots.diff().mean())
    return torch.cat([knots[:1] - gap, knots, knots[-1:] + gap]), _GAPS * gap
