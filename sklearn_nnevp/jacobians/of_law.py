"""The Jacobian of one law, in closed form or from one backward pass."""

from typing import NamedTuple

import numpy as np
import torch
from torch.func import functional_call

from ..laws.base import Law, is_built_in
from ..material import Material
from ..solver.compiled import Array
from .closed_forms import CLOSED_FORMS, Derivatives
from .weights import Weights


class LawJacobian(NamedTuple):
    """A law's value and derivatives; the last axis of ``by_weight`` is the weights' ``span``."""

    value: Array
    by_weight: Array
    by_input: list[Array]
    span: slice

    def along(self, directions: Array) -> Array:
        return self.by_weight @ directions[self.span]


def along(by_weight: Array, directions: Array) -> Array:
    """Return ``by_weight @ directions``. In a fit most directions move one weight, or none."""
    counts = np.count_nonzero(directions, axis=0)
    weight = np.abs(directions).argmax(0)
    moved = by_weight.take(weight, axis=-1) * directions[weight, np.arange(len(weight))]
    moved[..., counts > 1] = by_weight @ directions[:, counts > 1]
    return moved


def jacobian_of(law: Law, weights: Weights, *inputs: Array, by_input: bool = False) -> LawJacobian:
    """Differentiate a law at each value of one input, or at each pair of a row and a column."""
    names, span = weights.blocks[law]
    closed_form = CLOSED_FORMS.get(type(law))
    value, by_name, by_inputs = (
        closed_form(law, *inputs) if closed_form else by_autograd(law, names, inputs, by_input)
    )
    columns = [by_name[name].reshape(*value.shape, -1) for name in names]
    by_weight = np.concatenate([np.zeros((*value.shape, 0)), *columns], axis=-1)
    return LawJacobian(value, by_weight, by_inputs, span)


def by_autograd(
    law: Law, names: list[str], inputs: tuple[Array, ...], by_input: bool
) -> Derivatives:
    """Give each input its own copy of the weights, so that one backward pass does for all.

    The law is changed while this runs, so it must not be shared with another thread.
    """
    spread = np.broadcast_arrays(*inputs)
    shape, size = spread[0].shape, spread[0].size
    with torch.enable_grad():
        copies = {
            name: p.detach().expand(size, *p.shape).requires_grad_()
            for name, p in law.named_parameters()
            if name in names
        }
        given = tuple(torch.from_numpy(x.flatten()).requires_grad_(by_input) for x in spread)
        value = functional_call(law, copies, given, tie_weights=False)
        leaves = [*copies.values(), *given * by_input]
        gradients = (
            torch.autograd.grad(value.sum(), leaves, materialize_grads=True) if leaves else ()
        )
    arrays = [gradient.numpy().reshape(*shape, *gradient.shape[1:]) for gradient in gradients]
    by_name = dict(zip(copies, arrays, strict=False))
    return Derivatives(value.detach().numpy().reshape(shape), by_name, arrays[len(copies) :])


def check_broadcasts(material: Material, weights: Weights) -> None:
    """Raise if a user's law mixes up the copies of its weights that ``jacobian_of`` gives it."""
    for law in material.flow, material.hardening, material.hall_petch, material.thermal:
        inputs = np.linspace(0.1, 1.0, 7) + 300 * (law is material.thermal)
        if law is None or is_built_in(law):
            continue
        try:
            copied = jacobian_of(law, weights, inputs).value
            agrees = np.allclose(copied, law(torch.from_numpy(inputs)).detach().numpy())
        except (RuntimeError, ValueError):
            agrees = False
        if not agrees:
            raise ValueError(
                f"{type(law).__name__}.forward must broadcast when each weight has an extra "
                "leading axis as long as the input. Index and reduce weights by their last axes."
            )
