"""Whether a record comes back to itself: its best period, and how its nearest neighbours part."""

from typing import NamedTuple

import numpy as np

from ..checks import Array
from .evidence import SIGNIFICANT, neighbours, typical
from .record import Record, Steps, own_generator

MAX_LAG = 600
NEAR_BEST = 1.05  # the shortest period is taken whose error is within this factor of the least, or chance
MIN_PAIRS = 150  # from which a spread can be judged
QUANTILES = np.array([0.1, 0.5, 0.9])
USUAL_SPREAD = 15.0  # the last of those over the first, for Gaussian samples, roughly
CLEAR = 0.5  # the most by which samples a period apart differ, over samples any lag apart


class Period(NamedTuple):
    steps: int
    error: float  # of the cycle as a predictor
    stands_out: bool  # from the other lags, by more than a few spikes could by chance


def _changes(samples: Array, times: Array, lag: int) -> Array:
    times = times[times.searchsorted(lag) :]
    changes = np.abs(samples.take(times, axis=0) - samples.take(times - lag, axis=0))
    return changes[~np.isnan(changes.sum(axis=1))]


def best_period(record: Record, steps: Steps) -> Period:
    """Return the period with which the record comes closest to repeating."""
    samples = record.samples.values
    by_lag = np.full((min(MAX_LAG, len(samples) // 2) + 1, record.columns), np.nan)
    for lag in range(1, len(by_lag)):
        if len(changes := _changes(samples, steps.times, lag)):
            by_lag[lag] = changes.mean(axis=0)
    usual = np.nanmean(by_lag, axis=0)
    by_lag = np.where(np.isnan(by_lag), usual, by_lag)
    cycles = np.array([by_lag[period::period].mean(axis=0) for period in range(1, len(by_lag) // 2)])
    errors = np.array([typical(cycle[None]) for cycle in cycles]) / np.sqrt(
        2
    )  # each holds two samples' noise
    index = int(np.argmax(errors <= (NEAR_BEST + 2 / np.sqrt(len(steps.times))) * errors.min()))

    sizes = np.abs(steps.targets - np.median(steps.targets, axis=0))
    telling = sizes.sum(axis=0) ** 2 / np.square(sizes).sum(axis=0)  # in a spiky record, few samples are
    stands_out = cycles[index] / usual < np.minimum(CLEAR, 1 - SIGNIFICANT / np.sqrt(telling))
    return Period(index + 1, float(errors[index]), bool(index and stands_out.all()))


def least_part(record: Record, period: int, stride: int) -> float:
    """Return the shortest part of `period`, in samples, after which a finely sampled record repeats as well.

    It need not be whole, so a lag may miss it by as much as the record changes in one sample.
    """
    samples, times = record.samples.values, record.times(1)[: 4 * period + MAX_LAG]

    def change(lag: int) -> float:
        changes = _changes(samples, times, lag)
        return typical(changes) if len(changes) else np.inf

    allowed = NEAR_BEST * np.hypot(change(period), change(1) / 2)
    parts = period / np.arange(period // (2 * stride), 0, -1)
    return next((float(part) for part in parts if change(round(part)) <= allowed), period)


def cycle_spacing(steps: Steps, period: int) -> float:
    """Return the median distance from a point of the cycle to the nearest other one."""
    from scipy.spatial import KDTree

    phases = steps.times % period
    points = np.array([steps.states[phases == phase].mean(axis=0) for phase in np.unique(phases)])
    return float(np.median(KDTree(points).query(points, 2)[0][:, 1]))


class Parting(NamedTuple):
    separations: Array  # the median distance between the samples that follow nearest neighbours, step by step
    distance: float  # the same between any two samples. Outliers and spikes do not move it
    split: float  # how much more widely the neighbours' distances end up spread than those of any two samples


def parting(record: Record, steps: Steps, states: Array, horizon: int) -> Parting:
    """Watch the same pairs of neighbours for `horizon` steps, or until gaps hide most of them."""
    samples, times = record.samples.values, steps.times[:-horizon]
    partners = times[neighbours(states[:-horizon], times, 1)[:, 0]]
    grain = np.linalg.norm(record.samples.grain)

    def quantiles(gaps: Array) -> Array:
        squares = np.sort(np.einsum("ij,ij->i", gaps, gaps))  # NaN goes last
        places = np.rint(QUANTILES * (np.isfinite(squares).sum() - 1)).astype(int)
        return np.maximum(np.sqrt(squares[places]), grain)

    found: list[Array] = []
    for ahead in range(horizon):
        gaps = samples.take(times + ahead, axis=0) - samples.take(partners + ahead, axis=0)
        if 4 * np.isnan(gaps).any(axis=1).sum() > 3 * len(gaps):
            break
        found.append(quantiles(gaps))
    low, middle, high = np.transpose(found)
    least, usual, most = quantiles(steps.targets - own_generator(4).permutation(steps.targets))
    late = slice(2 * len(found) // 3, None)
    telling = len(times) >= MIN_PAIRS and np.median(high[late]) > usual  # if not, bands hold the pairs
    spread = np.median((high / low)[late]) if telling else 1.0
    return Parting(middle, usual, float(spread / max(most / least, USUAL_SPREAD)))
