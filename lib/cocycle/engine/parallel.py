"""Spreads a job over threads, or over the workers of an executor."""

import functools
import math
import pickle
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any

import cloudpickle
import numpy as np

from .. import progress, settings
from ..checks import Array
from .batch import Batch

Job = Callable[..., dict[str, Array]]
_MOST = 2048  # orbits in one piece of work
_LONG = 5e9  # operations, beyond which a job is cut into spare pieces that even out the load
_PIECES_FOR_WORKERS = 64


def on_threads(calls: Sequence[Callable[[], Any]], task: progress.Task) -> list[Any]:
    """Return the results of `calls` in order. An error or Ctrl-C stops those that remain.

    The caller works too: were it to sleep, as beside a thread pool, new threads would all start on one core.
    """
    waiting, results = enumerate(calls), [None] * len(calls)

    def work(helpers: int = 0) -> None:
        try:
            others = [progress.started(work) for _ in range(helpers)]
            for index, call in waiting:
                task.count(0)
                results[index] = call()
            progress.awaited(others)
        except BaseException as error:
            task.failure = error
            raise

    work(min(settings.current["threads"], len(calls)) - 1)
    return results


def _pool(executor: Any) -> Executor:
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise TypeError(f"executor must be an instance of a concurrent.futures executor, not {executor!r}")
    # A Dask client would take a repeated call for the one before it, which Ctrl-C may have cancelled.
    return executor.get_executor(pure=False) if hasattr(executor, "get_executor") else executor


def if_open(executor: Any) -> Any:
    """Return `executor` if it still takes work, or None if it has been shut down."""
    try:
        _pool(executor).submit(int).cancel()
    except Exception:  # each kind of executor has its own error for this
        return None
    return executor


def _on_workers(calls: Sequence[Callable[[], Any]], task: progress.Task, executor: Any) -> list[Any]:
    pool, futures = _pool(executor), []
    try:
        for call in calls:  # cloudpickle also carries what was defined in a notebook or in __main__
            futures.append(pool.submit(_unpack_and_call, cloudpickle.dumps(call)))
        return progress.awaited(futures, task.total / len(calls))
    except BaseException:
        for future in futures:
            future.cancel()
        raise


def _unpack_and_call(packed: bytes) -> Any:
    with progress.task("", 0, silent=True):
        return pickle.loads(packed)()


def _pieces(job: Job, batches: Sequence[Batch], size: int) -> list[Callable[[], dict[str, Array]]]:
    """Return a call of `job` for every `size` orbits."""
    parts = progress.slices(len(batches[0]), size)
    return [functools.partial(job, *(batch.select(part) for batch in batches)) for part in parts]


def spread(
    job: Job, *batches: Batch, label: str, steps: int, executor: Executor | None = None, narrow: bool = False
) -> dict[str, Array]:
    """Run `job` on pieces of some batches of the same orbits, and join its arrays along their last axis.

    A job that holds values for each step is `narrow`: it gets one vector of orbits at a time.
    """
    batch, pieces = batches[0], settings.current["threads"]
    with progress.task(label, len(batch) * steps) as task:
        if executor is not None:
            pieces = _PIECES_FOR_WORKERS
        elif len(batch) == 1:
            return job(*batches)
        elif pieces > 1 and len(batch) * steps * batch.size > _LONG:
            pieces *= 4  # each piece costs a millisecond of Python, so only long jobs get spare ones
        if narrow or batch.feeds:
            job = functools.partial(_vector_by_vector, job, batch.width)
        vectors = math.ceil(len(batch) / (batch.width * pieces))
        calls = _pieces(job, batches, min(_MOST, batch.width * vectors))
        return _joined(on_threads(calls, task) if executor is None else _on_workers(calls, task, executor))


def _vector_by_vector(job: Job, width: int, *batches: Batch) -> dict[str, Array]:
    return _joined([call() for call in _pieces(job, batches, width)])


def _joined(parts: Sequence[dict[str, Array]]) -> dict[str, Array]:
    return {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}
