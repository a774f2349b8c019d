"""The log growth of tangent vectors over each block of a sequence of matrices."""

import itertools

import numpy as np

from ..checks import Array
from .estimate import BlockSums
from .frames import WARM_UP, carry, generic_frame, log_length, with_trace_of
from .products import chains
from .scaled import Scaled
from .sources import Source

LOST = 1e-200  # a component this small beside the largest is about to underflow
REGAINED = 100.0  # the log factor by which keeping such components must change the growth to matter
_AFTER_A_GAP = 16  # the most steps at the start of a stretch that only align the vectors


def _aligning_steps(source: Source, stretch: Source) -> int:
    return min(_AFTER_A_GAP, stretch.length // 4) if len(source.breaks) else 0


def counted_steps(source: Source) -> int:
    """Return the number of steps over which `block_growth` measures."""
    return sum(stretch.length - _aligning_steps(source, stretch) for stretch in source.stretches())


def _aligned_frame(stretch: Source, count: int) -> Array:
    generic = generic_frame(stretch.dimension)[:count]
    frame, piece = generic.copy(), 8
    for matrices in itertools.islice(stretch.read(piece), WARM_UP // piece):
        carry(matrices, frame)
    frame = with_trace_of(frame, generic)
    carry(np.eye(stretch.dimension)[None], frame)
    return frame


def _carried(source: Source, count: int, ends: Array) -> tuple[Array, bool]:
    """Return the growth of `count` directions, and whether all of them lost some coordinate at some time."""
    lost = False

    def push(matrices: Array) -> Array:
        nonlocal lost
        logs = carry(matrices, frame)
        if (sizes := np.abs(frame)).min() < LOST:
            frame[sizes < np.finfo(float).tiny] = 0  # a subnormal may stop shrinking, and return too soon
            lost = lost or bool((sizes < LOST).all(axis=0).any())
        return logs

    growth = BlockSums(ends, push)
    for stretch in source.stretches():
        frame, aligning = _aligned_frame(stretch, count), _aligning_steps(source, stretch)
        for chunk in stretch.chunks():
            if aligning:
                carry(chunk[:aligning], frame)
            growth.add(chunk[aligning:])
            aligning = max(0, aligning - len(chunk))
    return np.transpose(growth.sums), lost


def _graded(source: Source, ends: Array) -> Array:
    """Return the growth of one vector in which each component has its own power of two, so none is lost."""
    vector = Scaled.of(generic_frame(source.dimension)[None, 0, :, None]).graded()

    def size() -> float:
        plain = vector.levelled()
        return float(log_length(plain.digits.ravel(), plain.powers.item(), axis=0))

    def push(matrices: Array) -> float:
        nonlocal vector
        before = size()
        vector = chains(Scaled.of(matrices), start=vector)
        return size() - before if before > -np.inf else before

    growth = BlockSums(ends, push)
    for chunk in source.chunks():
        growth.add(chunk)
    return np.array([growth.sums])


def block_growth(source: Source, count: int, ends: Array) -> Array:
    """Return the log growth of the first `count` Gram–Schmidt directions over each block.

    Under matrices that are triangular for long, the weaker components of a vector underflow for good,
    although they might later have caught up. Then the work is done again in a way that keeps them.
    """
    growth = source.shortcut(ends, count)
    if growth is not None:
        return growth
    growth, lost = _carried(source, count, ends)
    if not lost or len(source.breaks) or growth[0].sum() == -np.inf:
        return growth
    if count == 1:
        graded = _graded(source, ends)
        return graded if abs(graded.sum() - growth.sum()) > REGAINED else growth
    every = _carried(source, source.dimension, ends)[0]
    return every[np.argsort(-every.sum(axis=1), kind="stable")[:count]]
