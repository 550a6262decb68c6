"""One file or stored orbit, after figures 9 to 11 and 23 of Mittaz's report on noise (FIDUCEO, 2016)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...catalog.errors import ColdspaceError
from ...catalog.instruments.base import Channel, Sensor
from ...catalog.instruments.registry import get_sensor
from ...catalog.method import Method
from ...catalog.telemetry import COLD, TARGETS, WARM, Telemetry
from ...catalog.variables import ORBIT_SECONDS, STATUSES
from ..analysis import OrbitDetail, orbit_detail
from . import panels
from .canvas import new_figure
from .palette import GREY, TARGET_COLOURS

_PANELS = 5
_SHORT_WINDOWS = 200
_FEWEST_LINES = {"adev_within": 2, "adev_between": 12}  # in a short window
_FEWEST_WINDOWS = 3


@dataclass(frozen=True)
class _Orbit:
    """`fine` is the same analysis in short windows, which show bursts that the stored ones average away."""

    sensor: Sensor
    detail: OrbitDetail
    fine: OrbitDetail | None

    def status(self, channel: int) -> str:
        statuses = {STATUSES[code] for code in self.detail.figures["status"][channel]}
        return next(status for status in ("ok", "dead", "absent") if status in statuses)


def orbit_figure(
    telemetry: Telemetry,
    method: Method,
    channels: Sequence[Channel],
    *,
    name: str,
    simulated: bool,
    start: np.datetime64 | None = None,
) -> Figure:
    """Five panels for each channel that has lines, and the correlation between the channels.

    `telemetry` holds sorted, distinct lines. The `start` of a stored orbit gives that orbit's windows.
    """
    sensor = get_sensor(telemetry.sensor)
    fine = _short_windows(sensor, telemetry, method)
    orbit = _Orbit(
        sensor, orbit_detail(telemetry, method, start), fine and orbit_detail(telemetry, fine, start)
    )
    indices = [sensor.channels.index(channel) for channel in channels]
    shown = [index for index in indices if orbit.status(index) != "absent"]
    absent = ", ".join(sensor.channels[index].name for index in indices if index not in shown)
    if not shown:
        raise ColdspaceError(
            f"{name}: there is nothing to draw, as channel {absent} is switched off or has no usable line. "
            "Choose another channel or orbit."
        )
    figure = _counts_figure(orbit, shown) if sensor.views else _scans_figure(orbit, telemetry, shown)
    first, last = (str(time)[:19].replace("T", " ") for time in telemetry.time[[0, -1]])
    title = (
        f"{name}\n{sensor.title}, {first} to {last.removeprefix(first[:11])} UTC, {len(telemetry):,} lines"
    )
    return panels.finish(figure, title + f"; channel {absent} absent" * bool(absent), simulated)


def _short_windows(sensor: Sensor, telemetry: Telemetry, method: Method) -> Method | None:
    """A method with windows of a few lines, unless those would be little shorter than the usual ones."""
    if not sensor.views:
        return None
    lines = max(len(telemetry) // _SHORT_WINDOWS, _FEWEST_LINES[sensor.estimator])
    seconds = max(lines * sensor.scan_period, 1.0)
    span = (telemetry.time[-1] - telemetry.time[0]) / np.timedelta64(1, "s")
    stretch = max(span / ORBIT_SECONDS, 1)  # the analysis stretches the windows of a long file
    if 2 * seconds > min(method.window_seconds * stretch, span):
        return None
    return method.model_copy(update={"window_seconds": max(seconds / stretch, 1.0)})


def _counts_figure(orbit: _Orbit, shown: Sequence[int]) -> Figure:
    if len(shown) == 1:
        figure, axes = new_figure(2, 3, (11, 6.4))
        axes[0, 2].remove()
        _draw_channel(orbit, shown[0], [*axes[0, :2], *axes[1]])
        _describe(orbit, shown[0], figure.add_subplot(axes[0, 2].get_subplotspec()))
        return figure

    # Fixed margins, in inches: solving a layout for a hundred panels takes longer than drawing them.
    row, top, bottom, matrices = 2.35, 1.0, 1.0, 3.6 if len(shown) <= 8 else 5.0
    height = top + row * len(shown) + matrices + bottom
    figure, axes = new_figure(len(shown), _PANELS, (17.5, height))
    figure.set_layout_engine(None)
    edges = {
        "left": 0.055,
        "right": 0.99,
        "top": 1 - top / height,
        "bottom": (bottom + matrices + 0.8) / height,
    }
    figure.subplots_adjust(**edges, wspace=0.34, hspace=0.55)
    for index, row_of_axes in zip(shown, axes, strict=True):
        _draw_channel(orbit, index, row_of_axes)
    names = [orbit.sensor.channels[index].name for index in shown]
    pair = [
        figure.add_axes((left, bottom / height, 0.32, (matrices - 0.4) / height)) for left in (0.14, 0.54)
    ]
    between = orbit.detail.figures["channel_correlation"][shown][..., shown].swapaxes(0, 1)
    panels.draw_correlations(pair, dict(zip(TARGETS, between, strict=True)), names)
    return figure


def _draw_channel(orbit: _Orbit, index: int, axes: Sequence[Axes]) -> None:
    cold, warm, noise, b1, radiance = axes
    channel = orbit.sensor.channels[index]
    for axis in axes:
        axis.tick_params(labelsize="small")
        axis.yaxis.set_major_locator(MaxNLocator(5))
        axis.ticklabel_format(useOffset=False)
    cold.set_title(panels.channel_title(channel), loc="left", fontsize="medium", fontweight="bold")
    _draw_counts(cold, orbit, index, COLD)
    if channel.thermal:
        _draw_counts(warm, orbit, index, WARM)
    else:
        panels.say(warm, "a visible channel:\nno warm target")
    if orbit.status(index) == "dead":
        for axis in (noise, b1, radiance):
            panels.say(axis, "dead: no gain")
        return
    _draw_noise(noise, orbit, index)
    _draw_b1(b1, orbit, index)
    _draw_against_radiance(radiance, orbit, index)


def _draw_counts(axis: Axes, orbit: _Orbit, index: int, target: int) -> None:
    time, counts = orbit.detail.time, orbit.detail.mean_counts[index, target]
    usable, name = orbit.detail.usable[index, target], TARGETS[target]
    left_out = np.isfinite(counts) & ~usable
    if not np.isfinite(counts).any():
        panels.say(axis, f"no counts of the\n{panels.TARGET_NAMES[name]}")
        return
    step = np.timedelta64(round(1000 * orbit.sensor.scan_period), "ms")
    panels.draw_series(axis, time, np.where(usable, counts, np.nan), step, color=TARGET_COLOURS[name], lw=0.5)
    # Wild lines would flatten the rest, so they are drawn at the panel's edge.
    low, high = np.percentile(counts[usable], [0, 100]) if usable.any() else np.nanpercentile(counts, [1, 99])
    margin = max(0.08 * (high - low), 0.2)
    axis.set_ylim(low - margin, high + margin)
    if left_out.any():
        size = float(np.clip(30 / np.sqrt(left_out.sum()), 1.5, 5))
        style = {"color": GREY, "ms": size, "mew": size / 5, "rasterized": left_out.sum() > 1000}
        edge = counts[left_out].clip(low - margin / 2, high + margin / 2)
        axis.plot(time[left_out], edge, "x", label="line left out", **style)
    _against_time(axis, orbit, f"{panels.TARGET_NAMES[name].capitalize()} (counts)")


def _draw_noise(axis: Axes, orbit: _Orbit, index: int) -> None:
    figures = orbit.detail.figures
    if not np.isfinite(figures["window_adev"][index]).any():
        panels.say(axis, "too few lines")
        return
    for target, name in enumerate(TARGETS):
        if orbit.fine:
            time, adev = orbit.fine.window_time, orbit.fine.figures["window_adev"][index, target]
            axis.plot(time, adev, color=TARGET_COLOURS[name], lw=0.5, alpha=0.45)
        adev = figures["window_adev"][index, target]
        if np.isfinite(adev).any():
            style = {"color": TARGET_COLOURS[name], "marker": panels.TARGET_MARKERS[name], "ms": 3.5}
            axis.plot(
                _middles(orbit.detail), adev, lw=1.2, zorder=3, label=panels.TARGET_NAMES[name], **style
            )
    if orbit.fine:
        seconds = np.diff(orbit.fine.window_time[:2])[0] / np.timedelta64(1, "s")
        axis.plot([], [], color=GREY, lw=0.5, alpha=0.45, label=f"windows of {seconds:.0f} s")
    _against_time(axis, orbit, "Allan deviation (counts)")
    if np.isfinite(nedt := figures["nedt"][index]).any():
        _note(axis, "NEDT", "{:#.3g} K", nedt)
    else:
        _note(axis, "Noise", "{:#.3g} counts", figures["adev_within"][index])


def _middles(detail: OrbitDetail) -> np.ndarray:
    """Of the windows, as far as they lie within the lines: a short file fills only a part of one."""
    half = np.diff(detail.window_time[:2])[0] / 2 if len(detail.window_time) > 1 else np.timedelta64(1, "D")
    start, end = (np.clip(detail.window_time + side, *detail.time[[0, -1]]) for side in (-half, half))
    return start + (end - start) / 2


def _draw_b1(axis: Axes, orbit: _Orbit, index: int) -> None:
    figures = orbit.detail.figures
    if not np.isfinite(figures["b1"][index]).any():
        panels.say(axis, "no B1: too few lines,\nor constant counts")
        return
    for name, curve in zip(TARGETS, figures["b1"][index], strict=True):
        axis.plot(panels.SAMPLES, curve, panels.TARGET_MARKERS[name], color=TARGET_COLOURS[name], ms=3.5)
    panels.draw_b1_references(axis)
    axis.set(xlabel=f"M ({'views' if orbit.sensor.estimator == 'adev_within' else 'lines'})", ylabel="B1(M)")
    _note(
        axis,
        "Slope",
        "{:+z.1f}±{:.1f}",
        figures["slope"][index],
        np.ceil(10 * figures["slope_uncertainty"][index]) / 10,
    )


def _draw_against_radiance(axis: Axes, orbit: _Orbit, index: int) -> None:
    figures = orbit.detail.figures
    radiance, adev = figures["window_radiance"][index], figures["window_adev"][index]
    known = np.isfinite(radiance) & np.isfinite(adev).any(axis=0)
    if known.sum() < _FEWEST_WINDOWS:
        thermal = orbit.sensor.channels[index].thermal
        panels.say(axis, "too few windows to set\nnoise against radiance" if thermal else "no radiance")
        return
    percent = 100 * (radiance / radiance[known].mean() - 1)
    for name, values in zip(TARGETS, adev, strict=True):
        axis.plot(percent, values, panels.TARGET_MARKERS[name], color=TARGET_COLOURS[name], ms=3.5)
    axis.xaxis.set_major_locator(MaxNLocator(4))
    axis.set(xlabel="Warm radiance (% from its mean)", ylabel="Allan deviation (counts)")
    _note(axis, "r", "{:+z.2f}", figures["radiance_correlation"][index])


def _describe(orbit: _Orbit, index: int, axis: Axes) -> None:
    """The spare panel of a single channel's figure lists what no other shows."""
    figures, thermal = orbit.detail.figures, orbit.sensor.channels[index].thermal
    lines = (
        [f"Gain: {figures['gain'][index]:#.4g} counts/K", ""] if np.isfinite(figures["gain"][index]) else []
    )
    for target in (COLD, WARM)[: 1 + thermal]:
        used, low, high = (figures[name][index, target] for name in ("lines_used", "nedt_low", "nedt_high"))
        lines.append(f"{panels.TARGET_NAMES[TARGETS[target]].capitalize()}: {used:,} lines used")
        lines += [f"NEDT {low:#.3g} to {high:#.3g} K (95 %)", ""] if np.isfinite(low) else [""]
    axis.text(0, 0.95, "\n".join(lines), va="top", transform=axis.transAxes)
    axis.set_axis_off()


