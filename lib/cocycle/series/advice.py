"""What to try when a fit is undecided. Each hint comes from the record, and names its place in it."""

from collections.abc import Iterator

import numpy as np

from ..checks import Array
from .record import Record
from .tones import Tones

EVEN = 0.2  # the share of its step by which a clock may be irregular
FAR = 3.0  # an outlier lies this many times the range of the middle 80 % from the median
MISPREDICTED = 12.0  # or is missed by this many times the error that 90 % of the samples stay within
WIDE = 4.0  # the ratio of the large values to the small, beyond which an error may well be proportional
SHORTEST_SEASON = 2.5  # steps; a plain alternation is more likely the system's own
FEW_STEPS = 300


def _labels(record: Record) -> list[str]:
    return [f"column {index}" for index in range(record.columns)] if record.columns > 1 else ["the series"]


def _is_clock(column: Array) -> bool:
    rises = np.diff(column[~np.isnan(column)])
    usual = np.median(rises)
    return bool((rises * usual > 0).all() and np.quantile(np.abs(rises / usual - 1), 0.75) < EVEN)


def clocks(record: Record) -> list[str]:
    """Return a sentence for each column that is only time."""
    columns = zip(_labels(record), record.samples.values[: FEW_STEPS * 100].T, strict=True)
    return [
        f"The values of {label} change by even steps, so they are only time: leave them out, and pass dt."
        for label, column in columns
        if np.isfinite(column).sum() > 2 and _is_clock(column)
    ]


def _outliers(column: Array) -> Array:
    low, middle, high = np.nanquantile(column, [0.1, 0.5, 0.9])
    distances = np.nan_to_num(np.abs(column - middle))
    far = np.flatnonzero(distances > FAR * (high - low))
    # A long tail is no outlier: there must be an empty stretch between them and the rest.
    apart = far[distances[far] > distances.max() / 2]
    return apart if 3 * np.delete(distances, apart).max() < distances.max() else far[:0]


def hints(
    raw: Record, record: Record, tones: list[Tones], stride: int, times: Array, errors: Array
) -> Iterator[str]:
    """Yield sentences. `record` is `raw` thinned by `stride`, and `errors` are the model's at its `times`."""
    labels, measured = _labels(raw), raw.samples.restored(raw.samples.values)
    for label, column, tone, missed in zip(labels, measured.T, tones, np.abs(errors).T, strict=True):
        if len(places := _outliers(column)):
            others = f", and {len(places) - 1} more like it" if len(places) > 1 else ""
            value, row = column[places[0]], raw.rows[places[0]]
            yield f"{label.capitalize()} has an outlier of {value:.3g} at sample {row}{others}: try NaN."
        elif len(places := np.flatnonzero(missed > max(MISPREDICTED * np.quantile(missed, 0.9), 0.5))):
            row = record.rows[times[places[0]]]
            yield f"If {label} has an outlier at sample {row}, which the model misses, try NaN there."
        if tone.drifts:
            yield f"{label.capitalize()} drifts: try subtracting the drift."
        elif tone.strong and tone.period > SHORTEST_SEASON:
            yield f"If {label} has a season of {tone.period * stride:.4g} samples, try subtracting it."
        small, large = np.nanquantile(column, [0.1, 0.9])
        if np.nanmin(column) > -1e-4 * np.nanstd(column) and large > WIDE * small:
            yield f"If the errors of {label} grow with its size, as in counts, try its logarithm."
    if len(times) < FEW_STEPS:
        yield f"It has only {len(times)} steps{f' of {stride} samples' * (stride > 1)}: try a longer record."
