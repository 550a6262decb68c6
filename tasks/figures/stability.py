"""Figures of the stability of a spectrometer or a sensor."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from ...kernels.stability.drift import DriftFit
from ...kernels.stability.spectrum import Spectrum
from ..spectrometers.results import Stability, Subband
from ..spectrometers.sensors import ViewStability
from .canvas import literal, new_figure
from .palette import BLACK, BLUE, GREEN, GREY, ORANGE, PALETTE, TARGET_COLOURS, VERMILION

_SUMMARIES = {
    "grand": ("Grand average", BLUE),
    "channel": ("Channel average", GREEN),
    "baseline": ("Baseline", ORANGE),
    "worst": ("Worst channel", VERMILION),
}


def stability_figure(result: Stability) -> Figure:
    """For each normalisation, the map by channel and lag beside the spectra and their fits."""
    kinds = list(dict.fromkeys(band.normalisation for band in result.subbands))
    figure, axes = new_figure(len(kinds), 2, size=(10.5, 3.7 * len(kinds)))
    unit = "s" if result.timed else "dumps"
    for (left, right), kind in zip(axes, kinds, strict=True):
        bands = [band for band in result.subbands if band.normalisation == kind]
        draw_map(left, bands, result.interval, unit)
        if len(bands) == 1:
            draw_summaries(right, bands[0], result.interval, unit)
        else:
            draw_subbands(right, bands, result.interval, unit)
        left.set_title(f"{kind.capitalize()}, by channel")
        right.set_title(
            _outcome(bands[0].fit, unit) if len(bands) == 1 else f"{kind.capitalize()}, by subband"
        )
    figure.suptitle(literal(result.file.rpartition("/")[2]))
    return figure


def sensor_figure(views: Sequence[ViewStability]) -> Figure:
    """For each channel, the Allan variance of both targets and the error of their running means."""
    channels = list(dict.fromkeys(view.channel for view in views))
    across = min(len(channels), 3)
    rows = math.ceil(len(channels) / across)
    figure, axes = new_figure(rows, 2 * across, size=(5.4 * across, 2.3 * rows + 0.7))
    panels = axes.reshape(-1, 2)
    for view in views:
        left, right = panels[channels.index(view.channel)]
        colour, errors = TARGET_COLOURS[view.target], view.averaging
        _draw_fitted(left, view.spectrum, view.fit, view.scan_period, colour, view.target.capitalize())
        left.set(title=f"Channel {view.channel}", xlabel="Lag (s)", ylabel="Allan variance (counts²)")
        right.set(xscale="log", xlabel="Lines averaged", ylabel="Error / least error", ylim=(0.98, 1.3))
        if errors.best_length and errors.rms.min() > 0:
            right.plot(errors.lengths, errors.rms / errors.rms.min(), color=colour)
            right.plot(errors.best_length, 1, "o", color=colour)
    for axis in panels[len(channels) :].flat:
        axis.remove()
    panels[0, 0].legend(frameon=False)
    figure.suptitle(
        f"{views[0].title}: stability of the calibration views, and the best length of a running mean"
    )
    return figure


def draw_map(
    axis: Axes, bands: Sequence[Subband], interval: float, unit: str, *, drift_only: bool = False
) -> None:
    """The variance by channel and lag, or its excess over the radiometric variance (eq. 16)."""
    rows = np.any([np.isfinite(band.allan.variance).any(axis=1) for band in bands], axis=0)
    lags = bands[0].allan.lags[rows] * interval
    maps = [band.allan.variance[rows] for band in bands]
    if drift_only:
        maps = [
            values * lags[:, None] / band.fit.radiometric - 1
            for values, band in zip(maps, bands, strict=True)
        ]
    positive = np.concatenate([values[values > 0] for values in maps] + [[]])
    low, high = np.quantile(positive, [0.002, 0.998]) if positive.size else (1, 1)
    colours = LogNorm(0.01 if drift_only else low / 1.01, high * 1.01)
    edges = np.r_[lags[0] / 1.3, np.sqrt(lags[1:] * lags[:-1]), lags[-1] * 1.3]
    meshes = [
        axis.pcolormesh(
            np.arange(band.channels.start, band.channels.stop + 1) - 0.5,
            edges,
            values,
            norm=colours,
            rasterized=True,
        )
        for values, band in zip(maps, bands, strict=True)
    ]
    axis.set(yscale="log", xlabel="Channel", ylabel=f"Lag ({unit})")
    axis.grid(False)
    axis.figure.colorbar(
        meshes[0], ax=axis, label="Drift / radiometric variance" if drift_only else "Allan variance"
    )


def draw_summaries(axis: Axes, band: Subband, interval: float, unit: str) -> None:
    """The four ways to sum up a subband, with error bars and the fit for the chosen one."""
    for name, (label, colour) in _SUMMARIES.items():
        spectrum = band.allan.summaries[name]
        if spectrum is band.spectrum:
            _draw_fitted(axis, spectrum, band.fit, interval, colour, f"{label}, with its fit")
        elif len(band.channels) > 1 and (name, band.normalisation) != ("baseline", "total-power"):
            axis.plot(
                spectrum.lags * interval, spectrum.variance, "--", color=colour, linewidth=1.2, label=label
            )
    if band.fit.radiometric > 0:
        lags = band.spectrum.lags[np.isfinite(band.spectrum.variance)] * interval
        axis.plot(lags, band.fit.radiometric / lags, ":", color=GREY, label="Radiometric")
    if band.fit.status == "measured":
        axis.axvline(band.fit.stability_time, color=BLACK, linewidth=0.8)
    axis.set(xlabel=f"Lag ({unit})", ylabel="Allan variance")
    axis.legend(frameon=False, fontsize="small")


def draw_subbands(axis: Axes, bands: Sequence[Subband], interval: float, unit: str) -> None:
    for index, band in enumerate(bands):
        _draw_fitted(axis, band.spectrum, band.fit, interval, PALETTE[index % len(PALETTE)], band.label)
    axis.set(xlabel=f"Lag ({unit})", ylabel="Allan variance")
    if len(bands) <= len(PALETTE):
        axis.legend(frameon=False, fontsize="small", title="Channels")


def _draw_fitted(
    axis: Axes, spectrum: Spectrum, fit: DriftFit, interval: float, colour: str, label: str
) -> None:
    shown = spectrum.variance > 0
    lags, variance = spectrum.lags[shown] * interval, spectrum.variance[shown]
    error = spectrum.error[shown]
    axis.errorbar(
        lags,
        variance,
        [np.minimum(error, 0.9 * variance), error],
        fmt="o",
        ms=3,
        lw=1,
        color=colour,
        label=label,
    )
    if shown.any():
        smooth = np.geomspace(lags[0], lags[-1])
        axis.plot(smooth, fit.variance(smooth), color=colour, linewidth=1)
        axis.set(xscale="log", yscale="log")


def _outcome(fit: DriftFit, unit: str) -> str:
    if not fit.stability_time > 0:
        reasons = {"no drift": "No drift is seen", "too short": "Too few lags for a fit"}
        return reasons.get(fit.status, "Drift, with an undetermined stability time")
    time, error = (float(f"{value:.3g}") for value in (fit.stability_time, fit.stability_time_error))
    return f"Stability time {time:g} {unit} ± {error / time:.0%}, drift index {fit.drift_index:.2f}"
