"""Grows the curves of a manifold from short arcs beside its saddle."""

from dataclasses import dataclass, fields

import numpy as np

from .. import progress
from ..checks import Array
from .saddle import Saddle, times

# Short arcs beside a saddle, and their images, which laid end to end make up its manifold.
#
# Every point is an image of a point on a seed, never of an interpolated one, so it lies on the manifold
# however coarsely the arcs are sampled.

_LEAST_GROWTH = 1.5  # of a generation near the cycle; it takes as many steps as this needs
_FIRST_SAMPLES = 9
_MISFIT = 0.1  # how far, for its length, a seed may be from where the linearisation puts it
_ROUNDING = 64 * np.finfo(float).eps


def _rounding(points: Array) -> Array:
    """Return the covariance of the error made in storing each point."""
    return np.eye(2) * (np.finfo(float).eps * points[:, None]) ** 2


@dataclass(frozen=True)
class Samples:
    """Points on the images of the seeds, in order of seed and of place on it.

    Attributes
    ----------
    seeds, places
        The seed that each point comes from, and from where on it, between 0 and 1.
    points, tangents
        The points and their derivatives by place; NaN once the orbit has escaped.
    noise
        The covariance of each point's rounding errors.
    lost
        True where the point is NaN because no preimage was found.
    """

    seeds: Array
    places: Array
    points: Array
    tangents: Array
    noise: Array
    lost: Array

    def __len__(self) -> int:
        return len(self.places)

    def select(self, chosen: Array) -> "Samples":
        return Samples(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def merged(self, other: "Samples") -> "Samples":
        both = Samples(
            *(np.concatenate([getattr(self, f.name), getattr(other, f.name)]) for f in fields(self))
        )
        return both.select(np.lexsort((both.places, both.seeds)))


class Arcs:
    """One generation of arcs, one on each branch. The first are the seeds, within `distance` of the cycle.

    Attributes
    ----------
    branches
        The branch on which the image of each seed now lies.
    finest
        The least difference of place that survives rounding.
    """

    def __init__(self, saddle: Saddle, distance: float) -> None:
        self.saddle = saddle
        self.stride = int(np.ceil(np.log(_LEAST_GROWTH) / np.log(saddle.growth)))
        self.age = 0
        self.branches = np.arange(len(saddle.phases))

        # A seed ends on the image of another's start, so that the generations join exactly.
        plane, centres = saddle.plane, saddle.plane.centres[saddle.phases]
        far = distance * saddle.directions
        near = far / saddle.growth**self.stride
        self.starts = plane.reduced(centres + near)
        ends, reached = self.starts, self.branches
        for _ in range(self.stride):
            ends, _ = saddle.step(ends, saddle.phases[reached])
            reached = saddle.following[reached]
        self.spans = plane.difference(ends[np.argsort(reached)], self.starts)
        misfit = np.hypot(*(self.spans - (far - near)).T) / np.hypot(*(far - near).T)
        if not (misfit < _MISFIT).all():
            raise ValueError(
                f"the map does not follow its Jacobian within {distance:.1e} of the saddle: the cycle lies "
                "on a corner or a jump, or rounding errors hide so short a distance"
            )
        blur = _ROUNDING * np.maximum(np.abs(centres), plane.wraps) / np.abs(self.spans)
        self.finest = max(np.nanmin(blur, axis=1).max(), _ROUNDING)

        places = np.linspace(0, 1, _FIRST_SAMPLES)
        self.samples = self._sampled(np.repeat(self.branches, len(places)), np.tile(places, len(centres)))

    def advance(self) -> None:
        """Replace the arcs by the next generation."""
        self.samples = self._stepped(self.samples, self.branches[self.samples.seeds], self.stride)
        self.age += self.stride
        for _ in range(self.stride):
            self.branches = self.saddle.following[self.branches]

    def split(self, segments: Array, parts: Array) -> None:
        """Divide the segment after each of some samples into equal parts."""
        owners = np.repeat(segments, parts - 1)
        fractions = np.concatenate([np.arange(1, count) / count for count in parts])
        places = self.samples.places
        between = places[owners] + fractions * (places[owners + 1] - places[owners])
        self.samples = self.samples.merged(self._sampled(self.samples.seeds[owners], between))

    def _sampled(self, seeds: Array, places: Array) -> Samples:
        points = self.saddle.plane.reduced(self.starts[seeds] + places[:, None] * self.spans[seeds])
        lost = np.zeros(len(seeds), bool)
        on_seeds = Samples(seeds, places, points, self.spans[seeds], _rounding(points), lost)
        return self._stepped(on_seeds, seeds, self.age)

    def _stepped(self, samples: Samples, branches: Array, steps: int) -> Samples:
        points, tangents = samples.points.copy(), samples.tangents.copy()
        noise, lost = samples.noise.copy(), samples.lost.copy()
        for _ in range(steps):
            alive = self.saddle.plane.inside(points)
            points[~alive] = tangents[~alive] = np.nan
            points[alive], matrices = self.saddle.step(points[alive], self.saddle.phases[branches[alive]])
            tangents[alive] = times(matrices, tangents[alive])
            noise[alive] = matrices @ noise[alive] @ matrices.transpose(0, 2, 1) + _rounding(points[alive])
            if self.saddle.stable:
                lost |= alive & np.isnan(points).any(axis=1)
            points[np.isinf(points)] = np.nan
            branches = self.saddle.following[branches]
            progress.report(int(alive.sum()))
        return Samples(samples.seeds, samples.places, points, tangents, noise, lost)


# Judge the straight segments between the samples of some arcs: which to keep, to split, or to leave out.

_MOST_PARTS = 8
_LEAST_SEGMENTS = 200  # in a branch of full length, so that a narrow bump on a straight stretch is seen
_JUMP = 4  # a chord this many times longer than its tangents foretell spans a jump
_FINEST_ERROR = 1e-13  # of the largest coordinate: the least error that can be asked for


def _norms(vectors: Array) -> Array:
    return np.hypot(vectors[..., 0], vectors[..., 1])


def _chord_errors(chords: Array, strides: Array) -> Array:
    """Bound how far a curve is from its chords, given the tangents at both ends, scaled to the chords.

    On a smooth stretch this measures curvature. Where the tangents disagree with the chord in length
    too, as at the tip of a fold, all of the disagreement counts.
    """
    misfits = strides - chords
    whole = _norms(misfits).max(axis=0)
    crossed = misfits[..., 0] * chords[:, 1] - misfits[..., 1] * chords[:, 0]
    sideways = np.abs(crossed).max(axis=0) / _norms(chords)
    return np.where(whole < _norms(chords) / 2, sideways, whole) / 2


class Segments:
    """The segment from each sample to the next.

    Parameters
    ----------
    length, tolerance
        As the user gave them.
    room
        The length that each branch may still gain.
    extent
        How far, in each coordinate, earlier arcs reached from their points of the cycle.

    Attributes
    ----------
    branches, lengths
        The branch of each segment, and its length; 0 if it is left out.
    kept
        True for a segment that lies wholly within its branch's room.
    joined
        False across a wrap, an escape or a jump.
    last
        True for the segment in which a branch ends.
    lost, blurred
        True where a branch must end, for want of a preimage or of digits.
    parts
        Into how many parts each segment should be split.
    extent
        As given, but with these arcs.
    """

    def __init__(self, arcs: Arcs, room: Array, extent: Array, length: float, tolerance: float) -> None:
        samples, plane = arcs.samples, arcs.saddle.plane
        ends = np.stack([samples.points[:-1], samples.points[1:]])
        widths = np.diff(samples.places)  # negative from one seed to the next
        strides = np.stack([samples.tangents[:-1], samples.tangents[1:]]) * widths[:, None]
        reach = np.fmax(*np.abs(strides))
        chords = plane.difference(ends[1], ends[0])
        inside = plane.inside(samples.points)
        present = (widths > 0) & inside[:-1] & inside[1:]
        finest = widths <= arcs.finest
        self.branches = arcs.branches[samples.seeds[:-1]]

        # The tolerance depends on how far the branches get, so that is estimated first.
        spent = self._running(np.where(present, _norms(chords), 0), length)
        reached = present & (spent <= room[self.branches])
        offsets = plane.difference(ends[1], plane.centres[arcs.saddle.phases[self.branches]])
        self.extent = np.maximum(extent, np.abs(offsets[reached]).max(axis=0, initial=0))
        allowed = np.maximum(
            tolerance * self.extent, _FINEST_ERROR * (np.abs(plane.centres) + self.extent).max()
        )

        errors = _chord_errors(chords / allowed, strides / allowed)
        jitter = _norms(np.sqrt(np.abs(np.diagonal(samples.noise[1:], axis1=1, axis2=2))) / allowed)
        noisy = jitter > errors
        unresolved = present & (errors > 1) & (finest | noisy)
        jumps = unresolved & ~noisy & (_norms(chords / allowed) > _JUMP * _norms(reach / allowed))
        wrapped = (np.abs(ends[1] - ends[0] - chords) > plane.wraps / 2)[:, plane.wraps > 0].any(axis=1)
        self.joined = present & ~jumps & ~wrapped
        self.blurred = unresolved & ~jumps
        self.lost = (widths > 0) & (samples.lost[:-1] | samples.lost[1:] | (jumps & arcs.saddle.stable))

        self.lengths = np.where(present & ~jumps, _norms(chords), 0)
        costs = np.where(self.lost | self.blurred, np.inf, self.lengths)
        wanted = (widths > 0) & (room[self.branches] > 0)
        self.kept = wanted & (self._running(costs, length) <= room[self.branches])
        begins = samples.places[:-1] == 0
        self.last = wanted & ~self.kept & (begins | np.roll(self.kept, 1))

        # A segment in which the curve ends or breaks is narrowed down to the tolerance, if it may be in view.
        low, high = plane.box.T
        in_view = ((np.fmin(*ends) - reach <= high) & (np.fmax(*ends) + reach >= low)).all(axis=1)
        span = np.fmax(_norms(reach / allowed), errors)
        coarseness = np.fmax(np.sqrt(errors), self.lengths * _LEAST_SEGMENTS / length)
        parts = np.where(self.joined & self.kept, coarseness, np.where(in_view, span, 1))
        splittable = (self.kept | self.last) & ~finest & (parts > 1)
        self.parts = np.where(splittable, np.ceil(np.minimum(parts, _MOST_PARTS)), 1).astype(int)

    def _running(self, costs: Array, length: float) -> Array:
        """Sum costs along each branch. One above `length` ends its branch, and must not swamp the next."""
        capped = np.minimum(costs, 2 * length)
        totals = np.cumsum(capped)
        first = np.diff(self.branches, prepend=-1) != 0
        return totals - np.maximum.accumulate(np.where(first, totals - capped, 0))


# Grow the branches of a manifold, a generation of arcs at a time, until each has its length.

_SETTLED = 1e-6  # a branch has come to its end when a generation adds less than this share of its length
_GENERATIONS = 5000


class Branches:
    """The branches so far.

    Attributes
    ----------
    lengths
        The length of each branch.
    stopped
        Why some branch falls short although the manifold goes on, or None.
    """

    def __init__(self, arcs: Arcs, length: float, tolerance: float, max_points: int) -> None:
        self.arcs, self.length, self.tolerance, self.max_points = arcs, length, tolerance, max_points
        plane = arcs.saddle.plane
        centres = plane.reduced(plane.centres[arcs.saddle.phases])
        offsets = plane.difference(arcs.starts, centres)
        unbroken = np.isclose(arcs.starts - centres, offsets, atol=0).all(axis=1)
        self.points = [[np.array(pair)] for pair in zip(centres, arcs.starts, strict=True)]
        self.joined = [[np.array([False, joined])] for joined in unbroken]  # each point, to the one before
        self.count = 2 * len(centres)
        self.lengths = np.hypot(*offsets.T)
        self.extent = np.abs(offsets).max(axis=0)
        self.ended = np.zeros(len(centres), bool)
        self.stopped: str | None = None

    def run(self) -> None:
        """Grow until every branch is long enough, has come to its end, or cannot be followed."""
        for _ in range(_GENERATIONS):
            segments = self._refined()
            if segments is None:
                self.stopped = f"it would need over max_points={self.max_points:,}; raise that or tolerance"
                return
            gained = self._keep(segments)
            if (self.ended | (gained <= _SETTLED * self.lengths)).all():
                return
            self._drop_finished_side()
            self.arcs.advance()
        self.stopped = f"it is still creeping on after {self.arcs.age:,} steps"

    def pieces(self, branch: int) -> list[Array]:
        """Return the unbroken stretches of a branch, in order."""
        breaks = np.flatnonzero(~np.concatenate(self.joined[branch]))
        return [piece for piece in np.split(np.concatenate(self.points[branch]), breaks) if len(piece) > 1]

    def _refined(self) -> Segments | None:
        """Split segments until none needs it. Return None if that takes too many points."""
        room = np.where(self.ended, 0, self.length - self.lengths)
        while True:
            segments = Segments(self.arcs, room, self.extent, self.length, self.tolerance)
            if self.count + segments.parts[segments.kept | segments.last].sum() > self.max_points:
                return None
            coarse = np.flatnonzero(segments.parts > 1)
            if not len(coarse):
                return segments
            self.arcs.split(coarse, segments.parts[coarse])

    def _keep(self, segments: Segments) -> Array:
        """Add a generation to the branches, and return the length that each gained."""
        points, gained = self.arcs.samples.points, np.zeros_like(self.lengths)
        for branch in np.flatnonzero(~self.ended):
            own = np.flatnonzero(segments.kept & (segments.branches == branch))
            self.points[branch].append(points[own + 1])
            self.joined[branch].append(segments.joined[own])
            gained[branch] = segments.lengths[own].sum()
        self.count += int(segments.kept.sum())
        self.lengths += gained
        self.extent = segments.extent
        self.ended[segments.branches[segments.last]] = True

        causes = {
            "the map could not be inverted": segments.lost,
            "rounding errors outgrow the tolerance": segments.blurred,
        }
        for cause, marked in causes.items():
            for branch in segments.branches[segments.last & marked]:
                passed = np.concatenate(self.points[branch])
                end = passed[self.arcs.saddle.plane.inside(passed)][-1]
                self.stopped = self.stopped or f"{cause} beyond ({end[0]:.6g}, {end[1]:.6g})"
        return gained

    def _drop_finished_side(self) -> None:
        """Stop following the arcs that can no longer land on a growing branch."""
        arcs = self.arcs
        for side in (0, 1):
            if not arcs.saddle.flips and self.ended[side::2].all():
                arcs.samples = arcs.samples.select(arcs.samples.seeds % 2 != side)
