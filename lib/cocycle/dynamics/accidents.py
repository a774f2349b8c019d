"""Warns of orbits that a start or rounding has left on a set that repels."""

import functools
import warnings

import numpy as np

from ..checks import Array
from ..engine.batch import Batch
from ..engine.parallel import spread
from ..engine.registers import NOISE_LEVEL, PARAMETERS, STATE
from ..estimators.estimate import from_growth
from ..estimators.multipliers import MARGINAL
from .raw import RawMap
from .rules import Free
from .tangent import measure_growth

_LONGEST_CYCLE = 32
_TRIAL = 120 * np.arange(1, 17)  # the ends of the blocks over which repulsion is measured
_TINY = np.finfo(float).tiny


def _dead_ends(free: int, end: Batch) -> dict[str, Array]:
    """Return whether each orbit repeats exactly, and which of its coordinates stay at zero."""
    states = end.record(np.arange(1, _LONGEST_CYCLE + 1), STATE)[1][STATE]
    repeats = (states == end[STATE]).all(axis=1).any(axis=0)
    return {"repeats": repeats, "zeros": (np.abs(states[:, :free]) < _TINY).all(axis=0)}


def _repelling(raw: RawMap, end: Batch, orbits: Array, within: Array | None = None) -> Array:
    """Return those of the `orbits` from which a displacement grows, perhaps `within` some coordinates."""
    if not len(orbits):
        return orbits
    logs = measure_growth(raw.formula, end.select(orbits), _TRIAL, within=within).logs[0]
    return orbits[from_growth(logs.T, _TRIAL).low > MARGINAL]


def _named(raw: RawMap, end: Batch, orbits: Array) -> str:
    if len(end) == 1:
        return f"the orbit of {raw.label}"
    varied = np.flatnonzero(np.ptp(end[PARAMETERS], axis=1))
    values = zip(np.array(raw.names)[varied], end[PARAMETERS][varied, orbits[0]], strict=True)
    place = ", ".join(f"{name}={value:g}" for name, value in values) or f"flat index {orbits[0]}"
    return f"in {len(orbits):,} of {len(end):,} runs, the first at {place}, the orbit of {raw.label}"


def warn_of_accidents(raw: RawMap, origin: Batch, end: Batch, growing: Array | bool = True) -> None:
    """Look at how free orbits ended. Only those marked `growing` can be on an unstable cycle."""
    if not isinstance(end.rule, Free) or NOISE_LEVEL in end.registers:
        return
    populated = origin[STATE][: raw.free] != 0
    vanished = (populated & (np.abs(end[STATE][: raw.free]) < _TINY)).any(axis=0)
    suspects = np.flatnonzero(vanished | growing)
    if not len(suspects):
        return
    job = functools.partial(_dead_ends, raw.free)
    repeats, zeros = spread(job, end.select(suspects), label="", steps=0).values()
    died = (zeros & populated[:, suspects]).any(axis=0)
    if not (repeats.any() or died.any()):
        return
    underflowed = _repelling(raw, end, suspects[died], zeros[:, died])
    if len(underflowed):
        gone = zeros[:, suspects.searchsorted(underflowed[0])] & populated[:, underflowed[0]]
        names = ", ".join(np.array(raw.variables[: raw.free])[gone])
        message = (
            f"{_named(raw, end, underflowed)} has {names} at exactly zero, from where it would grow. "
            "Underflow or rounding has left it on an unstable cycle or axis, whose rates are no attractor's. "
            "For a population, write the map for its logarithm"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    stuck = _repelling(raw, end, np.setdiff1d(suspects[repeats & (not end.feeds)], underflowed))
    if len(stuck):
        warn_of_unstable_cycle(_named(raw, end, stuck), "")


def warn_of_unstable_cycle(subject: str, detail: str) -> None:
    message = (
        f"{subject} sits on an unstable cycle{detail}. That is no attractor: the start, rounding or "
        "underflow put it there, and the rates are the cycle's"
    )
    warnings.warn(message, RuntimeWarning, stacklevel=3)
