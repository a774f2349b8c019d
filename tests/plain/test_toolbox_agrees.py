"""Every fast route gives what `cocycle.plain` defines, on random maps that escape, wrap or have odd units.

The two round differently, so their chaotic orbits part. So `plain` is given the toolbox's states: it checks
each step, and finds the rates from Jacobians of its own.
"""

import numpy as np
import pytest
from numba import njit

import cocycle as cc
from cocycle import plain
from cocycle.estimators.frames import generic_frame

pytestmark = pytest.mark.filterwarnings("ignore:.*unstable cycle")

TAU = 2 * np.pi
STEPS = 1920
MAPS = 30  # of each kind
NAMES = "e", "a", "b", "k", "c", "unit"


def first_coordinate(x, last, e, a, b, k):
    return e - a * x * x + b * last + k * np.sin(TAU * x)


@cc.discrete_map
def Plane(x, y, *, e, a, b, k, c, unit):
    return first_coordinate(x, y / unit, e, a, b, k), unit * c * x


@cc.discrete_map(wrap={"x": 1.0})
def Cylinder(x, y, *, e, a, b, k, c, unit):
    return x + first_coordinate(x, y / unit, e, a, b, k), unit * c * np.sin(TAU * x)


@cc.discrete_map
def Space(x, y, z, *, e, a, b, k, c, unit):
    return first_coordinate(x, z * unit, e, a, b, k), unit * c * x, y / unit**2


@njit
def step(x, p):
    """All three families. The last parameter says whether the first coordinate is an angle."""
    e, a, b, k, c, unit, wraps = p
    last = x[1] / unit if len(x) == 2 else x[2] * unit
    first = e - a * x[0] ** 2 + b * last + k * np.sin(TAU * x[0])
    if wraps:
        return np.array([(x[0] + first) % 1, unit * c * np.sin(TAU * x[0])])
    return np.array([first, unit * c * x[0], x[1] / unit**2])[: len(x)].copy()


@njit
def jacobian(x, p):
    _, a, b, k, c, unit, wraps = p
    J = np.zeros((len(x), len(x)))
    J[0, 0] = wraps - 2 * a * x[0] + k * TAU * np.cos(TAU * x[0])
    J[0, -1] = b / unit if len(x) == 2 else b * unit
    J[1, 0] = unit * c * (TAU * np.cos(TAU * x[0]) if wraps else 1.0)
    if len(x) == 3:
        J[2, 1] = 1 / unit**2
    return J


class Draw:
    """Some random maps of one family, each with a start."""

    def __init__(self, family):
        random = np.random.default_rng(len(family.__name__))
        self.wraps, d = family is Cylinder, 3 if family is Space else 2
        a, k = ((0, 0), (0.1, 0.9)) if self.wraps else ((0.9, 1.9), (-0.03, 0.03))
        ranges = [(0.9, 1.1), a, (0.5, 1), k, (-0.3, 0.3)]
        units = 10.0 ** random.choice([0, 0, -7, 5], MAPS)
        self.values = np.column_stack([*(random.uniform(*ends, MAPS) for ends in ranges), units])
        self.systems = [family(*row) for row in self.values]
        self.p = np.column_stack([self.values, np.full(MAPS, self.wraps)])
        self.units = np.column_stack([np.ones(MAPS), units, 1 / units])[:, :d]
        self.starts = random.uniform(0, 0.2, (MAPS, d)) * self.units
        columns = dict(zip(NAMES, self.values.T, strict=True))
        self.scan = cc.sweep(self.systems[0], self.starts, steps=STEPS, transient=2000, parameters=columns)
        self.staying = np.flatnonzero(~self.scan.escaped)

    def orbit(self, i, **options):
        return cc.orbit(self.systems[i], self.starts[i], steps=STEPS, transient=2000, **options)

    def assert_same_states(self, i, ours, theirs, tolerance=1e-12):
        gap = (ours - theirs) / self.units[i]
        gap[..., 0] -= self.wraps * np.rint(gap[..., 0])
        assert np.abs(gap).max() < tolerance


@pytest.fixture(scope="module", params=[Plane, Cylinder, Space], ids=lambda family: family.__name__)
def maps(request):
    return Draw(request.param)


