"""Tangent vectors carried beside each orbit, which give exponents without storing a Jacobian.

A line grows at the rate λ₁, an area at λ₁ + λ₂ and a volume at λ₁ + λ₂ + λ₃. Up to three dimensions
each of these elements is one vector or one number, so the whole spectrum needs no orthogonalisation.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..checks import Array
from ..engine.batch import Batch, bounded
from ..engine.registers import STATE
from ..engine.rescaling import rescaled_image
from ..engine.scan import Registers, Rule
from ..estimators.frames import WARM_UP, generic_frame, log_length, with_trace_of
from ..estimators.stretching import LOST, REGAINED
from ..tracing.expression import Expr, dot, where
from ..tracing.formula import Formula
from .rules import in_force

LINE, AREA, VOLUME = ELEMENTS = ("line", "area", "volume")
POWERS = "powers"  # an element is its register times 2 to the power of its row here
WITHIN = "within"  # if present, the line is kept within the coordinates at which this is not 0
_REFILL = 2.0**-100


def _compound(j: list[list[Expr]], element: str) -> list[list[Expr]]:
    """Return the matrix by which the Jacobian `j` acts on an element. An area is held as its normal."""
    if element == LINE:
        return j
    if len(j) == 2:
        return [[j[0][0] * j[1][1] - j[0][1] * j[1][0]]]
    cofactors = [
        [j[r - 2][c - 2] * j[r - 1][c - 1] - j[r - 2][c - 1] * j[r - 1][c - 2] for c in range(3)]
        for r in range(3)
    ]
    return cofactors if element == AREA else [[dot(j[0], cofactors[0])]]


@dataclass(frozen=True)
class WithTangents:
    """Any dynamics, with tangent elements that move under the parameters that it applies.

    A `refilled` line gets a trace of every direction at each step, so that it can lose none.
    """

    dynamics: Rule
    formula: Formula
    refilled: bool = False

    def __call__(self, r: Registers) -> dict[str, Any]:
        after = dict(self.dynamics(r))
        powers = list(r[POWERS])
        for k, name in enumerate(ELEMENTS[: len(powers)]):
            move = functools.partial(self._moved, r, in_force(r, after), name)
            after[name], powers[k] = rescaled_image(move, r[name], powers[k])
        return after | {POWERS: powers}

    def _moved(self, r: Registers, p: Sequence[Expr], name: str, element: Sequence[Expr]) -> list[Expr]:
        """Return one element after the step."""
        if AREA in r:
            moved = [dot(row, element) for row in _compound(self.formula.jacobian(r[STATE], p), name)]
        else:
            moved = self.formula.push(r[STATE], p, element)
        if name == LINE and WITHIN in r:
            moved = [where(inside, value, 0) for inside, value in zip(r[WITHIN], moved, strict=True)]
        if name == LINE and self.refilled:
            trace = _REFILL * sum(map(abs, moved))
            moved = [a + trace * b for a, b in zip(moved, generic_frame(len(moved))[0], strict=True)]
        return moved


@dataclass(frozen=True)
class Growth:
    """What a run with tangent elements found. The orbits are on the last axis of each array."""

    end: Batch
    logs: Array  # (elements, blocks): −∞ once wiped out, NaN or +∞ after a Jacobian that is not finite
    escaped: Array
    lost: Array  # whether a component of the line came near to underflow


def measure_growth(
    formula: Formula,
    batch: Batch,
    ends: Array,
    count: int = 1,
    within: Array | None = None,
    refilled: bool = False,
) -> Growth:
    """Run to each of `ends` with the first `count` elements. `within` confines the line."""
    names, frame = ELEMENTS[:count], generic_frame(formula.free)
    generic = dict(zip(names, (frame[0], frame[-1] if formula.free == 3 else 1, 1), strict=False))
    carrying = batch.with_rule(WithTangents(batch.rule, formula, refilled))
    carrying = carrying.with_shared(generic | {POWERS: np.zeros(count)})
    if within is not None:
        carrying = carrying.with_registers({WITHIN: within, LINE: carrying[LINE] * within})
    with np.errstate(invalid="ignore", over="ignore"):  # of orbits that escape
        aligned, first = carrying.record(np.minimum(ends[-1:], WARM_UP), *names, POWERS, STATE)[0], {}
        for name in names:
            largest = np.abs(aligned[name]).max(axis=0)
            first[name] = with_trace_of(aligned[name] / np.where(largest > 0, largest, 1), carrying[name])
        start = carrying.with_registers(first)
        end, seen = start.record(ends, *names, POWERS, STATE)
        path = {name: np.concatenate([start[name][None], seen[name]]) for name in (*names, POWERS)}
        levels = np.array([log_length(path[name], path[POWERS][:, k], 1) for k, name in enumerate(names)])
        logs = np.where(levels[:, 1:] == -np.inf, -np.inf, levels[:, 1:] - levels[:, :-1])
        line = np.abs(seen[LINE])
        lost = (line < LOST * line.max(axis=1, keepdims=True)).any(axis=(0, 1))
    end = Batch(batch.rule, {name: end[name] for name in batch.registers}, batch.feeds, end.clock)
    return Growth(end, logs, ~bounded(seen[STATE], axis=(0, 1)), lost)


def _lost_direction(formula: Formula, batch: Batch, ends: Array, growth: Growth) -> Array:
    """Mark the orbits on which the line lost components that would later have caught up with it."""
    marked = growth.lost & ~growth.escaped
    if marked.any():
        refilled = measure_growth(formula, batch.select(marked), ends, refilled=True)
        with np.errstate(invalid="ignore"):
            marked[marked] = (refilled.logs[0] - growth.logs[0][:, marked]).sum(axis=0) > REGAINED
    return marked


def exponent_growth(formula: Formula, batch: Batch, ends: Array, count: int) -> tuple[Growth, Array]:
    """Return the run, and the growth of each of `count` directions, as (count, blocks, orbits).

    It is NaN for an orbit that needs its Jacobians read one by one: after a lost direction, or after a
    singular or extreme Jacobian, which Gram–Schmidt tells apart.
    """
    growth = measure_growth(formula, batch, ends, count)
    sound = np.isfinite(growth.logs) if count > 1 else growth.logs < np.inf
    sound = sound.all(axis=(0, 1)) & ~growth.escaped & ~_lost_direction(formula, batch, ends, growth)
    directions = np.where(sound, growth.logs, np.nan)
    directions[1:] -= directions[:-1]  # an area grows as two directions together
    return growth, directions
