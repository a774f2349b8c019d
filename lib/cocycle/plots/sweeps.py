"""A sweep: its bifurcation diagram, or a rate over its one or two axes."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol, runtime_checkable

import numpy as np

from ..checks import Array, numeric
from .canvas import axes, coordinate_index, with_defaults, zero_line
from .density import scatter
from .estimates import LABELS
from .grids import draw_plane, spanning

_NO_VALUE = "#bdbdbd"


@runtime_checkable
class Rate(Protocol):
    """An estimate, as against a plain array."""

    @property
    def _symbol(self) -> str: ...


def _name(rate: Any, curve: int) -> str:
    """Return the label of one rate among those of an estimate: λ₂, or h₁₀ and the like."""
    if rate.lengths is None:
        return rf"$\lambda_{{{curve + 1}}}$"
    return f"${rate._symbol.removesuffix('L')}{{{np.ravel(rate.lengths)[curve]}}}$".replace("Λ", r"\Lambda")


def _signed_colours(values: Array) -> dict[str, Any]:
    """Return blue for decay and red for growth, with white at zero and grey where there is no value."""
    from matplotlib import colormaps
    from matplotlib.colors import TwoSlopeNorm

    finite = values[np.isfinite(values)]
    growth, decay = finite[finite > 0], finite[finite < 0]
    # Runs that are about to escape, and superstable ones, would use up the scale.
    top, bottom = (np.quantile(side, q) if len(side) else 0 for side, q in ((growth, 0.98), (decay, 0.05)))
    top, bottom = top or -bottom or 1, bottom or -top or -1
    return {"cmap": colormaps["RdBu_r"].with_extremes(bad=_NO_VALUE), "norm": TwoSlopeNorm(0, bottom, top)}


def _draw_rate_plane(ax: Any, spans: Any, values: Array, label: str, signed: bool, **style: Any) -> None:
    from matplotlib.ticker import MaxNLocator

    ticks = None
    if signed and not style.keys() & {"norm", "vmin", "vmax"}:
        style = _signed_colours(values) | style
        ends = style["norm"].vmin, style["norm"].vmax  # each half of the bar has a scale of its own
        ticks = np.union1d(*(MaxNLocator(4).tick_values(0, end) for end in ends))
        ticks = ticks[(ends[0] <= ticks) & (ticks <= ends[1])]
    lowest = values[np.isfinite(values)].min(initial=0)
    mesh = draw_plane(ax, spans, np.where(values == -np.inf, lowest, values), **style)
    ax.figure.colorbar(mesh, ax=ax, label=label, ticks=ticks, format="%g")


def plot_sweep(
    variables: Sequence[str],
    varied: Mapping[str, Array],
    states: Callable[[], Array],
    lyapunov: Any,
    ax: Any,
    *,
    coordinate: str | int | None = None,
    values: Any = None,
    **style: Any,
) -> Any:
    shape = np.shape(lyapunov.value)
    spans = spanning(varied, shape)
    if len(spans) not in (1, 2):
        raise ValueError(f"a picture needs a sweep over one or two axes, but the shape here is {shape}")
    if values is None and (len(spans) == 1 or coordinate is not None):
        index = coordinate_index(variables, coordinate or 0)
        # Over two axes, such as starts and a parameter, the diagram lays all the runs over each other.
        name, x = min(spans, key=lambda span: list(varied).index(span[0]) if span[0] in varied else np.inf)
        along = varied[name][..., None] if name in varied else x.reshape(*shape, 1)
        scatter(ax := axes(ax), along, states()[..., index], **style)
        ax.set(xlabel=name, ylabel=variables[index])
        return ax

    shown: Any = lyapunov if values is None else values
    is_rate = isinstance(shown, Rate)
    numbers = numeric("values", shown.value if is_rate else shown).astype(float)
    several = len(spans) == 1 and numbers.shape[:-1] == shape
    if numbers.shape != shape and not several:
        raise ValueError(
            f"values must have the sweep's shape {shape}, not {numbers.shape}. Over two axes, index it to "
            "choose one rate: values[..., 0]"
        )
    ax, label = axes(ax), ""
    if is_rate:
        is_named = shown is lyapunov or shown.lengths is not None and not several
        label = _name(shown, 0) if is_named else LABELS.get(shown._symbol, shown._symbol)
    if len(spans) == 2:
        _draw_rate_plane(ax, spans, numbers.squeeze(), style.pop("label", label), is_rate, **style)
        return ax
    name, x = spans[0]
    order = np.argsort(x, kind="stable")
    if is_rate:
        zero_line(ax)
    for curve, y in enumerate(numbers.reshape(len(x), -1).T):
        legend = _name(shown, curve) if is_rate and several else None
        ax.plot(x[order], y[order], **with_defaults(style, linewidth=1, label=legend))
    if is_rate and several:
        ax.legend()
    ax.set(xlabel=name, ylabel=label)
    return ax
