"""The spatial Allan variance, the verdict and the variograms of each image."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...catalog.errors import BadFile
from ...catalog.images.image import Image
from ...kernels.spatial.filters import Form
from ...kernels.spatial.surface import COVERAGE, Edges, Surface, spatial_allan_variance
from ...kernels.spatial.variogram import Exponential, Variogram, fit_exponential, variogram
from ...kernels.spatial.verdict import Verdict, judge
from ..spread import Spread, in_turn
from .sources import PixelSize, Source, open_images

_PREVIEW_SIDE = 256


@dataclass(frozen=True)
class ImageNoise:
    """What one image shows.

    Attributes
    ----------
    image
        Its name, dates and pixel size. The values are thinned to a preview of at most 256 pixels a side.
    shape, share_with_data
        Of the whole image.
    variogram, covariance
        The curves and the exponential fit, if asked for: in metres, or in pixels if their size is unknown.
    """

    image: Image
    shape: tuple[int, ...]
    share_with_data: float
    surface: Surface
    verdict: Verdict
    variogram: Variogram | None = None
    covariance: Exponential | None = None

    def records(self) -> list[dict[str, Any]]:
        """A flat record for each pair of scales that has a variance."""
        surface, (size_x, size_y) = self.surface, self.image.pixel_size or (math.nan, math.nan)
        return [
            {
                "file": self.image.file,
                "layer": self.image.layer,
                "scale_x": float(surface.scales_x[j]),
                "scale_y": float(surface.scales_y[i]),
                "avar": float(surface.variance[i, j]),
                "scale_x_metres": float(surface.scales_x[j] * size_x),
                "scale_y_metres": float(surface.scales_y[i] * size_y),
                "positions": int(surface.positions[i, j]),
                "verdict": self.verdict.kind,
            }
            for i, j in np.argwhere(surface.positions > 0)
        ]

    def variogram_records(self) -> list[dict[str, Any]]:
        """A flat record for each bin of distance, each with the fit."""
        curves, fit = self.variogram, self.covariance
        if curves is None or fit is None:
            return []
        names = ("distance", "semivariance", "covariance", "pairs")
        return [
            {
                "file": self.image.file,
                "layer": self.image.layer,
                **dict(zip(names, row, strict=True)),
                **vars(fit),
            }
            for row in zip(*(getattr(curves, name).tolist() for name in names), strict=True)
        ]


def spatial(
    sources: Source | Sequence[Source],
    *,
    scales_x: Sequence[float] | None = None,
    scales_y: Sequence[float] | None = None,
    form: Form = "hat",
    edges: Edges = "valid",
    coverage: float = COVERAGE,
    variograms: bool = False,
    variable: str | None = None,
    no_data: float | None = None,
    pixel_size: PixelSize = None,
    spread: Spread = in_turn,
    progress: Callable[[str, int, int], None] | None = None,
) -> list[ImageNoise]:
    """The spatial Allan variance of each image, and whether it is white, random-walk-like or a signal.

    Parameters
    ----------
    sources
        GeoTIFF, .npy, netCDF or Zarr images or stacks, folders of them, or arrays [y, x].
    scales_x, scales_y, form, edges, coverage
        As for `spatial_allan_variance`.
    variograms
        Also compute the semivariogram and the covariogram, and fit an exponential.
    variable
        The netCDF or Zarr variable, or the number of a GeoTIFF's band, from 1.
    no_data
        A value that marks missing pixels, besides NaN and the file's own mark.
    pixel_size
        In metres, one number or (x, y), instead of the file's.
    spread
        From `spread_over_dask`, to use several processes.
    progress
        Called with a stage, the images done and their number.
    """
    images, count, pixels = open_images(sources, variable, no_data, pixel_size)
    options = {"scales_x": scales_x, "scales_y": scales_y, "form": form, "edges": edges, "coverage": coverage}
    results: list[ImageNoise] = []
    for result in spread(partial(_analyse, options, variograms), images, count * pixels if count > 1 else 0):
        results.append(result)
        if progress:
            progress("Images", len(results), max(count, len(results)))
    if not any(result.surface.positions.any() for result in results):
        raise BadFile(why_unmeasured(results[0]))
    return results


def why_unmeasured(result: ImageNoise) -> str:
    """The cause and the remedy, for an image that lacks a variance at some scales or at all."""
    missing, (rows, columns) = result.surface.positions == 0, result.shape
    if result.share_with_data == 0:
        return f"{result.image}: no pixel has data. Check the file, and --nodata."
    scales = "any scale" if missing.all() else f"{missing.sum()} of {missing.size} pairs of scales"
    gaps = result.share_with_data < 1
    return (
        f"{result.image}: at {scales}, the filter has no place among the {columns} by {rows} pixels"
        + (f", of which {result.share_with_data:.0%} have data" if gaps else "")
        + f". Give smaller --scales{' or a lower --coverage' * gaps}."
    )


def _analyse(options: dict[str, Any], variograms: bool, image: Image) -> ImageNoise:
    values = image.values
    surface, present = spatial_allan_variance(values, **options), int(np.isfinite(values).sum())
    curves = variogram(values, pixel_size=image.pixel_size or (1, 1)) if variograms and present > 1 else None
    step = math.ceil(max(values.shape) / _PREVIEW_SIDE)
    preview = replace(image, values=values[::step, ::step].copy())
    fit = fit_exponential(curves) if curves else None
    return ImageNoise(preview, values.shape, present / values.size, surface, judge(surface), curves, fit)
