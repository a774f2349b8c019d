"""Branches of cycles, and cascades."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..checks import Array
from .canvas import GREY, axes, coordinate_index, with_defaults

_MARKERS = {"flip": "o", "fold": "s", "neimark-sacker": "D", "branch point": "^"}


def _parted(x: Array, y: Array, wrap: float) -> tuple[Array, Array]:
    """Join the columns of `y` into one line, with a gap after each and at each jump round the wrap."""
    xs = np.tile(np.append(x, np.nan), y.shape[1])
    ys = np.vstack([y, np.full(y.shape[1], np.nan)]).T.ravel()
    jumps = 1 + np.flatnonzero(np.abs(np.diff(ys)) > (wrap or np.inf) / 2)
    return np.insert(xs, jumps, np.nan), np.insert(ys, jumps, np.nan)


def plot_branch(
    branch: Any,
    stable: Array,
    variables: Sequence[str],
    wraps: Array,
    ax: Any,
    coordinate: str | int = 0,
    **style: Any,
) -> Any:
    """Draw one coordinate of every point of each cycle: solid over the `stable` steps, else dashed."""
    index, ax = coordinate_index(variables, coordinate), axes(ax)
    period = max(cycle.period for cycle in branch.cycles)
    points = np.array([np.resize(cycle.states[:, index], period) for cycle in branch.cycles])
    style, first = with_defaults(style), 0
    for is_stable, steps in itertools.groupby(stable):
        last = first + len(list(steps))
        x, y = _parted(branch.values[first : last + 1], points[first : last + 1], wraps[index])
        (line,) = ax.plot(x, y, **{"linestyle": "-" if is_stable else "--"} | style)
        style, first = style | {"color": line.get_color(), "label": None}, last
    marked = set(ax.get_legend_handles_labels()[1])
    for point in branch.bifurcations:
        y = point.cycle.states[:, index]
        label = None if point.kind in marked else point.kind
        marker = _MARKERS.get(point.kind, "x")
        ax.plot(np.full(len(y), point.value), y, marker, color="black", markerfacecolor="white", label=label)
        marked.add(point.kind)
    if branch.bifurcations:
        ax.legend()
    ax.set(xlabel=branch.parameter, ylabel=variables[index])
    return ax


def plot_cascade(cascade: Any, ax: Any, **style: Any) -> Any:
    """Draw the period that doubles at each threshold, and the accumulation point if there is one."""
    if not len(cascade.thresholds):
        raise ValueError(f"the cascade has no thresholds to draw: {cascade.stopped}")
    ax = axes(ax)
    ax.plot(cascade.thresholds, cascade.periods, **with_defaults(style, marker="o", drawstyle="steps-pre"))
    if cascade.accumulation is not None:
        label = f"accumulation at {cascade.accumulation:.7g}"
        ax.axvline(cascade.accumulation, color=GREY, linestyle=":", label=label)
        ax.legend()
    ax.set_yscale("log", base=2)
    ax.set_yticks(cascade.periods, [str(period) for period in cascade.periods])
    ax.locator_params(axis="x", nbins=4)  # close thresholds have long labels
    ax.set(xlabel=cascade.parameter, ylabel="period that doubles")
    return ax
