"""How the flow table, ``log x`` by temperature, strain and rate, changes with the weights."""

import math
from functools import cached_property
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

    @cached_property
    def _surface_slopes(self) -> list[Array]:
        """By the flow law's value and by the constants, and the share that no limit has taken."""
        surface, given = self.material.surface, self.temperatures
        assert surface is not None
        temperatures = None if given is None else torch.from_numpy(given)[:, None, None]
        log_ratio, rates = map(torch.from_numpy, (self.log_ratio, self.rates))
        with torch.enable_grad():
            constants = surface.stage_constants().detach()
            constants = constants.expand(self.shape[0], len(rates), -1, -1).requires_grad_()
            log_ratio = log_ratio[..., None].expand(constants.shape[:-1]).requires_grad_()
            free = surface(log_ratio, rates[:, None], temperatures, constants)
            slopes = torch.autograd.grad(free.sum(), [log_ratio, constants])
        own_share = ((free - surface.limit_fall(free)) / FALL_ROUNDING).detach().exp()
        # Strains go before rates, as in the solver's table.
        return [np.ascontiguousarray(part.transpose(1, 2).numpy()) for part in (*slopes, own_share)]

    def along(self, directions: Array) -> tuple[Array, Array]:
        """Return the table's tangents, and those of the thermal factor on the recalls."""
        count, surface = directions.shape[1], self.material.surface
        moved = self.law.along(directions).reshape(-1, self.shape[1], count)
        if self.thermal is not None:
            steepness = self.law.by_input[0].reshape(*self.shape, 1) if self.shifts else 1.0
            moved = moved + steepness * self.thermal.along(directions)[:, None]
        moved = np.broadcast_to(moved[:, None], (self.shape[0], 1, self.shape[1], count))
        if surface is None:
            table, reference = np.array(moved[:, :, :-1], order="C"), moved[:, :, -1]
        else:
            by_weights, own = self._by_weights(surface), self.weights.blocks[surface].span
            constants = along(by_weights, directions[own])
            table = self._through_surface(moved, constants, np.s_[:-1])
            reference = self._through_surface(moved, constants, np.s_[-1:])
        ties_recalls = self.temperatures is not None and len(self.material.kinematic) > 0
        return table, -reference.reshape(self.shape[0], -1, count).mean(1) * ties_recalls

    def _by_weights(self, surface: FlowSurface) -> Array:
        """The constants are linear in the weights, so this (knots, constants, weights) is fixed."""
        if self.weights not in _CONSTANTS_BY_WEIGHTS:
            names, span = self.weights.blocks[surface]
            count, moved, start = span.stop - span.start, {}, 0
            rows = torch.eye(count + 1, count, dtype=torch.float64)
            for name, weight in surface.named_parameters():
                size = weight.numel() * (name in names)
                part, shape = rows[:, start : (start := start + size)], (len(rows), *weight.shape)
                moved[name] = part.reshape(shape) if size else rows.new_zeros(shape)
            constants = surface.stage_constants(moved).numpy()
            found = (constants[:-1] - constants[-1]).transpose(1, 2, 0)
            _CONSTANTS_BY_WEIGHTS[self.weights] = np.ascontiguousarray(found)
        return _CONSTANTS_BY_WEIGHTS[self.weights]

    def _through_surface(self, moved: Array, constants: Array, rates: slice) -> Array:
        by_ratio, by_constants, own_share = (part[:, :, rates] for part in self._surface_slopes)
        table, moved = by_constants @ constants, moved[:, :, rates]
        # Training moves each law in directions of its own, so few columns see the flow law.
        active = np.flatnonzero(moved.any(axis=(0, 1, 2)))
        columns = slice(active[0], active[-1] + 1) if len(active) else slice(0)
        table[..., columns] += by_ratio[..., None] * moved[..., columns]
        inherited = 1 - own_share
        for knot in np.flatnonzero((inherited[:, 1:] > 1e-9).any(axis=(0, 2))) + 1:
            held = inherited[:, knot] > 1e-9
            earlier, own = table[:, knot - 1][held], table[:, knot][held]
            table[:, knot][held] = own + inherited[:, knot][held, None] * (earlier - own)
        return table
