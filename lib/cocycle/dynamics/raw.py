"""A map without its checks. The rest of the library works with a map through this."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, finite, known
from ..engine.batch import Batch, evaluate
from ..engine.registers import PARAMETERS, STATE
from ..engine.scan import Rule
from ..tracing.formula import Formula
from .rules import Free, Jacobian, Sensitivity, Step


def difference(a: Array, b: Array, wraps: Array) -> Array:
    """Return ``a - b``, the short way round for each coordinate whose wrap is not 0."""
    with np.errstate(invalid="ignore", over="ignore"):
        gap = a - b
        return gap - wraps * np.rint(gap / np.where(wraps, wraps, np.inf)) if wraps.any() else gap


@dataclass(frozen=True, eq=False)
class RawMap:
    """A map's formula and parameter values, with numerics that check nothing and let NaN through.

    States have their coordinates along the last axis. The first `free` make the tangent space, and any
    others are a drive.
    """

    formula: Formula
    p: Array  # the values of the parameters that can vary, and then any data: one row, or one for each state
    names: tuple[str, ...]  # their names
    fixed: tuple[str, ...]  # the names of the other parameters
    variables: tuple[str, ...]
    drive: tuple[float, ...]  # the default start of the drive
    label: str  # how messages name the map
    verify: Callable[[Array], None] | None  # checks a hand-written Jacobian, given a state and then `p`

    @property
    def dimension(self) -> int:
        return self.formula.dimension

    @property
    def free(self) -> int:
        return self.formula.free

    def at(self, p: Array) -> "RawMap":
        """Return the same map at other parameter values."""
        return replace(self, p=p)

    def index(self, parameter: str) -> int:
        """Return the place of a parameter in `p`, or refuse one that cannot vary."""
        known(parameter, self.names + self.fixed, self.label.partition("(")[0])
        if parameter in self.fixed:
            raise ValueError(
                f"the parameter {parameter!r} cannot vary: it is not a plain float, or it shapes the "
                "formula, as a count or an index does. Make one map for each value"
            )
        return self.names.index(parameter)

    def states(self, name: str, value: ArrayLike) -> Array:
        """Check the argument `name`, which may leave out a drive, and the last axis of a 1-D map."""
        states, d, free = finite(name, value), self.dimension, self.free
        if free == 1 and states.shape[-1:] not in ((1,), (d,)):
            states = states[..., None]
        if states.shape[-1:] == (free,) and free < d:
            drive = np.broadcast_to(self.drive, (*states.shape[:-1], d - free))
            states = np.concatenate([states, drive], axis=-1)
        if states.shape[-1:] != (d,):
            raise ValueError(
                f"{name} must have {free} coordinates for {self.label}, but its shape is {states.shape}"
            )
        if self.verify is not None:
            self.verify(np.concatenate([states.reshape(-1, d)[0], self.p]))
        return states

    def state(self, name: str, value: ArrayLike) -> Array:
        """Like `states`, for an argument that must be one state."""
        state = self.states(name, value)
        if state.ndim > 1:
            raise ValueError(f"{name} must be one state, not an array of shape {np.shape(value)}")
        return state

    def step(self, states: Array) -> Array:
        return self._evaluate(Step(self.formula), states)

    def jacobians(self, states: Array) -> Array:
        return self.matrices(self._evaluate(Jacobian(self.formula), states))

    def matrices(self, entries: Array) -> Array:
        """Turn what the rule `Jacobian` gives, along the last axis, into square matrices."""
        shape = entries.shape[:-1]
        if self.formula.sparse:
            dense = np.zeros((*shape, self.free**2))
            dense[..., self.formula.pattern] = entries
            entries = dense
        return entries.reshape(*shape, self.free, self.free)

    def sensitivities(self, states: Array, index: int) -> Array:
        """Return the derivative of the next state's free coordinates by the parameter at `index`."""
        return self._evaluate(Sensitivity(self.formula, index), states)

    def _evaluate(self, rule: Rule, states: Array) -> Array:
        values = evaluate(rule, states.reshape(-1, self.dimension), self.p)
        return values.reshape(*states.shape[:-1], values.shape[-1])

    @functools.cached_property
    def wraps(self) -> Array:
        """The period of each coordinate, or 0: one row for all, or one for each row of `p`."""
        rows = [self.formula.rows[row] for row in self.formula.wrap_rows]
        if all(op == "constant" for op, _, _ in rows):
            return np.array([period for _, period, _ in rows])
        return np.apply_along_axis(
            lambda p: np.array([one.data for one in self.formula.wraps(p)]), -1, self.p
        )

    def difference(self, a: Array, b: Array) -> Array:
        """Return ``a - b``, the short way round for a coordinate that wraps."""
        return difference(a, b, self.wraps)

    def batch(self, starts: Array) -> Batch:
        """Return free orbits from the rows of `starts`, for the engine to run."""
        p = np.broadcast_to(self.p, (len(starts), self.p.shape[-1]))
        return Batch(Free(self.formula), {STATE: starts.T, PARAMETERS: p.T})

    def paths(self, starts: Array, steps: int) -> Array:
        """Return `steps` states from each row of `starts`, as (starts, steps, d)."""
        return self.batch(starts).states(steps).transpose(2, 0, 1)
