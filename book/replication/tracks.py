"""The four laps of each Ikeda orbit that the introduction's figure and its film strip show."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import cocycle as cc

from . import cases

BANDS = 10  # both orbits visit them in turn, and once round is a lap
LAPS = 4  # one period of the cycle
FIRST_BAND = (0.668, 0.288)  # from here, the smallest miss of a lap comes after its first step
SEARCHED = 20_000  # steps, among which the laps are chosen


@dataclass(frozen=True)
class Track:
    """A few laps of one orbit, with one row for each step."""

    name: str
    states: NDArray[np.float64]
    jacobians: NDArray[np.float64]
    tangents: NDArray[np.float64]  # the unit tangent vector that enters the step
    growth: NDArray[np.float64]  # the log of the factor by which the step stretches it
    misses: NDArray[np.float64]  # its angle from the direction that the steps to come will squeeze


def ikeda_tracks() -> tuple[Track, Track]:
    """Return the cycle's period, starting with the lap that shrinks most, and typical laps of the chaos."""
    cycle = _track("periodic", cases.IKEDA_65.periodic_map)
    chaos = _track("chaotic", cases.IKEDA_65.chaotic_map)

    starts, laps = _laps(cycle)
    cycle_start = starts[laps[:, 0].argmin()]

    starts, laps = _laps(chaos)
    totals, firsts = laps.sum(axis=1), laps[:, 0]
    untypical = np.abs(totals - totals.mean()) + np.abs(firsts - np.median(firsts))
    return _excerpt(cycle, cycle_start), _excerpt(chaos, starts[untypical.argmin()])


def _track(name: str, system: cc.Map) -> Track:
    orbit = cc.orbit(system, cases.START, steps=SEARCHED, transient=cases.TRANSIENT)
    directions = cc.covariant_vectors(orbit.jacobians)
    states, jacobians = orbit.states[directions.steps], orbit.jacobians[directions.steps]
    tangents, growth = directions.vectors[:, 0], directions.growth[:, 0]
    return Track(name, states, jacobians, tangents, growth, directions.angles())


def _laps(track: Track) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """Return the steps at which a lap starts, and the log growth in each of the `LAPS` laps from there."""
    first = np.linalg.norm(track.states[:BANDS] - FIRST_BAND, axis=1).argmin()
    starts = np.arange(first, len(track.states) - BANDS * LAPS, BANDS)
    steps = starts[:, None] + np.arange(BANDS * LAPS)
    return starts, track.growth[steps].reshape(-1, LAPS, BANDS).sum(axis=2)


def _excerpt(track: Track, start: int) -> Track:
    steps = slice(start, start + BANDS * LAPS + 1)  # one more, for the direction that the next step stretches
    tangents = track.tangents[steps] * np.sign(track.tangents[start, 0])  # so that both arrows start alike
    states, jacobians = track.states[steps], track.jacobians[steps]
    return Track(track.name, states, jacobians, tangents, track.growth[steps], track.misses[steps])
