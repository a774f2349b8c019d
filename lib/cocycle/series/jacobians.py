"""The Jacobians along a record: under the chosen model, and under its rivals."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from .. import progress
from ..checks import Array
from ..estimators.sources import Source
from .filtering import follow, smoothed
from .record import Record, Steps, own_generator
from .training import FURTHER_ROUNDS, Candidate, draws, train

DRAWS = 6
ADDED_VARIANCE = 3.0  # over that of the record's own noise, which doubles its size


@dataclass(frozen=True)
class Jacobians:
    """Only the first rows of each Jacobian are kept, as the rest merely shift the delays along."""

    slopes: Array  # (steps, columns, coordinates), in standard units
    rivals: tuple[Array, ...]
    breaks: tuple[int, ...]
    scale: Array  # of each coordinate
    duration: float = 1.0  # of a step
    misfit: float = 0.0  # the standard error, per step, that the model's misfit adds to a rate

    def matrices(self, slopes: Array) -> Array:
        """Return whole Jacobians, in the units of the record."""
        length, columns, dimension = slopes.shape
        matrices = np.tile(np.eye(dimension, k=-columns), (length, 1, 1))
        matrices[:, :columns] = slopes * (self.scale[:columns, None] / self.scale)
        return matrices

    def _reader(self, slopes: Array, rivals: tuple[Source, ...] = (), doubt: str | None = None) -> Source:
        def read(size: int) -> Iterator[Array]:
            return (self.matrices(slopes[part]) for part in progress.slices(len(slopes), size))

        source = Source(len(slopes), len(self.scale), read, breaks=self.breaks, rivals=rivals, doubt=doubt)
        return replace(source, fitted=True, duration=self.duration, misfit=self.misfit)

    def _source(self, doubt: str | None = None) -> Source:
        return self._reader(self.slopes, tuple(self._reader(rival) for rival in self.rivals), doubt)


def _slopes(steps: Steps, candidate: Candidate) -> Array:
    """Return a model's slopes at its own estimates of the states."""
    model = candidate.model
    return smoothed(steps, model, follow(steps, model, candidate.noise))[1]


def along(record: Record, steps: Steps, candidate: Candidate, rivals: Iterable[Array] = ()) -> Jacobians:
    finite = tuple(slopes for slopes in rivals if np.isfinite(slopes).all())
    scale = np.resize(record.samples.scale, steps.states.shape[1])
    return Jacobians(_slopes(steps, candidate), finite, tuple(steps.breaks().tolist()), scale)


def rival_slopes(record: Record, delays: int, candidates: list[Candidate]) -> Iterator[Array]:
    """Yield the slopes under models that the record cannot tell from the first of `candidates`.

    Draws from the posterior show the scatter of the weights, and other candidates the effect of the
    width. Neither shows the bias that noise causes. A fit to a copy with more noise does.
    """
    random = own_generator(1)
    steps, best = record.steps(delays), candidates[0]
    for candidate in candidates:
        for one in itertools.islice(draws(steps, candidate, random), DRAWS // len(candidates)):
            yield _slopes(steps, one)
    variances = best.deviation**2 * best.noise.measured * (1 + best.noise.ratio)
    noisier = record.blurred(np.sqrt(ADDED_VARIANCE * variances), random).steps(delays)
    yield _slopes(noisier, train(noisier, best, FURTHER_ROUNDS))
