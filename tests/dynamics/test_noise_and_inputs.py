import pickle

import numpy as np
import pytest

import cocycle as cc
from textbook import Logistic

START = (0.1, 0.1)


def test_noise_is_that_of_control_alone_and_in_a_sweep():
    options = {"steps": 5000, "transient": 100}
    alone = cc.orbit(cc.Henon(1.2), START, noise=1e-4, seed=8, **options)
    idle = cc.control(cc.Henon(1.2), cc.ConstantBias("a", 0), START, noise=1e-4, seed=8, **options)
    assert np.array_equal(alone.states, idle.states)
    kicks = alone.states[1:] - cc.Henon(1.2)(alone.states[:-1])
    assert kicks.std(axis=0) == pytest.approx([1e-4] * 2, rel=0.05)
    scan = cc.sweep(cc.Henon(), START, a=[[1.0], [1.2]], noise=[0, 1e-4], seed=5, **options)
    assert scan.lyapunov.value[1, 1] == cc.lyapunov(alone).value
    assert cc.growth_rate(scan, 3).value[1, 1] == pytest.approx(cc.growth_rate(alone, 3).value)
    assert scan.period.tolist() == [[4, 0], [0, 0]]


def test_the_faintest_noise_leaves_no_period():
    assert cc.orbit(Logistic(2.5), 0.3, steps=9, transient=1000, noise=1e-13).period is None


def test_a_parameter_follows_its_series_through_the_transient_and_after():
    r = np.random.default_rng(0).uniform(3.0, 3.9, 1100)
    x = [0.3]
    for value in r[:30]:
        x.append(value * x[-1] * (1 - x[-1]))
    run = cc.orbit(Logistic(), 0.3, steps=1090, transient=10, inputs={"r": r})
    slopes = r[10:] * (1 - 2 * run.states[:, 0])
    r[:] = 0  # a finished orbit keeps its own copy
    run = pickle.loads(pickle.dumps(run))
    assert run.states[:21, 0] == pytest.approx(x[10:]) and run.period is None
    assert run.jacobians.ravel() == pytest.approx(slopes)
    assert cc.lyapunov(run).value == pytest.approx(np.log(np.abs(slopes)).mean())


def test_a_sweep_shares_its_inputs():
    inputs = {"a": np.random.default_rng(0).uniform(1.0, 1.1, 3002)}
    scan = cc.sweep(cc.Henon(), START, b=np.linspace(0.1, 0.3, 40), steps=3000, keep=3, inputs=inputs)
    alone = cc.orbit(cc.Henon(b=0.3), START, steps=3000, inputs=inputs)
    assert scan.lyapunov.value[-1] == cc.lyapunov(alone).value and not scan.period.any()
    assert cc.lyapunov_spectrum(scan).value[-1] == pytest.approx(cc.lyapunov_spectrum(alone).value)


@pytest.mark.parametrize(
    "series, start, period",
    [
        (np.resize([2.5, 2.6, 2.7], 20_000), 0.3, 3),
        (np.resize([0.5, 0.25], 20_000), 0.0, 2),  # the state rests, but its Jacobian alternates
        (np.r_[np.full(19_990, 2.5), np.full(10, 3.5)], 0.3, None),
        (2.5 + 1e-13 * np.arange(20_000), 0.3, None),
    ],
)
def test_a_driven_orbit_claims_only_the_period_that_it_has(series, start, period):
    run = cc.orbit(Logistic(), start, steps=18_000, transient=2000, inputs={"r": series})
    assert run.period == period
    assert cc.lyapunov(run).value == pytest.approx(np.log(np.abs(run.jacobians)).mean())


