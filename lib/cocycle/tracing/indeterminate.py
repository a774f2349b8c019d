"""A second pass of the chain rule, for the points at which the first gives ∞·0 or ∞/∞.

A term that is not finite is dropped only where it is known to be zero:

- its operand is constant nearby, as under the root in ``sqrt(max(x, 0))`` for x < 0;
- it is a zero slope times the slope of a cone, which is undefined but bounded, as in ``cos(abs(z))``;
- it is the term a·db of a product whose factor a is zero and differentiable, as in ``x * sqrt(x)``;
- it is a product of an underflow and an overflow, as in ``1 / (1 + exp(800))``.

Any other stays, so a derivative that does not exist is still NaN or infinite.
"""

import dataclasses
import enum
import functools
import math
import operator
from collections.abc import Iterable, Sequence
from typing import Any

from .derivatives import STEEP, Dual, Tangent, chain, partials, squared_parts
from .expression import Expr, lift, where

Condition = Expr | bool  # a bool if it is known while tracing

_UNDERFLOWED = 1e-300
_CUSPS = {"sqrt", "cbrt", "pow", "asin", "acos", "acosh"}
_LOGARITHMS = {"log", "log2", "log10"}
_SATURATING = {"exp", "expm1", "tanh", "erf", "erfc", "atan", "pow", "truediv"}
HAZARDOUS = {
    *_CUSPS,
    *_LOGARITHMS,
    *STEEP,
    "hypot",
    "atan2",
    "truediv",
}  # the pass changes nothing without one


class Hazard(enum.Flag):
    """The ways in which a slope can fail to be finite."""

    NONE = 0
    CONE = enum.auto()  # undefined but bounded
    CUSP = enum.auto()  # unbounded
    JUMP = enum.auto()  # not even continuous, as an angle at the origin
    HUGE = enum.auto()  # overflowed


@dataclasses.dataclass(eq=False, repr=False)
class Guarded(Dual):
    """A dual number that knows enough of its past to tell when an indeterminate term is zero."""

    hazards: Hazard = Hazard.NONE  # of this operation and all before it
    constant: Condition = False  # where it is constant nearby
    off_poles: Condition = True  # where it does not come from 1/0 or log 0

    def __post_init__(self) -> None:
        self.constant = not self.tangent


def guarded_chain(op: str, data: Any, args: Sequence[Guarded]) -> Guarded:
    """Apply one operation and the chain rule, dropping the indeterminate terms that are zero."""
    node = Guarded(**vars(chain(op, data, args)))
    if not node.tangent:
        return node
    node.hazards = _own_hazards(node)
    for arg in args:
        node.hazards |= arg.hazards
    node.constant = _constant(node, args)
    node.off_poles = _both(_off_pole(node), *(arg.off_poles for arg in args))
    if node.hazards and op not in ("where", "add", "sub", "neg"):
        node.tangent = _repaired(node)
    return node


def is_finite(value: Any) -> Expr:
    return abs(lift(value)) < math.inf


def _joined(join: Any, decisive: bool, conditions: Iterable[Condition]) -> Condition:
    """Join some conditions. One known to be `decisive` settles the result, and its opposite drops out."""
    left = [condition for condition in conditions if condition is not (not decisive)]
    if any(condition is decisive for condition in left):
        return decisive
    return functools.reduce(join, left) if left else not decisive


_either = functools.partial(_joined, operator.or_, True)


def _both(*conditions: Condition) -> Condition:
    return _joined(operator.and_, False, conditions)


def _is_zero(value: Expr) -> Condition:
    return value.data == 0 if value.op == "constant" else value == 0


def _own_hazards(node: Dual) -> Hazard:
    if node.op == "hypot" or node.op == "sqrt" and squared_parts(node.args[0]):
        return Hazard.CONE
    if node.op == "atan2":
        return Hazard.JUMP
    hazards = Hazard.CUSP if node.op in _CUSPS else Hazard.NONE
    if node.op in STEEP or node.op in _LOGARITHMS or node.op == "truediv" and node.args[1].tangent:
        hazards |= Hazard.HUGE
    return hazards


def _off_pole(node: Dual) -> Condition:
    if node.op in _LOGARITHMS or node.op == "truediv" and node.args[1].tangent:
        return node.args[-1].value != 0
    if node.op == "pow":
        return (node.args[0].value != 0) | is_finite(node.value)
    return True


def _constant(node: Guarded, args: Sequence[Guarded]) -> Condition:
    """Return where `node` is constant nearby."""
    if node.op == "where":
        condition, yes, no = args
        if yes.constant is False and no.constant is False:
            return False
        return where(condition.value, yes.constant, no.constant)
    cases = [_both(*(arg.constant for arg in args))] if node.op != "item" else []
    if node.op in ("mul", "truediv"):
        factors = args if node.op == "mul" else args[:1]
        cases += [_both(arg.constant, _is_zero(arg.value)) for arg in factors if arg.constant is not False]
    elif node.op in ("add", "sub") and any(a.op == "fabs" and a.args[0] is b for a, b in (args, args[::-1])):
        cases.append(node.value == 0)  # the ramp x + |x|
    return _either(cases)


def _vanishes(node: Guarded, slope: Expr, arg: Guarded) -> Condition:
    """Return where the term `slope` times the derivative of `arg` is known to be zero."""
    cases: list[Condition] = []
    rough = arg.hazards & (Hazard.CUSP | Hazard.JUMP)
    scales = node.op == "mul" or node.op == "truediv" and arg is node.args[1]
    if _own_hazards(node) & ~Hazard.HUGE:
        cases.append(arg.constant)
    if node.op in _CUSPS and arg.op == "exp":
        cases.append(_both(arg.value == 0, arg.off_poles))
    if node.op == "pow" and arg is node.args[0] and squared_parts(arg):
        cases.append(_both(arg.value == 0, node.args[1].value > 0.5))  # a power of a length, above the first
    if Hazard.CONE in arg.hazards and not rough:
        cases.append(_is_zero(slope))
    if rough and scales:
        other = node.args[arg is node.args[0]]
        steepness = lift(sum(map(abs, other.tangent.values())))
        tame = _is_zero(steepness) if Hazard.JUMP in rough else is_finite(steepness)
        cases.append(_both(_is_zero(other.value), tame))
    if Hazard.HUGE in arg.hazards and node.op in _SATURATING and (scales or node.op != "truediv"):
        cases += [arg.constant, _both(abs(slope) < _UNDERFLOWED, arg.off_poles)]
    return _either(cases)


def _repaired(node: Guarded) -> Tangent:
    """Return the tangent of `node`, summed again wherever it is not finite."""
    moving: list[tuple[Any, Any]] = partials(node)
    terms = [(_vanishes(node, lift(slope), arg), slope, arg.tangent) for slope, arg in moving]
    if all(zero is False for zero, _, _ in terms):
        return node.tangent
    repaired = {}
    for k, usual in node.tangent.items():
        kept = [where(zero, 0, slope * tangent[k]) for zero, slope, tangent in terms if k in tangent]
        repaired[k] = where(is_finite(usual), usual, sum(kept))
    return repaired
