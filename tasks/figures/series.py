"""The sigma-tau plot of one series."""

from pathlib import PurePosixPath

import numpy as np
from matplotlib.figure import Figure

from ..series import SeriesDeviation
from .canvas import literal, new_figure
from .palette import BLUE, GREY


def deviation_figure(result: SeriesDeviation) -> Figure:
    figure, axes = new_figure(size=(6.6, 4.2))
    axis, curve = axes[0, 0], result.curve
    order = np.argsort(curve.tau)
    tau, deviation, low, high = (
        column[order] for column in (curve.tau, curve.deviation, curve.low, curve.high)
    )
    label = f"Measured, with {100 * result.confidence:g} % interval"
    if tau.size > 40:
        axis.plot(tau, deviation, color=BLUE, label=label)
        axis.fill_between(tau, low, high, color=BLUE, alpha=0.2, linewidth=0)
    else:
        axis.plot(tau, deviation, "o-", color=BLUE, markersize=4, label=label)
        axis.vlines(tau, low, high, color=BLUE)
    axis.set_xscale("log")
    if (deviation > 0).any():  # a constant series has no place on a logarithmic axis
        axis.set_yscale("log", nonpositive="mask")
        axis.set_ylim(axis.get_ylim())
    axis.plot(
        tau, deviation[0] * np.sqrt(tau[0] / tau), "--", color=GREY, label="White noise, for comparison"
    )
    axis.grid(which="minor", alpha=0.1)
    axis.set(
        title=literal(f"{PurePosixPath(result.file).name}, column {result.column}"),
        xlabel=f"Averaging time τ ({'samples' if result.interval is None else 's'})",
        ylabel="Overlapping Allan deviation" if result.overlapping else "Allan deviation",
    )
    axis.legend(frameon=False)
    return figure
