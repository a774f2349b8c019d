"""Stable and unstable manifolds, against exact curves and by invariance."""

import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.spatial import KDTree

import cocycle as cc
from cocycle import stable_manifold, unstable_manifold
from textbook import Cat, Logistic, Standard

either = pytest.mark.parametrize("manifold", [unstable_manifold, stable_manifold])


def straightened(x, y):
    return x - (y - x**2) ** 2 / 4, y - x**2


@cc.discrete_map
def Bent(x, y, *, grow=2.0, shrink=0.5, x_unit=1.0, y_unit=1.0):
    """A linear saddle in bent coordinates. Its manifolds are the axes of `straightened`."""
    u, v = straightened(x / x_unit, y / y_unit)
    u, v = grow * u, shrink * v
    x = u + v**2 / 4
    return x * x_unit, (v + x**2) * y_unit


@cc.discrete_map
def Lozi(x, y, *, c=1.0):
    return c - 1.7 * abs(x) + y, 0.5 * x


@cc.discrete_map
def Ricker(x, y, *, r=1.2):
    """Two competitors. The map folds the diagonal, which is the stable manifold, at x = y = 0.4."""
    return x * np.exp(r - x - 1.5 * y), y * np.exp(r - y - 1.5 * x)


def henon_saddle(guess=(0.6, 0.2), period=1, **parameters):
    return cc.periodic_orbit(cc.Henon(**parameters), guess, period)


def origin(system):
    return cc.Cycle(system, np.zeros((1, 2)))


def distances(points, pieces):
    """From each point to the nearest of the segments that start or end close to it."""
    starts = np.concatenate([piece[:-1, :2] for piece in pieces])
    chords = np.concatenate([np.diff(piece[:, :2], axis=0) for piece in pieces])
    near = KDTree(starts + chords / 2).query(points[:, :2], k=40)[1]
    offsets, chords = points[:, None, :2] - starts[near], chords[near]
    along = np.clip((offsets * chords).sum(axis=-1) / (chords**2).sum(axis=-1), 0, 1)
    return np.linalg.norm(offsets - along[..., None] * chords, axis=-1).min(axis=1)


@pytest.mark.parametrize(
    "grow, shrink, units",
    [
        (2.0, 0.5, (1.0, 1.0)),
        (-3.0, -0.2, (1.0, 1.0)),
        (1.05, -0.9, (1.0, 1.0)),
        (3.0, 1e-4, (1.0, 1.0)),
        (2.0, 0.5, (1e3, 1e-3)),
        (2.0, 0.5, (1e-9, 1e-8)),
    ],
)
@pytest.mark.parametrize("manifold, across", [(unstable_manifold, 1), (stable_manifold, 0)])
def test_points_lie_on_the_exact_curves(manifold, across, grow, shrink, units):
    length = 2 * max(units)
    found = manifold(origin(Bent(grow, shrink, *units)), length=length)
    assert np.abs(straightened(*(found.states / units).T)[across]).max() < 1e-9
    assert [np.hypot(*np.diff(piece, axis=0).T).sum() for piece in found.pieces] == pytest.approx(
        [length, length], rel=1e-3
    )
    assert found.stopped is None


@pytest.mark.parametrize("tolerance", [1e-3, 1e-7])
def test_chords_keep_to_the_tolerance_without_waste(tolerance):
    found = unstable_manifold(origin(Bent()), length=1.479, tolerance=tolerance)  # the parabola, to x = ±1
    x, y = ((found.pieces[0][1:] + found.pieces[0][:-1]) / 2).T
    assert (np.abs(y - x**2) / np.hypot(1, 2 * x)).max() < tolerance
    assert len(x) < 100 / np.sqrt(tolerance)


@pytest.mark.parametrize(
    "saddle",
    [
        henon_saddle,
        lambda: henon_saddle((0.97, -0.14), 2),
        lambda: henon_saddle((1.125, 0.19), 4),
        lambda: cc.periodic_orbit(Lozi(), (0.4, 0.2), 1),
        lambda: cc.periodic_orbit(cc.AlternatingShear(), (0.68, 0.3), 2),
    ],
    ids=["fixed", "period 2", "period 4", "corner", "drive"],
)
def test_a_step_carries_each_branch_on_to_one_of_the_next_point(saddle):
    saddle = saddle()
    for manifold in (unstable_manifold, stable_manifold):
        short, long = (manifold(saddle, length=length, tolerance=1e-5) for length in (0.5, 3.0))
        assert len(short.pieces) == 2 * saddle.period
        for piece, phase in zip(short.pieces, short.phases, strict=True):
            assert (piece[0] == saddle.states[phase]).all()
            following = [long.pieces[n] for n in np.flatnonzero(long.phases == (phase + 1) % saddle.period)]
            assert distances(saddle.system(piece[::5]), following).max() < 5e-5


