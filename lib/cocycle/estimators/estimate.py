"""A measured value with its uncertainty, from block means."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, finite, whole
from ..plots.estimates import plot_estimate

BLOCKS = 32


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """A value and its 95 % interval, as floats or as arrays of one shape. Index it like its value.

    Attributes
    ----------
    value
        The mean.
    error
        The standard error, about half the reach of the interval; 0 for an exact value.
    blocks
        The block means behind it, along the last axis; a single one for an exact value.
    bias
        What the interval allows on each side beyond the block error. Where an exponent is zero, a run of N
        steps still measures about ln N / N, so an interval that comes this near to zero is widened by it.
    lengths
        The product length L of each value, if it is a rate over L steps.

    Examples
    --------
    >>> cc.average([1.0, 2.0, 3.0, 4.0], blocks=4)
    Estimate(2.5 ± 2.1 at 95 %)
    """

    value: Any
    error: Any
    blocks: Array
    bias: Any = 0.0
    lengths: Any = None
    _symbol: str = "value"  # for the axis of a plot

    @property
    def low(self) -> Any:
        """The lower end of the 95 % interval, by Student's t."""
        return self.value - self._half_width

    @property
    def high(self) -> Any:
        """The upper end of the 95 % interval."""
        return self.value + self._half_width

    @property
    def _half_width(self) -> Any:
        from scipy.special import stdtrit

        return self.error * float(stdtrit(max(1, self.blocks.shape[-1] - 1), 0.975)) + self.bias

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the values with their intervals, against L or else in order. Return the axes.

        `style` goes to Matplotlib's ``errorbar``. A sweep's rates give one curve for each orbit.
        """
        return plot_estimate(self, self._symbol, ax, **style)

    def __getitem__(self, index: Any) -> "Estimate":
        def part(values: Any) -> Any:
            return np.broadcast_to(values, np.shape(self.value))[index]

        return replace(
            self,
            value=unboxed(np.asarray(self.value)[index]),
            error=unboxed(np.asarray(self.error)[index]),
            blocks=self.blocks[(*(index if isinstance(index, tuple) else (index,)), slice(None))],
            bias=unboxed(part(self.bias)),
            lengths=None if self.lengths is None else part(self.lengths),
        )

    def __float__(self) -> float:
        return float(self.value)

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else repr(self)

    def __repr__(self) -> str:
        if np.ndim(self.value):
            value, width = (
                np.array2string(a, precision=6, threshold=12) for a in (self.value, self._half_width)
            )
            return f"Estimate({value} ± {width} at 95 %)"
        width = ", exact" if len(self.blocks) == 1 else f" ± {self._half_width:.2g} at 95 %"
        return f"Estimate({self.value:.6g}{width})"


def unboxed(array: Any) -> Any:
    """Return a float in place of an array without axes."""
    return array if np.ndim(array) else float(array)


def exact(value: ArrayLike) -> Estimate:
    array = np.asarray(value, dtype=float)
    return Estimate(unboxed(array), unboxed(np.zeros_like(array)), array[..., None])


def block_ends(count: int, blocks: int, what: str = "steps") -> Array:
    """Return where each of `blocks` contiguous, nearly equal blocks ends."""
    blocks = whole("blocks", blocks, least=2, most=4096)
    if count < blocks:
        raise ValueError(
            f"too few {what} for blocks={blocks}: there are {count}. Use a longer run or fewer blocks; "
            "for matrices that repeat, pass many periods"
        )
    return np.arange(1, blocks + 1) * count // blocks


def from_sums(sums: Array, ends: Array) -> Estimate:
    """Make an estimate from the sum over each block, along the last axis. A sum of −∞ makes it exactly −∞."""
    sums = np.ascontiguousarray(sums)  # so that the order of summation is always the same
    means = sums / np.diff(ends, prepend=0)
    value = sums.sum(axis=-1) / ends[-1]
    with np.errstate(invalid="ignore"):
        error = np.where(value == -np.inf, 0, means.std(axis=-1, ddof=1) / np.sqrt(len(ends)))
    return Estimate(unboxed(value), unboxed(error), means)


def from_growth(sums: Array, ends: Array, steps: int | None = None) -> Estimate:
    """Like `from_sums`, for the log growth of a tangent vector in runs of `steps`, by default one run.

    On a regular orbit the vector grows in proportion to time, which adds ln N / N to the rate of every run.
    """
    estimate, steps = from_sums(sums, ends), steps or int(ends[-1])
    allowance = np.log(steps) / steps
    near_zero = np.abs(estimate.value) <= estimate._half_width + allowance
    return replace(estimate, bias=unboxed(np.where(near_zero, allowance, 0.0)), _symbol="exponent")


def stack(estimates: Sequence[Estimate]) -> Estimate:
    """Join estimates of one shape along a new last axis."""
    return Estimate(
        np.stack([one.value for one in estimates], axis=-1),
        np.stack([one.error for one in estimates], axis=-1),
        np.stack([one.blocks for one in estimates], axis=-2),
    )


class BlockSums:
    """Adds up a series, piece by piece, into its blocks.

    `total` sums a stretch that lies within one block, and returns a value of the given `shape`.
    """

    def __init__(
        self, ends: Array, total: Callable[[Array], Any] = np.sum, shape: tuple[int, ...] = ()
    ) -> None:
        self.ends, self.total, self.sums, self.seen = ends, total, np.zeros((*shape, len(ends))), 0

    def add(self, values: Array) -> None:
        while len(values):
            block = self.ends.searchsorted(self.seen, "right")
            head = values[: self.ends[block] - self.seen]
            values = values[len(head) :]
            self.sums[..., block] += self.total(head)
            self.seen += len(head)

    def estimate(self) -> Estimate:
        return from_sums(self.sums, self.ends)


def average(series: ArrayLike, *, blocks: int = BLOCKS) -> Estimate:
    """Return the mean of a series, with an interval from its contiguous blocks.

    Successive values need not be independent, as long as a block outlasts their memory.
    """
    values = finite("series", series)
    if values.ndim != 1:
        raise ValueError(f"series must be one-dimensional, not of shape {values.shape}")
    sums = BlockSums(block_ends(len(values), blocks, "values in series"))
    sums.add(values)
    return sums.estimate()
