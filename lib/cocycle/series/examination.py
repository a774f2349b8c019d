"""Runs every check on a trained model, and gathers the evidence for the verdict."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..estimators.exponents import lyapunov, lyapunov_spectrum
from .evidence import advantage, linear_errors, model_errors, pattern, typical
from .jacobians import Jacobians, along
from .record import Record, Steps
from .repetition import best_period, cycle_spacing, least_part, parting
from .sampling import Sampling
from .search import Choice, Embedding
from .tones import Tones, tones
from .verdict import CLOSE, CYCLE_RATIO, MISFIT, Evidence

HORIZON = 300  # steps for which neighbours are watched
WATCHED = 4000  # steps at which they are sought


class Trained(NamedTuple):
    """The chosen model along the whole record."""

    steps: Steps
    states: Array
    errors: Array
    jacobians: Jacobians


def _other_exponent(choice: Choice, other: Embedding) -> float:
    """Return how far λ₁ moves in another embedding. More delays may add a false exponent above it."""

    def spectrum(one: Embedding) -> Array:
        return lyapunov_spectrum(along(choice.record, one.pilot, one.best)).value

    gaps = spectrum(other) - spectrum(choice.chosen)[0]
    return float(np.abs(gaps).min() if other.delays > choice.chosen.delays else gaps[0])


def examine(raw: Record, sampling: Sampling, choice: Choice, model: Trained, found: list[Tones]) -> Evidence:
    record, chosen, pilot = choice.record, choice.chosen, choice.chosen.pilot
    watched = model.steps.excerpt(WATCHED)
    rows = np.searchsorted(model.steps.times, watched.times)
    nonlinear, linear = model_errors(pilot, chosen.best), linear_errors(record, pilot)
    period = best_period(record, pilot)

    exponent = lyapunov(model.jacobians)
    share = pattern(record, watched, model.errors[rows]) / min(typical(linear), period.error)
    # Any number of delays fits a bare cycle, so there the others say nothing against the chosen one.
    on_a_cycle = period.stands_out and period.error < CYCLE_RATIO * typical(nonlinear)
    moves = [] if on_a_cycle else [_other_exponent(choice, other) for other in choice.others]
    misfit = math.hypot(MISFIT * share * exponent.value, np.median(np.abs(moves or 0)))
    separations, distance, split = parting(record, watched, model.states[rows], min(HORIZON, len(rows) // 3))
    least = min(CYCLE_RATIO * typical(nonlinear), CYCLE_RATIO * typical(linear), CLOSE * distance)
    tonal = all(one.leave_only_noise(choice.added, least) for one in found)
    if (stride := sampling.stride) > 1:  # thinning may have smoothed away what lies under the tones
        found = [*found, *(tones(column)._replace(drifts=False) for column in raw.samples.values.T)]
    return Evidence(
        exponent=replace(exponent, error=math.hypot(exponent.error, misfit)),
        model_error=typical(nonlinear),
        linear_error=typical(linear),
        cycle_error=period.error,
        advantage=advantage(nonlinear, linear),
        period=least_part(raw, period.steps * stride, stride)
        if stride > 1 and period.stands_out
        else period.steps,
        periodic=period.stands_out,
        spacing=cycle_spacing(pilot, period.steps),
        misfit=misfit,
        stretch=len(model.steps.times) / (1 + len(model.jacobians.breaks)),
        unresolved=chosen.width == 0,
        separations=separations,
        split=split,
        distance=distance,
        tonal=tonal,
        memory=max(1.0, sampling.memory / stride),
        masked=any(one.drifts or one.hide_a_law for one in found),
    )
