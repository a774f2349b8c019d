import numpy as np
import pytest

import cocycle as cc
from polynomials import DELAYED, DUFFING, KEEPS_AREA, Plane, Polynomial, counts
from textbook import Cat, Circle, FoldedTowel, Logistic, orbit


def test_the_henon_fixed_point_in_closed_form():
    x = (-0.7 + np.sqrt(0.49 + 5.6)) / 2.8
    cycle = cc.periodic_orbit(cc.Henon(), (0.6, 0.2), 4)
    assert cycle.period == 1 and not cycle.stable and cycle.residual < 1e-14
    assert cycle.states[0] == pytest.approx([x, 0.3 * x])
    assert cycle.multipliers == pytest.approx(np.roots([1, 2.8 * x, -0.3]))


def test_a_strongly_unstable_cycle_of_period_1024():
    # Deep in the horseshoe, any sequence of signs belongs to a cycle.
    x = np.random.default_rng(0).choice([-0.4, 0.4], 1024)
    cycle = cc.periodic_orbit(cc.Henon(6, 0.3), np.c_[x, 0.3 * np.roll(x, 1)], 1024)
    assert cycle.period == 1024 and cycle.residual < 1e-13
    assert np.array_equal(np.sign(cycle.states[:, 0]), np.sign(x))
    spectrum = cc.lyapunov_spectrum(cycle).value
    assert spectrum[0] > 1.4 and spectrum.sum() == pytest.approx(np.log(0.3))
    assert np.abs(cycle.multipliers).tolist() == [np.inf, 0]


def test_a_stable_cycle_of_period_1024():
    system = cc.GeneralisedHenon(eta=-0.0019917)
    cycle = cc.periodic_orbit(system, orbit(system, transient=20_000).states[0], 1024)
    assert cycle.period == 1024 and cycle.stable and cycle.residual < 1e-14


def test_small_multipliers_keep_their_digits():
    for cycle in cc.find_cycles(FoldedTowel(), (0.085, -0.121, 0.075), 8, tries=40):
        assert np.prod(cycle.multipliers) == pytest.approx(
            np.linalg.det(cycle.jacobians).prod(), rel=1e-8, abs=0
        )


def test_no_cycle_is_an_error():
    with pytest.raises(cc.ConvergenceError, match="no cycle of period 1"):
        cc.periodic_orbit(cc.Henon(-1, 0.3), (0, 0), 1)
    with pytest.raises(ValueError, match="guess must be one state or period=3"):
        cc.periodic_orbit(cc.Henon(), np.zeros((2, 2)), 3)


def test_the_search_finds_each_cycle_once():
    necklaces = [2, 1, 2, 3, 6, 9, 18]  # the primitive binary necklaces
    assert counts(cc.find_cycles(Logistic(4), 0.3, 7)) == necklaces
    assert counts(cc.find_cycles(cc.Henon(6, 0.3), (0.1, 0.1), 7)) == necklaces  # every orbit here escapes


def test_cycles_on_a_torus():
    # The cat map has |tr Mⁿ − 2| = 1, 5, 16, 45 points of period dividing n.
    assert counts(cc.find_cycles(Cat(), (0.1, 0.2345), 4)) == [1, 2, 5, 10]
    assert sorted(cycle.stable for cycle in cc.find_cycles(Circle(), 0.1, 4)) == [False, True]
    assert cc.periodic_orbit(Circle(omega=0.0), 0.98, 2).period == 1


def test_cycles_of_a_driven_map():
    cycles = cc.find_cycles(cc.AlternatingShear(kappa=0.944), (0.1, 0.1), 4, tries=60)
    assert {cycle.period for cycle in cycles} == {2, 4} and max(cycle.residual for cycle in cycles) < 1e-13


FOLD = 1 + 8**0.5


