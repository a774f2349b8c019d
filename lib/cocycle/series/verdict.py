"""Decides between chaotic, regular and undecided. Either of the first two needs evidence of its own."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ..checks import Array
from ..estimators.estimate import Estimate

MAX_ERROR_RATIO = 0.8  # the model's error over that of the better simple predictor
PRECISE = 0.1  # the same, for a model that predicts very well
MIN_ADVANTAGE = 2.0  # standard errors between the two, which few or spiky samples may lack
CYCLE_RATIO = 1.1  # a cycle explains the record if its error is within this factor of the others'
CLOSE = 0.4  # a distance between neighbours, over that between any two samples
CLOSE_POINTS = 0.1  # points of a cycle this close together show the slope between them
MIN_STRETCH = 5  # steps; a tangent vector needs some to find its direction
MIN_SEPARATION = 1.5  # the factor by which neighbours must be seen to part
# Within so many e-foldings of λ₁ they must go half of their way, on a log scale, or else part by this factor.
# On a strange attractor without chaos they part too, but more slowly than the model says.
E_FOLDINGS, CLEAR_SEPARATION = 6, 4.0
MAX_SPLIT = 2.2  # there some pairs also stay close for good, while others are far apart
MIN_WATCH = 30  # times the record's memory, for which they must be seen not to part
EARLY = 10  # steps, in which neighbours on a torus settle to their usual distance
CERTAIN, LIKELY = 3.0, 2.0  # standard errors of chance and of misfit, by which together λ₁ must clear zero
RESOLUTION = 0.005  # an exponent nearer to zero, for each step of the record's memory, is not told from it
MISFIT = 2.0  # the relative error of λ₁, for each share of the simple predictor's error that is misfit


@dataclass(frozen=True)
class Evidence:
    """What the checks found. Errors are in standard deviations of the record, and times are in steps."""

    exponent: Estimate
    model_error: float
    linear_error: float
    cycle_error: float
    advantage: float  # of the model over the linear predictor, in standard errors
    period: float  # in samples
    periodic: bool  # that period stands out from other lags
    tonal: bool  # a few tones predict it as well as anything does
    spacing: float  # between the points of that cycle
    misfit: float  # the part of the exponent's error that is due to it
    stretch: float  # the mean number of steps between gaps
    unresolved: bool  # the narrowest bumps did best
    separations: Array  # of nearest neighbours, step by step
    split: float  # the spread of their last distances, over that of any two samples
    distance: float  # between any two samples
    memory: float  # for how long the record stays correlated; 1 if it is sampled as coarsely as a map
    masked: bool  # it drifts, or something with a law of its own lies under its tones

    @property
    def simple_error(self) -> float:
        return min(self.linear_error, self.cycle_error)

    @property
    def repeats(self) -> bool:
        return self.periodic and self.cycle_error < CYCLE_RATIO * min(self.model_error, self.linear_error)

    @property
    def parts(self) -> bool:
        """Whether neighbours part, and about as soon as the exponent says."""
        rate, distances = max(self.exponent.value, RESOLUTION / self.memory), self.separations
        if len(distances) * rate > 2 * E_FOLDINGS and self.split > MAX_SPLIT:
            return False
        growth = distances / distances[0]
        needed = np.clip(np.sqrt(growth.max()), MIN_SEPARATION, CLEAR_SEPARATION)
        return bool(growth[: max(EARLY, math.ceil(E_FOLDINGS / rate))].max() > needed)

    @property
    def too_steep(self) -> bool:
        """Whether a model that predicts very well claims a growth that the neighbours do not show."""
        return (
            self.model_error < PRECISE * self.simple_error
            and self.exponent.value > RESOLUTION
            and not self.parts
        )

    @property
    def vanishes(self) -> bool:
        resolution = RESOLUTION / self.memory
        return abs(self.exponent.value) < resolution + self.exponent.error < 5 * resolution

    @property
    def neutral(self) -> bool:
        """Whether disturbances neither grow nor shrink, as in quasi-periodic motion."""
        distances = self.separations
        start = distances[:EARLY].max() if self.vanishes else distances[0]
        watched = len(distances) >= MIN_WATCH * self.memory
        return watched and distances.max() < min(CLOSE * self.distance, MIN_SEPARATION * start)


class Verdict(NamedTuple):
    name: Literal["chaotic", "regular", "undecided"]
    reason: str  # it keeps to characters that a Windows console can print
    doubt: str | None = None  # what an estimator should warn of


def undecided(reason: str) -> Verdict:
    return Verdict("undecided", reason, f"the fit is undecided, so its rates may mean nothing. {reason}")


def _bare(reason: str, has_slopes: bool) -> Verdict:
    doubt = "the record is a bare cycle, which does not determine its Jacobians. Record it with small kicks"
    return Verdict("regular", reason, None if has_slopes else doubt)


def _objection(evidence: Evidence) -> str | None:
    """Return the first reason, if any, not to trust the model's slopes."""
    ratio = evidence.model_error / evidence.simple_error
    if not (ratio < MAX_ERROR_RATIO and evidence.advantage > MIN_ADVANTAGE):
        simple = "a linear predictor" if evidence.linear_error <= evidence.cycle_error else "a plain cycle"
        chance = ", which may be chance" if ratio < MAX_ERROR_RATIO else ""
        return (
            f"No clear law: on unseen samples the model errs {ratio:.2f} times as much as {simple}{chance}."
        )
    if evidence.stretch < MIN_STRETCH:
        return "The gaps come too often to follow the growth of a disturbance between them."
    if evidence.unresolved:
        return "The map has detail finer than the model resolves, such as a corner or a jump."
    return None


def judge(evidence: Evidence, stride: int, dt: float) -> Verdict:
    """Return the verdict. Its reason gives rates per unit time."""
    exponent, duration = evidence.exponent, stride * dt
    if evidence.repeats and not evidence.masked:
        has_slopes = evidence.vanishes or evidence.spacing < CLOSE_POINTS and exponent.value < 0
        period = f"{evidence.period:.5g} {'samples' if stride > 1 else 'steps'}"
        return _bare(f"The record repeats every {period}, to within its noise.", has_slopes)
    if evidence.neutral and not evidence.masked:
        reason = f"Nearby states stay close for all the {len(evidence.separations)} steps that were watched."
        return _bare(reason, exponent.value < RESOLUTION)
    if evidence.tonal and not evidence.masked:
        return _bare("The record is a sum of a few tones, to within its noise.", evidence.vanishes)
    if objection := _objection(evidence):
        return undecided(objection)
    found = (
        f"The model predicts unseen samples {evidence.simple_error / evidence.model_error:,.1f} times better "
        f"than a linear predictor or a cycle, and the largest exponent is {exponent.value / duration:+.3g} "
        f"± {(exponent.high - exponent.value) / duration:.2g}"
    )
    by_chance = math.sqrt(max(0.0, exponent.error**2 - evidence.misfit**2))
    doubt = math.hypot(CERTAIN * by_chance, LIKELY * evidence.misfit)
    margin = max(doubt, exponent.high - exponent.value, RESOLUTION / evidence.memory)
    if exponent.value > margin and evidence.parts:
        return Verdict("chaotic", f"{found}, with nearby states seen to part.")
    if exponent.value > margin:
        return undecided(f"{found}, but nearby states are not seen to part so fast.")
    if exponent.value < -margin:
        return Verdict("regular", f"{found}, so disturbances die away.")
    cause = ": the model misses part of the dynamics" if 2 * evidence.misfit > exponent.error else ""
    return undecided(f"{found}, which leaves its sign open{cause}.")
