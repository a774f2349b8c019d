"""Sampled flows for the benchmark of `fit_map`. Each is integrated as a map, which gives its exponent."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

import cocycle as cc

TURNS = 200  # in a recording
FINE = 100  # steps of the integrator in a turn


def runge_kutta(velocity: Callable[..., tuple[Any, ...]], step: float, dimension: int) -> cc.Map:
    def advanced(state: Any) -> Any:
        first = np.array(velocity(*state))
        second = np.array(velocity(*(state + step / 2 * first)))
        third = np.array(velocity(*(state + step / 2 * second)))
        fourth = np.array(velocity(*(state + step * third)))
        return state + step / 6 * (first + 2 * second + 2 * third + fourth)

    return cc.discrete_map(advanced, dimension=dimension)()


def mackey_glass(step: float, dimension: int) -> cc.Map:
    """Return the trapezoid rule for a delay of ``dimension - 1`` steps. The state is the past."""

    def advanced(past: Any) -> Any:
        supply = sum(0.1 * x / (1 + x**10) for x in past[-2:])
        return [((1 - 0.05 * step) * past[0] + step * supply) / (1 + 0.05 * step), *past[:-1]]

    return cc.discrete_map(advanced, dimension=dimension)()


@dataclass(frozen=True)
class Flow:
    """How to make the map of one small step, the time of a turn, and a start. Coordinate 0 is seen."""

    integrator: Callable[[float, int], cc.Map]
    turn: float
    start: tuple[float, ...]

    @functools.cached_property
    def system(self) -> cc.Map:
        return self.integrator(self.turn / FINE, len(self.start))

    def orbit(self, seed: int, turns: int) -> cc.Orbit:
        start = self.start + 1e-3 * np.random.default_rng([seed, 0]).standard_normal(len(self.start))
        return cc.orbit(self.system, start, steps=turns * FINE + 1, transient=200 * FINE)

    @functools.cached_property
    def exponent(self) -> float:
        """λ₁ per unit time."""
        return cc.lyapunov(self.orbit(0, 20_000)).value * FINE / self.turn

    def recording(self, seed: int, per_turn: float, noise: float, turns: int = TURNS) -> np.ndarray:
        path = self.orbit(seed, turns).states[:, 0]
        clean = CubicSpline(np.arange(len(path)), path)(np.arange(0, turns * FINE, FINE / per_turn))
        return clean + noise * clean.std() * np.random.default_rng([seed, 1]).standard_normal(len(clean))


def ordinary(velocity: Callable[..., tuple[Any, ...]], turn: float, *start: float) -> Flow:
    return Flow(functools.partial(runge_kutta, velocity), turn, start)


def halvorsen(x: Any, y: Any, z: Any) -> tuple[Any, ...]:
    return tuple(-1.27 * a - 4 * b - 4 * c - b * b for a, b, c in ((x, y, z), (y, z, x), (z, x, y)))


def two_oscillators(total: Any, u: Any, y: Any, v: Any) -> tuple[Any, ...]:
    """Two van der Pol oscillators, of which the sum is seen."""
    x = total - y
    return u + v, (1 - x * x) * u - x, v, 0.5 * (1 - y * y) * v - 2.3 * y


# The method's constants were chosen on these, with seeds below 100.
TUNED = {
    "Lorenz": ordinary(lambda x, y, z: (10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z), 0.75, 1, 1, 20),
    "Rössler": ordinary(lambda x, y, z: (-y - z, x + 0.2 * y, 0.2 + z * (x - 5.7)), 5.9, 1, 1, 0),
    "Mackey–Glass": Flow(mackey_glass, 50.0, (0.9,) * 35),
    "Halvorsen": ordinary(halvorsen, 1.5, -5, 0, 0),
    "Rucklidge": ordinary(lambda x, y, z: (-2 * x + 6.7 * y - y * z, x, y * y - z), 4.5, 1, 0, 4.5),
}
FRESH = {
    "Shimizu–Morioka": ordinary(
        lambda x, y, z: (y, x - 0.75 * y - x * z, x * x - 0.45 * z), 10.0, 0.5, 0, 0.5
    ),
    "Arneodo": ordinary(lambda x, y, z: (y, z, 5.5 * x - 3.5 * y - z - x**3), 3.2, 0.5, 0, 0),
}
REGULAR = {
    "van der Pol": ordinary(lambda x, v: (v, 2 * (1 - x * x) * v - x), 7.6, 1, 0),
    "Rössler, period 2": ordinary(lambda x, y, z: (-y - z, x + 0.2 * y, 0.2 + z * (x - 3.5)), 5.8, 1, 1, 0),
    "torus": ordinary(two_oscillators, 6.0, 2, 0, 1, 0),
}
