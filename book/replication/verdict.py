"""The one rule that turns a claim and a computed value into a verdict."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .claims import Claim
from .printed import Printed, Value

# The four verdicts, and the two groups that are counted apart from them.
OUTCOMES = ("reproduced", "consistent", "protocol", "weak", "differs", "wording")
FAILED = "failed"
STANDARD_ERRORS = 5
WEAK_SHARE = 0.5  # an allowance of this share of the value, or more, makes a row weak


@dataclass(frozen=True)
class Result:
    """A checked row, as plain data: an entry of ``replication.json``."""

    id: str
    chapter: str
    where: str
    what: str
    paper: str
    computed: Value
    error: float
    allowance: float
    choices: list[Value] | None
    shown: str
    verdict: str
    reason: str | None
    kind: str
    weak: bool
    weakness: str | None
    hindsight: bool
    tried: str | None
    rank: int | None

    @property
    def outcome(self) -> str:
        """The group in which the row is counted: its verdict, unless it is weak or a slip of wording."""
        if self.verdict == "differs" and self.kind == "wording":
            return "wording"
        return "weak" if self.weak else self.verdict


@dataclass(frozen=True)
class _Measured:
    value: Value
    error: float

    @property
    def finite(self) -> bool:
        return math.isfinite(self.error) and (isinstance(self.value, str) or math.isfinite(self.value))


def judge(claim: Claim, chapter: str, value: Any, error: Any = None, choices: Any = None) -> Result:
    """Apply the rule. A row that does not pass gets the verdict ``FAILED``, with the cause as its reason."""
    found = _measure(claim, value, error)
    options = _measure_choices(claim, choices, found.error)
    cause = _objection(claim, found, options)
    plain = "reproduced" if claim.paper.admits(found.value) else "consistent"
    pinned, pinned_error = (claim.ours, None) if claim.ours else (claim.paper, claim.paper_error)
    allowance = float(pinned.rounding) + _slack(found.error, pinned_error)
    weakness = None if cause or claim.ours else _weakness(claim, found, allowance)
    return Result(
        id=claim.id,
        chapter=chapter,
        where=claim.where,
        what=claim.what,
        paper=str(claim.paper),
        computed=found.value,
        error=found.error,
        allowance=allowance,
        choices=[option.value for option in options] or None,
        shown=_describe(claim, found, options),
        verdict=FAILED if cause else claim.declared or plain,
        reason=cause or claim.reason,
        kind=claim.kind,
        weak=weakness is not None,
        weakness=weakness,
        hindsight=claim.hindsight,
        tried=claim.tried,
        rank=claim.rank,
    )


def _weakness(claim: Claim, found: _Measured, allowance: float) -> str | None:
    """Say why a row that passed is no evidence of agreement, or return None if it is."""
    if not _agrees(claim.paper, claim.paper_error, found):
        return "our choice does not return the paper's value, which only lies within the range of the choices"
    if claim.fitted:
        return "our choice was made to fit this very value, so the row could not have failed"
    if claim.paper.is_word:
        return None
    value = float(found.value)
    if value.is_integer() and not _slack(found.error, claim.paper_error):
        return None  # an exact count: any other would have failed
    size = abs(float(claim.paper.number)) or abs(value)
    if allowance >= WEAK_SHARE * size:
        return f"the allowance, {claim.paper.imitate_error(allowance)}, is comparable to the value or larger"
    return None


def _slack(ours: float, theirs: float | None) -> float:
    return STANDARD_ERRORS * math.hypot(ours, ours if theirs is None else theirs)


def _agrees(printed: Printed, printed_error: float | None, found: _Measured) -> bool:
    return printed.admits(found.value, _slack(found.error, printed_error))


def _objection(claim: Claim, found: _Measured, options: list[_Measured]) -> str | None:
    if not all(each.finite for each in (found, *options)):
        return "a value or its error is not finite"
    if claim.declared == "protocol":
        return None if _covers(claim, options) else "the paper's value is outside the range over the choices"
    matches_paper = _agrees(claim.paper, claim.paper_error, found)
    if claim.ours is None:
        return None if matches_paper else "the computed value does not match the paper"
    if matches_paper:
        return 'the row is declared "differs", but the computed value matches the paper'
    if not _agrees(claim.ours, None, found):
        return f"the computed value does not match ours = {claim.ours}"
    return None


def _covers(claim: Claim, options: list[_Measured]) -> bool:
    if any(_agrees(claim.paper, claim.paper_error, option) for option in options):
        return True
    numbers = _numbers(options)
    if claim.paper.is_word or claim.paper.relation or not numbers:
        return False
    return min(numbers) <= float(claim.paper.number) <= max(numbers)


def _numbers(options: list[_Measured]) -> list[float]:
    return [option.value for option in options if not isinstance(option.value, str | bool)]


def _measure(claim: Claim, value: Any, error: Any, default_error: float = 0.0) -> _Measured:
    if hasattr(value, "value") and hasattr(value, "error"):
        value, default_error = value.value, value.error
    error = default_error if error is None else error
    if np.ndim(value) or np.ndim(error):
        raise TypeError(f"{claim.id}: value and error must be scalars; give each element its own row")
    value = "none" if value is None else np.asarray(value).item()
    if not isinstance(value, int | float | str):
        raise TypeError(f"{claim.id}: value must be a real number, a bool or an Estimate, not {value!r}")
    if isinstance(value, bool) != (claim.paper.text.lower() in ("true", "false")):
        raise TypeError(f"{claim.id}: cannot compare the value {value!r} with the paper's {claim.paper}")
    if error < 0:
        raise ValueError(f"{claim.id}: error is a standard error and cannot be negative, got {error}")
    return _Measured(value, float(error))


def _measure_choices(claim: Claim, choices: Iterable[Any] | None, error: float) -> list[_Measured]:
    if claim.declared != "protocol":
        if choices is not None:
            raise ValueError(f'{claim.id}: choices is only for rows with verdict = "protocol"')
        return []
    values = choices.values() if isinstance(choices, Mapping) else () if choices is None else choices
    options = [_measure(claim, value, None, error) for value in values]
    if len(options) < 2:
        raise ValueError(f"{claim.id}: a protocol row needs choices, the values under two or more choices")
    return options


def _describe(claim: Claim, found: _Measured, options: list[_Measured]) -> str:
    style = claim.ours or claim.paper
    text = style.imitate(found.value)
    if found.error:
        text += f" ± {style.imitate_error(found.error)}"
    if options:
        numbers = _numbers(options)
        ends = [f"{style.imitate(min(numbers))} to {style.imitate(max(numbers))}"] if numbers else []
        words = {style.imitate(each.value) for each in options if isinstance(each.value, str | bool)}
        text += f" (choices: {', '.join(ends + sorted(words))})"
    return text