@pytest.mark.parametrize(
    "system, max_period, expected",
    [
        (Logistic(1.0), 2, [1]),  # transcritical
        (Logistic(1 + 1e-9), 2, [2]),
        (Logistic(3.0), 4, [2]),  # flips
        (Logistic(3 + 1e-9), 4, [2, 1]),
        (Logistic(1 + 6**0.5), 4, [2, 1]),
        (Polynomial(a=-1, c=1), 2, [3]),
        (Polynomial(a=-1, q=-1), 2, [1]),
        (Logistic(FOLD - 1e-10), 3, [2, 1]),
        (Logistic(FOLD), 3, [2, 1, 1]),
        (Logistic(FOLD + 1e-10), 3, [2, 1, 2]),
        (Polynomial(c=-1), 1, [1]),  # pitchfork
        (Polynomial(a=1 + 1e-9, c=-1), 1, [3]),
        (Plane(1.25, **KEEPS_AREA), 3, [2, 0, 1]),  # one of the two 3-cycles has shrunk to a fixed point
    ],
)
def test_counts_at_and_just_past_a_bifurcation(system, max_period, expected):
    start = np.full(system.dimension, 0.3)
    assert counts(cc.find_cycles(system, start, max_period, tries=90)) == expected


@pytest.mark.parametrize(
    "system, point, period",
    [
        (Plane(3.0, **KEEPS_AREA), (1 / 3, -1 / 3), 2),
        (Plane(2.0, **DELAYED), (0.5, 0.5), 6),
        (Plane(1.0, **DELAYED), (0, 0), 2),
        (Plane(-1.0, **DUFFING), (0, 0), 3),
    ],
)
def test_a_resonant_fixed_point_is_no_longer_cycle(system, point, period):
    for guess in point + 0.005 * np.random.default_rng(0).standard_normal((10, 2)):
        assert cc.periodic_orbit(system, guess, period).states == pytest.approx(np.array([point]), abs=1e-7)


def test_a_continuous_family_keeps_its_period():
    assert cc.periodic_orbit(Polynomial(a=-1), 1e-20, 2).states.ravel().tolist() == [1e-20, -1e-20]


def test_a_residual_that_rounding_hides_is_no_cycle():
    fading = cc.discrete_map(lambda x: x + np.exp(-x))()
    with pytest.raises(cc.ConvergenceError):
        cc.periodic_orbit(fading, 1.0, 1)
    assert cc.find_cycles(fading, 0.3, 3, tries=90) == []
    # Far out, rounding scrambles the phase of the Ikeda map. Its cycles have |z| ≤ 1 / (1 − B).
    cycles = cc.find_cycles(cc.Ikeda(), [(0.1, 0.1), (1e7, 1e7)], 1)
    assert cycles and all(np.linalg.norm(cycle.states) < 1 / 0.35 for cycle in cycles)


@pytest.mark.parametrize(
    "slope, stable", [(1 - 1e-9, True), (1 - 1e-11, False), (1, False), (1 + 1e-11, False)]
)
def test_stable_means_inside_the_circle_by_more_than_rounding(slope, stable):
    assert cc.periodic_orbit(Polynomial(a=-slope), 0.0, 1).stable is stable


def test_a_found_cycle_begins_at_its_leftmost_point():
    for cycle in cc.find_cycles(Logistic(4), 0.3, 4, tries=60):
        assert cycle.states[0, 0] == cycle.states.min()


def test_multipliers_beyond_the_range_of_a_float():
    @cc.discrete_map(drive={"n": 0})
    def Blocks(w, x, y, z, n):
        return -1e4 * w, 0.5 * (x - y), 0.5 * (x + y), 1e-4 * z, (n + 1) % 101

    huge, *pair, tiny = cc.periodic_orbit(Blocks(), np.zeros(4), 101).multipliers
    assert (huge, tiny) == (-np.inf, 0)
    assert np.sort_complex(pair) == pytest.approx(np.sort_complex([(0.5 + s * 0.5j) ** 101 for s in (1, -1)]))
