"""Distances between two empirical distributions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, finite
from ..tracing.rounding import EPSILON

_ROUNDING = 1e-13  # the share of their size within which two values are one,
_FINEST = 1e-9  # if they are also within this share of the spread
_WHOLE = 1e-9  # the share of itself by which a number may miss a whole one


@dataclass(frozen=True)
class Distances:
    """Three distances between the cumulative distributions F and G of two samples.

    Attributes
    ----------
    ks
        The Kolmogorov–Smirnov distance, sup abs(F − G).
    wasserstein
        ∫ abs(F − G) dt, divided by `spread`.
    quadratic
        The square root of ∫ (F − G)² dt divided by `spread`.
    spread
        The pooled standard deviation, the root mean of the two variances.
    ks_interval
        The stretch of t, between two successive sample values, on which abs(F − G) is largest.
    """

    ks: float
    wasserstein: float
    quadratic: float
    spread: float
    ks_interval: tuple[float, float]


def _in_order(sample: Array) -> Array:
    """Sort a sample. A tiny whole number of rounding errors is the logarithm of a rounded 1, and so is 0."""
    errors = np.where(np.abs(sample) < _ROUNDING, sample, 0) / EPSILON
    return np.sort(np.where(np.abs(errors - np.rint(errors)) < _WHOLE * np.abs(errors), 0, sample))


def distances(first: ArrayLike, second: ArrayLike) -> Distances:
    """Return three distances between the distributions of two samples.

    The samples weigh the same, whatever their sizes. Values that differ by rounding alone count as one,
    so that an atom which both samples share adds nothing to the supremum.

    Parameters
    ----------
    first
        One sample, as a flat array.
    second
        The other.

    Returns
    -------
    Distances
        The Kolmogorov–Smirnov, Wasserstein and quadratic distances.

    References
    ----------
    Sornette, Saiprasad and Troude (2026), Eq. (S3).

    Examples
    --------
    >>> gap = cc.distances([0.0, 1.0], [0.001, 1.001])
    >>> gap.ks, round(gap.wasserstein, 6)
    (0.5, 0.002)
    """
    a, b = finite("first", first), finite("second", second)
    if a.ndim != 1 or b.ndim != 1:
        raise ValueError(f"first and second must be one-dimensional samples, not {a.shape} and {b.shape}")
    # In this unit no square overflows.
    unit = np.ldexp(1.0, np.frexp(max(np.abs(a).max(), np.abs(b).max()))[1] - 1)
    spread = float(unit * np.sqrt(((a / unit).var() + (b / unit).var()) / 2))
    a, b = _in_order(a), _in_order(b)
    points = np.concatenate([a, b])
    order = points.argsort(kind="stable")
    points, from_a = points[order], np.cumsum(order[:-1] < len(a))
    gaps = np.abs(from_a / len(a) - (np.arange(1, len(points)) - from_a) / len(b))
    widths = np.diff(points)
    rounding = _ROUNDING * np.abs(points[1:])
    # Far from zero, close values that fill the whole spread are still distinct.
    if widths.sum() > rounding[-1]:
        rounding = np.minimum(rounding, _FINEST * spread)
    gaps[widths <= rounding] = 0
    if spread == 0 and gaps.any():
        raise ValueError("first and second are both constant, so there is no spread to measure a distance in")
    area, square = (float(np.sum(gaps**power * widths)) / (spread or 1) for power in (1, 2))
    peak = int(gaps.argmax())
    return Distances(
        float(gaps[peak]), area, square**0.5, spread, (float(points[peak]), float(points[peak + 1]))
    )
