"""Steps points of a planar map forward or backward, with their tangents and their rounding errors.

No inverse is needed. A preimage comes from Newton's method, started at the cycle. Where that fails, the
target is approached in stages from a point whose preimage is known.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..checks import Array
from ..cycles.periodic import Cycle
from ..dynamics.maps import raw_map
from ..dynamics.raw import difference
from ..engine.batch import Batch, bounded
from ..engine.registers import PARAMETERS, STATE
from ..engine.scan import Registers
from ..tracing.arrays import vector
from ..tracing.expression import Expr, repeat
from ..tracing.formula import Formula

# The registers of a point. It is NaN once it has escaped, or is lost.
TANGENT = "tangent"
BLUR = "blur"  # the covariance of its rounding errors
PHASE = "phase"  # the point of the cycle that it set out beside
AGE, GOAL = "age", "goal"  # the steps that it has taken, and is to take
STUCK = "stuck"  # whether Newton's method has failed, so that the point waits for a guess
GUESS = "guess"  # NaN, unless one is given
BOX = "box"  # the middle of the box in which it must stay, then its half-widths
BESIDE = "beside"  # fed: the state of the cycle at which the step is taken, then the sign of det J there

_LANES = 8
_BURST = 16  # steps taken at once while preimages are hard to find
_SEAM = 1e-9  # of a wrap: a point so little below the start of its range stays there
_SOLVED = 1e-11  # the relative residual from which one more Newton step reaches rounding
_NEGLIGIBLE = 1e-3  # of the larger coordinate's magnitude: the least against which a residual is judged
_ITERATIONS = 8  # of Newton's method in one stage
_LONGER, _SHORTER = 1.2, 0.5  # the next stage, after a success and after a failure
_STAGES = 2000  # on the way to one preimage
_SHORTEST = 1e-7  # the share of the way below which a stage is not worth trying
_REMEMBERED = 5000  # hard preimages of each phase, from which later ones set out


def _inverse(matrix: Any) -> tuple[Any, Expr]:
    """Return the inverse of a 2 × 2 matrix, and its determinant."""
    (a, b), (c, d) = matrix
    return vector([[d, -b], [-c, a]]) / (a * d - b * c), a * d - b * c


@dataclass(frozen=True)
class _Step:
    """The rule that takes each point one step on, until it has reached its goal or is stuck."""

    formula: Formula
    backward: bool

    def __call__(self, r: Registers) -> dict[str, Any]:
        (age,), (goal,), (stuck,) = r[AGE], r[GOAL], r[STUCK]
        inside = np.min(abs(self._difference(r, r[STATE], r[BOX][:2])) <= vector(r[BOX][2:]))
        if self.backward:
            point = self._preimage(r)
            matrix = _inverse(self._linearised(r, point)[1])[0]
            stuck = stuck | (inside & (age < goal) & np.isnan(point[0]) & np.isnan(r[GUESS][0]))
        else:
            point, matrix = self._linearised(r, r[STATE])
        blur = matrix @ vector(r[BLUR]).reshape(2, 2) @ matrix.T + np.diag((np.finfo(float).eps * point) ** 2)
        moved = {STATE: point, TANGENT: matrix @ vector(r[TANGENT]), BLUR: blur.ravel()}
        moves = (age < goal) & (stuck == 0)
        after = {
            name: np.where(moves, np.where(inside, moved[name], np.nan), vector(r[name])) for name in moved
        }
        return after | {AGE: [age + moves], STUCK: [stuck], GUESS: [np.nan] * 2}

    def _difference(self, r: Registers, a: Any, b: Any) -> Any:
        drive = r[BESIDE][2:-1]
        return vector(self.formula.difference([*a, *drive], [*b, *drive], r[PARAMETERS])[:2])

    def _linearised(self, r: Registers, point: Any) -> tuple[Any, Any]:
        """Return the image of a point, and the Jacobian at it."""
        *beside, _ = r[BESIDE]
        x = self.formula.rewrapped([*point, *beside[2:]], beside, r[PARAMETERS])
        image, jacobian = self.formula.step(x, r[PARAMETERS]), self.formula.jacobian(x, r[PARAMETERS])
        return vector(image[:2]), vector(jacobian)

    def _preimage(self, r: Registers) -> Any:
        """Solve F(x) = state, or give NaN. No iterate may change the sign of det J, and so cross a fold."""
        target, wraps = vector(r[STATE]), vector(self.formula.wraps(r[PARAMETERS])[:2])

        def iterate(carried: list[Expr]) -> list[Expr]:
            point, allowed, solution = vector(carried).reshape(3, 2)
            image, jacobian = self._linearised(r, point)
            residual, (inverse, determinant) = self._difference(r, target, image), _inverse(jacobian)
            terms = abs(target) + abs(jacobian) @ abs(point) + wraps
            # A later, wild iterate must not excuse its residual by its own size.
            allowed = np.fmin(allowed, _SOLVED * (terms + _NEGLIGIBLE * terms[::-1]))
            upright = determinant * r[BESIDE][-1] > 0
            solved = upright & np.min(abs(residual) <= allowed)
            point = point + inverse @ residual
            return [*np.where(upright & ~solved, point, np.nan), *allowed, *np.where(solved, point, solution)]

        guess = np.where(np.isnan(r[GUESS][0]), vector(r[BESIDE][:2]), vector(r[GUESS]))
        return vector(repeat(_ITERATIONS, iterate, [*guess, np.inf, np.inf, np.nan, np.nan])[-2:])


class Stepper:
    """Moves points beside a cycle, within a box. The index of a point's phase supplies any drive."""

    def __init__(self, cycle: Cycle, box: Array, backward: bool) -> None:
        self.raw, self.box, self.backward = raw_map(cycle.system), box, backward
        self.centres, self.wraps = cycle.states[:, :2], self.raw.wraps[:2]
        self._beside = np.c_[cycle.states, np.sign(np.linalg.det(cycle.jacobians))]
        self._known = list(np.hstack([self.centres, np.roll(self.centres, -1, axis=0)])[:, None])  # x, F(x)

        # An angle is shown in the map's own range, unless the box lies across the seam of that.
        middles = [node.data for node in self.raw.formula.middles.step(cycle.states[-1], self.raw.p)[:2]]
        self._range_start = np.clip(
            middles - self.wraps / 2, *np.sort([box[:, 0], box[:, 1] - self.wraps], 0)
        )
        self._view = np.r_[np.nan_to_num(box.mean(axis=1)), np.ptp(box, axis=1) / 2]

    def shown(self, points: Array) -> Array:
        """Bring angles into the range in which they are shown."""
        turns = (points - self._range_start) / np.where(self.wraps > 0, self.wraps, np.inf)
        return points - self.wraps * np.floor(turns + _SEAM)

    def difference(self, a: Array, b: Array) -> Array:
        """Return ``a - b``, the short way round for an angle."""
        return difference(a, b, self.wraps)

    def inside(self, points: Array) -> Array:
        """Mark the points that have not escaped, from the box or altogether."""
        offsets = np.abs(self.difference(points, self._view[:2]))
        return bounded(points) & (offsets <= self._view[2:]).all(axis=1)

    def batch(self, points: Array, phases: Array, tangents: Array, labels: Mapping[str, Array]) -> Batch:
        """Return points of age 0. `labels` are further registers, which go along unchanged."""
        blur = (np.finfo(float).eps * points[:, [0, 0, 1, 1]] * [1, 0, 0, 1]) ** 2
        shared = {PARAMETERS: self.raw.p, BOX: self._view, GUESS: [np.nan] * 2, AGE: 0, STUCK: 0}
        own = {STATE: points.T, TANGENT: tangents.T, BLUR: blur.T, PHASE: phases[None], **labels}
        rule = _Step(self.raw.formula, self.backward)
        return Batch(rule, own, {BESIDE: self._feed}, lanes=_LANES).with_shared(shared)

    def aged(self, batch: Batch, age: int) -> list[Batch]:
        """Step all the points on to this age. They come back in groups, and one that is lost is `STUCK`."""
        batch, finished, burst = batch.with_shared({GOAL: age}), [], age
        while len(batch):
            batch = batch.advance(int(min(burst, age - batch[AGE].min())))
            hard = (batch[STUCK][0] > 0) & bounded(batch[STATE], axis=0)
            burst = _BURST if hard.any() else 2 * burst
            if hard.any():
                self._help(batch, np.flatnonzero(hard))
            done = (batch[AGE][0] >= age) | ~bounded(batch[STATE], axis=0)
            finished.append(batch.select(done))
            batch = batch.select(~done)
        return finished

    def _phases(self, registers: Mapping[str, Array], later: Any = 0) -> Array:
        """Return the point of the cycle at which the next step is taken, or a `later` one."""
        steps = registers[AGE][0] + later
        reached = registers[PHASE][0] + (-steps - 1 if self.backward else steps)
        return reached.astype(int) % len(self.centres)

    def _feed(self, _: int, count: int, registers: Mapping[str, Array]) -> Array:
        return self._beside[self._phases(registers, np.arange(count)[:, None])].transpose(0, 2, 1)

    def _help(self, batch: Batch, hard: Array) -> None:
        """Give the stuck points a guess: carry x along while F(x) goes straight to the target."""
        trial = batch.select(hard)
        targets, phases = trial[STATE].T, self._phases(trial.registers)
        points, images = np.hsplit(self._nearest_known(targets, phases), 2)
        journeys = self.difference(targets, images)
        trial[BOX][2:], trial[STUCK][:] = np.inf, 0
        left, strides = np.ones(len(hard)), np.ones(len(hard))  # as shares of the journey
        for _ in range(_STAGES):
            active = np.flatnonzero((left > 0) & (strides > _SHORTEST))
            if not len(active):
                break
            then_left = np.maximum(left[active] - strides[active], 0)
            goals = targets[active] - then_left[:, None] * journeys[active]
            stage = trial.select(active).with_registers({STATE: goals.T, GUESS: points[active].T})
            found = stage.advance(1)[STATE].T
            arrived = bounded(found)
            points[active[arrived]], left[active[arrived]] = found[arrived], then_left[arrived]
            strides[active] *= np.where(arrived, _LONGER, _SHORTER)

        for phase in np.unique(phases):
            solved = np.hstack([points, targets])[(phases == phase) & (left == 0)]
            self._known[phase] = np.concatenate([self._known[phase], solved])[-_REMEMBERED:]
        batch[GUESS][:, hard] = points.T
        batch[STATE][:, hard[left > 0]] = np.nan
        batch[STUCK][:, hard] = (left > 0) & self.inside(points)  # if the search left the box, it escaped

    def _nearest_known(self, targets: Array, phases: Array) -> Array:
        from scipy.spatial import KDTree

        pairs = np.empty((len(targets), 4))
        for phase in np.unique(phases):
            _, nearest = KDTree(self._known[phase][:, 2:]).query(targets[phases == phase])
            pairs[phases == phase] = self._known[phase][nearest]
        return pairs
