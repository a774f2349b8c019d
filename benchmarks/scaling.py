"""How time and memory grow with the run's length N and the product's length L."""

import functools
import tracemalloc
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from timing import compare, figure

import cocycle as cc

ESTIMATORS: dict[str, Callable[[Any], Any]] = {
    "λ₁": cc.lyapunov,
    "spectrum": cc.lyapunov_spectrum,
    "h₈": lambda source: cc.growth_rate(source, 8),
}


def _henon(steps: int) -> cc.Orbit:
    return cc.orbit(cc.Henon(), (0.1, 0.1), steps=steps, transient=1000)


def _cost(estimator: Callable[[Any], Any], source: Any, rounds: int = 3) -> float:
    """Return the nanoseconds that a step takes."""
    return np.median(compare(functools.partial(estimator, source), rounds=rounds)[0]) / len(source) * 1e9


def with_steps() -> Iterator[list[str]]:
    first: dict[str, float] = {}
    for power in (6, 7, 8):
        row = [f"$10^{power}$"]
        for name, estimator in ESTIMATORS.items():
            cost = _cost(estimator, _henon(10**power), rounds=1 if power == 8 else 3)
            tracemalloc.start()
            estimator(_henon(10**power))
            megabytes = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            row.append(f"{cost / first.setdefault(name, cost):.2f}, {figure(megabytes)} MB")
        yield row


def with_length() -> Iterator[list[str]]:
    matrices = _henon(10_240_000).jacobians
    for length in (1, 8, 128, 1024, 10_240):
        yield [str(length), figure(_cost(functools.partial(cc.growth_rate, length=length), matrices))]
