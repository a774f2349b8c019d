"""When two solutions of Newton's method are one cycle, and what its least period is.

At a bifurcation the equations have a multiple root, and rounding scatters solutions around it by far more
than itself. So the ruler is told how much the linear system magnifies an error.
"""

import numpy as np

from ..checks import Array
from ..dynamics.raw import RawMap
from ..dynamics.sameness import EPSILON, Ruler
from ..estimators.multipliers import Multipliers
from .shooting import BLUR, SOLVED, full_ruler, generic, in_shares, largest, mismatch, refined, solve

_PROBES = 4  # right sides with which the magnification is measured
_SAFETY = 16  # a root of multiplicity m lies m Newton steps away, and two solutions may lie on either side
_NEAR_ONE = 1e-4  # rounding moves no multiplier of 1 further than this


def _scatter(raw: RawMap, states: Array, ruler: Ruler, error: Array) -> Array:
    """Return some displacements (probes, period, d) that residuals of the size `error` may cause."""
    period, free = len(states), raw.free
    sizes = ruler.sizes[:, :free]
    probes = generic(period, free, _PROBES) * (error[:, :free] / sizes)[..., None]
    responses = solve(in_shares(raw.jacobians(states), sizes), probes.reshape(-1, _PROBES))
    displacements = np.zeros((_PROBES, *states.shape))
    displacements[..., :free] = _SAFETY * responses.T.reshape(_PROBES, period, free) * sizes
    return displacements


@np.errstate(all="ignore")
def is_multiple_root(raw: RawMap, states: Array) -> bool:
    """Whether a cycle has a multiplier of 1, for all that rounding lets one tell."""
    multipliers = Multipliers.of(raw.jacobians(states))
    gap = multipliers.gap(1)
    if gap > _NEAR_ONE:
        return False
    ruler = full_ruler(raw, states)
    error = ruler.noise + largest(mismatch(raw, states))
    jacobians = raw.jacobians(states + _scatter(raw, states, ruler, error))
    if gap < SOLVED * EPSILON or not np.isfinite(jacobians).all():
        return True
    return any(Multipliers.of(moved).movement(multipliers) > gap for moved in jacobians)


def widest_blur(ruler: Ruler, extent: Array) -> Array:
    """Return the most by which two solutions may differ, if their guesses were as large as `extent`."""
    return BLUR * ruler.covering(extent).sizes


@np.errstate(all="ignore")
def same_cycle(raw: RawMap, a: Array, b: Array, extent: Array) -> bool:
    """Whether two solutions of one length, in the same phase, differ by no more than rounding explains."""
    ruler = full_ruler(raw, np.concatenate([a, b]))
    residuals = np.concatenate([mismatch(raw, a), mismatch(raw, b)])
    error = ruler.noise + largest(residuals)
    # The better conditioned of the two decides, so that a multiple root swallows no simple one.
    of_a, of_b = (largest(_scatter(raw, one, ruler, error)).max(axis=0) for one in (a, b))
    uncertainty = np.fmin(of_a, of_b)
    return bool(ruler.same(a, b, np.fmin(uncertainty, widest_blur(ruler, extent))).all())


def repeated(states: Array, length: int) -> Array:
    """Return `length` states that go round a cycle."""
    return states[np.arange(length) % len(states)]


def primitive(raw: RawMap, states: Array, extent: Array) -> Array:
    """Return the shortest cycle that the solution `states` goes round, perhaps several times."""
    length = len(states)
    if length == 1:
        return states
    ruler = full_ruler(raw, states)
    blur = widest_blur(ruler, extent)
    for period in 1 + np.flatnonzero(length % np.arange(1, length // 2 + 1) == 0):
        if ruler.same(states, repeated(states[:period], length), blur).all():
            shorter = refined(raw, states[:period])
            if shorter is not None and same_cycle(raw, states, repeated(shorter, length), extent):
                return shorter
    return states
