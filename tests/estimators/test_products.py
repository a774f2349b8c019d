"""Products and their sizes where floats run out: repeated eigenvalues, odd units, entries far apart."""

import dataclasses

import mpmath
import numpy as np
import pytest
import scipy.stats

import cocycle as cc
from cocycle.estimators import frames
from cocycle.estimators.floquet import floquet
from cocycle.estimators.frames import _add_heights
from cocycle.estimators.norms import log_gain, log_radius
from cocycle.estimators.products import chains, monodromy
from cocycle.estimators.scaled import Scaled
from cocycle.estimators.sources import Lanes, SweepSource, stored

LN2 = np.log(2)
UNITS = 10.0 ** np.array([8, -8, 0, 4, -4])


def in_odd_units(matrices):
    units = UNITS[: matrices.shape[-1]]
    return matrices * units[:, None] / units


def turn(angle):
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def exact_logs(matrices, digits):
    """Return the log moduli of the product's eigenvalues, largest first, by mpmath."""
    with mpmath.workdps(digits):
        product = mpmath.eye(matrices.shape[1])
        for matrix in matrices:
            product = mpmath.matrix(matrix.tolist()) * product
        values = mpmath.eig(product, right=False)
        return sorted((float(mpmath.log(abs(value))) for value in values), reverse=True)


def hard_matrices():
    """Yield 3×3 matrices near each way in which eigenvalues can meet."""
    random = np.random.default_rng(0)
    for gap in [0.3, 1e-2, 1e-4, 1e-6, 1e-9, 1e-13, 0]:
        pair = np.eye(3)
        pair[:2, :2] = turn(gap)
        diagonals = [
            [1, 1 - gap, 0.5],
            [1, gap - 1, 0.5],
            [1, 1 - gap, 1 + gap],
            [1, gap, -gap],
            [2, 1, 1 - gap],
        ]
        forms = [*map(np.diag, diagonals), pair, pair * [1, 1, 0.5], pair * [1, 1, -1], pair * [1, 1, 1.5]]
        for form in forms:
            yield form
            for _ in range(3):
                basis = scipy.stats.ortho_group.rvs(3, random_state=random) * [1, 1.5, 2]
                yield basis @ form @ np.linalg.inv(basis)
        yield np.diag([1, 1 - gap, 1 + gap]) + np.diag([100.0, 100.0], 1)
        yield np.diag([1, 1 - gap, 0.5]) + np.diag([1e8, 1.0], -1)
    yield np.roll(np.eye(3), 1, axis=0)


def test_the_radius_and_gain_where_eigenvalues_meet():
    matrices = np.array(list(hard_matrices()))
    expected = np.log(np.abs(np.linalg.eigvals(matrices)).max(axis=1))
    for scale in (1, 1e-200, 1e200):
        np.testing.assert_allclose(log_radius(scale * matrices) - np.log(scale), expected, atol=2e-12)
        gains = np.log(np.linalg.norm(matrices, 2, axis=(1, 2)))
        np.testing.assert_allclose(log_gain(scale * matrices) - np.log(scale), gains, atol=2e-12)
    np.testing.assert_allclose(log_radius(in_odd_units(matrices)), expected, atol=2e-12)


def test_the_radius_of_defective_and_nilpotent_matrices():
    basis = np.array([[1, 2, 0], [0, 1, 1], [1, 2, 1.0]])  # whole numbers, with a whole inverse
    jordan = basis @ (2 * np.eye(3) + np.eye(3, k=1)) @ np.rint(np.linalg.inv(basis))
    logs = log_radius(np.array([jordan, np.eye(3, k=1), np.zeros((3, 3))]))
    assert logs[0] == pytest.approx(LN2, abs=1e-4)  # the cube root of rounding
    assert logs[1:].tolist() == [-np.inf] * 2


