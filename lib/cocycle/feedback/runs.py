"""One orbit under control."""

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import progress
from ..checks import Array, Seed, positive
from ..dynamics.maps import Map, raw_map
from ..dynamics.orbits import Orbit, after_transient
from ..dynamics.periods import MAX_PERIOD
from ..dynamics.tracks import CHUNK
from ..engine.batch import bounded
from ..engine.registers import STATE
from .controllers import Controller
from .loop import ACTION, closed_loop, effort, without_effort


@dataclass(frozen=True, eq=False, repr=False)
class ControlledOrbit(Orbit):
    """An orbit under control. Its Jacobians are the plant's, with the realised actions held fixed.

    So :func:`lyapunov` of it is λ_traj, which does not by itself show that the closed loop is stable:
    see :func:`pair_separation`. Its `period` is that of the closed loop, whose actions repeat too.
    """

    @functools.cached_property
    def actions(self) -> Array:
        """The action at each kept state."""

        def chunks() -> Iterator[Array]:
            for _, after, seen in self._first.chunks(self.steps, CHUNK, ACTION):
                if not (bounded(after[STATE][:, 0]) and np.isfinite(seen[ACTION]).all()):
                    self._track.raise_escape()
                yield seen[ACTION][:, 0, 0]

        return self._collect("run.actions", (), chunks())

    @functools.cached_property
    def _effort(self) -> tuple[Array, Array]:
        first = without_effort(self._first)
        with progress.task("actions", self.steps):
            end = first.advance(self.steps)
        if not bounded(end[STATE][:, 0]):
            self._track.raise_escape()
        return effort(first, end)

    @property
    def u_rms(self) -> float:
        """The root mean square of the actions at the kept states."""
        return float(self._effort[0][0])

    @property
    def f_act(self) -> float:
        """The fraction of the kept states at which the action is not zero."""
        return float(self._effort[1][0])

    def stabilisation_time(self, radius: float = 1e-6) -> int | None:
        """Return the first step from which the state stays within `radius` of its final cycle.

        Steps are counted from the start, where the control is switched on. Without a period it is None.
        """
        radius, time = positive("radius", radius), 0
        if self.period is None:
            return None
        cycle, size = self._points(), 2**12
        for index, (states, _) in enumerate(self._track.from_origin(self.transient).read(size)):
            steps = index * size + np.arange(len(states))
            gaps = raw_map(self.system).difference(states, cycle[(steps - self.transient) % self.period])
            time = max(time, steps[np.linalg.norm(gaps, axis=1) > radius].max(initial=-1) + 1)
        return int(time)


def control(
    system: Map,
    controller: Controller,
    start: ArrayLike,
    *,
    steps: int,
    transient: int = 0,
    model: Map | None = None,
    noise: float | Mapping[str, float] = 0.0,
    seed: Seed = 0,
    max_period: int = MAX_PERIOD,
) -> ControlledOrbit:
    """Run a map under control from `start`, drop `transient` controlled steps, and keep the next `steps`.

    Parameters
    ----------
    system
        The plant, whose parameter ``controller.parameter`` receives the action.
    controller
        A :class:`TangentRule`, or any other :class:`Controller`.
    start
        The first state.
    steps
        The number of states to keep.
    transient
        The number of steps to drop before them.
    model
        The map that the controller believes in; by default the plant.
    noise
        As for :func:`orbit`: one level, or a dict of them by coordinate.
    seed
        The seed of the noise, or a NumPy generator.
    max_period
        As for :func:`orbit`.

    Returns
    -------
    ControlledOrbit
        An orbit that also has its actions.

    References
    ----------
    Sornette, Saiprasad and Troude (2026), Sec. S7.

    Examples
    --------
    >>> rule = cc.TangentRule("phi", bound=1e-4, horizon=10)
    >>> run = cc.control(cc.Ikeda(beta=3.0866), rule, (0.1, 0.1), steps=7000, transient=100_000)
    >>> run.period, round(cc.lyapunov(run).value, 4), round(run.f_act, 3)
    (70, -0.3363, 0.943)
    """
    state = raw_map(system).state("start", start)
    shape, origin = closed_loop(system, controller, state, model, noise, seed, {})
    if shape:
        raise ValueError(
            f"controller, noise or seed holds an array of shape {shape}. For many runs use "
            "control_ensemble; for a level of noise in each coordinate, give a dict by name"
        )
    return after_transient(ControlledOrbit, system, origin, steps, transient, max_period)
