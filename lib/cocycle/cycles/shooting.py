"""Multiple shooting: Newton's method on the equations F(xₙ) = xₙ₊₁, for all the points of a cycle at once.

States have the shape (period, d), and leading axes hold separate cycles.
"""

import functools
from contextlib import suppress
from typing import Any

import numpy as np

from .. import progress
from ..checks import Array
from ..dynamics.raw import RawMap
from ..dynamics.sameness import EPSILON, SAME, Ruler
from ..engine.batch import bounded
from ..engine.registers import STATE

# The linear system of multiple shooting: Jₙ δₙ − δₙ₊₁ = rₙ round a cycle.
#
# No product of Jacobians is formed, so neither a long period nor strong instability spoils it. Each unknown
# is taken as a share of its coordinate's size, so neither do the units.

_DENSE = 100  # unknowns up to which a dense solve beats a sparse one
_NUDGES = (0.0, 8 * EPSILON, 1e-7)  # shares added to the Jacobians, until the system is not exactly singular


def in_shares(jacobians: Array, sizes: Array) -> Array:
    """Return the Jacobians of coordinates that are measured in shares of `sizes`."""
    return jacobians * (sizes[..., None, :] / sizes[..., :, None])


@functools.lru_cache(maxsize=4)
def _places(period: int, d: int, bordered: bool) -> tuple[Array, Array]:
    """Return the rows and columns of the Jacobians' entries, then of the −1s, then of any border."""
    unknowns = period * d
    n, i, j = np.indices((period, d, d)).reshape(3, -1)
    every = np.arange(unknowns)
    rows = [n * d + i, every]
    columns = [n * d + j, (every + d) % unknowns]
    if bordered:
        rows += [every, np.full(unknowns + 1, unknowns)]
        columns += [np.full(unknowns, unknowns), np.arange(unknowns + 1)]
    return np.concatenate(rows), np.concatenate(columns)


def _solved(jacobians: Array, right: Array, border: tuple[Array, ...]) -> Array:
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    *stack, period, d, _ = jacobians.shape
    size, places = right.shape[len(stack)], _places(period, d, bool(border))
    entries = [jacobians.reshape(*stack, -1), np.full((*stack, period * d), -1.0), *border]
    values = np.concatenate(entries, axis=-1)
    if size > _DENSE:
        return splu(csc_array((values, places))).solve(right)
    matrices = np.zeros((*stack, size, size))
    np.add.at(matrices, (..., *places), values)  # type: ignore[arg-type]
    return np.linalg.solve(matrices, right)


def solve(jacobians: Array, right: Array, border: tuple[Array, ...] = ()) -> Array:
    """Solve one system, which `border` may extend by a column and a row. The result is NaN if that fails."""
    for nudge in _NUDGES:
        with suppress(RuntimeError, np.linalg.LinAlgError):
            return _solved((1 + nudge) * jacobians, right, border)
    return np.full_like(right, np.nan)


def solve_each(jacobians: Array, right: Array) -> Array:
    """Solve a stack of systems, whose right sides have the shape (count, period, d)."""
    columns = right.reshape(len(right), -1, 1)
    if right[0].size <= _DENSE:
        with suppress(np.linalg.LinAlgError):  # if one of them is singular, they are taken singly
            return _solved(jacobians, columns, ()).reshape(right.shape)
    return np.reshape(list(map(solve, jacobians, columns)), right.shape)


def generic(*shape: int) -> Array:
    """Return fixed numbers of order one that share no symmetry with any map."""
    return np.random.default_rng(0).standard_normal(shape)


# Newton's method. Residuals are counted in rounding errors.
_EXACT = 0.5  # nothing is gained below this
SOLVED = 100.0  # the largest residual of a cycle
_FLAT = 1000.0  # below this, a long step finds no root: the residual just fades, as towards infinity
_RESTLESS = 1e9  # below this, a residual that rises tells of a multiple root

BLUR = 3e-3  # the share of its size by which even a multiple root may be misplaced
_OPAQUE = 300  # the roundings allowed to a step whose formula cannot be seen
_COLLAPSE = 1e-2  # a coordinate that shrinks to this share of itself is tried at zero
_STEEP = 1e4  # a slope beyond which a cycle must also come back to the same state
_SHIFT = 1e-4  # the share added to the Jacobians near a multiple root
_ITERATIONS = 64
_SETTLING = 4  # the last iterations, which are all shifted there


def largest(states: Array) -> Array:
    """Return the largest modulus of each coordinate round a cycle."""
    return np.abs(states).max(axis=-2, keepdims=True)


def mismatch(raw: RawMap, states: Array) -> Array:
    """Return F(xₙ) − xₙ₊₁."""
    return raw.difference(raw.step(states), np.roll(states, -1, axis=-2))


def in_range(raw: RawMap, states: Array) -> Array:
    """Bring wrapped coordinates back to the range that the map itself gives them."""
    wraps = raw.wraps
    if not wraps.any():
        return states
    images = np.roll(raw.step(states), 1, axis=-2)
    images = np.where(np.abs(images - wraps) < SOLVED * EPSILON * wraps, 0.0, images)  # 0, rather than 2π
    turns = np.rint((images - states) / np.where(wraps, wraps, np.inf))
    return states + turns * wraps


def _passed_on(states: Array, jacobians: Array) -> Array:
    """Return the error that the rounding of the states alone leaves in F(xₙ) − xₙ₊₁."""
    free = jacobians.shape[-1]
    error = np.abs(states)
    error[..., :free] += np.einsum("...ij,...j->...i", np.abs(jacobians), error[..., :free])
    return EPSILON * largest(np.where(np.isfinite(error), error, 0.0))


