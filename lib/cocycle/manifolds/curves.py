"""Grows the curves of a manifold from short arcs beside its saddle."""

import numpy as np

from ..checks import Array
from ..engine.batch import Batch
from ..engine.registers import STATE
from .saddle import Saddle
from .stepping import BLUR, STUCK, TANGENT, Stepper

# Short arcs beside a saddle, and their images, which laid end to end make up its manifold.
#
# Every point is an image of a point on a seed, never of an interpolated one, so it lies on the manifold
# however coarsely the arcs are sampled.

SEED, PLACE = "seed", "place"  # registers: the seed that a point comes from, and where on it, from 0 to 1

_LEAST_GROWTH = 1.5  # of a generation near the cycle; it takes as many steps as this needs
_FIRST_SAMPLES = 9
_MISFIT = 0.1  # how far, for its length, a seed may be from where the linearisation puts it
_ROUNDING = 64 * np.finfo(float).eps


def _in_order(groups: list[Batch]) -> Batch:
    """Join some points, in order of seed and of place on it."""
    registers = {name: np.hstack([group[name] for group in groups]) for name in groups[0].registers}
    return groups[0].with_registers(registers).select(np.lexsort((registers[PLACE][0], registers[SEED][0])))


class Arcs:
    """One generation of arcs, one on each branch. The first are the seeds, within `distance` of the cycle.

    Attributes
    ----------
    samples
        Points on the images of the seeds. Their tangents are derivatives by place.
    branches
        The branch on which the image of each seed now lies.
    finest
        The least difference of place that survives rounding.
    """

    def __init__(self, saddle: Saddle, stepper: Stepper, distance: float) -> None:
        self.saddle, self.stepper = saddle, stepper
        self.stride = int(np.ceil(np.log(_LEAST_GROWTH) / np.log(saddle.growth)))
        self.age = 0
        self.branches = np.arange(len(saddle.phases))

        # A seed ends on the image of another's start, so that the generations join exactly.
        centres = stepper.centres[saddle.phases]
        far = distance * saddle.directions
        near = far / saddle.growth**self.stride
        self.starts, self.spans = stepper.shown(centres + near), far - near
        self.following = self.branches
        for _ in range(self.stride):
            self.following = saddle.following[self.following]
        ends = _in_order(stepper.aged(self._sampled(self.branches, np.zeros(len(centres))), self.stride))
        self.spans = stepper.difference(ends[STATE].T[np.argsort(self.following)], self.starts)
        misfit = np.hypot(*(self.spans - (far - near)).T) / np.hypot(*(far - near).T)
        if not (misfit < _MISFIT).all():
            raise ValueError(
                f"the map does not follow its Jacobian within {distance:.1e} of the saddle: the cycle lies "
                "on a corner or a jump, or rounding errors hide so short a distance"
            )
        blur = _ROUNDING * np.maximum(np.abs(centres), stepper.wraps) / np.abs(self.spans)
        self.finest = max(np.nanmin(blur, axis=1).max(), _ROUNDING)

        places = np.linspace(0, 1, _FIRST_SAMPLES)
        self.samples = self._sampled(np.repeat(self.branches, len(places)), np.tile(places, len(centres)))

    def advance(self) -> None:
        """Replace the arcs by the next generation."""
        self.age += self.stride
        self.samples = _in_order(self.stepper.aged(self.samples, self.age))
        self.branches = self.following[self.branches]

    def split(self, segments: Array, parts: Array) -> None:
        """Divide the segment after each of some samples into equal parts."""
        owners = np.repeat(segments, parts - 1)
        fractions = np.concatenate([np.arange(1, count) / count for count in parts])
        places, seeds = self.samples[PLACE][0], self.samples[SEED][0].astype(int)
        between = places[owners] + fractions * (places[owners + 1] - places[owners])
        self.samples = _in_order(
            [self.samples, *self.stepper.aged(self._sampled(seeds[owners], between), self.age)]
        )

    def _sampled(self, seeds: Array, places: Array) -> Batch:
        points = self.starts[seeds] + places[:, None] * self.spans[seeds]
        labels = {SEED: seeds[None], PLACE: places[None]}
        return self.stepper.batch(points, self.saddle.phases[seeds], self.spans[seeds], labels)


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
    points
        The samples, with their angles as they are shown.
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
        samples, stepper = arcs.samples, arcs.stepper
        self.points, tangents, places = stepper.shown(samples[STATE].T), samples[TANGENT].T, samples[PLACE][0]
        ends = np.array([self.points[:-1], self.points[1:]])
        widths = np.diff(places)  # negative from one seed to the next
        strides = np.array([tangents[:-1], tangents[1:]]) * widths[:, None]
        reach = np.fmax(*np.abs(strides))
        chords = stepper.difference(ends[1], ends[0])
        inside = stepper.inside(self.points)
        present = (widths > 0) & inside[:-1] & inside[1:]
        finest = widths <= arcs.finest
        self.branches = arcs.branches[samples[SEED][0, :-1].astype(int)]

        # The tolerance depends on how far the branches get, so that is estimated first.
        spent = self._running(np.where(present, _norms(chords), 0), length)
        reached = present & (spent <= room[self.branches])
        offsets = stepper.difference(ends[1], stepper.centres[arcs.saddle.phases[self.branches]])
        self.extent = np.maximum(extent, np.abs(offsets[reached]).max(axis=0, initial=0))
        allowed = np.maximum(
            tolerance * self.extent, _FINEST_ERROR * (np.abs(stepper.centres) + self.extent).max()
        )

        errors = _chord_errors(chords / allowed, strides / allowed)
        jitter = _norms(np.sqrt(np.abs(samples[BLUR][::3, 1:].T)) / allowed)
        noisy = jitter > errors
        unresolved = present & (errors > 1) & (finest | noisy)
        jumps = unresolved & ~noisy & (_norms(chords / allowed) > _JUMP * _norms(reach / allowed))
        wrapped = (np.abs(ends[1] - ends[0] - chords) > stepper.wraps / 2)[:, stepper.wraps > 0].any(axis=1)
        self.joined = present & ~jumps & ~wrapped
        self.blurred = unresolved & ~jumps
        self.lost = (widths > 0) & (
            (samples[STUCK][0, :-1] + samples[STUCK][0, 1:] > 0) | (jumps & stepper.backward)
        )

        self.lengths = np.where(present & ~jumps, _norms(chords), 0)
        costs = np.where(self.lost | self.blurred, np.inf, self.lengths)
        wanted = (widths > 0) & (room[self.branches] > 0)
        self.kept = wanted & (self._running(costs, length) <= room[self.branches])
        begins = places[:-1] == 0
        self.last = wanted & ~self.kept & (begins | np.roll(self.kept, 1))

        # A segment in which the curve ends or breaks is narrowed down to the tolerance, if it may be in view.
        low, high = stepper.box.T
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
_PASSES = 60  # of splitting in one generation; some 16 take a segment down to rounding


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
        centres = arcs.stepper.shown(arcs.stepper.centres[arcs.saddle.phases])
        offsets = arcs.stepper.difference(arcs.starts, centres)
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
        """Split segments until none needs it, or only rounding is left. None means too many points."""
        room = np.where(self.ended, 0, self.length - self.lengths)
        for remaining in reversed(range(_PASSES)):
            segments = Segments(self.arcs, room, self.extent, self.length, self.tolerance)
            if self.count + segments.parts[segments.kept | segments.last].sum() > self.max_points:
                return None
            coarse = np.flatnonzero(segments.parts > 1)
            if not (len(coarse) and remaining):
                break
            self.arcs.split(coarse, segments.parts[coarse])
        return segments

    def _keep(self, segments: Segments) -> Array:
        """Add a generation to the branches, and return the length that each gained."""
        points, gained = segments.points, np.zeros_like(self.lengths)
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
                end = passed[self.arcs.stepper.inside(passed)][-1]
                self.stopped = self.stopped or f"{cause} beyond ({end[0]:.6g}, {end[1]:.6g})"
        return gained

    def _drop_finished_side(self) -> None:
        """Stop following the arcs that can no longer land on a growing branch."""
        arcs = self.arcs
        for side in (0, 1):
            if not arcs.saddle.flips and self.ended[side::2].all():
                arcs.samples = arcs.samples.select(arcs.samples[SEED][0] % 2 != side)
