"""Decides between chaotic, regular and undecided. Chaos must pass every check."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from ..checks import Array
from ..estimators.estimate import Estimate

MAX_ERROR_RATIO = 0.8  # the model's error over that of the better simple predictor
CYCLE_RATIO = 1.1  # a cycle explains the record if its error is within this factor of the others'
SMALL = 0.4  # an error or a distance, in standard deviations
CLOSE_POINTS = 0.1  # points of a cycle this close together show the slope between them
MAX_PATTERN = 0.003  # over the error of the better simple predictor
MIN_STRETCH = 5  # steps; a tangent vector needs some to find its direction
MIN_SEPARATION = 1.5  # the factor by which neighbours must be seen to part
CERTAIN = 3.0  # standard errors between λ₁ and zero
RESOLUTION = 0.005  # an exponent nearer to zero is not told from it
AGREEMENT = 0.1  # the share of λ₁ by which other delays may differ, beyond its interval


@dataclass(frozen=True)
class Evidence:
    """What the checks found. Errors are in standard deviations of the record."""

    exponent: Estimate
    model_error: float
    linear_error: float
    cycle_error: float
    period: int
    spacing: float  # between the points of that cycle
    pattern: float  # in the model's errors
    stretch: float  # the mean number of steps between gaps
    unresolved: bool  # the narrowest bumps did best
    separations: Array  # of nearest neighbours, step by step
    other_exponents: dict[int, float]  # by number of delays

    @property
    def simple_error(self) -> float:
        return min(self.linear_error, self.cycle_error)

    @property
    def repeats(self) -> bool:
        others = min(self.model_error, self.linear_error)
        return self.period > 1 and self.cycle_error < min(CYCLE_RATIO * others, SMALL)

    @property
    def parts(self) -> bool:
        return bool(self.separations.max() > MIN_SEPARATION * self.separations[0])

    @property
    def neutral(self) -> bool:
        """Whether disturbances neither grow nor shrink, as in quasi-periodic motion."""
        vanishes = abs(self.exponent.value) < RESOLUTION and self.exponent.error < 2 * RESOLUTION
        return vanishes and not self.parts and self.separations.max() < SMALL


class Verdict(NamedTuple):
    name: Literal["chaotic", "regular", "undecided"]
    reason: str
    doubt: str | None = None  # what an estimator should warn of


def _undecided(reason: str) -> Verdict:
    return Verdict("undecided", reason, f"the fit is undecided, so its rates may mean nothing. {reason}")


def _cycle(evidence: Evidence) -> Verdict:
    reason = f"The record repeats every {evidence.period} steps, to within its noise."
    if evidence.spacing < CLOSE_POINTS and evidence.exponent.value < 0:
        return Verdict("regular", reason)
    doubt = "the record is a bare cycle, which does not determine its Jacobians. Record it with small kicks"
    return Verdict("regular", reason, doubt)


def _objection(evidence: Evidence) -> str | None:
    """Return the first reason, if any, not to trust the model's slopes."""
    ratio = evidence.model_error / evidence.simple_error
    if not ratio < MAX_ERROR_RATIO:
        simple = "a linear predictor" if evidence.linear_error <= evidence.cycle_error else "a plain cycle"
        return f"No clear law: on unseen samples the model errs {ratio:.2f} times as much as {simple}."
    if evidence.stretch < MIN_STRETCH:
        return "The gaps come too often to follow the growth of a disturbance between them."
    if evidence.pattern > MAX_PATTERN * evidence.simple_error:
        return "Similar histories share their errors, so the model misses part of the dynamics."
    if evidence.unresolved:
        return "The map has detail finer than the model resolves, such as a corner or a jump."
    exponent = evidence.exponent
    allowed = exponent.high - exponent.value + max(RESOLUTION, AGREEMENT * abs(exponent.value))
    for delays, other in evidence.other_exponents.items():
        if not abs(other - exponent.value) <= allowed:
            return f"λ₁ is {exponent:+.3f}, but {other:+.3f} with delays={delays}, which fits about as well."
    return None


def judge(evidence: Evidence) -> Verdict:
    if evidence.repeats:
        return _cycle(evidence)
    if evidence.neutral:
        watched = len(evidence.separations)
        return Verdict("regular", f"λ₁ is close to zero, and nearby states stay close for {watched} steps.")
    if objection := _objection(evidence):
        return _undecided(objection)
    exponent = evidence.exponent
    gain = evidence.simple_error / evidence.model_error
    found = (
        f"The model predicts unseen samples {gain:,.1f} times better than a linear predictor or a cycle, "
        f"and λ₁ = {exponent:+.3f} ± {exponent.high - exponent.value:.3f}"
    )
    margin = max(CERTAIN * exponent.error, RESOLUTION)
    if exponent.value > margin and evidence.parts:
        return Verdict("chaotic", f"{found}, with nearby states seen to part.")
    if exponent.value > margin:
        return _undecided(f"{found}, but nearby states are not seen to part.")
    if exponent.value < -margin:
        return Verdict("regular", f"{found}, so disturbances die away.")
    return _undecided(f"{found}, which leaves its sign open.")
