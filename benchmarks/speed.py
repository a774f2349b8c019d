"""Our side of each comparison, through the public interface."""

import dataclasses
import functools
import time
from typing import Any

import numpy as np
import plain_numba
from matrices import sweep_against_orbits
from rivals import Rival, rivals
from timing import Rows, alternate, compare, figure, ratio_row, require, spread, timed
from work import MAPS, TRANSIENT, WORKS, Work, agree, sweep

import cocycle as cc

COLUMNS = ["JAX", "NumPy", "tsdynamics", "pynamicalsys"]
SHARE = 16  # each route of each peer is tried on this part of the work


def _as_a_user_types_it(name: str) -> Any:
    step, dimension = MAPS[name], len(Work("", name, ()).start)
    return cc.discrete_map(lambda state, *, a=1.0: step(np, *state, a), dimension=dimension)()


SYSTEMS = {name: (_as_a_user_types_it(name), "a") for name in MAPS} | {
    "typed": (_as_a_user_types_it("ikeda"), "a"),
    "henon": (cc.Henon(), "a"),
    "ikeda": (cc.Ikeda(), "beta"),
}


def ours(work: Work, bare: bool = False) -> Any:
    """Do the work. `bare` spends the same steps as a transient, which only iterates the map."""
    system, name = SYSTEMS[work.system]
    steps, transient = (32, work.steps + TRANSIENT - 32) if bare else (work.steps, TRANSIENT)
    if work.is_sweep:
        varied: dict[str, Any] = {name: work.values}
        return cc.sweep(system, work.start, steps=steps, transient=transient, **varied).lyapunov.value
    orbit = cc.orbit(system.replace(**{name: work.values[0]}), work.start, steps=steps, transient=transient)
    return (cc.lyapunov if work.count == 1 else cc.lyapunov_spectrum)(orbit).value


def _trials(rival: Rival, index: int) -> dict[str, float]:
    """Return the nanoseconds a step of each route whose answer is right, on a part of the work."""
    work, found, applies = WORKS[index], {}, False
    fewer_orbits = work.is_sweep and not rival.has_arrays
    changes: dict[str, Any] = (
        {"values": work.values[:: 4 * SHARE]} if fewer_orbits else {"steps": work.steps // SHARE}
    )
    part = dataclasses.replace(work, **changes)
    expected = ours(part)
    for route in rival.routes:
        times, (answer,) = alternate(functools.partial(rival.run, index, route, **changes), rounds=2)
        if answer is not None and agree(expected, answer, part.steps):
            found[route] = times.min() / part.total_steps * 1e9
        applies = applies or answer is not None
    require(found or not applies, f"{work.title}, by every route of {rival.name}")
    return found


@functools.cache
def _every_trial() -> list[dict[Rival, dict[str, float]]]:
    others = rivals()
    tried = [{rival: _trials(rival, index) for rival in others} for index in range(len(WORKS))]
    return [{rival: routes for rival, routes in row.items() if routes} for row in tried]


def against_the_fastest() -> Rows:
    for index, (work, trials) in enumerate(zip(WORKS, _every_trial(), strict=True)):
        best = min(trials, key=lambda rival: min(trials[rival].values()))
        route = min(trials[best], key=trials[best].__getitem__)
        times, (mine, theirs) = alternate(
            functools.partial(timed, functools.partial(ours, work)), functools.partial(best.run, index, route)
        )
        require(agree(mine, theirs, work.steps), f"{work.title}, {best.name}")
        title, our_time, their_time, ratio = ratio_row(work.title, times, work.total_steps)
        yield [title, our_time, f"{best.name} {their_time}", ratio]


def each_peer() -> Rows:
    def cell(routes: dict[str, float] | None, unit: float) -> str:
        if not routes:
            return "–"
        best = figure(min(routes.values()) / unit)
        return f"{best} ({figure(routes['untuned'] / unit)})" if "untuned" in routes else best

    for work, trials in zip(WORKS, _every_trial(), strict=True):
        by_name = {rival.name: routes for rival, routes in trials.items()}
        fastest = min(min(routes.values()) for routes in trials.values())
        yield [work.title, *(cell(by_name.get(name), fastest) for name in COLUMNS)]


def against_the_bare_map() -> Rows:
    users = [
        Work("λ₁, typed Ikeda", "typed", (3.0866,)),
        Work("λ₁, towel", "towel", (3.8,)),
        sweep("typed Ikeda", "typed", 3.083, 3.0855),
        sweep("towel", "towel", 3.6, 3.8),
    ]
    for work in sorted([*WORKS, *users], key=lambda work: (work.is_sweep, work.count)):
        (full, bare), _ = compare(functools.partial(ours, work), functools.partial(ours, work, bare=True))
        yield [work.title, figure(np.median(full / bare))]


def on_two_cores() -> Rows:
    def on_two(work: Work) -> Any:
        with cc.configure(threads=2):
            return ours(work)

    sweeps = [work for work in WORKS if work.is_sweep and work.system in ("henon", "ikeda")]
    for work in [*sweeps, *(dataclasses.replace(work, steps=10 * work.steps) for work in sweeps)]:
        calls = functools.partial(ours, work), functools.partial(on_two, work)
        (one, two), answers = compare(*calls, rounds=9, clock=time.perf_counter)
        require(np.array_equal(*answers), f"{work.title}, on one core and two")
        yield [work.title, f"{work.steps:,}".replace(",", " "), spread(one / two)]


def against_loops() -> Rows:
    yield sweep_against_orbits()

    system = cc.Ikeda(beta=3.0866)
    matrices = cc.orbit(system, (0.1, 0.1), steps=1_024_000, transient=100_000).jacobians
    times, answers = compare(
        lambda: cc.growth_rate(matrices, 1024).value, lambda: plain_numba.direct_growth_rate(matrices, 1024)
    )
    require(abs(answers[0] - answers[1]) < 1e-9, "h₁₀₂₄ and the direct product")
    yield ratio_row("h₁₀₂₄, Ikeda", times, len(matrices))

    starts, rule = np.random.default_rng(0).uniform(0, 0.5, (64, 2)), cc.TangentRule("phi", 1e-4, 10)
    times, answers = compare(
        lambda: cc.control_ensemble(system, rule, starts, steps=14_000, transient=10_000).lyapunov.value,
        lambda: [plain_numba.tangent_rule(x, y, 3.0866, 10, 10_000, 14_000) for x, y in starts],
    )
    require(agree(answers[0], answers[1], 14_000), "the tangent rule")
    yield ratio_row("Tangent rule, 64 starts", times, 64 * 24_000)
