"""Checks of a model against the record, and against predictors that know nothing of chaos.

Errors are mean absolute values in standard units, with the geometric mean taken over the columns.
"""

import numpy as np

from ..checks import Array
from .filtering import Filtered, follow
from .record import Record, Steps
from .training import Candidate, train

HELD_OUT = 0.25  # the share of the steps, at the end, on which predictors are compared
REFIT_ROUNDS = 3
LINEAR_ORDERS = (1, 2, 4, 8, 16, 32)
STEPS_PER_WEIGHT = 4  # that a linear predictor needs
MAX_LAG = 600
NEAR_BEST = 1.05  # the shortest period is taken whose error is within this factor of the least
NEIGHBOURS = 5
EXTRA_DELAYS = 2  # in which a pattern in the errors is sought
SIGNIFICANT = 3.0  # standard errors
APART = 10  # steps; states closer in time are not neighbours in their own right


def typical(errors: Array) -> float:
    return float(np.exp(np.log(np.abs(errors).mean(axis=0)).mean()))


def forecast_errors(steps: Steps, track: Filtered) -> Array:
    """Return each sample minus its prediction from earlier samples alone."""
    return steps.targets - track.offsets - np.einsum("tci,ti->tc", track.slopes, track.states)


def _shifted(values: Array, times: Array) -> Array:
    """Return the values at `times`, and NaN outside the record."""
    inside = (times >= 0) & (times < len(values))
    return np.where(inside[..., None], values[np.where(inside, times, 0)], np.nan)


def _split(steps: Steps) -> int:
    return round((1 - HELD_OUT) * len(steps.times))


def model_error(steps: Steps, candidate: Candidate) -> float:
    """Train again without the last steps, and return the error on them."""
    blind = train(steps.select(slice(_split(steps))), candidate, REFIT_ROUNDS)
    errors = forecast_errors(steps, follow(steps, blind.model, blind.noise))
    return typical(errors[_split(steps) :])


def linear_error(record: Record, steps: Steps) -> float:
    """Return the error on the same last steps of the best linear autoregression."""
    from scipy import linalg

    known = np.hstack([record.samples.values, record.inputs.values])
    late = np.arange(len(steps.times)) >= _split(steps)
    least = typical(steps.targets[late] - steps.targets[~late].mean(axis=0))
    for order in LINEAR_ORDERS:
        past = _shifted(known, steps.times[:, None] - np.arange(1, order + 1)).reshape(len(late), -1)
        design = np.hstack([past, np.ones((len(past), 1))])
        complete = ~np.isnan(design).any(axis=1)
        training, testing = complete & ~late, complete & late
        if training.sum() > STEPS_PER_WEIGHT * design.shape[1] and 4 * testing.sum() > late.sum():
            weights = linalg.lstsq(design[training], steps.targets[training])[0]
            least = min(least, typical(steps.targets[testing] - design[testing] @ weights))
    return least


def best_period(record: Record, steps: Steps) -> tuple[int, float]:
    """Return the period with which the record comes closest to repeating, and the error of that cycle."""
    samples = record.samples.values
    by_lag = np.full(min(MAX_LAG, len(samples) // 2) + 1, np.inf)
    padded = np.pad(samples.T, ((0, 0), (MAX_LAG, 0)), constant_values=np.nan)
    now = padded.take(steps.times + MAX_LAG, axis=1)
    for lag in range(1, len(by_lag)):
        changes = now - padded.take(steps.times + MAX_LAG - lag, axis=1)
        changes = changes.compress(~np.isnan(changes).any(axis=0), axis=1).T
        if len(changes):
            by_lag[lag] = typical(changes) / np.sqrt(2)  # a difference holds the noise of two samples
    errors = np.array([by_lag[period::period].mean() for period in range(1, len(by_lag) // 2)])
    index = int(np.argmax(errors <= NEAR_BEST * errors.min()))
    return index + 1, float(errors[index])


def cycle_spacing(steps: Steps, period: int) -> float:
    """Return the median distance from a point of the cycle to the nearest other one."""
    from scipy.spatial import KDTree

    phases = steps.times % period
    points = np.array([steps.states[phases == phase].mean(axis=0) for phase in np.unique(phases)])
    return float(np.median(KDTree(points).query(points, 2)[0][:, 1]))


def _neighbours(points: Array, times: Array, count: int) -> Array:
    """Return for each point the rows of the `count` nearest, passing over those close to it in time."""
    from scipy.spatial import KDTree

    rows = KDTree(points).query(points, min(count + 2 * APART + 1, len(points)))[1]
    too_soon = np.abs(times[rows] - times[:, None]) <= APART
    return np.take_along_axis(rows, too_soon.argsort(axis=1, kind="stable")[:, :count], axis=1)


def pattern(record: Record, steps: Steps, errors: Array) -> float:
    """Return the size of what similar histories share of their errors, which noise would not share."""
    lags = np.arange(1, steps.states.shape[1] // record.columns + EXTRA_DELAYS + 1)
    histories = _shifted(record.samples.values, steps.times[:, None] - lags).reshape(len(errors), -1)
    complete = ~np.isnan(histories).any(axis=1)
    if 2 * complete.sum() < len(errors):
        histories, complete = steps.states, np.ones_like(complete)
    errors = errors[complete]
    rows = _neighbours(histories[complete], steps.times[complete], NEIGHBOURS)
    shared = (errors * errors[rows].mean(axis=1)).mean(axis=1)
    by_chance = SIGNIFICANT * np.square(errors).mean() * np.sqrt(2 / rows.size)
    by_rounding = np.square(record.samples.grain).mean() / 12  # equal states are rounded alike
    return float(np.sqrt(max(0.0, shared.mean() - by_chance - by_rounding)))


def separations(record: Record, steps: Steps, states: Array, horizon: int) -> Array:
    """Return the median distance between the samples that follow nearest neighbours, step by step."""
    samples = record.samples.values
    partners = steps.times[_neighbours(states, steps.times, 1)[:, 0]]
    medians: list[float] = []
    for ahead in range(horizon):
        gaps = _shifted(samples, steps.times + ahead) - _shifted(samples, partners + ahead)
        distances = np.linalg.norm(gaps, axis=1)
        if 4 * np.isnan(distances).sum() > 3 * len(distances) and medians:
            break
        medians.append(np.nanmedian(distances))
    return np.maximum(medians, np.linalg.norm(record.samples.grain))
