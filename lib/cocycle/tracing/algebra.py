"""A formula as SymPy expressions, for display and for exact or high-precision work."""

import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import sympy

from .extremes import RARE
from .formula import Formula
from .operations import TESTS


def _truth(condition: Any) -> Any:
    return sympy.Piecewise((1, condition), (0, True))


def _test(value: Any) -> Any:
    plain = isinstance(value, sympy.Piecewise) and [piece.expr for piece in value.args] == [1, 0]
    return value.args[0].cond if plain else sympy.Ne(value, 0)


def _nearest(x: Any) -> Any:
    """Round to the nearest whole number, and a tie to the even one."""
    half = sympy.S.Half
    return sympy.floor(x + half) - _truth(sympy.Eq(sympy.Mod(x, 2), half))


_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "truediv", "pow", "neg")},
    "mod": sympy.Mod,
    "fabs": sympy.Abs,
    "cbrt": lambda x: sympy.real_root(x, 3),
    "expm1": lambda x: sympy.exp(x) - 1,
    "log1p": lambda x: sympy.log(1 + x),
    "log2": lambda x: sympy.log(x, 2),
    "log10": lambda x: sympy.log(x, 10),
    "hypot": lambda a, b: sympy.sqrt(a**2 + b**2),
    "fma": lambda a, b, c: a * b + c,
    "rint": _nearest,
    "lt": lambda a, b: _truth(a < b),
    "le": lambda a, b: _truth(a <= b),
    "eq": lambda a, b: _truth(sympy.Eq(a, b)),
    "ne": lambda a, b: _truth(sympy.Ne(a, b)),
    "and": lambda a, b: _truth(_test(a) & _test(b)),
    "or": lambda a, b: _truth(_test(a) | _test(b)),
    "where": lambda condition, yes, no: sympy.Piecewise((yes, _test(condition)), (no, True)),
}


def _operate(op: str, data: Any, args: list[Any]) -> Any:
    if op == "constant":
        return sympy.Integer(int(data)) if data.is_integer() else sympy.Float(data)
    if data == RARE:  # its two choices differ only in floating point
        return args[2]
    if op == "call":
        raise TypeError("this map runs as a black box with a hand-written Jacobian, so it has no equations")
    if op in TESTS:  # SymPy refuses to compare NaN, which stands only where the map is undefined anyway
        args = [arg.xreplace({sympy.nan: sympy.S.Zero}) for arg in args]
    return (_OPERATIONS.get(op) or getattr(sympy, op))(*args)


def equations(
    formula: Formula, variables: Sequence[str], parameters: Sequence[str], data: Sequence[float] = ()
) -> Any:
    """Return the next state as a column of SymPy expressions in real symbols with these names."""
    x = [sympy.Symbol(name, real=True) for name in variables]
    p = [sympy.Symbol(name, real=True) for name in parameters]
    values = formula.replay(x, [*p, *(_operate("constant", number, []) for number in data)], _operate)
    return sympy.Matrix([values[row] for row in formula.outputs])


def latex(formula: Formula, variables: Sequence[str], values: Mapping[str, Any]) -> str:
    """Return the equations, with the parameters' values under them, for a notebook to show."""
    column = equations(formula, variables, list(values))
    lines = [
        rf"{{{_symbol(name)}}}' &= {sympy.latex(right)}"
        for name, right in zip(variables, column, strict=True)
    ]
    settings = [f"{_symbol(name)}={value}" for name, value in values.items()]
    lines.append(r"&\ " + r",\ ".join(settings))
    return r"$\displaystyle\begin{aligned}" + r"\\".join(lines) + r"\end{aligned}$"


def _symbol(name: str) -> str:
    return sympy.latex(sympy.Symbol(name))