def _scans_figure(orbit: _Orbit, telemetry: Telemetry, shown: Sequence[int]) -> Figure:
    """A product without counts has only the scatter within each scan."""
    figure, axes = panels.channel_grid(len(shown), height=2.1)
    step = np.timedelta64(round(1000 * orbit.sensor.scan_period), "ms")
    for index, axis in zip(shown, axes, strict=True):
        axis.set_title(panels.channel_title(orbit.sensor.channels[index]), loc="left", fontsize="medium")
        if orbit.status(index) == "dead":
            panels.say(axis, "dead: no gain")
            continue
        for target, name in enumerate(TARGETS):
            nedt = np.where(
                orbit.detail.usable[index, target], telemetry.housekeeping["scan_nedt"][target, index], np.nan
            )
            label = f"{panels.TARGET_NAMES[name]}: scatter within each scan (the product has no counts)"
            panels.draw_series(axis, telemetry.time, nedt, step, color=TARGET_COLOURS[name], label=label)
        _against_time(axis, orbit, "NEDT (K)")
    return figure


def _against_time(axis: Axes, orbit: _Orbit, label: str) -> None:
    panels.clock_axis(axis, *orbit.detail.time[[0, -1]])
    axis.set(xlabel="Time (UTC)", ylabel=label)


def _note(axis: Axes, name: str, form: str, *by_target: np.ndarray) -> None:
    rows = zip(("space", "warm"), *by_target, strict=True)
    parts = [f"{word} {form.format(*values)}" for word, *values in rows if np.isfinite(values[0])]
    if parts:
        axis.set_title(f"{name}: {', '.join(parts)}".replace("-", "−"), fontsize="small")
