"""How the singular frames of successive matrices meet."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..checks import Array, affordable
from .estimate import BLOCKS, BlockSums, Estimate, block_ends, exact
from .sources import Matrices, Source, as_source, estimated


def _couplings(source: Source) -> Iterator[Array]:
    for stretch in source.stretches():
        last = np.empty((0, source.dimension, source.dimension))
        cycle = stretch.cycle
        for chunk in stretch.chunks() if cycle is None else [np.concatenate([cycle, cycle[:1]])]:
            outputs, _, inputs = np.linalg.svd(np.concatenate([last, chunk]))
            yield inputs[1:] @ outputs[:-1]
            last = chunk[-1:]


def _mean_angle(source: Source, blocks: int) -> Estimate:
    angles = (np.arccos(np.minimum(np.abs(part[:, 0, 0]), 1)) for part in _couplings(source))
    if source.cycle is not None:
        return exact(next(angles).mean())
    count = source.length - len(source.stretches())
    sums = BlockSums(block_ends(count, source.blocks(blocks, count)))
    for part in angles:
        sums.add(part)
    return sums.estimate()


def frame_couplings(source: Matrices) -> Array:
    """Return Cₙ = Vₙ₊₁ᵀ Uₙ, where Jₙ = Uₙ Σₙ Vₙᵀ, with the signs that ``numpy.linalg.svd`` gives.

    Parameters
    ----------
    source
        An orbit, a cycle, a fit, or an (N, d, d) array of matrices in the order in which they act.

    Returns
    -------
    array
        N − 1 orthogonal matrices, or one for each phase of a periodic orbit.

    References
    ----------
    Sornette, Saiprasad and Troude (2026), Eq. (2).
    """
    matrices = as_source(source)
    if matrices.cycle is None:
        affordable("the couplings", 2 * matrices.length * matrices.dimension**2, "Use a shorter run.")
    with matrices.tracked("couplings"):
        return np.concatenate(list(_couplings(matrices)))


def frame_angle(source: Matrices, *, blocks: int = BLOCKS) -> Estimate[float]:
    """Return the mean of arccos abs(uₙ · vₙ₊₁), in radians.

    That is the angle between the most stretched output direction of one step and the input direction
    that the next step stretches most.

    Parameters
    ----------
    source
        An orbit, a cycle, a fit, or an (N, d, d) array of matrices in the order in which they act.
    blocks
        The number of contiguous blocks behind the interval.

    Returns
    -------
    Estimate
        The mean angle, from 0 to π/2.

    References
    ----------
    Sornette, Saiprasad and Troude (2026), Sec. S5.

    Examples
    --------
    >>> round(cc.frame_angle([np.diag([2, 1]), np.diag([1, 2])] * 50).value / np.pi, 9)
    0.5
    """
    matrices = replace(as_source(source), duration=1.0, misfit=0.0)  # an angle is not a rate
    return estimated(matrices, "angle", lambda one: _mean_angle(one, blocks))
