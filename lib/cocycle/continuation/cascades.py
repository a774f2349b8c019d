"""A period-doubling cascade, found by continuation from one stable cycle."""

import warnings
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import progress
from ..checks import Array, frozen, scalar, whole
from ..cycles.identity import is_multiple_root
from ..cycles.periodic import Cycle, periodic_orbit
from ..dynamics.maps import Map, raw_map
from ..dynamics.orbits import orbit
from ..dynamics.periods import MAX_PERIOD
from ..dynamics.sameness import Ruler
from ..errors import ConvergenceError
from ..estimators.multipliers import Multipliers
from ..plots.branches import plot_cascade
from .arclength import Path, Point
from .bifurcations import BRANCH_POINT, FLIP, attractor_beyond, is_onward, ways_out
from .branches import events

FEIGENBAUM = 4.669201609102991
_AGREEMENT = 0.05  # the share within which two ratios are alike
_LEAST_RATIO = 3.0  # a cascade that is about to reverse has ratios near the square root of its usual one
_LOOK_AHEAD = 5  # the most doublings that are followed, unlisted, to see whether the ratios settle
_EXHAUSTED = 1e-8  # an interval, as a share of the parameter, after which double precision may give out
_CREEPING = 1e-4  # an orbit that returns this closely may be on its way to a cycle at a bifurcation
_MOST_FORKS = 100  # between two doublings


