"""The library as its own peer. Which version this is depends on the path of the process."""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from speed import ours
from work import Route

import cocycle as cc

ORBITS = 200


@cc.discrete_map
def Twist(x: Any, y: Any, *, turn: float = 2 * np.pi * 0.2114) -> Any:
    return x * np.cos(turn) - (y - x * x) * np.sin(turn), x * np.sin(turn) + (y - x * x) * np.cos(turn)


@cc.discrete_map(wrap={"x": 2 * np.pi, "p": 2 * np.pi})
def Standard(x: Any, p: Any, *, k: float = 1e-4) -> Any:
    return x + p + k * np.sin(x), p + k * np.sin(x)


def _short_orbits(make: Callable[..., cc.Map], _: Any) -> Any:
    orbits = (
        cc.orbit(make(a=a), (0.1, 0.1), steps=1000, transient=1000) for a in np.linspace(1, 1.4, ORBITS)
    )
    return [cc.lyapunov(orbit).value for orbit in orbits]


def _manifolds(system: cc.Map, guess: Any, period: int, _: Any) -> Any:
    saddle = cc.periodic_orbit(system, guess, period)
    return [grow(saddle).lengths for grow in (cc.unstable_manifold, cc.stable_manifold)]


def routes() -> dict[str, Route]:
    cc.configure(threads=1, progress=False)
    warnings.simplefilter("ignore")
    return {
        "work": ours,
        "new maps": functools.partial(_short_orbits, cc.Henon),
        "replace": functools.partial(_short_orbits, cc.Henon().replace),
        "weak Hénon": functools.partial(_manifolds, cc.Henon(0.368), (0.95, 0.28), 1),
        "weak standard": functools.partial(_manifolds, Standard(), (0, 0), 1),
        "islands": functools.partial(_manifolds, Twist(), (0.5689, 0.1618), 5),
    }
