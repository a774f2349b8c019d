"""The minimal period of an orbit that has settled."""

import functools
from typing import cast

import numpy as np

from ..checks import Array
from ..engine.batch import Batch, bounded
from ..engine.parallel import spread
from ..engine.registers import APPLIED, NOISE_LEVEL, PARAMETERS, STATE
from .raw import RawMap
from .rules import Dynamics, Free
from .sameness import OPENING, Ruler, opening_sizes
from .starts import Signal

MAX_PERIOD = 2048
ESCAPES = -1  # in place of a period
_DECAY = 1 - 5e-6  # the factor a step by which a coordinate must shrink to count as dying out
_ROUGHLY = 1e6  # the factor by which a first, quick test of a period is more lenient


def watched(batch: Batch) -> tuple[str, ...]:
    """Return what is recorded of an orbit. It is the same for every reader, so that one kernel serves."""
    steady = isinstance(batch.rule, Free) and not batch.rule.driven
    return (STATE,) if steady else (STATE, APPLIED, *batch.memory)


def _repeating(batch: Batch) -> list[str]:
    """Return the names of what must repeat: the state, and all on which its future depends.

    A signal or a turning tangent vector is judged by the parameters that it causes to be applied.
    """
    directions = cast(Dynamics, batch.rule).directions
    steered = directions or any(isinstance(feed, Signal) for feed in batch.feeds.values())
    return [name for name in watched(batch) if name not in directions and (steered or name != APPLIED)]


def _history(batch: Batch, names: list[str], steps: int) -> Array:
    """Return the rows of some registers at this step and the next ones, as (steps, rows, orbits)."""
    seen = batch.record(np.arange(1, steps + 1), *watched(batch))[1]
    history = [seen[n] if n == APPLIED else np.concatenate([batch[n][None], seen[n][:-1]]) for n in names]
    return np.concatenate(history, axis=1)


def _periods_of_group(
    raw: RawMap, max_period: int, earlier: Array | float, later: Batch, origin: Batch
) -> dict[str, Array]:
    names, d = _repeating(later), raw.dimension
    values = _history(later, names, 2 * max_period).T.copy()  # from here on, the orbits come first
    largest = np.abs(values).max(axis=-1)
    wraps = np.zeros(largest.shape)
    wraps[:, :d] = raw.at(later[PARAMETERS].T).wraps

    # The true ruler is slow to make. It lies between a lenient one and a strict one, which usually agree.
    widest = np.maximum(largest.max(axis=1), np.maximum(np.abs(origin[STATE].T), earlier).max(axis=1))
    found = Ruler.of(_ROUGHLY * widest[:, None], wraps).periods(values)
    if found.any() and (unsure := found != Ruler.of(largest, wraps).periods(values)).any():
        opening = opening_sizes(_history(origin, names, OPENING)).T
        # Only a coordinate that is dying out is sized by its opening, which may have been anywhere.
        dying = np.abs(values[:, :d, max_period:]).max(axis=-1) <= largest[:, :d] * _DECAY**max_period
        opening[:, :d] = np.maximum(opening[:, :d], earlier) * dying
        largest[:, d:] = np.maximum(largest, opening)[:, d:]  # a memory that dies out keeps its first size
        ruler = Ruler.of(largest, wraps, later.rounding(*names).T, opening)
        found = np.where(unsure & (found > 0), ruler.periods(values), found)
    return {"period": np.where(bounded(largest), found, ESCAPES)}


def periods(raw: RawMap, origin: Batch, later: Batch, max_period: int, opening: Array | float = 0.0) -> Array:
    """Return the period of each orbit over the ``2 * max_period`` steps from `later` on, 0, or `ESCAPES`.

    `origin` holds the same orbits at their start, and `opening` any larger size that a coordinate had before.
    There is no period under noise, nor under a signal that does not repeat within `max_period`.
    """
    found = np.zeros(len(later), int)
    signals = [feed for feed in later.feeds.values() if isinstance(feed, Signal)]
    if not max_period or any(not one.repeats or len(one.values) > max_period for one in signals):
        return found
    quiet = found == 0
    if NOISE_LEVEL in later.registers:
        quiet = ~later[NOISE_LEVEL].any(axis=0)
        later, origin = later.select(quiet), origin.select(quiet)
    if len(later):
        job = functools.partial(_periods_of_group, raw, max_period, opening)
        seen = spread(job, later, origin, label="periods", steps=2 * max_period, narrow=True)
        found[quiet] = seen["period"]
    return found
