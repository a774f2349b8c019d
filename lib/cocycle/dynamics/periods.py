"""The minimal period of an orbit that has settled."""

import functools

import numpy as np

from ..checks import Array
from ..engine.batch import Batch
from ..engine.parallel import in_slices
from ..engine.registers import APPLIED, NOISE_LEVEL, PARAMETERS, STATE
from ..estimators.frames import generic_frame
from .raw import RawMap
from .rules import Free
from .sameness import OPENING, Ruler, opening_sizes
from .starts import Signal

MAX_PERIOD = 2048
_DIRECTION_SIZE = 1e3  # a direction counts as this large, since near a tangency it magnifies rounding
_ROUGHLY = 1e6  # the factor by which a first, quick test of a period is more lenient
_GROUP = 16  # orbits whose states are held at once


def memory(batch: Batch) -> tuple[str, ...]:
    """Return the registers beside the state on which the future depends, such as a controller's."""
    totals = getattr(batch.rule, "totals", ())
    return tuple(name for name in batch.changing if name != STATE and name not in totals)


def watched(batch: Batch) -> tuple[str, ...]:
    """Return what is recorded of an orbit. It is the same for every reader, so that one kernel serves."""
    steady = isinstance(batch.rule, Free) and not batch.rule.driven
    return (STATE,) if steady else (STATE, APPLIED, *memory(batch))


def _directions(vectors: Array) -> Array:
    """Return unit vectors, (steps, d, orbits), with the one of two signs that faces a fixed direction."""
    facing = np.einsum("i,nik->nk", generic_frame(vectors.shape[1])[0], vectors)
    with np.errstate(invalid="ignore", divide="ignore"):
        return vectors * (np.sign(facing) / np.linalg.norm(vectors, axis=1))[:, None]


def _history(batch: Batch, steps: int) -> dict[str, Array]:
    """Return the present value and the next ones of each register that must repeat."""
    seen = batch.record(np.arange(1, steps + 1), *watched(batch))[1]
    history = {name: np.concatenate([batch[name][None], seen[name][:-1]]) for name in (STATE, *memory(batch))}
    if any(isinstance(feed, Signal) for feed in batch.feeds.values()):
        history[APPLIED] = seen[APPLIED]  # a signal changes the Jacobians even where it leaves the state
    return history


def _largest(values: Array) -> Array:
    """Return the largest modulus over the steps of (steps, rows, orbits) values."""
    return np.abs(np.ascontiguousarray(values.T)).max(axis=-1).T  # NumPy is slow along a long first axis


def _ruler(batch: Batch, name: str, values: Array, opening: Array, wraps: Array) -> Ruler:
    """Return the sizes and wraps of a register, as (rows, orbits), from its `values` over some steps."""
    largest = _largest(values)
    if name == STATE:
        return Ruler.of(largest, wraps, batch.rounding(name), opening)
    unwrapped = np.zeros(largest.shape)
    if name in getattr(batch.rule, "directions", ()):
        return Ruler(unwrapped + _DIRECTION_SIZE, unwrapped)
    if name == APPLIED:
        return Ruler.of(largest, unwrapped, 0.0)
    return Ruler.of(np.maximum(largest, opening), unwrapped, batch.rounding(name))


def _each_period(values: Array, sizes: Array, wraps: Array) -> list[int]:
    return [Ruler(sizes[:, i], wraps[:, i]).period(values[..., i]) for i in range(values.shape[-1])]


def _periods_of_group(raw: RawMap, max_period: int, batch: Batch, openings: dict[str, Array]) -> list[int]:
    history = _history(batch, 2 * max_period)
    states, wraps = history[STATE], raw.at(batch[PARAMETERS].T).wraps.T
    if len(batch) == 1:  # a quick test spares one chaotic orbit the analysis of its rounding
        largest = np.maximum(_largest(states), wraps)
        rough = Ruler.of(_ROUGHLY * largest, wraps, 0.0, _ROUGHLY * openings[STATE])
        if not _each_period(states, rough.sizes, wraps)[0]:
            return [0]
    rulers = [_ruler(batch, name, values, openings[name], wraps) for name, values in history.items()]
    for name in getattr(batch.rule, "directions", ()):
        if name in history:
            history[name] = _directions(history[name])
    sizes = np.concatenate([ruler.sizes for ruler in rulers])
    wraps = np.concatenate([ruler.wraps for ruler in rulers])
    return _each_period(np.concatenate(list(history.values()), axis=1), sizes, wraps)


def _periods_of_piece(
    raw: RawMap, max_period: int, origin: Batch, later: Batch, opening: Array | float, orbits: slice
) -> Array:
    origin, later, found = origin.select(orbits), later.select(orbits), []
    for first in range(0, len(later), _GROUP):
        group = slice(first, first + _GROUP)
        begun = _history(origin.select(group), OPENING)
        openings = {name: opening_sizes(values) for name, values in begun.items()}
        openings[STATE] = np.maximum(openings[STATE], np.reshape(opening, (-1, 1)))
        found += _periods_of_group(raw, max_period, later.select(group), openings)
    return np.array(found)


def periods(raw: RawMap, origin: Batch, later: Batch, max_period: int, opening: Array | float = 0.0) -> Array:
    """Return the period that each orbit shows in the ``2 * max_period`` steps from `later` on, or 0.

    `origin` holds the same orbits at their start, and `opening` any larger size that a coordinate had before.
    There is no period under noise, nor under a signal that
    does not repeat within `max_period`.
    """
    found = np.zeros(len(later), int)
    signals = [feed for feed in later.feeds.values() if isinstance(feed, Signal)]
    if not max_period or any(not one.repeats or len(one.values) > max_period for one in signals):
        return found
    quiet = np.flatnonzero(later[NOISE_LEVEL][0] == 0 if NOISE_LEVEL in later.registers else found == 0)
    if len(quiet):
        job = functools.partial(
            _periods_of_piece, raw, max_period, origin.select(quiet), later.select(quiet), opening
        )
        found[quiet] = in_slices(job, len(quiet), _GROUP, "periods", 2 * max_period)
    return found