def test_the_stable_manifold_reaches_the_saddle_through_a_twist():
    ikeda = cc.Ikeda(beta=3.0866)
    saddle = cc.periodic_orbit(ikeda, (0.72176, 0.30702), 10)
    found = stable_manifold(saddle, length=0.5, within=((0, 1), (-1, 1)))
    states = np.concatenate([found.pieces[n] for n in np.flatnonzero(found.phases == 0)])
    for _ in range(60):
        states = ikeda(states)
    assert np.abs(states - saddle.states[0]).max() < 1e-8
    assert found.lengths.max() == pytest.approx(0.5, rel=1e-3) and found.stopped is None


@pytest.mark.parametrize("manifold, slope", [(unstable_manifold, 0.618034), (stable_manifold, -1.618034)])
def test_the_cat_map_gives_straight_lines_from_edge_to_edge(manifold, slope):
    found = manifold(origin(Cat()), length=6)
    direction = np.array([1, slope]) / np.hypot(1, slope)
    assert len(found.pieces) == 2 * (np.floor(6 * np.abs(direction)).sum() + 1)
    assert ((found.states > -1e-8) & (found.states < 1)).all()
    for piece in found.pieces:
        chord = piece[-1] - piece[0]
        assert chord[1] / chord[0] == pytest.approx(slope, rel=1e-5)
        assert np.abs(piece[0] - np.rint(piece[0])).min() < 1e-4
    assert found.pieces[-1][-1] == pytest.approx(-6 * direction % 1, abs=1e-3)


def test_the_standard_map_mirrors_one_manifold_in_the_other():
    saddle = origin(Standard(k=1.5))
    theta, p = stable_manifold(saddle, length=8).states.T
    mirrored = np.transpose([theta - p, -p]) % (2 * np.pi)
    off_seams = (np.abs(mirrored - np.pi) < 3.1).all(axis=1)
    assert distances(mirrored[off_seams], unstable_manifold(saddle, length=20).pieces).max() < 1e-3


def test_a_separatrix_ends_at_its_saddle_and_does_not_go_on_as_noise():
    found = unstable_manifold(origin(Standard(k=0.01)))
    assert len(found.pieces) == 2
    assert found.lengths == pytest.approx(2 * np.pi, rel=0.01)


def test_a_branch_ends_in_a_sink_while_the_other_escapes():
    saddle, sink = henon_saddle((-4.5, -1.4), a=0.2), henon_saddle((1.0, 0.3), a=0.2)
    found = unstable_manifold(saddle, length=1e3)
    assert found.pieces[0][-1] == pytest.approx(sink.states[0], abs=1e-4)
    assert found.lengths[0, 1] == pytest.approx(1e3, rel=1e-3)
    assert found.stopped is None


def test_a_box_keeps_the_pieces_that_return_to_it():
    saddle = henon_saddle()
    boxed = stable_manifold(saddle, length=30, within=((-2, 2), (-2, 2)))
    assert np.abs(boxed.states).max() <= 2 and len(boxed.pieces) > 4
    assert all(np.abs(piece[0]).max() > 1.999 for piece in boxed.pieces[2:])
    whole = stable_manifold(saddle, length=100).states
    assert distances(whole[np.abs(whole).max(axis=1) < 1.99], boxed.pieces).max() < 1e-3


def test_a_map_that_folds_has_its_unstable_manifold_and_part_of_its_stable_one():
    saddle = cc.periodic_orbit(Ricker(), (0.48, 0.48), 1)
    ends = [piece[-1] for piece in unstable_manifold(saddle).pieces]
    assert np.allclose(ends, [(1.2, 0), (0, 1.2)], atol=1e-4)
    with pytest.warns(RuntimeWarning, match=r"could not be inverted beyond \(0\.4"):
        found = stable_manifold(saddle)
    x, y = found.states.T
    assert np.allclose(x, y) and x.min() == pytest.approx(0.4, abs=1e-3)
    assert "inverted" in found.stopped


def test_a_singular_map_has_no_stable_manifold_to_trace():
    saddle = henon_saddle(b=0.0)
    assert np.ptp(unstable_manifold(saddle).states[:, 0]) == pytest.approx(1.4, abs=1e-3)
    with pytest.raises(ValueError, match="singular"):
        stable_manifold(saddle)


