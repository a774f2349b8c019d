"""The stable and unstable manifolds of a saddle cycle of a planar map."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import progress
from ..checks import Array, affordable, finite, frozen, positive, whole
from ..cycles.periodic import Cycle, as_cycle
from ..dynamics.maps import raw_map
from ..dynamics.orbits import Orbit
from ..plots.manifolds import draw
from .curves import Arcs, Branches
from .saddle import Saddle, check_saddle
from .stepping import Stepper

_DEFAULT_LENGTH = 10  # in units of the map's natural size, or of the box's diagonal
_SEED_DISTANCE = 1e-5  # in units of that size; the seeds' error is its square, and shrinks as they grow
_FLOATS_A_POINT = 80  # at the peak of a refinement


@dataclass(frozen=True, eq=False, repr=False)
class Manifold:
    """The curves that leave a saddle cycle, or lead to it. Two branches meet at each of its points.

    Attributes
    ----------
    cycle
        The saddle.
    kind
        "stable" or "unstable".
    pieces
        Arrays of states, each an unbroken curve that runs away from the cycle. A branch is one piece,
        unless it wraps, escapes and returns, or meets a jump of the map.
    phases
        For each piece, the index in ``cycle.states`` of the point that its branch leaves.
    sides
        For each piece, 0 or 1. At the first point, side 0 sets out toward a larger first coordinate.
        A step keeps the side, except that a negative multiplier exchanges the two once a lap.
    lengths
        The length of each branch, with shape (period, 2).
    stopped
        Why a branch could not be followed as far as was asked, or None.
    """

    cycle: Cycle
    kind: str
    pieces: tuple[Array, ...]
    phases: Array
    sides: Array
    lengths: Array
    stopped: str | None

    @property
    def states(self) -> Array:
        """The states of all the pieces, in one array."""
        return frozen(np.concatenate([self.cycle.states[:0], *self.pieces]))

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the pieces as one Matplotlib line with gaps, and return the axes."""
        variables = raw_map(self.cycle.system).variables
        return draw(ax, self.pieces, variables, {"label": f"{self.kind} manifold", **style})

    def __repr__(self) -> str:
        points = sum(map(len, self.pieces))
        return (
            f"Manifold({self.kind}, {self.cycle.system!r}, period={self.cycle.period}, "
            f"pieces={len(self.pieces)}, points={points}, longest branch={self.lengths.max():.4g})"
        )


def _box(within: ArrayLike | None) -> Array:
    if within is None:
        return np.array([[-np.inf, np.inf]] * 2)
    box = finite("within", within)
    if box.shape != (2, 2) or not (box[:, 0] < box[:, 1]).all():
        raise ValueError(f"within must be two ranges, ((low, high), (low, high)), not {within!r}")
    return box


def _manifold(
    kind: str,
    saddle: Cycle | Orbit,
    length: float | None,
    within: ArrayLike | None,
    tolerance: float,
    max_points: int,
) -> Manifold:
    cycle = as_cycle(saddle, "saddle")
    check_saddle(cycle)
    box = _box(within)
    if (tolerance := positive("tolerance", tolerance)) >= 1:
        raise ValueError(
            f"tolerance is a share of the manifold's extent and must be below 1, not {tolerance}"
        )
    max_points = whole("max_points", max_points)
    affordable(f"max_points={max_points:,}", _FLOATS_A_POINT * max_points, "Ask for fewer.")

    with np.errstate(all="ignore"), progress.task(f"{kind} manifold", 0):
        linear, stepper = Saddle(cycle, kind == "stable"), Stepper(cycle, box, kind == "stable")
        for point in stepper.centres[~stepper.inside(stepper.centres)]:
            raise ValueError(
                f"within must hold the whole cycle, but {point.tolist()} is outside it. "
                "To zoom in, set the limits of the plot"
            )
        size = linear.size()
        view = size if within is None else float(np.hypot(*(box[:, 1] - box[:, 0])))
        length = _DEFAULT_LENGTH * view if length is None else positive("length", length)
        arcs = Arcs(linear, stepper, _SEED_DISTANCE * min(size, view, length))
        growth = Branches(arcs, length, tolerance, max_points)
        growth.run()
    if growth.stopped:
        warnings.warn(f"the {kind} manifold is cut short: {growth.stopped}", RuntimeWarning, stacklevel=3)

    pieces, branches = [], []
    for branch, phase in enumerate(linear.phases):
        for points in growth.pieces(branch):
            pieces.append(frozen(np.c_[points, np.tile(cycle.states[phase, 2:], (len(points), 1))]))
            branches.append(branch)
    phases, sides = np.divmod(np.array(branches, int), 2)
    lengths = growth.lengths.reshape(-1, 2)
    return Manifold(
        cycle, kind, tuple(pieces), frozen(phases), frozen(sides), frozen(lengths), growth.stopped
    )


