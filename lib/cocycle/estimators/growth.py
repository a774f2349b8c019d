"""Rates of the products of L successive matrices: h_L from their eigenvalues, Λ_L from their norms."""

import functools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, overload

import numpy as np

from ..checks import Array, affordable, whole
from ..engine.batch import aligned
from .estimate import BLOCKS, BlockSums, Estimate, block_ends, exact, from_sums
from .norms import WIDTH, Measure, log_gain, log_radius
from .sources import (
    Lanes,
    ManyRuns,
    Matrices,
    Source,
    as_source,
    estimated,
    repeating,
    source_or_sweep,
)
from .windows import Windows, lanes_for

Lengths = Sequence[int] | Array

_LANE_CHUNK = 2**13  # entries that are read at once from each orbit of a sweep


def _slide(chunks: Iterable[Array], lengths: Sequence[int], measure: Measure) -> Iterator[tuple[int, Array]]:
    """Yield the index of a length and its next rates, as (windows, orbits), from (n, d, d, orbits) chunks."""
    longest, held, kept = max(lengths), np.empty(0), 0  # the last `kept` matrices of a chunk open the next
    windows = Windows(measure)
    for chunk in chunks:
        end = kept + len(chunk)
        if not len(held):
            held = aligned((len(chunk) + longest, *chunk.shape[1:]))
        held[kept:end] = chunk
        for index, length in enumerate(lengths):
            if length <= end:
                yield index, windows.rates(held[max(0, kept - length + 1) : end], length)
        kept = min(longest - 1, end)
        held[:kept] = held[end - kept : end]


def _windows(source: Source, lengths: Sequence[int], measure: Measure) -> Iterator[tuple[int, Array]]:
    """Yield the index of a length and its next rates, in one pass. A cycle gives one rate for each phase."""
    longest, d = max(lengths), source.dimension
    affordable(f"length={longest}", 8 * longest * d * d, "Use a shorter length.")
    if source.cycle is not None:
        for index, length in enumerate(lengths):
            count = len(source.cycle) + length - 1
            matrices = next(repeating(source.cycle, count).read(count))
            yield index, Windows(measure).rates(matrices[..., None], length)[:, 0]
        return
    for stretch in source.stretches():
        chunks = (chunk[..., None] for chunk in stretch.chunks(longest * lanes_for(longest, d)))
        for index, rates in _slide(chunks, lengths, measure):
            yield index, rates[:, 0]


def _length(source: Source, length: Any) -> int:
    longest = source.longest
    if (length := whole("length", length)) > longest:
        between = " between two gaps" if longest < source.length else ""
        raise ValueError(f"length is {length}, but there are only {longest} matrices{between}")
    return length


def _total(rates: Array) -> Array:
    """Add (windows, orbits) rates in one order, whatever their layout and however many the orbits."""
    return np.ascontiguousarray(rates).sum(axis=0)


