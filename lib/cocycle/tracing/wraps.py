"""Recognises the coordinates that are angles, from the last operations that make them."""

import math
from typing import Any

from .expression import Expr, apply, lift, sources, where


def wrap_of(node: Expr) -> tuple[Expr, Expr]:
    """Return the period of a coordinate whose last operation wraps it, or 0, and the middle of its range."""
    sign, shift = 1, lift(0)
    while node.op in ("add", "sub", "neg"):  # a shifted range, as in (x + π) % 2π - π
        moving = [arg for arg in node.args if not _is_steady(arg)]
        if len(moving) != 1:
            break
        shift += sign * apply(node.op, *(0 if arg is moving[0] else arg for arg in node.args))
        sign *= -1 if node.op != "add" and moving[0] is node.args[-1] else 1
        node = moving[0]
    period, middle = _own_range(node)
    return lift(period), shift + sign * middle


def _own_range(node: Expr) -> tuple[Any, Any]:
    if node.op == "mod" and _is_steady(node.args[1]):
        return abs(node.args[1]), node.args[1] / 2
    if node.op == "sub":
        return _period_removed(*node.args)
    if node.op == "where" and all(arg.op != "where" for arg in node.args[1:]):
        (period, yes), (other, no) = map(wrap_of, node.args[1:])
        return period if period.key == other.key else 0, where(node.args[0], yes, no)
    return 2 * math.pi if node.op == "atan2" else 0, 0


def _is_steady(node: Expr) -> bool:
    """Whether `node` is free of the state."""
    return all(register != "x" for register, _ in sources([node]))


def _period_removed(angle: Expr, turns: Expr) -> tuple[Any, Any]:
    """Return the range that is left if `turns` is m times ``angle / m`` rounded to a whole number."""
    factors = [turns.args, turns.args[::-1]] if turns.op == "mul" else [(lift(1), turns)]
    for period, count in factors:
        if count.op in ("floor", "rint") and count.args[0].key == (angle / period).key and _is_steady(period):
            return abs(period), period / 2 if count.op == "floor" else 0
    return 0, 0
