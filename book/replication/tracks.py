"""The four laps of each Ikeda orbit that the introduction's figure shows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import cocycle as cc

from . import cases

BANDS = 10  # both orbits visit them in turn, and once round is a lap
LAPS = 4  # one period of the cycle
FIRST_BAND = (0.668, 0.288)  # from here, the smallest miss of a lap comes after its first step
SEARCHED = 20_000  # steps, among which the laps are chosen

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Lap:
    """Ten steps of an orbit. Angles are in degrees, and count clockwise."""

    state: Array
    entering: Array  # the unit tangent vector, with the sign that makes `arrow` point up
    first: Array  # the Jacobian of the first step
    rest: Array  # the product of the other nine

    @property
    def arrow(self) -> Array:
        return self.first @ self.entering

    @property
    def factor(self) -> float:
        return float(np.linalg.norm(self.rest @ self.arrow))

    @property
    def squeezed(self) -> Array:
        """The direction that the rest of the lap shrinks most."""
        direction = np.linalg.svd(self.rest).Vh[1]
        return direction * np.sign(direction[1])

    @property
    def miss(self) -> float:
        return float(np.degrees(np.arctan2(*self.arrow) - np.arctan2(*self.squeezed)))

    @property
    def break_even(self) -> float:
        """The miss at which the lap neither grows nor shrinks."""
        return float(np.degrees(np.arcsin(1 / np.linalg.norm(self.rest, 2) / np.linalg.norm(self.arrow))))


def ikeda_laps() -> dict[str, list[Lap]]:
    """Return the cycle's period, starting with the lap that shrinks most, and typical laps of the chaos."""
    cycle, chaos = _laps(cases.IKEDA_65.periodic_map), _laps(cases.IKEDA_65.chaotic_map)
    best = np.argmin([lap.factor for lap in cycle[:LAPS]])

    growth = np.lib.stride_tricks.sliding_window_view(np.log([lap.factor for lap in chaos]), LAPS)
    totals, firsts = growth.sum(axis=1), growth[:, 0]
    typical = np.argmin(np.abs(totals - totals.mean()) + np.abs(firsts - np.median(firsts)))
    return {"periodic": cycle[best : best + LAPS], "chaotic": chaos[typical : typical + LAPS]}


def _laps(system: cc.Map) -> list[Lap]:
    orbit = cc.orbit(system, cases.START, steps=SEARCHED, transient=cases.TRANSIENT)
    directions = cc.covariant_vectors(orbit.jacobians)
    states, jacobians = orbit.states[directions.steps], orbit.jacobians[directions.steps]
    tangents = directions.vectors[:, 0]
    tangents = tangents * np.sign(np.vecdot(jacobians[:, 1], tangents))[:, None]
    first = np.linalg.norm(states[:BANDS] - FIRST_BAND, axis=1).argmin()
    return [
        Lap(states[n], tangents[n], jacobians[n], np.linalg.multi_dot(jacobians[n + 1 : n + BANDS][::-1]))
        for n in range(first, len(states) - BANDS, BANDS)
    ]
