"""A branch of cycles in one parameter, and the bifurcations on it."""

import functools
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import progress
from ..checks import Array, frozen, scalar
from ..cycles.identity import is_multiple_root
from ..cycles.periodic import Cycle, as_cycle
from ..dynamics.maps import raw_map
from ..dynamics.orbits import Orbit
from ..errors import ConvergenceError
from ..estimators.multipliers import MARGINAL, Multipliers
from ..plots.branches import plot_branch
from .arclength import Path, Point
from .bifurcations import BRANCH_POINT, Event, Leg, bifurcations, is_onward, ways_out


@dataclass(frozen=True, eq=False)
class Bifurcation:
    """A point at which a multiplier crosses the unit circle.

    Attributes
    ----------
    kind
        "flip" (at −1), "neimark-sacker" (a complex pair), "fold" (at +1, where the branch turns back),
        or "branch point" (at +1, where it meets another: a pitchfork or a transcritical point).
    value
        The value of the parameter.
    cycle
        The cycle there.
    """

    kind: str
    value: float
    cycle: Cycle


@dataclass(frozen=True, eq=False, repr=False)
class Branch:
    """The cycles met along a branch, in order, with its bifurcation points among them.

    Attributes
    ----------
    parameter
        The name of the parameter.
    values
        Its value at each cycle.
    cycles
        The cycles.
    bifurcations
        The bifurcations, in the order met.
    stopped
        Why the branch could not be followed to an end of its range, or None.
    """

    parameter: str
    values: Array
    cycles: tuple[Cycle, ...]
    bifurcations: tuple[Bifurcation, ...]
    stopped: str | None

    @property
    def multipliers(self) -> Array:
        """The multipliers of each cycle, largest first."""
        return np.array([cycle.multipliers for cycle in self.cycles])

    def plot(self, ax: Any = None, *, coordinate: str | int = 0, **style: Any) -> Any:
        """Draw one coordinate of the cycles against the parameter, and return the Matplotlib axes.

        The line is dashed where they are unstable, and bifurcations are marked. `style` goes to Matplotlib.
        """
        raw, forks = raw_map(self.cycles[0].system), [point.cycle for point in self.bifurcations]
        # At a bifurcation it is neither, so the other end of each step decides.
        holding = np.array(
            [cycle in forks or Multipliers.of(cycle.jacobians).holding for cycle in self.cycles]
        )
        return plot_branch(
            self, holding[1:] & holding[:-1], raw.variables, raw.wraps, ax, coordinate, **style
        )

    def __repr__(self) -> str:
        found = "".join(f", {point.kind} at {point.value:.10g}" for point in self.bifurcations)
        return f"Branch({self.parameter} from {self.values[0]:.10g} to {self.values[-1]:.10g}{found})"


def events(path: Path, start: Point, ends: tuple[float, float]) -> Iterator[Event]:
    """Yield the points of a branch until the parameter reaches one of its `ends`, or the period halves."""
    low, high = sorted(ends)
    if not low <= start.value <= high:
        return
    for before, found, after in path.walk(start, functools.partial(bifurcations, path)):
        for event in [*found, Event(after)]:
            point = event.point
            end = min(max(point.value, low), high)
            if point.value != end:
                if before.value != end:
                    yield Event(Leg(path, before, point).reaching(end))
                return
            yield event
            if event.halved:
                return
            before = point


def _leaving(path: Path, fork: Point) -> Point:
    """Return the first point of a branch that leaves a fold or a branch point in the right direction."""

    def first_onward(approach: Iterator[Point]) -> Point | None:
        short = (point for point in approach if abs(point.value - fork.value) < abs(path.toward - fork.value))
        return next((point for point in short if is_onward(path, fork, point)), None)

    straight, *others = map(first_onward, ways_out(path, fork))
    arms = [point for point in others if point]
    if not straight and not arms:
        raise ConvergenceError(
            f"the cycle has a multiplier of 1 at {path.place(fork.value)}, and no branch was found to lead "
            f"from there toward {path.toward:g}. At a fold, the cycles lie on one side only"
        )
    return straight or min(arms, key=lambda point: point.multipliers.outside.sum())


def _whole_branch(path: Path, cycle: Cycle) -> Iterator[Event]:
    cycle.system.jacobian(cycle.states)  # refuses a cycle at which the map has no derivative
    first = path.facing(cycle.states, path.start)
    if is_multiple_root(raw_map(cycle.system), cycle.states):
        fork, first = first, _leaving(path, first)
        if first.multipliers.outside.sum() > np.sum(fork.multipliers.logs > MARGINAL):
            yield Event(fork, BRANCH_POINT)
        yield Event(first)
    else:
        first = path.aligned(first)
    yield from events(path, first, (path.start, path.toward))


def follow_branch(cycle: Cycle | Orbit, parameter: str, *, toward: float) -> Branch:
    """Follow a cycle as a parameter moves, and locate its flips, folds and Neimark–Sacker points.

    The method is pseudo-arclength continuation, so the branch goes on through a loss of stability and
    round a fold. It ends at `toward`, back at the starting value, or at the flip where its period halves.
    If it cannot get there, a warning says why and the part found is returned.
    A bifurcation at the very start is listed if a multiplier leaves the unit circle there,
    and from a fold the more stable arm is taken.

    Parameters
    ----------
    cycle
        A cycle, or a periodic orbit.
    parameter
        The name of the parameter that moves.
    toward
        The value at which to stop.

    Returns
    -------
    Branch
        The cycles and the bifurcations that were met, in order.

    Notes
    -----
    Steps are at most a fiftieth of the range. Where two branches meet, the last stretch is interpolated,
    usually to 10⁻¹⁰. A crossing is named only if a multiplier is found on the unit circle there; one that
    leaves the circle by less than about 10⁻⁶ and returns may be missed. At a corner or a jump of the map
    the branch stops, with a warning.

    Examples
    --------
    >>> fixed = cc.periodic_orbit(cc.Henon(0.2, 0.3), (1.0, 0.3), period=1)
    >>> cc.follow_branch(fixed, "a", toward=1.0)
    Branch(a from 0.2 to 1, flip at 0.3675)
    """
    cycle = as_cycle(cycle, "cycle")
    path = Path(cycle, parameter, scalar("toward", toward))
    values, cycles, found, stopped = [path.start], [cycle], [], None
    try:
        with progress.task("branch", 0, "point"), np.errstate(all="ignore"):
            for event in _whole_branch(path, cycle):
                values.append(event.point.value)
                cycles.append(path.cycle(event.halved or event.point))
                if event.kind:
                    found.append(Bifurcation(event.kind, values[-1], cycles[-1]))
                progress.report(1, "point")
    except ConvergenceError as error:
        stopped = str(error)
        warnings.warn(stopped, RuntimeWarning, stacklevel=2)
    return Branch(parameter, frozen(np.array(values)), tuple(cycles), tuple(found), stopped)