def test_few_ordinary_matrices_need_lapack():
    matrices, asked = np.random.default_rng(0).normal(size=(5000, 3, 3)), []
    counting = dataclasses.replace(
        log_radius, spectrum=lambda m: asked.append(len(m)) or np.linalg.eigvals(m)
    )
    expected = np.log(np.abs(np.linalg.eigvals(matrices)).max(axis=1))
    np.testing.assert_allclose(counting(in_odd_units(matrices)), expected, atol=1e-12)
    assert sum(asked) < 50


def overtaking(d, coupling=0.0):
    """The first coordinate gains 2¹⁰⁰⁰ and then loses 2³⁰⁰⁰; the last does the opposite."""
    early = np.diag(np.geomspace(2, 0.5, d))
    return np.array([early] * 1000 + [np.linalg.inv(early)] * 3000) + coupling * np.eye(d, k=1)


@pytest.mark.parametrize("d", [2, 3, 5])
@pytest.mark.parametrize("coupling", [0, 1])
@pytest.mark.parametrize("units", [np.asarray, in_odd_units])
def test_a_weak_direction_may_catch_up(d, coupling, units):
    matrices = units(overtaking(d, coupling))
    twice = np.concatenate([matrices, matrices])
    expected = np.sort(np.log(matrices.diagonal(axis1=1, axis2=2)).sum(axis=0))[::-1]
    np.testing.assert_allclose(cc.log_spectral_radius(twice, 4000), LN2 / 2)
    np.testing.assert_allclose(floquet(matrices)[0], expected, atol=1e-9)
    assert log_radius(chains(Scaled.of(matrices))) == pytest.approx(2000 * LN2)
    if not coupling:
        product, scale = monodromy(matrices)
        assert np.log(product[-1, -1]) + scale == pytest.approx(2000 * LN2)
        assert cc.finite_time_exponent(twice, 4000).value == pytest.approx(LN2 / 2)
        assert cc.reordered_rate(matrices, 1000).value == pytest.approx(LN2 / 2, abs=1e-3)


def test_a_coupling_that_outgrows_the_eigenvalues_by_more_than_a_float():
    matrices = np.array([np.diag([0.5, 2])] * 1000 + [[[1, 1], [0, 1]]] + [np.diag([2, 0.5])] * 1000)
    assert cc.log_spectral_radius(matrices, 2001) == pytest.approx([0], abs=1e-12)
    assert cc.log_singular_value(matrices, 2001) * 2001 == pytest.approx([2000 * LN2])


@pytest.mark.parametrize("last", [turn(1.0), [[0, 1], [-1, 0]], [[0, 2], [2, 0]], [[1, 1], [1, 1]]])
def test_multipliers_when_diagonal_matrices_end_in_a_full_one(last):
    matrices = np.array([np.diag([2, 0.5])] * 600 + [np.diag([0.5, 2])] * 600 + [last])
    logs, phases = floquet(matrices)
    found = np.sort_complex((np.exp(logs) * phases).round(9))
    np.testing.assert_allclose(found, np.sort_complex(np.linalg.eigvals(last).round(9)), atol=1e-8)


@pytest.mark.parametrize("d", [2, 3, 5])
def test_units_change_no_rate_of_eigenvalues(d):
    matrices = np.random.default_rng(d).normal(size=(400, d, d))
    moved = in_odd_units(matrices)
    np.testing.assert_allclose(floquet(moved[:60])[0], exact_logs(matrices[:60], 120), atol=1e-8)
    np.testing.assert_allclose(*(cc.growth_rate(m, [1, 3, 200]).blocks for m in (moved, matrices)), atol=1e-9)
    assert cc.reordered_rate(moved, 2).value == pytest.approx(cc.reordered_rate(matrices, 2).value, abs=0.015)


def test_no_window_crosses_a_gap():
    matrices = np.random.default_rng(0).normal(size=(300, 2, 2))
    gapped = dataclasses.replace(stored(matrices), breaks=(100, 103))
    expected = np.concatenate([cc.log_spectral_radius(part, 5) for part in (matrices[:100], matrices[103:])])
    np.testing.assert_allclose(cc.log_spectral_radius(gapped, 5), expected, atol=1e-12)
    np.testing.assert_allclose(cc.growth_rate(gapped, 5).blocks, cc.average(expected).blocks, atol=1e-12)


