"""How the flow table, ``log x`` by temperature, strain and rate, changes with the weights."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import torch

from ..experiments.batch import Batch
from ..laws.surfaces import FALL_ROUNDING, FlowSurface
from ..material import Material
from ..solver.compiled import Array
from .of_law import along, jacobian_of
from .weights import Weights

_CONSTANTS_BY_WEIGHTS: WeakKeyDictionary[Weights, Array] = WeakKeyDictionary()


class _SurfaceSlopes(NamedTuple):
    """Each (temperatures, knots of strain, rates, ...), as the solver's table is."""

    by_ratio: Array
    by_constants: Array
    own_share: Array  # that no limit on the fall has taken


class FlowJacobian:
    """The chain rule through ``Material.stage_ratios``: flow law, thermal law, then surface."""

    def __init__(self, material: Material, weights: Weights, batch: Batch) -> None:
        # The reference rate comes last. It sets the thermal factor on the recalls.
        rates = np.append(batch.grid.log_rates(), math.log(material.flow.reference_rate))
        self.temperatures = batch.temperatures
        self.material, self.thermal = material, None
        seen, self.shifts = rates[None], False
        if material.thermal is not None and self.temperatures is not None:
            self.thermal = jacobian_of(material.thermal, weights, self.temperatures)
            self.shifts = material.thermal.scales_rate
            seen = seen + self.thermal.value[:, None] if self.shifts else seen
        self.law = jacobian_of(material.flow, weights, seen.flatten(), by_input=self.shifts)
        self.shape = (1 if self.temperatures is None else len(self.temperatures), len(rates))
        self.weights, self.rates, self.log_ratio = (
            weights,
            rates,
            self.law.value.reshape(seen.shape),
        )
        if self.thermal is not None and not self.shifts:
            self.log_ratio = self.log_ratio + self.thermal.value[:, None]
        self.surface: tuple[_SurfaceSlopes, Array] | None = None

    def along(self, directions: Array) -> tuple[Array, Array]:
        """Return the table's tangents, and those of the thermal factor on the recalls."""
        count, surface = directions.shape[1], self.material.surface
        moved = self.law.along(directions).reshape(-1, self.shape[1], count)
        if self.thermal is not None:
            steepness = self.law.by_input[0].reshape(*self.shape, 1) if self.shifts else 1.0
            moved = moved + steepness * self.thermal.along(directions)[:, None]
        moved = np.broadcast_to(moved[:, None], (self.shape[0], 1, self.shape[1], count))
        if surface is None:
            table = np.array(moved[:, :, :-1], order="C")
        else:
            if self.surface is None:
                differentiate_surfaces([self])
            assert self.surface is not None
            slopes, by_weights = self.surface
            constants = along(by_weights, directions[self.weights.blocks[surface].span])
            table = _through_surface(slopes, moved, constants, np.s_[:-1])
        if self.temperatures is None or not len(self.material.kinematic):
            return table, np.zeros((self.shape[0], count))
        reference = moved[:, :, -1:]
        if surface is not None:
            reference = _through_surface(slopes, moved, constants, np.s_[-1:])
        return table, -reference.reshape(self.shape[0], -1, count).mean(1)


def differentiate_surfaces(flows: Sequence[FlowJacobian]) -> None:
    """Give each flow the slopes of its surface. They differ only in their weights, as lots do.

    Small tables cost by the operation, so one pass for all takes little longer than one for each.
    """
    surfaces: list[Any] = [flow.material.surface for flow in flows]
    first, counts = flows[0], [flow.shape[0] for flow in flows]
    surface, rates = surfaces[0], torch.from_numpy(first.rates)
    temperatures = None
    if first.temperatures is not None:
        each: list[Any] = [flow.temperatures for flow in flows]
        temperatures = torch.from_numpy(np.concatenate(each))[:, None, None]
    ratios = np.concatenate([np.broadcast_to(flow.log_ratio, flow.shape) for flow in flows])
    with torch.no_grad():
        own = [dict(each.named_parameters()) for each in surfaces]
        weights = {name: torch.stack([each[name] for each in own]) for name in own[0]}
        constants = surface.stage_constants(weights).repeat_interleave(torch.tensor(counts), 0)
    with torch.enable_grad():
        constants = constants.unsqueeze(1).expand(-1, len(rates), -1, -1).requires_grad_()
        log_ratio = torch.from_numpy(ratios)[..., None].expand(constants.shape[:-1])
        free = surface(log_ratio.requires_grad_(), rates[:, None], temperatures, constants)
        slopes = torch.autograd.grad(free.sum(), [log_ratio, constants])
    own_share = ((free.detach() - surface.limit_fall(free.detach())) / FALL_ROUNDING).exp()
    parts = (np.ascontiguousarray(part.transpose(1, 2).numpy()) for part in (*slopes, own_share))
    by_flow = zip(
        *(np.split(part, np.cumsum(counts[:-1], dtype=int)) for part in parts), strict=True
    )
    by_weights = _constants_by_weights(surface, first.weights)
    for flow, own_slopes in zip(flows, by_flow, strict=True):
        flow.surface = _SurfaceSlopes(*own_slopes), by_weights


def _constants_by_weights(surface: FlowSurface, weights: Weights) -> Array:
    """The constants are linear in the weights, so this (knots, constants, weights) is fixed."""
    if weights not in _CONSTANTS_BY_WEIGHTS:
        names, span = weights.blocks[surface]
        count, moved, start = span.stop - span.start, {}, 0
        rows = torch.eye(count + 1, count, dtype=torch.float64)
        for name, weight in surface.named_parameters():
            size = weight.numel() * (name in names)
            part, shape = rows[:, start : (start := start + size)], (len(rows), *weight.shape)
            moved[name] = part.reshape(shape) if size else rows.new_zeros(shape)
        constants = surface.stage_constants(moved).numpy()
        found = (constants[:-1] - constants[-1]).transpose(1, 2, 0)
        _CONSTANTS_BY_WEIGHTS[weights] = np.ascontiguousarray(found)
    return _CONSTANTS_BY_WEIGHTS[weights]


def _through_surface(slopes: _SurfaceSlopes, moved: Array, constants: Array, rates: slice) -> Array:
    by_ratio, by_constants, own_share = (part[:, :, rates] for part in slopes)
    # A stage of a fit moves only some of the constants, and few columns see the flow law.
    used, moved = _span(constants.any(axis=(0, 2))), moved[:, :, rates]
    table, columns = by_constants[..., used] @ constants[:, used], _span(moved.any(axis=(0, 1, 2)))
    table[..., columns] += by_ratio[..., None] * moved[..., columns]
    inherited = 1 - own_share
    for knot in np.flatnonzero((inherited[:, 1:] > 1e-9).any(axis=(0, 2))) + 1:
        held = inherited[:, knot] > 1e-9
        earlier, own = table[:, knot - 1][held], table[:, knot][held]
        table[:, knot][held] = own + inherited[:, knot][held, None] * (earlier - own)
    return table


def _span(is_active: Any) -> slice:
    active = np.flatnonzero(is_active)
    return slice(active[0], active[-1] + 1) if len(active) else slice(0)
