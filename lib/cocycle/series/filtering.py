"""The extended Kalman filter, which follows the true state through noisy samples, and its smoother.

A state is the latest samples, newest first. So a step predicts the first few coordinates, and
shifts the others along. Variances are relative: their common scale is estimated afterwards.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .. import progress
from ..checks import Array
from ..engine.cache import inlined, kernel
from .model import Model, linearise
from .record import Steps

WARY_RATIO = 0.1
AT_ONCE = 2**14  # steps in one compiled call, between two chances for Ctrl-C


class NoiseVariances(NamedTuple):
    """The variance of each column's measurement, and that of the dynamics as a multiple of it."""

    measured: Array
    ratio: float

    def wary(self) -> "NoiseVariances":
        """Return variances with which the filter follows the samples, even under a poor model."""
        return self._replace(ratio=max(self.ratio, WARY_RATIO))


class Filtered(NamedTuple):
    """What the filter knew at each step."""

    states: Array  # its estimate before the step
    covariances: Array  # of that estimate
    offsets: Array  # near that estimate, the model is offsets + slopes @ state
    slopes: Array
    errors: Array  # the sample minus its prediction
    variances: Array  # of those errors
    gains: Array  # how far each error moved the estimate

    def misfit(self) -> float:
        return float(np.sum(self.errors**2 / self.variances))


@kernel
def _linearise_all(model: Any, states: Any, drives: Any, offsets: Any, slopes: Any) -> None:
    for t in range(len(states)):
        linearise(model, states[t], drives[t], offsets[t], slopes[t])


@inlined
def _push(slope: Any, vectors: Any, images: Any) -> None:
    """Multiply the columns of `vectors` by the Jacobian whose first rows are `slope`."""
    columns, dimension = slope.shape
    for a in range(columns):
        for k in range(vectors.shape[1]):
            images[a, k] = 0.0
        for i in range(dimension):
            factor = slope[a, i]
            for k in range(vectors.shape[1]):
                images[a, k] += factor * vectors[i, k]
    for i in range(columns, dimension):
        for k in range(vectors.shape[1]):
            images[i, k] = vectors[i - columns, k]


@inlined
def _follows_gap(times: Any, t: int) -> bool:
    return t == 0 or times[t] > times[t - 1] + 1


@kernel
def _filter(
    steps: Any, model: Any, noise: Any, track: Any, relinearise: bool, scratch: Any, first: int
) -> None:
    """Take the steps from `first` on. `scratch` hands the estimate from one call to the next."""
    length, columns, dimension = track.slopes.shape
    covariance, half, state = scratch[0], scratch[1], scratch[2, 0]
    for t in range(first, min(first + AT_ONCE, length)):
        if _follows_gap(steps.times, t):
            covariance[:] = 0.0
            for i in range(dimension):
                state[i] = steps.states[t, i]
                covariance[i, i] = noise.measured[i % columns]
        before, slope = track.states[t], track.slopes[t]
        for i in range(dimension):
            before[i] = state[i]
            for k in range(dimension):
                track.covariances[t, i, k] = covariance[i, k]
        if relinearise:
            linearise(model, before, steps.drives[t], track.offsets[t], slope)

        # Predict.
        _push(slope, covariance, half)
        _push(slope, half.T, covariance)
        for a in range(columns):
            covariance[a, a] += noise.ratio * noise.measured[a]
            state[a] = track.offsets[t, a]
            for i in range(dimension):
                state[a] += slope[a, i] * before[i]
        for i in range(columns, dimension):
            state[i] = before[i - columns]

        # Correct, by one column of the sample at a time.
        for a in range(columns):
            error = track.errors[t, a] = steps.targets[t, a] - state[a]
            variance = track.variances[t, a] = covariance[a, a] + noise.measured[a]
            gain = track.gains[t, a]
            for i in range(dimension):
                gain[i] = covariance[i, a] / variance
                state[i] += gain[i] * error
            for i in range(dimension):
                for k in range(i + 1):
                    covariance[i, k] -= gain[i] * gain[k] * variance
                    covariance[k, i] = covariance[i, k]


