"""`fit_map` on records whose map is known."""

import pickle

import matplotlib.figure
import numpy as np
import pytest
from scipy import signal

import cocycle as cc

HENON = cc.orbit(cc.Henon(), (0.1, 0.1), steps=800, transient=1000)
TIME = np.arange(600)


def noisy(clean, share=0.01, seed=0):
    return clean + share * clean.std(axis=0) * np.random.default_rng(seed).standard_normal(clean.shape)


def iterated(step, shocks, start=0.3):
    values = [start]
    for shock in shocks:
        values.append(step(values[-1]) + shock)
    return np.array(values[100:])


@pytest.fixture(scope="module")
def fit():
    return cc.fit_map(noisy(HENON.states[:, 0]))


def test_one_noisy_coordinate_gives_the_rates_of_the_map(fit):
    assert (fit.verdict, fit.delays) == ("chaotic", 2)
    assert "delays=2" in repr(fit)
    assert fit.noise == pytest.approx(0.01 * HENON.states[:, 0].std(), rel=0.1)
    assert cc.lyapunov_spectrum(fit).value == pytest.approx(cc.lyapunov_spectrum(HENON).value, abs=0.03)
    assert cc.growth_rate(fit, [1, 10]).value == pytest.approx(cc.growth_rate(HENON, [1, 10]).value, abs=0.01)
    assert np.std(fit.states[:, 0] - HENON.states[fit.times, 0]) < 0.6 * fit.noise


def test_the_map_has_the_true_fixed_point_and_the_jacobians(fit):
    fixed = (-0.7 + np.sqrt(0.7**2 + 4 * 1.4)) / 2.8
    assert fit.map((fixed, fixed)) == pytest.approx(fixed, abs=3e-3)
    np.testing.assert_allclose(fit.map.jacobian(fit.states), fit.jacobians, atol=1e-7)


def test_a_fit_is_frozen_and_pickles_with_its_map(fit):
    system = fit.map
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.map == system and copy.reason == fit.reason
    assert cc.lyapunov(copy).error == cc.lyapunov(fit).error
    assert not fit.states.flags.writeable and not copy.states.flags.writeable


def test_the_plot_shows_the_record_in_the_given_place(fit):
    figure = matplotlib.figure.Figure()
    ax = figure.add_subplot()
    assert fit.plot(ax, color="red") is ax
    assert len(figure.axes) == 4 and ax.lines[0].get_color() == "red"
    np.testing.assert_allclose(ax.lines[0].get_xdata(), HENON.states[1:-1, 0], atol=0.04)


@pytest.mark.parametrize(("factor", "offset"), [(1e-200, 0.0), (-300.0, 1e9)])
def test_units_do_not_matter(fit, factor, offset):
    other = cc.fit_map(factor * noisy(HENON.states[:, 0]) + offset, delays=2)
    assert other.verdict == "chaotic"
    assert cc.lyapunov(other).value == pytest.approx(cc.lyapunov(fit).value, abs=2e-3)
    assert other.noise / abs(factor) == pytest.approx(fit.noise, rel=0.01)


def test_each_column_has_its_own_units_and_noise():
    clean, shares = HENON.states * [1, 1e6], np.array([0.03, 0.002])
    fit = cc.fit_map(noisy(clean, shares), delays=1)
    assert fit.verdict == "chaotic"
    assert fit.noise == pytest.approx(shares * clean.std(axis=0), rel=0.25)
    assert np.median(fit.jacobians[:, 1, 0]) == pytest.approx(0.3e6, rel=0.02)


def test_coarse_whole_numbers_are_enough():
    fit = cc.fit_map(np.rint(10 * HENON.states[:, 0]).astype(int))
    exponent = cc.lyapunov(fit)
    assert fit.verdict == "chaotic" and exponent.low < cc.lyapunov(HENON).value < exponent.high


def test_a_gap_is_not_bridged():
    x = noisy(HENON.states[:, 0])
    pieces = [np.append(piece, np.nan) for piece in np.split(x, 8)[::-1]]
    fit = cc.fit_map(np.concatenate(pieces))
    assert fit.verdict == "chaotic" and len(fit.times) == 800 - 8 * 2
    assert len(cc.log_spectral_radius(fit, 10)) == 8 * (98 - 9)
    assert cc.lyapunov(fit).value == pytest.approx(cc.lyapunov(HENON).value, abs=0.03)