def assert_same_exponent(estimate, J, unit=1.0):
    """The two start from different vectors. That is soon forgotten, unless λ₁ and λ₂ are alike."""
    stretches = plain.stretches(J)
    assert abs(estimate.value - plain.lyapunov(J)) * len(J) < 10 + 4 * abs(np.log(unit))
    if J.shape[1] == 1 or -np.diff(cc.lyapunov_spectrum(J, 2).value) > 0.2:
        np.testing.assert_allclose(estimate.blocks[8:], stretches.reshape(32, -1).mean(axis=1)[8:], atol=1e-8)


def assert_same_rate(estimate, J, length):
    rates = plain.window_rates(J, length)
    assert estimate.value == pytest.approx(plain.growth_rate(J, length), abs=1e-9)
    assert (estimate.low, estimate.high) == pytest.approx(plain.block_interval(rates), abs=1e-9)


def test_the_draws_hold_every_case(maps):
    exponents = maps.scan.lyapunov.value
    assert (exponents > 0.05).sum() >= 3 and (maps.scan.period > 0).sum() >= 3
    assert maps.wraps or maps.scan.escaped.sum() >= 3
    assert len(set(maps.values[maps.staying, -1])) == 3


def test_the_same_orbits_escape(maps):
    for i in np.flatnonzero(maps.scan.escaped):
        with pytest.raises(cc.EscapeError) as escape:
            maps.orbit(i).states  # noqa: B018
        if (steps := escape.value.step) < 60:  # later, rounding has a say
            plain.orbit(step, maps.starts[i], maps.p[i], steps)
            with pytest.raises(ValueError, match="escaped"):
                plain.orbit(step, maps.starts[i], maps.p[i], steps + 1)


def test_one_orbit_and_its_lane(maps):
    lengths = [1, 2, 7, 40]
    in_lanes = cc.growth_rate(maps.scan, lengths)
    for i in maps.staying:
        orbit, p = maps.orbit(i, max_period=0), maps.p[i]
        X = orbit.states
        maps.assert_same_states(i, X[1:], np.array([step(x, p) for x in X[:-1]]))
        J = plain.jacobians_along(jacobian, X, p)
        for exponent in (cc.lyapunov(orbit), maps.scan.lyapunov[i], cc.lyapunov_spectrum(orbit)[0]):
            assert_same_exponent(exponent, J, p[5])
        for rates in (cc.growth_rate(orbit, lengths), in_lanes[i]):
            for rate, length in zip(rates, lengths, strict=True):
                assert_same_rate(rate, J, length)


@pytest.mark.parametrize("d", [1, 2, 3, 4, 9, 30])
def test_stored_matrices(d):
    random = np.random.default_rng(d)
    for size, unit in [(1, 1), (1e120, 1), (1e-120, 1), (1, 1e8)]:
        units = unit ** random.uniform(-1, 1, d)
        J = size * (random.normal(size=(320, d, d)) + 1) * units[:, None] / units
        assert_same_exponent(cc.lyapunov(J), J, unit)
        for length in (1, int(random.integers(2, 20))):
            assert_same_rate(cc.growth_rate(J, length), J, length)
            np.testing.assert_allclose(
                cc.log_spectral_radius(J, length), plain.window_rates(J, length), atol=1e-7
            )


def test_separation_and_reordering(maps):
    exponents = maps.scan.lyapunov.value
    pair = [maps.orbit(i, max_period=0) for i in (np.nanargmin(exponents), np.nanargmax(exponents))]
    expected = plain.separation_length(*(orbit.jacobians for orbit in pair))
    assert expected and cc.separation_length(*pair) == expected
    for orbit, m in zip(pair, (3, 8), strict=True):
        shuffles = cc.reordered_rate(orbit, m, permutations=4, seed=1).blocks
        by_plain = [
            plain.reordered_rate(orbit.jacobians, m, one) for one in np.random.default_rng(1).spawn(4)
        ]
        assert np.abs(shuffles - by_plain).max() * STEPS < 10 + 4 * abs(np.log(orbit.system.unit))


