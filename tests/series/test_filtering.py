"""The filter, its smoother and its sensitivities, against dense algebra on a linear model."""

import numpy as np
import pytest
from scipy import linalg, stats

from cocycle.series import filtering
from cocycle.series.filtering import NoiseVariances, follow, sensitivities, smoothed
from cocycle.series.model import Model
from cocycle.series.record import as_record

RANDOM = np.random.default_rng(0)
SAMPLES = RANDOM.standard_normal((120, 2))
NOISE = NoiseVariances(np.array([2.0, 0.5]), 0.3)
SLOPE = 0.4 * RANDOM.standard_normal((2, 4))


def linear(slope):
    return Model(np.zeros((1, 4)), 1.0, np.vstack([np.zeros(2), slope.T, np.zeros(2)])[None].copy())


def test_the_likelihood_and_the_states_are_those_of_the_joint_gaussian():
    record = as_record(SAMPLES, None)
    steps, measured = record.steps(2), record.samples.values.ravel()
    law = np.zeros((118, 2, 120, 2))  # its product with the true samples is the dynamical noise
    for t in range(118):
        law[t, :, t + 2], law[t, :, t + 1], law[t, :, t] = np.eye(2), -SLOPE[:, :2], -SLOPE[:, 2:]
    law = law.reshape(236, 240)
    blur = np.diag(np.tile(NOISE.measured, 120))
    covariance = law @ blur @ law.T + NOISE.ratio * blur[4:, 4:]

    track = follow(steps, linear(SLOPE), NOISE)
    likelihood = stats.norm.logpdf(track.errors, scale=np.sqrt(track.variances)).sum()
    assert likelihood == pytest.approx(stats.multivariate_normal.logpdf(law @ measured, cov=covariance))
    best = (measured - blur @ law.T @ linalg.solve(covariance, law @ measured)).reshape(120, 2)
    states, slopes = smoothed(steps, linear(SLOPE), track)
    np.testing.assert_allclose(states, np.hstack([best[1:-1], best[:-2]]), atol=1e-10)
    np.testing.assert_allclose(slopes, np.broadcast_to(SLOPE, slopes.shape))


def test_nothing_crosses_a_gap():
    steps = as_record(SAMPLES, None).steps(2)
    parts, model = [np.arange(50), np.arange(60, 118)], linear(SLOPE)

    def states(rows):
        some = steps.select(rows)
        return smoothed(some, model, follow(some, model, NOISE))[0]

    np.testing.assert_array_equal(states(np.concatenate(parts)), np.vstack([states(rows) for rows in parts]))


def test_sensitivities_carry_over_from_chunk_to_chunk():
    steps, model = as_record(SAMPLES, None).steps(2), linear(SLOPE)
    track, carried = follow(steps, model, NOISE), np.zeros((2, 4, 2))
    ones = np.ones((59, 1))  # the feature of the constant term
    rows = np.vstack([sensitivities(steps, track, first, ones, carried) for first in (0, 59)])
    model.weights[0, -1, 1] += 1
    change = (track.errors - follow(steps, model, NOISE).errors) / np.sqrt(track.variances)
    np.testing.assert_allclose(rows[:, 1], change.ravel(), atol=1e-12)


@pytest.mark.parametrize("name", ["_filter", "_smooth", "_linearise_all"])
def test_a_long_record_returns_to_python_between_pieces(name, monkeypatch):
    # Ctrl-C is heard only there.
    steps = as_record(np.random.default_rng(1).standard_normal((40_000, 2)), None).steps(2)
    compiled, calls = getattr(filtering, name), []
    monkeypatch.setattr(filtering, name, lambda *arguments: calls.append(compiled(*arguments)))
    smoothed(steps, linear(SLOPE), follow(steps, linear(SLOPE), NOISE))
    assert len(calls) >= 3
