"""Orbits that advance together: a rule, and one column of registers for each orbit."""

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .. import progress
from ..checks import Array
from ..tracing.rounding import rounding_errors
from .registers import PARAMETERS, STATE, VALUE
from .scan import Layout, Program, Rule, program

ESCAPE = 1e150  # a coordinate beyond this has escaped: its square is about to overflow
_SLICE = 0.05  # seconds in compiled code between two chances for Ctrl-C
_MOST_MOVING = 5  # rows that change at each step and still fit the registers, at 32 lanes
_LINE = 64  # bytes in a cache line
_FEED = 2**18  # the most fed values made at once

# Given the step, a number of steps and the registers, a feed returns (steps, rows, orbits) values.
Feed = Callable[[int, int, Mapping[str, Array]], Array]


def bounded(states: Array, axis: int | tuple[int, ...] = -1) -> Any:
    """Mark the states that have not escaped."""
    return (np.abs(states) <= ESCAPE).all(axis=axis)


def _width(orbits: int, code: Program) -> int:
    """Choose the lanes in a vector: enough to hide latency, but few for a rule that fills the registers."""
    if orbits == 1:
        return 1
    if code.size > 200:
        return 4 if code.size > 1500 else 8
    return 16 if orbits <= 16 or code.moving > _MOST_MOVING else 32


