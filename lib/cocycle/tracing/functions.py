"""Traced versions of the scalar functions in NumPy, ``math`` and ``cmath``, by name."""

import math
import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

from ..errors import TraceError
from .complexes import Complex, polar
from .expression import Expr, apply, lift, where
from .operations import LIBM


def _elementary(name: str, *args: Any) -> Any:
    if not isinstance(args[0], Complex | complex):
        return apply(name, *args)
    if not hasattr(Complex, name):
        raise TraceError(f"`{name}` of a complex number is not supported; write it with exp and log")
    return getattr(Complex(args[0].real, args[0].imag), name)()


def choose(condition: Any, yes: Any, no: Any) -> Any:
    """``np.where`` for one real or complex entry."""
    if isinstance(yes, Complex | complex) or isinstance(no, Complex | complex):
        return Complex(where(condition, yes.real, no.real), where(condition, yes.imag, no.imag))
    return where(condition, yes, no)


def _log(x: Any, base: Any = None) -> Any:
    return _elementary("log", x) if base is None else _log(x) / _log(base)


def _truncate(x: Any) -> Any:
    return where(x < 0, -apply("floor", -x), apply("floor", x))


def _extreme(beats: Callable[[Any, Any], Any], a: Any, b: Any) -> Any:
    """``np.maximum`` or ``np.minimum``, in which NaN wins."""
    return where(lift(beats(a, b)) | (a != a), a, b)


def _extreme_number(beats: Callable[[Any, Any], Any], a: Any, b: Any) -> Any:
    """``np.fmax`` or ``np.fmin``, in which NaN loses."""
    return where(lift(beats(a, b)) | (b != b), a, b)


def _extreme_builtin(beats: Callable[[Any, Any], Any], best: Any, rival: Any) -> Any:
    """Python's ``max`` or ``min``, which keeps the first value unless the second beats it."""
    replaces = lift(beats(rival, best))
    if lift(rival).may_raise:  # Python would not have got this far, so the NaN must not be lost
        replaces = replaces | (rival != rival)
    return where(replaces, rival, best)


def _fmod(x: Any, m: Any) -> Expr:
    """The remainder that has the sign of x."""
    return where(x < 0, -(-x % abs(m)), x % abs(m))


def _centred_remainder(x: Any, m: Any) -> Expr:
    """``math.remainder``, which lies between −m/2 and m/2."""
    near = _fmod(x, 2 * m)  # exact, and it keeps the parity that settles a tie
    return near - m * apply("rint", near / m)


def _copysign(x: Any, y: Any) -> Expr:
    negative = (lift(y) < 0) | (1 / lift(y) < 0)  # the second test finds −0
    return where(negative, -abs(x), abs(x))


def _round(x: Any, decimals: int = 0) -> Any:
    """``np.round``, which rounds the scaled number as it stands."""
    decimals = operator.index(decimals)
    if decimals <= 0:
        return round(lift(x), decimals)
    return apply("rint", x * 10.0**decimals) / 10.0**decimals


def _logaddexp(a: Any, b: Any) -> Expr:
    larger, smaller = where(a < b, b, a), where(a < b, a, b)
    return larger + apply("log1p", apply("exp", smaller - larger))


FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: partial(_elementary, name) for name in [*LIBM, "sin", "cos", "sqrt", "fabs", "floor", "rint"]},
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "floor_divide": operator.floordiv,
    "remainder": operator.mod,
    "negative": operator.neg,
    "absolute": abs,
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "equal": operator.eq,
    "not_equal": operator.ne,
    "bitwise_and": operator.and_,
    "bitwise_or": operator.or_,
    "bitwise_xor": operator.xor,
    "invert": lambda x: ~lift(x),
    "logical_and": partial(apply, "and"),
    "logical_or": partial(apply, "or"),
    "logical_xor": lambda a, b: (lift(a) != 0) ^ (lift(b) != 0),
    "logical_not": lambda x: x == 0,
    "isnan": lambda x: x != x,
    "isinf": lambda x: abs(x) == math.inf,
    "isfinite": lambda x: abs(x) < math.inf,
    "maximum": partial(_extreme, operator.ge),
    "minimum": partial(_extreme, operator.le),
    "fmax": partial(_extreme_number, operator.ge),
    "fmin": partial(_extreme_number, operator.le),
    "clip": lambda x, low, high: _extreme(operator.le, _extreme(operator.ge, x, low), high),
    "max": partial(_extreme_builtin, operator.gt),
    "min": partial(_extreme_builtin, operator.lt),
    **dict.fromkeys(["pow", "power", "float_power"], operator.pow),
    **dict.fromkeys(["radians", "deg2rad"], lambda x: x * (math.pi / 180)),
    **dict.fromkeys(["degrees", "rad2deg"], lambda x: x * (180 / math.pi)),
    **dict.fromkeys(["angle", "phase"], lambda z: apply("atan2", z.imag, z.real)),
    "where": choose,
    "log": _log,
    "trunc": _truncate,
    "positive": lambda x: x,
    "square": lambda x: x**2,
    "reciprocal": lambda x: 1 / x,
    "exp2": lambda x: 2**x,
    "expit": lambda x: 1 / (1 + apply("exp", -x)),
    "logaddexp": _logaddexp,
    "round": _round,
    "fmod": _fmod,
    "centred_remainder": _centred_remainder,
    "copysign": _copysign,
    "heaviside": lambda x, middle: where(x == 0, middle, where(x != x, math.nan, x > 0)),
    "hypot": lambda first, *others: reduce(partial(apply, "hypot"), others or [0], first),
    "rect": polar,
    "ceil": lambda x: -apply("floor", -x),
    "sign": lambda x: where(x > 0, 1, where(x < 0, -1, where(x == 0, 0, math.nan))),
    "real": lambda z: z.real,
    "imag": lambda z: z.imag,
    "conjugate": lambda z: z.conjugate(),
}
FUNCTIONS |= {f"arc{name[1:]}": FUNCTIONS[name] for name in LIBM if name.startswith("a")}
