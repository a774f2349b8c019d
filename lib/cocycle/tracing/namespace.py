"""A copy of a function that sees traced versions of ``math``, ``float``, ``np.zeros`` and the like.

``math.sin`` insists on a real float, so it cannot be overloaded. The function is given its own
globals instead; nothing that other code can see is patched.
"""

import builtins
import copy
import dis
import functools
import types
from collections.abc import Callable
from typing import Any

import numpy as np

from . import recording
from .arrays import TracedArray, is_traced, traced, vector
from .branches import UNDEFINED, explore
from .complexes import Complex
from .expression import Expr, lift
from .functions import FUNCTIONS, choose
from .purity import DRAWS, NotAFunction
from .snapshot import GENERATORS, LIBRARIES

_NUMBER = Expr | Complex | int | float
_RAISING = {"sqrt", "pow", "log", "log2", "log10", "log1p", "asin", "acos", "acosh", "atanh"}  # in ``math``
_ALLOCATORS = [np.zeros, np.ones, np.empty, np.zeros_like, np.ones_like, np.empty_like]
_CONVERTERS = [np.array, np.asarray, np.asanyarray, np.ascontiguousarray]


def merge(condition: Expr, yes: Any, no: Any) -> Any:
    """Join the results of two paths. A path that raised gives NaN, which reads as an escape."""
    model = no if yes is UNDEFINED else yes
    if model is UNDEFINED:
        return UNDEFINED
    if not (isinstance(model, list | tuple) or isinstance(model, np.ndarray) and model.ndim):
        yes, no = (_raising(np.nan) if side is UNDEFINED else side for side in (yes, no))
        return choose(condition, yes, no)
    yes, no = ([UNDEFINED] * len(model) if side is UNDEFINED else side for side in (yes, no))
    parts = [merge(condition, a, b) for a, b in zip(yes, no, strict=True)]
    if isinstance(model, np.ndarray):
        return vector(parts)
    return getattr(model, "_make", type(model))(parts)  # a named tuple keeps its names


def _raising(value: Any) -> Expr:
    """Mark a value that is NaN where Python would have raised an exception."""
    marked = copy.copy(lift(value))
    marked.may_raise = True
    return marked


