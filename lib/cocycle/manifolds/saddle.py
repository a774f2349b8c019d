"""A saddle cycle of a planar map: its linear picture, and the steps forward and backward beside it."""

import numpy as np

from .. import progress
from ..checks import Array
from ..cycles.periodic import Cycle
from ..dynamics.raw import difference, raw_map
from ..engine.batch import bounded

# A planar map beside one of its cycles, and the 2 × 2 algebra of its tangents.

_SEAM = 1e-9  # of a wrap: a point so little below the start of its range stays there
_PROBES = 37  # values of an angle from which the map shows its range


def times(matrices: Array, vectors: Array) -> Array:
    """Multiply each vector by its matrix."""
    return np.einsum("nij,nj->ni", matrices, vectors)


def determinants(matrices: Array) -> Array:
    """Return the determinant of each 2 × 2 matrix."""
    return matrices[:, 0, 0] * matrices[:, 1, 1] - matrices[:, 0, 1] * matrices[:, 1, 0]


def inverses(matrices: Array) -> Array:
    """Invert each 2 × 2 matrix. A singular one gives infinities or NaN, and does not stop the others."""
    adjugates = matrices[:, ::-1, ::-1].transpose(0, 2, 1) * np.array([[1, -1], [-1, 1]])
    return adjugates / determinants(matrices)[:, None, None]


class Plane:
    """The two free coordinates of a map. A point's phase, an index into the cycle, supplies any drive."""

    def __init__(self, cycle: Cycle, box: Array) -> None:
        self.box = box
        self.raw = raw_map(cycle.system)
        self.period = cycle.period
        self.centres, self.drive = cycle.states[:, :2], cycle.states[:, 2:]
        self.wraps = self.raw.wraps[:2]
        self.range_start = self._range_start()

    def _range_start(self) -> Array:
        """Find where the map starts the range of each angle: at 0 for ``%``, at −π for ``arctan2``."""
        if not self.wraps.any():
            return np.zeros(2)
        fractions = np.linspace(0, 1, _PROBES, endpoint=False)[:, None]
        probes = self.centres[0] + fractions * self.wraps
        images, _ = self.linearised(probes, np.zeros(_PROBES, int))
        lowest = np.nanmin(np.concatenate([images, self.centres]), axis=0)
        half = np.where(self.wraps > 0, self.wraps / 2, 1)
        return half * np.floor(lowest / half + _SEAM)

    def reduced(self, points: Array) -> Array:
        """Bring angles into the map's own range."""
        if not self.wraps.any():
            return points
        turns = (points - self.range_start) / np.where(self.wraps > 0, self.wraps, np.inf)
        return points - self.wraps * np.floor(turns + _SEAM)

    def difference(self, a: Array, b: Array) -> Array:
        """Return ``a - b``, the short way round for an angle."""
        return difference(a, b, self.wraps)

    def inside(self, points: Array) -> Array:
        """Mark the points that have not escaped, from the box or altogether."""
        low, high = self.box.T
        return bounded(points) & ((low <= points) & (points <= high)).all(axis=1)

    def states(self, points: Array, phases: Array) -> Array:
        """Complete points with the drive."""
        return np.hstack([points, self.drive[phases]])

    def linearised(self, points: Array, phases: Array) -> tuple[Array, Array]:
        """Return the images of points, and the Jacobians at them."""
        states = self.states(points, phases)
        return self.raw.step(states)[:, :2], self.raw.jacobians(states)

    def forward(self, points: Array, phases: Array) -> tuple[Array, Array]:
        """Return the images, and the matrices that carry tangents to them."""
        images, jacobians = self.linearised(points, phases)
        return self.reduced(images), jacobians


# Step a planar map backward, with no formula for its inverse.

_SOLVED = 1e-11  # the relative residual from which one more Newton step reaches rounding
_NEGLIGIBLE = 1e-3  # of the larger coordinate's magnitude: the least against which a residual is judged
_ITERATIONS = 8  # of Newton's method in one stage
_LONGER, _SHORTER = 1.2, 0.5  # the next stage, after a success and after a failure
_STAGES = 2000  # of the continuation to one preimage
_STUCK = 1e-7  # the share of the way below which a stage is not worth trying
_REMEMBERED = 5000  # hard preimages of each phase, from which later ones set out


