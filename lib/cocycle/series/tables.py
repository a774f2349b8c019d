"""Arrays and pandas objects as people load them, turned into one row for each tick of the clock."""

import warnings
from typing import Any

import numpy as np

from ..checks import Array, numeric

JITTER = 0.25  # by this share of the step, successive rows may be early or late
LONGEST_GAP = 1000  # ticks; a longer one is shortened, which saves memory and changes no step
_CALLER = 5  # the depth of the user's call, for warnings


def floats(name: str, value: Any) -> Array:
    """Return a float array in which NaN marks whatever is missing or masked."""
    if hasattr(value, "isna"):  # pandas has missing values of its own, which NumPy cannot convert
        for label, kind in value.dtypes.items() if value.ndim == 2 else ():
            if kind.kind in "mM":
                raise ValueError(
                    f"the column {label!r} of {name} is only time: Timestamps or durations. "
                    f"Make it the index, with set_index({label!r})"
                )
        if np.asarray(value).dtype == object:
            value = np.where(np.asarray(value.isna()), np.nan, np.asarray(value, dtype=object))
    if np.ma.isMaskedArray(value):
        return np.where(np.ma.getmaskarray(value), np.nan, numeric(name, value.data).astype(float))
    return numeric(name, value).astype(float)


def _index(value: Any) -> Any:
    return value.index if hasattr(value, "isna") and hasattr(value, "index") else None


def _fills_a_calendar(index: Any) -> bool:
    """Whether nothing is missing on some calendar, such as that of business days."""
    with warnings.catch_warnings(action="ignore"):  # pandas warns that the type of the answer will change
        return index.sort_values().inferred_freq is not None


def _times(index: Any) -> Array:
    """Return the time of each row as a number. Raise ValueError, with the cause, if there is none."""
    if index.nlevels > 1 or index.hasnans or not index.is_unique:
        raise ValueError("has repeated or missing entries, or several levels")
    if index.dtype.kind in "mM" and _fills_a_calendar(index):
        return index.argsort().argsort()
    values = np.asarray(getattr(index, "asi8", None) if index.dtype.kind in "mM" else index)
    if hasattr(index, "to_timestamp"):
        values = index.asi8
    if values.dtype.kind not in "iuf":
        try:
            values = np.array([str(label) for label in index], dtype="datetime64[ns]").astype(np.int64)
        except ValueError:
            raise ValueError("is not made of numbers or dates; pandas.to_datetime reads dates") from None
    return (values - values.min()).astype(float)


def _ticks(times: Array) -> Array:
    """Return the number of the tick on which each of the increasing `times` falls."""
    gaps = np.diff(times)
    single = gaps < 1.5 * np.quantile(gaps, 0.1, method="lower")
    steps = gaps / np.median(gaps[single])
    if np.abs(steps[single] - 1).max() > JITTER:
        raise ValueError("is unevenly spaced; resample it")
    return np.concatenate([[0], np.clip(np.rint(steps), 1, LONGEST_GAP).astype(int).cumsum()])


def rows_in_order(series: Any, length: int) -> Array:
    """Return the row of `series` at each tick, by its index if it has one, and −1 where a row is missing."""
    if (index := _index(series)) is None:
        return np.arange(length)
    try:
        times = _times(index)
        order = times.argsort()
        ticks = _ticks(times[order])
    except ValueError as cause:
        message = f"the rows of series are taken as they stand, at equal intervals, since its index {cause}"
        warnings.warn(message, RuntimeWarning, stacklevel=_CALLER - 1)
        return np.arange(length)
    rows = np.full(ticks[-1] + 1, -1)
    rows[ticks] = order
    return rows


def by_label(label: str, value: Any, series: Any) -> Any:
    """Return an input with its rows in the order of those of `series`, if both have an index."""
    own, wanted = _index(value), _index(series)
    if own is None or wanted is None or own.equals(wanted):
        return value
    if own.is_unique and wanted.isin(own).all():
        return value.loc[wanted]
    message = f"{label} is matched with series row by row, since its index lacks some of that of series"
    warnings.warn(message, RuntimeWarning, stacklevel=_CALLER)
    return value