def test_a_long_record_is_fitted_whole():
    orbit = cc.orbit(cc.Henon(), (0.1, 0.1), steps=4000, transient=1000)
    fit = cc.fit_map(noisy(orbit.states[:, 0]), delays=2)
    assert len(fit.times) == 3998
    assert cc.lyapunov(fit).value == pytest.approx(cc.lyapunov(orbit).value, abs=0.005)


def test_an_h1_that_the_record_cannot_fix_has_a_wide_interval():
    orbit = cc.orbit(cc.Ikeda(beta=3.0836), (0.1, 0.1), steps=1000, transient=20_000)
    fit = cc.fit_map(noisy(orbit.states, 1e-3))
    h1 = cc.growth_rate(fit, 1)
    miss = abs(h1.value - cc.growth_rate(orbit, 1).value)
    assert miss < 3 * h1.error
    assert h1.error > 3 * cc.growth_rate(fit.jacobians, 1).error


def test_noise_on_a_cycle_is_not_taken_for_misfit():
    """Masking it with more noise would flatten the slopes that give the paper's L* = 10."""
    pair = [cc.orbit(cc.Ikeda(beta=b), (0.1, 0.1), steps=2000, transient=100_000) for b in (3.0846, 3.0836)]
    fits = [cc.fit_map(noisy(orbit.states, 1e-3), delays=1) for orbit in pair]
    assert [fit.verdict for fit in fits] == ["regular", "chaotic"]
    assert cc.separation_length(*fits) == 10


def test_spare_delays_do_not_widen_the_interval_of_a_cycle():
    cycle = cc.orbit(cc.Ikeda(beta=3.0846), (0.1, 0.1), steps=2000, transient=100_000)
    for seed in range(3):
        rate = cc.growth_rate(cc.fit_map(noisy(cycle.states, 1e-4, seed)), 10)
        assert rate.low < cc.growth_rate(cycle, 10).value < rate.high < 0


def test_an_input_becomes_a_parameter_and_earlier_inputs_join_the_state():
    a = 1.38 + 0.01 * np.random.default_rng(1).uniform(-1, 1, 600)
    x = cc.orbit(cc.Henon(), (0.1, 0.1), steps=600, inputs={"a": a}).states[:, 0]
    fit = cc.fit_map(noisy(x, 1e-3), inputs={"a": a})
    assert dict(fit.map.parameters) == pytest.approx({"a": a.mean()})
    assert fit.states[:, 2] == pytest.approx(a[fit.times - 1])
    response = fit.map.parameter_derivative(fit.states, "a")[:, 0]
    assert np.median(np.abs(response + x[fit.times] ** 2)) < 0.05


SHOCKS = np.random.default_rng(2).standard_normal(700)


@pytest.mark.parametrize(
    ("series", "options", "reason"),
    [
        (SHOCKS, {}, "No clear law"),
        (np.cumsum(SHOCKS), {}, "No clear law"),
        (np.exp(signal.lfilter([0.3], [1, -0.9], SHOCKS)), {}, "No clear law"),
        (HENON.states[:, 0], {"delays": 1}, "misses part of the dynamics"),
        (np.cumsum(0.27 + 0.01 * SHOCKS) % 1, {}, "misses part|a corner or a jump"),
        (np.where(np.arange(800) % 6, HENON.states[:, 0], np.nan), {}, "gaps come too often"),
    ],
    ids=["white", "walk", "skewed", "too few delays", "sawtooth", "gaps"],
)
def test_estimators_warn_of_an_undecided_fit(series, options, reason):
    fit = cc.fit_map(series, **options)
    assert fit.verdict == "undecided"
    with pytest.warns(RuntimeWarning, match=reason):
        cc.lyapunov(fit)


def test_a_bare_cycle_is_regular_but_only_a_kicked_one_has_rates():
    def logistic(x):
        return 3.1 * x * (1 - x)

    bare = cc.fit_map(noisy(iterated(logistic, 0 * SHOCKS)))
    assert bare.verdict == "regular" and "every 2 steps" in bare.reason
    with pytest.warns(RuntimeWarning, match="bare cycle"):
        cc.lyapunov(bare)

    states = iterated(logistic, 0.002 * SHOCKS)
    kicked = cc.fit_map(states)
    exponent = cc.lyapunov(kicked)
    assert kicked.verdict == "regular"
    assert exponent.low < np.log(np.abs(3.1 * (1 - 2 * states))).mean() < exponent.high < 0


def test_quasi_periodic_motion_is_regular():
    assert cc.fit_map(noisy(np.sin(np.pi * (5**0.5 - 1) * TIME), 1e-4)).verdict == "regular"
