"""Reads one orbit by running it again: its states, its Jacobians, and what went wrong on it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np

from ..checks import Array
from ..engine.batch import Batch, bounded
from ..engine.registers import APPLIED, PARAMETERS, STATE
from ..errors import EscapeError
from ..estimators.sources import Source
from .accidents import warn_of_accidents
from .periods import watched
from .raw import RawMap
from .tangent import ELEMENTS, exponent_growth

CHUNK = 2**14


@dataclass(frozen=True, eq=False)
class Track:
    """The `steps` states of one orbit from the snapshot `first` on. `origin` is its start."""

    raw: RawMap
    origin: Batch
    first: Batch
    steps: int
    warns: bool = True  # of an end that is rounding's doing

    def read(self, size: int = CHUNK) -> Iterator[tuple[Array, Array]]:
        """Yield the states in chunks, with the parameters applied at each."""
        after = self.first
        for batch, after, seen in self.first.chunks(self.steps, size, *watched(self.first)):  # noqa: B007
            states = np.concatenate([batch[STATE].T, seen[STATE][:-1, :, 0]])
            if not bounded(states.ravel()):
                step = batch.clock + int(np.argmin(bounded(states)))
                raise EscapeError(
                    f"the orbit of {self.raw.label} from {self.origin[STATE][:, 0].tolist()} escaped at "
                    f"step {step}: its state grew without bound or became undefined",
                    step,
                )
            applied = batch[PARAMETERS][:, 0]
            if APPLIED in seen:
                applied = np.tile(applied, (len(states), 1))
                applied[:, : self.raw.formula.named] = seen[APPLIED][..., 0]
            yield states, applied
        self._ended(after)

    def read_jacobians(self, size: int | None = None) -> Iterator[Array]:
        size = size or max(1, 2**16 // self.raw.free**2)
        for index, (states, applied) in enumerate(self.read(size)):
            jacobians = self.raw.at(applied).jacobians(states)
            if not np.isfinite(jacobians).all():
                n = int(np.argwhere(~np.isfinite(jacobians))[0, 0])
                step = self.first.clock + index * size + n
                raise ValueError(
                    f"the Jacobian of {self.raw.label} is not finite at step {step}, at "
                    f"{states[n].tolist()}: the map has no derivative there, so the orbit has no rate"
                )
            yield jacobians

    def cycle(self, period: int) -> Array:
        """Return the Jacobians of the first `period` steps."""
        return next(self.head(period).read_jacobians(period))

    def head(self, steps: int) -> "Track":
        """Return the first `steps` states, which may reach past the end."""
        return replace(self, steps=steps, warns=False)

    def from_origin(self, steps: int) -> "Track":
        """Return the first `steps` states, with the transient among them."""
        return replace(self.head(steps), first=self.origin)

    def raise_escape(self) -> NoReturn:
        """The orbit was seen to escape: go through it step by step, to say where."""
        steps = self.first.clock + self.steps
        for _ in self.from_origin(steps + 1).read():
            pass
        raise EscapeError(f"the orbit of {self.raw.label} became undefined by step {steps}", steps)

    def source(self, cycle: Array | None = None) -> Source:
        return Source(self.steps, self.raw.free, self.read_jacobians, cycle, self._growth, runs=True)

    def _growth(self, ends: Array, count: int) -> Array | None:
        if count > 1 and self.raw.free > len(ELEMENTS):
            return None
        run, growth = exponent_growth(self.raw.formula, self.first, ends, count)
        if run.escaped[0]:
            self.raise_escape()
        if np.isnan(growth).any():
            return None
        self._ended(run.end)
        return growth[..., 0]

    def _ended(self, end: Batch) -> None:
        if self.warns:
            warn_of_accidents(self.raw, self.origin, end)
