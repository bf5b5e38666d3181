"""What every law is made of: trainable numbers that carry a prior."""

from __future__ import annotations

import copy
import math
from numbers import Real
from typing import Any, ClassVar, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

DTYPE = torch.float64

# Stands in for an exact zero, whose logarithm could be neither trained nor saved.
_NEARLY_ZERO = 1e-300


class Prior(NamedTuple):
    """A normal prior on a free parameter, centred on the value that training is given.

    The evidence may rescale its ``deviation`` by about ``exp(hyper_deviation)`` either way, jointly
    for all weights of a law that have the same prior and ``family``. With ``like_scatter``, it is
    expected to shrink or grow with the scatter of the specimens. It is ``simulated`` times as wide
    for curves without scatter, which need not be a real metal's.
    A small ``tail``, as the degrees of freedom of Student's t, lets the scale go much further. A
    weight that ``is_discrepancy`` is fitted after the others, to the detail that they leave.
    """

    deviation: float
    hyper_deviation: float = 0.0
    like_scatter: bool = False
    simulated: float = 1.0
    family: str = ""
    tail: float = 1e6
    first_scale: float = 1.0
    is_discrepancy: bool = False


def seldom_needed(deviation: float, family: str) -> Prior:
    """Most metals need none of such weights, and a few need many times their usual size.

    A fit starts their scale high, since it comes down more readily than it goes up.
    """
    return Prior(deviation, 0.7, family=family, tail=4.0, first_scale=3.0)


def checked_number(owner: object, name: str, value: Any, *, zero_allowed: bool = False) -> float:
    """Return ``value`` as a float, or raise if it is not a finite positive number."""
    if not (isinstance(value, Real) and 0 <= float(value) < math.inf and (value or zero_allowed)):
        bound = ">= 0" if zero_allowed else "> 0"
        raise ValueError(
            f"{type(owner).__name__}: {name} must be a finite number {bound}, got {value!r}."
        )
    return float(value)


class Positive:
    """A positive constant of a law, trained through its logarithm ``log_<name>``.

    Parameters
    ----------
    spread : float, default=2.0
        The prior standard deviation of the logarithm.
    slack : float, default=0.0
        The hyperprior's: the evidence may rescale ``spread`` by about ``exp(slack)`` either
        way.
    zero_allowed : bool, default=False
        Whether the constant may be set to zero.
    simulated : float, default=1.0
        The factor on ``spread`` for curves without scatter.
    """

    def __init__(
        self,
        spread: float = 2.0,
        *,
        slack: float = 0.0,
        zero_allowed: bool = False,
        simulated: float = 1.0,
    ) -> None:
        self.prior = Prior(spread, slack, simulated=simulated)
        self.zero_allowed = zero_allowed

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, law: Law, owner: type | None = None) -> Tensor:
        if law is None:
            return self
        return getattr(law, f"log_{self.name}").exp()

    def __set__(self, law: Law, value: float) -> None:
        value = checked_number(law, self.name, value, zero_allowed=self.zero_allowed)
        law.add_weight(f"log_{self.name}", math.log(max(value, _NEARLY_ZERO)), self.prior)


class Law(nn.Module):
    """A torch module in double precision whose weights carry priors.

    A law acts element by element, and must broadcast when each weight has an extra leading
    axis as long as the input. Training gives every input its own copy of the weights, and so
    gets a whole Jacobian from one backward pass.
    """

    # The weights that are the logarithm of a stress, and so move together with the strength.
    stress_weights: ClassVar[tuple[str, ...]] = ("log_initial", "log_gain", "log_modulus")
    # The aspect under which a descriptor may shift a weight. Single numbers go by their slot.
    descriptor_weights: ClassVar[dict[str, str | None]] = {}

    def __init__(self, **settings: Any) -> None:
        """``settings`` are the constructor's arguments that are not trained."""
        super().__init__()
        self.settings = settings
        self.priors: dict[str, Prior] = {}

    def add_weight(self, name: str, value: float | Tensor, prior: Prior) -> None:
        """Register a free parameter and its prior.

        Parameters
        ----------
        name : str
        value : float or Tensor
            Where it starts, and the centre of its prior.
        prior : Prior
        """
        self.register_parameter(name, nn.Parameter(torch.as_tensor(value, dtype=DTYPE).clone()))
        self.priors[name] = prior

    def arguments(self) -> dict[str, Any]:
        """Return constructor arguments that give a law of this shape and these constants."""
        constants = {
            name: getattr(self, name).item()
            for cls in type(self).__mro__
            for name, member in vars(cls).items()
            if isinstance(member, Positive)
        }
        return constants | self.settings

    def __deepcopy__(self, memo: dict[int, Any]) -> Law:
        # Not through __getstate__: a copy must see the tensors, which the memo may replace.
        twin = memo[id(self)] = object.__new__(type(self))
        nn.Module.__setstate__(twin, copy.deepcopy(nn.Module.__getstate__(self), memo))
        return twin

    def __getstate__(self) -> dict[str, Any]:
        # Arrays in place of tensors, which skops cannot store.
        state = super().__getstate__()
        for kind in "_parameters", "_buffers":
            state[kind] = {
                name: (tensor.detach().numpy(), tensor.requires_grad)
                if tensor is not None and tensor.is_cpu
                else tensor
                for name, tensor in state[kind].items()
            }
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        for kind in self._parameters, self._buffers:
            for name, stored in kind.items():
                if isinstance(stored, tuple):
                    tensor = torch.from_numpy(np.array(stored[0]))
                    kind[name] = (
                        nn.Parameter(tensor, stored[1]) if kind is self._parameters else tensor
                    )

    def __repr__(self) -> str:
        shown = (
            f"{name}={value:.6g}" if isinstance(value, float) else f"{name}={value!r}"
            for name, value in self.arguments().items()
        )
        return f"{type(self).__name__}({', '.join(shown)})"


def is_built_in(law: Law) -> bool:
    return type(law).__module__.rpartition(".")[0] == __package__
