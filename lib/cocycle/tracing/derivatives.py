"""The chain rule, carried forward through a formula by numbers that hold their own derivatives.

Quotients are differentiated in an order that neither overflows nor cancels, since sigmoids and
softmax are written as quotients of exponentials.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from .expression import Expr, lift
from .extremes import direction, for_kernel
from .slopes import SLOPES

Tangent = dict[int, Any]  # direction -> derivative along it; a missing direction is an exact zero

STEEP = {"exp", "expm1", "sinh", "cosh", "pow"}  # can overflow on a modest operand
_ARITHMETIC = {"add", "sub", "neg", "mul"}
_DEPTH = 6  # how many operations deep a numerator or a denominator is looked into


@dataclass(eq=False, repr=False)
class Dual:
    """The result of one operation, with its derivatives."""

    value: Expr
    tangent: Tangent = field(default_factory=dict)
    op: str = "input"
    args: Sequence[Dual] = ()
    data: Any = None
    of_state: bool = False  # whether the derivatives are by the state, and not by a parameter
    steep: bool = False  # whether it is a steep function, or arithmetic on one


def chain(op: str, data: Any, args: Sequence[Dual]) -> Dual:
    """Apply one operation, and the chain rule with it."""
    node = Dual(for_kernel(op, data, [arg.value for arg in args]), {}, op, args, data)
    moving = [arg for arg in args if arg.tangent]
    node.of_state = any(arg.of_state for arg in args)
    node.steep = bool(moving) and op in STEEP or op in _ARITHMETIC and any(arg.steep for arg in moving)
    if moving or op == "item":
        node.tangent = _tangent(node)
    return node


def _tangent(node: Dual) -> Tangent:
    if node.op == "where":
        condition, yes, no = node.args
        return {
            k: for_kernel("where", node.data, [condition.value, yes.tangent.get(k, 0), no.tangent.get(k, 0)])
            for k in sorted({*yes.tangent, *no.tangent})
        }
    if node.op == "truediv" and node.args[1].tangent and node.of_state:
        top, bottom = node.args
        return _quotient(top, bottom, _summands(bottom, _DEPTH), _DEPTH)
    if node.op in ("log", "log1p") and node.args[0].steep:
        inner = node.args[0]
        return _divided(inner, inner.value + (node.op == "log1p"))
    return combine((slope, arg.tangent) for slope, arg in partials(node))


def partials(node: Dual) -> list[tuple[Any, Dual]]:
    """Return each operand that moves, after the slope of `node` by it."""
    operands: Sequence[Dual] = node.args
    slopes: Sequence[Any]
    if node.op == "item":  # one coordinate of a black box
        call = node.args[0]
        operands = call.args
        slopes = call.data[0].slopes(call.value.args, node.data)
    elif node.op == "sqrt" and (legs := squared_parts(node.args[0])):
        operands = legs
        slopes = direction([leg.value for leg in legs])  # right even where the squares underflow
    elif node.op == "mul" and node.args[0] is node.args[1] and node.args[0].op == "sqrt":
        operands, slopes = node.args[0].args, [1]  # the square of a root is smooth where the root is not
    elif node.op in SLOPES:
        slopes = SLOPES[node.op](node.value, *(arg.value for arg in operands))
    else:
        return []
    return [(slope, arg) for slope, arg in zip(slopes, operands, strict=True) if arg.tangent]


def combine(terms: Iterable[tuple[Any, Tangent]]) -> Tangent:
    """Return the sum of each factor times its tangent."""
    total: Tangent = {}
    for factor, tangent in terms:
        for k, value in tangent.items():
            total[k] = total.get(k, 0) + factor * value
    return total


def squared_parts(node: Dual) -> list[Dual]:
    """Return a, b, … if `node` is a² + b² + …, and otherwise nothing."""
    terms = _summands(node, _DEPTH)
    if all(sign == 1 and t.op == "mul" and t.args[0] is t.args[1] for sign, t in terms):
        return [term.args[0] for _, term in terms]
    return []


def _summands(node: Dual, depth: int) -> list[tuple[int, Dual]]:
    """Return the terms of a sum, each after its sign."""
    if node.op not in ("add", "sub") or not depth:
        return [(1, node)]
    left, right = (_summands(arg, depth - 1) for arg in node.args)
    return left + [(sign if node.op == "add" else -sign, term) for sign, term in right]


def _divided(node: Dual, divisor: Expr, depth: int = _DEPTH) -> Tangent:
    """Return the tangent of `node` over `divisor`.

    An exponential is divided before it multiplies anything: their ratio is modest when neither is.
    """
    if not (node.steep and depth):
        return combine([(1 / divisor, node.tangent)])
    terms = []
    for slope, arg in partials(node):
        if arg.steep and node.op in _ARITHMETIC:
            terms.append((slope, _divided(arg, divisor, depth - 1)))
        else:
            terms.append((slope / divisor, arg.tangent))
    return combine(terms)


def _quotient(top: Dual, bottom: Dual, terms: list[tuple[int, Dual]], depth: int) -> Tangent:
    """Return the tangent of `top` over `bottom`, which is the sum of `terms`.

    As t/(t + r) nears 1, the quotient rule loses its slope to cancellation. So a term t that is both
    above and below is cancelled beforehand, which leaves (r dt − t dr)/(t + r)².
    """
    divisor = bottom.value
    ratio = top.value / divisor
    if not _shares(top, terms, depth):
        return combine([(1, _divided(top, divisor)), (-ratio, _divided(bottom, divisor))])
    others = [(sign, term) for sign, term in terms if term is not top]
    if len(others) < len(terms):
        rest = lift(sum(sign * term.value for sign, term in others))
        rest_tangent = combine((sign, _divided(term, divisor)) for sign, term in others)
        return combine([(rest / divisor, _divided(top, divisor)), (-ratio, rest_tangent)])
    if top.op == "mul":
        shared, factor = top.args if _shares(top.args[0], terms, depth - 1) else top.args[::-1]
        inner = _quotient(shared, bottom, terms, depth - 1)
        return combine([(factor.value, inner), (shared.value / divisor, factor.tangent)])
    signs = SLOPES[top.op](top.value, *top.args)
    return combine(
        (s, _quotient(arg, bottom, terms, depth - 1)) for s, arg in zip(signs, top.args, strict=True)
    )


def _shares(top: Dual, terms: list[tuple[int, Dual]], depth: int) -> bool:
    """Whether `top` is arithmetic on one of `terms`."""
    if not top.tangent:
        return False
    if any(term is top for _, term in terms):
        return True
    return depth > 0 and top.op in _ARITHMETIC and any(_shares(arg, terms, depth - 1) for arg in top.args)
