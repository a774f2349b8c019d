"""Estimates with their intervals."""

from typing import Any

import numpy as np

from .canvas import axes, with_defaults, zero_line

_MOST_CURVES = 12
_LINEAR_UP_TO = 32  # beyond this product length, the axis is logarithmic
LABELS = {"h_L": "growth rate $h_L$", "Λ_L": r"finite-time exponent $\Lambda_L$"}


def plot_estimate(estimate: Any, ax: Any, **style: Any) -> Any:
    """Draw the values along the last axis, against their product lengths if they have them."""
    value = np.atleast_1d(estimate.value)
    count = value.shape[-1]
    if value.size > _MOST_CURVES * count:
        raise ValueError(
            f"an estimate of shape {value.shape} makes too many curves. Index it, or draw a sweep's rate "
            "over its parameters with scan.plot(values=estimate[..., 0])"
        )
    ax = axes(ax)
    from matplotlib.ticker import MaxNLocator, NullLocator, StrMethodFormatter

    against_length = estimate.lengths is not None and (count == 1 or np.ptp(estimate.lengths) > 0)
    x = np.broadcast_to(estimate.lengths if against_length else np.arange(1, count + 1), value.shape)
    with np.errstate(invalid="ignore"):
        reach = np.nan_to_num(np.atleast_1d(estimate.high) - value)
    zero_line(ax)
    style = with_defaults(style, marker="o", elinewidth=0.9, capsize=2)
    for row in np.ndindex(value.shape[:-1]):
        ax.errorbar(x[row], value[row], yerr=reach[row], **style)
    if against_length and x.max() > _LINEAR_UP_TO:
        ax.set_xscale("log", base=2)
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        ax.xaxis.set_minor_locator(NullLocator())
    elif ax.get_xscale() == "linear":
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(
        xlabel="product length $L$" if against_length else "number",
        ylabel=LABELS.get(estimate._symbol, estimate._symbol),
    )
    return ax
