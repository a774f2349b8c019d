"""Fits a model's weights to the prediction errors of the filter.

Regression on noisy states flattens the slopes across a thin attractor, however long the record. So
it only gives the start. Gauss–Newton steps then lower the filter's errors, while the ridge and the
kinds of noise are chosen by marginal likelihood (MacKay, 1992).

A cost is −2 ln(likelihood), up to a constant, with the overall size of the noise at its best value.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .. import progress
from ..checks import Array
from .filtering import Filtered, NoiseVariances, follow, sensitivities
from .model import Model
from .record import Steps

CHUNK = 2048  # states handled at once, which bounds the memory of a long record
QR_BLOCK = 32  # LAPACK's recursive QR is several times quicker on a tall table than the usual one
ROUNDS, FURTHER_ROUNDS = 14, 6  # the most for a regression, and for a model trained on like steps
SETTLED = 1.5e-3  # a change of the cost, for each number measured, that ends the rounds
SLACK = 5e-3  # a rise that a step may cause, since it ignores its own effect on the filter's gains
FRACTIONS = (1.0, 0.4, 0.1)  # of a Gauss–Newton step, tried in turn
DRAW_COST = 3.0  # the most that a draw may raise the cost, for each weight; a Gaussian gives 1
DRAW_SHARES = 0.7 ** np.arange(8)
RIDGES = 10.0 ** np.arange(-20, 6.5, 0.5)
LARGEST_WEIGHT = 3e3  # larger weights would cancel each other, and leave rounding errors in the map
NEGLIGIBLE = 1e-6  # a combination of features is dropped if the data weigh this little against the ridge
JITTER = 1e-13  # keeps a matrix with a unit diagonal positive definite
RATIOS = (1e-5, 1e4)  # the range of the dynamical variance over that of the measurement
QUIETEST = 1e-6  # the least variance of a column's noise, over the geometric mean of all
FIRST_RATIO, RATIO_STEP, COLUMN_STEP = 9.0, 9.0, 1.5
# Regression's flat slopes make all noise look dynamical. So the first rounds lean the other way.
LEANING_ROUNDS, LEANING = 3, 0.1


@dataclass(frozen=True)
class Candidate:
    """A model in training. Its weights are `basis @ coefficients`, for each column and drive."""

    bumps: Model  # without weights
    basis: Array  # combinations of the features that are orthonormal over the data
    singular: Array  # their singular values; the ridge acts on coefficients / singular
    coefficients: Array  # (columns, drives, combinations)
    ridges: Array  # one for each drive
    noise: NoiseVariances
    score: float = np.inf  # ln of the typical error, with a charge for complexity
    deviation: float = np.nan  # of the measurement noise
    root: Array | None = None  # the coefficients' posterior covariance is deviation² · root @ root.T

    @property
    def model(self) -> Model:
        weights = (self.coefficients @ self.basis.T).transpose(1, 2, 0)
        return self.bumps._replace(weights=np.ascontiguousarray(weights))

    @property
    def precisions(self) -> Array:
        """The prior's precision for each coefficient."""
        each = np.outer(self.ridges, self.singular**-2)
        return np.broadcast_to(each, self.coefficients.shape)

    @property
    def penalty(self) -> float:
        return float(np.sum(self.precisions * self.coefficients**2))

    def moved(self, change: Array) -> "Candidate":
        return replace(self, coefficients=self.coefficients + change.reshape(self.coefficients.shape))


