"""The linear picture of a saddle cycle of a planar map, from which its manifolds are grown."""

import numpy as np

from ..checks import Array
from ..cycles.periodic import Cycle
from ..dynamics.maps import raw_map
from ..estimators.multipliers import NEUTRAL, Multipliers, leading_direction

_WEAKEST = 1e-4  # growth per step below which a manifold would take too many steps to leave its cycle
_DISTANCES = 2.0 ** np.arange(-60, 61)  # at which the map is compared with its linearisation
_LINEAR = 1e-9  # a relative change of the Jacobian that is only rounding


def check_saddle(cycle: Cycle) -> None:
    """Refuse a cycle that is not a saddle of a planar map."""
    if (free := cycle.jacobians.shape[-1]) != 2:
        raise ValueError(f"manifolds need a map of two variables, drives aside; {cycle.system!r} has {free}")
    larger, smaller = Multipliers.of(cycle.jacobians).logs
    if not (larger > NEUTRAL and smaller < -NEUTRAL):
        raise ValueError(
            f"saddle must have one multiplier outside the unit circle and one inside, but {cycle!r} has "
            f"{cycle.multipliers.tolist()}"
        )


def _eigenvectors(matrices: Array) -> tuple[Array, Array]:
    """Carry the leading eigenvector of a product once round, as unit vectors, with the log of each gain."""
    first = leading_direction(matrices)
    carried, gains = [first * np.sign(first[0] or first[1])], []
    for matrix in matrices:
        image = matrix @ carried[-1]
        gains.append(np.hypot(*image))
        carried.append(image / gains[-1])
    return np.array(carried), np.log(gains)


def _changes(before: Array, after: Array, units: Array) -> Array:
    """Say by what share the Jacobians differ at each distance. Trace and determinant have no units."""
    gain = max(1.0, np.abs(np.linalg.eigvals(before)).max())
    along = np.linalg.norm((after - before) @ units[..., None], axis=(-2, -1)) / gain
    trace = np.linalg.trace(after - before) / gain
    determinant = (np.linalg.det(after) - np.linalg.det(before)) / gain**2
    return np.abs([along, trace, determinant]).max(axis=(0, 2))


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

    def __init__(self, cycle: Cycle, stable: bool) -> None:
        self.cycle = cycle
        onward = -1 if stable else 1
        visited = np.arange(cycle.period) * onward % cycle.period
        if stable and not np.linalg.det(cycle.jacobians).all():
            raise ValueError(
                f"the stable manifold needs a map that can be inverted near the cycle, but the Jacobian "
                f"is singular on {cycle!r}"
            )
        matrices = np.linalg.inv(cycle.jacobians[visited - 1]) if stable else cycle.jacobians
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
        self.phases, sides = np.divmod(np.arange(2 * cycle.period), 2)
        self.directions = scaled[visited[self.phases]] * (-1.0) ** sides[:, None]
        later = (self.phases + onward) % cycle.period
        self.following = 2 * later + (sides ^ (self.flips & (later == 0)))

    def size(self) -> float:
        """Return a length natural to the map: how far from the cycle it stops being nearly linear."""
        raw, states = raw_map(self.cycle.system), self.cycle.states[self.phases]
        units = self.directions / np.hypot(*self.directions.T)[:, None]
        turn = raw.wraps[:2].max()
        distances, changes = _DISTANCES[_DISTANCES < (turn or np.inf)], np.empty(0)
        # A black box is asked about one distance at a time, since it may refuse a point outside its domain.
        for some in np.array_split(distances, len(distances) if raw.formula.box else 1):
            moves = np.pad(some[:, None, None] * units, [(0, 0), (0, 0), (0, raw.dimension - 2)])
            try:
                moved = raw.jacobians(states + moves)
            except ValueError:
                return float(some[0])
            changes = np.append(changes, _changes(self.cycle.jacobians[self.phases], moved, units))
            if not (changes < 1).all():
                return float(distances[np.argmin(changes < 1)])
        if changes.max() > _LINEAR:  # a bounded nonlinearity, as of a sine or a corner
            return float(distances[np.argmax(changes >= changes.max() / 2)])
        return float(turn or np.abs(states[:, :2]).max() or 1.0)
