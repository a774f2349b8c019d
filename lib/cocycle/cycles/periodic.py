"""One periodic orbit, stable or not."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..checks import MAX_STEPS, Array, frozen, whole
from ..dynamics.maps import Map, raw_map
from ..dynamics.orbits import Orbit
from ..dynamics.raw import RawMap
from ..dynamics.sameness import OPENING, Ruler, opening_sizes
from ..errors import ConvergenceError
from ..estimators.floquet import floquet
from ..estimators.multipliers import Multipliers
from ..estimators.sources import Source, repeating
from .identity import primitive, repeated
from .shooting import largest, mismatch, refined

_RUNAWAY = 100  # an orbit that has grown by this factor is no guide to a cycle


@dataclass(frozen=True, eq=False, repr=False)
class Cycle:
    """A periodic orbit. Estimators accept it, and are exact on it.

    Attributes
    ----------
    system
        The map, at the parameter values of the cycle.
    states
        Its points in visiting order, with shape (period, d).
    """

    system: Map
    states: Array

    @property
    def period(self) -> int:
        """The minimal period."""
        return len(self.states)

    @functools.cached_property
    def jacobians(self) -> Array:
        """The Jacobian at each point."""
        return frozen(self.system.jacobian(self.states))

    @property
    def residual(self) -> float:
        """The largest entry of F(xₙ) − xₙ₊₁ around the cycle."""
        return float(np.abs(mismatch(raw_map(self.system), self.states)).max())

    @functools.cached_property
    def multipliers(self) -> Array:
        """The Floquet multipliers, largest first; complex only if some are.

        One beyond the range of a float reads 0 or infinity; :func:`lyapunov_spectrum` gives its logarithm.
        """
        return frozen(Multipliers(*floquet(self.jacobians)).values)

    @property
    def stable(self) -> bool:
        """Whether every multiplier lies inside the unit circle by more than rounding."""
        return Multipliers.of(self.jacobians).attracting

    def __repr__(self) -> str:
        point = np.array2string(self.states[0], precision=6, separator=", ", threshold=6)
        return f"Cycle({self.system!r}, period={self.period}, stable={self.stable}, through={point})"

    def _source(self) -> Source:
        return repeating(self.jacobians.copy(), MAX_STEPS)


def _orbit_as_guess(raw: RawMap, start: Array, period: int) -> Array:
    """Return `period` states from `start`. If the orbit runs away, the part before that is repeated."""
    path = raw.paths(start[None], period)[0]
    opening = path[: min(raw.free + 1, OPENING)]  # in which a coordinate at zero shows its size
    ruler = Ruler.of(opening_sizes(opening), raw.wraps)
    near = ruler.distance(path, start) <= _RUNAWAY
    if near[-1]:
        return path
    guess = repeated(path[: max(1, near.argmin())], period)
    guess[:, raw.free :] = path[:, raw.free :]
    return guess


def _guess(raw: RawMap, guess: ArrayLike, period: int) -> Array:
    """Check the argument `guess`, and return a state for each point of the cycle."""
    states = raw.states("guess", guess)
    if states.ndim == 1:
        return _orbit_as_guess(raw, states, period)
    if states.shape != (period, raw.dimension):
        raise ValueError(
            f"guess must be one state or period={period} of them, but its shape is {states.shape}"
        )
    if raw.free < raw.dimension:
        states = states.copy()
        states[:, raw.free :] = raw.paths(states[:1], period)[0, :, raw.free :]
    return states


def periodic_orbit(system: Map, guess: ArrayLike, period: int) -> Cycle:
    """Find a cycle by Newton's method with multiple shooting.

    Parameters
    ----------
    system
        The map.
    guess
        One state near the cycle, or a guess for each of its `period` points. Give all of them for a
        long unstable cycle, which an orbit from one point would leave.
    period
        The period sought. The minimal period of the result may be a divisor of it.

    Returns
    -------
    Cycle
        The cycle, stable or not.

    Raises
    ------
    ConvergenceError
        If the iteration does not converge.

    Examples
    --------
    >>> cycle = cc.periodic_orbit(cc.Henon(1.4, 0.3), (0.6, 0.2), period=1)
    >>> cycle.states.round(4).tolist(), cycle.multipliers.round(4).tolist()
    ([[0.6314, 0.1894]], [-1.9237, 0.1559])
    """
    raw = raw_map(system)
    guessed = _guess(raw, guess, whole("period", period, most=10**6))
    states = refined(raw, guessed)
    if states is None:
        raise ConvergenceError(
            f"Newton's method found no cycle of period {period} of {system!r} from the guess "
            f"{guessed[0].tolist()}. Try a closer guess, or find_cycles"
        )
    return Cycle(system, frozen(primitive(raw, states, largest(guessed))))


class NoCycle(TypeError, ValueError):
    """An argument is no cycle of a map. It may be of the wrong kind, or of the right kind and not repeat."""


def cycle_points(value: Cycle | Orbit, name: str) -> Array:
    """Return the points of a cycle, or of an orbit that has a period and follows its map alone."""
    if isinstance(value, Cycle):
        return value.states
    if not (isinstance(value, Orbit) and (value.period or value._origin.feeds)):
        raise NoCycle(
            f"{name} must be a periodic orbit, or a cycle from periodic_orbit or find_cycles: {value!r}"
        )
    if type(value) is not Orbit or value._origin.feeds:
        raise NoCycle(
            f"{name} is an orbit with control, noise or recorded inputs, so it follows no cycle of "
            f"{value.system!r} itself. Leave them out, or write the inputs into the map as a drive"
        )
    return value._points()


def as_cycle(value: Cycle | Orbit, name: str) -> Cycle:
    """Accept what `cycle_points` accepts."""
    points = cycle_points(value, name)
    return value if isinstance(value, Cycle) else periodic_orbit(value.system, points, len(points))
