"""The size of the product of every L successive matrices, for one orbit or for many side by side.

Small matrices are multiplied in the engine's lanes, by the blocks of `window_products`: one pass backward
for the end of each block, and one forward for the start of the next. A lane holds one orbit of a sweep, or
one piece of a single orbit.
"""

import functools
import math
import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..checks import Array
from ..engine.batch import aligned, stream
from ..engine.cache import kernel
from ..engine.registers import VALUE
from ..engine.rescaling import normalised
from ..engine.scan import Registers, Rule
from ..tracing.expression import Expr, dot, lift, where
from ..tracing.extremes import rare_where
from .norms import CLOSED_FORM, WIDTH, Measure, logarithm, square
from .products import FAINTEST, RANGE, window_products
from .scaled import Scaled

_TILE = 64  # values that are moved to one lane at a time
_LONGEST_IN_LANES = 2**17  # entries in a window, beyond which one for each lane takes too much memory


def lanes_for(length: int, dimension: int) -> int:
    """Return the number of lanes over which windows of this size are spread."""
    return WIDTH if dimension <= CLOSED_FORM and length * dimension**2 <= _LONGEST_IN_LANES else 1


def _times(a: Sequence[Expr], b: Sequence[Expr]) -> list[Expr]:
    return [dot(row, column) for row in square(a) for column in zip(*square(b), strict=True)]


@functools.cache
def _identity(entries: int) -> tuple[float, ...]:
    """Return the identity's entries, and its power of two."""
    return (*np.eye(math.isqrt(entries)).flat, 0.0)


def _any(conditions: Iterable[Expr]) -> Expr:
    return functools.reduce(operator.or_, conditions)


def _in_range(entries: Sequence[Expr], power: Expr, factor: Sequence[Expr]) -> list[Expr]:
    """Return a product's entries in range, then its power: NaN if the last `factor` may have lost one."""
    sizes = [abs(entry) for entry in entries]
    total, least = lift(sum(sizes)), functools.reduce(lambda a, b: where(a < b, a, b), sizes)
    scaled, shift = normalised(entries)
    apart = _any((old != 0) & (abs(new) < 1 / RANGE) for old, new in zip(entries, scaled, strict=True))
    faint = _any((entry != 0) & (abs(entry) < FAINTEST) for entry in factor)
    careful = [*scaled, where(apart | faint | ~(total < math.inf), math.nan, power + shift)]
    return rare_where(~(total < RANGE) | (least < 1 / RANGE), careful, [*entries, power])


def _counted(r: Registers, product: Sequence[Expr]) -> tuple[list[Expr], Expr]:
    """Return `product`, or where a block ends the identity. Also return the steps left in the block."""
    (left,), (length,) = r["left"], r["length"]
    *kept, left = rare_where(left == 1, [*_identity(len(product) - 1), length], [*product, left - 1])
    return kept, left


def _backward(r: Registers) -> dict[str, Any]:
    *later, power = r["product"]
    suffix = _in_range(_times(later, r["matrix"]), power, r["matrix"])
    kept, left = _counted(r, suffix)
    return {"product": kept, "left": [left], VALUE: suffix}


@dataclass(frozen=True)
class _Forward:
    """Takes in the last matrix of a window. It shows the window, or with a `measure` only its size."""

    measure: Measure | None

    def __call__(self, r: Registers) -> dict[str, Any]:
        *earlier, power = r["product"]
        # A window that is a whole block has its last matrix in the suffix already.
        prefix, left = _counted(r, _in_range(_times(r["matrix"], earlier), power, r["matrix"]))
        window, power = _times(prefix[:-1], r["suffix"][:-1]), prefix[-1] + r["suffix"][-1]
        shown = [*window, power] if self.measure is None else self.measure.size(window, power)
        return {"product": prefix, "left": [left], VALUE: shown}


@kernel
def _deal(values: Any, pieces: Any, stride: int) -> None:
    """Start a piece of the values in each lane, `stride` apart. The last value fills what is left."""
    for first in range(0, len(pieces), _TILE):
        tile = pieces[first : first + _TILE]
        for lane in range(WIDTH):
            piece = values[min(lane * stride + first, len(values) - 1) :]
            known = min(len(tile), len(piece))
            for i in range(known):
                tile[i, lane] = piece[i]
            for i in range(known, len(tile)):
                tile[i, lane] = values[-1]


class Windows:
    """Measures the windows in chunk after chunk. It keeps its room, since fresh memory is slow to touch."""

    def __init__(self, measure: Measure) -> None:
        self.measure = measure
        self.rooms: dict[str, Array] = {}

    def rates(self, matrices: Array, length: int) -> Array:
        """Return the log size over L of each window of (n, d, d, orbits) matrices, as (windows, orbits).

        The orbits are one, or a multiple of `WIDTH`.
        """
        steps, d, _, orbits = matrices.shape
        flat = matrices.reshape(steps, d * d, orbits)
        if d > CLOSED_FORM:
            logs = self.measure(window_products(Scaled.of(matrices.squeeze(-1)), length))[:, None]
        elif orbits < lanes_for(length, d):
            logs = self._in_pieces(flat, length)
        else:
            logs = self._in_lanes(flat, length)
        if math.isnan(logs.max()):
            for orbit in np.flatnonzero(np.isnan(logs).any(axis=0)):
                graded = Scaled.of(matrices[..., orbit]).graded()
                logs[:, orbit] = self.measure(window_products(graded, length))
        logs *= 1 / length
        return logs

    def _room(self, name: str, *shape: int) -> Array:
        size = math.prod(shape)
        if len(self.rooms.get(name, ())) < size:
            self.rooms[name] = aligned((size + size // 8,))  # a later chunk also holds an earlier one's end
        return self.rooms[name][:size].reshape(shape)

    def _in_pieces(self, matrices: Array, length: int) -> Array:
        steps, entries, _ = matrices.shape
        count = steps - length + 1
        stride = math.ceil(count / WIDTH)
        pieces = self._room("pieces", stride + length - 1, entries, WIDTH)
        _deal(matrices.ravel(), pieces.reshape(-1, WIDTH), stride * entries)
        return self._in_lanes(pieces, length).T.reshape(-1, 1)[:count]

    def _in_lanes(self, matrices: Array, length: int) -> Array:
        """Return the log size of each window of (n, d², lanes) matrices, or NaN if plain products fail."""
        steps, entries, lanes = matrices.shape
        count = steps - length + 1
        if length == 1:
            return self.measure.in_lanes(matrices, np.broadcast_to(np.zeros(lanes), (count, 1, lanes)))

        def run(rule: Rule, left: int, feeds: dict[str, Array], out: Array | None = None) -> Array:
            start = {"product": _identity(entries), "length": (length,), "left": (left,)}
            return stream(rule, start, feeds, min(lanes, WIDTH), out)

        blocks = matrices[: count + -count % length]
        room = self._room("suffixes", len(blocks), entries + 1, lanes)
        suffixes = run(_backward, length, {"matrix": blocks[::-1]}, room)[::-1]
        feeds = {"matrix": matrices[length - 1 :], "suffix": suffixes[:count]}
        if entries < CLOSED_FORM**2:  # measuring costs less than storing the window
            return logarithm(run(_Forward(self.measure), 1, feeds, self._room("sizes", count, 2, lanes)))
        windows = run(_Forward(None), 1, feeds, self._room("windows", count, entries + 1, lanes))
        return self.measure.in_lanes(windows[:, :-1], windows[:, -1:])
