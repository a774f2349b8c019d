"""Draw millions of points as one sharp image."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..checks import affordable
from .canvas import with_defaults

Limits = tuple[float, float]

_PIXELS_PER_INCH = 150
_THICKNESS = 2  # in bins, so that a thin line is wider than a pixel of an ordinary screen
_FAINTEST = 0.35  # opacity of a bin that holds one point
_MARGIN = 0.02
_FLOATS_A_POINT = 6  # at the peak of the binning
_ROUNDING = 1e-12  # points that spread over less than this share of their size are one value
_MOST_MARKERS = 5000
_OF_AN_IMAGE = {"color", "xlim", "ylim", "bins", "label", "alpha", "zorder"}


def scatter(ax: Any, x: ArrayLike, y: ArrayLike, **style: Any) -> None:
    """Draw points: many as an image, and as markers if they are few or `style` is one for markers."""
    xs, ys = np.broadcast_arrays(x, y)
    linear = ax.get_xscale() == ax.get_yscale() == "linear"
    if xs.size > _MOST_MARKERS and linear and style.keys() <= _OF_AN_IMAGE and np.isfinite(ys).any():
        density(ax, x, y, **style)
        return
    limits = {name: style.pop(name) for name in ("xlim", "ylim") if name in style}
    style.pop("bins", None)
    size = float(np.clip(60 / np.sqrt(xs.size), 1.5, 5))
    dots = with_defaults(style, marker="o", markersize=size, markeredgewidth=0, linestyle="none")
    ax.plot(xs.ravel(), ys.ravel(), **dots)
    ax.set(**limits)


def density(
    ax: Any,
    x: ArrayLike,
    y: ArrayLike,
    color: Any = "black",
    *,
    xlim: Limits | None = None,
    ylim: Limits | None = None,
    bins: tuple[int, int] | None = None,
    label: str | None = None,
    **style: Any,
) -> Any:
    """Draw the points (x, y) on linear axes, darker where they crowd and transparent where there are none.

    Parameters
    ----------
    x, y
        Arrays that broadcast together. Points that are not finite are skipped. For a bifurcation diagram
        give ``x`` the shape (columns, 1) and ``y`` the shape (columns, samples).
    xlim, ylim
        The window, by default that of the data. To zoom, set these: the axes' limits only enlarge the bins.
    bins
        Columns and rows of the image. By default they suit the size of ``ax``, and evenly spaced values
        of a broadcast ``x`` leave no column empty.
    label
        An entry for the legend. The rest of `style` goes to ``imshow``.
    """
    from matplotlib.colors import to_rgb
    from scipy.ndimage import maximum_filter

    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    try:
        xs, ys = np.broadcast_arrays(x, y)
    except ValueError:
        raise ValueError(f"x {x.shape} and y {y.shape} do not broadcast; try x[:, None]") from None
    affordable(f"a picture of {xs.size:,} points", _FLOATS_A_POINT * xs.size, "Draw fewer states.")
    finite = np.isfinite(xs) & np.isfinite(ys)
    if not finite.any():
        raise ValueError("x and y hold no finite point")
    xs, ys = xs[finite], ys[finite]

    inches = np.array(ax.get_window_extent().size) / ax.figure.dpi
    columns, rows = bins or np.maximum(inches * _PIXELS_PER_INCH, 1).astype(int)
    left, right = sorted(xlim or _padded(xs))
    bottom, top = sorted(ylim or _padded(ys))
    thickness = [1, 1] if bins else [_THICKNESS, _THICKNESS]
    merged = np.ones(columns, int)  # values of x in each column; dividing by it avoids stripes
    if bins is None and x.size < finite.size and (grid := _grid(x, xlim)) is not None:
        half_step = (grid[1] - grid[0]) / 2
        left, right = grid[0] - half_step, grid[-1] + half_step
        columns, thickness[1] = min(columns, grid.size), 1
        merged = np.maximum(np.bincount(_bin(grid, left, right, columns), minlength=columns), 1)

    inside = (left <= xs) & (xs <= right) & (bottom <= ys) & (ys <= top)
    cells = _bin(ys[inside], bottom, top, rows) * columns + _bin(xs[inside], left, right, columns)
    counts = np.bincount(cells, minlength=rows * columns).reshape(rows, columns)
    image = np.empty((rows, columns, 4))
    image[..., :3] = to_rgb(color)
    image[..., 3] = maximum_filter(_opacity(counts / merged), thickness)

    layered = ax.has_data()
    extent = (left, right, bottom, top)
    # Smoothing keeps every bin when the image is scaled down; the nearest neighbour would drop whole rows.
    placing = {"extent": extent, "origin": "lower", "aspect": ax.get_aspect(), "interpolation": "antialiased"}
    ax.imshow(image, **placing, **style)
    if layered:
        ax.autoscale()
    if xlim:
        ax.set_xlim(xlim)
    if ylim:
        ax.set_ylim(ylim)
    if label:
        ax.plot([], [], "s", color=color, label=label)
    return ax


def _padded(values: NDArray[np.float64]) -> Limits:
    low, high = float(values.min()), float(values.max())
    margin = _MARGIN * (high - low if high - low > _ROUNDING * abs(high) else abs(high)) or 0.5
    return low - margin, high + margin


def _grid(x: NDArray[np.float64], xlim: Limits | None) -> NDArray[np.float64] | None:
    """The distinct values of ``x`` in the window, if they are evenly spaced."""
    values = np.unique(x[np.isfinite(x)])
    if xlim:
        values = values[(min(xlim) <= values) & (values <= max(xlim))]
    steps = np.diff(values)
    if steps.size == 0 or np.ptp(steps) > 0.01 * steps[0]:
        return None
    return values


def _bin(values: NDArray[np.float64], low: float, high: float, count: int) -> NDArray[np.intp]:
    return np.minimum(((values - low) * (count / (high - low))).astype(np.intp), count - 1)


def _opacity(counts: NDArray[np.float64]) -> NDArray[np.float64]:
    if not counts.any():
        return np.zeros(counts.shape)
    full = np.quantile(counts[counts > 0], 0.95)
    shade = np.round(15 * np.sqrt(np.minimum(counts / full, 1))) / 15  # few levels make a small PNG
    return np.where(counts > 0, _FAINTEST + (1 - _FAINTEST) * shade, 0.0)
