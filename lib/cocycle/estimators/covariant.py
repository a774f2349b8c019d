"""Covariant Lyapunov vectors, by the method of Ginelli and others (Phys. Rev. Lett. 99, 130601, 2007).

A forward pass carries an orthonormal frame, so that Jₙ Qₙ = Qₙ₊₁ Rₙ with Rₙ upper triangular. The j-th
covariant vector lies in the span of the frame's first j vectors, and run backward it is the fastest to grow
there. So a backward pass through the inverses of the Rₙ finds it.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..checks import Array, affordable, frozen, whole
from ..engine.cache import kernel
from .estimate import BLOCKS, average
from .floquet import floquet
from .frames import dot_product, generic_frame, normalise_row, orthonormalise_row
from .sources import Matrices, Source, as_source, repeating

FORGOTTEN = 36.0  # a pass has forgotten its start once one direction has outgrown the next by e³⁶ ≈ 1/eps
DISTINCT = 4.0  # standard errors; equal exponents lie further apart in about one run in 3000
MAX_SETTLING = 2**21  # matrix entries that each pass may spend on settling on a cycle


@dataclass(frozen=True, eq=False, repr=False)
class CovariantVectors:
    """The direction that belongs to each Lyapunov exponent, at each step.

    Attributes
    ----------
    vectors
        Unit vectors, with shape (n, count, d): ``vectors[:, 0]`` belongs to λ₁. A matrix takes each to a
        positive multiple of the next, so after a whole period of a cycle one may come back reversed.
    growth
        The log of that multiple, with shape (n, count). For a defined direction, its mean is the exponent
        per step.
    steps
        The slice of the source that the rows cover: they sit at ``orbit.states[result.steps]``.
    defined
        For each direction, whether its exponent stands clear of its neighbours'. If not, it is an
        arbitrary one among those that they span together.
    """

    vectors: Array
    growth: Array
    steps: slice
    defined: tuple[bool, ...]

    def angles(self, first: int | Sequence[int] = 0, second: int | Sequence[int] = 1) -> Array:
        """Return the angle between two directions at each step, from 0 to π/2. They are counted from 0.

        A list of directions stands for the space that they span, and the smallest angle is given.
        """
        one, other = self._basis("first", first), self._basis("second", second)
        along = other @ one.mT
        across = other - along @ one
        if other.shape[1] == 1:
            return np.arctan2(np.linalg.norm(across[:, 0], axis=1), np.linalg.norm(along[:, 0], axis=1))
        return np.arctan2(np.linalg.svdvals(across)[:, -1], np.linalg.svdvals(along)[:, 0])

    def _basis(self, name: str, directions: Any) -> Array:
        """Return orthonormal rows that span the directions, at each step."""
        last = len(self.defined) - 1
        chosen = sorted({whole(name, each, 0, last) for each in np.ravel(directions).tolist()})
        if not chosen:
            raise ValueError(f"{name} names no direction")
        rows = self.vectors[:, chosen]
        return rows if len(chosen) == 1 else np.linalg.qr(rows.mT)[0].mT

    def __repr__(self) -> str:
        means = np.array2string(self.growth.mean(axis=0), precision=4, separator=", ", threshold=8)
        undefined = "" if all(self.defined) else f", {self.defined.count(False)} undefined"
        return f"CovariantVectors(steps {self.steps.start}:{self.steps.stop}, mean growth={means}{undefined})"


@kernel
def _forward(matrices: Any, frames: Any, triangles: Any, spare: Any, image: Any) -> None:
    """Fill in the frame after each matrix, and the triangle that leads to it. A frame's vectors are rows."""
    d = frames.shape[2]
    for n in range(len(matrices)):
        after = frames[n + 1]
        for j in range(len(after)):
            for i in range(d):
                image[i] = after[j, i] = dot_product(matrices[n, i], frames[n, j], d)
            for before in range(j):
                triangles[n, before, j] = dot_product(after[before], image, d)
            triangles[n, j, j] = height = orthonormalise_row(after, j, d)
            for attempt in range(d):  # a direction that was wiped out is replaced by a spare one
                if height:
                    break
                for i in range(d):
                    after[j, i] = spare[attempt, i]
                height = orthonormalise_row(after, j, d)


@kernel
def _backward(frames: Any, triangles: Any, weights: Any, growth: Any) -> None:
    """Turn the frames into covariant vectors in place. Row j of `weights` makes vector j from a frame."""
    d = frames.shape[2]
    for n in range(len(triangles) - 1, -1, -1):
        frame, triangle = frames[n], triangles[n]
        for j in range(len(weights) - 1, -1, -1):
            # Solve R w = R[j, j] w', a multiple that holds even if the step wipes out this direction.
            for i in range(j - 1, -1, -1):
                rest = triangle[j, j] * weights[j, i]
                for later in range(i + 1, j + 1):
                    rest -= triangle[i, later] * weights[j, later]
                weights[j, i] = rest / triangle[i, i]
            growth[n, j] = math.log(triangle[j, j]) - math.log(normalise_row(weights, j, j + 1))
            for i in range(d):
                total = 0.0
                for before in range(j + 1):
                    total += weights[j, before] * frame[before, i]
                frame[j, i] = total


