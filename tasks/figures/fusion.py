"""The fused gain with its band and its sources, above their residuals."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from ..fusion import Fusion
from .canvas import literal, new_figure
from .palette import BLACK, GREY, PALETTE

_MOST_CHANNELS = 24


def fusion_figure(fusion: Fusion) -> Figure:
    """A pair of panels for each channel, for the first 24 of them."""
    labels = [name for name in ("sensor", "channel") if name in fusion.gain]
    keys = (
        fusion.gain.filter(labels).drop_duplicates().to_dict("records")[:_MOST_CHANNELS] if labels else [{}]
    )
    columns = min(int(np.ceil(np.sqrt(len(keys) / 2))), 3)
    rows = -(-len(keys) // columns)
    size = (10 if columns == 1 else 7.5 * columns, 5.5 * rows)
    figure, axes = new_figure(2 * rows, columns, size, height_ratios=[2.2, 1] * rows)
    colours = dict(zip(fusion.sources["source"].unique(), cycle(PALETTE[:-1])))
    for number in range(rows * columns):
        row, column = divmod(number, columns)
        upper, lower = axes[2 * row : 2 * row + 2, column]
        if number >= len(keys):
            upper.remove()
            lower.remove()
            continue
        key = pd.Series(keys[number], dtype=object)
        gain, residuals, events = (
            table.loc[(table[labels] == key).all(axis=1)]
            for table in (fusion.gain, fusion.residuals, fusion.events)
        )
        _draw_gain(upper, gain)
        _draw_observations(upper, lower, residuals, colours)
        _mark_events(upper, events)
        _finish(upper, lower, gain, residuals, ", ".join(f"{name} {value}" for name, value in key.items()))
    return figure


def _draw_gain(axis: Axes, gain: pd.DataFrame) -> None:
    time, level, sigma = (gain[name].to_numpy() for name in ("time", "gain", "uncertainty"))
    if len(time) < 2:
        axis.errorbar(time, level, 2 * sigma, color=BLACK, fmt="_", label="fused, ±2σ")
        return
    spacing = np.diff(time)
    gaps = 1 + np.flatnonzero(spacing > max(10 * np.median(spacing), (time[-1] - time[0]) / 30))
    time = np.insert(time, gaps, time[gaps])
    level, sigma = (np.insert(each, gaps, np.nan) for each in (level, sigma))
    band = (level - 2 * sigma, level + 2 * sigma)
    axis.fill_between(time, *band, color=BLACK, alpha=0.15, lw=0, zorder=3, label="±2σ", rasterized=True)
    axis.plot(time, level, color=BLACK, lw=1, zorder=4, label="fused")


def _draw_observations(upper: Axes, lower: Axes, residuals: pd.DataFrame, colours: dict[str, str]) -> None:
    used = residuals.loc[~residuals["rejected"]]
    # The most numerous go underneath, so that they hide nothing.
    groups = [(str(name), used.loc[used["source"] == name]) for name in used["source"].value_counts().index]
    styles: list[tuple[str, pd.DataFrame, dict[str, Any]]]
    styles = [(literal(name), rows, {"color": colours[name], "marker": "o"}) for name, rows in groups]
    if len(used) < len(residuals):
        styles.insert(0, ("rejected", residuals.loc[residuals["rejected"]], {"color": GREY, "marker": "x"}))
    for label, rows, style in styles:
        size = float(np.clip(40 / np.sqrt(len(rows)), 1, 4))
        style |= {"ls": "", "ms": size, "mew": size / 4, "rasterized": len(rows) > 2000}
        upper.plot(rows["time"], rows["gain"], label=f" {label}", **style)  # "_name" would hide the label
        lower.plot(rows["time"], 100 * rows["residual"], **style)


def _mark_events(axis: Axes, events: pd.DataFrame) -> None:
    if len(events):
        top = np.ones(len(events))
        style = {"color": BLACK, "ms": 5, "clip_on": False, "transform": axis.get_xaxis_transform()}
        axis.plot(events["time"], top, "v", label="event", **style)


def _finish(upper: Axes, lower: Axes, gain: pd.DataFrame, residuals: pd.DataFrame, title: str) -> None:
    """Scale the panels to the observations that were used: wild ones would flatten all else."""
    used = residuals.loc[~residuals["rejected"]]
    band = [gain["gain"] + side * 2 * gain["uncertainty"].median() for side in (-1, 1)]
    for axis, values in ((upper, np.concatenate([used["gain"], *band])), (lower, 100 * used["residual"])):
        margin = 0.15 * np.ptp(values) or 0.01 * np.abs(values).max() or 1
        axis.set_ylim(values.min() - margin, values.max() + margin)
    lower.sharex(upper)
    lower.axhline(0, color=BLACK, lw=0.6)
    lower.xaxis.set_major_locator(locator := AutoDateLocator())
    lower.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    upper.tick_params(labelbottom=False)
    upper.set_ylabel("gain" + (f" ({literal(title)})" if title else ""))
    lower.set(ylabel="residual after bias (%)", xlabel="time (UTC)")
    legend = upper.legend(
        loc="lower left", bbox_to_anchor=(0, 1.02), ncols=8, frameon=False, fontsize="small"
    )
    for line in legend.get_lines():
        line.set(markersize=5, markeredgewidth=1)
