"""The introduction's figure as a still picture. Run this module to refresh the README's copy."""

import io
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch, Polygon, Wedge

from . import style
from .explorer import ASSETS
from .tracks import Array, Lap, ikeda_laps

MAGNIFICATION = 12  # of angles, in the lens
FAN = 3.4  # degrees that the lens shows on each side of the dashed line
APEX, RADIUS = np.array([6.0, -2.7]), 4.7  # of the lens, in radii of the circle
COLOURS = {"periodic": style.PERIODIC, "chaotic": style.CHAOTIC}
DESCRIPTION = (
    "One step turns a circle into the same ellipse on a periodic and a chaotic orbit. Magnified, the "
    "periodic disturbance lies on the direction that will be squeezed, and shrinks. The chaotic one misses "
    "it by about a degree, and grows."
)


def still(laps: Mapping[str, Sequence[Lap]]) -> bytes:
    """Return a PNG of each orbit's first lap."""
    figure = Figure(figsize=(7.2, 3.4), facecolor="white")
    figure.set_layout_engine("none")
    ax = figure.add_axes((0, 0, 1, 1), xlim=(-2.4, 9.8), ylim=(-2.9, 2.9), aspect="equal")
    ax.set_axis_off()
    firsts = {name: each[0] for name, each in laps.items()}
    _step(ax, firsts)
    _lens(ax, firsts)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=200)
    return picture.getvalue()


def _arrow(ax: Axes, start: Array, end: Array, colour: str) -> None:
    arrow = FancyArrowPatch(
        tuple(start), tuple(end), arrowstyle="-|>", mutation_scale=14, shrinkA=0, shrinkB=0
    )
    arrow.set(color=colour, linewidth=2, zorder=3)
    ax.add_patch(arrow)


def _ray(angle: float, share: float) -> Array:
    """Return the point of the lens at this true angle from the dashed line, and this share of its radius."""
    shown = np.radians(MAGNIFICATION * angle)
    return APEX + share * RADIUS * np.array([np.sin(shown), np.cos(shown)])


def _step(ax: Axes, laps: Mapping[str, Lap]) -> None:
    around = np.linspace(0, 2 * np.pi, 200)
    ax.add_patch(Circle((0, 0), 1, fill=False, color="0.6"))
    for name, lap in laps.items():
        ellipse = (lap.first @ [np.cos(around), np.sin(around)]).T
        ax.add_patch(Polygon(ellipse, facecolor=(COLOURS[name], 0.1), edgecolor=(COLOURS[name], 0.7)))
        _arrow(ax, np.zeros(2), lap.arrow, COLOURS[name])
    lap = laps["periodic"]
    ax.plot(*np.outer(lap.squeezed, [-2.6, 2.6]), "k--", linewidth=1, zorder=4)
    ax.add_patch(Circle(tuple(lap.arrow), 0.3, fill=False, color="0.6"))
    ax.plot(*np.transpose([lap.arrow + (0.3, -0.05), _ray(-FAN, 1)]), color="0.6", linewidth=1)
    ax.text(-1.1, 0, "before", ha="right", size=9)
    ax.text(0.55, -1.9, "after one step", size=9)


def _lens(ax: Axes, laps: Mapping[str, Lap]) -> None:
    for half, face, edge in ((laps["periodic"].break_even, "0.88", "none"), (FAN, "none", "0.6")):
        limits = 90 - MAGNIFICATION * half, 90 + MAGNIFICATION * half
        ax.add_patch(Wedge(tuple(APEX), RADIUS, *limits, facecolor=face, edgecolor=edge))
    ax.plot(*np.transpose([APEX, _ray(0, 1)]), "k--", linewidth=1, zorder=4)
    for (name, lap), side in zip(laps.items(), (-1, 1), strict=True):
        x, y = tip = _ray(lap.miss, 0.68)
        _arrow(ax, APEX, tip, COLOURS[name])
        words = f"{name}\nmisses by {abs(lap.miss):.1f}°\nlap ×{lap.factor:.2f}"
        align = "right" if side < 0 else "left"
        ax.text(x + (0.15 if side > 0 else -0.55), y - 0.3, words, color=COLOURS[name], ha=align, size=9.5)
    x, y = _ray(0, 1)
    ax.text(x, y + 0.48, "the direction that will be squeezed", ha="center", size=10, weight="bold")
    ax.text(x, y + 0.14, "an arrow in the grey strip shrinks over the lap", ha="center", size=9)
    ax.text(x + 0.6, APEX[1], f"angles ×{MAGNIFICATION}", size=9)


if __name__ == "__main__":
    (ASSETS / "idea.png").write_bytes(still(ikeda_laps()))