class SideBySide:
    """Sequences of matrices that pass for a sweep."""

    def __init__(self, sequences):
        self.sequences = sequences

    def _sweep_source(self):
        count, steps, d, _ = self.sequences.shape
        together = np.moveaxis(self.sequences, 0, -1)

        def read(size):
            return (together[first : first + size] for first in range(0, steps, size))

        lanes = Lanes(steps, d, read, count=count, single=lambda lane: stored(self.sequences[lane]))
        return SweepSource(steps, d, lyapunov=None, spread=lambda job, *_: np.moveaxis(job(lanes), -1, 0))


@pytest.mark.parametrize("d", [1, 2, 3])
@pytest.mark.parametrize("estimator", [cc.growth_rate, cc.finite_time_exponent])
def test_lanes_agree_with_single_orbits_whatever_their_neighbours(d, estimator):
    plain = np.random.default_rng(d).normal(size=(4000, d, d))
    wiped, singular = plain.copy(), plain.copy()
    wiped[1234], singular[:, -1, 1:] = 0, 0
    kinds = [plain, 1e290 * plain, 1e-290 * plain, 1e100 * plain, wiped, singular, np.triu(plain, 1)]
    sequences = np.array([*kinds, overtaking(d, 1), in_odd_units(plain)])
    lengths = [1, 2, 7, 1500]
    together = estimator(SideBySide(sequences), lengths).blocks
    for sequence, blocks in zip(sequences, together, strict=True):
        np.testing.assert_allclose(blocks, estimator(sequence, lengths).blocks, atol=1e-9)
    assert np.array_equal(estimator(SideBySide(sequences[:1]), lengths).blocks[0], together[0])
    np.testing.assert_allclose(together[1] - np.log(1e290), together[0], atol=1e-9)


@pytest.mark.parametrize("count", [30, 20])
@pytest.mark.parametrize("kind", ["plain", "units", "stiff", "singular", "diagonal", "huge"])
def test_lapack_carries_a_frame_as_gram_schmidt_does(kind, count):
    plain = np.random.default_rng(0).normal(size=(60, 30, 30))
    units = np.geomspace(1e-8, 1e8, 30)[:, None]
    matrices = {
        "plain": plain,
        "units": plain * units / units.T,
        "stiff": plain * np.geomspace(1, 1e-7, 30)[:, None],
        "singular": plain * (np.arange(30) < 15)[:, None],
        "diagonal": np.eye(30) * np.r_[[np.geomspace(9, 1, 30)] * 25, [np.geomspace(1, 9, 30)] * 35][:, None],
        "huge": 1e200 * plain,
    }[kind]
    logs = [
        way(matrices, frames.generic_frame(30)[:count].copy())
        for way in (frames.carry, frames._by_gram_schmidt)
    ]
    np.testing.assert_allclose(*logs, atol=1e-5)


def test_entries_that_drift_apart_in_many_dimensions_need_no_minors(monkeypatch):
    monkeypatch.setattr("cocycle.estimators.floquet._minors", None)  # of which there would be millions
    rates = np.linspace(100, -100, 24)
    mixing = np.eye(24) + 0.1 * np.roll(np.eye(24), 1, axis=0)
    logs, _ = floquet(np.array([np.diag(np.exp(rates))] * 4 + [mixing]))
    assert logs == pytest.approx(4 * rates, abs=1e-9)


def test_a_column_that_nearly_repeats_its_neighbour_is_left_to_gram_schmidt():
    triangle = np.array([[1.0, 0, 0], [0, 1, 0], [0, 1, 1e-12]])
    assert not _add_heights(triangle, 1e-9, np.zeros(3)) and _add_heights(triangle, 1e-13, np.zeros(3))
