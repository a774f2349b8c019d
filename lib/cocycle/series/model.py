"""The fitted function: Gaussian bumps plus an affine part, responding linearly to any inputs."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..checks import Array
from ..engine.cache import kernel, summing

_FAR = 40.0  # a bump is flat beyond this exponent, where its height is below rounding
_HALVINGS = 6
_TAYLOR = tuple(1 / math.factorial(power) for power in range(14, -1, -1))


class Model(NamedTuple):
    """Predicts the next sample from a state, in standard units.

    `weights` has the shape (drives, features, columns). The features are the bumps, the state's
    coordinates and a one.
    """

    centres: Array
    width: float
    weights: Array

    def features(self, states: Array) -> Array:
        features = np.ones((len(states), sum(self.centres.shape) + 1))
        features[:, len(self.centres) : -1] = states
        _fill_heights(self.centres.T.copy(), self.width, np.ascontiguousarray(states), features)
        return features

    def packed(self) -> tuple[Array, float, Array, Array]:
        """Return what `linearise` reads, with the bumps along each last axis, and its room to work."""
        weights = self.weights.transpose(0, 2, 1).copy()
        return self.centres.T.copy(), self.width, weights, np.empty((2, len(self.centres)))


@summing
def _heights(centres: Any, width: float, state: Any, heights: Any) -> None:
    """Find the height of each bump. The exponential is a squared series, since `math.exp` is not SIMD."""
    dimension, bumps = centres.shape
    for j in range(bumps):
        heights[j] = 0.0
    for i in range(dimension):
        coordinate = state[i]
        for j in range(bumps):
            heights[j] += (centres[i, j] - coordinate) ** 2
    sharpness = 0.5 / width**2
    for j in range(bumps):
        exponent = -min(sharpness * heights[j], _FAR) / 2**_HALVINGS
        height = 0.0
        for coefficient in _TAYLOR:
            height = height * exponent + coefficient
        for _ in range(_HALVINGS):
            height *= height
        heights[j] = height


@kernel
def _fill_heights(centres: Any, width: float, states: Any, features: Any) -> None:
    for t in range(len(states)):
        _heights(centres, width, states[t], features[t])


@summing
def linearise(packed: Any, state: Any, drive: Any, offset: Any, slope: Any) -> None:
    """Find the `offset` and the `slope` for which the model near `state` is ``offset + slope @ state``."""
    centres, width, weights, room = packed
    dimension, bumps = centres.shape
    heights, terms = room[0], room[1]
    _heights(centres, width, state, heights)
    for a in range(len(offset)):
        for j in range(bumps):
            terms[j] = weights[0, a, j] * heights[j]
        for k in range(1, len(drive)):
            for j in range(bumps):
                terms[j] += drive[k] * weights[k, a, j] * heights[j]
        total = 0.0
        for j in range(bumps):
            total += terms[j]
        for i in range(dimension):
            coordinate, pull = state[i], 0.0
            for j in range(bumps):
                pull += terms[j] * (centres[i, j] - coordinate)
            slope[a, i] = pull / width**2
            total -= slope[a, i] * coordinate
        for k in range(len(drive)):
            total += drive[k] * weights[k, a, bumps + dimension]
            for i in range(dimension):
                slope[a, i] += drive[k] * weights[k, a, bumps + i]
        offset[a] = total


def spread_points(states: Array, count: int) -> Array:
    """Pick `count` of the states, each as far as possible from those before it."""
    coordinates = np.ascontiguousarray(states.T)
    chosen = [0]
    distances = np.full(len(states), np.inf)
    while len(chosen) < count:
        to_latest = np.square(coordinates - states[chosen[-1], :, None]).sum(axis=0)
        distances = np.minimum(distances, to_latest)
        chosen.append(int(distances.argmax()))
    return states[chosen]
