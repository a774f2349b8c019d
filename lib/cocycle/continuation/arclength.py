"""Pseudo-arclength continuation of a cycle, which follows a branch round its folds.

A direction along a branch is one vector: the free coordinates of every point, and then the parameter.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from .. import progress
from ..checks import Array, frozen
from ..cycles.periodic import Cycle
from ..cycles.shooting import (
    SOLVED,
    are_cycles,
    full_ruler,
    in_range,
    in_roundings,
    in_shares,
    largest,
    mismatch,
    quick_ruler,
    refined,
    solve,
)
from ..dynamics.maps import raw_map
from ..dynamics.raw import RawMap
from ..dynamics.sameness import EPSILON, SAME, Ruler
from ..errors import ConvergenceError
from ..estimators.multipliers import Multipliers

# Steps are measured in shares of each coordinate's size, and of the parameter's range.
LONGEST = 0.02
_SHORTEST = 1e-13
_FINE = 1e-6  # a step below which crossings in opposite directions are no longer parted
_MOST_STEPS = 5000
_ITERATIONS = 12
_HOPELESS = 1e-3  # a residual that no cancellation in a formula explains

MOST_MOVEMENT = 0.08  # of the multipliers in one step
_EASY_MOVEMENT = 0.03  # after less than this, the step doubles
_MOST_BEND = 0.2  # of the branch in one step, in radians
_OVERSHOOT = 1.5  # a step goes at most this many times as far as a multiplier needs to reach the circle,
_GRAZING = 1e-6  # unless it is already this near
_UPRIGHT = 1e-12  # the share of a tangent below which the parameter stands still

_NARROWEST = 1e-6  # the least range of the parameter, as a share of its value
_HEADROOM = 10  # a coordinate that changes fast counts as up to this many times as large as it has been
_BORROWED = 1e-3  # a coordinate counts as at least this share of what drives it

Found = TypeVar("Found")


@dataclass(frozen=True)
class Point:
    """A cycle on a branch."""

    states: Array
    value: float  # of the parameter
    multipliers: Multipliers
    tangent: Array  # of any length
    extent: Array  # how large each coordinate has been on the way here
    ruler: Ruler  # by which a step from here is measured
    stride: float = LONGEST / 4  # the length of the next step to try

    @property
    def period(self) -> int:
        return len(self.states)


class Path:
    """Moves along the branches of one map, as one parameter goes from its present value `toward` another."""

    def __init__(self, cycle: Cycle, parameter: str, toward: float) -> None:
        self.system, self.parameter = cycle.system, parameter
        self._raw = raw_map(cycle.system)
        self._index = self._raw.index(parameter)
        self.free = self._raw.free
        self.start, self.toward = float(self._raw.p[self._index]), toward
        if toward == self.start:
            raise ValueError(f"toward must differ from the present value of {parameter}, {toward}")
        self.heading = np.sign(toward - self.start)
        self.span = max(abs(toward - self.start), _NARROWEST * abs(self.start))

    def at(self, value: float) -> RawMap:
        """Return the map at a value of the parameter."""
        p = self._raw.p.copy()
        p[self._index] = value
        return self._raw.at(p)

    def place(self, value: float) -> str:
        return f"{self.parameter}={value:.12g}"

    def cycle(self, point: Point) -> Cycle:
        return Cycle(self.system.replace(**{self.parameter: point.value}), frozen(point.states.copy()))

    def units(self, ruler: Ruler, period: int) -> Array:
        """Return the size of each entry of a direction."""
        return np.append(np.tile(ruler.sizes[0, : self.free], period), self.span)

    def length(self, direction: Array, point: Point) -> float:
        shares = direction / self.units(point.ruler, point.period)
        return float(np.sqrt(shares[:-1] @ shares[:-1] / point.period + shares[-1] ** 2))

    def chord(self, a: Point, b: Point) -> Array:
        """Return the direction from one point to another."""
        gap = self.at(a.value).difference(b.states, a.states)
        return np.append(gap[:, : self.free], b.value - a.value)

    def displacement(self, direction: Array) -> Array:
        """Return the part of a direction that moves the states, in their shape."""
        moves = direction[:-1].reshape(-1, self.free)
        states = np.zeros((len(moves), self._raw.dimension))
        states[:, : self.free] = moves
        return states

    def point(self, states: Array, value: float, tangent: Array, extent: Array) -> Point:
        """Return the point at known states, with a ruler on which no coordinate holds the others back."""
        raw = self.at(value)
        jacobians = raw.jacobians(states)
        ruler = quick_ruler(raw, states, jacobians).covering(extent)
        extent = ruler.sizes
        pace = largest(self.displacement(tangent)) * (self.span / np.abs(tangent[-1]))
        sizes = ruler.covering(np.minimum(pace, _HEADROOM * extent)).sizes
        borrowed = np.zeros_like(sizes)
        borrowed[0, : self.free] = _BORROWED * np.abs(jacobians).mean(axis=0) @ sizes[0, : self.free]
        ruler = ruler.covering(np.maximum(sizes, borrowed))
        return Point(states, float(value), Multipliers.of(jacobians), tangent, extent, ruler)

    def facing(self, states: Array, value: float) -> Point:
        """Return the point at a known cycle, with only the parameter in its tangent."""
        forward = np.append(np.zeros(len(states) * self.free), self.heading * self.span)
        return self.point(states, value, forward, full_ruler(self.at(value), states).sizes)

    def aligned(self, point: Point) -> Point:
        """Turn the tangent of a point from `facing` along its branch. No multiplier may be 1."""
        raw, states = self.at(point.value), point.states
        push = raw.sensitivities(states, self._index)
        sizes = np.maximum(point.ruler.sizes[:, : self.free], _BORROWED * self.span * largest(push))
        slope = solve(in_shares(raw.jacobians(states), sizes), -(push / sizes).ravel())
        tangent = np.append(slope.reshape(push.shape) * sizes, 1.0) * point.tangent[-1]
        extent = np.maximum(point.extent, _BORROWED * largest(self.displacement(tangent)))
        return self.point(states, point.value, tangent, extent)

    def pinned(self, guess: Point, value: float) -> Point:
        """Return the cycle near `guess` at exactly this value of the parameter, even if it is singular."""
        raw = self.at(value)
        near = in_range(raw, guess.states)
        states = near if are_cycles(raw, near) else refined(raw, near)
        if states is None:
            raise ConvergenceError(f"Newton's method failed at {self.place(value)}")
        return self.point(states, value, guess.tangent, guess.extent)

    def corrected(self, origin: Point, move: Array, normal: Array) -> Point:
        """Return the cycle in the plane through ``origin + move`` that is at right angles to `normal`."""
        units = self.units(origin.ruler, origin.period)
        plane = normal / units
        plane[-1] *= origin.period  # the parameter weighs as much as all the points together
        plane = plane / np.abs(plane).max() / units
        states, value, last = origin.states, origin.value, np.inf
        for remaining in reversed(range(_ITERATIONS)):
            value += move[-1]
            raw = self.at(value)
            states = in_range(raw, states + self.displacement(move))
            residuals, jacobians = mismatch(raw, states), raw.jacobians(states)
            ruler = origin.ruler.covering(np.maximum(largest(states), largest(residuals)))
            move, tangent = self._linear_step(raw, states, jacobians, residuals, ruler, plane)

            error = (np.abs(residuals) / ruler.sizes).max()
            given_up = not (error < 2 * last and remaining)
            last = error
            if error < SAME or given_up:
                rounding = quick_ruler(raw, states, jacobians, origin.extent)
                solved = in_roundings(raw, residuals, rounding) <= SOLVED
                if solved or (given_up and error < _HOPELESS and are_cycles(raw, states, origin.extent)):
                    if self.length(move, origin) < SAME:  # the last digits come free
                        states, value = states + self.displacement(move), value + move[-1]
                    return self.point(states, value, tangent, origin.extent)
            if given_up:
                break
        raise ConvergenceError(f"Newton's method failed near {self.place(origin.value)}")

    def _linear_step(
        self, raw: RawMap, states: Array, jacobians: Array, residuals: Array, ruler: Ruler, plane: Array
    ) -> tuple[Array, Array]:
        """Return Newton's step, whose product with `plane` is zero, and the branch's tangent."""
        units = self.units(ruler, len(states))
        column = raw.sensitivities(states, self._index).ravel() * self.span / units[:-1]
        right = np.zeros((len(units), 2))
        right[:-1, 0] = -residuals[:, : self.free].ravel() / units[:-1]
        right[-1, 1] = 1
        move, tangent = solve(in_shares(jacobians, units[: self.free]), right, (column, plane * units)).T
        return move * units, tangent / np.abs(tangent).max() * units

    def ahead(self, origin: Point, distance: float) -> Point:
        """Return the cycle that lies `distance` along the tangent of `origin`."""
        move = origin.tangent * (distance / self.length(origin.tangent, origin))
        return self.corrected(origin, move, origin.tangent)

    def _is_smooth(self, before: Point, after: Point, distance: float) -> bool:
        """Whether a step is so short that it has stayed on its branch and hides no bifurcation."""
        if before.multipliers.movement(after.multipliers) > MOST_MOVEMENT:
            return False
        if distance > _FINE and before.multipliers.cross_both_ways(after.multipliers):
            return False
        # A coordinate that has only now shown its size had no direction to keep.
        sized = after.ruler.sizes < 2 * before.ruler.sizes
        judged = replace(after, ruler=after.ruler.covering(np.where(sized, 0, np.inf)))
        directions = before.tangent, self.chord(before, after), after.tangent
        leaving, chord, arriving = (one / self.length(one, judged) for one in directions)
        bend = self.length(chord - leaving, judged) + self.length(arriving - chord, judged)
        return bend < _MOST_BEND and self.length(directions[1], judged) < 2 * distance

    def _is_upright(self, point: Point) -> bool:
        return abs(point.tangent[-1]) / self.span < _UPRIGHT * self.length(point.tangent, point)

    def walk(
        self, point: Point, inspect: Callable[[Point, Point], Found]
    ) -> Iterator[tuple[Point, Found, Point]]:
        """Yield each step's ends, and what `inspect` finds between them. If it fails, the step is halved."""
        distance = point.stride
        for _ in range(_MOST_STEPS):
            progress.report(0)
            try:
                after = self.ahead(point, distance)
                upright = self._is_upright(point) and self._is_upright(after)
                accepted = self._is_smooth(point, after, distance)
                if accepted and not upright:
                    found = inspect(point, after)
            except (ConvergenceError, np.linalg.LinAlgError):
                accepted = False
            if not accepted:
                distance /= 2
                if distance < max(_SHORTEST, EPSILON * abs(point.value) / self.span):
                    raise ConvergenceError(
                        f"Newton's method failed beyond {self.place(point.value)}: the branch ends there, "
                        "meets a corner or a jump of the map, or is finer than double precision"
                    )
            elif upright:
                raise ConvergenceError(
                    f"the branch gets no further than {self.place(point.value)}: it runs off to infinity "
                    "there, or joins a continuous family of cycles"
                )
            else:
                yield point, found, after
                distance = min(LONGEST, distance * _growth(point.multipliers, after.multipliers))
                point = after
        raise ConvergenceError(
            f"the branch had not ended after {_MOST_STEPS} steps, at {self.place(point.value)}"
        )


def _growth(before: Multipliers, after: Multipliers) -> float:
    """Return the next step as a multiple of the last.

    It shrinks as a multiplier nears the unit circle, so that a brief visit to the other side is seen.
    """
    most = 2.0 if before.movement(after) < _EASY_MOVEMENT else 1.0
    steps_to_go = after.logs / (before.logs - after.logs)
    nearing = (steps_to_go > 0) & (np.abs(after.logs) > _GRAZING)
    limit = _OVERSHOOT * steps_to_go[nearing].min(initial=np.inf)
    return float(np.clip(limit, 1 / 8, most))
