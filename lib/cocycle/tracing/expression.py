"""A real number that records the arithmetic done on it.

Operations are kept as they were written, and a repeated one is shared. SymPy expressions would
reorder the arithmetic, and grow exponentially when a map is built from sub-steps.
"""

from __future__ import annotations

import hashlib
import numbers
import operator
from collections.abc import Callable, Container, Iterable, Sequence
from typing import Any

import numpy as np

from ..errors import TraceError
from . import branches, recording
from .operations import NUMERIC, TESTS

MAX_UNROLLED_POWER = 64
_REAL = (float, int, np.bool_, numbers.Real)  # the abstract class is the slowest to test, so it is last


class Symbolic:
    """Any traced value. The module `arrays` gives it these two methods, which answer NumPy's calls."""

    __array_ufunc__: Any
    __array_function__: Any


def _operator(op: str, swap: bool = False) -> Callable[[Any, Any], Any]:
    def method(self: Expr, other: Any) -> Any:
        operands = (other, self) if swap else (self, other)
        if isinstance(other, Expr) or isinstance(other, _REAL):
            return apply(op, *operands)
        if isinstance(other, complex | np.complexfloating):
            return NUMERIC[op](*operands)  # NumPy hands it on to the traced complex numbers
        return NotImplemented

    return method


