"""The semivariogram and the covariogram of an image, from all pairs of pixels, and an exponential fit."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import next_fast_len
from scipy.optimize import minimize_scalar

from ..masked import unmasked


@dataclass(frozen=True)
class Variogram:
    """Statistics of pixel pairs by distance. The arrays are [bin]; empty bins are left out.

    Attributes
    ----------
    distance
        The mean of the bin's pairs, in the unit of the pixel size.
    semivariance
        ½ ⟨(φᵢ − φⱼ)²⟩.
    covariance
        ⟨(φᵢ − φ̄) (φⱼ − φ̄)⟩, with the mean φ̄ of the image.
    pairs
        Each counted once.
    variance
        Of the image.
    """

    distance: np.ndarray
    semivariance: np.ndarray
    covariance: np.ndarray
    pairs: np.ndarray
    variance: float


@dataclass(frozen=True)
class Exponential:
    """C(h) = amplitude · exp(−h / length) for h > 0. The nugget is the rest of the variance: white noise.

    An image without correlation has the amplitude 0 and the length NaN.
    """

    amplitude: float
    length: float
    nugget: float


def variogram(
    image: ArrayLike, *, pixel_size: tuple[float, float] = (1.0, 1.0), max_distance: float | None = None
) -> Variogram:
    """The paper's eqs. 15 (with its square and ½ restored) and 16, by FFT.

    Parameters
    ----------
    image
        [y, x]. Pixels that are masked or not finite have no data.
    pixel_size
        (x, y). Bins are as wide as the smaller of the two, and centred on its multiples.
    max_distance
        By default half of the shorter side.
    """
    image = unmasked(image).astype(float, copy=False)
    present = np.isfinite(image)
    if image.ndim != 2 or present.sum() < 2:
        raise ValueError("image must be [y, x], with at least two pixels that have data")
    steps = np.array(pixel_size[::-1], float)
    if max_distance is None:
        max_distance = float(max(np.min(steps * image.shape) / 2, steps.min()))
    if not (steps.min() > 0 and max_distance > 0):
        raise ValueError("pixel_size and max_distance must be positive")
    reach = np.minimum(max_distance / steps + 1e-9, np.array(image.shape) - 1).astype(int)
    size = [next_fast_len(int(n), True) or int(n) for n in image.shape + reach]
    shift_y, shift_x = (np.arange(-n, n + 1) for n in reach)
    distance = np.hypot(shift_x * steps[1], shift_y[:, None] * steps[0])
    within = (distance > 0) & (distance <= max_distance * (1 + 1e-9))
    distance = distance[within]
    bins = np.floor(distance / steps.min() + 0.5).astype(int)

    def by_shift(product: np.ndarray) -> np.ndarray:
        return np.fft.irfft2(product, size)[np.ix_(shift_y, shift_x)][within]

    values = np.where(present, image - image[present].mean(), 0)
    mask = np.fft.rfft2(present, size)
    pairs_by_shift = by_shift(abs(mask) ** 2).round()
    pairs = np.bincount(bins, pairs_by_shift)
    filled = pairs > 0

    def mean(sums: np.ndarray) -> np.ndarray:
        return np.bincount(bins, sums)[filled] / pairs[filled]

    # Each bin holds both h and −h, so the squares of one pixel of a pair stand for those of the other too.
    squares = mean(by_shift(np.fft.rfft2(values**2, size) * mask.conj()))
    covariance = mean(by_shift(abs(np.fft.rfft2(values, size)) ** 2))
    return Variogram(
        mean(distance * pairs_by_shift),
        np.maximum(squares - covariance, 0),
        covariance,
        pairs[filled].astype(np.int64) // 2,
        float(np.mean(values[present] ** 2)),
    )


def fit_exponential(curves: Variogram) -> Exponential:
    """Least squares on the covariogram up to its first zero, with the amplitude held within the variance.

    Each bin weighs 1/h, so that every octave of distance counts alike. Beyond the zero, the covariogram
    shows mainly that the image's own mean was removed.
    """
    chance = 3 * curves.variance / np.sqrt(curves.pairs[:1])
    if len(curves.distance) < 2 or curves.covariance[0] <= chance[0]:
        return Exponential(0.0, math.nan, curves.variance)
    bins = int(np.cumprod(curves.covariance > 0).sum()) + 1
    distance, covariance = curves.distance[:bins], curves.covariance[:bins]

    def fitted(log_length: float) -> tuple[float, float]:
        shape = np.exp(-distance / math.exp(log_length))
        amplitude = min(
            max(np.sum(shape * covariance / distance) / np.sum(shape**2 / distance), 0), curves.variance
        )
        return float(amplitude), float(np.sum((covariance - amplitude * shape) ** 2 / distance))

    bounds = (math.log(distance[0] / 10), math.log(distance[-1] * 100))
    best = minimize_scalar(lambda log_length: fitted(log_length)[1], bounds=bounds)
    log_length = float(best.x)  # pyright: ignore[reportAttributeAccessIssue]
    amplitude = fitted(log_length)[0]
    return Exponential(amplitude, math.exp(log_length), curves.variance - amplitude)
