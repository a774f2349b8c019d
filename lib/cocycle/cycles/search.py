"""A search for the cycles up to a given period."""

import numpy as np
from numpy.typing import ArrayLike

from .. import progress
from ..checks import Array, Seed, frozen, generator, whole
from ..dynamics.maps import Map, raw_map
from ..dynamics.raw import RawMap
from ..dynamics.sameness import OPENING, Ruler
from ..engine.batch import bounded
from .identity import primitive, repeated, same_cycle, widest_blur
from .periodic import Cycle
from .shooting import are_cycles, full_ruler, largest, newton

_SAMPLE = 50_000  # states in which close returns are sought
_MARGINS = (1, 1, 1, 1, 4, 1, 1, 1, 1, 16)  # a few of the scattered guesses lie much further out
_FAR = 2  # a solution this many times as large as the orbits is far from them
_CLOSE = 0.05  # the share of their size within which two cycles are searched between
_GROUP = 256  # the most guesses that are refined at once,
_ENTRIES = 2**15  # and the most entries in their Jacobians


def _seen(paths: Array) -> Array:
    """Return the states that show where to look: all of an orbit that stays, and the first of any other."""
    d = paths.shape[2]
    staying = paths[bounded(paths).all(axis=1)].reshape(-1, d)
    early = paths[:, :2].reshape(-1, d)
    seen = np.concatenate([staying, early[bounded(early)]])
    # A coordinate that is still at zero shows its size a little later.
    later = paths[:, 2 : min(d + 1, OPENING)].reshape(-1, d)
    return np.concatenate([seen, np.where(largest(seen) > 0, seen[0], later[bounded(later)])])


def _close_returns(paths: Array, ruler: Ruler, period: int, count: int) -> Array:
    """Return the stretches of orbit that come nearest to closing: the best in each of `count` slices."""
    gaps = ruler.distance(paths[:, period:], paths[:, :-period])
    path, step = np.nonzero(np.isfinite(gaps))
    if not len(path):
        return np.empty((0, period, paths.shape[2]))
    gaps = gaps[path, step]
    slices = np.array_split(np.argsort(paths[path, step, 0]), min(count, len(path)))
    best = np.array([part[gaps[part].argmin()] for part in slices])
    return paths[path[best, None], step[best, None] + np.arange(period)]


def _scattered(seen: Array, drive: Array, count: int, random: np.random.Generator) -> Array:
    """Return guesses spread over a box around the orbits, for the cycles that they do not pass."""
    low, high = seen.min(axis=0), seen.max(axis=0)
    margin = np.maximum(high - low, largest(seen)) / 2
    period, d = len(drive), seen.shape[1]
    margins = margin * np.resize(_MARGINS, count)[:, None, None]
    guesses = random.uniform(low - margins, high + margins, (count, period, d))
    guesses[..., d - drive.shape[1] :] = drive
    return guesses


def _spliced(found: list[Array], period: int, count: int, random: np.random.Generator) -> list[Array]:
    """Return guesses that go once round one known cycle and then round another, as long cycles tend to."""
    by_period: dict[int, list[Array]] = {}
    for states in found:
        by_period.setdefault(len(states), []).append(states)

    def any_cycle(length: int) -> Array:
        choices = by_period[length]
        return np.roll(choices[random.integers(len(choices))], random.integers(length), axis=0)

    splits = [first for first in by_period if period - first in by_period]
    firsts: list[int] = random.choice(splits, count).tolist() if splits else []
    return [np.concatenate([any_cycle(first), any_cycle(period - first)]) for first in firsts]


