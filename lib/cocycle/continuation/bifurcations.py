"""Finds the bifurcations within one step along a branch, and the branches that lead out of one."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..checks import Array
from ..cycles.identity import primitive, repeated
from ..cycles.shooting import generic, in_shares, largest, mismatch, refined, solve
from ..dynamics.raw import difference
from ..dynamics.sameness import SAME, Ruler
from ..engine.batch import bounded
from ..errors import ConvergenceError
from ..estimators.multipliers import NEUTRAL, Multipliers
from ..estimators.scaled import natural_units
from .arclength import LONGEST, MOST_MOVEMENT, Path, Point

# What happens within one step along a branch: where multipliers cross the unit circle, and how.

FLIP, FOLD, BRANCH_POINT, NEIMARK_SACKER = "flip", "fold", "branch point", "neimark-sacker"

_REAL = 1e-4  # rounding splits a repeated real multiplier into a pair with up to this angle
_REACHED = 1e-3  # a multiplier that gets no nearer than this to the unit circle has jumped over it
_TOGETHER = 1e-6  # multipliers that are this near the circle at one point cross it together
_SINGULAR = 3e-6  # Newton's method loses more than interpolation does, with a multiplier this near 1
_PRECISION = 1e-13  # of a crossing, as a share of the step
_NARROWINGS = 100

Test = Callable[[Point], float]


@dataclass(frozen=True)
class Event:
    """A point of a branch, and its kind if it is a bifurcation."""

    point: Point
    kind: str | None = None
    halved: Point | None = None  # the cycle of half the period, if the branch ends in its flip


class Leg:
    """The branch between two nearby points. A share of 0 is the first of them, and 1 the second."""

    def __init__(self, path: Path, first: Point, last: Point) -> None:
        self.path, self.first, self.last = path, first, last
        self.chord = path.chord(first, last)
        length = path.length(self.chord, last)
        self._slopes = [end.tangent * (length / path.length(end.tangent, last)) for end in (first, last)]

    def _move(self, share: float) -> Array:
        """Return the way from the first point along the cubic that has both tangents."""
        leaving, arriving = (slope - self.chord for slope in self._slopes)
        rest = 1 - share
        return share * (self.chord + rest * (rest * leaving - share * arriving))

    def guess(self, share: float) -> Point:
        """Return an interpolated point, which is nearly a cycle."""
        move = self._move(share)
        states = self.first.states + self.path.displacement(move)
        tangent = (1 - share) * self._slopes[0] + share * self._slopes[1]
        return self.path.point(states, self.first.value + move[-1], tangent, self.last.extent)

    def at(self, share: float) -> Point:
        if share in (0, 1):
            return self.last if share else self.first
        origin = replace(self.first, ruler=self.last.ruler, extent=self.last.extent)
        return self.path.corrected(origin, self._move(share), self.chord)

    def reaching(self, value: float) -> Point:
        """Return the cycle at a value of the parameter between those of the ends."""
        wanted = np.clip((value - self.first.value) / self.chord[-1], 0, 1)
        share = _root(lambda share: self._move(share)[-1] / self.chord[-1] - wanted)
        return self.path.pinned(self.guess(share), value)

    def locate(self, test: Test) -> Point:
        """Return the point at which `test` changes sign."""
        return self.at(_root(lambda share: test(self.at(share))))

    def close_in(self, test: Test) -> Point:
        """Like `locate`, for a point where two branches meet and Newton's method is singular.

        The leg is narrowed from a safe distance, and the last stretch is interpolated.
        """
        leg = self
        with suppress(ConvergenceError):
            for _ in range(_NARROWINGS):
                if leg._gap() < _SINGULAR:
                    break
                low, high = test(leg.first), test(leg.last)
                middle = leg.at(0.7 if abs(low) < abs(high) else 0.3)
                ends = (leg.first, middle) if test(middle) * low <= 0 else (middle, leg.last)
                leg = Leg(self.path, *ends)
        if not leg._gap() < _REACHED:
            raise ConvergenceError("no multiplier reaches 1")
        low, high = test(leg.first), test(leg.last)
        return leg.guess(low / (low - high))

    def _gap(self) -> float:
        return max(self.first.multipliers.gap(1), self.last.multipliers.gap(1))


def _root(function: Callable[[float], float]) -> float:
    from scipy.optimize import brentq

    return brentq(function, 0, 1, xtol=_PRECISION, maxiter=200, disp=False)


def _split(point: Point, ruler: Ruler) -> Array:
    """Return the first half of a cycle less the second, in shares of each size."""
    first, second = np.split(point.states, 2)
    return difference(first, second, ruler.wraps) / ruler.sizes


def _meeting(leg: Leg) -> Event:
    """Locate where a branch turns on meeting another. If that one has half the period, this is its flip."""
    path, last = leg.path, leg.last
    point = leg.close_in(lambda point: point.tangent[-1] / path.length(point.tangent, last))
    if point.period % 2 == 0 and np.vdot(_split(leg.first, last.ruler), _split(last, last.ruler)) < 0:
        half = point.period // 2  # the two halves have passed through each other
        halved = replace(point, states=point.states[:half], tangent=point.tangent[half * path.free :])
        return Event(point, FLIP, path.pinned(halved, point.value))
    return Event(path.pinned(point, point.value), BRANCH_POINT)


def _kind(phase: complex, turns: bool) -> str:
    if abs(phase.imag) > _REAL:
        return NEIMARK_SACKER
    if phase.real < 0:
        return FLIP
    return FOLD if turns else BRANCH_POINT


def _crossing(leg: Leg, rank: int, kind: str, singular: bool) -> Point:
    """Locate where the multiplier of this rank crosses the unit circle, and confirm the `kind`."""
    inner = min(leg.first, leg.last, key=lambda end: end.multipliers.logs[rank])
    level = 0.0 if inner.multipliers.logs[rank] < -NEUTRAL else NEUTRAL

    def excess(point: Point) -> float:
        return point.multipliers.logs[rank] - level

    if level and abs(inner.multipliers.phases[rank].imag) == 0:
        point = inner  # a real multiplier is on the circle already
    elif singular:
        point = leg.close_in(excess)
        point = leg.path.pinned(point, point.value)
    else:
        point = leg.locate(excess)

    found = point.multipliers
    if kind == NEIMARK_SACKER:
        confirmed = abs(found.logs[rank]) < _REACHED and abs(found.phases[rank].imag) > _REAL
    else:
        confirmed = found.gap(-1 if kind == FLIP else 1) < _REACHED
    if not confirmed:
        raise ConvergenceError(f"the multipliers show no {kind}")
    return point


def bifurcations(path: Path, before: Point, after: Point) -> list[Event]:
    """Return the bifurcations in one step, in order. Raise ConvergenceError if they are unclear."""
    inner, outer = sorted((before.multipliers, after.multipliers), key=lambda end: end.outside.sum())
    turns = np.sign(before.tangent[-1]) * np.sign(after.tangent[-1]) < 0
    kinds = {
        rank: _kind(outer.phases[rank], turns) for rank in range(inner.outside.sum(), outer.outside.sum())
    }
    if not kinds and not turns:
        return []

    leg = Leg(path, before, after)
    folds = list(kinds.values()).count(FOLD)
    singular = BRANCH_POINT in kinds.values() or folds > 1
    events = [_meeting(leg)] if turns and not folds else []
    located: dict[str, Point] = {}
    for rank, kind in kinds.items():
        if kind in located and abs(located[kind].multipliers.logs[rank]) < _TOGETHER:
            continue  # a pair counts once, and so does a repeated multiplier
        located[kind] = _crossing(leg, rank, kind, singular)
        events.append(Event(located[kind], kind))
    return sorted(events, key=lambda event: path.length(path.chord(before, event.point), after))


# Ways out of a bifurcation: onto the branches that meet at a multiplier of +1, or are born at one of −1.

_INVERSE_ITERATIONS = 6
_SHIFT = 1e-6  # keeps their linear system regular
_FELT = 0.01  # the movement of the multipliers at which a displacement shows that the map is not linear
_RESOLVED = 1e-6  # the least movement that tells a neighbour from the fork itself
_ROOM = 10  # a coordinate's size at a fork, in first steps
_HALVINGS = 30

_GROWTH = 0.01  # the log of the multiplier with which an orbit is left to find its own way
_KICK = 1e-6  # its first distance from the cycle, as a share of each size
_TURNS = (4000, 80_000)  # how often it goes round; a coordinate that starts from nothing needs longer


def _mode(path: Path, fork: Point) -> Array:
    """Return the displacement of a cycle that its linear system leaves free, by inverse iteration."""
    jacobians = path.at(fork.value).jacobians(fork.states)
    units = 2.0 ** natural_units(jacobians)
    shifted = (1 + _SHIFT) * in_shares(jacobians, units)
    mode = generic(fork.period * path.free)
    for _ in range(_INVERSE_ITERATIONS):
        # An equation belongs to the point after its own.
        mode = solve(shifted, np.roll(mode, -path.free))
        mode /= np.abs(mode).max()
    return np.append(mode * np.tile(units, fork.period), 0.0)


def _first_step(path: Path, fork: Point) -> Array | None:
    """Return a step along the mode that the multipliers just feel, or None if the map is linear there."""
    raw, mode = path.at(fork.value), _mode(path, fork)
    step = SAME * mode / np.abs(mode / path.units(fork.ruler, fork.period)).max()
    with suppress(np.linalg.LinAlgError):
        while bounded(step) and step.any():
            jacobians = raw.jacobians(fork.states + path.displacement(step))
            if Multipliers.of(jacobians).movement(fork.multipliers) > _FELT:
                break
            step = 3 * step
    return step if bounded(step) else None


def _approach(path: Path, fork: Point, direction: Array) -> Iterator[Point]:
    """Yield cycles on the branch that leaves `fork` most nearly in this direction, ever nearer to it."""
    for halvings in range(_HALVINGS):
        try:
            point = path.corrected(fork, direction / 2**halvings, direction)
        except (ConvergenceError, np.linalg.LinAlgError):
            continue
        movement = point.multipliers.movement(fork.multipliers)
        if movement < _RESOLVED:
            return
        if movement < MOST_MOVEMENT:
            distance = path.length(path.chord(fork, point), point)
            yield replace(point, stride=min(distance, LONGEST))


def ways_out(path: Path, point: Point, *, doubled: bool = False) -> Iterator[Iterator[Point]]:
    """Yield the `_approach` of each direction in which a branch may leave `point`, straight on first.

    With `doubled` the point is a flip, and the one direction is that of the cycle of twice the period.
    """
    states = repeated(point.states, 2 * point.period) if doubled else point.states
    straight = np.append(np.zeros(len(states) * path.free), path.heading * path.span * LONGEST / 4)
    fork = path.point(states, point.value, straight, point.extent)
    step = _first_step(path, fork)
    if step is None:
        directions = [] if doubled else [straight]
    else:
        displacement = path.displacement(step)
        bend = mismatch(path.at(fork.value), states + displacement)
        extent = np.fmax(fork.extent, _ROOM * np.fmax(largest(displacement), largest(bend)))
        fork = path.point(states, point.value, straight, extent)
        directions = [step] if doubled else [straight, step, -step, straight + step, straight - step]
    for direction in directions:
        yield _approach(path, fork, direction)


def is_onward(path: Path, fork: Point, point: Point) -> bool:
    """Whether `point` lies beyond `fork`, and faces away from it."""
    return path.heading * (point.value - fork.value) > 0 and path.heading * point.tangent[-1] > 0


def attractor_beyond(path: Path, point: Point) -> Point | None:
    """Return the stable cycle of up to twice the period that an orbit reaches just past a bifurcation.

    This finds the way where no one direction shows it: at a repeated multiplier, or across a corner.
    """
    unstable = _just_past(path, point)
    if unstable is None:
        return None
    raw = path.at(unstable.value)
    kick = np.zeros(raw.dimension)
    kick[: path.free] = _KICK * np.abs(generic(path.free)) * unstable.ruler.sizes[0, : path.free]
    for turns, side in itertools.product(_TURNS, (1, -1)):
        later = raw.batch(unstable.states[:1] + side * kick).advance(turns * point.period)
        guess = later.states(2 * point.period)[..., 0]
        states = refined(raw, guess)
        if states is not None:
            found = path.facing(primitive(raw, states, largest(guess)), unstable.value)
            if found.multipliers.logs[0] < -_RESOLVED:
                return replace(path.aligned(found), stride=unstable.stride)
    return None


def _just_past(path: Path, point: Point) -> Point | None:
    """Return the cycle a little way past the bifurcation at `point`, where it is mildly unstable."""
    distance = LONGEST
    for _ in range(2 * _HALVINGS):
        with suppress(ConvergenceError, np.linalg.LinAlgError):
            past = path.ahead(point, distance)
            if past.multipliers.logs[0] < 2 * _GROWTH:
                return replace(past, stride=distance)
        distance /= 1.5
    return None
