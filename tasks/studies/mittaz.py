"""Figures 1 to 8 of J. Mittaz's FIDUCEO report on noise characterisation (2016)."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import signal

from ...catalog.storage import Location
from ...kernels.allan import allan_deviation, m_sample_variance
from ...kernels.coloured import COLOURS, coloured_noise, expected_b1
from ..figures.canvas import new_figure
from ..figures.palette import BLACK, BLUE, GREY, PURPLE, VERMILION
from .output import save_rows, save_simulated

NOISE = 0.5  # counts
SAMPLES, SEGMENT = 10_000, 1_000
BURSTS, VIEWS, GAP = 500, 10, 6_700

_STYLES = {
    "violet": {"color": "#5D3A9B", "marker": "D"},
    "blue": {"color": BLUE, "marker": "s"},
    "white": {"color": BLACK, "marker": "o"},
    "pink": {"color": PURPLE, "marker": "*"},
    "red": {"color": VERMILION, "marker": "^"},
}
_M = np.arange(2, VIEWS + 1)

ByColour = dict[str, np.ndarray]


def run(folder: Location) -> list[Location]:
    rng = np.random.default_rng(2016)
    orbit = 400 + 8 * np.sin(2 * np.pi * np.arange(SAMPLES) / SAMPLES)
    noise = {name: coloured_noise(SAMPLES, slope, adev=NOISE, rng=rng) for name, slope in COLOURS.items()}
    # Cut from one long series, so that slow noise carries on through the gaps.
    bursts = {
        name: coloured_noise(BURSTS * (VIEWS + GAP), slope, adev=NOISE, rng=rng)
        .reshape(BURSTS, -1)[:, :VIEWS]
        .copy()
        for name, slope in COLOURS.items()
    }
    rounded = {name: np.rint(orbit + series) for name, series in noise.items()}
    b1 = {
        "constant signal": _b1(noise),
        "varying signal": _b1({name: orbit + series for name, series in noise.items()}),
        "gaps ignored": _b1({name: lines.ravel() for name, lines in bursts.items()}),
        "gaps respected": _b1(bursts),
        "rounded, noise of 0.5 counts": _b1(rounded),
        "rounded, noise of 3 counts": _b1({name: np.rint(orbit + 3 / NOISE * noise[name]) for name in noise}),
    }
    cases = list(b1.items())
    steady_rounded = {name: np.rint(series) for name, series in noise.items()}
    figures = {
        "1-drift": ("White noise on an orbital swing", _drift_figure(orbit + noise["white"])),
        "2-colours": ("Five colours of noise", _colour_figure(noise)),
        "3-deviations": ("Deviations of five colours", _deviation_figure(noise)),
        "4-b1": ("B1 tells the colours apart", _b1_figure(cases[:1])),
        "5-b1-drift": ("B1 under an orbital swing", _b1_figure(cases[1:2])),
        "6-gaps": (f"Bursts of {VIEWS} samples, {GAP:,} apart", _b1_figure(cases[2:4])),
        "7-rounding": ("Deviations after rounding to whole counts", _deviation_figure(steady_rounded)),
        "8-b1-rounding": ("B1 after rounding to whole counts", _b1_figure(cases[4:])),
    }
    b1_rows = [
        {"case": case, "colour": name, "samples": m, "simulated_b1": value, "expected_b1": expected}
        for case, curves in cases
        for name, curve in curves.items()
        for m, value, expected in zip(_M, curve, expected_b1(COLOURS[name]), strict=True)
    ]
    deviation_rows = [
        {"case": case, "colour": name, "simulated_std": std.mean(), "simulated_adev": adev.mean()}
        for case, colours in {
            "constant signal": noise,
            "varying signal": {"white": orbit + noise["white"]},
            "rounded": steady_rounded,
        }.items()
        for name, series in colours.items()
        for std, adev in [_deviations(series)]
    ]
    return [
        *(
            save_simulated(figure, title, folder / f"mittaz-{name}.png")
            for name, (title, figure) in figures.items()
        ),
        save_rows(b1_rows, folder / "mittaz-b1.csv"),
        save_rows(deviation_rows, folder / "mittaz-deviations.csv"),
    ]


def _b1(colours: ByColour) -> ByColour:
    return {name: m_sample_variance(series, samples=_M, pooled=True).b1 for name, series in colours.items()}


def _deviations(series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The standard and the Allan deviation of each segment."""
    segments = series.reshape(-1, SEGMENT)
    return segments.std(axis=1, ddof=1), allan_deviation(segments, taus=1).deviation[:, 0]


