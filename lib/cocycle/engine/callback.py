"""The one door from compiled code back into Python, for maps that run as black boxes."""

import ctypes
import re
import threading
from collections.abc import Callable
from typing import Any

import llvmlite.binding
import numpy as np

from ..progress import off_main_thread
from ..tracing.blackbox import BOXES

SYMBOL = "cocycle_call"
METHODS = ("step", "jacobian", "sensitivities")
# How `math` refuses an argument. From Python 3.14 on, each function has words of its own.
_DOMAIN_MESSAGE = re.compile(
    "math domain error|cannot convert float NaN|expected (argument value|a number (in range|between)"
    "|a (nonnegative|positive|finite) input|a noninteger or positive|a float or nonnegative)"
)
_local = threading.local()
_INT, _POINTER = ctypes.c_int64, ctypes.POINTER(ctypes.c_double)


def _is_undefined(error: BaseException) -> bool:
    """Whether `error` is Python's way to say what compiled code says with NaN or infinity."""
    outside_domain = isinstance(error, ValueError) and bool(_DOMAIN_MESSAGE.match(str(error)))
    return outside_domain or isinstance(error, ArithmeticError)


@ctypes.CFUNCTYPE(None, _INT, _INT, _POINTER, _INT, _POINTER, _INT)
def _call(token: int, method: int, operands: Any, given: int, results: Any, wanted: int) -> None:
    values = np.array(operands[:given])
    answer = np.full(wanted, np.nan)
    if _local.error is None and np.isfinite(values).all():
        try:
            if token not in _local.checked:
                _local.checked.add(token)
                BOXES[token].require_unchanged()
            answer[:] = np.ravel(getattr(BOXES[token], METHODS[method])(values))
        except BaseException as error:
            if not _is_undefined(error):
                _local.error = error
    ctypes.memmove(results, answer.tobytes(), 8 * wanted)


llvmlite.binding.add_symbol(SYMBOL, ctypes.cast(_call, ctypes.c_void_p).value)


def guarded(compiled: Callable[..., None], *args: Any) -> None:
    """Run a kernel that calls back, then raise what the user's function raised.

    It runs off the main thread, because Ctrl-C is lost if it lands inside a callback.
    """

    def run() -> None:
        _local.error = None
        _local.checked = set()
        with np.errstate(all="ignore"):
            compiled(*args)
        if _local.error is not None:
            raise _local.error

    off_main_thread(run)