class _Collection:
    """The different cycles found so far, from guesses as large as `extent`."""

    def __init__(self, raw: RawMap, extent: Array) -> None:
        self.raw, self.extent = raw, extent
        self.cycles: list[Array] = []
        self._points = np.empty((0, raw.dimension))
        self._places: list[tuple[Array, int]] = []  # the cycle and the phase of each point

    def search(self, guesses: Array) -> None:
        """Keep the new cycles to which guesses of shape (count, period, d) lead."""
        count, period, d = guesses.shape
        for part in progress.slices(count, min(_ENTRIES // (period * d**2), _GROUP)):
            states, solved = newton(self.raw, guesses[part])
            if solved.any():
                self._add(states[solved])

    def between(self, period: int) -> Array:
        """Return a guess halfway between each two close cycles: they hide a third just past a pitchfork."""
        ruler = Ruler(self.extent, self.raw.wraps)
        guesses = [
            states + self.raw.difference(other, states) / 2
            for states in self.cycles
            if len(states) == period
            for other in self._alike(states, ruler, _CLOSE * ruler.sizes)
            if not np.array_equal(other, states)
        ]
        return np.reshape(guesses, (-1, period, self.raw.dimension))

    def _add(self, solutions: Array) -> None:
        for states, sizes in zip(solutions, full_ruler(self.raw, solutions).sizes, strict=True):
            ruler = Ruler(sizes, self.raw.wraps)
            if self._knows(states, ruler) or self._is_mirage(states):
                continue
            shortest = primitive(self.raw, states, self.extent)
            if len(shortest) == len(states) or not self._knows(shortest, ruler):
                self._keep(shortest)

    def _is_mirage(self, states: Array) -> bool:
        """Whether a solution lies far out, where rounding hides the map's step and any point would do."""
        far = largest(states) > _FAR * self.extent
        return bool(far.any() and are_cycles(self.raw, np.where(far, (1 + _CLOSE) * states, states)))

    def _keep(self, states: Array) -> None:
        leftmost = np.lexsort(states.T[::-1])[0]
        states = np.roll(states, -leftmost, axis=0)
        self.cycles.append(states)
        self._points = np.concatenate([self._points, states])
        self._places += [(states, phase) for phase in range(len(states))]

    def _alike(self, states: Array, ruler: Ruler, blur: Array) -> list[Array]:
        """Return the known cycles that stay within `blur` of `states`, in their phase and length."""
        alike = []
        for index in np.flatnonzero(ruler.same(self._points, states[0], blur)):
            cycle, phase = self._places[index]
            known = repeated(np.roll(cycle, -phase, axis=0), len(states))
            if len(states) % len(cycle) == 0 and ruler.same(known, states, blur).all():
                alike.append(known)
        return alike

    def _knows(self, states: Array, ruler: Ruler) -> bool:
        """Whether `states` go round a known cycle, from any of its points."""
        alike = self._alike(states, ruler, widest_blur(ruler, self.extent))
        if any(ruler.same(known, states).all() for known in alike):
            return True
        return any(same_cycle(self.raw, known, states, self.extent) for known in alike)


def find_cycles(
    system: Map, start: ArrayLike, max_period: int, *, tries: int = 600, seed: Seed = 0
) -> list[Cycle]:
    """Search for the cycles of period up to `max_period`, stable or not. Each is reported once.

    Newton's method is started from close returns of the orbit from `start` (or from several starts),
    from random points around it, and from pairs of shorter cycles.

    Parameters
    ----------
    system
        The map.
    start
        A state, or several, whose orbits show where to look.
    max_period
        The longest period sought.
    tries
        The number of guesses for each period. The search is not exhaustive: raise this until the list stops
        growing.
    seed
        The seed of the random guesses, or a NumPy generator.

    Returns
    -------
    list of Cycle
        Sorted by period. Each cycle begins at its point with the least first coordinate.

    Notes
    -----
    The search is not exhaustive, and it does not separate cycles that come in continuous families. At a
    bifurcation, rounding scatters the solutions. Two count as one cycle if the linear system magnifies
    rounding enough to explain their distance, up to 0.3 % of their size. So the logistic map has no 2-cycle
    at r = 3, and one at r = 3 + 10⁻⁹.

    Examples
    --------
    >>> [cycle.period for cycle in cc.find_cycles(cc.Henon(1.4, 0.3), (0.1, 0.1), 6)]
    [1, 1, 2, 4, 6, 6]
    """
    raw, random = raw_map(system), generator(seed)
    max_period = whole("max_period", max_period, most=1024)
    tries = whole("tries", tries, 3, 10**6)
    starts = raw.states("start", start).reshape(-1, raw.dimension)
    paths = raw.paths(starts, max(_SAMPLE // len(starts), 4 * max_period))
    drive = paths[0, :max_period, raw.free :].copy()
    paths[~bounded(paths)] = np.nan
    seen = _seen(paths)
    ruler = Ruler.around(raw, seen)
    found = _Collection(raw, ruler.sizes)
    with progress.task("cycles", max_period * tries, "guess"):
        for period in range(1, max_period + 1):
            returns = _close_returns(paths, ruler, period, tries // 3)
            spliced = _spliced(found.cycles, period, tries // 3, random)
            scattered = _scattered(seen, drive[:period], tries - len(returns) - len(spliced), random)
            found.search(np.array([*returns, *spliced, *scattered]))
            found.search(found.between(period)[: tries // 3])
            progress.report(tries, "guess")
    in_order = sorted(found.cycles, key=lambda states: (len(states), *states[0]))
    return [Cycle(system, frozen(states)) for states in in_order]
