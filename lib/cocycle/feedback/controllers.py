"""The interface of a controller, and the two that use no feedback."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, finite, frozen
from ..dynamics.maps import Map
from ..tracing.arrays import vector
from ..tracing.formula import Formula

Memory = Mapping[str, Any]


@dataclass(frozen=True)
class TracedMap:
    """What a controller believes the map to be, on traced values. The action `u` adds to the actuator."""

    _formula: Formula
    _p: Sequence[Any]
    _index: int

    def step(self, x: Any, u: Any = 0.0) -> Any:
        """Return the next state."""
        return vector(self._formula.step(list(x), self._applied(u)))

    def push(self, x: Any, tangent: Any, u: Any = 0.0) -> Any:
        """Return the Jacobian at `x` times `tangent`."""
        return vector(self._formula.push(list(x), self._applied(u), list(tangent)))

    def difference(self, a: Any, b: Any) -> Any:
        """Return ``a - b``, the short way round for a coordinate that wraps."""
        return vector(self._formula.difference(list(a), list(b), self._p))

    def _applied(self, u: Any) -> list[Any]:
        return [value + u if index == self._index else value for index, value in enumerate(self._p)]


class Controller(ABC):
    """The base of every controller. To add one, subclass it, set `parameter` and `bound`, and write `act`.

    `act` is traced once and compiled into the loop, so write it with arithmetic and NumPy functions,
    and with ``np.where`` in place of ``if``. The loop clips every action to the bound. A run has a
    period only if the part of the controller's memory that can reach the action repeats too.

    Attributes
    ----------
    parameter
        The name of the map's parameter to which the action is added.
    bound
        The largest size of an action; an array gives an ensemble.

    Examples
    --------
    >>> class Delayed(cc.Controller):  # feedback on the change since the last step
    ...     parameter, bound = "a", 0.2
    ...     def memory(self, model):
    ...         return {"last": [0.0], "gain": [-1.5]}
    ...     def act(self, model, x, memory):
    ...         return memory["gain"][0] * (x[0] - memory["last"][0]), {"last": [x[0]]}
    >>> cc.control(cc.Henon(0.5, 0.3), Delayed(), (0.9, 0.3), steps=100, transient=1000).period
    1
    """

    parameter: str
    bound: Any
    _signal: ClassVar[Any] = None  # values that repeat in time, read in `act` as memory["signal"]
    _directions: tuple[str, ...] = ()  # tangent vectors in the memory; only the actions must repeat

    def memory(self, model: Map) -> Mapping[str, ArrayLike]:
        """Return the settings and the first values of what the controller remembers, by name.

        Each is a vector. Any axes before the last broadcast into an ensemble.
        """
        return {}

    @abstractmethod
    def act(self, model: TracedMap, x: Any, memory: Memory) -> tuple[Any, Memory]:
        """Return the action at the state `x`, and the entries of `memory` that change."""


@dataclass(frozen=True, eq=False)
class ConstantBias(Controller):
    """Add the same `value` to a parameter at every step. An array of values gives an ensemble."""

    parameter: str
    value: ArrayLike

    def __post_init__(self) -> None:
        object.__setattr__(self, "bound", np.abs(finite("value", self.value)))

    def memory(self, model: Map) -> Mapping[str, ArrayLike]:
        return {"value": finite("value", self.value)[..., None]}

    def act(self, model: TracedMap, x: Any, memory: Memory) -> tuple[Any, Memory]:
        return memory["value"][0], {}


@dataclass(frozen=True, eq=False)
class Replay(Controller):
    """Apply recorded `actions` in turn, over and over, whatever the state. The first acts on the start."""

    parameter: str
    actions: Array

    def __post_init__(self) -> None:
        if (actions := frozen(finite("actions", self.actions))).ndim != 1:
            raise ValueError(f"actions must be one sequence, not an array of shape {actions.shape}")
        for name, value in {"actions": actions, "_signal": actions, "bound": np.abs(actions).max()}.items():
            object.__setattr__(self, name, value)

    def act(self, model: TracedMap, x: Any, memory: Memory) -> tuple[Any, Memory]:
        return memory["signal"][0], {}
