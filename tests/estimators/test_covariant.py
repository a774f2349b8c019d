"""Covariant vectors against exact directions, eigenvectors, and their own definition."""

import pickle
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag, subspace_angles

import cocycle as cc
from cocycle.estimators.sources import stored
from textbook import Cat, FoldedTowel, Logistic, orbit

pytestmark = pytest.mark.filterwarnings("error")

HENON = cc.Henon(1.4, 0.3)


def assert_parallel(found, expected, tolerance=1e-11):
    expected = expected / np.linalg.norm(expected, axis=-1, keepdims=True)
    sign = np.sign((found * expected).sum(axis=-1, keepdims=True))
    assert np.abs(found - sign * expected).max() < tolerance


def assert_covariant(matrices, result):
    images = result.vectors @ matrices[result.steps].mT
    expected = np.exp(result.growth[:-1, :, None]) * result.vectors[1:]
    np.testing.assert_allclose(images[:-1], expected, atol=1e-12 * np.abs(matrices).max())
    np.testing.assert_allclose(np.linalg.norm(result.vectors, axis=-1), 1)


def disguised(raw, steps=600):
    """One matrix seen in a new random basis at every step, and the bases' vectors as rows."""
    d = len(raw)
    bases = np.eye(d) + np.random.default_rng(d).uniform(-0.9, 0.9, (steps + 1, d, d)) / d
    return bases[1:] @ raw @ np.linalg.inv(bases[:-1]), bases[:-1].mT


def rotation(angle):
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def test_cat_map():
    golden = (1 + np.sqrt(5)) / 2
    result = cc.covariant_vectors(orbit(Cat(), (0.1234, 0.5678), steps=200))
    assert_parallel(result.vectors, np.array([[golden, 1], [-1, golden]]), 1e-14)
    np.testing.assert_allclose(result.growth / np.log(golden), [[2, -2]] * len(result.growth))
    np.testing.assert_allclose(result.angles(), np.pi / 2)
    assert result.defined == (True, True) and len(result.vectors) > 150


@pytest.mark.parametrize("d, count", [(2, 1), (3, 3), (6, 6), (6, 2)])
def test_every_row_is_exact_in_any_dimension(d, count):
    factors = 2 * (-0.7) ** np.arange(d)
    matrices, bases = disguised(np.diag(factors))
    result = cc.covariant_vectors(matrices, count)
    assert_parallel(result.vectors, bases[result.steps, :count])
    assert_covariant(matrices, result)


@pytest.mark.parametrize(
    "source",
    [
        lambda: cc.periodic_orbit(HENON, (0.63, 0.19), 1),
        lambda: cc.periodic_orbit(HENON, (-0.48, 0.29), 2),
        lambda: orbit(cc.Ikeda(beta=3.0846), steps=1000, transient=100_000),
    ],
    ids=["saddle", "unstable 2-cycle", "stable 40-cycle"],
)
def test_a_cycle_gives_its_eigenvectors(source):
    cycle = source()
    result = cc.covariant_vectors(cycle)
    assert result.steps == slice(0, cycle.period)
    for phase, vectors in enumerate(result.vectors):
        product = np.eye(2)
        for matrix in np.roll(cycle.jacobians[: cycle.period], -phase, axis=0):
            product = matrix @ product
        values, columns = np.linalg.eig(product)
        assert_parallel(vectors, columns.T[np.argsort(-np.abs(values))], 1e-8)
    np.testing.assert_allclose(result.growth.mean(axis=0), cc.lyapunov_spectrum(cycle).value, atol=1e-9)


@pytest.mark.parametrize("system, start", [(HENON, (0.1, 0.1)), (FoldedTowel(), (0.085, -0.121, 0.075))])
def test_chaos_is_covariant_and_forgets_the_ends(system, start):
    run = orbit(system, start, steps=40_000)
    result = cc.covariant_vectors(run)
    assert_covariant(run.jacobians, result)
    np.testing.assert_allclose(result.growth.mean(axis=0), cc.lyapunov_spectrum(run).value, atol=2e-3)
    inner = cc.covariant_vectors(run.jacobians[result.steps])
    assert_parallel(inner.vectors, result.vectors[inner.steps], 1e-9)


@pytest.mark.parametrize("scale, unit", [(1e150, 1), (1e-150, 1), (1, 1e8), (1, 1e-8)])
def test_scale_and_units(scale, unit):
    matrices, bases = disguised(np.diag([2, 0.5]))
    units = np.array([unit, 1])
    result = cc.covariant_vectors(scale * matrices * units[:, None] / units)
    restored = result.vectors / units
    assert_parallel(restored / np.linalg.norm(restored, axis=-1, keepdims=True), bases[result.steps], 1e-7)


