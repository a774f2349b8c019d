"""The book's look: one palette (Okabe and Ito's, safe for colour-blind readers) and its settings."""

import matplotlib as mpl
from cycler import cycler

from cocycle.plots.canvas import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION
from cocycle.plots.canvas import YELLOW as YELLOW
from cocycle.plots.density import density as density

from .tables import table as table

BLACK = "#000000"

PERIODIC = BLUE
CHAOTIC = VERMILION
CONTROLLED = GREEN
NEUTRAL = GREY


def use() -> None:
    """Set the Matplotlib look. Figures are opaque white, so they stay readable on a dark page."""
    mpl.rc("figure", figsize=(7.0, 3.6), dpi=100, facecolor="white")
    mpl.rc("figure.constrained_layout", use=True)
    mpl.rc("font", size=10.5)
    mpl.rc("axes", titlesize="medium", titlelocation="left", linewidth=0.7)
    mpl.rc("axes", prop_cycle=cycler(color=[BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK]))
    mpl.rc("axes.spines", top=False, right=False)
    mpl.rc("axes.formatter", useoffset=False)
    mpl.rc("lines", linewidth=1.4, markersize=4)
    mpl.rc("legend", frameon=False, fontsize="small")
    mpl.rc("image", cmap="cividis")
    if "inline" in mpl.get_backend():
        from matplotlib_inline.backend_inline import set_matplotlib_formats

        set_matplotlib_formats("retina")
