"""Tangent frames: where they start, and how Gram–Schmidt carries them along the matrices."""

import functools
import math
from typing import Any

import numpy as np

from ..checks import Array, frozen
from ..engine.cache import fused, inlined, kernel
from .products import RANGE, size_hint
from .scaled import LN2

# A frame is first aligned on this many opening matrices, and the count then starts over. That removes
# most of the 1/N bias of an arbitrary start, and all of it if the period divides this number.
WARM_UP = 120
_LAPACK_FROM = 24**3  # d² times the vectors in a frame, from which LAPACK is the faster
# The least share of each vector that must stand above those before it, for each way to the triangle.
_APART_FOR_CHOLESKY = 1e-4
_APART_FOR_QR = 1e-9
_STRANDS = 4
_PANEL = 32  # columns in a block of its factorisation


@functools.cache
def generic_frame(dimension: int) -> Array:
    """Return fixed orthonormal rows that lie in no special subspace."""
    return frozen(
        np.linalg.qr(np.random.default_rng(dimension).normal(size=(dimension, dimension)))[0].T.copy()
    )


def with_trace_of(aligned: Array, generic: Array) -> Array:
    """Add a trace of the generic frame, so that a singular first matrix cannot wipe out an aligned one."""
    return aligned + 2.0**-40 * generic


@inlined
def dot_product(a: Any, b: Any, d: int) -> float:
    """A long sum runs in several strands, so that its additions do not wait on each other."""
    total = a[0] * b[0]
    if d >= 2 * _STRANDS:
        second, third, fourth = a[1] * b[1], a[2] * b[2], a[3] * b[3]
        for group in range(1, d // _STRANDS):
            i = _STRANDS * group
            total = fused(a[i], b[i], total)
            second = fused(a[i + 1], b[i + 1], second)
            third = fused(a[i + 2], b[i + 2], third)
            fourth = fused(a[i + 3], b[i + 3], fourth)
        total = (total + second) + (third + fourth)
    for i in range(d - d % _STRANDS if d >= 2 * _STRANDS else 1, d):
        total = fused(a[i], b[i], total)
    return total


@inlined
def normalise_row(rows: Any, j: int, d: int) -> float:
    """Scale row j to length 1, unless it is zero, and return its length."""
    scale, square = 1.0, dot_product(rows[j], rows[j], d)
    if not 1e-200 < square < 1e200:
        scale, square = 2.0**600 if square < 1 else 2.0**-600, 0.0
        for i in range(d):
            rows[j, i] *= scale
            square += rows[j, i] ** 2
        if square == 0:
            return 0.0
    length = math.sqrt(square)
    for i in range(d):
        rows[j, i] /= length
    return length / scale


@inlined
def orthonormalise_row(rows: Any, j: int, d: int) -> float:
    """Make row j a unit vector at right angles to those before, and return its height above them.

    Projection is repeated while it cancels most of the vector. If it never settles, the height is 0.
    """
    height = normalise_row(rows, j, d)
    for _ in range(4 if j else 0):
        for before in range(j):
            overlap = dot_product(rows[before], rows[j], d)
            for i in range(d):
                rows[j, i] = fused(-overlap, rows[before, i], rows[j, i])
        left = normalise_row(rows, j, d)
        height *= left
        if left > 0.01:
            return height
    return 0.0 if j else height


@kernel
def _carry(matrices: Any, frame: Any, spare: Any, image: Any, growth: Any, logs: Any, hint: Any) -> None:
    d = len(hint) or frame.shape[1]
    for j in range(len(frame)):
        growth[j] = 1.0
    for n in range(len(matrices)):
        for j in range(len(frame)):
            for i in range(d):
                image[i] = dot_product(matrices[n, i], frame[j], d)
            for attempt in range(d + 1):  # a direction that was wiped out is replaced by a spare one
                for i in range(d):
                    frame[j, i] = spare[attempt - 1, i] if attempt else image[i]
                height = orthonormalise_row(frame, j, d)
                if attempt == 0:
                    if 1e-100 < growth[j] * height < 1e100:
                        growth[j] *= height
                    else:
                        logs[j] += math.log(height) + math.log(growth[j])
                        growth[j] = 1.0
                if height:
                    break
    for j in range(len(frame)):
        logs[j] += math.log(growth[j])


def _by_gram_schmidt(matrices: Array, frame: Array) -> Array:
    logs, d = np.zeros(len(frame)), frame.shape[1]
    _carry(matrices, frame, generic_frame(d), np.empty(d), np.empty(len(frame)), logs, size_hint(d))
    return logs


@kernel
def _add_heights(columns: Any, apart: float, logs: Any) -> bool:
    """Add the logs of a triangle's diagonal, unless its columns are nearly dependent or out of range."""
    for j in range(len(columns)):
        square, height = dot_product(columns[j], columns[j], j + 1), abs(columns[j, j])
        if not (height > apart * math.sqrt(square) and 1 / RANGE < height < RANGE):
            return False
    for j in range(len(columns)):
        logs[j] += math.log(abs(columns[j, j]))
    return True


def _by_lapack(matrices: Array, frame: Array) -> Array:
    """Divide the frame's image by the triangle of its QR factors, which Cholesky's method finds soonest.

    Unlike LAPACK's own Q, the quotient treats each coordinate by itself, so rounding does not leak from a
    large one into a tiny one. Gram–Schmidt takes any step at which the division would be inaccurate.
    """
    from scipy.linalg import blas, lapack

    count, logs = len(frame), np.zeros(len(frame))
    for matrix in matrices:
        image = blas.dgemm(1.0, matrix.T, frame.T, trans_a=True)
        triangle, failed = lapack.dpotrf(blas.dsyrk(1.0, image, trans=True), overwrite_a=True)
        if failed or not _add_heights(triangle.T, _APART_FOR_CHOLESKY, logs):
            triangle = np.asfortranarray(lapack.dgeqrf(image, lwork=_PANEL * count)[0][:count])
            if not _add_heights(triangle.T, _APART_FOR_QR, logs):
                logs += _by_gram_schmidt(matrix[None], frame)
                continue
        frame[:] = blas.dtrsm(1.0, triangle, image, side=1, overwrite_b=True).T
    return logs


def carry(matrices: Array, frame: Array) -> Array:
    """Push the rows of `frame` through the matrices, in place, and return the log growth of each."""
    count, d = frame.shape
    return (_by_gram_schmidt if count * d * d < _LAPACK_FROM else _by_lapack)(matrices, frame)


def log_length(vectors: Array, exponent: Any, axis: int) -> Array:
    """Return ``log(|vectors| * 2**exponent)``, with the same bits however the power of two is split."""
    shift = np.frexp(np.abs(vectors).max(axis=axis, keepdims=True))[1]
    square = functools.reduce(np.add, (np.ldexp(vectors, -shift) ** 2).swapaxes(axis, 0))
    with np.errstate(divide="ignore"):
        return (exponent + shift.squeeze(axis)) * LN2 + np.log(square) / 2