@dataclass(frozen=True)
class Batch:
    """A snapshot of some orbits at step `clock`. Registers have shape (rows, orbits).

    The rule must be hashable, and equal rules must mean the same: that is how kernels are reused.
    """

    rule: Rule
    registers: Mapping[str, Array]
    feeds: Mapping[str, Feed] = field(default_factory=dict)
    clock: int = 0
    lanes: int = 0  # if set, the width of every vector, so that one kernel serves any number of orbits

    def __len__(self) -> int:
        return next(iter(self.registers.values())).shape[1]

    def __getitem__(self, name: str) -> Array:
        return self.registers[name]

    @property
    def size(self) -> int:
        """The number of operations in one step."""
        return self._program(STATE).size

    @property
    def width(self) -> int:
        """The number of orbits that advance in one vector."""
        return self.lanes or _width(len(self), self._program(STATE))

    def _program(self, *names: str) -> Program:
        fed = tuple((name, feed(self.clock, 0, self.registers).shape[1]) for name, feed in self.feeds.items())
        return program(self.rule, self._layout, fed, names)

    @property
    def _layout(self) -> Layout:
        return tuple(zip(self.registers, map(len, self.registers.values()), strict=True))

    def select(self, orbits: Any) -> "Batch":
        return self.with_registers({name: values[:, orbits] for name, values in self.registers.items()})

    def with_registers(self, registers: Mapping[str, Array]) -> "Batch":
        """Return a copy with these registers added or replaced."""
        return Batch(self.rule, {**self.registers, **registers}, self.feeds, self.clock, self.lanes)

    def with_shared(self, registers: Mapping[str, Any]) -> "Batch":
        """Like `with_registers`, for rows that are the same in every orbit."""
        ones = np.ones(len(self))
        return self.with_registers({name: np.outer(rows, ones) for name, rows in registers.items()})

    def with_rule(self, rule: Rule) -> "Batch":
        return replace(self, rule=rule)

    @property
    def memory(self) -> tuple[str, ...]:
        """The registers beside the state that carry something from one step to a later state."""
        return self._program(STATE).memory

    def rounding(self, *names: str) -> Array:
        """Return a bound on the rounding error that the next step leaves in each row of some registers."""
        code = self._program(STATE)
        given = dict(zip((node.key for node in code.state), self._rows, strict=True))
        errors = rounding_errors([node for name in names for node in code.after[name]], given)
        return np.array([np.broadcast_to(row, len(self)) for row in errors])

    @property
    def _rows(self) -> Array:
        return np.concatenate(list(self.registers.values()), dtype=float)

    def advance(self, steps: int) -> "Batch":
        return self.record(np.array([steps]), STATE)[0] if steps else self

    def states(self, count: int) -> Array:
        """Return `count` states of each orbit, from the present one on, as (count, d, orbits)."""
        later = [self.record(np.arange(1, count), STATE)[1][STATE]] if count > 1 else []
        return np.concatenate([self[STATE][None], *later])[:count]

    def record(self, marks: Array, *names: str) -> tuple["Batch", dict[str, Array]]:
        """Run to the last of `marks`, an increasing array of step counts.

        Return the batch then, and what the rule gave under `names` at each mark, as (marks, rows, orbits).
        """
        orbits, total, code = len(self), int(marks[-1]), self._program(*names)
        width = self.lanes or _width(orbits, code)
        run, state = code.compiled(width), _padded(self._rows, width)
        registers = _split(state[:, :orbits], self._layout)
        out = aligned((len(marks), len(code.outputs), state.shape[1]))
        fed = sum(map(len, code.fed)) * state.shape[1]
        most = max(1, _FEED // fed) if fed else total
        stride = 4 if code.calls_python else max(1, 2**24 // (code.size * state.shape[1] // width))
        done = 0
        while done < total:
            count, mark = min(stride, most, total - done), int(marks.searchsorted(done, "right"))
            feeds = [
                _padded(make(self.clock + done, count, registers), width) for make in self.feeds.values()
            ]
            began = time.perf_counter()
            run(state, feeds, out[mark:], marks[mark:], done, done + count)
            stride = max(1, int(count * min(8, _SLICE / (time.perf_counter() - began + 1e-9))))
            done += count
            progress.report(count * orbits)
            if done < total and STATE in registers and not bounded(registers[STATE], 0).any():
                out[marks.searchsorted(done, "right") :] = np.nan
                break
        later = Batch(self.rule, registers, self.feeds, self.clock + total, self.lanes)
        return later, _split(out[..., :orbits], code.recorded)

    def chunks(
        self, steps: int, size: int, *names: str
    ) -> Iterator[tuple["Batch", "Batch", dict[str, Array]]]:
        """Record each step, `size` at a time. Yield the batch before and after a chunk, and its record."""
        before, marks = self, np.arange(1, min(size, steps) + 1)
        for done in range(0, steps, size):
            after, seen = before.record(marks[: steps - done], *names)
            yield before, after, seen
            before = after


def aligned(shape: tuple[int, ...]) -> Array:
    """Return an empty array. One with lanes starts on a cache line, so that no vector straddles two."""
    if shape[-1] == 1:
        return np.empty(shape)
    room = np.empty(math.prod(shape) + _LINE // 8)
    return np.ndarray(shape, buffer=room, offset=-room.ctypes.data % _LINE)


def _padded(values: Array, width: int) -> Array:
    """Fill the last vector with copies of the last orbit."""
    if spare := -values.shape[-1] % width:
        values = np.concatenate([values, np.repeat(values[..., -1:], spare, axis=-1)], axis=-1)
    return np.ascontiguousarray(values)


def _split(values: Array, layout: Layout) -> dict[str, Array]:
    parts, first = {}, 0
    for name, rows in layout:
        parts[name], first = values[..., first : first + rows, :], first + rows
    return parts


def stream(
    rule: Rule,
    start: Mapping[str, Sequence[float] | Array],
    feeds: Mapping[str, Array],
    width: int,
    out: Array | None = None,
) -> Array:
    """Return the rule's `VALUE` at each step of the feeds. All are (steps, rows, lanes).

    The lanes are a multiple of `width`, and in each the registers begin at `start`.
    """
    layout = tuple((name, len(values)) for name, values in start.items())
    code = program(rule, layout, tuple((name, feed.shape[1]) for name, feed in feeds.items()), (VALUE,))
    ((steps, lanes),) = {feed.shape[::2] for feed in feeds.values()}  # or the kernel would read past an end
    state = np.concatenate([*start.values(), []])[:, None].repeat(lanes, axis=1)
    shape = (steps, len(code.outputs), lanes)
    out = aligned(shape) if out is None else out.reshape(shape)
    if steps:
        code.compiled(width)(state, list(feeds.values()), out, np.arange(1, steps + 1), 0, steps)
    return out


def evaluate(rule: Rule, x: Array, p: Array) -> Array:
    """Return the rule's `VALUE` at each row of `x`. `p` is one row of parameters, or one for each."""
    if p.ndim == 1:
        return stream(rule, {PARAMETERS: p}, {STATE: x[..., None]}, 1)[..., 0]
    return stream(rule, {}, {STATE: x[..., None], PARAMETERS: p[..., None]}, 1)[..., 0]
