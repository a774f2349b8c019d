"""A finished run never changes, pickles, and has a period only if its controller's memory has."""

import pickle

import numpy as np
import pytest

import cocycle as cc
from textbook import Logistic

START = (0.1, 0.1)


def test_a_controller_is_traced_once_and_need_not_pickle():
    settings = {"bias": -0.2, "calls": 0}

    class Bias(cc.Controller):
        parameter, bound = "a", 0.5

        def act(self, model, x, memory):
            settings["calls"] += 1
            return settings["bias"], {}

    run = cc.control(cc.Henon(), Bias(), START, steps=1000)
    runs = cc.control_ensemble(cc.Henon(), Bias(), [START] * 2, steps=1000)
    settings["bias"] = 0.0
    for one in (run, runs[1], pickle.loads(pickle.dumps(run)), pickle.loads(pickle.dumps(runs))[0]):
        assert set(one.actions) == {-0.2} and cc.lyapunov(one).value == runs.lyapunov.value[0]
    assert settings["calls"] == 2


class Timer(cc.Controller):
    """Acts once its count of steps, which starts over after `lap` of them, has reached `wait`."""

    parameter, bound = "r", 1.0

    def __init__(self, wait, lap):
        self.settings = {"wait": [wait], "lap": [lap]}

    def memory(self, model):
        return {"n": [0.0], **self.settings}

    def act(self, model, x, memory):
        n = memory["n"][0]
        return np.where(n >= memory["wait"][0], 0.4, 0.0), {"n": [(n + 1) % memory["lap"][0]]}


@pytest.mark.parametrize("wait, lap, period", [(50_000, 10**9, None), (2, 5, 5)])
def test_the_memory_must_repeat_too(wait, lap, period):
    options = {"steps": 100_000, "transient": 1000}
    run = cc.control(Logistic(2.5), Timer(wait, lap), 0.3, **options)
    assert run.period == period
    assert cc.lyapunov(run).value == pytest.approx(np.log(np.abs(run.jacobians)).mean())
    options["steps"] = 32
    assert cc.control_ensemble(Logistic(2.5), Timer(wait, lap), [0.3, 0.4], **options).period[0] == (
        period or 0
    )


def test_a_replayed_signal_counts_where_it_cannot_move_the_state():
    run = cc.control(Logistic(0.5), cc.Replay("r", [0.0, -0.25]), 0.0, steps=10)
    assert run.period == 2 and cc.lyapunov(run).value == pytest.approx(np.log(0.125) / 2)


def test_targeting_kicks_at_the_point_of_its_phase():
    target = cc.find_cycles(cc.Henon(), START, 4)[-1]
    rule = cc.OrbitTargeting("a", 0.1, target, phase=1)
    displaced = target.states[1] + [1e-7, 0]
    run = cc.control(cc.Henon(), rule, displaced, steps=13)
    assert np.flatnonzero(run.actions).tolist() == [0, 4, 8, 12]
    assert np.abs(run.states[-1] - target.states[1]).max() < 1e-11


def test_a_pair_may_start_at_the_floor():
    run = cc.control(cc.Henon(0.2), cc.ConstantBias("a", 0.1), START, steps=10, transient=1000)
    assert np.isfinite(cc.pair_separation(run, distances=[1e-13]).rates).all()


def test_rounding_in_the_rules_own_vector_hides_no_period():
    starts = cc.orbit(cc.Ikeda(), START, steps=64, transient=1000).states
    rule = cc.TangentRule("phi", 1e-4, 10, penalty=1e5)
    runs = cc.control_ensemble(cc.Ikeda(), rule, starts, steps=32, transient=30_000, keep=4096)
    for period, states in zip(runs.period, runs.states, strict=True):
        gaps = [np.abs(states[p:] - states[:-p]).max() for p in range(10, 400, 10)]
        assert bool(period) or min(gaps) > 1e-11
    assert runs.period.any()


@pytest.mark.parametrize("bound", [0.0, 1e-3])
def test_a_tangent_vector_that_turns_for_ever_hides_no_period(bound):
    focus, rule = cc.Henon(0.2, -0.5), cc.TangentRule("a", bound, 3, penalty=1e6)
    run = cc.control(focus, rule, START, steps=64, transient=2000)
    runs = cc.control_ensemble(focus, rule, [START] * 2, steps=64, transient=2000)
    assert run.period == runs.period[0] == 1
    assert [cc.lyapunov(run).value, *runs.cycle_lyapunov] == pytest.approx([np.log(0.5) / 2] * 3, abs=1e-12)


def test_actions_that_follow_a_turning_vector_do_not_repeat():
    @cc.discrete_map
    def Spiral(x, y, *, shear=0.0):  # no action can move the origin
        return 0.6 * x - 0.5 * y + shear * x, 0.5 * x + 0.6 * y

    run = cc.control(Spiral(), cc.TangentRule("shear", 1e-4, 1), (0, 0), steps=500, transient=500)
    assert not run.states.any() and len(set(run.actions)) == 2 and run.period is None


def test_memory_that_cannot_reach_the_action_need_not_repeat():
    class Logging(cc.Controller):
        parameter, bound = "r", 1.0

        def memory(self, model):
            return {"total": [0.0]}

        def act(self, model, x, memory):
            return 0.1, {"total": memory["total"] + x}

    assert cc.control(Logistic(2.5), Logging(), 0.3, steps=10, transient=1000).period == 1


def test_a_forecast_that_leaves_the_domain_loses_although_its_slope_is_zero():
    @cc.discrete_map
    def Fenced(x, *, shift=0.0):
        if x > 0.6:
            raise ValueError("outside")
        return x * x + shift

    run = cc.control(Fenced(), cc.TangentRule("shift", 0.3, 2), 0.58, steps=1, max_period=0)
    assert run.actions[0] == -0.3


def test_a_loop_over_an_ensemble_gives_every_run():
    runs = cc.control_ensemble(cc.Henon(0.2), cc.ConstantBias("a", [[0.0], [0.1]]), [START] * 3, steps=32)
    assert [run.actions[0] for run in runs] == [0.0] * 3 + [0.1] * 3


def test_targeting_a_cycle_whose_multipliers_leave_the_range_of_a_float():
    @cc.discrete_map(drive={"n": 0})
    def Steep(x, y, n, *, kick=0.0):
        return 1e3 * x + kick, 1e-3 * y, (n + 1) % 120

    rule = cc.OrbitTargeting("kick", 1.0, cc.periodic_orbit(Steep(), (0, 0), 120))
    assert rule.gain == pytest.approx([1e3, 0]) and rule.feedback_exponent == pytest.approx(np.log(1e-3))