def _logical(op: str, symbol: str) -> Callable[[Any, Any], Any]:
    def method(self: Expr, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        return apply(op, _test(self, symbol), _test(lift(other), symbol))

    return method


def _test(node: Expr, symbol: str) -> Expr:
    """Refuse the operand of a bitwise operator unless it is true or false, when the operator is logical."""
    in_map = recording.current.get() is not None  # a controller keeps its flags as numbers
    for part in ordered([node], operands=_alternatives):
        if part.op == "constant":
            logical = part.data in (0, 1)
        else:
            logical = part.op in (*TESTS, "where", "mul") or not (in_map or symbol == "^")
        if not logical:
            _ask_for_values(node)
            advice = "for a power write `**`" if symbol == "^" else "use `%` and `//` on whole numbers"
            raise TraceError(
                f"`{symbol}` is traced only on comparisons, not on the bits of a number; {advice}"
            )
    return node


def _alternatives(node: Expr) -> Sequence[Expr]:
    """Return the operands that must be true or false for `node` to be."""
    return node.args[-2:] if node.op in ("where", "mul") else ()


class Expr(Symbolic):
    """One operation and its operands. Equal `key` means equal formula. Truth is 1 and 0."""

    may_raise = False  # whether NaN here can stand for an exception in Python, as from ``math.sqrt(-1)``

    def __init__(self, op: str, args: Sequence[Expr] = (), data: Any = None) -> None:
        self.op, self.args, self.data = op, tuple(args), data
        text = f"{op} {data!r}".encode()
        for arg in self.args:
            text += arg.key
            if arg.may_raise:
                self.may_raise = True
        self.key: bytes = hashlib.blake2b(text, digest_size=16).digest()

    __add__, __radd__ = _operator("add"), _operator("add", True)
    __sub__, __rsub__ = _operator("sub"), _operator("sub", True)
    __mul__, __rmul__ = _operator("mul"), _operator("mul", True)
    __truediv__, __rtruediv__ = _operator("truediv"), _operator("truediv", True)
    __pow__, __rpow__ = _operator("pow"), _operator("pow", True)
    __mod__, __rmod__ = _operator("mod"), _operator("mod", True)
    __lt__, __gt__ = _operator("lt"), _operator("lt", True)
    __le__, __ge__ = _operator("le"), _operator("le", True)
    __eq__, __ne__ = _operator("eq"), _operator("ne")  # type: ignore[assignment]
    __and__ = __rand__ = _logical("and", "&")
    __or__ = __ror__ = _logical("or", "|")
    __xor__ = __rxor__ = _logical("ne", "^")

    def __floordiv__(self, other: Any) -> Any:
        return floor_divide(self, other)

    def __rfloordiv__(self, other: Any) -> Any:
        return floor_divide(other, self)

    def __neg__(self) -> Expr:
        return apply("neg", self)

    def __pos__(self) -> Expr:
        return self

    def __abs__(self) -> Expr:
        return apply("fabs", self)

    def __invert__(self) -> Expr:
        return _test(self, "~") == 0

    def __round__(self, digits: int | None = None) -> Expr:
        digits = operator.index(0 if digits is None else digits)
        if digits <= 0:
            return apply("rint", self / 10.0**-digits) * 10.0**-digits
        # Python rounds the exact product, so a tie that only rounding has made is not one.
        scale = 10.0**digits
        scaled = self * scale
        lost = apply("fma", self, scale, -scaled)
        false_tie = (scaled % 1 == 0.5) & (lost != 0)
        return where(false_tie, apply("floor", scaled) + (lost > 0), apply("rint", scaled)) / scale

    def __bool__(self) -> bool:
        return bool(self.data) if self.op == "constant" else branches.decide(self)

    def __float__(self) -> float:
        return self.value("is passed to code that needs a plain float; NumPy's own functions do not")

    def __index__(self) -> int:
        return int(self.value("is used as an index or a count"))

    def __repr__(self) -> str:
        return f"<traced {self.op}>"

    real = property(lambda self: self)
    imag = property(lambda self: 0.0)
    conjugate = conj = __pos__

    def value(self, use: str) -> float:
        """Return the value of a constant. For anything else, explain why `use` is impossible."""
        if self.op == "constant":
            return self.data
        _ask_for_values(self)
        raise TraceError(f"a value that depends on the state {use}")


def _ask_for_values(node: Expr) -> None:
    """If `node` depends on parameters alone, have the trace done again with their values."""
    read = sources([node])
    if (record := recording.current.get()) and all(register == "p" for register, _ in read):
        record.needed.update(index for _, index in read)


def lift(value: Any) -> Expr:
    """Return `value` as an expression."""
    if isinstance(value, Expr):
        return value
    if not isinstance(value, _REAL):
        raise TraceError(f"a {type(value).__name__} stands where a real number is needed")
    return Expr("constant", data=float(value))


def inputs(name: str, count: int) -> list[Expr]:
    """Return `count` unknowns that belong to the register `name`."""
    return [Expr("input", data=(name, index)) for index in range(count)]


def items(node: Expr, count: int) -> list[Expr]:
    """Return the results of an operation that has several."""
    return [Expr("item", [node], index) for index in range(count)]


def apply(op: str, *operands: Any, data: Any = None) -> Expr:
    """Record one operation."""
    if (record := recording.current.get()) is None:
        return _simplified(op, operands, data)
    if record.too_large:
        raise record.too_large.with_traceback(None)
    known = (op, data, *map(_identity, operands))
    result = record.results.get(known)
    if result is None:
        result = record.results[known] = _simplified(op, operands, data)
    if result.op != "constant" and result.key not in known:  # the zeros of a sparse matrix are free
        record.count_operation()
    return result


def _identity(operand: Any) -> bytes | float:
    if isinstance(operand, Expr):
        return operand.key
    return operand if isinstance(operand, float | int) else lift(operand).data


def _simplified(op: str, operands: Sequence[Any], data: Any) -> Expr:
    """Work out constants, and drop sums with 0 and products with 0 or 1."""
    args = [lift(operand) for operand in operands]
    values = [arg.data if arg.op == "constant" else None for arg in args]
    if op in NUMERIC and None not in values:
        with np.errstate(all="ignore"):
            return lift(float(NUMERIC[op](*values)))
    match op, values:
        case ("add" | "sub", [_, 0]) | ("mul" | "truediv", [_, 1]) | ("mul" | "truediv", [0, _]):
            return args[0]
        case ("add", [0, _]) | ("mul", [1, _]) | ("mul", [_, 0]):
            return args[1]
        case ("sub", [0, _]) | ("mul", [-1, _]):
            return -args[1]
        case "sub", _ if args[1].op == "floor" and args[1].args[0].key == args[0].key:
            return args[0] % 1  # so that this way of wrapping an angle is recognised too
        case "where", _ if values[0] is not None or args[1].key == args[2].key:
            return args[1] if values[0] else args[2]
        case "pow", [_, float(power)] if power.is_integer() and abs(power) <= MAX_UNROLLED_POWER:
            if args[0].op == "hypot" and power % 2 == 0:  # |z|² needs no root
                return dot(args[0].args, args[0].args) ** (power / 2)
            if args[0].data == "modulus" and power % 2 == 0:
                return args[0].args[0] ** (power / 2)
            return lift(integer_power(args[0], int(power)))
        case "pow", [_, 0.5]:
            return apply("sqrt", args[0])
    return Expr(op, args, data)


def integer_power(base: Any, power: int) -> Any:
    """Raise to a whole power by repeated squaring."""
    if power < 0:
        return 1 / integer_power(base, -power)
    if power < 2:
        return base if power else 1.0
    half = integer_power(base, power // 2)
    return half * half * base if power % 2 else half * half


def floor_divide(x: Any, m: Any) -> Any:
    """Python's ``//``. It agrees with ``%``, as ``floor(x / m)`` does not: ``1.0 // 0.1`` is 9."""
    if isinstance(x, np.ndarray) or isinstance(m, np.ndarray):
        return NotImplemented
    if lift(m).data == 1:
        return apply("floor", x)
    return apply("rint", (x - x % m) / m)


def where(condition: Any, yes: Any, no: Any) -> Expr:
    return apply("where", condition, yes, no)


def repeat(count: Any, body: Callable[[list[Expr]], Sequence[Any]], start: Sequence[Any]) -> list[Expr]:
    """Apply `body` to the values `count` times, as a loop inside one step. Each lane has its own count."""
    operands = [lift(value) for value in (count, *start)]
    carried = inputs(Expr("loop", operands, body.__qualname__).key.hex(), len(start))
    results = [lift(value) for value in body(carried)]
    return items(Expr("repeat", [*operands, *carried, *results], len(start)), len(start))


def dot(left: Iterable[Any], right: Iterable[Any]) -> Expr:
    return lift(sum(a * b for a, b in zip(left, right, strict=True)))


def ordered(
    roots: Iterable[Expr],
    skip: Container[bytes] = (),
    operands: Callable[[Expr], Sequence[Expr]] = lambda node: node.args,
) -> list[Expr]:
    """List each node under `roots` once, operands first, leaving out the keys in `skip`."""
    found: dict[bytes, Expr] = {}
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, ready = stack.pop()
        if ready:
            found[node.key] = node
        elif node.key not in found and node.key not in skip:
            stack.append((node, True))
            stack.extend((arg, False) for arg in reversed(operands(node)))
    return list(found.values())


def sources(roots: Iterable[Expr]) -> set[tuple[str, int]]:
    """Return the register and the index of each unknown that `roots` depend on."""
    return {node.data for node in ordered(roots) if node.op == "input"}


def flattened(roots: Sequence[Expr]) -> tuple[list[tuple[str, Any, list[int]]], list[int]]:
    """Return each node under `roots` as a row (op, data, its operands' rows), and the row of each root."""
    nodes = ordered(roots)
    place = {node.key: index for index, node in enumerate(nodes)}
    rows = [(node.op, node.data, [place[arg.key] for arg in node.args]) for node in nodes]
    return rows, [place[root.key] for root in roots]
