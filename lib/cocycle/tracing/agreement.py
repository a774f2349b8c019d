"""Checks a formula against the function that it was traced from.

This catches what a trace cannot see: tests of a value's type, handled exceptions, and arithmetic
that is not in double precision.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..checks import Array
from ..errors import TraceError
from .expression import inputs
from .purity import outcome, shown, trial_states
from .rounding import rounding_errors, worked_out
from .signature import Signature
from .tracer import Trace

_TOLERANCE = 1e-11  # relative, in each coordinate
_ROUNDINGS = 1e4  # or this many times the rounding error of the formula
_VANISHING = 1e-300
_OTHER_SIZES = [1e-3, -1e-3, 1.5, -1.5, 5, -5, 30, -30, 1000, -1000]
_FAR = 8
_DOMAIN_ERRORS = ArithmeticError | ValueError | AssertionError | RuntimeError | TraceError


def verify(
    traced: Trace, function: Callable[..., Any], signature: Signature, values: Mapping[str, Any]
) -> None:
    """Refuse a trace that does not give what the function gives on plain numbers.

    A function may be written for Python's floats or for NumPy's, so either may agree.
    """
    p = [float(values[name]) for name in traced.names]
    states = _states(len(traced.outputs), traced.catches)
    nodes = worked_out(traced.outputs, _given(states.T, p))
    images = np.transpose([np.broadcast_to(nodes[node.key], len(states)) for node in traced.outputs])
    errors: list[Exception] = []
    answered = False
    for x, got in zip(states, images, strict=True):
        if np.abs(x).max() > _FAR and not (traced.catches or np.isfinite(got).all()):
            continue  # which of two overflows comes first is no part of a map's meaning
        outcomes = [outcome(signature.on_numbers, function, x, values, kind) for kind in (float, np.float64)]
        errors += [error for error in outcomes if isinstance(error, Exception)]
        answers = [answer for answer in outcomes if not isinstance(answer, Exception)]
        if traced.catches and not np.isfinite(answers[1:]).all():
            del answers[1:]  # NumPy gives NaN where Python raises, so it misses the handler
        if answers and not any(_agree(traced, x, p, got, answer) for answer in answers):
            raise TraceError(_disagreement(signature, x, got, answers[0], traced.catches))
        answered |= bool(answers)
    if errors and not answered and not any(isinstance(error, _DOMAIN_ERRORS) for error in errors):
        raise errors[0]  # a mistake in the function, which the trace let pass


def _states(dimension: int, with_zero: bool) -> Array:
    """Return the usual trial states, some of other sizes, and perhaps the origin, which often raises."""
    draws = np.random.default_rng(1).uniform(-0.5, 1, size=(len(_OTHER_SIZES), dimension))
    draws[:, 0] = 0.5 + np.abs(draws[:, 0]) / 2
    others = draws * np.array(_OTHER_SIZES)[:, None]
    return np.concatenate([trial_states(dimension), others, np.zeros((int(with_zero), dimension))])


def _given(x: Array, p: Sequence[float]) -> dict[bytes, Any]:
    unknowns = inputs("x", len(x)) + inputs("p", len(p))
    return {node.key: value for node, value in zip(unknowns, [*x, *p], strict=True)}


@np.errstate(all="ignore")
def _agree(traced: Trace, x: Array, p: Sequence[float], got: Array, answer: Array) -> bool:
    """Whether the formula gave the function's answer, wherever that is finite, to within rounding."""
    excess = np.where(np.isfinite(answer), np.abs(got - answer) - _TOLERANCE * np.abs(answer), 0)
    if (excess <= _VANISHING).all():
        return True
    return bool((excess <= _ROUNDINGS * np.array(rounding_errors(traced.outputs, _given(x, p)))).all())


def _disagreement(signature: Signature, x: Array, got: Array, answer: Array, catches: bool) -> str:
    with np.errstate(all="ignore"):
        gaps = np.where(np.isfinite(answer), np.abs(got - answer) / (np.abs(answer) + _VANISHING), 0)
    worst = int(np.argmax(gaps))  # NaN counts as the largest
    if catches:
        cause = "`try`/`except` cannot be traced, so test for the bad case with `if`"
    else:
        cause = (
            "The usual causes are a test of a value's type, a sum of Boolean arrays, single precision, "
            "and writing into an array that has two names"
        )
    return (
        f"at the state {shown(x)} it gives {float(answer[worst])!r} for the next "
        f"{signature.variables[worst]}, but its trace gives {float(got[worst])!r}. {cause}"
    )