@kernel
def _smooth(times: Any, track: Any, states: Any, pull: Any, earlier: Any, last: int) -> None:
    """Carry backwards the pull of later samples on the state (the Bryson–Frazier form)."""
    columns, dimension = track.slopes.shape[1:]
    for t in range(last, max(last - AT_ONCE, -1), -1):
        for a in range(columns - 1, -1, -1):
            surprise = track.errors[t, a] / track.variances[t, a]
            for i in range(dimension):
                surprise -= track.gains[t, a, i] * pull[i]
            pull[a] += surprise
        for i in range(dimension):
            earlier[i] = pull[i + columns] if i + columns < dimension else 0.0
            for a in range(columns):
                earlier[i] += track.slopes[t, a, i] * pull[a]
        for i in range(dimension):
            pull[i] = 0.0 if _follows_gap(times, t) else earlier[i]
            for k in range(dimension):
                states[t, i] += track.covariances[t, i, k] * earlier[k]


@kernel
def _sensitivities(times: Any, track: Any, first: int, features: Any, carried: Any, rows: Any) -> None:
    columns, dimension = track.slopes.shape[1:]
    count = features.shape[1]
    for n in range(len(features)):
        t = first + n
        before, after = carried[t % 2], carried[1 - t % 2]
        if _follows_gap(times, t):
            before[:] = 0.0
        _push(track.slopes[t], before, after)
        for a in range(columns):
            for j in range(count):
                after[a, a * count + j] += features[n, j]
        for a in range(columns):
            row, deviation = rows[n, a], math.sqrt(track.variances[t, a])
            for j in range(len(row)):
                row[j] = after[a, j] * (1 / deviation)
            for i in range(dimension):
                factor = track.gains[t, a, i] * deviation
                for j in range(len(row)):
                    after[i, j] -= factor * row[j]


def follow(steps: Steps, model: Model, noise: NoiseVariances, near: Filtered | None = None) -> Filtered:
    """Run the filter. Given `near`, it reuses that track's linearisation, which is much quicker."""
    (length, dimension), columns = steps.states.shape, steps.targets.shape[1]
    track = Filtered(
        states=np.empty((length, dimension)),
        covariances=np.empty((length, dimension, dimension)),
        offsets=np.empty((length, columns)) if near is None else near.offsets,
        slopes=np.empty((length, columns, dimension)) if near is None else near.slopes,
        errors=np.empty((length, columns)),
        variances=np.empty((length, columns)),
        gains=np.empty((length, columns, dimension)),
    )
    packed, scratch = model.packed(), np.empty((3, dimension, dimension))
    for part in progress.slices(length, AT_ONCE):
        _filter(steps, packed, noise, track, near is None, scratch, part.start)
    return track


def smoothed(steps: Steps, model: Model, track: Filtered) -> tuple[Array, Array]:
    """Return the best estimate of each state, from earlier and later samples, and the slopes there."""
    states = track.states.copy()
    pull, earlier = np.zeros((2, states.shape[1]))
    for part in progress.slices(len(states), AT_ONCE):
        _smooth(steps.times, track, states, pull, earlier, len(states) - 1 - part.start)
    packed, offsets, slopes = model.packed(), np.empty_like(track.offsets), np.empty_like(track.slopes)
    for part in progress.slices(len(states), AT_ONCE):
        _linearise_all(packed, states[part], steps.drives[part], offsets[part], slopes[part])
    return states, slopes


def sensitivities(steps: Steps, track: Filtered, first: int, features: Array, carried: Array) -> Array:
    """Return the derivatives of the predictions by the weights, in units of their errors' deviations.

    A weight acts directly, and through the estimates of all earlier states. `features` belong to the
    steps from `first` on, and `carried` hands the second effect from one such chunk to the next.
    """
    rows = np.empty((len(features), steps.targets.shape[1], carried.shape[-1]))
    _sensitivities(steps.times, track, first, features, carried, rows)
    return rows.reshape(-1, carried.shape[-1])
