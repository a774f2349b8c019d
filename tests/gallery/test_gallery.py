"""Textbook maps go through the toolbox with default arguments. Answers come from loops or closed forms.

Each map's pictures are saved on one sheet in `_build/gallery`, to be looked at.
"""

import functools
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.spatial import KDTree

import cocycle as cc
from cocycle import plain
from gallery.textbook_maps import GALLERY

pytestmark = [
    pytest.mark.gallery,
    pytest.mark.filterwarnings("ignore:.*(undecided|cut short|unstable cycle|doublings|Newton|the branch)"),
]
SHEETS = Path(__file__).parents[2] / "_build" / "gallery"


class Case:
    def __init__(self, name):
        self.name, self.entry = name, GALLERY[name]
        self.system, self.start = cc.discrete_map(self.entry.step)(), np.array(self.entry.start)
        self.wraps = np.array(self.entry.wraps or 0 * self.start)
        self.parameter, low, high = self.entry.swept
        self.values = np.linspace(low, high, 301)[1:] - 1e-3

    @np.errstate(all="ignore")
    def loop(self, states, steps=1, **parameters):
        """Iterate in NumPy, with the coordinates on the last axis."""
        coordinates = np.moveaxis(states, -1, 0)
        for _ in range(steps):
            coordinates = self.entry.step(*coordinates, **parameters)
        return np.stack(np.broadcast_arrays(*coordinates), axis=-1)

    @np.errstate(invalid="ignore")
    def gap(self, a, b):
        return a - b - self.wraps * np.rint((a - b) / np.where(self.wraps, self.wraps, np.inf))

    def jacobians(self, states, **parameters):
        shifts = 1e-7 * np.eye(len(self.start))
        images = ([self.loop(states + s, **parameters) for s in (shift, -shift)] for shift in shifts)
        return np.stack([self.gap(*pair) / 2e-7 for pair in images], axis=-1)

    def path(self, start, steps, **parameters):
        states = [start]
        for _ in range(steps - 1):
            states.append(self.loop(states[-1], **parameters))
        return np.array(states)

    @functools.cached_property
    def orbit(self):
        return cc.orbit(self.system, self.start, steps=20_000, transient=5000)

    @functools.cached_property
    def scan(self):
        return cc.sweep(self.system, self.start, steps=1000, parameters={self.parameter: self.values})

    @functools.cached_property
    def grid(self):
        sides = [np.linspace(*ends, 1000 if len(self.start) == 1 else 60) for ends in self.entry.window]
        return np.stack(np.broadcast_arrays(*np.meshgrid(*sides), *self.start[2:]), axis=-1)

    @functools.cached_property
    def basins(self):
        return cc.basins(self.system, self.grid)

    @functools.cached_property
    def cycles(self):
        return cc.find_cycles(self.system, self.start, 2)

    @functools.cached_property
    def manifolds(self):
        for cycle in self.cycles if len(self.start) == 2 else ():
            larger, smaller = np.abs(cycle.multipliers)
            if larger > 1.001 and 0 < smaller < 0.999:
                return cc.unstable_manifold(cycle), cc.stable_manifold(cycle)
        return ()


@pytest.fixture(scope="module", params=GALLERY)
def case(request):
    return Case(request.param)


def stays(states):
    return (np.abs(states) < 1e150).all(axis=-1)


def test_orbit(case):
    by_loop = plain.stretches(case.jacobians(case.path(case.loop(case.start, 5000), 20_000)))
    low, high = plain.block_interval(by_loop)
    exponent = cc.lyapunov(case.orbit)
    assert abs(exponent.value - by_loop.mean()) < 1.5 * (high - low) + 1e-3
    if case.entry.exponent is not None:
        assert abs(exponent.value - case.entry.exponent) < 4 * exponent.error + 1e-3
    repeats = [
        np.abs(case.gap(case.orbit.states[p:], case.orbit.states[:-p])).max() < 1e-9 for p in range(1, 9)
    ]
    assert case.orbit.period == (1 + repeats.index(True) if any(repeats) else None)


