"""The two process-wide switches: threads and progress bars."""

import os
from contextlib import AbstractContextManager, ExitStack
from typing import Any

import numba

from .checks import whole

current: dict[str, Any] = {
    "threads": numba.config.NUMBA_NUM_THREADS,  # type: ignore[attr-defined]
    "progress": os.environ.get("COCYCLE_PROGRESS") != "0",
}


def configure(*, threads: int | None = None, progress: bool | None = None) -> AbstractContextManager[Any]:
    """Set the number of threads, or turn progress bars on or off.

    The change lasts; in a ``with`` statement it ends with the block. Results do not depend on it.

    Parameters
    ----------
    threads
        By default every core, or the environment's ``NUMBA_NUM_THREADS``.
    progress
        Whether a call that lasts over a second shows a bar. On by default, unless the environment
        has ``COCYCLE_PROGRESS=0``.

    Returns
    -------
    context manager
        At the end of a ``with`` block it restores the settings that held before.

    Examples
    --------
    >>> with cc.configure(threads=1, progress=False):
    ...     scan = cc.sweep(cc.Henon(), (0.1, 0.1), a=[1.0, 1.4], steps=1000)
    """
    restore = ExitStack()
    restore.callback(current.update, dict(current))
    if threads is not None:
        current["threads"] = whole("threads", threads, most=4096)
    if progress is not None:
        current["progress"] = bool(progress)
    return restore
