"""λ₁ scans and bifurcation diagrams: many orbits, over parameter values and starts."""

import functools
import warnings
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import progress
from ..checks import Array, Seed, frozen, whole
from ..engine.batch import Batch, bounded
from ..engine.registers import NOISE_LEVEL, PARAMETERS, STATE
from ..estimators.estimate import BLOCKS, Estimate
from ..estimators.sources import SINGULAR, SweepSource
from ..plots.sweeps import plot_sweep
from .accidents import warn_of_accidents
from .ensembles import Runs, measure_orbits
from .maps import Map
from .periods import MAX_PERIOD, periods
from .raw import raw_map
from .starts import Signal, free_orbits

_SHOWN = 400  # states of each run in a diagram, if none were kept
_HAIR = 1e-8  # the share of the way to its own start by which a warm start is moved


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """Results for many orbits, in the shape to which the starts and parameters broadcast.

    Attributes
    ----------
    system
        The map.
    lyapunov
        λ₁ over the measured steps; NaN where the orbit escaped or its rate is `undefined`.
    escaped
        True where the state grew without bound or became NaN.
    states
        The `keep` states that follow the measured steps, with shape (..., keep, d).
    """

    system: Map
    lyapunov: Estimate
    escaped: Array
    states: Array
    _runs: Runs

    @property
    def parameters(self) -> dict[str, Array]:
        """The value of each variable parameter in each run."""
        values = map(self._runs.shaped, self._runs.origin[PARAMETERS])
        return dict(zip(raw_map(self.system).names, values, strict=True))

    @property
    def undefined(self) -> Array:
        """True where the orbit stayed bounded, but met a point at which the map has no derivative."""
        return frozen(np.asarray(np.isnan(self.lyapunov.value) & ~self.escaped))

    @functools.cached_property
    def period(self) -> Array:
        """The minimal period at the end of each run, up to 2048; 0 where there is none."""
        return self._runs.shaped(periods(raw_map(self.system), self._runs.origin, self._runs.end, MAX_PERIOD))

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw a bifurcation diagram along one axis, or an image of λ₁ over two. Return the axes.

        The diagram shows the kept states, or some from the end of each run. ``coordinate=`` chooses one
        by name or index. ``values=`` draws an estimate or array of the sweep's shape instead, such as
        ``scan.lyapunov`` or ``cc.growth_rate(scan, 10)``. The rest of `style` goes to Matplotlib.
        """
        raw, origin = raw_map(self.system), self._runs.origin
        starts = zip(raw.variables, map(self._runs.shaped, origin[STATE]), strict=True)
        varied = self.parameters | {f"start {name}": values for name, values in starts}
        if NOISE_LEVEL in origin.registers:
            varied.setdefault("noise", self._runs.shaped(origin[NOISE_LEVEL][0]))
        return plot_sweep(raw.variables, varied, self._shown_states, self.lyapunov, ax, **style)

    def _shown_states(self) -> Array:
        if self.states.size:
            return self.states
        runs = self._runs
        count = min(_SHOWN, runs.steps // 2)
        if any(isinstance(feed, Signal) and not feed.repeats for feed in runs.end.feeds.values()):
            states = runs.first.advance(runs.steps - count).states(count)  # the recording ends with the run
        else:
            states = runs.end.states(_SHOWN)
        return runs.shaped(np.where(np.ravel(self.escaped), np.nan, states))

    def __repr__(self) -> str:
        shape, escaped = self.escaped.shape, self.escaped.sum()
        undefined = f", undefined={self.undefined.sum()}" if self.undefined.any() else ""
        return f"{type(self).__name__}({self.system!r}, shape={shape}, escaped={escaped}{undefined})"

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_survey" in state:  # its name in pickles of format 1
            state["_runs"] = state.pop("_survey")
        vars(self).update(state)

    def _source(self) -> SweepSource:
        raw, sound = raw_map(self.system), np.asarray(~np.isnan(self.lyapunov.value))
        measure = functools.partial(self._runs.measure, raw, sound)
        return SweepSource(self._runs.steps, raw.free, self.lyapunov, measure)


def _warm_starts(batch: Batch, transient: int, free: int) -> Batch:
    """Give each orbit the state that the one before it reached, or its own start after an escape.

    The state is moved a hair toward its own start, so that it can leave a fixed point turned unstable.
    """
    starts = batch[STATE].copy()
    warmed = batch.with_registers({STATE: starts})
    with progress.task("warm starts", transient * (len(batch) - 1)):
        for i in range(1, len(batch)):
            reached = warmed.select([i - 1]).advance(transient)[STATE][:, 0]
            if bounded(reached):
                starts[:free, i] = reached[:free] + _HAIR * (starts[:free, i] - reached[:free])
                starts[free:, i] = reached[free:]
    return warmed


def warn_of_undefined(scan: Sweep) -> None:
    if scan.undefined.any():
        message = (
            f"{scan.undefined.sum():,} of {scan.escaped.size:,} orbits met a point at which the Jacobian of "
            f"{scan.system!r} is not finite. Their rates are NaN, and `undefined` marks them"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=3)


def _warn_of_critical_starts(scan: Sweep) -> None:
    """Warn if a rate is −∞ on an orbit that does not repeat, when no transient was dropped."""
    runs, singular = scan._runs, np.ravel(scan.lyapunov.value == -np.inf)
    if runs.first.clock == 0 and singular.any():
        found = periods(raw_map(scan.system), runs.origin.select(singular), runs.end.select(singular), 16)
        if not found.all():
            warnings.warn(SINGULAR, RuntimeWarning, stacklevel=3)


def sweep(
    system: Map,
    start: ArrayLike,
    *,
    steps: int,
    transient: int = 0,
    keep: int = 0,
    warm_start: bool = False,
    blocks: int = BLOCKS,
    executor: Executor | None = None,
    parameters: Mapping[str, ArrayLike] | None = None,
    noise: ArrayLike | None = None,
    seed: Seed | ArrayLike | None = None,
    inputs: Mapping[str, ArrayLike] | None = None,
    **named: Any,
) -> Sweep:
    """Measure λ₁ for many parameter values or starts at once, in SIMD lanes on all cores.

    An orbit has the same bits here as from :func:`orbit`. Its λ₁ is always the finite-run value.
    :func:`growth_rate`, :func:`finite_time_exponent` and :func:`lyapunov_spectrum` take the result.

    Parameters
    ----------
    start
        One state, or an array of them with the coordinates along the last axis.
    keep
        The number of states to keep from each orbit, for a bifurcation diagram.
    warm_start
        Start each value where the transient of the one before ended, to stay on one attractor.
    executor
        A ``concurrent.futures`` executor or a Dask client, to run on its workers.
    parameters, **named
        Arrays of parameter values, which broadcast with each other and with the starts. Give them by
        keyword, or in the dict `parameters` if a name is also one of the options here.
    noise, seed
        As for :func:`orbit`, or arrays that broadcast too. With one seed, by default 0, the run at flat
        index i takes ``seed + i``. If the map has a parameter of either name, the keyword sweeps that,
        unless `parameters` names it.
    inputs
        As for :func:`orbit`, and shared by all runs. The series must also reach the last state kept.

    Examples
    --------
    >>> scan = cc.sweep(cc.Henon(), (0.0, 0.0), a=[0.5, 1.4, 1.75], steps=10_000, transient=1000)
    >>> scan.period.tolist(), (scan.lyapunov.value > 0).tolist(), scan.escaped.tolist()
    ([2, 0, 0], [False, True, False], [False, False, True])
    """
    raw = raw_map(system)
    steps, transient, keep = whole("steps", steps), whole("transient", transient, 0), whole("keep", keep, 0)
    parameters = {**(parameters or {}), **named}
    options: dict[str, Any] = {"noise": 0.0, "seed": 0, "inputs": None}
    for name, value in {"noise": noise, "seed": seed, "inputs": inputs}.items():
        if value is not None:
            own = name in system.parameters and name not in parameters and not isinstance(value, Mapping)
            (parameters if own else options)[name] = value
    duration = transient + steps + max(keep - 1, 0)
    shape, origin = free_orbits(raw, raw.states("start", start), parameters, **options, steps=duration)
    if warm_start:
        if len(shape) != 1 or not transient:
            raise ValueError(
                f"warm_start needs a transient and one line of values; the shape here is {shape}"
            )
        origin = _warm_starts(origin, transient, raw.free)
    scan = Sweep(system, *measure_orbits(raw, origin, shape, steps, transient, blocks, keep, executor))
    warn_of_undefined(scan)
    _warn_of_critical_starts(scan)
    warn_of_accidents(raw, origin, scan._runs.end, growing=np.ravel(scan.lyapunov.value > 0))
    return scan
