"""The spatial Allan variance of an image on a grid of scale pairs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from ..masked import unmasked
from .filters import Form, hat_filter, xy_filter

Edges = Literal["valid", "wrap"]
COVERAGE = 0.75
_ROUNDING = 1e-14  # what single precision leaves of a pattern that the filter does not see
_VALUES_AT_ONCE = 2**15
_SMALL_FILTER = 200  # pixels; a larger one loses about the same share of its squares as of its weights

_fft: Any = scipy.fft  # its dispatchers hide the types that they return


@dataclass(frozen=True)
class Surface:
    """The Allan variance over pairs of scales.

    Attributes
    ----------
    scales_x, scales_y
        In pixels, along the rows and down the columns.
    variance
        [scale y, scale x], in the squared unit of the image. NaN where the filter fits nowhere.
    positions
        [scale y, scale x]: at how many places it was evaluated.
    """

    scales_x: np.ndarray
    scales_y: np.ndarray
    variance: np.ndarray
    positions: np.ndarray

    @property
    def freedom(self) -> np.ndarray:
        """Roughly the χ² degrees of freedom: on k⁻², a round hat's squared output correlates over λx λy."""
        return 1 + self.positions / np.outer(self.scales_y, self.scales_x)


def default_scales(pixels: int) -> np.ndarray:
    """Up to eight whole scales, evenly spaced in the logarithm, from 2 pixels to an eighth of the side."""
    largest = max(pixels // 8, min(pixels // 4, 3), 1)
    return np.unique(np.geomspace(2 if largest > 3 else 1, largest, 8).round())


def spatial_allan_variance(
    image: ArrayLike,
    scales_x: ArrayLike | None = None,
    scales_y: ArrayLike | None = None,
    *,
    form: Form = "hat",
    edges: Edges = "valid",
    coverage: float = COVERAGE,
) -> Surface:
    """The mean square of the image after filtering, σ²(λx, λy) = ⟨(image ∗ h)²⟩, by FFT.

    White noise gives σ² / (π λx λy) under the hat and σ² / (λx λy) under the XY form. A k⁻² spectrum gives
    the same at all scales under the hat.

    Parameters
    ----------
    image
        [y, x]. Pixels that are masked or not finite have no data.
    scales_x, scales_y
        In pixels, from 1 up; by default from 2 to an eighth of each side.
    form
        ``hat``, which hardly depends on the orientation of the image, or ``xy``.
    edges
        ``valid`` keeps the filter inside the image, so that a plane gives zero. ``wrap`` joins opposite
        edges, as the paper does, so that a plane shows as a step.
    coverage
        A position counts if this share of both the positive and the negative part of the filter has data.
        Each part then averages the pixels that it has. 1 accepts no missing pixel.
    """
    image = unmasked(image)
    if image.ndim != 2 or 0 in image.shape:
        raise ValueError(f"image must be [y, x], not of shape {image.shape}")
    if form not in ("hat", "xy") or edges not in ("valid", "wrap"):
        raise ValueError("form must be 'hat' or 'xy', and edges 'valid' or 'wrap'")
    if not 0 < coverage <= 1:
        raise ValueError(f"coverage must be above 0 and at most 1, not {coverage}")
    ys, xs = (
        default_scales(pixels) if scales is None else np.unique(np.asarray(scales, float))
        for scales, pixels in zip((scales_y, scales_x), image.shape, strict=True)
    )
    if not (xs.size and ys.size and np.all(xs >= 1) and np.all(ys >= 1)):
        raise ValueError("scales must be at least 1 pixel")

    variance, positions = np.full((len(ys), len(xs)), np.nan), np.zeros((len(ys), len(xs)), int)
    if np.isfinite(image).any():
        transformed = _Transformed(image, edges)
        for i, j in np.ndindex(variance.shape):
            if 2 * ys[i] <= image.shape[0] and 2 * xs[j] <= image.shape[1]:
                weights = (hat_filter if form == "hat" else xy_filter)(xs.item(j), ys.item(i))
                variance[i, j], positions[i, j] = transformed.mean_square(weights, coverage)
    return Surface(xs, ys, variance, positions)


def without_plane(image: np.ndarray) -> np.ndarray:
    """The image less its least-squares plane. It needs a finite pixel; the others become NaN."""
    present = np.isfinite(image)
    values = np.where(present, image - image.mean(dtype=float, where=present), 0)
    y, x = (np.linspace(-1, 1, pixels) for pixels in image.shape)
    by_row, by_column = present.sum(axis=1), present.sum(axis=0)
    y, x = y - np.average(y, weights=by_row), x - np.average(x, weights=by_column)
    cross = y @ present @ x
    normal = [[by_row @ y**2, cross], [cross, by_column @ x**2]]
    slope_y, slope_x = np.linalg.lstsq(normal, [y @ values.sum(axis=1), x @ values.sum(axis=0)])[0]
    values -= slope_y * y[:, None]
    values -= slope_x * x
    values[~present] = np.nan
    return values


class _Transformed:
    """An image in the Fourier domain, ready for any number of filters.

    Single precision is enough, once the part of the image that no filter sees has been taken out.
    """

    def __init__(self, image: np.ndarray, edges: Edges) -> None:
        present = np.isfinite(image)
        self.wraps, self.shape = edges == "wrap", image.shape
        self.size = image.shape if self.wraps else tuple(_fft.next_fast_len(n, True) for n in image.shape)
        values = image - image.mean(dtype=float, where=present) if self.wraps else without_plane(image)
        self.unit = float(np.abs(values).max(where=present, initial=0))
        if self.unit < 1e-13 * float(np.abs(image).max(where=present, initial=0)):
            self.unit = 0.0  # only rounding errors are left
        values = (np.where(present, values, np.nan) / (self.unit or 1)).astype(np.float32)
        self.values = self.transform(np.nan_to_num(values))
        self.missing = None if present.all() else self.transform(~present)
        self.pixel_noise = 0.0 if self.missing is None else _pixel_noise(values)

    def transform(self, array: np.ndarray) -> np.ndarray:
        # Axis by axis, so that the many empty rows below a filter are never transformed along x
        rows = _fft.rfft(array.astype(np.float32), self.size[1], axis=1)
        return _fft.fft(rows, self.size[0], axis=0, overwrite_x=True)

    def convolve(
        self, image: np.ndarray, weights: np.ndarray, extent: tuple[int, ...]
    ) -> Iterator[np.ndarray]:
        """The convolution of two transforms, a few rows at a time, so that they stay in the cache."""
        top, left = (0, 0) if self.wraps else (extent[0] - 1, extent[1] - 1)
        rows = _fft.ifft(image * weights, axis=0, overwrite_x=True)[top : self.shape[0]]
        step = max(_VALUES_AT_ONCE // self.size[1], 1)
        return (
            _fft.irfft(rows[first : first + step], self.size[1], axis=1)[:, left : self.shape[1]]
            for first in range(0, len(rows), step)
        )

    def mean_square(self, weights: np.ndarray, coverage: float) -> tuple[float, int]:
        extent = weights.shape
        if extent[0] > self.shape[0] or extent[1] > self.shape[1]:
            return math.nan, 0
        total, positions = 0.0, 0
        if self.missing is None:
            for output in self.convolve(self.values, self.transform(weights), extent):
                total, positions = total + _sum_of_squares(output), positions + output.size
            return self.scaled(total / positions), positions

        lobes = (self.lobe(part.clip(0), self.missing, coverage) for part in (weights, -weights))
        for (plus, plus_noise, plus_counts), (minus, minus_noise, minus_counts) in zip(*lobes, strict=True):
            counted = plus_counts & minus_counts
            # The mean of fewer pixels is noisier, which would lift white noise above its line.
            excess = self.pixel_noise * np.vecdot(plus_noise + minus_noise, counted.astype(np.float32)).sum(
                dtype=float
            )
            total += _sum_of_squares((plus - minus) * counted) - excess
            positions += int(np.count_nonzero(counted))
        return self.scaled(total / positions) if positions else math.nan, positions

    def lobe(
        self, weights: np.ndarray, missing: np.ndarray, coverage: float
    ) -> Iterator[tuple[np.ndarray, ...]]:
        """What one sign of a filter gives when it averages the pixels that it has, how much more variance
        white noise then has, and where it has enough of them."""
        spectrum, whole, squares = self.transform(weights), float(weights.sum()), float(np.sum(weights**2))
        sums, gaps = (self.convolve(image, spectrum, weights.shape) for image in (self.values, missing))
        lost_squares = None
        if weights.size < _SMALL_FILTER:
            lost_squares = self.convolve(missing, self.transform(weights**2), weights.shape)
        least = whole * coverage * (1 - 2e-6)
        for total, lost in zip(sums, gaps, strict=True):
            kept = whole - lost
            scale = whole / np.maximum(kept, least)
            noise = (squares - next(lost_squares)) * scale**2 if lost_squares else squares * scale
            yield total * scale, noise - squares, kept >= least

    def scaled(self, mean_square: Any) -> float:
        return float(mean_square) * self.unit**2 if mean_square > _ROUNDING else 0.0


def _sum_of_squares(values: np.ndarray) -> float:
    return float(np.vecdot(values, values).sum(dtype=float))


def _pixel_noise(values: np.ndarray) -> float:
    """Half the mean squared difference between neighbours."""
    squares = [np.diff(values, axis=axis) ** 2 for axis in (0, 1)]
    pairs = sum(np.count_nonzero(~np.isnan(part)) for part in squares)
    return float(sum(np.nansum(part, dtype=float) for part in squares) / max(2 * pairs, 1))