def regress(steps: Steps, centres: Array, width: float) -> Candidate:
    """Fit by ridge regression, as if the states had no noise and the inputs no effect."""
    from scipy import linalg

    bumps = Model(centres, width, np.empty((0, 0, 0)))
    features = bumps.features(steps.states)
    count, columns, size = features.shape[1], steps.targets.shape[1], steps.targets.size
    table = np.hstack([features, steps.targets])
    triangle = np.triu(linalg.lapack.dgeqrt(min(QR_BLOCK, *table.shape), table)[0][: table.shape[1]])
    left, singular, right = linalg.svd(triangle[:count, :count])
    projected = left.T @ triangle[:count, count:]

    shrinkage = RIDGES[:, None] / (singular**2 + RIDGES[:, None])
    misfits = np.square(triangle[count:, count:]).sum() + shrinkage @ np.square(projected).sum(axis=1)
    costs = size * np.log(misfits / size) - columns * np.log(shrinkage).sum(axis=1)
    best = np.where(RIDGES * LARGEST_WEIGHT**2 > misfits / size, costs, np.inf).argmin()

    kept = singular**2 > NEGLIGIBLE * RIDGES[best]
    coefficients = np.zeros((columns, steps.drives.shape[1], kept.sum()))
    coefficients[:, 0] = projected[kept].T * (1 - shrinkage[best, kept])
    ridges = np.full(steps.drives.shape[1], RIDGES[best])
    noise = NoiseVariances(np.ones(columns), FIRST_RATIO)
    needed = _needed_features(right[kept], len(centres))
    basis = linalg.lstsq(triangle[:count, needed], left[:, kept], lapack_driver="gelsy")[0]
    bumps = bumps._replace(centres=centres[needed[needed < len(centres)]])
    return Candidate(bumps, basis, singular[kept], coefficients, ridges, noise, costs[best] / size / 2)


def _needed_features(combinations: Array, bumps: int) -> Array:
    """Return the affine features, and just enough of the bumps to form the same combinations.

    Wide bumps are so alike that most can go, which makes the filter and the map several times quicker.
    """
    from scipy import linalg

    count, features = combinations.shape
    order = linalg.qr(combinations[:, :bumps], mode="r", pivoting=True)[1]
    return np.concatenate([np.sort(order[:count]), np.arange(bumps, features)])


def _cost(track: Filtered, penalty: float) -> float:
    """Return the cost for each number measured, or infinity if the filter lost the state."""
    with np.errstate(all="ignore"):
        cost = np.log((track.misfit() + penalty) / track.errors.size) + np.log(track.variances).mean()
    return float(cost) if np.isfinite(cost) else np.inf


def _better_noise(steps: Steps, candidate: Candidate, track: Filtered, leaning: float) -> NoiseVariances:
    """Try a smaller and a larger share of dynamical noise, and then of noise in each column."""
    model, penalty, best = candidate.model, candidate.penalty, candidate.noise
    least = _cost(track, penalty)

    def improved(noise: NoiseVariances) -> bool:
        nonlocal best, least
        if not RATIOS[0] < noise.ratio < RATIOS[1] or noise.measured.min() < QUIETEST:
            return False
        bonus = leaning if noise.ratio < candidate.noise.ratio else 0.0
        cost = _cost(follow(steps, model, noise, near=track), penalty) - bonus
        if better := cost < least:
            best, least = noise, cost
        return better

    if not improved(best._replace(ratio=best.ratio / RATIO_STEP)):
        improved(best._replace(ratio=best.ratio * RATIO_STEP))
    columns = len(best.measured)
    shares = np.eye(columns) - 1 / columns  # raising one column lowers the others
    for share in shares[: columns if columns > 2 else columns - 1]:
        for factor in (COLUMN_STEP**share, COLUMN_STEP**-share):
            while improved(best._replace(measured=best.measured * factor)):
                factor = factor**2
    return best


def _normal_equations(steps: Steps, candidate: Candidate, track: Filtered) -> tuple[Array, Array]:
    """Return HᵀH and Hᵀe, for the filter's scaled errors e and their sensitivities H."""
    count = candidate.coefficients.size
    curvature, gradient = np.zeros((count, count)), np.zeros(count)
    carried = np.zeros((2, steps.states.shape[1], count))
    errors = track.errors / np.sqrt(track.variances)
    for chunk in progress.slices(len(errors), CHUNK):
        combined = candidate.bumps.features(track.states[chunk]) @ candidate.basis
        driven = steps.drives[chunk, :, None] * combined[:, None, :]
        rows = sensitivities(steps, track, chunk.start, driven.reshape(len(driven), -1), carried)
        curvature += rows.T @ rows
        gradient += errors[chunk].ravel() @ rows
        progress.report(len(driven))
    return curvature, gradient


