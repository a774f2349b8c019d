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
from ..estimators.exponents import lyapunov_spectrum
from ..estimators.multipliers import Multipliers, leading_direction
from ..tracing.expression import dot, where
from .controllers import Controller, Memory, TracedMap

_NO_EFFECT = 1e-12  # the share of a kick below which its part along the unstable direction is rounding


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
    bound: ArrayLike
    target: Cycle
    _: KW_ONLY
    radius: Any = None
    phase: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "target", as_cycle(self.target, "target"))
        whole("phase", self.phase, 0, self.target.period - 1)
        if (unstable := Multipliers.of(self.target.jacobians).outside.sum()) != 1:
            raise ValueError(f"target must have exactly one unstable multiplier, but it has {unstable}")
        natural = finite("bound", self.bound, least=0) / np.linalg.norm(self.gain)
        object.__setattr__(
            self, "radius", finite("radius", natural if self.radius is None else self.radius, 0)[()]
        )

    @functools.cached_property
    def gain(self) -> Array:
        """f J / (f · g), where g is a kick's effect and f is normal to the stable manifold a step later."""
        after_kick = np.roll(self.target.jacobians, -self.phase - 1, axis=0)
        across = leading_direction(after_kick[::-1].mT)
        response = self.target.system.parameter_derivative(self.target.states[self.phase], self.parameter)
        if abs(across @ response) <= _NO_EFFECT * np.linalg.norm(response):
            raise ValueError(
                f"a kick to {self.parameter!r} does not move the target's unstable direction at this phase"
            )
        return frozen(across @ after_kick[-1] / (across @ response))

    @property
    def feedback_exponent(self) -> float:
        """λ_fb, which is ln ρ of the return matrix with the feedback included, per step.

        The kick sends the unstable multiplier to zero and leaves the others, so the largest of those decides.
        """
        return float(lyapunov_spectrum(self.target).value[1:].max(initial=-np.inf))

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