def unstable_manifold(
    saddle: Cycle | Orbit,
    *,
    length: float | None = None,
    within: ArrayLike | None = None,
    tolerance: float = 1e-4,
    max_points: int = 1_000_000,
) -> Manifold:
    """Trace the curves along which orbits leave a saddle cycle of a planar map.

    A short segment of the unstable eigenvector is iterated, and sampled more finely wherever its images
    curve. A branch that runs into a cycle ends there. If one cannot be followed, a warning
    says why and the part found is returned.

    Parameters
    ----------
    saddle
        A cycle or periodic orbit with one multiplier outside the unit circle and one inside.
    length
        The length of each branch, in the units of the state. The default is ten times the distance over which
        the map is nearly linear, or ten diagonals of `within`.
    within
        A box round the whole cycle, as the ranges of the two coordinates. A point that leaves it has escaped,
        and is followed no further. Give one for a manifold that makes long excursions. If it lies across the
        seam of an angle, that angle is given in the box's range.
    tolerance
        How far the curve may be from the straight lines between its points, as a share of how far the
        branches reach in each coordinate. The points themselves are far more accurate.
    max_points
        The most points in all.

    Returns
    -------
    Manifold
        Two branches for each point of the cycle.

    Notes
    -----
    A branch breaks into pieces at a wrap, at a jump of the map, and where it leaves `within` or the map's
    domain. It ends where it runs into a cycle, once it gains under a millionth of its length at a time. If
    `within` lies across the seam of an angle, the angle is given in the range of the box.

    When `max_points` is reached, or rounding outgrows `tolerance`, there is a warning and the part found.
    The cycle must be a saddle in two variables, drives aside, that lies on no corner and grows by 10⁻⁴ a
    step.

    Examples
    --------
    >>> saddle = cc.periodic_orbit(cc.Henon(1.4, 0.3), (0.6, 0.2), period=1)
    >>> manifold = cc.unstable_manifold(saddle, length=5)
    >>> manifold.lengths.round(2).tolist(), manifold.states.max(axis=0).round(2).tolist()
    ([[5.0, 5.0]], [1.27, 0.38])
    """
    return _manifold("unstable", saddle, length, within, tolerance, max_points)


def stable_manifold(
    saddle: Cycle | Orbit,
    *,
    length: float | None = None,
    within: ArrayLike | None = None,
    tolerance: float = 1e-4,
    max_points: int = 1_000_000,
) -> Manifold:
    """Trace the curves along which orbits approach a saddle cycle of a planar map.

    This is :func:`unstable_manifold` backward in time, with the same arguments. Preimages come from
    Newton's method, so no inverse is needed. If the map folds the plane, the result is the curves through
    the cycle, without their other preimages; a branch that reaches the fold ends there with a warning.

    Parameters
    ----------
    saddle
        A cycle or periodic orbit with one multiplier outside the unit circle and one inside.
    length
        The length of each branch.
    within
        A box round the whole cycle, outside which a point has escaped.
    tolerance
        How far the curve may be from its chords, as a share of its extent.
    max_points
        The most points in all.

    Returns
    -------
    Manifold
        Two branches for each point of the cycle.

    Notes
    -----
    The limits of :func:`unstable_manifold` hold here too, and no Jacobian on the cycle may be singular. A
    branch ends with a warning at a jump of the map, and where a fold leaves no preimage near by. Other
    preimages, where the map covers the plane twice, are left out.

    Where Newton's method fails, as under a strong twist, a preimage is approached in stages. That is given
    up after 2000: with a warning, or as an escape if it is then outside `within`.

    Examples
    --------
    >>> henon = cc.Henon(1.4, 0.3)
    >>> saddle = cc.periodic_orbit(henon, (0.6, 0.2), period=1)
    >>> states = cc.stable_manifold(saddle, length=5).states
    >>> for _ in range(12):
    ...     states = henon(states)
    >>> np.allclose(states, saddle.states, atol=1e-5)
    True
    """
    return _manifold("stable", saddle, length, within, tolerance, max_points)