def test_a_jump_breaks_a_branch():
    @cc.discrete_map
    def Baker(x, y):
        return np.where(x < 0.5, 2 * x, 2 * x - 1), np.where(x < 0.5, y / 3, (y + 2) / 3)

    found = unstable_manifold(cc.periodic_orbit(Baker(), (1 / 3, 0.75), 2), length=3)
    assert len(found.pieces) > 10
    assert all(np.ptp(piece[:, 1]) < 1e-12 for piece in found.pieces)


def test_a_black_box_gives_the_same_curve():
    @cc.discrete_map(jacobian=lambda x, y: [[-2.8 * x, 1], [0.3, 0]])
    def Opaque(x, y):
        return 1 - 1.4 * float(x) ** 2 + y, 0.3 * x

    found = stable_manifold(cc.periodic_orbit(Opaque(), (0.6, 0.2), 1), length=2)
    assert found.states == pytest.approx(stable_manifold(henon_saddle(), length=2).states, abs=1e-8)


def test_the_size_is_bounded():
    with pytest.warns(RuntimeWarning, match="max_points=3,000"):
        found = unstable_manifold(henon_saddle(), length=1e9, max_points=3000)
    assert 1000 < len(found.states) <= 3000


@either
@pytest.mark.parametrize(
    "saddle, options, message",
    [
        (lambda: henon_saddle(a=0.2), {}, "one multiplier outside"),
        (lambda: origin(Bent(2.0, 1.0)), {}, "one multiplier outside"),
        (lambda: origin(Bent(1.000001, 0.999999)), {}, "near a bifurcation"),
        (lambda: cc.periodic_orbit(Logistic(), 0.7, 1), {}, "two variables"),
        (lambda: origin(Lozi(c=0.0)), {}, "corner|one multiplier outside"),
        (henon_saddle, {"length": 0}, "length must be positive"),
        (henon_saddle, {"length": 1e-12}, "rounding errors"),
        (henon_saddle, {"tolerance": 2}, "below 1"),
        (henon_saddle, {"within": (0, 1, 0, 1)}, "two ranges"),
        (henon_saddle, {"within": ((0, 0.5), (0, 1))}, "whole cycle"),
    ],
)
def test_refusals(manifold, saddle, options, message):
    with pytest.raises(ValueError, match=message):
        manifold(saddle(), **options)


def test_the_result_is_frozen_pickles_and_draws_with_gaps():
    found = unstable_manifold(origin(Standard()), length=10)
    assert not found.pieces[0].flags.writeable and "unstable" in repr(found)
    assert (pickle.loads(pickle.dumps(found)).states == found.states).all()

    ax = Figure().subplots()
    assert found.plot(ax, color="k") is ax
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("theta", "p")
    (line,) = ax.lines
    assert np.isnan(line.get_xdata()).sum() == len(found.pieces) > 2
    assert np.nanmax(np.abs(np.diff(line.get_xydata(), axis=0))) < 0.1


@either
@pytest.mark.parametrize("box", [((-np.pi, np.pi), (-3, 3)), ((-1, 2), (-2, 1)), ((4, 8), (-7, -5))])
def test_a_box_may_lie_across_the_seams(manifold, box):
    found = manifold(origin(Standard()), within=box, length=0.8)
    low, high = np.transpose(box)
    assert ((low <= found.states) & (found.states <= high)).all()
    assert found.lengths == pytest.approx(0.8, rel=1e-3) and len(found.pieces) == 2
    (centre, *_, one), (*_, other) = found.pieces
    assert one - centre == pytest.approx(centre - other, abs=1e-3)  # the map is odd


@either
@pytest.mark.parametrize("tolerance", [1e-13, 1e-300])
def test_a_tolerance_below_rounding_is_cut_short(manifold, tolerance):
    with pytest.warns(RuntimeWarning, match="rounding errors outgrow|max_points"):
        assert manifold(henon_saddle(), tolerance=tolerance).stopped


def test_a_weak_saddle_leads_to_the_cycle_that_it_has_just_shed():
    found = unstable_manifold(henon_saddle((0.95, 0.28), a=0.369))
    doubled = cc.orbit(cc.Henon(0.369), (0.9, 0.3), steps=2, transient=100_000).states
    assert sorted(piece[-1, 0] for piece in found.pieces) == pytest.approx(sorted(doubled[:, 0]), abs=1e-5)
