"""Numba compilation with a disk cache that cannot go stale or be left half-written.

Numba's own cache misses changes in other files, and two processes can corrupt its index. Here each
kernel is one file, named by a hash of everything it was built from, checksummed, and moved into
place atomically. A cache that cannot be used only costs time.
"""

import functools
import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

import llvmlite
import numba
import numpy as np
from numba.extending import intrinsic

from ..progress import off_main_thread


def _digest(folder: Path) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))).hexdigest()


# Read once, so that they describe the source as it was imported.
_SOURCES = {folder.name: _digest(folder) for folder in Path(__file__).parents[1].iterdir() if folder.is_dir()}
_TOOLS = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
_SETTINGS = sorted(
    item for item in os.environ.items() if item[0].startswith("NUMBA_") and "THREAD" not in item[0]
)


def _fingerprint(function: Callable[..., Any]) -> str:
    """Name a kernel by all that goes into it. It may use code from its own folder and from the engine."""
    folder = function.__module__.split(".")[1]
    sources = [_SOURCES[name] for name in ("engine", "tracing", folder)]
    return repr((_TOOLS, _SETTINGS, sources, function.__module__, function.__qualname__))


def _folder() -> Path:
    """Return the cache folder. It holds code, so one that others can write to is refused."""
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(os.environ.get("COCYCLE_CACHE_DIR") or Path(base, "cocycle"))
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    status = folder.stat()
    if hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022):
        raise PermissionError(f"{folder} is not private")
    return folder


class _Cache:
    """Takes the place of Numba's cache. What it needs of Numba's internals is imported where it may fail."""

    cache_path = None

    def __init__(self, name: str) -> None:
        self.name = name

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = repr((self.name, str(signature), codegen.magic_tuple()))
        return _folder() / f"{hashlib.sha256(key.encode()).hexdigest()[:40]}.kernel"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):  # a missing file, or a Numba whose private methods have changed
            from numba.core.compiler import CompileResult

            stored = self._path(sig, target_context.codegen()).read_bytes()
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                target_context.refresh()
                return CompileResult._rebuild(target_context, *pickle.loads(stored[32:]))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        with suppress(Exception):
            from numba.core.serialize import dumps

            path, payload = self._path(sig, cres.codegen), dumps(cres._reduce())
            with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
                draft = Path(scratch, "kernel")
                draft.touch(0o600)
                draft.write_bytes(hashlib.sha256(payload).digest() + payload)
                draft.replace(path)


def hold_across_forks(lock: Any) -> None:
    """Make a fork wait for `lock`. In the child, the thread that held it would be gone."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release)


with suppress(ImportError):
    from numba.core.compiler_lock import global_compiler_lock

    hold_across_forks(global_compiler_lock)

# Without the runtime (`_nrt`) a kernel cannot allocate, and pays for no reference counting.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def _refuse(*_: Any) -> NoReturn:
    raise RuntimeError(
        "cocycle writes its loops as machine code, so it cannot run with NUMBA_DISABLE_JIT set. Unset it; "
        "to step through a map in a debugger, call the plain function that defines it"
    )


def kernel(function: Callable[..., Any], store: bool = True) -> Any:
    """Compile `function` on first use, to run without the GIL. Its qualified name is its cache key."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return _refuse
    compiled: Any = numba.njit(function, **_OPTIONS)
    # On the main thread, LLVM would delay Ctrl-C for seconds, or swallow it in a callback.
    compiled.compile = functools.partial(off_main_thread, compiled.compile)
    if store:
        compiled._cache = _Cache(_fingerprint(function))
    return compiled


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a part of a kernel. Only `fused` fuses in it, so every CPU gives the same bits."""
    return numba.njit(function, forceinline=True, **_OPTIONS)


def summing(function: Callable[..., Any]) -> Any:
    """Like `inlined`, but free to add in any order, so sums use SIMD. Its last bits depend on the CPU."""
    return numba.njit(function, forceinline=True, fastmath={"reassoc", "contract"}, **_OPTIONS)


def _fused(_: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fma(*args)

    return numba.float64(numba.float64, numba.float64, numba.float64), generate


fused: Any = intrinsic(_fused)  # in a kernel, fused(a, b, c) is a·b + c, rounded once
