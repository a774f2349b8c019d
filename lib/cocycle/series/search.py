"""Chooses the number of delays and the width of the bumps, by marginal likelihood."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .evidence import forecast_errors, pattern
from .filtering import follow
from .model import spread_points
from .record import MAX_COORDINATES, MIN_STEPS, Record, Steps, own_generator
from .training import Candidate, regress, train

PILOT = 3000  # steps on which the choices are made
POOL = 10_000  # steps among which the centres are placed
SEARCHED = 6  # the most coordinates that the search tries, unless two delays hold more
WIDTHS = (0.16, 0.25, 0.4, 0.63, 1.0, 1.6, 2.5, 4.0)  # in standard deviations
FIRST_WIDTH = WIDTHS.index(1.0)
BUMPS = (60, 120, 160, 200)  # for states of one, two, three and more coordinates
MASKING = 10.0  # the noise that is added, over the misfit that it should mask
BLUR, MOST_BLUR = 0.01, 0.03  # in standard deviations: the most for a map, and the range for a flow
# Differences of score. One of 0.05 is 5 % of the typical error.
GAIN = 0.05  # what another delay must bring; models that differ by less fit about as well
CLOSE = 0.15  # what a better width might still bring


def _descend(score: Callable[[int], float], index: int, reach: int) -> int:
    """Walk along the widths to one that scores no worse than any within `reach` of it."""
    while True:
        near = range(max(0, index - reach), min(len(WIDTHS), index + reach + 1))
        if (best := min(near, key=score)) == index:
            return index
        index = best


class Embedding:
    """The models with one number of delays, by the index of their width. Each is made on first use."""

    def __init__(self, record: Record, delays: int, first_width: int = FIRST_WIDTH) -> None:
        steps = record.steps(delays)
        self.delays = delays
        self.pilot: Steps = steps.excerpt(PILOT)
        dimension = steps.states.shape[1]
        count = min(BUMPS[min(dimension, len(BUMPS)) - 1], len(steps.times) // 3)
        self._points = spread_points(steps.excerpt(POOL).states, count)
        self._regressions: dict[int, Candidate] = {}
        self.trained: dict[int, Candidate] = {}
        self.width = _descend(lambda index: self.regression(index).score, first_width, reach=1)

    def regression(self, index: int) -> Candidate:
        if index not in self._regressions:
            # Centres that all lay on a thin attractor could not describe a slope across it.
            scatter = own_generator(2).standard_normal(self._points.shape)
            centres = self._points + 0.5 * WIDTHS[index] * scatter
            self._regressions[index] = regress(self.pilot, centres, WIDTHS[index])
        return self._regressions[index]

    def candidate(self, index: int) -> Candidate:
        if index not in self.trained:
            start = self.regression(index)
            if self.trained:  # another width has found out what kind of noise there is
                noise = min(self.trained.values(), key=lambda one: one.score).noise
                start = replace(start, noise=noise.wary())
            self.trained[index] = train(self.pilot, start)
        return self.trained[index]

    @property
    def best(self) -> Candidate:
        return self.candidate(self.width)

    def tune(self) -> None:
        """Replace the width that regression prefers by the one that the filter does."""
        self.width = _descend(lambda index: self.candidate(index).score, self.width, reach=2)

    def finalists(self) -> list[Candidate]:
        """Return the best model, and the narrowest and the widest that do as well."""
        good = [index for index, one in self.trained.items() if one.score <= self.best.score + GAIN]
        return [self.trained[index] for index in dict.fromkeys([self.width, min(good), max(good)])]


def _possible_delays(record: Record, most: int) -> list[int]:
    allowed = range(1, min(most, MAX_COORDINATES // record.columns) + 1)
    return [delays for delays in allowed if len(record.times(delays)) >= MIN_STEPS]


def _embeddings(record: Record, delays: int | None) -> list[Embedding]:
    """Return those to choose among. Given `delays`, one fewer is tried too, since a spare one may mislead."""
    if delays is not None:
        return [Embedding(record, count) for count in range(max(1, delays - 1), delays + 1)]
    found, width = [], FIRST_WIDTH
    for count in _possible_delays(record, max(2, SEARCHED // record.columns)):
        found.append(Embedding(record, count, width))
        width = max(found[-1].width, FIRST_WIDTH - 1)
    return found


def _promising(embeddings: list[Embedding]) -> list[Embedding]:
    """Return the embeddings worth training: the next after the best, and any that regression favours."""
    kept: list[Embedding] = []
    best_regression = np.inf
    for embedding in embeddings:
        score = embedding.regression(embedding.width).score
        if score < best_regression - GAIN or embedding.delays == _fewest(kept).delays + 1:
            kept.append(embedding)
        best_regression = min(best_regression, score)
    return kept


def _misfit(record: Record, embeddings: list[Embedding], confirm: bool) -> float:
    """Return the part of the best regression's errors that is not noise.

    Noise in the states gives a regression's errors a pattern too. With `confirm`, the filter must see one.
    """
    best = min(embeddings, key=lambda one: one.regression(one.width).score)
    steps, model = best.pilot, best.regression(best.width).model
    found = pattern(record, steps, steps.targets - model.features(steps.states) @ model.weights[0])
    if found and confirm:
        track = follow(steps, best.best.model, best.best.noise)
        return found if pattern(record, steps, forecast_errors(steps, track)) else 0.0
    return found


def _fewest(embeddings: list[Embedding], margin: float = GAIN) -> Embedding:
    """Return the first embedding that scores within `margin` of the best."""
    best = min(embedding.best.score for embedding in embeddings)
    return next(embedding for embedding in embeddings if embedding.best.score <= best + margin)


class Choice(NamedTuple):
    record: Record  # with the noise added
    added: float
    chosen: Embedding
    others: list[Embedding]  # that fit about as well


def choose_embedding(record: Record, delays: int | None, blur: bool) -> Choice:
    """Add noise until it masks the misfit, and with `blur` in any case. Then choose the embedding.

    Noise makes the filter pay for every unstable direction. Where the errors are misfit instead, nothing
    holds the slopes across a thin attractor, and they give false exponents.
    """

    def blurred(size: float) -> tuple[Record, list[Embedding]]:
        noisy = record.blurred(size, own_generator(3))
        return noisy, _embeddings(noisy, delays)

    added = BLUR if blur else 0.0
    noisy, embeddings = blurred(added)
    wanted = min(MASKING * _misfit(noisy, embeddings, confirm=not blur), MOST_BLUR if blur else BLUR)
    if wanted > 1.5 * added:
        added, (noisy, embeddings) = wanted, blurred(wanted)
    if delays is None:
        embeddings = _promising(embeddings)
        _fewest(embeddings, CLOSE).tune()
        chosen = _fewest(embeddings)
    else:
        chosen = next(embedding for embedding in embeddings if embedding.delays == delays)
    chosen.tune()
    others = [one for one in embeddings if one is not chosen and one.best.score < chosen.best.score + CLOSE]
    return Choice(noisy, added, chosen, others)