def test_cycles(maps):
    for i in np.flatnonzero(maps.scan.period):
        orbit, p = maps.orbit(i, max_period=64), maps.p[i]
        if not orbit.period:
            continue
        X = plain.orbit(step, orbit.states[0], p, 2 * orbit.period)
        maps.assert_same_states(i, X[orbit.period :], X[: orbit.period], 1e-7)
        J = plain.jacobians_along(jacobian, X, p)
        exact = plain.growth_rate(J, orbit.period)
        assert [cc.lyapunov(orbit).value, maps.scan.cycle_lyapunov[i]] == pytest.approx([exact] * 2, abs=1e-6)
        assert cc.growth_rate(orbit, 2).value == pytest.approx(
            plain.growth_rate(J[np.arange(orbit.period + 1) % orbit.period], 2), abs=1e-6
        )
        cycle = cc.periodic_orbit(orbit.system, X[0], orbit.period)
        maps.assert_same_states(i, cycle.states, plain.cycle(step, jacobian, X[0], p, orbit.period))
        multipliers = np.linalg.eigvals(plain.monodromy(jacobian, cycle.states, p))
        assert np.abs(cycle.multipliers[0]) == pytest.approx(np.abs(multipliers).max(), rel=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_doublings_and_capture_times(seed):
    random = np.random.default_rng(seed)
    values = [1.0, 0.1, random.uniform(0.5, 1), random.uniform(-0.01, 0.01), 0.25, 10.0 ** (3 * seed - 6)]
    system, p = Plane(*values), np.array([*values, 0])
    cascade = cc.doubling_cascade(system, (0, 0), "a", toward=2, count=3)
    assert len(cascade.thresholds) == 3
    for threshold, cycle in zip(cascade.thresholds, cascade.cycles, strict=True):
        near = plain.shifted(p, 1, threshold - 1e-3 - p[1])
        X = plain.cycle(step, jacobian, cycle.states[0], near, cycle.period)
        assert plain.doubling_threshold(step, jacobian, X, near, 1, threshold - 5e-4) == pytest.approx(
            threshold, abs=1e-10
        )
    starts = random.uniform(-12, 12, (40, 2)) * [1, values[-1] / 4]
    fixed, radius = cc.periodic_orbit(system, (1, 0), 1), 1e-5 * max(1, values[-1])
    times = [plain.capture_time(step, start, p, fixed.states.copy(), radius, 500) for start in starts]
    assert cc.lifetimes(system, starts, fixed, steps=500, radius=radius).times.tolist() == times
    assert 0 < np.isinf(times).sum() < len(times)


def test_control(maps):
    escapes = 0
    for i in maps.staying:
        p, bound, horizon = maps.p[i], (0.01, 0.3)[i % 2], (3, 8, 25)[i % 3]
        rule, start = cc.TangentRule("e", bound, horizon), maps.orbit(i).states[0]
        try:
            run = cc.control(maps.systems[i], rule, start, steps=64, max_period=0)
        except cc.EscapeError as escape:
            run = cc.control(maps.systems[i], rule, start, steps=max(1, escape.step - 8), max_period=0)
        q, J = generic_frame(len(start))[0].copy(), np.empty_like(run.jacobians)
        for n, (x, u) in enumerate(zip(run.states.copy(), run.actions, strict=True)):
            options = {v: plain.shifted(p, 0, v) for v in (0, -bound, bound)}
            growth = {v: plain.forecast(step, jacobian, x, q, options[v], p, horizon) for v in options}
            best = plain.best_action(step, jacobian, x, q, p, 0, bound, horizon)
            assert u == best or growth[u] - growth[best] < 1e-4  # a long forecast magnifies rounding
            escapes += 0 < np.isinf(list(growth.values())).sum() < 3
            J[n] = jacobian(x, options[u])
            q = plain.push(J[n], q)[0]
            if n + 1 < len(run):
                maps.assert_same_states(i, run.states[n + 1], step(x, options[u]))
        if len(run) < 64:
            continue
        assert_same_rate(cc.growth_rate(run, 5), J, 5)
        together = cc.control_ensemble(maps.systems[i], rule, [start] * 2, steps=64)
        assert together.u_rms[1] == pytest.approx(np.sqrt(np.mean(run.actions**2)))
        assert_same_rate(cc.growth_rate(together, 5)[1], J, 5)
    assert maps.wraps or escapes


def test_the_controlled_cycle_of_the_paper():
    p, start = np.array([0.65, 1.5, 3.0866]), np.array([0.7, 0.299])
    X, J, U = plain.control(plain.ikeda, plain.ikeda_jacobian, start, p, 1, 1e-4, 10, 21_000)
    run = cc.control(cc.Ikeda(*p), cc.TangentRule("phi", 1e-4, 10), start, steps=70, transient=20_000)
    lag = np.abs(X[-140:-70] - run.states[0]).sum(axis=1).argmin()
    lap = slice(lag - 140, lag - 70)
    assert run.period == 70 and np.array_equal(U[lap], run.actions)
    assert plain.growth_rate(J[lap], 70) == pytest.approx(cc.lyapunov(run).value, abs=1e-8)
