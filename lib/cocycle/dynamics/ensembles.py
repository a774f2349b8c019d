"""What sweeps and control ensembles share: measuring many orbits, at once and again later."""

import functools
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..checks import Array, affordable, frozen
from ..engine.batch import Batch, bounded
from ..engine.parallel import if_open, spread
from ..engine.registers import VALUE
from ..estimators.estimate import Estimate, block_ends, from_growth
from ..estimators.sources import Job, Lanes, Source
from ..estimators.stretching import block_growth
from .raw import RawMap
from .rules import WithJacobian
from .starts import Shape
from .tangent import ELEMENTS, exponent_growth
from .tracks import Track


@dataclass(frozen=True, eq=False)
class Runs:
    """Many orbits at their start, and before and after their measured steps."""

    shape: Shape
    origin: Batch
    first: Batch
    end: Batch
    executor: Executor | None = None

    @property
    def steps(self) -> int:
        return self.end.clock - self.first.clock

    def shaped(self, values: Array) -> Any:
        """Move the orbits from the last axis to the front, in the shape of the inputs."""
        return frozen(np.moveaxis(values, -1, 0).reshape((*self.shape, *values.shape[:-1])))

    def measure(self, raw: RawMap, sound: Array, job: Job, shape: Shape) -> Array:
        """Run the measured steps of the `sound` orbits again, as `SweepSource.measure` describes."""
        every = np.full((*shape, sound.size), np.nan)
        if sound.any():
            on_lanes = functools.partial(_on_lanes, raw, self.steps, job)
            batch = self.first.select(np.ravel(sound))
            found = spread(
                on_lanes, batch, label="rates", steps=self.steps, executor=if_open(self.executor), narrow=True
            )
            every[..., np.ravel(sound)] = found["result"]
        return self.shaped(every)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"executor": None}


def _regrown(raw: RawMap, batch: Batch, ends: Array, growth: Array, orbits: Array) -> Array:
    """Fill in the `growth` of some orbits from their Jacobians, one by one. It stays NaN if one has none."""
    for orbit in np.flatnonzero(orbits):
        with suppress(ValueError):
            growth[..., orbit] = block_growth(_single(raw, batch, ends[-1], int(orbit)), len(growth), ends)
    return growth


def _single(raw: RawMap, batch: Batch, steps: int, orbit: int) -> Source:
    one = batch.select([orbit])
    return Source(steps, raw.free, Track(raw, one, one, steps, warns=False).read_jacobians, runs=True)


def _on_lanes(raw: RawMap, steps: int, job: Job, batch: Batch) -> dict[str, Array]:
    def read(size: int) -> Iterator[Array]:
        for _, _, seen in batch.with_rule(WithJacobian(batch.rule, raw.formula)).chunks(steps, size, VALUE):
            yield np.moveaxis(raw.matrices(np.moveaxis(seen[VALUE], -1, 0)), 0, -1)

    def growth(ends: Array, count: int) -> Array:
        found = np.full((count, len(ends), len(batch)), np.nan)
        if count == 1 or raw.free <= len(ELEMENTS):
            found = exponent_growth(raw.formula, batch, ends, count)[1]
        return _regrown(raw, batch, ends, found, np.isnan(found).any(axis=(0, 1)))

    single = functools.partial(_single, raw, batch, steps)
    return {"result": job(Lanes(steps, raw.free, read, shortcut=growth, count=len(batch), single=single))}


def _run_and_measure(
    raw: RawMap, transient: int, ends: Array, keep: int, restart: Callable[[Batch], Batch], batch: Batch
) -> dict[str, Array]:
    first = restart(batch.advance(transient))
    run, growth = exponent_growth(raw.formula, first, ends, 1)
    kept = run.end.states(keep)
    escaped = run.escaped | ~bounded(kept, axis=(0, 1))
    (growth,) = _regrown(raw, first, ends, growth, np.isnan(growth[0, -1]) & ~escaped)
    growth[:, escaped], kept[..., escaped] = np.nan, np.nan
    found = {"growth": growth, "escaped": escaped, "kept": kept}
    for name in batch.registers:
        found[f"first {name}"], found[f"end {name}"] = first[name], run.end[name]
    return found


def measure_orbits(
    raw: RawMap,
    origin: Batch,
    shape: Shape,
    steps: int,
    transient: int,
    blocks: int,
    keep: int,
    executor: Executor | None,
    restart: Callable[[Batch], Batch] = lambda batch: batch,
) -> tuple[Estimate, Array, Array, Runs]:
    """Return λ₁, the escapes, the kept states and the snapshots. `restart` is applied after the transient."""
    ends = block_ends(steps, blocks)
    affordable("the results", 3 * len(origin) * (keep * raw.dimension + blocks), "Keep fewer states.")
    job = functools.partial(_run_and_measure, raw, transient, ends, keep, restart)
    found = spread(job, origin, label="orbits", steps=transient + steps + keep, executor=executor)

    def snapshot(when: str, clock: int) -> Batch:
        return replace(origin, registers={n: found[f"{when} {n}"] for n in origin.registers}, clock=clock)

    runs = Runs(shape, origin, snapshot("first", transient), snapshot("end", transient + steps), executor)
    lyapunov = from_growth(runs.shaped(found["growth"]), ends)
    return lyapunov, runs.shaped(found["escaped"]), runs.shaped(found["kept"]), runs