def quick_ruler(raw: RawMap, states: Array, jacobians: Array, opening: Any = 0.0) -> Ruler:
    """Return a ruler for a cycle that overlooks any cancellation inside the map's formula."""
    return Ruler.of(largest(states), raw.wraps, _passed_on(states, jacobians), opening)


def full_ruler(raw: RawMap, states: Array, opening: Any = 0.0) -> Ruler:
    """Return a ruler for a cycle that follows rounding through the whole formula, which takes longer."""
    bounds = raw.batch(states.reshape(-1, raw.dimension)).rounding(STATE)
    bound = largest(bounds.T.reshape(states.shape))
    least = _passed_on(states, raw.jacobians(states))
    rounding = np.where(bound > 0, np.maximum(bound, least), _OPAQUE * least)
    return Ruler.of(largest(states), raw.wraps, rounding, opening)


def in_roundings(raw: RawMap, residuals: Array, ruler: Ruler) -> Array:
    """Return the largest residual of each cycle. A drive cannot be corrected, and need only repeat."""
    units = ruler.noise
    units[..., raw.free :] = SAME / SOLVED * ruler.sizes[..., raw.free :]
    return (np.abs(residuals) / units).max(axis=(-2, -1))


@np.errstate(all="ignore")
def are_cycles(raw: RawMap, states: Array, opening: Any = 0.0) -> Array:
    """Mark the cycles that close to within rounding."""
    residuals, jacobians = mismatch(raw, states), raw.jacobians(states)
    closed = in_roundings(raw, residuals, quick_ruler(raw, states, jacobians, opening)) <= SOLVED
    if not closed.all():
        closed = in_roundings(raw, residuals, full_ruler(raw, states, opening)) <= SOLVED
    # Where the map is very steep, rounding would excuse any residual. These products have no units.
    steep = np.abs(jacobians * jacobians.swapaxes(-1, -2)).max(axis=(-3, -2, -1)) > _STEEP**2
    returns = Ruler.of(largest(states), raw.wraps, 0.0, opening).same(residuals, 0.0).all(axis=-1)
    return closed & (returns | ~steep) & bounded(states).all(axis=-1)


def _zeroed(states: Array, before: Array) -> Array:
    """Set to zero each coordinate that has collapsed. Nothing else is near zero in every unit."""
    return np.where(largest(states) < _COLLAPSE * largest(before), 0.0, states)


def _newton_steps(jacobians: Array, residuals: Array, ruler: Ruler) -> Array:
    """Return Newton's steps, cut short in any coordinate that would move by more than its size."""
    free = jacobians.shape[-1]
    sizes = ruler.covering(largest(residuals)).sizes[..., :free]
    shares = solve_each(in_shares(jacobians, sizes), -residuals[..., :free] / sizes)
    steps = np.zeros_like(residuals)
    steps[..., :free] = sizes * shares / np.maximum(1, largest(shares))
    return steps


@np.errstate(all="ignore")
def newton(raw: RawMap, guesses: Array) -> tuple[Array, Array]:
    """Refine guesses of shape (count, period, d). Return the best iterate of each, and which are cycles."""
    count = len(guesses)
    best, latest = guesses.copy(), guesses.copy()
    least = np.full(count, np.inf)  # the residual of the best
    previous = np.full(count, np.inf)  # and that of the last iterate
    strides = np.zeros(count)  # the length of the last step
    adrift = np.zeros(count, bool)
    active = np.arange(count)
    for remaining in reversed(range(_ITERATIONS)):
        states = in_range(raw, latest[active])
        residuals, jacobians = mismatch(raw, states), raw.jacobians(states)
        ruler = quick_ruler(raw, states, jacobians)
        error, record = in_roundings(raw, residuals, ruler), least[active]

        better = error < record
        best[active[better]] = states[better]
        least[active[better]] = error[better]
        faded_in = (error <= SOLVED) & (SOLVED < record) & (record < _FLAT)
        adrift[active] |= faded_in & (strides[active] > BLUR)

        stalled = error > record / 2
        finished = (error <= _EXACT) | (stalled & (record <= SOLVED))
        going = ~finished & bounded(states).all(axis=1)
        if not going.any():
            break

        # Near a multiple root, rounding throws the iterates about. A shifted system holds them still.
        thrown = (error > 2 * previous[active]) | (remaining < _SETTLING)
        jacobians[thrown & (error < _RESTLESS)] *= 1 + _SHIFT
        previous[active] = error
        active, states = active[going], states[going]
        ruler = Ruler(ruler.sizes[going], raw.wraps)
        steps = _newton_steps(jacobians[going], residuals[going], ruler)
        latest[active] = _zeroed(states + steps, states)
        strides[active] = ruler.covering(largest(guesses[active])).distance(steps, 0.0).max(axis=1)
        progress.report(0)

    found = are_cycles(raw, best) & ~adrift
    # Towards a multiple root at zero the iterates only creep.
    at_zero = _zeroed(latest, guesses)
    retry = ~found & (at_zero != latest).any(axis=(1, 2))
    if retry.any():
        best[retry] = at_zero[retry]
        found[retry] = are_cycles(raw, at_zero[retry])
    return best, found


def refined(raw: RawMap, guess: Array) -> Array | None:
    """Return the cycle that Newton's method finds from one guess, if it finds one."""
    states, found = newton(raw, guess[None])
    return states[0] if found[0] else None
