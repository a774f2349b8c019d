"""The strict test of a closed loop: do two nearby orbits, each under its own control, come together?"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, affordable, finite, frozen, positive, whole
from ..dynamics.maps import raw_map
from ..engine.batch import bounded
from ..engine.registers import STATE
from .loop import ACTION
from .runs import ControlledOrbit


@dataclass(frozen=True, eq=False, repr=False)
class PairSeparation:
    """Pairs of independently controlled orbits. Arrays have shape (phases, distances, directions).

    Attributes
    ----------
    rates
        The least-squares slope of the log separation; +∞ if the partner escaped.
    separations
        The distance at each step, along a further last axis, from the initial one on.
    same_actions
        True where the two chose equal actions throughout.
    """

    rates: Array
    separations: Array
    same_actions: Array

    @property
    def median(self) -> float:
        """λ_sep, the median of the rates."""
        return float(np.median(self.rates))

    def __repr__(self) -> str:
        negative = f"{np.sum(self.rates < 0)} of {self.rates.size}"
        return f"PairSeparation(median={self.median:.6g}, negative={negative})"


def _slope(separation: Array, floor: float) -> float:
    if not np.isfinite(separation).all():
        return np.inf
    merged = 1 + np.flatnonzero(separation[1:] < floor)
    fitted = separation[: merged[0] + 1] if len(merged) else separation
    logs = np.log(np.maximum(fitted, floor / 10))
    return np.polyfit(np.arange(len(logs)), logs, 1)[0]


def _directions(count: int, dimension: int) -> Array:
    if dimension == 2:
        angles = 2 * np.pi * np.arange(count) / count
        return np.c_[np.cos(angles), np.sin(angles)]
    draws = np.random.default_rng(0).normal(size=(count, dimension))
    return draws / np.linalg.norm(draws, axis=1, keepdims=True)


def pair_separation(
    run: ControlledOrbit,
    *,
    distances: ArrayLike = (1e-10, 1e-9, 1e-8, 1e-7, 1e-6),
    directions: int = 8,
    phases: Sequence[int] | Array | None = None,
    steps: int = 1024,
    floor: float = 1e-13,
) -> PairSeparation:
    """Measure λ_sep: displace a copy of the run, let each choose its own actions, and fit their separation.

    The copy inherits the controller's memory, and feels the same noise. The defaults give the paper's
    160 pairs.

    Parameters
    ----------
    run
        What :func:`control` returns.
    distances
        The initial separations.
    directions
        How many directions to displace in: evenly spaced in two dimensions, else fixed random ones.
    phases
        The kept steps of the run at which pairs start; by default four, spread over its period.
    steps
        The length of each pair's run.
    floor
        The fit ends at the first separation below this, where rounding takes over.

    Returns
    -------
    PairSeparation
        The rate and the separations of each pair.

    References
    ----------
    Sornette, Saiprasad and Troude (2026), Sec. S7.

    Examples
    --------
    >>> run = cc.control(cc.Henon(0.2, 0.3), cc.ConstantBias("a", 0.1), (1, 0.3), steps=10, transient=1000)
    >>> round(cc.pair_separation(run).median, 2), round(cc.lyapunov(run).value, 2)
    (-0.08, -0.08)
    """
    if not isinstance(run, ControlledOrbit):
        raise TypeError(f"run must come from control, not be a {type(run).__name__}")
    system, steps, floor = run.system, whole("steps", steps), positive("floor", floor)
    lengths, free = finite("distances", distances, least=floor).ravel(), raw_map(system).free
    shifts = (lengths[:, None, None] * _directions(whole("directions", directions), free)).reshape(-1, free)
    offsets = (
        np.arange(4) * max(run.period or 100, 4) // 4 if phases is None else finite("phases", phases).ravel()
    )
    affordable(
        "the separations", 4 * len(offsets) * len(shifts) * steps * system.dimension, "Use fewer steps."
    )
    separations, same = [], []
    for offset in offsets:
        reference = run._first.advance(whole("phases", offset.item(), least=0))
        pairs = reference.select(np.zeros(1 + len(shifts), int))
        x = pairs[STATE].copy()
        x[:free, 1:] += shifts.T
        seen = pairs.with_registers({STATE: x}).record(np.arange(1, steps + 1), STATE, ACTION)[1]
        states = np.concatenate([x[None], seen[STATE]]).transpose(2, 0, 1)
        if not bounded(states[0]).all():
            run._track.head(int(offset) + steps).raise_escape()
        with np.errstate(over="ignore", invalid="ignore"):
            separations.append(np.linalg.norm(raw_map(system).difference(states[1:], states[0]), axis=-1))
        same.append((seen[ACTION][:, 0, 1:] == seen[ACTION][:, 0, :1]).all(axis=0))
    shape = len(offsets), len(lengths), -1
    curves = np.nan_to_num(np.reshape(separations, (*shape, steps + 1)), nan=np.inf, posinf=np.inf)
    rates = np.apply_along_axis(_slope, -1, curves, floor)
    return PairSeparation(frozen(rates), frozen(curves), frozen(np.reshape(same, shape)))