class Preimages:
    """Solves F(x) = target by Newton's method from the cycle, or, where that fails, in stages.

    No iterate may change the sign of det J, so x stays on the cycle's side of any fold of the map.
    """

    def __init__(self, plane: Plane) -> None:
        self.plane = plane
        images, jacobians = plane.linearised(plane.centres, np.arange(plane.period))
        self.orientations = np.sign(determinants(jacobians))
        self.known = list(np.stack([plane.centres, images], axis=1)[:, None])  # (x, F(x)) for each phase

    def backward(self, points: Array, phases: Array) -> tuple[Array, Array]:
        """Return the preimages, and the matrices that carry tangents to them.

        A preimage that is not found is NaN, or infinite if the search for it ended outside the box.
        """
        earlier = (phases - 1) % self.plane.period
        preimages = self._newton(self.plane.centres[earlier], points, earlier)
        if (hard := np.isnan(preimages).any(axis=1)).any():
            preimages[hard] = self._in_stages(points[hard], earlier[hard])
        return preimages, inverses(self.plane.linearised(preimages, earlier)[1])

    def _in_stages(self, targets: Array, phases: Array) -> Array:
        """Carry x along while F(x) goes straight to the target, from the nearest image that is known."""
        points, images = self._nearest_known(targets, phases)
        journeys = self.plane.difference(targets, images)
        left, strides = np.ones(len(targets)), np.ones(len(targets))  # as shares of the journey
        for _ in range(_STAGES):
            active = np.flatnonzero((left > 0) & (strides > _STUCK))
            if not len(active):
                break
            then_left = np.maximum(left[active] - strides[active], 0)
            goals = targets[active] - then_left[:, None] * journeys[active]
            found = self._newton(points[active], goals, phases[active])
            arrived = np.isfinite(found).all(axis=1)
            points[active[arrived]] = found[arrived]
            left[active[arrived]] = then_left[arrived]
            strides[active] *= np.where(arrived, _LONGER, _SHORTER)
            progress.report(0)

        for phase in np.unique(phases):
            solved = np.stack([points, targets], axis=1)[(phases == phase) & (left == 0)]
            self.known[phase] = np.concatenate([self.known[phase], solved])[-_REMEMBERED:]
        unfound = np.where(self.plane.inside(points), np.nan, np.inf)
        return np.where(left[:, None] > 0, unfound[:, None], points)

    def _nearest_known(self, targets: Array, phases: Array) -> tuple[Array, Array]:
        from scipy.spatial import KDTree

        pairs = np.empty((len(targets), 2, 2))
        for phase in np.unique(phases):
            _, nearest = KDTree(self.known[phase][:, 1]).query(targets[phases == phase])
            pairs[phases == phase] = self.known[phase][nearest]
        return pairs[:, 0], pairs[:, 1]

    def _newton(self, guesses: Array, goals: Array, phases: Array) -> Array:
        """Solve F(x) = goal from near by. Give NaN unless that goes quickly, and det J keeps its sign."""
        solutions = np.full_like(guesses, np.nan)
        points, active = guesses, np.arange(len(guesses))
        for iteration in range(_ITERATIONS):
            images, jacobians = self.plane.linearised(points, phases[active])
            residuals = self.plane.difference(goals[active], images)
            if iteration == 0:  # a later, wild iterate would excuse any residual by its own size
                allowed = _SOLVED * self._magnitudes(goals, points, jacobians)
            points = self.plane.reduced(points + times(inverses(jacobians), residuals))
            upright = np.sign(determinants(jacobians)) == self.orientations[phases[active]]
            solved = upright & (np.abs(residuals) <= allowed[active]).all(axis=1)
            solutions[active[solved]] = points[solved]
            points, active = points[upright & ~solved], active[upright & ~solved]
            if not len(active):
                break
        return solutions

    def _magnitudes(self, targets: Array, points: Array, jacobians: Array) -> Array:
        """Return the size of the terms in each coordinate of F(x) − target, which sets its rounding error."""
        terms = np.abs(targets) + times(np.abs(jacobians), np.abs(points)) + self.plane.wraps
        return terms + _NEGLIGIBLE * terms.max(axis=1, keepdims=True) + np.finfo(float).tiny


# The linear picture of a saddle cycle, from which its manifolds are grown.

_WEAKEST = 1e-4  # growth per step below which a manifold would take too many steps to leave its cycle
_NEUTRAL = 1e-9  # a multiplier this near the unit circle is on it
_DISTANCES = 2.0 ** np.arange(-60, 61)  # at which the map is compared with its linearisation
_LINEAR = 1e-9  # a relative change of the Jacobian that is only rounding


