"""Separates a column into a few tones and the rest. A drift is a tone slower than the record."""

from typing import NamedTuple

import numpy as np

from .. import progress
from ..checks import Array
from .evidence import SIGNIFICANT, shared, shifted
from .record import own_generator

TONES, STEPS_PER_TONE = 12, 15
MATTERS = 0.1  # the least share of the remaining variance that another tone must hold
SAMPLES = 4000  # that are searched for tones
STRONG = 0.2  # the share of the variance that a tone worth naming holds
RECENT, REMOTE = np.arange(1, 3), np.arange(20, 24)  # lags
WHITE = 0.1  # the most correlation between successive samples of noise
LINEAR = np.arange(1, 7)
OWN_LAW = 0.05  # the share of what a linear predictor leaves, which only the recent past can tell
PADDING = 8  # the spectrum is this many times finer than the record resolves
PRECISION = 1e-4  # of a frequency, as a share of that resolution


class Tones(NamedTuple):
    period: float  # of the strongest, in steps
    strong: bool
    drifts: bool
    rest: Array
    hide_a_law: bool

    def leave_only_noise(self, added: float, error: float) -> bool:
        """Whether the rest, with the `added` noise, is white and no larger than this mean `error`."""
        rest = self.rest + added * own_generator(5).standard_normal(len(self.rest))
        echoes = [abs(np.nanmean(rest[lag:] * rest[:-lag])) / np.nanvar(rest) for lag in RECENT]
        is_white = max(echoes) < max(WHITE, SIGNIFICANT / np.sqrt(len(rest)))
        return bool(self.strong and is_white and np.nanmean(np.abs(rest)) < error)


def _without(frequency: float, times: Array, values: Array) -> Array:
    angles = 2 * np.pi * frequency * times
    waves = np.array([np.cos(angles), np.sin(angles), np.ones(len(times))])
    return values - np.linalg.lstsq(waves @ waves.T, waves @ values)[0] @ waves


def _strongest(times: Array, values: Array) -> float:
    """Return the frequency of the tone that leaves the least."""
    from scipy import fft, optimize

    size = fft.next_fast_len(PADDING * int(times[-1] + 1))
    peak = np.abs(fft.rfft(np.bincount(times, values), size)).argmax() / size
    reach = PADDING / 2 / size
    return optimize.minimize_scalar(
        lambda frequency: np.square(_without(frequency, times, values)).sum(),
        bounds=(max(peak - reach, reach / PADDING), peak + reach),
        options={"xatol": PRECISION * reach},
    ).x


def _has_own_law(column: Array, rest: Array) -> bool:
    """Whether the recent past of `rest` predicts it better than a linear rule, and than the remote past.

    Noise is predicted by neither past, and further tones by both. Chaos is by the recent past alone.
    """
    times = np.arange(REMOTE.max(), len(rest))
    pasts = [shifted(one[:, None], times[:, None] - lags)[..., 0] for one, lags in
             ((rest, LINEAR), (rest, RECENT), (rest, REMOTE), (column, REMOTE))]  # fmt: skip
    known = ~np.isnan(np.column_stack([*pasts, rest[times]])).any(axis=1)
    if known.sum() < 2 * REMOTE.max():
        return False
    times, (linear, *histories) = times[known], (past[known] for past in pasts)
    errors = rest[times] - linear @ np.linalg.lstsq(linear, rest[times])[0]
    recent, *remote = (shared(history, times, errors[:, None]) for history in histories)
    return bool(recent - 2 * max(0.0, *remote) > OWN_LAW * errors.var())


def _tone(times: Array, values: Array) -> tuple[float, Array]:
    """Return the frequency and the values of the strongest tone."""
    frequency = _strongest(times, values)
    return frequency, values - _without(frequency, times, values)


def tones(column: Array) -> Tones:
    """Take away one tone after another, as long as each matters, and look at the rest. NaN marks a gap."""
    column = column[np.isfinite(column).argmax() :][:SAMPLES]
    times = np.flatnonzero(~np.isnan(column))
    values = column[times] - column[times].mean()
    variance = values.var()
    found: list[tuple[float, Array]] = []
    for _ in progress.slices(min(TONES, len(times) // STEPS_PER_TONE), 1):
        frequency, wave = _tone(times, values)
        if wave.var() < MATTERS * values.var():
            break
        values = values - wave
        for index, (_, earlier) in enumerate(found):  # each was disturbed by those that came after it
            found[index] = _tone(times, values + earlier)
            values = values + earlier - found[index][1]
        found.append((frequency, wave))
    rest = column.copy()
    rest[times] = values
    period = 1 / found[0][0] if found else np.inf
    strong = bool(found and found[0][1].var() > STRONG * variance)
    return Tones(period, strong, strong and 2 * period > len(column), rest, _has_own_law(column, rest))