def test_sweep(case):
    varied = {case.parameter: case.values}
    paths = case.path(np.tile(case.start, (len(case.values), 1)), 1001, **varied)
    kept = stays(paths[-1])
    assert np.mean(case.scan.escaped == kept) < 0.02  # rounding decides when a chaotic transient ends
    jacobians = case.jacobians(paths[:-1], **varied).swapaxes(0, 1)
    both = kept & ~case.scan.escaped & (np.abs(paths).max(axis=(0, 2)) < 1e3)
    gaps = np.abs([plain.lyapunov(J) for J in jacobians[both]] - case.scan.lyapunov.value[both])
    assert np.mean(gaps < 0.02 + 4 * case.scan.lyapunov.error[both]) > 0.95  # two samples, from two vectors


def test_basins(case):
    found, ends = case.basins, case.loop(case.grid, 10_000)
    assert [one.period for one in found.attractors] == case.entry.attractors
    assert np.mean(found.escaped == stays(ends)) < 0.005
    if found.attractors:
        assert np.mean(found.labels == cc.Basins.UNDECIDED) < 0.005
        both = (found.labels >= 0) & stays(ends)
        distances = np.array([KDTree(one.states).query(ends[both])[0] for one in found.attractors])
        assert np.mean(distances.argmin(axis=0) == found.labels[both]) > 0.99
        assert np.quantile(distances.min(axis=0), 0.99) < 0.05


def test_cycles(case):
    assert case.cycles
    for cycle in case.cycles:
        assert np.abs(case.gap(case.loop(cycle.states), np.roll(cycle.states, -1, axis=0))).max() < 1e-9
        largest = np.exp(cycle.period * plain.growth_rate(case.jacobians(cycle.states), cycle.period))
        assert abs(cycle.multipliers[0]) == pytest.approx(largest, rel=1e-4)
        assert cycle.stable == (largest < 0.9999)
    if len(case.entry.fixed_points):
        found = [cycle.states[0, 0] for cycle in case.cycles if cycle.period == 1]
        assert found == pytest.approx(sorted(case.entry.fixed_points), abs=1e-9)


def test_manifolds(case):
    if not case.manifolds:
        pytest.skip("no saddle in the plane")
    unstable, stable = case.manifolds
    saddle = unstable.cycle

    def from_saddle(states):
        return np.linalg.norm(case.gap(states[..., None, :], saddle.states), axis=-1).min(axis=-1)

    # A displaced orbit runs along the unstable manifold, and the stable one leads to the saddle.
    path = case.path(saddle.states[0] + 1e-9, 3000)
    leaving = path[: np.argmax(from_saddle(path) > min(0.3, unstable.lengths.min() / 2))]
    coarsest = max(np.linalg.norm(np.diff(piece, axis=0), axis=1).max() for piece in unstable.pieces)
    assert KDTree(unstable.states).query(leaving[-5:])[0].max() < coarsest
    paths = case.path(stable.states[::7], 2000)
    with np.errstate(all="ignore"):
        assert np.nanmin(from_saddle(paths), axis=0).max() < 1e-2


def test_pictures(case):
    figure = Figure(figsize=(18, 7), layout="constrained")
    figure.suptitle(case.name)
    axes = iter(figure.subplots(2, 4).flat)
    case.orbit.plot(next(axes))
    cc.growth_rate(case.orbit, range(1, 13)).plot(next(axes))

    low, high = case.scan.plot(next(axes)).get_ylim()
    lasting = case.loop(np.tile(case.start, (300, 1)), 20_000, **{case.parameter: case.values})
    x = lasting[stays(lasting), 0]
    assert (
        high - low < 3 * np.ptp(x) and low - 0.01 < np.quantile(x, 0.01) < np.quantile(x, 0.99) < high + 0.01
    )
    curves = case.scan.plot(next(axes), values=cc.lyapunov_spectrum(case.scan)).get_legend().get_texts()
    assert len(curves) == len(case.start)

    starts = np.linspace(0.2, 1.8, 40)[:, None, None] * case.start
    cc.sweep(case.system, starts, steps=300, parameters={case.parameter: case.values[::4]}).plot(next(axes))
    case.basins.plot(next(axes))
    ax = next(axes)
    for manifold in case.manifolds:
        manifold.plot(ax)
    toward = case.values[0]
    branch = cc.follow_branch(case.cycles[-1], case.parameter, toward=toward)
    assert branch.plot(next(axes)).lines
    SHEETS.mkdir(parents=True, exist_ok=True)
    figure.savefig(SHEETS / f"{case.name}.png", dpi=70)