def test_an_invariant_axis_does_not_trap_it_and_tiny_angles_keep_their_digits():
    result = cc.covariant_vectors([[[0.5, 1e9], [0, 0.9]]] * 300)
    np.testing.assert_allclose(np.exp(result.growth), [[0.9, 0.5]] * len(result.growth))
    np.testing.assert_allclose(result.angles(), 0.4e-9, rtol=1e-6)


def test_one_dimension():
    run = orbit(Logistic(), 0.4, steps=100)
    result = cc.covariant_vectors(run)
    np.testing.assert_allclose(result.growth[:, 0], np.log(np.abs(4 - 8 * run.states[:, 0])))
    with pytest.raises(ValueError, match="second must be at most 0"):
        result.angles()


def test_a_singular_map_has_its_kernel_as_the_last_direction():
    run = orbit(cc.Henon(1.9, 0.0), (0.1, 0.0), steps=500)
    result = cc.covariant_vectors(run)
    x = run.states[result.steps, 0]
    assert_parallel(result.vectors[:, 1], np.stack([np.ones_like(x), 3.8 * x], axis=1))
    assert (result.growth[:, 1] == -np.inf).all() and np.isfinite(result.growth[:, 0]).all()


def test_angles_between_spaces():
    matrices, bases = disguised(np.diag([3, 1.5, 0.6, 0.2]))
    result = cc.covariant_vectors(matrices)
    for first, second in (([0, 1], [2, 3]), ([0], [1, 2, 3]), ([0, 1, 2], [3]), ([1], [3])):
        expected = [subspace_angles(rows[first].T, rows[second].T).min() for rows in bases[result.steps][:9]]
        np.testing.assert_allclose(result.angles(first, second)[:9], expected)


def test_equal_exponents_spoil_only_their_own_directions():
    matrices, bases = disguised(block_diag(2, rotation(1), 0.3))
    with pytest.warns(RuntimeWarning, match="directions 1 and 2 .* undefined"):
        result = cc.covariant_vectors(matrices)
    assert result.defined == (True, False, False, True) and "2 undefined" in repr(result)
    assert_parallel(result.vectors[:, [0, 3]], bases[result.steps][:, [0, 3]])
    assert cc.covariant_vectors(matrices, 1).defined == (True,)
    with pytest.warns(RuntimeWarning, match="1 and 2"):
        assert cc.covariant_vectors(matrices, 2).defined == (True, False)


@pytest.mark.parametrize(
    "source",
    [
        lambda: [[[1, 1], [0, 1]]] * 1000,
        lambda: [np.diag([1.001, 1])] * 1000,
        lambda: [np.diag([2, 1])],
        lambda: orbit(cc.Henon(0.2, -0.5), steps=100),
    ],
    ids=["shear", "close exponents", "one matrix", "focus"],
)
def test_undefined_directions_warn(source):
    with pytest.warns(RuntimeWarning, match="0 and 1 .* undefined"):
        result = cc.covariant_vectors(source())
    assert result.defined == (False, False) and np.isfinite(result.vectors).all()


def test_a_lead_that_comes_by_chance_is_no_gap():
    for seed in range(20):
        factors = np.exp(np.random.default_rng(seed).normal(scale=3, size=(5000, 2)))
        with pytest.warns(RuntimeWarning, match="undefined"):
            cc.covariant_vectors(factors[:, :, None] * np.eye(2))


def test_refusals():
    with pytest.raises(ValueError, match="has gaps"):
        cc.covariant_vectors(replace(stored(np.ones((9, 2, 2))), breaks=(4,)))
    with pytest.raises(MemoryError, match="112,000.0 GB"):
        cc.covariant_vectors(orbit(HENON, steps=10**12))
    with pytest.raises(ValueError, match="count must be at most 2"):
        cc.covariant_vectors([np.eye(2)] * 9, 3)
    with pytest.raises(ValueError, match="NaN or infinity, first in matrix 1"):
        cc.covariant_vectors([np.eye(2), np.full((2, 2), np.nan)])
    with pytest.raises(ValueError, match="wipes out direction 1.*count=1"):
        cc.covariant_vectors([np.diag([2, 0, 0])] * 9)
    assert_parallel(cc.covariant_vectors([np.diag([2, 0, 0])] * 9, 1).vectors, np.array([1, 0, 0]))


def test_result_is_read_only_and_pickles():
    result = cc.covariant_vectors([np.diag([2, 1])] * 200)
    assert re.fullmatch(r"CovariantVectors\(steps 5\d:14\d, mean growth=\[0.6931, 0. +\]\)", repr(result))
    assert not result.vectors.flags.writeable and not result.growth.flags.writeable
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(result)).vectors, result.vectors)