def _inverse_root(matrix: Array) -> Array:
    """Return the upper triangle R for which R Rᵀ is the inverse of `matrix`."""
    from scipy import linalg

    scale = 1 / np.sqrt(matrix.diagonal())
    balanced = matrix * np.outer(scale, scale) + JITTER * np.eye(len(matrix))
    return scale[:, None] * linalg.lapack.dtrtri(linalg.cholesky(balanced))[0]


def _newton_step(steps: Steps, candidate: Candidate, track: Filtered) -> tuple[Candidate, Array, float]:
    """Update the ridges, and return the step that goes with them and the cost of the complexity."""
    curvature, gradient = _normal_equations(steps, candidate, track)
    misfit, shape = track.misfit(), candidate.coefficients.shape
    for last in (False, True):
        precisions = candidate.precisions.ravel()
        root = _inverse_root(curvature + np.diag(precisions))
        step = root @ (root.T @ (gradient - precisions * candidate.coefficients.ravel()))
        if last:
            break
        # MacKay's rule: each weight that the data determine should cost one unit of noise.
        variance = (misfit + candidate.penalty) / track.errors.size
        determined = (1 - precisions * np.square(root).sum(axis=1)).reshape(shape).sum(axis=(0, 2))
        sizes = np.square(candidate.moved(step).coefficients / candidate.singular).sum(axis=(0, 2))
        ridges = np.clip(variance * determined / sizes, variance / LARGEST_WEIGHT**2, RIDGES[-1])
        candidate = replace(candidate, ridges=ridges)
    complexity = -np.log(precisions * root.diagonal() ** 2).sum() / track.errors.size
    return replace(candidate, root=root, deviation=np.sqrt(variance)), step, complexity


def train(steps: Steps, candidate: Candidate, rounds: int = ROUNDS) -> Candidate:
    """Improve a regression, or a model that was trained on other steps, until it settles."""
    leaning_rounds = LEANING_ROUNDS if candidate.root is None else 0
    track = follow(steps, candidate.model, candidate.noise)
    for done in range(rounds):
        noise = _better_noise(steps, candidate, track, LEANING if done < leaning_rounds else 0.0)
        if noise is not candidate.noise:
            candidate = replace(candidate, noise=noise)
            track = follow(steps, candidate.model, noise)
        candidate, step, complexity = _newton_step(steps, candidate, track)
        cost = _cost(track, candidate.penalty)
        for fraction in FRACTIONS:
            trial = candidate.moved(fraction * step)
            trial_track = follow(steps, trial.model, noise)
            trial_cost = _cost(trial_track, trial.penalty)
            if trial_cost < cost + SLACK:
                candidate, track, cost = trial, trial_track, trial_cost
                break
        previous, candidate = candidate.score, replace(candidate, score=(cost + complexity) / 2)
        if done > leaning_rounds and abs(candidate.score - previous) < SETTLED / 2:
            break
    return candidate


def draws(steps: Steps, candidate: Candidate, random: np.random.Generator) -> Iterator[Candidate]:
    """Yield models drawn from the posterior of a trained one, without end.

    The posterior is only roughly Gaussian. So a draw is shortened until it fits as well as one should.
    """

    def cost(one: Candidate) -> float:
        return _cost(follow(steps, one.model, one.noise), one.penalty)

    root = candidate.root
    assert root is not None
    allowed = cost(candidate) + DRAW_COST * len(root) / steps.targets.size
    while True:
        change = candidate.deviation * root @ random.standard_normal(len(root))
        shortened = (candidate.moved(share * change) for share in DRAW_SHARES)
        yield next((one for one in shortened if cost(one) <= allowed), candidate)
