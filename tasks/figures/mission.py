"""The noise of one or several sensors over a mission, with a panel for each channel."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import cycle, product

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...catalog.instruments.base import Channel, Sensor
from ...catalog.slots import ORBITS_PER_DAY
from ...catalog.variables import STATUSES
from ...kernels.coloured import COLOURS
from . import panels
from .canvas import literal, new_figure
from .palette import BLACK, GREY, PALETTE, TARGET_COLOURS

_DAY = np.timedelta64(86_400_000, "ms")
STEPS = {"orbits": _DAY // ORBITS_PER_DAY, "daily": _DAY, "monthly": 31 * _DAY}
_PERIODS = {"orbits": "orbit", "daily": "day", "monthly": "month"}
_MARKERS = "os^Dv<>"
_INTERVAL_SIGMAS = 1.96


@dataclass(frozen=True)
class Record:
    """One sensor's rows that have lines, with its events and its NEDT limits by channel."""

    sensor: Sensor
    product: str
    data: xr.Dataset
    events: pd.DataFrame
    limits: dict[str, float | None]

    @property
    def simulated(self) -> bool:
        return bool(self.data.attrs["simulated"])

    @property
    def time(self) -> np.ndarray:
        return self.data["time"].to_numpy().astype("datetime64[ms]")


@dataclass(frozen=True)
class _Trace:
    """One target of one channel of a record, and how it is drawn."""

    record: Record
    channel: Channel
    target: str
    label: str
    colour: str
    marker: str

    def __getitem__(self, name: str) -> np.ndarray:
        array = self.record.data[name].sel(channel=self.channel.name)
        return (array.sel(target=self.target) if "target" in array.dims else array).to_numpy()

    @property
    def noise(self) -> np.ndarray:
        """The NEDT, or counts for a visible channel."""
        return self["nedt" if self.channel.thermal else "adev_within"]

    def draw(
        self, axis: Axes, value: np.ndarray, interval: Sequence[np.ndarray] = (), **style: object
    ) -> None:
        style = {"color": self.colour, "marker": self.marker, "label": self.label} | style
        panels.draw_series(axis, self.record.time, value, STEPS[self.record.product], interval, **style)


def channel_figure(
    kind: str, records: Sequence[Record], channels: Sequence[str], targets: Sequence[str]
) -> Figure:
    """Colours tell the targets of one sensor apart, or else the sensors."""
    title, draw = _KINDS[kind]
    is_square = kind in ("b1", "temperature")
    columns = int(np.ceil(np.sqrt(len(channels)))) if is_square else 0
    figure, axes = panels.channel_grid(len(channels), min(columns, 4), 3.0 if len(channels) <= 4 else 2.4)
    step = STEPS[records[0].product]
    span = (
        min(each.time[0] for each in records) - step // 2,
        max(each.time[-1] for each in records) + step // 2,
    )
    for name, axis in zip(channels, axes, strict=True):
        traces = _traces(records, name, targets)
        bands = dict.fromkeys(
            each.band for record in records for each in record.sensor.channels if each.name == name
        )
        axis.set_title(literal(f"Channel {name}, {' or '.join(bands)}"), loc="left", fontsize="medium", pad=8)
        statuses = {STATUSES[code] for trace in traces for code in np.unique(trace["status"])}
        if "ok" not in statuses:
            panels.say(axis, "dead: no gain" if "dead" in statuses else "absent: no usable line")
            continue
        draw(axis, traces)
        if not is_square:
            _shade_deaths(axis, traces)
            panels.date_axis(axis, *span)
    names = ", ".join(record.sensor.title for record in records)
    words = title.format(period=_PERIODS[records[0].product])
    dates = f", {_dates_of(records)}" if is_square else ""
    return panels.finish(figure, f"{names}{dates}\n{words}", all(record.simulated for record in records))


def correlation_figure(record: Record, channels: Sequence[str], targets: Sequence[str]) -> Figure:
    figure, axes = new_figure(1, len(targets), (6.2 * len(targets), 5.6))
    chosen = record.data["channel_correlation"].sel(channel=list(channels), other_channel=list(channels))
    medians = {
        target: _percentiles(chosen.sel(target=target).transpose("time", ...).to_numpy(), [50])[0]
        for target in targets
    }
    panels.draw_correlations(list(axes.flat), medians, channels)
    title = f"{record.sensor.title}, {_dates_of([record])}\nShared noise: median {_PERIODS[record.product]}"
    return panels.finish(figure, title, record.simulated)


