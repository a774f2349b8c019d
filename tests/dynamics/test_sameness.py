"""No period or count depends on the units of a coordinate."""

import itertools

import numpy as np
import pytest

import cocycle as cc
from textbook import orbit

UNITS = [np.array(pair) for pair in itertools.product([1e-8, 1.0, 1e8], repeat=2)]


@cc.discrete_map
def Scaled(u, v, *, r=3.2, s=0.5, ux=1.0, uy=1.0):
    """A logistic map beside a switch that rests at ±1 if s > 0, and dies out if s < 0."""
    x, y = u / ux, v / uy
    return ux * r * x * (1 - x), uy * (y + s * y * (1 - y * y))


@pytest.mark.parametrize("units", UNITS, ids=str)
def test_units_change_no_period_or_count(units):
    system = Scaled(ux=units[0], uy=units[1])
    r, s = np.array([[0.5], [2.5], [3.2], [3.83], [3.9]]), [-0.5, 0.5, 1.1]
    expected = [[1, 1, 2], [1, 1, 2], [2, 2, 2], [3, 3, 6], [0, 0, 0]]
    start = units * np.random.default_rng(0).uniform(0.2, 0.4, 2)
    assert cc.sweep(system, start, r=r, s=s, steps=32, transient=500).period.tolist() == expected
    assert orbit(system.replace(r=3.83, s=1.1), start).period == 6
    starts = units * np.stack(np.meshgrid([0.2, 0.3, 0.6], [-0.7, -0.2, 0.4]), axis=-1)
    for r, periods in ((0.5, [1, 1]), (3.2, [2, 2]), (3.9, [None, None])):
        found = cc.basins(system.replace(r=r), starts, steps=100)
        assert [one.period for one in found.attractors] == periods and sorted(found.counts) == [3, 6]


def test_a_fixed_point_at_zero_that_rounding_shakes_has_period_one():
    LogRicker = cc.discrete_map(lambda x, *, r=1.5: x + r * (1 - np.exp(x)))
    scan = cc.sweep(LogRicker(), 1e-3, r=np.linspace(1.5, 1.99, 40), steps=32, transient=10_000)
    assert scan.period.tolist() == [1] * 40


@pytest.mark.parametrize("count", [1, 2, 17])
def test_a_swept_wrap_is_each_orbits_own(count):
    Clock = cc.discrete_map(lambda x, *, m=2.0: (x + 1) % m)
    moduli = 3.0 + np.arange(count)
    assert cc.sweep(Clock(), 0.0, m=moduli, steps=100).period.tolist() == moduli.tolist()


def test_a_huge_start_in_a_sweep_does_not_blur_the_other_orbits():
    Bell = cc.discrete_map(lambda x: np.exp(-6.2 * x * x) - 0.5)
    assert cc.sweep(Bell(), [0.1, 1e30], steps=32, transient=1000).period[0] == 0


@pytest.mark.parametrize("far", [1e16, 1e30])
def test_a_far_start_does_not_make_chaos_look_like_a_point(far):
    assert cc.orbit(cc.Ikeda(), (far, 0), steps=100, transient=5000).period is None