@dataclass(frozen=True, eq=False, repr=False)
class Cascade:
    """Successive period doublings.

    Attributes
    ----------
    parameter
        The name of the parameter.
    thresholds
        Its value at each doubling.
    cycles
        The cycle that loses stability there.
    stopped
        Why there are fewer thresholds than were asked for, or None.
    """

    parameter: str
    thresholds: Array
    cycles: tuple[Cycle, ...]
    stopped: str | None
    _closing: Array | None = None  # the thresholds that give the limit, if they are not those listed

    @property
    def periods(self) -> Array:
        """The period that loses stability at each threshold."""
        return np.array([cycle.period for cycle in self.cycles], dtype=int)

    @property
    def ratios(self) -> Array:
        """Each interval between thresholds divided by the next."""
        return _ratios(self.thresholds)

    @property
    def accumulation(self) -> float | None:
        """The limit of the thresholds, or None if there are under three or no limit is in sight.

        There is none if the cascade ends or reverses, or if its ratios do not settle within a few more
        doublings. The remaining intervals are summed with Feigenbaum's ratio, or with the settled one if
        that is over 5 % away from it, as it is for a map that keeps area.
        """
        thresholds = self.thresholds if self._closing is None else self._closing
        if len(thresholds) < 3:
            return None
        ratio = _ratios(thresholds)[-1]
        if ratio <= 1:
            return None
        if _alike(ratio, FEIGENBAUM):
            ratio = FEIGENBAUM
        return float(thresholds[-1] + (thresholds[-1] - thresholds[-2]) / (ratio - 1))

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the period that doubles at each threshold, and their limit. Return the Matplotlib axes."""
        return plot_cascade(self, ax, **style)

    def __repr__(self) -> str:
        limit = "None" if self.accumulation is None else f"{self.accumulation:.10g}"
        note = f", stopped={self.stopped!r}" if self.stopped else ""
        return f"Cascade({self.parameter!r}, periods={self.periods.tolist()}, accumulation={limit}{note})"


def _ratios(thresholds: ArrayLike) -> Array:
    intervals = np.diff(thresholds)
    return intervals[:-1] / intervals[1:]


def _alike(ratio: float, other: float) -> bool:
    return abs(ratio / other - 1) < _AGREEMENT


def _settled(thresholds: list[float]) -> bool:
    """Whether the thresholds close in at a steady rate."""
    ratios = _ratios(thresholds)
    return len(ratios) > 1 and ratios[-1] > _LEAST_RATIO and _alike(ratios[-1], ratios[-2])


class _CascadeEnds(Exception):
    """There is no further doubling, for the reason given."""


class _OutOfRange(Exception):
    """There is no further doubling in the range that was searched."""


def _successor(path: Path, point: Point, kind: str) -> Point:
    """Return a point on the stable branch that takes over at a flip or a branch point."""
    nearest = None
    for approach in ways_out(path, point, doubled=kind == FLIP):
        for nearest in approach:
            if nearest.multipliers.holding and is_onward(path, point, nearest):
                return nearest
    name = f"the period-{point.period} cycle"
    backward = nearest is not None and path.heading * (nearest.value - point.value) < 0
    if kind == FLIP and nearest and backward and nearest.multipliers.outside.sum() == 1:
        raise _CascadeEnds(f"the flip of {name} is subcritical: the doubled cycle is born unstable")
    found = attractor_beyond(path, point)
    if found and found.period == (2 * point.period if kind == FLIP else point.period):
        return found
    raise _CascadeEnds(
        f"no stable cycle was found to take over from {name} at {path.place(point.value)}, where a "
        f"multiplier is {-1 if kind == FLIP else 1}. There may be none, or the map has a corner nearby, "
        "or the bifurcation is degenerate"
    )


def _next_flip(path: Path, point: Point, toward: float) -> Point:
    """Follow the stable cycle at `point`, and any that takes over from it, to where the period doubles."""
    name = f"the period-{point.period} cycle"
    for _ in range(_MOST_FORKS):
        event = next((event for event in events(path, point, (path.start, toward)) if event.kind), None)
        if event is None:
            raise _OutOfRange(f"{name} does not double before {path.parameter}={toward:g}")
        place = path.place(event.point.value)
        if event.halved:
            raise _CascadeEnds(f"the doubling reverses: {name} halves its period in a flip at {place}")
        if event.kind == FLIP:
            return event.point
        if event.kind != BRANCH_POINT:
            raise _CascadeEnds(f"{name} ends in a {event.kind} bifurcation, with no doubling, at {place}")
        point = _successor(path, event.point, BRANCH_POINT)
    raise _CascadeEnds(f"{name} passes {_MOST_FORKS} branch points without doubling")


def _exhausted(flips: list[Point]) -> bool:
    """Whether the flips lie so close together that a failure to find the next says nothing of the map."""
    return len(flips) > 1 and abs(flips[-1].value - flips[-2].value) < _EXHAUSTED * abs(flips[-1].value)


def _closing(path: Path, flips: list[Point]) -> list[float]:
    """Return the thresholds from which to take the limit, or none. Follow more of them if need be."""
    listed = [flip.value for flip in flips]
    if len(listed) < 3:
        return []
    thresholds, flip = list(listed), flips[-1]
    with suppress(_CascadeEnds, _OutOfRange, ConvergenceError):
        while not _settled(thresholds) and len(thresholds) < len(listed) + _LOOK_AHEAD:
            as_far_again = 2 * thresholds[-1] - thresholds[-3]
            flip = _next_flip(path, _successor(path, flip, FLIP), as_far_again)
            thresholds.append(flip.value)
    if not _settled(thresholds):
        return []
    return listed if _alike(_ratios(listed)[-1], FEIGENBAUM) else thresholds


def _stable_cycle(system: Map, start: ArrayLike, transient: int) -> Cycle | None:
    """Return the cycle that `start` reaches, even one at a bifurcation, which it only creeps towards."""
    settled = orbit(system, start, steps=1, transient=transient)
    period = settled.period
    if not period:
        states = raw_map(system).paths(settled.states, MAX_PERIOD)[0]
        returns = Ruler.around(raw_map(system), states).distance(states[1:], states[0]) < _CREEPING
        period = 1 + int(returns.argmax()) if returns.any() else None
    if not period:
        return None
    try:
        cycle = periodic_orbit(system, settled.states[0], period)
    except ConvergenceError:
        return None
    multipliers = Multipliers.of(cycle.jacobians)
    marginal = not multipliers.repelling and is_multiple_root(raw_map(system), cycle.states)
    return cycle if multipliers.holding or marginal else None


def _setting_out(path: Path, cycle: Cycle) -> Point:
    point = path.facing(cycle.states, path.start)
    if is_multiple_root(raw_map(cycle.system), cycle.states):
        return _successor(path, point, BRANCH_POINT)
    return path.aligned(point)


def doubling_cascade(
    system: Map, start: ArrayLike, parameter: str, *, toward: float, count: int = 6, transient: int = 100_000
) -> Cascade:
    """Find up to `count` period doublings, from the stable cycle that `start` reaches.

    Each cycle is followed toward the value `toward` until a multiplier reaches −1, and the doubled
    cycle is picked up there; so is the cycle that takes over at a pitchfork or a transcritical point. If
    the cascade ends early, a warning and ``stopped`` say why, and the thresholds already found are returned.

    Parameters
    ----------
    system
        The map, at a parameter value where the motion is periodic.
    start
        A state from which the orbit reaches a stable cycle.
    parameter
        The name of the parameter that moves.
    toward
        The value beyond which no doubling is sought.
    count
        The most doublings to find.
    transient
        The steps that `start` is given to reach its cycle.

    Returns
    -------
    Cascade
        The thresholds, their ratios and their limit.

    Notes
    -----
    If no single direction shows the stable branch that leads on, as at a repeated multiplier, an orbit is
    left to settle just past the point. A flip is called subcritical only if the doubled cycle is found,
    unstable, on the near side.

    An accumulation point is given only if two successive ratios agree within 5 % and exceed 3; up to five
    more doublings are followed, unlisted, to see that. A cascade that reverses only after its ratios have
    settled is not told from one that goes on, unless `count` reaches the reversal.

    References
    ----------
    Sornette, Saiprasad and Troude (2026), Secs. S3 and S4. Feigenbaum, J. Stat. Phys. 19, 25 (1978).

    Examples
    --------
    >>> cascade = cc.doubling_cascade(cc.Henon(0.2, 0.3), (0.1, 0.1), "a", toward=1.4, count=4)
    >>> cascade.periods.tolist(), cascade.thresholds.round(4).tolist()
    ([1, 2, 4, 8], [0.3675, 0.9125, 1.0259, 1.0511])
    """
    count, toward = whole("count", count, most=20), scalar("toward", toward)
    raw_map(system).index(parameter)
    cycle = _stable_cycle(system, start, transient)
    if cycle is None:
        raise ValueError(
            f"start reaches no stable cycle of {system!r} within transient={transient} steps. "
            f"Begin at a value of {parameter} where the motion is periodic, or wait longer"
        )
    path = Path(cycle, parameter, toward)
    flips: list[Point] = []
    stopped, ended = None, False
    with progress.task("cascade", count, "doubling"), np.errstate(all="ignore"):
        try:
            while len(flips) < count:
                point = _successor(path, flips[-1], FLIP) if flips else _setting_out(path, cycle)
                flips.append(_next_flip(path, point, toward))
                progress.report(1, "doubling")
        except _OutOfRange as reason:
            stopped = str(reason)
        except (_CascadeEnds, ConvergenceError) as reason:
            stopped, ended = str(reason), not _exhausted(flips)
        closing = [] if ended else _closing(path, flips)
    if stopped:
        warnings.warn(f"found {len(flips)} of {count} doublings: {stopped}", RuntimeWarning, stacklevel=2)
    thresholds = frozen(np.array([flip.value for flip in flips]))
    return Cascade(parameter, thresholds, tuple(map(path.cycle, flips)), stopped, frozen(np.array(closing)))