def _dates_of(records: Sequence[Record]) -> str:
    unit = "M" if records[0].product == "monthly" else "D"
    ends = np.array([record.time[[0, -1]] for record in records]).astype(f"datetime64[{unit}]")
    return " to ".join(dict.fromkeys(map(str, (ends.min(), ends.max()))))


def mark_events(
    axis: Axes, events: pd.DataFrame, channel: str, quantities: Sequence[str], colour: str = BLACK
) -> None:
    times = events.loc[(events["channel"] == channel) & events["quantity"].isin(quantities), "time"]
    if len(times):
        style = {"color": colour, "ms": 6, "clip_on": False, "transform": axis.get_xaxis_transform()}
        axis.plot(times, np.ones(len(times)), "v", label="event", **style)


def _traces(records: Sequence[Record], name: str, targets: Sequence[str]) -> list[_Trace]:
    traces, mixed = [], len({record.simulated for record in records}) > 1
    for (record, target), colour, marker in zip(
        product(records, targets), cycle(PALETTE), cycle(_MARKERS), strict=False
    ):
        for channel in (each for each in record.sensor.channels if each.name == name):
            if not channel.thermal and target == "warm" and len(targets) > 1:
                continue
            seen = target if channel.thermal else "cold"  # a visible channel has no other
            label = panels.TARGET_NAMES[seen]
            if len(records) == 1:
                traces.append(
                    _Trace(record, channel, seen, label, TARGET_COLOURS[seen], panels.TARGET_MARKERS[seen])
                )
            else:
                label = literal(
                    f"{record.sensor.title}{' (simulated)' * (mixed and record.simulated)}, {label}"
                )
                traces.append(_Trace(record, channel, seen, label, colour, marker))
    return traces


def _draw_nedt(axis: Axes, traces: Sequence[_Trace]) -> None:
    for trace in traces:
        trace.draw(axis, trace.noise, (trace["nedt_low"], trace["nedt_high"]))
    _mark_events(axis, traces, ("nedt", "noise"))
    _label_noise(axis, traces)
    for limit in sorted({trace.record.limits[trace.channel.name] or 0 for trace in traces} - {0}):
        # A limit far from the data would flatten them, so it is only named.
        low, high = axis.get_ylim()
        if low / 1.5 < limit < 1.5 * high:
            axis.axhline(limit, color=BLACK, lw=0.8, ls=":", label="limit")
        axis.set_title(f"limit {limit:g} K", loc="right", fontsize="small", color=GREY, pad=8)


def _draw_both_estimators(axis: Axes, traces: Sequence[_Trace]) -> None:
    for trace in traces:
        label = f"{trace.label}, standard deviation"
        trace.draw(axis, trace["nedt_std"], label=label, ls="--", lw=0.8, alpha=0.7, marker="x", mew=1)
    _draw_nedt(axis, traces)


def _draw_slope(axis: Axes, traces: Sequence[_Trace]) -> None:
    for trace in traces:
        slope, half = trace["slope"], _INTERVAL_SIGMAS * trace["slope_uncertainty"]
        trace.draw(axis, slope, (slope - half, slope + half))
    slopes = np.concatenate([trace["slope"] for trace in traces])
    if not np.isfinite(slopes).any():
        panels.say(axis, "no slope: too few lines, or no counts")
        return
    _mark_events(axis, traces, ("slope",))
    for name, slope in COLOURS.items():
        axis.axhline(slope, color=GREY, lw=0.7, ls="--", zorder=1)
        axis.text(
            1.01, slope, name, transform=axis.get_yaxis_transform(), va="center", color=GREY, fontsize="small"
        )
    axis.set(ylabel="Spectral slope", ylim=(np.nanmin([-2, *slopes]) - 0.3, np.nanmax([2, *slopes]) + 0.3))


