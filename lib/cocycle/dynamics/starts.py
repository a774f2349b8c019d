"""From the arguments of a call to its orbits at step 0: starts, parameters, noise and inputs, broadcast."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, affordable, by_name, finite, frozen, known, numeric
from ..engine.batch import Batch, Feed
from ..engine.registers import INPUTS, NOISE, NOISE_LEVEL, PARAMETERS, SEED, STATE
from ..engine.scan import Rule
from .raw import RawMap
from .rules import Free

Levels = ArrayLike | Mapping[str, ArrayLike]  # of noise: one for all the coordinates, or some by name

_EPOCH = 2048  # steps of noise drawn from one generator
_LARGEST_SEED = 2**52  # a register holds it exactly
_LONGEST_SEASON = 4096


@dataclass(frozen=True)
class Noise:
    """Gaussian noise that depends only on an orbit's seed and the step, so any stretch can be made again."""

    rows: int

    def __call__(self, first: int, count: int, registers: Mapping[str, Array]) -> Array:
        seeds, levels = registers[SEED][0], registers[NOISE_LEVEL]
        out = np.zeros((len(seeds), count, self.rows))
        for lane in np.flatnonzero(levels.any(axis=0)) if count else ():
            for epoch in range(first // _EPOCH, (first + count - 1) // _EPOCH + 1):
                begin = epoch * _EPOCH - first
                random = np.random.default_rng([int(seeds[lane]), epoch])
                draws = random.standard_normal((min(_EPOCH, count - begin), self.rows))
                out[lane, max(begin, 0) : begin + _EPOCH] = draws[max(-begin, 0) :]
        return out.transpose(1, 2, 0) * levels


@dataclass(frozen=True, eq=False)
class Signal:
    """Values that all orbits share, one row a step. They start over at their end.

    `repeats` is False for a recording, whose starting over says nothing about the steps after it.
    """

    values: Array
    repeats: bool = True

    def __call__(self, first: int, count: int, registers: Mapping[str, Array]) -> Array:
        table = self.values.reshape(len(self.values), -1)
        rows = table[np.arange(first, first + count) % len(table)]
        return np.broadcast_to(rows[..., None], (*rows.shape, registers[STATE].shape[1]))


def _noise_levels(raw: RawMap, noise: Levels) -> Array:
    """Check the argument `noise`. Return its levels along a last axis: one for all, or one for each."""
    if not isinstance(noise, Mapping):
        return finite("noise", noise, least=0)[..., None]
    levels = dict.fromkeys(raw.variables[: raw.free], np.zeros(()))
    for name, level in noise.items():
        known(name, levels, f"noise: {raw.label}", "free coordinate")
        levels[name] = finite(f"noise[{name!r}]", level, least=0)
    return _side_by_side({f"noise[{name!r}]": level for name, level in levels.items()})


def _seeds(seed: Any) -> Array:
    seeds = numeric("seed", seed.integers(_LARGEST_SEED) if isinstance(seed, np.random.Generator) else seed)
    if seeds.dtype.kind not in "iu" or seeds.min() < 0 or seeds.max() > _LARGEST_SEED:
        raise ValueError(f"seed must be a NumPy generator, or whole numbers from 0 to 2**52, not {seed!r}")
    return seeds[..., None]


def _exact_period(table: Array) -> int | None:
    """Return the least number of rows after which the whole table repeats, at least once."""
    head = table[: 2 * _LONGEST_SEASON]
    for period in 1 + np.flatnonzero((head[1 : len(head) // 2 + 1] == head[0]).all(axis=1)):
        if np.array_equal(head[period:], head[:-period]):
            return int(period) if np.array_equal(table[period:], table[:-period]) else None
    return None


def recorded_inputs(
    raw: RawMap, inputs: Mapping[str, ArrayLike], steps: int
) -> tuple[tuple[int, ...], Signal]:
    """Check the argument `inputs`. Return the indices of its parameters, and their values at each step."""
    driven, columns = tuple(map(raw.index, inputs)), []
    for name, values in inputs.items():
        label = f"inputs[{name!r}]"
        series = numeric(label, values)
        if series.ndim != 1:
            raise ValueError(f"{label} must be one series, not an array of shape {series.shape}")
        if len(series) < steps:
            raise ValueError(
                f"{label} is too short: it has {len(series):,} values, and the run takes {steps:,} steps, "
                "with its transient and any states kept at its end"
            )
        columns.append(finite(label, series[:steps]))
    table = np.column_stack(columns)
    period = _exact_period(table)
    return driven, Signal(frozen(table[:period].copy()), repeats=period is not None)


Shape = tuple[int, ...]
_ARGUMENTS = {STATE: "start", PARAMETERS: "parameters", NOISE_LEVEL: "noise"}  # how errors name a register


def _common_shape(shapes: Mapping[str, Shape], rows: int) -> Shape:
    try:
        shape = np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items() if shape)
        raise ValueError(
            f"these do not broadcast together: {listed}. For a grid, give each its own axis"
        ) from None
    affordable(f"{math.prod(shape):,} orbits", (32 + rows) * math.prod(shape), "Run them in parts.")
    return shape


def _side_by_side(columns: Mapping[str, Any]) -> Array:
    """Broadcast some arguments together, and lay them along a last axis."""
    shape = _common_shape({name: np.shape(values) for name, values in columns.items()}, len(columns))
    table = np.empty((*shape, len(columns)))
    for index, values in enumerate(columns.values()):
        table[..., index] = values
    return table


def parameter_grid(raw: RawMap, parameters: Mapping[str, ArrayLike]) -> Array:
    """Return the map's parameters along the last axis, with the given ones broadcast in."""
    varied = {raw.names[raw.index(name)]: finite(name, values) for name, values in parameters.items()}
    names = [*raw.names, *map(str, range(len(raw.names), len(raw.p)))]
    return _side_by_side(dict(zip(names, raw.p, strict=True)) | varied) if varied else raw.p


def broadcast_orbits(
    raw: RawMap,
    rule: Rule,
    arrays: Mapping[str, Array],
    feeds: Mapping[str, Feed],
    noise: Levels,
    seed: Any,
) -> tuple[Shape, Batch]:
    """Broadcast arrays of shape (..., rows) with the noise. Return the shape, and an orbit for each entry.

    With one seed, the orbit at flat index i takes ``seed + i``.
    """
    noisy = {NOISE_LEVEL: _noise_levels(raw, noise), SEED: _seeds(seed)}
    arrays = {**arrays, **noisy}
    shapes = {_ARGUMENTS.get(name, name): values.shape[:-1] for name, values in arrays.items()}
    shape = _common_shape(shapes, sum(values.shape[-1] for values in arrays.values()))
    count = math.prod(shape)
    registers = {
        name: np.full((*shape, values.shape[-1]), values).reshape(count, -1).T
        for name, values in arrays.items()
    }
    if not noisy[NOISE_LEVEL].any():
        return shape, Batch(rule, {name: registers[name] for name in registers if name not in noisy}, feeds)
    if noisy[SEED].ndim == 1:
        registers[SEED] = registers[SEED] + np.arange(count)
    return shape, Batch(rule, registers, {NOISE: Noise(raw.free), **feeds})


def free_orbits(
    raw: RawMap,
    starts: Array,
    parameters: Mapping[str, ArrayLike],
    noise: Levels,
    seed: Any,
    inputs: Mapping[str, ArrayLike] | None,
    steps: int,
) -> tuple[Shape, Batch]:
    """Return the shape of the arguments, and orbits without control whose inputs last for `steps`."""
    rule, feeds = Free(raw.formula), {}
    if inputs := by_name("inputs", inputs):
        driven, feeds[INPUTS] = recorded_inputs(raw, inputs, steps)
        rule = Free(raw.formula, driven)
        for name in inputs.keys() & parameters.keys():
            raise ValueError(f"the parameter {name!r} is both swept and in inputs")
    arrays = {STATE: starts, PARAMETERS: parameter_grid(raw, parameters)}
    return broadcast_orbits(raw, rule, arrays, feeds, noise, seed)