def _passes(source: Source, count: int) -> tuple[Array, Array, Array]:
    """Return the vectors, their log growth, and the log of what each frame vector gains on the next."""
    steps, d = source.length, source.dimension
    carried = min(count + 1, d)  # one more shows whether the last that is wanted stands clear
    affordable(
        f"covariant vectors for {steps:,} steps",
        float(steps) * carried * (d + carried + 3),
        "Use a shorter run or a smaller count.",
    )
    frames, triangles = np.empty((steps + 1, carried, d)), np.zeros((steps, carried, carried))
    spare, done = generic_frame(d), 0
    frames[0] = spare[:carried]
    with source.tracked("covariant vectors"):
        for chunk in source.chunks():
            _forward(chunk, frames[done:], triangles[done:], spare, np.empty(d))
            done += len(chunk)

    heights = triangles.diagonal(axis1=1, axis2=2)
    if len(wiped_out := np.argwhere(heights[:, : carried - 1].T == 0)):
        direction, step = wiped_out[0]
        advice = f"Pass count={direction}" if direction else "No direction survives"
        raise ValueError(
            f"matrix {step} of source wipes out direction {direction}, so two or more exponents are −∞ and "
            f"have no directions of their own. {advice}"
        )
    weights, growth = np.tril(generic_frame(count)), np.empty((steps, count))
    _backward(frames, triangles, weights, growth)
    with np.errstate(divide="ignore"):
        leads = -np.diff(np.log(heights), axis=1)
    return frames[:steps, :count], growth, np.nan_to_num(leads, copy=False, posinf=FORGOTTEN)


def _settling_time(leads: Array) -> float:
    """Return the steps that two neighbouring directions need at each end; ∞ if they never come apart."""
    from_start, from_end = np.cumsum(leads), np.cumsum(leads[::-1])
    unsettled = np.flatnonzero(np.minimum(from_start, from_end) < FORGOTTEN)
    time = unsettled[-1] + 2 if len(unsettled) else 1
    if 2 * time >= len(leads):
        return np.inf
    gap = average(leads, blocks=min(BLOCKS, len(leads)))  # between equal exponents, a lead comes by chance
    return time if gap.value > DISTINCT * gap.error else np.inf


def _along_run(source: Source, count: int) -> tuple[Array, Array, slice, Array]:
    """Return the vectors and growth without the unsettled ends, their steps, and the gaps that are clear."""
    vectors, growth, leads = _passes(source, count)
    times = np.array([_settling_time(pair) for pair in leads.T])
    clear = np.isfinite(times)
    margin = int(times[clear].max(initial=0))
    kept = slice(margin, source.length - margin)
    return vectors[kept], growth[kept], kept, clear


def _around_cycle(cycle: Array, count: int) -> tuple[Array, Array, slice, Array]:
    """As `_along_run`, for one period. The multipliers say how many periods must lie on each side of it."""
    period = len(cycle)
    with np.errstate(divide="ignore", invalid="ignore"):
        laps = FORGOTTEN / np.abs(np.diff(floquet(cycle)[0][: count + 1]))
    clear = laps <= max(FORGOTTEN, MAX_SETTLING / cycle.size)
    margin = period * (math.ceil(laps[clear].max(initial=0)) + 2)
    vectors, growth, _ = _passes(repeating(cycle, 2 * margin + period), count)
    middle = slice(margin, margin + period)
    return vectors[middle].copy(), growth[middle].copy(), slice(0, period), clear


def covariant_vectors(source: Matrices, count: int | None = None) -> CovariantVectors:
    """Return the directions that grow at each Lyapunov exponent, largest first, or only the first `count`.

    They are covariant: each matrix takes them to those of the next step. On a cycle they are the eigenvectors
    of the product over one period, and there is one row for each phase. Otherwise they depend on the past and
    the future, so the steps at each end where they have not yet settled to rounding are left out.

    It holds 8 k (d + k + 3) bytes for each step, where k is the smaller of d and ``count + 1``:
    112 MB for a million steps in the plane.

    Parameters
    ----------
    source
        An orbit, a cycle, a fit, or an (N, d, d) array of matrices in the order in which they act.
    count
        How many directions to find; by default all.

    Returns
    -------
    CovariantVectors
        The directions at each step, and how they grow.

    Raises
    ------
    MemoryError
        At once, if the run would need over half of the memory that is allowed.

    Warns
    -----
    RuntimeWarning
        If two exponents are equal, or too close to tell apart in this many steps.

    Notes
    -----
    The steps at each end are left out until every direction has outgrown the next by e³⁶. Two directions
    are undefined if that leaves no steps, or if their exponents lie within four standard errors of each
    other. On a cycle they are if settling would take over 2²¹/d² steps and over 36 periods. One exponent of
    −∞ is allowed. A recording with gaps is refused.

    References
    ----------
    Ginelli and others, Phys. Rev. Lett. 99, 130601 (2007).

    Examples
    --------
    >>> orbit = cc.orbit(cc.Henon(1.4, 0.3), (0.1, 0.1), steps=100_000, transient=1000)
    >>> directions = cc.covariant_vectors(orbit)
    >>> directions.growth.mean(axis=0).round(1).tolist()
    [0.4, -1.6]
    >>> bool(np.degrees(directions.angles().min()) < 0.1)  # in places the two almost touch
    True
    """
    matrices = as_source(source)
    if len(matrices.breaks):
        raise ValueError(
            "source has gaps, across which no direction can be carried; use one unbroken stretch"
        )
    count = matrices.dimension if count is None else whole("count", count, most=matrices.dimension)
    if matrices.cycle is None:
        vectors, growth, steps, clear = _along_run(matrices, count)
    else:
        vectors, growth, steps, clear = _around_cycle(matrices.cycle, count)
    if not clear.all():
        pairs = ", ".join(f"{j} and {j + 1}" for j in np.flatnonzero(~clear))
        warnings.warn(
            f"the covariant directions {pairs} (counted from 0) are undefined: their exponents are equal, or "
            "too close to tell apart in these steps. See the result's `defined`",
            RuntimeWarning,
            stacklevel=2,
        )
    defined = tuple(bool(clear[max(j - 1, 0) : j + 1].all()) for j in range(count))
    return CovariantVectors(frozen(vectors), frozen(growth), steps, defined)
