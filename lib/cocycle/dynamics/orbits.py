"""One orbit. It stores where it starts, and is run again whenever its states or Jacobians are read."""

import functools
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .. import progress
from ..checks import Array, Seed, affordable, frozen, whole
from ..engine.batch import Batch, bounded
from ..engine.registers import STATE
from ..estimators.exponents import cycle_exponent
from ..estimators.multipliers import MARGINAL
from ..estimators.sources import Source
from ..plots.orbits import plot_states
from .accidents import warn_of_unstable_cycle
from .maps import Map, raw_map
from .periods import ESCAPES, MAX_PERIOD, periods
from .starts import free_orbits
from .tracks import Track

_EARLY = 256  # the fewest steps in which an escape is reported at once


@dataclass(frozen=True, eq=False, repr=False)
class Orbit:
    """The `steps` states that follow a transient, made on demand.

    Attributes
    ----------
    system
        The map.
    steps
        The number of states kept.
    transient
        The number of steps dropped before them.
    period
        The minimal period, or None if the orbit does not repeat from its first kept state.
    """

    system: Map
    steps: int
    transient: int
    period: int | None
    _origin: Batch  # before the transient
    _first: Batch  # after it

    @functools.cached_property
    def states(self) -> Array:
        """The states, with shape (steps, d)."""
        chunks = (states for states, _ in self._track.head(self.steps).read())
        return self._collect("orbit.states", (self.system.dimension,), chunks)

    @functools.cached_property
    def jacobians(self) -> Array:
        """The Jacobian at each state, with shape (steps, d, d)."""
        d = raw_map(self.system).free
        return self._collect("orbit.jacobians", (d, d), self._track.read_jacobians())

    def plot(self, ax: Any = None, *, coordinates: Any = None, **style: Any) -> Any:
        """Draw two coordinates against each other, or one against time. Return the Matplotlib axes.

        `coordinates` are names or indices, by default the first two. Many points are drawn as an image,
        in which ``xlim=`` and ``ylim=`` zoom. The rest of `style` goes to Matplotlib.
        """
        raw = raw_map(self.system)
        coordinates = range(min(2, raw.free)) if coordinates is None else coordinates
        states = self._points() if self.period and np.size(coordinates) == 2 else self.states
        return plot_states(raw.variables, states, self.transient, ax, coordinates, **style)

    def __len__(self) -> int:
        return self.steps

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.system!r}, steps={self.steps}, period={self.period})"

    @property
    def _track(self) -> Track:
        return Track(raw_map(self.system), self._origin, self._first, self.steps, warns=not self.period)

    def _collect(self, what: str, shape: tuple[int, ...], chunks: Iterator[Array]) -> Array:
        floats = self.steps * math.prod(shape)
        affordable(f"{what} for {self.steps:,} steps", floats, "Estimators need none of it.")
        out, filled = np.empty((self.steps, *shape)), 0
        with progress.task(what, self.steps):
            for chunk in chunks:
                out[filled : filled + len(chunk)] = chunk
                filled += len(chunk)
        return frozen(out)

    def _points(self) -> Array:
        """Return the states of one period."""
        period = self.period or 1
        return next(self._track.head(period).read(period))[0]

    @functools.cached_property
    def _cycle(self) -> Array | None:
        return self._track.cycle(self.period) if self.period else None

    def _source(self) -> Source:
        return self._track.source(self._cycle)


Kind = TypeVar("Kind", bound=Orbit)


def after_transient(
    kind: type[Kind],
    system: Map,
    origin: Batch,
    steps: int,
    transient: int,
    max_period: int,
    first: Batch | None = None,
    opening: Array | float = 0.0,
) -> Kind:
    """Run the transient, unless `first` is its outcome, and look for a period or an early escape.

    `opening` is how large each coordinate was before `origin`, if that is not the true start.
    """
    steps, transient = whole("steps", steps), whole("transient", transient, least=0)
    max_period = whole("max_period", max_period, 0, 10**6)
    with progress.task("transient", transient):
        first = origin.advance(transient) if first is None else first
    track = Track(raw_map(system), origin, first, steps)
    if not bounded(first[STATE][:, 0]):
        track.raise_escape()
    period = int(periods(track.raw, origin, first, max_period, opening)[0])
    if period == ESCAPES or 2 * max_period < _EARLY or first.feeds:  # else the search has been that far
        early = min(steps, max(2 * max_period, _EARLY))
        next(track.head(early).read(early))
    return kind(system, steps, transient, period if period > 0 else None, origin, first)


