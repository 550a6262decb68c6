"""Figures of images, their Allan variance surfaces and variograms, and their time series."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...kernels.spatial.surface import Surface
from ...kernels.spatial.variogram import Exponential, Variogram
from ..imagery.history import TimeSeries
from ..imagery.survey import ImageNoise
from .canvas import literal, new_figure
from .palette import BLACK, BLUE, GREY, VERMILION

MOST_IMAGES = 20


def images_figure(results: Sequence[ImageNoise]) -> Figure:
    """A row for each of the first `MOST_IMAGES`: the image, its surface and any variograms."""
    results = results[:MOST_IMAGES]
    columns = 3 if any(result.variogram for result in results) else 2
    figure, axes = new_figure(len(results), columns, size=(4.4 * columns, 3.3 * len(results)))
    for row, result in zip(axes, results, strict=True):
        image = result.image
        draw_image(row[0], image.values, literal(image.short_name), result.shape)
        draw_surface(row[1], result.surface, result.verdict.kind.capitalize())
        if result.variogram and result.covariance:
            draw_variogram(row[2], result.variogram, result.covariance, "m" if image.pixel_size else "pixels")
    return figure


def series_figure(series: TimeSeries) -> Figure:
    """The network, the last date, the pixel that moves most, and the largest-scale variance by date."""
    figure, axes = new_figure(2, 3, size=(12.5, 6.8))
    dates = np.array(series.dates, "datetime64[D]")
    pairs = dates[series.pairs]
    axes[0, 0].plot(
        pairs.T, np.tile(np.arange(1, len(pairs) + 1), (2, 1)), "o-", color=BLUE, ms=3, linewidth=1
    )
    axes[0, 0].set(title=f"{len(pairs)} pairs of {len(dates)} dates", ylabel="Pair")
    axes[0, 0].yaxis.set_major_locator(MaxNLocator(integer=True))
    last = np.where(np.isfinite(series.plain.phase).all(axis=0), series.smoothed.phase[-1], np.nan)
    y, x = np.unravel_index(np.nanargmax(abs(last)), last.shape)
    axes[1, 0].plot(dates, series.plain.phase[:, y, x], "o", color=BLACK, ms=4, label="Without smoothing")
    axes[1, 0].plot(dates, series.smoothed.phase[:, y, x], color=VERMILION, label="With smoothing")
    axes[1, 0].set(title="The pixel that moves most (+)", ylabel="Phase")
    axes[1, 0].legend(frameon=False)

    for (top, bottom), inversion, name in zip(
        axes.T[1:], (series.plain, series.smoothed), ("Without smoothing", "With smoothing"), strict=True
    ):
        draw_image(top, inversion.phase[-1], f"{name}, {series.dates[-1]}")
        top.plot(x, y, "+", color=BLACK, ms=10)
        found = inversion.largest_scale
        bottom.plot(dates[1:], found.variance[1:], "o-", color=BLUE, ms=4, label="Measured")
        bottom.plot(dates[1:], found.atmosphere[1:], "--", color=GREY, label="Atmosphere alone")
        if inversion.emerges:
            bottom.axvline(np.datetime64(inversion.emerges), color=VERMILION)
        bottom.set(
            title=f"Emerges on {inversion.emerges}" if inversion.emerges else "No emergence",
            ylabel=f"Allan variance at {series.scale[0]:g} by {series.scale[1]:g} pixels",
            yscale="log" if np.any(found.variance > 0) else "linear",
        )
        bottom.legend(edgecolor="none")
    for axis in (axes[0, 0], *axes[1]):
        axis.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=7))
        axis.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))
    return figure


def draw_image(axis: Axes, values: np.ndarray, title: str, shape: tuple[int, ...] | None = None) -> None:
    """The values, which may be a preview of an image of that shape. Pixels without data are grey."""
    rows, columns = shape or values.shape
    known = values[np.isfinite(values)]
    low, high = np.quantile(known, [0.005, 0.995]) if known.size else (0, 1)
    extent = (-0.5, columns - 0.5, rows - 0.5, -0.5)
    picture = axis.imshow(values, cmap="RdBu_r", vmin=low, vmax=high, extent=extent, interpolation="nearest")
    axis.set(facecolor="0.7", xlabel="x (pixels)", ylabel="y (pixels)")
    axis.set_title(title, fontsize="medium")
    axis.grid(False)
    axis.figure.colorbar(picture, ax=axis)


def draw_surface(axis: Axes, surface: Surface, title: str) -> None:
    """log₁₀ of the variance. The colours span at least a decade, so that a flat surface looks flat."""
    logarithm = np.log10(np.where(surface.variance > 0, surface.variance, np.nan))
    known = logarithm[np.isfinite(logarithm)]
    middle, half = ((known.max() + known.min()) / 2, max(np.ptp(known), 1) / 2) if known.size else (0, 0.5)
    cells = axis.imshow(logarithm, origin="lower", aspect="auto", vmin=middle - half, vmax=middle + half)
    for ruler, scales in ((axis.xaxis, surface.scales_x), (axis.yaxis, surface.scales_y)):
        ticks = np.arange(0, len(scales), -(-len(scales) // 8))
        ruler.set_ticks(ticks, [f"{scale:.3g}" for scale in scales[ticks]])
    axis.set(xlabel="λx (pixels)", ylabel="λy (pixels)")
    axis.set_title(title, fontsize="medium")
    axis.grid(False)
    axis.figure.colorbar(cells, ax=axis, label="log₁₀ Allan variance")


def draw_variogram(axis: Axes, curves: Variogram, fit: Exponential, unit: str) -> None:
    axis.plot(curves.distance, curves.semivariance, color=BLUE, label="Semivariogram")
    axis.plot(curves.distance, curves.covariance, color=VERMILION, label="Covariogram")
    if fit.amplitude:
        label = f"{fit.amplitude:.3g} exp(−h / {float(f'{fit.length:.3g}'):g} {unit})"
        axis.plot(
            curves.distance,
            fit.amplitude * np.exp(-curves.distance / fit.length),
            "--",
            color=BLACK,
            label=label,
        )
    axis.set(xlabel=f"Distance h ({unit})", ylabel="Variance")
    axis.legend(frameon=False, fontsize="small")
