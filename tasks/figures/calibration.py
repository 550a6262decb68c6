"""An archive's fused gain with its band and its sources, above their residuals."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from ...catalog.history_settings import ONBOARD
from ...catalog.instruments.base import Channel, Sensor
from . import panels
from .canvas import literal, new_figure
from .mission import STEPS, mark_events
from .palette import BLACK, GREY, PALETTE

_SIGMAS = 1.96


def calibration_figure(
    sensor: Sensor,
    calibration: xr.Dataset,
    residuals: pd.DataFrame,
    events: pd.DataFrame,
    channels: Sequence[Channel],
) -> Figure:
    """`residuals` are those of the sources other than the on-board one."""
    columns = 1 if len(channels) <= 2 else 3 if len(channels) > 8 else 2
    rows = -(-len(channels) // columns)
    size = (7.5 if columns == 1 else 5.2 * columns, 3.9 * rows + 1.1)
    figure, axes = new_figure(2 * rows, columns, size, height_ratios=[2.4, 1] * rows)
    pairs = [axes[2 * row : 2 * row + 2, column] for row, column in np.ndindex(rows, columns)]
    for spare in pairs[len(channels) :]:
        for axis in spare:
            axis.remove()
    colours = dict(zip(calibration["source"].to_numpy().tolist(), cycle(PALETTE[:-1]), strict=False))
    time = calibration["time"].to_numpy().astype("datetime64[ms]")
    for channel, (upper, lower) in zip(channels, pairs, strict=False):
        upper.set_title(panels.channel_title(channel), loc="left", fontsize="medium", pad=8)
        own = calibration.sel(channel=channel.name)
        if not np.isfinite(own["gain"]).any():
            panels.say(upper, "no gain: dead or absent")
            lower.set_axis_off()
            continue
        _draw_gain(upper, own, time)
        _draw_sources(
            upper, lower, _observations(own, residuals.loc[residuals["channel"] == channel.name]), colours
        )
        mark_events(upper, events, channel.name, ("gain", "gain_scatter"))
        for axis in (upper, lower):
            panels.date_axis(axis, time[0] - STEPS["orbits"], time[-1] + STEPS["orbits"])
        upper.xaxis.set_major_formatter(NullFormatter())
    title = f"{sensor.title}\nFused gain and its sources"
    return panels.finish(figure, title, bool(calibration.attrs["simulated"]))


def _draw_gain(axis: Axes, own: xr.Dataset, time: np.ndarray) -> None:
    gain, half = own["gain"].to_numpy(), _SIGMAS * own["uncertainty"].to_numpy()
    # The times of other channels' observations are no gaps in this one.
    known = np.isfinite(gain)
    time, gain, half = time[known], gain[known], half[known]
    onboard = np.diff(time[np.isfinite(own["onboard_gain"].to_numpy()[known])])
    step = max(STEPS["orbits"], np.median(onboard)) if len(onboard) >= 5 else STEPS["orbits"]
    style = {"color": BLACK, "zorder": 4, "label": "fused, with its 95 % interval"}
    panels.draw_series(axis, time, gain, step, (gain - half, gain + half), **style)
    axis.set_ylabel("Gain (counts/K)")
    axis.ticklabel_format(axis="y", useOffset=False)
    if not own["absolute_scale_checked"]:
        axis.set_title("scale unchecked", loc="right", fontsize="small", color=GREY, pad=8)


def _observations(own: xr.Dataset, others: pd.DataFrame) -> pd.DataFrame:
    """The on-board ones come first, so that they hide no other."""
    onboard = pd.DataFrame(
        {name: own[f"onboard_{name}"].to_numpy() for name in ("gain", "residual", "rejected")}
    )
    onboard = onboard.assign(time=own["time"].to_numpy(), source=ONBOARD).dropna(subset="gain")
    return pd.concat([onboard.astype({"rejected": bool}), others], ignore_index=True)


def _draw_sources(upper: Axes, lower: Axes, seen: pd.DataFrame, colours: dict[str, str]) -> None:
    used, rejected = seen.loc[~seen["rejected"]], seen.loc[seen["rejected"]]
    for name, rows in used.groupby("source", sort=False):
        size = float(np.clip(30 / np.sqrt(len(rows)), 1, 4))
        style = {"color": colours[str(name)], "ms": size, "mew": 0, "rasterized": len(rows) > 3000}
        label = f" {literal(str(name))}"  # without the space, "_name" would be hidden
        upper.plot(rows["time"], rows["gain"], "o", label=label, **style)
        lower.plot(rows["time"], 100 * rows["residual"], "o", **style)
    lower.axhline(0, color=BLACK, lw=0.6)
    lower.set_ylabel("Residual (%)")
    if len(rejected):  # wild ones would flatten the rest, so they are drawn at the panel's edge
        for axis, values in ((upper, rejected["gain"]), (lower, 100 * rejected["residual"])):
            limits = axis.set_ylim(axis.get_ylim())
            axis.plot(
                rejected["time"],
                np.clip(values, *limits),
                "x",
                color=GREY,
                ms=4,
                clip_on=False,
                label="rejected",
            )