def orbit(
    system: Map,
    start: ArrayLike,
    *,
    steps: int,
    transient: int = 0,
    max_period: int = MAX_PERIOD,
    noise: float | Mapping[str, float] = 0.0,
    seed: Seed = 0,
    inputs: Mapping[str, ArrayLike] | None = None,
) -> Orbit:
    """Follow a map from `start`, drop `transient` steps, and keep the next `steps` states.

    Parameters
    ----------
    system
        The map.
    start
        The first state.
    steps
        The number of states to keep.
    transient
        The number of steps to drop before them.
    max_period
        The longest period looked for; states count as equal within 10⁻⁹ of each coordinate's size. With 0 the
        orbit is never taken as periodic, so estimators give finite-run values.
    noise
        The standard deviation of Gaussian noise added after each step: one for all the coordinates, or a dict
        that gives some of them their own, such as ``{"x": 0.1}``. Angles are then wrapped again. A noisy
        orbit has no period.
    seed
        The seed of the noise, or a NumPy generator.
    inputs
        Parameters that follow a series, by name: a value for each of the ``transient + steps`` steps. The
        orbit has a period only if the series repeat exactly.

    Returns
    -------
    Orbit
        The orbit, which makes its states and Jacobians when they are read.

    Raises
    ------
    EscapeError
        Here, if the orbit escapes in the transient or soon after; otherwise when it is read.

    Notes
    -----
    - An orbit has escaped when a coordinate is NaN or beyond 10¹⁵⁰. That is checked between stretches of
      steps, so it relies on an escaped orbit not coming back.
    - It has a period if the ``2 * max_period`` states after the transient all repeat. One that is still
      closing in has none, which is common near a bifurcation: lengthen the transient.
    - An orbit that meets a point with no finite Jacobian keeps its states, but an estimator raises
      ``ValueError``. A sweep warns, gives NaN, and marks the entry in ``undefined``.
    - The tent map falls onto an unstable cycle in binary arithmetic, and a population below 10⁻³⁰⁸ becomes
      zero for good. A warning says if a run ends on an unstable cycle of period up to 32, or at a zero from
      which it would grow. A start on a critical point gives λ₁ = −∞ and warns too; a transient cures it.
    - Where attractors coexist, rounding can decide which one a wandering start reaches.
    - Noise depends only on the seed and the step, so an orbit has the same noise alone, in a sweep and
      under control. Angles are wrapped again after it. A noisy orbit has no period.
    - Step n, counted from the start, uses entry n of each input. The orbit has a period only if the inputs
      repeat exactly from their first entry on. The Jacobians are those at the values applied.

    Examples
    --------
    >>> cc.orbit(cc.Ikeda(B=0.65, phi=1.5, beta=3.0846), (0.1, 0.1), steps=1000, transient=100_000)
    Orbit(Ikeda(B=0.65, phi=1.5, beta=3.0846), steps=1000, period=40)
    >>> seasons = np.resize([0.1, 0.2, 0.3], 1100)
    >>> cc.orbit(cc.Henon(), (0.1, 0.1), steps=100, transient=1000, inputs={"a": seasons}).period
    3
    """
    raw = raw_map(system)
    duration = whole("steps", steps) + whole("transient", transient, least=0)
    shape, origin = free_orbits(raw, raw.state("start", start), {}, noise, seed, inputs, duration)
    if shape:
        raise ValueError(
            f"noise or seed holds an array of shape {shape}. For many runs use sweep; for a level in each "
            f"coordinate, name them: noise={{{raw.variables[0]!r}: ...}}"
        )
    result = after_transient(Orbit, system, origin, steps, transient, max_period)
    with suppress(ValueError):  # where the map has no derivative, the states still stand
        if result._cycle is not None and cycle_exponent(result._cycle) * len(result._cycle) > MARGINAL:
            warn_of_unstable_cycle(f"the orbit of {system!r}", f" of period {result.period}")
    return result