def _block_sums(lengths: Sequence[int], ends: Sequence[Array], measure: Measure, source: Source) -> Array:
    """Return the sum of the rates of the windows in each block, as (lengths, blocks, any lanes)."""
    longest = max(lengths)
    if not isinstance(source, Lanes):
        sums, windows = [BlockSums(one) for one in ends], _windows(source, lengths, measure)
    elif lanes_for(longest, source.dimension) == 1:
        return np.dstack([_block_sums(lengths, ends, measure, source.single(n)) for n in range(source.count)])
    else:
        chunks = source.read(max(1, _LANE_CHUNK // source.dimension**2 // longest) * longest)
        if source.count % WIDTH:  # copies of the orbits fill the last vector
            lanes = np.arange(source.count + -source.count % WIDTH)
            chunks = (chunk.take(lanes, axis=-1, mode="wrap") for chunk in chunks)
        sums, windows = [BlockSums(one, _total) for one in ends], _slide(chunks, lengths, measure)
    for index, rates in windows:
        sums[index].add(rates)
    found = np.array([one.sums for one in sums])
    return found[..., : source.count] if found.ndim > 2 else found


def _rates(lengths: Sequence[int], blocks: int, measure: Measure, source: Source) -> Estimate[Array]:
    if source.cycle is not None:
        return exact([rates.mean() for _, rates in _windows(source, lengths, measure)])
    sizes = np.array([stretch.length for stretch in source.stretches()])
    counts = {n: np.maximum(sizes - n + 1, 0).sum() for n in lengths}
    blocks = source.blocks(blocks, min(counts.values()))
    ends = [block_ends(counts[n], blocks, f"windows of length {n}") for n in lengths]
    sums = source.measure(functools.partial(_block_sums, lengths, ends, measure), (len(lengths), blocks))
    return from_sums(sums, np.array(ends))


def _mean_rate(value: Any, length: Any, blocks: int, measure: Measure, label: str) -> Estimate:
    source = source_or_sweep(value)
    lengths = [_length(source, one) for one in (length if np.ndim(length) else [length])]
    if not lengths:
        raise ValueError("length is empty")
    result = estimated(source, label, functools.partial(_rates, lengths, blocks, measure))
    result = replace(result, lengths=np.array(lengths), _symbol=label)
    return result if np.ndim(length) else result[..., 0]


def _series(value: Any, length: int, measure: Measure, label: str) -> Array:
    source = as_source(value)
    length = _length(source, length)
    if source.cycle is None:
        affordable(f"{label} at {source.length:,} steps", 2 * source.length, "Its mean needs no memory.")
    with source.tracked(label):
        return np.concatenate([rates for _, rates in _windows(source, [length], measure)]) / source.duration


@overload
def growth_rate(source: Matrices, length: int, *, blocks: int = ...) -> Estimate[float]: ...
@overload
def growth_rate(source: Matrices | ManyRuns, length: Lengths, *, blocks: int = ...) -> Estimate[Array]: ...
@overload
def growth_rate(source: ManyRuns, length: int, *, blocks: int = ...) -> Estimate[Array]: ...
def growth_rate(source: Matrices | ManyRuns, length: int | Lengths, *, blocks: int = BLOCKS) -> Estimate[Any]:
    """Return h_L, the mean of ln ρ(Jₙ₊L₋₁ ⋯ Jₙ) / L, where ρ is the spectral radius.

    It costs the same at any L.

    Parameters
    ----------
    source
        An orbit, a cycle, a fit, a sweep, or an (N, d, d) array of matrices in the order in which they act.
    length
        One product length L, or a sequence of them, which makes the last axis of the result.
    blocks
        The number of contiguous blocks behind the interval.

    Returns
    -------
    Estimate
        h_L, after any axes of a sweep. On a periodic orbit it is the exact mean over the phases.

    References
    ----------
    Sornette, Saiprasad and Troude (2026), Eq. (1).

    Examples
    --------
    >>> A, B = [[0.25, 1.5], [0, 0.25]], [[0.25, 0], [-1.5, 0.25]]
    >>> cc.growth_rate([A, B] * 100, [1, 2]).value.round(3).tolist()
    [-1.386, 0.376]
    """
    return _mean_rate(source, length, blocks, log_radius, "h_L")


@overload
def finite_time_exponent(source: Matrices, length: int, *, blocks: int = ...) -> Estimate[float]: ...
@overload
def finite_time_exponent(
    source: Matrices | ManyRuns, length: Lengths, *, blocks: int = ...
) -> Estimate[Array]: ...
@overload
def finite_time_exponent(source: ManyRuns, length: int, *, blocks: int = ...) -> Estimate[Array]: ...
def finite_time_exponent(
    source: Matrices | ManyRuns, length: int | Lengths, *, blocks: int = BLOCKS
) -> Estimate[Any]:
    """Return the mean of Λ_L = ln σ(Jₙ₊L₋₁ ⋯ Jₙ) / L, where σ is the largest singular value.

    It is never below h_L.

    Parameters
    ----------
    source
        An orbit, a cycle, a fit, a sweep, or an (N, d, d) array of matrices in the order in which they act.
    length
        One product length L, or a sequence of them, which makes the last axis of the result.
    blocks
        The number of contiguous blocks behind the interval.

    Returns
    -------
    Estimate
        The mean of Λ_L, after any axes of a sweep.

    References
    ----------
    Sornette, Saiprasad and Troude (2026), End Matter.
    """
    return _mean_rate(source, length, blocks, log_gain, "Λ_L")


def log_spectral_radius(source: Matrices, length: int = 1) -> Array:
    """Return ln ρ of each matrix, or ln ρ / L of each window: the series whose mean is h_L.

    Parameters
    ----------
    source
        An orbit, a cycle, a fit, or an (N, d, d) array of matrices in the order in which they act.
    length
        The number L of matrices in a window.

    Returns
    -------
    array
        N − L + 1 values, or one for each phase of a periodic orbit.

    References
    ----------
    Sornette, Saiprasad and Troude (2026), Eq. (1).
    """
    return _series(source, length, log_radius, "ln ρ")


def log_singular_value(source: Matrices, length: int = 1) -> Array:
    """Return ln σ of each matrix, or Λ_L of each window.

    Parameters
    ----------
    source
        An orbit, a cycle, a fit, or an (N, d, d) array of matrices in the order in which they act.
    length
        The number L of matrices in a window.

    Returns
    -------
    array
        N − L + 1 values, or one for each phase of a periodic orbit.

    References
    ----------
    Sornette, Saiprasad and Troude (2026), End Matter.
    """
    return _series(source, length, log_gain, "ln σ")
