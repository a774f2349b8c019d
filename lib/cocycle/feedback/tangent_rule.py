"""The controller that turns the tangent vector away from growth."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import finite, whole
from ..dynamics.maps import Map
from ..dynamics.raw import raw_map
from ..engine.rescaling import rescaled
from ..estimators.frames import generic_frame
from ..tracing.expression import Expr, dot, repeat, where
from .controllers import Controller, Memory, TracedMap

TIE = 1e-12  # squared forecast lengths that agree this closely differ by rounding alone


@dataclass(frozen=True, eq=False)
class TangentRule(Controller):
    """Choose u from {−bound, 0, +bound} to minimise the forecast growth of the current tangent vector.

    The criterion is ln‖J(xₙ₊H₋₁) ⋯ J(xₙ₊₁) J(xₙ; u) qₙ‖ / H + penalty · u², the rule of Sornette,
    Saiprasad and Troude (2026). The action is applied at the first step only, and the forecast follows
    the trajectory so kicked. The forecast and the controller's own vector q both use the model.

    Ties, to within rounding, go to 0 and then to −bound. So a horizon too short to tell the actions
    apart does nothing, rather than act as a constant bias.

    Parameters
    ----------
    parameter
        The actuator.
    bound, horizon, penalty
        Numbers, or arrays that broadcast into an ensemble.
    """

    parameter: str
    bound: Any
    horizon: Any
    _: KW_ONLY
    penalty: Any = 0.0

    _directions = ("q",)

    def __post_init__(self) -> None:
        finite("bound", self.bound, least=0)
        finite("penalty", self.penalty, least=0)
        for horizon in np.unique(finite("horizon", self.horizon)):
            whole("horizon", horizon.item(), most=10_000)

    def memory(self, model: Map) -> Mapping[str, ArrayLike]:
        bound, horizon = finite("bound", self.bound), finite("horizon", self.horizon)
        # The penalty is a factor on the squared length, which spares three logarithms a step.
        handicap = np.exp(np.minimum(2 * horizon * finite("penalty", self.penalty) * bound**2, 300))
        return {
            "q": generic_frame(raw_map(model).free)[0],
            "bound": bound[..., None],
            "horizon": horizon[..., None],
            "handicap": (handicap * (1 + TIE))[..., None],
        }

    def act(self, model: TracedMap, x: Any, memory: Memory) -> tuple[Any, Memory]:
        bound, horizon, handicap = (memory[name][0] for name in ("bound", "horizon", "handicap"))
        actions = (0.0, -bound, bound)
        states = [model.step(x, u) for u in actions]
        tangents = [model.push(x, memory["q"], u) for u in actions]
        idle, down, up = map(_squared_length, _forecast(model, states, tangents, horizon - 1))

        rising = up * (1 + TIE) < down
        acting = where(rising, up, down) * handicap < idle

        def chosen(if_idle: Any, if_down: Any, if_up: Any) -> Expr:
            return where(acting, where(rising, if_up, if_down), if_idle)

        q = [chosen(*options) for options in zip(*tangents, strict=True)]
        return chosen(*actions), {"q": _renewed(q)}


def _forecast(model: TracedMap, states: Sequence[Any], tangents: Sequence[Any], steps: Expr) -> Any:
    """Return each candidate's tangent vector after `steps` more steps with no action."""
    dimension = len(states[0])

    def split(flat: list[Expr]) -> tuple[Any, Any]:
        rows = np.array(flat, dtype=object).reshape(len(states), -1)
        return rows[:, :dimension], rows[:, dimension:]

    def joined(states: Any, tangents: Any) -> list[Expr]:
        return [entry for x, q in zip(states, tangents, strict=True) for entry in (*x, *q)]

    def advance(flat: list[Expr]) -> list[Expr]:
        states, tangents = split(flat)
        pushed = [entry for x, q in zip(states, tangents, strict=True) for entry in model.push(x, q)]
        scaled, _ = rescaled(pushed)  # by one factor for all, so that their lengths stay comparable
        tangents = np.array(scaled, dtype=object).reshape(tangents.shape)
        return joined([model.step(x) for x in states], tangents)

    return split(repeat(steps, advance, joined(states, tangents)))[1]


def _squared_length(vector: Any) -> Expr:
    """A forecast that escapes gives NaN. It counts as infinitely long, and so loses to any other."""
    size = dot(vector, vector)
    return where(size == size, size, np.inf)


def _renewed(vector: list[Expr]) -> list[Expr]:
    """Keep a vector's length in range, and start afresh if a singular Jacobian has wiped it out."""
    vector, _ = rescaled(vector)
    alive = dot(vector, vector) > 0
    return [where(alive, old, new) for old, new in zip(vector, generic_frame(len(vector))[0], strict=True)]
