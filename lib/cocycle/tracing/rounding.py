"""Works out expressions on plain arrays, and how much rounding they carry, by running error analysis."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..checks import Array
from .expression import Expr, ordered
from .operations import NUMERIC, TESTS

EPSILON = 2.0**-53  # the relative error of one rounding
_MAGNIFIED = 1024  # an operand is moved by this many times its error, so that the effect is resolved


def _inherited(op: str, values: list[Any], errors: list[Any], result: Any) -> Any:
    """Return the error that the operands pass on. The quieter side counts, so a jump nearby does not."""
    total = 0.0
    for k, error in enumerate(errors):
        if np.any(error):
            moved = (values[k] + side * _MAGNIFIED * error for side in (-1, 1))
            below, above = (NUMERIC[op](*values[:k], value, *values[k + 1 :]) for value in moved)
            total = total + np.fmin(np.abs(below - result), np.abs(above - result)) / _MAGNIFIED
    return total


@np.errstate(all="ignore")
def worked_out(outputs: Sequence[Expr], given: Mapping[bytes, Any]) -> dict[bytes, Any]:
    """Return the value of every node by its key, from those of the inputs. Behind a black box it is NaN."""
    values = dict(given)
    for node in ordered(outputs, skip=given):
        if node.op in NUMERIC:
            values[node.key] = NUMERIC[node.op](*(values[arg.key] for arg in node.args)) * 1.0
        else:
            values[node.key] = node.data if node.op == "constant" else np.nan
    return values


@np.errstate(all="ignore")
def rounding_errors(outputs: Sequence[Expr], given: Mapping[bytes, Any]) -> list[Array]:
    """Return a bound on the rounding error of each output, or 0 where it cannot be worked out."""
    values = worked_out(outputs, given)
    errors = {key: EPSILON * np.abs(value) for key, value in given.items()}
    for node in ordered(outputs, skip=given):
        errors[node.key] = 0.0
        if node.op in NUMERIC and node.op not in TESTS:
            operands, own = [arg.key for arg in node.args], values[node.key]
            passed_on = _inherited(node.op, [values[k] for k in operands], [errors[k] for k in operands], own)
            errors[node.key] = passed_on + EPSILON * np.abs(own)
    return [np.where(np.isfinite(errors[node.key]), errors[node.key], 0.0) for node in outputs]
