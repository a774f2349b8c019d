"""When two states are the same. Periods, basins, the cycle search and continuation all ask a `Ruler`.

Each coordinate is measured against a size of its own, which changes with its units, so no answer does.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..checks import Array
from ..engine.batch import bounded
from ..engine.cache import inlined, kernel
from ..engine.registers import STATE
from ..tracing.rounding import EPSILON
from .raw import RawMap, difference

SAME = 1e-9  # the share of its size within which a coordinate has one value
_FADED = 1e-6  # the least size of a coordinate that dies out, as a share of what it began at
_ABOVE_ROUNDING = 1e12  # the least size in rounding errors, so that `SAME` spans a thousand of them
_SMALLEST = 1e-290
OPENING = 8  # the steps in which a coordinate that starts at zero is expected to show its size
_CLOSING_IN = 1e4  # a period must repeat this much better than each of its divisors


@dataclass(frozen=True)
class Ruler:
    """The size and the wrap of each coordinate, along the last axis. Leading axes hold separate rulers."""

    sizes: Array
    wraps: Array
    rounding: Any = 0.0  # the error that one step leaves in each coordinate

    @classmethod
    def of(cls, largest: Array, wraps: Array, rounding: Any = 0.0, opening: Any = 0.0) -> "Ruler":
        """Size each coordinate by its `largest` modulus, or by its wrap.

        One that lies at zero has no size of its own. It takes one from the `rounding` error of a step,
        or from how large it was at the `opening` of the orbit.
        """
        least = np.maximum(_ABOVE_ROUNDING * rounding, _FADED * opening + _SMALLEST)
        return cls(np.maximum(np.maximum(largest, wraps), least), wraps, rounding)

    @classmethod
    def around(cls, raw: RawMap, states: Array, opening: Any = 0.0) -> "Ruler":
        """Return the ruler for a set of states (n, d) of a map, or one for each of several (..., n, d)."""
        some = states[..., :OPENING, :]
        rounding = raw.batch(some.reshape(-1, raw.dimension)).rounding(STATE).T.reshape(some.shape)
        return cls.of(np.abs(states).max(axis=-2), raw.wraps, rounding.max(axis=-2), opening)

    @property
    def noise(self) -> Array:
        """The least change in each coordinate that rounding cannot explain."""
        return np.maximum(self.rounding, EPSILON * self.sizes)

    def covering(self, extent: Array) -> "Ruler":
        """Return a ruler on which each coordinate is at least as large as its `extent`."""
        return Ruler(np.fmax(self.sizes, extent), self.wraps, self.rounding)

    def distance(self, a: Array, b: Any) -> Array:
        """Return how far apart states are: the largest gap in any coordinate, as a share of its size."""
        with np.errstate(over="ignore", invalid="ignore"):
            return (np.abs(difference(a, b, self.wraps)) / self.sizes).max(axis=-1)

    def same(self, a: Array, b: Any, uncertainty: Any = 0.0) -> Array:
        """Mark the states that are one. `uncertainty` is how well each coordinate is known.

        It matters for an ill-conditioned solution, such as a cycle at a bifurcation.
        """
        return (np.abs(difference(a, b, self.wraps)) <= SAME * self.sizes + uncertainty).all(axis=-1)

    def periods(self, paths: Array) -> Array:
        """Return the least p such that each state of a path is the same as one of its first p, or 0.

        The paths have the shape (orbits, d, steps), and there is a ruler for each.
        """
        return np.array(list(map(_minimal_period, paths, SAME * self.sizes, self.wraps)))


def opening_sizes(path: Array) -> Array:
    """Return how large each coordinate is in the first states of `path`, which is (steps, d, ...)."""
    first = path[:OPENING]
    return np.where(bounded(first, axis=1)[:, None], np.abs(first), 0).max(axis=0)


@inlined
def _drift(path: Any, period: int, tolerance: Any, wraps: Any, enough: float) -> float:
    """Return the largest distance of a state from its like among the first `period`, in tolerances.

    The search stops as soon as it is beyond `enough`.
    """
    largest = 0.0
    for i in range(len(path)):
        phase = 0
        for value in path[i, period:]:
            gap = value - path[i, phase]
            if wraps[i]:
                gap -= wraps[i] * np.rint(gap / wraps[i])
            if abs(gap) > largest * tolerance[i]:
                largest = abs(gap) / tolerance[i]
                if largest > enough:
                    return largest
            phase = phase + 1 if phase + 1 < period else 0
    return largest


@kernel
def _minimal_period(path: Any, tolerance: Any, wraps: Any) -> int:
    for period in range(1, path.shape[1] // 2 + 1):
        drift = _drift(path, period, tolerance, wraps, 1.0)
        settled = drift <= 1
        # An orbit that closes in slowly on a shorter cycle repeats nearly as well at a multiple of it.
        rival = _CLOSING_IN * drift
        for shorter in range(1, period // 2 + 1 if settled else 0):
            if period % shorter == 0:
                settled = settled and _drift(path, shorter, tolerance, wraps, rival) > rival
        if settled:
            return period
    return 0