def _either(original: Callable[..., Any], version: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *args, **options: (version if is_traced(args) else original)(*args, **options)


def _number_type(original: type, version: Callable[..., Any]) -> type:
    """Stand in for `float` and its kin, as a conversion, in ``isinstance`` and as a dtype."""

    class Meta(type):
        dtype = np.dtype(original)
        __call__ = staticmethod(_either(original, version))

        def __instancecheck__(cls, value: Any) -> bool:
            return isinstance(value, (original, Expr) if cls.dtype.kind == "f" else original)

    return Meta(original.__name__, (), {})


def _extreme(original: Callable[..., Any], name: str) -> Callable[..., Any]:
    def version(*args: Any, **options: Any) -> Any:
        values = list(args[0] if len(args) == 1 else args)
        if options or not is_traced(values):
            return original(values, **options)
        return functools.reduce(FUNCTIONS[name], values)

    return version


def _allocate(original: Callable[..., Any], *args: Any, **options: Any) -> Any:
    array = original(*args, **options)
    if array.dtype.kind not in "fcO":
        return array
    return traced(np.full(array.shape, float("ones" in original.__name__), dtype=object))


def _convert(values: Any, dtype: Any = float, **_: Any) -> Any:
    return traced(np.array(values, dtype=object).view(TracedArray).astype(dtype))


def _complex(real: Any, imag: Any = 0.0) -> Any:
    return real + Complex(0, 1) * imag


class _Module:
    """A module whose attributes are translated as they are read."""

    def __init__(self, module: types.ModuleType) -> None:
        self.__module = module

    def __getattr__(self, name: str) -> Any:
        return translate(getattr(self.__module, name))


class _Globals(dict[str, Any]):
    """The globals of a function, translated as they are read."""

    def __init__(self, source: dict[str, Any]) -> None:
        super().__init__(__builtins__=_BUILTINS, __traced__=True, __name__=source.get("__name__"))
        self.source = source

    def __missing__(self, name: str) -> Any:
        return translate(self.source[name])


def _catches(code: types.CodeType) -> bool:
    """Whether `code` has an exception handler other than those that `with` statements make."""
    instructions = code.co_code[::2]
    return instructions.count(dis.opmap["PUSH_EXC_INFO"]) > instructions.count(dis.opmap["WITH_EXCEPT_START"])


def _translated_copy(function: types.FunctionType) -> Callable[..., Any]:
    if _catches(function.__code__) and (record := recording.current.get()):
        record.catches = True
    cells = tuple(types.CellType(translate(cell.cell_contents)) for cell in function.__closure__ or ())
    defaults = tuple(map(translate, function.__defaults__ or ()))
    keywords = function.__kwdefaults__ or {}
    clone = types.FunctionType(function.__code__, _Globals(function.__globals__), None, defaults, cells)
    clone.__kwdefaults__ = {name: translate(value) for name, value in keywords.items()}
    return clone


class _Unlike(Exception):
    """The paths through a helper return things that cannot be joined, such as strings."""


def _merge_helper(condition: Expr, yes: Any, no: Any) -> Any:
    try:
        return merge(condition, yes, no)
    except recording.TooLarge:
        raise
    except (TypeError, ValueError) as error:
        raise _Unlike from error


def _helper(function: types.FunctionType) -> Callable[..., Any]:
    """Return the traced version of one of the user's functions."""

    def call(*args: Any, **options: Any) -> Any:
        run = functools.partial(_translated_copy(function), *args, **options)
        values = [*args, *options.values()]
        if not (is_traced(values) and all(isinstance(value, _NUMBER) for value in values)):
            return run()
        # Merging here keeps a lattice of d calls to one branching helper at 2d paths, not 2**d.
        try:
            result = explore(run, _merge_helper)
        except _Unlike:
            return run()
        return run() if result is UNDEFINED else result

    return call


def _from_math(function: Any) -> Callable[..., Any]:
    """Return the traced version of a function in ``math`` or ``cmath``."""
    name = function.__name__
    version = FUNCTIONS["centred_remainder" if name == "remainder" else name]
    if function.__module__ == "cmath" and name != "rect":
        return _either(function, lambda z, *rest: version(_complex(z), *rest))
    if name in _RAISING:
        return _either(function, lambda *args: _raising(version(*args)))
    return _either(function, version)


def _seeded_only(maker: Callable[..., Any]) -> Callable[..., Any]:
    def make(seed: Any = None) -> Any:
        if seed is None:
            raise NotAFunction(DRAWS)
        return maker(seed)

    return make


def _table_of_functions(value: Any) -> Any:
    """Translate the entries of a list, tuple or dict of functions, and leave anything else as it is."""
    if type(value) in (list, tuple) and value and callable(value[0]):
        return type(value)(map(translate, value))
    if type(value) is dict and callable(next(iter(value.values()), None)):
        return {key: translate(entry) for key, entry in value.items()}
    return value


def translate(value: Any) -> Any:
    """Return the version of `value` that works on traced numbers; most values are their own."""
    if isinstance(value, types.ModuleType):
        return _Module(value)
    if isinstance(getattr(value, "__self__", value), GENERATORS):
        raise NotAFunction(DRAWS)
    if not callable(value):
        return _table_of_functions(value)
    if value is np.random.default_rng:
        return _seeded_only(value)
    value = getattr(value, "py_func", value)  # the source of a Numba function
    home = (getattr(value, "__module__", None) or "").split(".")[0]
    if isinstance(value, functools.partial):
        return functools.partial(translate(value.func), *value.args, **value.keywords)
    if isinstance(value, types.MethodType):
        return functools.partial(translate(value.__func__), value.__self__)
    if isinstance(value, types.FunctionType) and home not in LIBRARIES:
        return value if "__traced__" in value.__globals__ else _helper(value)
    if home in ("math", "cmath") and value.__name__ in FUNCTIONS:
        return _from_math(value)
    if any(value is allocator for allocator in _ALLOCATORS):
        return functools.partial(_allocate, value)
    if any(value is converter for converter in _CONVERTERS):
        return _either(value, _convert)
    if value is np.float64:
        return _BUILTINS["float"]
    if home == "numpy" and not isinstance(value, type | np.ufunc):
        return _either(value, lambda *args, **options: traced(value(*map(_gather, args), **options)))
    return value


def _gather(value: Any) -> Any:
    """Turn a flat list of traced numbers into an array, as NumPy would with plain ones."""
    flat = isinstance(value, list | tuple) and all(isinstance(entry, _NUMBER) for entry in value)
    return vector(value) if flat and is_traced(value) else value


def _import(*args: Any, **options: Any) -> Any:
    module = builtins.__import__(*args, **options)
    # C code imports through the builtins of the calling frame too, and passes an empty list.
    return module if args[3:4] == ([],) else _Module(module)


_BUILTINS: dict[str, Any] = vars(builtins) | {
    "float": _number_type(float, lambda x: x),
    "int": _number_type(int, FUNCTIONS["trunc"]),
    "complex": _number_type(complex, _complex),
    "max": _extreme(max, "max"),
    "min": _extreme(min, "min"),
    "divmod": lambda a, b: (a // b, a % b),
    "__import__": _import,
}
