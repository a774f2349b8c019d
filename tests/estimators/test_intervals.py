"""What an interval says near zero, and what it says of several models and of gaps."""

from dataclasses import replace

import numpy as np
import pytest

import cocycle as cc
from cocycle.estimators.sources import stored
from textbook import A, B, Circle, Logistic, Standard, orbit


@pytest.mark.parametrize("steps", [1000, 10_000, 100_000])
@pytest.mark.parametrize(
    "system, reach", [(Standard(0.5), 1.0), (Standard(0.0), 3.0)], ids=["island", "twist"]
)
def test_regular_orbits_are_seldom_called_chaotic_or_stable(system, reach, steps):
    starts = np.c_[np.full(200, np.pi), np.linspace(0.01, reach, 200)]
    scan = cc.sweep(system, starts, steps=steps)
    assert np.mean(scan.lyapunov.low > 0) < 0.05
    assert np.mean(cc.lyapunov_spectrum(scan).high[:, 1] < 0) < 0.05


def test_weak_chaos_is_still_seen_and_a_clear_interval_is_the_plain_one():
    weak = cc.lyapunov(orbit(Logistic(3.569946), 0.3, steps=100_000, transient=100_000))
    assert 0 < weak.low < weak.high < 0.002
    plain = cc.average(weak.blocks)
    assert (weak.low, weak.high) == pytest.approx((plain.low, plain.high)) and weak.bias == 0
    rotation = cc.lyapunov(orbit(Circle(omega=0.5**0.5, k=0.0), 0.1, steps=1000))
    assert rotation.high == -rotation.low == pytest.approx(np.log(1000) / 1000)


def test_the_dimension_of_a_map_that_keeps_volume():
    blocks = np.random.default_rng(0).normal(size=(3, 32))
    for middle in (-0.001, 0.001):
        spectrum = cc.Estimate(np.array([0.5, middle, -0.5 - middle]), np.full(3, 0.01), blocks)
        assert cc.kaplan_yorke_dimension(spectrum) == 3


def spells(*parts):
    return np.concatenate([np.broadcast_to(matrix, (count, *np.shape(matrix))) for matrix, count in parts])


@pytest.mark.parametrize("strong", [2.0, 1.25])  # times 0.8, a subnormal number stops shrinking
def test_a_direction_that_underflows_and_returns_is_kept(strong):
    first, second = np.diag([strong, 1 / strong]), np.diag([1 / strong, strong])
    half = np.log(strong) / 2
    matrices = spells((first, 4000), (second, 12_000))
    assert cc.lyapunov(matrices).value == pytest.approx(half, abs=0.003)
    turned = spells((first, 4000), (second, 12_000), ([[0.6, 0.8], [-0.8, 0.6]], 1), (first, 1))
    assert cc.lyapunov(turned).value == pytest.approx(half, abs=0.003)
    wide = spells((np.diag([strong, 1, 1 / strong]), 8000), (np.diag([1 / strong, 1, strong]), 24_000))
    assert cc.lyapunov_spectrum(wide, 2).value == pytest.approx([half, 0], abs=0.003)


def test_a_direction_that_underflows_in_long_seasons_is_kept():
    Pair = cc.discrete_map(lambda x, y, *, g=2.0, c=1.0: (c * g * x, c * y / g))
    inputs = {"g": np.r_[np.full(1000, 2.0), np.full(3000, 0.5)]}
    alone = cc.orbit(Pair(), (0, 0), steps=4000, inputs=inputs)
    scan = cc.sweep(Pair(), (0, 0), c=[1.0, 2.0], steps=4000, inputs=inputs)
    assert cc.lyapunov(alone).value == pytest.approx(np.log(2) / 2, abs=0.01)
    assert scan.lyapunov.value == pytest.approx(np.log([2, 8]) / 2, abs=0.01)
    assert cc.lyapunov_spectrum(scan).value[0] == pytest.approx(np.log([2, 0.5]) / 2, abs=0.01)


def test_rival_models_widen_the_error_by_their_spread():
    main, *rivals = (stored(spells((np.eye(2) * np.exp(rate), 64))) for rate in (1.0, 1.3, 0.6))
    source = replace(main, rivals=tuple(rivals))
    for estimate in (cc.lyapunov(source), cc.growth_rate(source, 3), cc.lyapunov_spectrum(source)[1]):
        assert (estimate.value, estimate.error) == pytest.approx((1, np.sqrt((0.3**2 + 0.4**2) / 2)))


def test_no_product_spans_a_gap():
    source = replace(stored(spells(*[(A, 100), (B, 100)] * 3, (A, 1))), breaks=tuple(range(100, 700, 100)))
    assert cc.growth_rate(source, [1, 2, 50]).value == pytest.approx([np.log(0.25)] * 3)
    with pytest.raises(ValueError, match="only 100 matrices between two gaps"):
        cc.growth_rate(source, 101)
    swapping = spells(*[(np.diag([2, 0.5]), 100), (np.diag([0.5, 2]), 100)] * 3)
    broken = replace(stored(swapping), breaks=tuple(range(100, 600, 100)))
    assert cc.lyapunov(broken).value == pytest.approx(np.log(2))


def test_a_short_stretch_does_not_shorten_the_lengths_that_are_tried():
    def recorded(*pattern):
        return replace(stored(np.array(pattern * 300)), breaks=(1,))

    assert cc.separation_length(recorded(A, A, B, B), recorded(A, B)) == 2


def test_one_estimate_is_no_sequence_and_no_number_to_compare():
    rates = cc.growth_rate([np.diag([2.0, 1.0])] * 40, [1, 2])
    assert [rate.value for rate in rates] == pytest.approx([np.log(2)] * 2)
    with pytest.raises(TypeError, match="one number"):
        list(rates[0])
    with pytest.raises(TypeError, match=r"\.low"):
        assert rates[0] > 0