def test_a_maps_own_noise_parameter_is_still_swept():
    system = cc.discrete_map(lambda x, *, noise=0.5, seed=0.0: noise * x + seed)()
    scan = cc.sweep(system, 1.0, noise=[0.1, 0.2], seed=1.0, steps=64, keep=1)
    assert scan.states.ravel() == pytest.approx([1 / 0.9, 1 / 0.8])


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"inputs": {"a": np.ones(109)}}, "too short: it has 109 values, and the run takes 110"),
        ({"inputs": {"alpha": np.ones(110)}}, "no parameter 'alpha'"),
        ({"inputs": {"a": np.ones((110, 2))}}, "one series"),
        ({"inputs": {"a": np.full(110, np.nan)}}, r"inputs\['a'\] must be finite"),
        ({"inputs": np.ones(110)}, "inputs must be a dict"),
        ({"noise": -1}, "noise must be at least 0"),
        ({"noise": 0.1, "seed": 0.5}, "seed must be"),
    ],
)
@pytest.mark.parametrize("call", [cc.orbit, cc.sweep])
def test_bad_input(call, options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call(cc.Henon(), START, steps=100, transient=10, **options)


def test_a_parameter_is_not_both_swept_and_driven():
    with pytest.raises(ValueError, match="both swept and in inputs"):
        cc.sweep(cc.Henon(), START, a=[1, 2], steps=100, inputs={"a": np.ones(100)})


WRAPPED = {
    "%": (lambda x: x % 1, 0, 1),
    "shifted": (lambda x: (x + 0.5) % 1 - 0.5, -0.5, 0.5),
    "reflected": (lambda x: 3 - (-x) % 1, 2, 3),
    "negative": (lambda x: x % -1, -1, 0),
    "rounded": (lambda x: x - np.rint(x), -0.5, 0.5),
    "arctan2": (lambda x: np.arctan2(np.sin(x), np.cos(x)), -np.pi, np.pi),
}


@pytest.mark.parametrize("name", WRAPPED)
def test_noise_leaves_an_angle_in_its_range(name):
    wrap, low, high = WRAPPED[name]
    turning = cc.discrete_map(lambda x, *, a=0.3: wrap(x + a))()
    controlled = cc.control(turning, cc.ConstantBias("a", 0), 0.1, steps=2000, transient=1, noise=0.1)
    x = cc.orbit(turning, 0.1, steps=2000, transient=1, noise=0.1).states
    assert (
        np.array_equal(x, controlled.states) and low <= x.min() < low + 0.05 < high - 0.05 < x.max() <= high
    )
    period = high - low
    kicks = (np.diff(x[:, 0]) - 0.3 + period / 2) % period - period / 2
    assert kicks.std() == pytest.approx(0.1, rel=0.06)


def test_noise_by_coordinate():
    calm, short = cc.Henon(0.2), {"steps": 4000, "transient": 100}
    both = cc.orbit(calm, (1, 0), noise={"y": 0.01, "x": 0.01}, **short)
    assert np.array_equal(both.states, cc.orbit(calm, (1, 0), noise=0.01, **short).states)
    one = cc.orbit(calm, (1, 0), noise={"y": 0.01}, seed=2, **short)
    kicks = one.states[1:] - calm(one.states[:-1])
    assert not kicks[:, 0].any() and kicks[:, 1].std() == pytest.approx(0.01, rel=0.05) and not one.period

    scan = cc.sweep(calm, (1, 0), noise={"y": [0.0, 0.02, 0.01]}, **short)
    assert scan.period.tolist() == [1, 0, 0] and scan.lyapunov.value[2] == cc.lyapunov(one).value
    idle = cc.ConstantBias("a", 0)
    assert np.array_equal(
        cc.control(calm, idle, (1, 0), noise={"y": 0.01}, seed=2, **short).states, one.states
    )
    runs = cc.control_ensemble(calm, idle, (1, 0), noise={"y": [0.0, 0.02, 0.01]}, **short)
    assert np.array_equal(runs.lyapunov.value, scan.lyapunov.value)


@pytest.mark.parametrize(
    "noise, cause",
    [
        ({"z": 0.1}, "no free coordinate 'z'"),
        ({"s": 0.1}, "no free coordinate 's'"),
        ({"x": -1}, "at least 0"),
        ([0.1, 0.2], "noise={'x'"),
    ],
)
def test_bad_noise_by_coordinate(noise, cause):
    with pytest.raises(ValueError, match=cause):
        cc.orbit(cc.AlternatingShear(), (0, 0), steps=10, noise=noise)


def test_parameters_and_inputs_from_a_table():
    pd = pytest.importorskip("pandas")
    table, calm = pd.DataFrame({"a": np.linspace(0.1, 0.3, 40), "b": 0.2}), cc.Henon(0.2)
    columns = {name: table[name].to_numpy() for name in table}
    for run in (
        lambda given: cc.sweep(calm, (0, 0), steps=32, parameters=given).lyapunov.value,
        lambda given: (
            cc.control_ensemble(calm, cc.ConstantBias("a", 0), (0, 0), steps=32, parameters=given).u_rms
        ),
        lambda given: cc.orbit(calm, (0, 0), steps=40, inputs=given).states,
    ):
        assert np.array_equal(run(table), run(columns))
    with pytest.raises(TypeError, match="parameters must be a dict"):
        cc.sweep(calm, (0, 0), steps=32, parameters=table.to_numpy())