def check_saddle(cycle: Cycle) -> None:
    """Refuse a cycle that is not a saddle of a planar map."""
    if (free := cycle.jacobians.shape[-1]) != 2:
        raise ValueError(f"manifolds need a map of two variables, drives aside; {cycle.system!r} has {free}")
    larger, smaller = np.abs(cycle.multipliers)
    if not (larger > 1 + _NEUTRAL and smaller < 1 - _NEUTRAL):
        raise ValueError(
            f"saddle must have one multiplier outside the unit circle and one inside, but {cycle!r} has "
            f"{cycle.multipliers.tolist()}"
        )


def _eigenvectors(matrices: Array) -> tuple[Array, Array]:
    """Carry the leading eigenvector of a product once round, as unit vectors, with the log of each gain."""
    product = np.eye(2)
    for matrix in matrices:
        product = matrix @ product
        product /= np.abs(product).max()
    values, vectors = np.linalg.eig(product)
    first = vectors[:, np.abs(values).argmax()].real
    carried, gains = [first * np.sign(first[0] or first[1])], []
    for matrix in matrices:
        image = matrix @ carried[-1]
        gains.append(np.hypot(*image))
        carried.append(image / gains[-1])
    return np.array(carried), np.log(gains)


def _change(before: Array, after: Array, units: Array) -> float:
    """Say by what share some Jacobians have changed. Trace and determinant see it in any units."""
    gain = max(1.0, np.abs(np.linalg.eigvals(before)).max())
    along = np.hypot(*times(after - before, units).T) / gain
    trace = np.trace(after - before, axis1=1, axis2=2) / gain
    determinant = (determinants(after) - determinants(before)) / gain**2
    return float(np.abs([along, trace, determinant]).max())


class Saddle:
    """The half-lines along which a manifold leaves its cycle. Branch 2n and 2n + 1 leave point n.

    Time runs backward for a stable manifold, so that either kind grows.

    Attributes
    ----------
    phases
        The point of the cycle that each branch leaves.
    directions
        A vector along each branch, at most of length 1. A step multiplies all of them by `growth`.
    following
        The branch on to which a step carries each branch.
    flips
        Whether the multiplier is negative, so that a lap exchanges the two sides.
    """

    def __init__(self, cycle: Cycle, box: Array, stable: bool) -> None:
        self.plane, self.stable = Plane(cycle, box), stable
        self.step = Preimages(self.plane).backward if stable else self.plane.forward
        visited = np.arange(cycle.period) * (-1 if stable else 1) % cycle.period
        matrices = inverses(cycle.jacobians[visited - 1]) if stable else cycle.jacobians
        if not np.isfinite(matrices).all():
            raise ValueError(
                f"the stable manifold needs a map that can be inverted near the cycle, but the Jacobian "
                f"is singular on {cycle!r}"
            )
        vectors, log_gains = _eigenvectors(matrices)
        if log_gains.mean() < _WEAKEST:
            raise ValueError(
                f"{cycle!r} is too near a bifurcation: its multipliers are {cycle.multipliers.tolist()}, and "
                f"the manifold grows by under {_WEAKEST:g} a step"
            )
        self.growth = float(np.exp(log_gains.mean()))
        self.flips = bool(vectors[-1] @ vectors[0] < 0)

        excess = log_gains - log_gains.mean()
        log_sizes = np.cumsum(excess) - excess
        scaled = vectors[:-1] * np.exp(log_sizes - log_sizes.max())[:, None]
        self.phases = np.repeat(np.arange(cycle.period), 2)
        self.directions = np.empty((2 * cycle.period, 2))
        self.directions[2 * visited] = scaled
        self.directions[2 * visited + 1] = -scaled

        visits: Array = 2 * visited[:, None] + np.arange(2)
        closing = visits[0, ::-1] if self.flips else visits[0]
        self.following = np.empty(2 * cycle.period, int)
        self.following[visits] = np.vstack([visits[1:], closing])

    def size(self) -> float:
        """Return a length natural to the map: how far from the cycle it stops being nearly linear."""
        plane = self.plane
        centres = plane.centres[self.phases]
        units = self.directions / np.hypot(*self.directions.T)[:, None]
        _, linear = plane.linearised(centres, self.phases)
        turn = plane.wraps.max() or np.inf
        changes = []
        for distance in _DISTANCES[_DISTANCES < turn]:
            try:
                _, jacobians = plane.linearised(centres + distance * units, self.phases)
            except ValueError:  # a black box was asked about a point outside its domain
                return float(distance)
            changes.append(_change(linear, jacobians, units))
            if not changes[-1] < 1:
                return float(distance)
        if max(changes) > _LINEAR:  # a bounded nonlinearity, as of a sine or a corner
            return float(_DISTANCES[np.argmax(np.array(changes) >= max(changes) / 2)])
        return float(plane.wraps.max() or np.abs(centres).max() or 1.0)
