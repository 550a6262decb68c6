"""What the figures of an orbit and of a mission are both made of."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, DateFormatter, date2num
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, Formatter, Locator, MaxNLocator

from ...catalog.instruments.base import Channel
from ...kernels.coloured import COLOURS, expected_b1
from .canvas import literal, new_figure
from .palette import GREY

SAMPLES = np.arange(2, 11)  # the M of B1(M)
TARGET_NAMES = {"cold": "space view", "warm": "warm target"}
TARGET_MARKERS = {"cold": "o", "warm": "s"}
_FEWEST_FOR_SPACING = 5
_MOST_AS_VECTORS = 3000
_CLOCK_STEPS = (1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200)  # s


def channel_grid(count: int, columns: int = 0, height: float = 2.6) -> tuple[Figure, list[Axes]]:
    """A figure with a panel for each of so many channels."""
    columns = min(columns or (1 if count <= 3 else 2 if count <= 8 else 3), count)
    rows = -(-count // columns)
    width = 7.5 if columns == 1 else 4.6 * columns
    figure, axes = new_figure(rows, columns, (width, height * rows + 1.1))
    for spare in axes.flat[count:]:
        spare.remove()
    return figure, list(axes.flat[:count])


def channel_title(channel: Channel) -> str:
    return literal(f"Channel {channel.name}, {channel.band}")


def finish(figure: Figure, title: str, simulated: bool) -> Figure:
    """Add the title, and one legend below all panels, with each label once."""
    place = {} if figure.get_layout_engine() else {"y": 1 - 0.15 / figure.get_figheight()}
    figure.suptitle(literal(title + " (simulated data)" * simulated), wrap=True, **place)
    entries = {}
    for axis in figure.axes:
        for handle, label in zip(*axis.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    if entries:
        room = int(figure.get_figwidth() / (0.6 + 0.065 * max(map(len, entries))))
        legend = figure.legend(
            entries.values(),
            entries.keys(),
            loc="outside lower center",
            ncols=max(room, 1),
            frameon=False,
            fontsize="small",
        )
        for line in legend.get_lines():
            line.set(markersize=5, markeredgewidth=1, linewidth=1.5)
    return figure


def say(axis: Axes, text: str) -> None:
    """In place of an empty panel, the reason for it."""
    axis.text(0.5, 0.5, text, transform=axis.transAxes, ha="center", va="center", color=GREY)
    axis.tick_params(which="both", left=False, bottom=False, labelleft=False, labelbottom=False)
    axis.grid(False)
    axis.spines[:].set_color("0.85")


def date_axis(axis: Axes, start: np.datetime64, end: np.datetime64) -> None:
    locator = AutoDateLocator(minticks=3, maxticks=7)
    _time_axis(axis, start, end, locator, ConciseDateFormatter(locator))


def clock_axis(axis: Axes, start: np.datetime64, end: np.datetime64) -> None:
    """Times of day alone, for a narrow panel under a title that gives the date."""
    seconds = (end - start) / np.timedelta64(1, "s")
    if seconds > 6 * 3600:
        date_axis(axis, start, end)
        return
    step = next(step for step in _CLOCK_STEPS if seconds < 3.6 * step)
    tick = np.timedelta64(step, "s")
    ticks = np.arange(start.astype("datetime64[D]"), end + tick, tick)
    ticks = ticks[ticks >= start - tick]
    _time_axis(
        axis, start, end, FixedLocator(date2num(ticks)), DateFormatter("%H:%M:%S" if step < 60 else "%H:%M")
    )


def _time_axis(
    axis: Axes, start: np.datetime64, end: np.datetime64, locator: Locator, formatter: Formatter
) -> None:
    margin = max((end - start) // 40, np.timedelta64(500, "ms"))
    axis.set_xlim(*date2num([start - margin, end + margin]))
    axis.xaxis.set(major_locator=locator, major_formatter=formatter)


def gaps_of(time: np.ndarray, step: np.timedelta64) -> np.ndarray:
    """The indices before which a sample is missing. A record that is sampled sparsely has a longer step."""
    spacing = np.diff(time)
    usual = max(step, np.sort(spacing)[len(spacing) // 2]) if len(spacing) >= _FEWEST_FOR_SPACING else step
    return 1 + np.flatnonzero(spacing > 1.5 * usual)


def draw_series(
    axis: Axes,
    time: np.ndarray,
    value: np.ndarray,
    step: np.timedelta64,
    interval: Sequence[np.ndarray] = (),
    **style: Any,
) -> None:
    """A line with its band, broken at gaps and NaN. A value that stands alone gets a marker and a bar."""
    gaps = gaps_of(time, step)
    time = np.insert(time, gaps, time[gaps])
    value, *interval = (np.insert(each.astype(float), gaps, np.nan) for each in (value, *interval))
    known = np.pad(np.isfinite(value), 1)
    if not known.any():
        return
    # A run of values too short to be seen as a line counts as alone, too.
    starts, stops = np.flatnonzero(known[1:] != known[:-1]).reshape(-1, 2).T
    short = time[stops - 1] - time[starts] <= (time[-1] - time[0]) / 200
    alone = np.zeros(len(time), bool)
    alone[known[1:-1]] = np.repeat(short, stops - starts)

    dense = len(time) > _MOST_AS_VECTORS
    size = float(np.clip(30 / np.sqrt(max(alone.sum(), 1)), 1, 4))
    weight = {"lw": 0.6, "alpha": 0.7} if dense else {"lw": 1.1}
    style = {"marker": "o", "ms": size, "mew": 0} | weight | style
    axis.plot(time, value, markevery=alone.tolist(), **style)
    if interval:
        faint = {"color": style["color"], "rasterized": dense}
        low, high = interval
        axis.fill_between(time, low, high, alpha=0.22, lw=0, **faint)
        axis.vlines(time[alone], low[alone], high[alone], alpha=0.6, lw=size / 4, **faint)


def draw_b1_references(axis: Axes) -> None:
    """Call it after the measured curves: the panel spans those, and all colours but red."""
    measured = axis.dataLim.intervaly
    low, high = min(measured[0], 0.68), max(measured[1], 1.75)
    low, high = low / 1.05, high * 1.05
    for name, slope in COLOURS.items():
        curve = expected_b1(slope)
        axis.plot(SAMPLES, curve, color=GREY, lw=0.7, ls="--", zorder=1)
        inside = curve[-1] < high
        x, y = (SAMPLES[-1] + 0.3, curve[-1]) if inside else (np.interp(high, curve, SAMPLES) - 0.5, high)
        align: dict[str, Any] = {"va": "center"} if inside else {"va": "top", "ha": "right"}
        axis.text(float(x), float(y), name, color=GREY, fontsize="x-small", **align)
    axis.set(xlim=(1.6, 11.9), xticks=SAMPLES[::2], yscale="log", ylim=(max(low, 0.1), high))
    ticks = [tick for tick in (0.2, 0.5, 0.7, 1, 1.5, 2, 3, 5, 10) if low <= tick <= high]
    axis.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    axis.minorticks_off()


def draw_correlations(axes: Sequence[Axes], matrices: Mapping[str, np.ndarray], names: Sequence[str]) -> None:
    """By target, on one colour scale. It reaches ±0.2 at least, so that chance does not look strong."""
    others = np.where(np.eye(len(names), dtype=bool), np.nan, list(matrices.values()))
    reach = float(np.abs(others).max(where=np.isfinite(others), initial=0.2))
    for axis, target, matrix in zip(axes, matrices, others, strict=True):
        axis.set_title(f"Between channels, {TARGET_NAMES[target]}", fontsize="medium")
        _draw_matrix(axis, matrix, names, reach)


def _draw_matrix(axis: Axes, matrix: np.ndarray, names: Sequence[str], reach: float) -> None:
    known = np.flatnonzero(np.isfinite(matrix).any(axis=1))
    if not len(known):
        say(axis, "no two channels with enough lines")
        return
    matrix, labels = matrix[np.ix_(known, known)], [literal(names[index]) for index in known.tolist()]
    image = axis.imshow(matrix, cmap="RdBu_r", vmin=-reach, vmax=reach, interpolation="none")
    size = "x-small" if len(labels) > 12 else "medium"
    axis.set_xticks(range(len(labels)), labels, fontsize=size, rotation=90 * (len(labels) > 16))
    axis.set_yticks(range(len(labels)), labels, fontsize=size)
    axis.set(xlabel="Channel", ylabel="Channel", facecolor="0.85")
    axis.grid(False)
    bar = axis.inset_axes((1.04, 0, 0.04, 1))
    axis.figure.colorbar(image, cax=bar, label="Correlation of the noise", ticks=MaxNLocator(5))
    if len(labels) <= 6:
        for row, column in np.argwhere(np.isfinite(matrix)):
            value = matrix[row, column]
            colour = "white" if abs(value) > 0.6 * reach else "black"
            axis.text(column, row, f"{value:z.2f}", ha="center", va="center", color=colour, fontsize="small")