def _draw_b1(axis: Axes, traces: Sequence[_Trace]) -> None:
    if not any(np.isfinite(trace["b1"]).any() for trace in traces):
        panels.say(axis, "no B1: too few lines, or no counts")
        return
    for number, trace in enumerate(traces):
        low, median, high = _percentiles(trace["b1"], [10, 50, 90])
        samples = panels.SAMPLES + 0.14 * (number - (len(traces) - 1) / 2)  # so that no bar hides another
        axis.plot(samples, median, trace.marker, color=trace.colour, ms=4, label=trace.label)
        axis.vlines(samples, low, high, color=trace.colour, lw=1)
    panels.draw_b1_references(axis)
    units = dict.fromkeys(
        "views" if each.record.sensor.estimator == "adev_within" else "lines" for each in traces
    )
    axis.set(xlabel=f"M ({' or '.join(units)})", ylabel="B1(M)")


def _draw_against_temperature(axis: Axes, traces: Sequence[_Trace]) -> None:
    if not any(np.isfinite(trace["warm_temperature"] + trace.noise).any() for trace in traces):
        panels.say(axis, "no temperature of the warm target")
        return
    for trace in traces:
        count = len(trace.noise)
        style = {"ms": float(np.clip(40 / np.sqrt(count), 1, 4)), "mew": 0, "rasterized": count > 3000}
        axis.plot(
            trace["warm_temperature"],
            trace.noise,
            trace.marker,
            color=trace.colour,
            label=trace.label,
            **style,
        )
    axis.locator_params(axis="x", nbins=5)
    axis.ticklabel_format(axis="x", useOffset=False)
    axis.set_xlabel("Temperature of the warm target (K)")
    _label_noise(axis, traces)


def _label_noise(axis: Axes, traces: Sequence[_Trace]) -> None:
    labels = dict.fromkeys("NEDT (K)" if trace.channel.thermal else "Noise (counts)" for trace in traces)
    axis.set_ylabel(" or ".join(labels))
    axis.ticklabel_format(axis="y", useOffset=False)


def _one_of_each_sensor(traces: Sequence[_Trace]) -> list[tuple[_Trace, str]]:
    """With the colour of its marks, which says whose they are where there are several."""
    own = list({trace.record.sensor.id: trace for trace in traces}.values())
    return [(trace, trace.colour if len(own) > 1 else BLACK) for trace in own]


def _mark_events(axis: Axes, traces: Sequence[_Trace], quantities: Sequence[str]) -> None:
    for trace, colour in _one_of_each_sensor(traces):
        mark_events(axis, trace.record.events, trace.channel.name, quantities, colour)


def _shade_deaths(axis: Axes, traces: Sequence[_Trace]) -> None:
    for trace, colour in _one_of_each_sensor(traces):
        dead, time = np.pad(trace["status"] == STATUSES.index("dead"), 1), trace.record.time
        first, after = np.flatnonzero(dead[1:] != dead[:-1]).reshape(-1, 2).T
        if len(first):
            spans = list(
                zip(time[first], time[after - 1] - time[first] + STEPS[trace.record.product], strict=True)
            )
            style = {"color": colour, "alpha": 0.12, "lw": 1.5, "transform": axis.get_xaxis_transform()}
            axis.broken_barh(spans, (0, 1), label="dead", **style)


def _percentiles(values: np.ndarray, percents: Sequence[float]) -> np.ndarray:
    """Over the first axis, of the finite values; NaN where there is none."""
    known = np.isfinite(values).any(axis=0)
    return np.where(known, np.nanpercentile(np.where(known, values, 0), percents, axis=0), np.nan)


_KINDS: dict[str, tuple[str, Callable[[Axes, Sequence[_Trace]], None]]] = {
    "nedt": ("NEDT of each {period}, with its 95 % interval", _draw_nedt),
    "nedt-std": ("NEDT of each {period}, and that from the standard deviation", _draw_both_estimators),
    "slope": ("Spectral slope of each {period}, with its 95 % interval", _draw_slope),
    "b1": ("B1(M): median {period}, and 10th to 90th percentile", _draw_b1),
    "temperature": ("Noise of each {period} against temperature", _draw_against_temperature),
}
