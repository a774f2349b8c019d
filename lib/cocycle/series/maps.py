"""A fitted model as an ordinary map, in the units of the record.

The centres and weights are the map's data, and not part of its formula. So all models of one shape share a
formula, and with it every kernel.
"""

import functools
import inspect
from typing import Any

import numpy as np

from ..checks import Array
from ..dynamics.definition import discrete_map
from ..dynamics.maps import Map
from ..tracing.arrays import vector
from ..tracing.expression import inputs, lift
from ..tracing.formula import Formula
from .model import Model
from .record import Record

BATCH = 67  # the bumps come in one, two or three batches of this many, so that few shapes occur


def _next_state(state: Any, applied: Any, data: list[Array]) -> list[Any]:
    """Take a step. The state is the latest samples, newest first, and then the earlier inputs."""
    mean, scale, gain, input_mean, input_gain, sharpness, centres, weights = data
    size, columns = len(mean), weights.shape[-1]
    recent = [*applied, *state[size:]]
    drives = np.array([1.0, *(np.array(recent) - input_mean) * input_gain])
    x = (np.array(state[:size]) - mean) * gain
    bumps = [np.exp(sharpness[0] * (gap @ gap)) for gap in x - centres]
    standard = drives @ (np.array([*bumps, *x, 1.0]) @ weights)
    return [
        *mean[:columns] + scale[:columns] * standard,
        *state[: size - columns],
        *recent[: len(state) - size],
    ]


@functools.cache
def _formula(dimension: int, parameters: int, shapes: tuple[tuple[int, ...], ...]) -> Formula:
    ends = np.cumsum([parameters, *map(np.prod, shapes)]).tolist()
    applied, *parts = np.split(np.array(inputs("p", ends[-1]), object), ends[:-1])
    data = [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]
    outputs = _next_state(vector(inputs("x", dimension)), applied, data)
    return Formula([lift(node) for node in outputs], [lift(0.0)] * dimension, dimension, named=parameters)


def _data(model: Model, record: Record) -> list[Array]:
    """Return the numbers of the map, with bumps of no weight added to fill the last batch."""
    bumps, size = model.centres.shape
    delays, spare = size // record.columns, -bumps % BATCH
    samples, drives = record.samples, record.inputs
    units = (samples.mean, samples.scale, 1 / samples.scale, drives.mean, 1 / drives.scale)
    centres = np.pad(model.centres, ((spare, 0), (0, 0)))
    weights = np.pad(model.weights, ((0, 0), (spare, 0), (0, 0)))
    return [*(np.tile(part, delays) for part in units), np.array([-0.5 / model.width**2]), centres, weights]


def as_map(model: Model, record: Record) -> Map:
    data, names = _data(model, record), record.names
    usual = dict(zip(names, record.inputs.mean.tolist(), strict=True))
    dimension = len(data[0]) + len(data[3]) - len(names)

    def Fitted(state: Any, /, **parameters: Any) -> Any:
        return _next_state(state, [parameters[name] for name in names], data)

    state_name = "x"
    while state_name in names:
        state_name += "_"
    arguments = [inspect.Parameter(state_name, inspect.Parameter.POSITIONAL_ONLY)]
    arguments += [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=usual[name]) for name in names
    ]
    Fitted.__signature__ = inspect.Signature(arguments)  # type: ignore[attr-defined]
    formula = _formula(dimension, len(names), tuple(part.shape for part in data))
    numbers = tuple(np.concatenate([part.ravel() for part in data]).tolist())
    return Map(discrete_map(Fitted, dimension=dimension), usual, names, formula, numbers)
