"""NumPy arrays of traced values, and the answers to NumPy's calls on any traced value."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import TraceError
from .complexes import Complex
from .expression import Expr, Symbolic, apply, lift
from .functions import FUNCTIONS

_COMPLEX = complex | np.complexfloating
_MAKE_MASKS = ("less", "greater", "equal", "not_equal", "logical_", "bitwise_", "invert", "is")  # by prefix


class TracedArray(Symbolic, np.ndarray):  # type: ignore[misc]
    """An object array whose comparisons and functions stay traced."""

    is_mask = False  # whether NumPy would have made it an array of Booleans

    real = property(lambda self: np.real(self))  # type: ignore[assignment]
    imag = property(lambda self: np.imag(self))  # type: ignore[assignment]

    def astype(self, *args: Any, **options: Any) -> Any:  # type: ignore[override]
        kind = np.dtype(args[0] if args else options["dtype"]).kind
        if kind in "iu":
            return np.trunc(self)
        return self != 0 if kind == "b" else self.copy()

    def mean(self, axis: Any = None, **options: Any) -> Any:  # type: ignore[override]
        total = self.sum(axis, keepdims=options.get("keepdims", False))
        return total / (self.size // np.size(_plain(total)))

    def __getitem__(self, index: Any) -> Any:
        return super().__getitem__(_untraced(index))

    def __setitem__(self, index: Any, value: Any) -> None:
        if isinstance(index, TracedArray) and np.ndim(_plain(value)) == 0:  # x[x < 0] = 0
            index, value = ..., np.where(index, value, self)
        super().__setitem__(_untraced(index), value)


def _untraced(index: Any) -> Any:
    if isinstance(index, TracedArray):
        raise TraceError("an array is indexed by a mask that depends on the state; use np.where")
    return index


def traced(value: Any) -> Any:
    """View an object array as a traced one; pass anything else through."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        return value.view(TracedArray) if value.ndim else value.item()
    return value


def vector(values: Any) -> Any:
    """Return a list of traced values, or a list of such lists, as an array."""
    return traced(np.array(values, dtype=object))


def is_traced(value: Any) -> bool:
    """Whether `value` is traced, or is a list or tuple that holds something traced."""
    return any(map(is_traced, value)) if isinstance(value, list | tuple) else isinstance(value, Symbolic)


def _plain(value: Any) -> Any:
    """Hide traced values inside ordinary object arrays, so that NumPy does not dispatch again."""
    if isinstance(value, list | tuple):
        return type(value)(map(_plain, value))
    return np.asarray(value, dtype=object) if isinstance(value, Symbolic) else value


@functools.cache
def _elementwise(name: str, count: int) -> Any:
    def on_entries(*entries: Any) -> Any:
        return FUNCTIONS[name](*[Complex(z.real, z.imag) if isinstance(z, _COMPLEX) else z for z in entries])

    return np.frompyfunc(on_entries, count, 1)


def _is_mask(value: Any) -> bool:
    return isinstance(value, np.ndarray) and (value.dtype == bool or getattr(value, "is_mask", False))


def _require_constants(operands: tuple[Any, ...], use: str) -> None:
    for operand in operands:
        for entry in np.ravel(_plain(operand)):
            if isinstance(entry, Expr):
                entry.value(use)


def _call_ufunc(_: Symbolic, ufunc: Any, method: str, *operands: Any, **options: Any) -> Any:
    name, out = ufunc.__name__, options.pop("out", None)
    if name == "add" and method == "__call__" and all(map(_is_mask, operands)):
        name = "logical_or"  # which is how NumPy adds Booleans
    on_real_scalars = all(isinstance(operand, Expr | float | int) for operand in operands)
    if name in FUNCTIONS and method == "__call__" and on_real_scalars and out is None:
        return FUNCTIONS[name](*map(lift, operands))  # the same as below, several times faster
    if name in FUNCTIONS:
        ufunc = _elementwise(name, ufunc.nin)
    elif name != "matmul":
        _require_constants(operands, f"is passed to `{name}`, which has no traced version")
    if method == "reduce" and options.get("axis", 0) is None:
        flat = (-1, *[1] * (np.ndim(_plain(operands[0])) - 1) * options.get("keepdims", False))
        operands, options = (np.reshape(_plain(operands[0]), flat),), {**options, "axis": 0}
    options.pop("dtype", None)
    with np.errstate(all="ignore"):
        result = traced(getattr(ufunc, method)(*_plain(operands), **options))
    if isinstance(result, TracedArray):
        result.is_mask = name.startswith(_MAKE_MASKS)
    if out is None or out[0].dtype != object:  # `+=` on a float array rebinds the name instead
        return result
    out[0][...] = result
    return out[0]


def _select(conditions: Any, choices: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(conditions, choices, strict=True))):
        default = _elementwise("where", 3)(*_plain((condition, choice, default)))
    return default


def _piecewise(x: Any, conditions: Any, pieces: Any) -> Any:
    values = [piece(traced(x)) if callable(piece) else piece for piece in pieces]
    count = len(conditions)
    return _select(conditions[::-1], values[:count][::-1], *values[count:])


def _clip(x: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    a_min = min if a_min is None else a_min
    a_max = max if a_max is None else a_max
    x = traced(x) if a_min is None else np.maximum(traced(x), traced(a_min))
    return x if a_max is None else np.minimum(x, traced(a_max))


def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    """``np.linalg.norm``. A Euclidean length is marked, so that squaring it undoes the root."""
    x, sums = x.view(TracedArray), {"axis": axis, "keepdims": keepdims}
    if ord not in (None, "fro") and np.size(range(x.ndim) if axis is None else axis) > 1:
        raise TraceError(f"the norm of a matrix is traced only with ord=None, not {ord!r}")
    if ord in (None, 2, "fro"):
        squares = np.sum(x.real * x.real + x.imag * x.imag, **sums)
        return np.frompyfunc(lambda square: apply("sqrt", square, data="modulus"), 1, 1)(_plain(squares))
    if abs(ord) == np.inf:
        return (np.max if ord > 0 else np.min)(abs(x), **sums)
    return np.sum(abs(x) ** ord, **sums) ** (1 / ord)


def _reduction(ufunc: Any, a: Any, axis: Any = None, **options: Any) -> Any:
    return ufunc.reduce(a.view(TracedArray), axis=axis, **options)


_SPECIAL: dict[str, Callable[..., Any]] = {
    **{name: _elementwise(name, 1) for name in ("real", "imag", "angle")},
    **dict.fromkeys(["round", "around"], lambda x, decimals=0: _elementwise("round", 2)(x, decimals)),
    **dict.fromkeys(["max", "amax"], functools.partial(_reduction, np.maximum)),
    **dict.fromkeys(["min", "amin"], functools.partial(_reduction, np.minimum)),
    "where": _elementwise("where", 3),
    "select": _select,
    "piecewise": _piecewise,
    "clip": _clip,
    "norm": _norm,
}


def _call_function(
    _: Symbolic, function: Any, types: Any, args: tuple[Any, ...], options: dict[str, Any]
) -> Any:
    version = _SPECIAL.get(function.__name__, function)
    try:
        result = version(*_plain(args), **{name: _plain(value) for name, value in options.items()})
    except TypeError as error:
        if isinstance(error, TraceError) or not options:
            raise
        raise TraceError(f"`{function.__name__}` has no traced version with {', '.join(options)}=") from None
    return type(result)(map(traced, result)) if type(result) in (list, tuple) else traced(result)


Symbolic.__array_ufunc__ = _call_ufunc
Symbolic.__array_function__ = _call_function
