"""Every rate of a sweep is that of its orbits."""

import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import cocycle as cc
from textbook import FoldedTowel, Logistic

ESTIMATORS = [
    cc.lyapunov_spectrum,
    lambda source: cc.lyapunov(source, blocks=8),
    lambda source: cc.growth_rate(source, [1, 10, 300]),
    lambda source: cc.finite_time_exponent(source, 5),
]


@cc.discrete_map(dimension=5)
def Ring(x, *, a=3.8):
    f = a * x * (1 - x)
    return 0.9 * f + 0.1 * np.roll(f, 1)


@pytest.mark.parametrize(
    "system, start, name, values",
    [
        (Logistic(), 0.3, "r", [3.2, 3.9, 4.5]),
        (cc.Henon(), (0.1, 0.1), "b", [0.0, 0.3, 0.9]),
        (FoldedTowel(), (0.085, -0.121, 0.075), "a", [3.5, 3.8, 4.5]),
        (Ring(), np.linspace(0.1, 0.7, 5), "a", [3.2, 3.9, 5.0]),
    ],
    ids=["1", "2", "3", "5"],
)
def test_each_entry_is_its_orbits_and_an_escape_stays_marked(system, start, name, values):
    options = {"steps": 3000, "transient": 200}
    scan = cc.sweep(system, start, **{name: np.reshape(values, (3, 1))}, **options)
    orbits = [cc.orbit(system.replace(**{name: v}), start, max_period=0, **options) for v in values[:2]]
    for estimator in ESTIMATORS:
        together = estimator(scan)
        assert together.value.shape[:2] == (3, 1) and np.isnan(together.value[2]).all()
        for row, orbit in enumerate(orbits):
            alone = estimator(orbit)
            np.testing.assert_allclose(together[row, 0].blocks, alone.blocks, atol=1e-9)
            np.testing.assert_allclose(together[row, 0].low, alone.low, atol=1e-9)


def test_a_control_ensemble_is_a_sweep():
    runs = cc.control_ensemble(cc.Henon(), cc.ConstantBias("a", [-0.1, -0.2]), (0.1, 0.1), steps=2000)
    assert cc.growth_rate(runs, 4).value[1] == pytest.approx(cc.growth_rate(runs[1], 4).value)


def test_the_sweeps_executor_is_used_while_it_is_open():
    class Counting(ThreadPoolExecutor):
        calls = 0

        def submit(self, *args):
            self.calls += 1
            return super().submit(*args)

    with Counting(1) as pool:
        scan = cc.sweep(cc.Henon(), (0.1, 0.1), a=np.linspace(1, 1.4, 200), steps=500, executor=pool)
        before, rates = pool.calls, cc.growth_rate(scan, 3).value
        assert pool.calls > before + 2
    for later in (scan, pickle.loads(pickle.dumps(scan))):
        assert np.array_equal(cc.growth_rate(later, 3).value, rates)


def test_memory_does_not_grow_with_the_steps():
    peaks = []
    for steps in (50_000, 50_000, 400_000):  # the first compiles
        scan = cc.sweep(cc.Henon(), (0.1, 0.1), a=[1.3, 1.4], steps=steps)
        tracemalloc.start()
        with cc.configure(progress=False):  # a first bar imports tqdm, which takes memory too
            cc.growth_rate(scan, 8)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 2**19


def test_what_needs_one_orbit_refuses_a_sweep():
    with pytest.raises(TypeError, match="is a sweep, but this needs one orbit"):
        cc.reordered_rate(cc.sweep(cc.Henon(), (0.1, 0.1), a=[1.3, 1.4], steps=100), 2)


def test_a_sweep_in_which_everything_escaped():
    scan = cc.sweep(cc.Henon(), (0.1, 0.1), a=[3.0, 4.0], steps=100)
    for rates in (cc.growth_rate(scan, [1, 2]), cc.lyapunov_spectrum(scan)):
        assert rates.value.shape == (2, 2) and np.isnan(rates.value).all()


def test_the_dimension_and_the_exact_exponent_of_each_run():
    values, options = [0.2, 1.0, 1.4, 2.0], {"steps": 20_000, "transient": 1000}
    scan = cc.sweep(cc.Henon(), (0.1, 0.1), a=np.reshape(values, (2, 2)), **options)
    orbits = [cc.orbit(cc.Henon(a), (0.1, 0.1), **options) for a in values[:3]]
    dimensions = [cc.kaplan_yorke_dimension(cc.lyapunov_spectrum(one)) for one in orbits]
    np.testing.assert_allclose(
        cc.kaplan_yorke_dimension(cc.lyapunov_spectrum(scan)).flat, [*dimensions, np.nan]
    )
    exact = [cc.lyapunov(one).value for one in orbits[:2]]
    np.testing.assert_allclose(scan.cycle_lyapunov.flat, [*exact, np.nan, np.nan], atol=1e-12)
    assert not scan.period[1].any()
    with pytest.warns(RuntimeWarning, match="sum to more than zero"):
        cut_short = cc.kaplan_yorke_dimension(cc.lyapunov_spectrum(scan, 1))
    np.testing.assert_equal(cut_short, [[0, 0], [np.nan, np.nan]])