def _drift_figure(counts: np.ndarray) -> Figure:
    figure, axes = new_figure(3, size=(7, 5.6), sharex=True)
    top, *lower = axes[:, 0]
    top.plot(counts, linewidth=0.4)
    top.set_ylabel("Counts")
    deviations = _deviations(counts)
    for axis, name, values in zip(lower, ("Standard", "Allan"), deviations, strict=True):
        axis.plot(np.arange(SEGMENT / 2, SAMPLES, SEGMENT), values, "o-", label=f"Segments of {SEGMENT:,}")
        axis.axhline(NOISE, color=GREY, linestyle="--", label="True noise")
        axis.set(ylabel=f"{name} deviation\n(counts)", ylim=(0, 1.1 * deviations[0].max()))
    lower[-1].set_xlabel("Sample")
    lower[-1].legend(frameon=False, ncols=2)
    return figure


def _colour_figure(noise: ByColour) -> Figure:
    figure, axes = new_figure(2, len(noise), size=(9, 3.7))
    for (top, bottom), (name, series) in zip(axes.T, noise.items(), strict=True):
        colour = _STYLES[name]["color"]
        top.plot(series[:100], color=colour, linewidth=0.5)
        top.set(title=f"{name}, slope {COLOURS[name]:g}", xlabel="Sample")
        frequency, power = (part[2:-1] for part in signal.welch(series, nperseg=512))
        law = frequency ** COLOURS[name]
        bottom.loglog(frequency, power, color=colour, linewidth=0.8)
        bottom.loglog(frequency, law * np.mean(power / law), "--", color=GREY)
        bottom.set(xlabel="Cycles per sample", ylim=(1e-4, 1e4))
        bottom.tick_params(labelleft=bottom is axes[1, 0])
    axes[0, 0].set_ylabel("Counts")
    axes[1, 0].set_ylabel("Power density\n(dashed: theory)")
    return figure


def _deviation_figure(colours: ByColour) -> Figure:
    figure, axes = new_figure(1, 2, size=(9, 3.6))
    for name, series in colours.items():
        for axis, values in zip(axes[0], _deviations(series), strict=True):
            axis.plot(np.arange(1, values.size + 1), values, linewidth=0.7, label=name, **_STYLES[name])
    for axis, name in zip(axes[0], ("Standard", "Allan"), strict=True):
        axis.axhline(NOISE, color=GREY, linestyle="--", label="input")
        axis.set(xlabel=f"Segment of {SEGMENT:,} samples", ylabel=f"{name} deviation (counts)")
    _logarithmic(axes[0, 0], [0.3, 0.5, 1, 2, 5, 10, 20])
    axes[0, 1].set_ylim(0.4, 0.7)
    axes[0, 1].legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def _b1_figure(cases: list[tuple[str, ByColour]]) -> Figure:
    figure, axes = new_figure(1, len(cases), size=(2 + 3.8 * len(cases), 3.8), sharey=True)
    for axis, (case, curves) in zip(axes[0], cases, strict=True):
        for name, curve in reversed(curves.items()):
            axis.plot(_M, expected_b1(COLOURS[name]), color=_STYLES[name]["color"], linewidth=0.8)
            axis.plot(_M, curve, linestyle="none", label=name, **_STYLES[name])
        axis.set(title=case.capitalize(), xlabel="M")
    axes[0, 0].set_ylabel("B1(M)")
    _logarithmic(axes[0, 0], [0.6, 0.8, 1, 1.5, 2, 3, 5])
    axes[0, -1].plot([], color=GREY, linewidth=0.8, label="theory")
    axes[0, -1].legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def _logarithmic(axis: Axes, ticks: list[float]) -> None:
    axis.set_yscale("log")
    axis.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    axis.set_yticks([], minor=True)
