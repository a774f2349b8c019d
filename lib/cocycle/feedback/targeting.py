"""Orbit targeting: hold the state on a chosen unstable cycle (Ott, Grebogi and Yorke, 1990)."""

import functools
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, finite, frozen, whole
from ..cycles.periodic import Cycle, as_cycle
from ..dynamics.maps import Map
from ..tracing.expression import dot, where
from .controllers import Controller, Memory, TracedMap


@dataclass(frozen=True, eq=False)
class OrbitTargeting(Controller):
    """Kick once a period, near one point of `target`, so that the state returns on its stable manifold.

    Within `radius` of that point the action is ``-gain @ (x - point)``; elsewhere it is zero. The design
    comes from the target's own map, so it stays fixed when the plant differs.

    Parameters
    ----------
    parameter
        The actuator.
    bound
        The largest action.
    target
        A cycle with exactly one unstable multiplier, from :func:`find_cycles` or :func:`periodic_orbit`.
    radius
        The trigger radius; by default the largest at which no action is clipped. An array gives an ensemble.
    phase
        The index of the point at which to kick.
    """

    parameter: str
    bound: Any
    target: Cycle
    _: KW_ONLY
    radius: Any = None
    phase: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "target", as_cycle(self.target, "target"))
        whole("phase", self.phase, 0, self.target.period - 1)
        if (unstable := np.sum(np.abs(self.target.multipliers) > 1)) != 1:
            raise ValueError(f"target must have exactly one unstable multiplier, but it has {unstable}")
        natural = finite("bound", self.bound, least=0) / np.linalg.norm(self.gain)
        object.__setattr__(
            self, "radius", finite("radius", natural if self.radius is None else self.radius, 0)[()]
        )

    @functools.cached_property
    def _linearised(self) -> tuple[Array, Array]:
        """The derivatives of the state one period later, by the state and by the kick."""
        matrix, *later = np.roll(self.target.jacobians, -self.phase, axis=0)
        response = self.target.system.parameter_derivative(self.target.states[self.phase], self.parameter)
        for jacobian in later:
            matrix, response = jacobian @ matrix, jacobian @ response
        return matrix, response

    @functools.cached_property
    def gain(self) -> Array:
        """μ f / (f · g), for the unstable multiplier μ, its left eigenvector f and a kick's effect g."""
        matrix, response = self._linearised
        values, vectors = np.linalg.eig(matrix.T)
        unstable = np.abs(values).argmax()
        left = vectors[:, unstable].real
        if abs(left @ response) <= 1e-12 * np.linalg.norm(response):
            raise ValueError(
                f"a kick to {self.parameter!r} does not move the target's unstable direction at this phase"
            )
        return frozen(values[unstable].real * left / (left @ response))

    @property
    def feedback_exponent(self) -> float:
        """λ_fb, which is ln ρ of the return matrix with the feedback included, per step.

        The kick sends the unstable multiplier to zero and leaves the others, so the largest of those decides.
        """
        with np.errstate(divide="ignore"):
            return float(np.log(np.abs(self.target.multipliers[1:]).max(initial=0)) / self.target.period)

    def memory(self, model: Map) -> Mapping[str, ArrayLike]:
        if model.dimension != self.target.system.dimension:
            raise ValueError(
                f"target is a cycle of {self.target.system!r}, whose dimension is not that of {model!r}"
            )
        return {
            "point": self.target.states[self.phase],
            "gain": self.gain,
            "radius": np.expand_dims(self.radius, -1),
        }

    def act(self, model: TracedMap, x: Any, memory: Memory) -> tuple[Any, Memory]:
        gap = list(model.difference(x, memory["point"]))
        kick = -dot(memory["gain"], gap[: len(memory["gain"])])
        return where(dot(gap, gap) < memory["radius"][0] ** 2, kick, 0.0), {}
