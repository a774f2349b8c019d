"""The fitted function: Gaussian bumps plus an affine part, responding linearly to any inputs."""

from typing import NamedTuple

import numpy as np

from ..checks import Array


class Model(NamedTuple):
    """Predicts the next sample from a state, in standard units.

    `weights` has the shape (drives, features, columns). The features are the bumps, the state's
    coordinates and a one.
    """

    centres: Array
    width: float
    weights: Array

    def features(self, states: Array) -> Array:
        from scipy.spatial.distance import cdist

        bumps = np.exp(cdist(states, self.centres, "sqeuclidean") * (-0.5 / self.width**2))
        return np.hstack([bumps, states, np.ones((len(states), 1))])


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
