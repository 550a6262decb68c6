"""Gaussian noise with a power-law spectrum, S(f) ∝ f^slope up to the Nyquist frequency: theory and samples.

The colours and the use of B1 to tell them apart follow J. Mittaz's FIDUCEO report on noise
characterisation (2016).
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

COLOURS = {"violet": 2.0, "blue": 1.0, "white": 0.0, "pink": -1.0, "red": -2.0}

# Up to this length a series is drawn from its covariance matrix, which is exact and faster than an FFT.
_LONGEST_BURST = 128


def expected_squared_differences(slope: ArrayLike, max_lag: int) -> np.ndarray:
    """Mean squared difference D(k) at lags k = 1..max_lag, for noise of unit Allan variance.

    D(k) ∝ ∫₀^½ f^slope sin²(π f k) df, scaled so that D(1) = 2. The result has the shape of `slope`,
    and the lags as a last axis. Slopes must exceed -3, where the integral diverges.
    """
    slope = np.asarray(slope, float)[..., None]
    if not np.all((slope > -3) & (slope <= 20)):
        raise ValueError("slope must be above -3 and at most 20")
    if max_lag < 1:
        raise ValueError(f"max_lag must be at least 1, not {max_lag}")
    # With x = f k, each lag adds half a cycle to one integral. The first holds the pole: use its series.
    order = np.arange(2, 34, 2)
    terms = np.array([-((-(math.pi**2)) ** (j // 2)) / (2 * math.factorial(j)) for j in order.tolist()])
    first = 0.5 ** (slope + 1) * np.sum(terms / (slope + order + 1), axis=-1, keepdims=True)
    nodes, weights = np.polynomial.legendre.leggauss(14)
    lags = np.arange(1.0, max_lag + 1)
    x = (lags[:-1, None] + (nodes + 1) / 2) / 2
    later = (x ** slope[..., None] * np.sin(np.pi * x) ** 2) @ (weights / 4)
    return 2 * np.cumsum(np.concatenate([first, later], axis=-1), axis=-1) / lags ** (slope + 1) / first


def b1_from_squared_differences(squared_differences: ArrayLike) -> np.ndarray:
    """B1(M) for M = 2..K+1 from mean squared differences D(k) at lags 1..K, along the last axis.

    The mean M-sample variance is Σₖ (M - k) D(k) / (M (M - 1)), and the Allan variance is D(1) / 2.
    """
    by_lag = np.asarray(squared_differences, float)
    samples = np.arange(2, by_lag.shape[-1] + 2)
    variance = by_lag.cumsum(axis=-1).cumsum(axis=-1) / (samples * (samples - 1))
    with np.errstate(invalid="ignore", divide="ignore"):
        return variance / variance[..., :1]


def expected_b1(slope: ArrayLike, max_samples: int = 10) -> np.ndarray:
    """B1(M) of sampled power-law noise for M = 2..max_samples, as a last axis after those of `slope`.

    This is not Barnes' B1, which is for back-to-back averages of a continuous signal: at M = 10, pink
    noise gives 1.698 here and 1.846 there.
    """
    if max_samples < 2:
        raise ValueError(f"max_samples must be at least 2, not {max_samples}")
    return b1_from_squared_differences(expected_squared_differences(slope, max_samples - 1))


def coloured_noise(
    shape: int | Sequence[int],
    slope: float = 0.0,
    *,
    adev: ArrayLike = 1.0,
    white_share: float = 0.0,
    mean: ArrayLike = 0.0,
    rounded: bool = False,
    axis: int = -1,
    rng: np.random.Generator | int | None = None,
) -> np.ndarray:
    """Independent series of Gaussian noise with S(f) ∝ f^slope up to the Nyquist frequency.

    Parameters
    ----------
    shape
        Shape of the result. ``(12_000, 10)`` gives 12,000 bursts of 10 samples, each with the
        differences of a piece of an endless series.
    slope
        Exponent of the spectrum, above -3: violet 2, blue 1, white 0, pink -1, red -2.
    adev
        Expected Allan deviation between neighbouring samples, before rounding. Broadcasts to `shape`.
    white_share
        Share of the Allan variance, from 0 to 1, that is white noise instead.
    mean
        Added before rounding. Broadcasts to `shape`.
    rounded
        Round to whole numbers, as a digitiser does. The result stays floating point.
    axis
        The axis along which samples are correlated.
    rng
        A generator or a seed.

    Notes
    -----
    A falling spectrum has no finite variance from pink on, so the level of a series needs a convention:
    it wanders about as much as the levels of two such series, back to back, would differ.
    """
    sizes = [int(size) for size in np.atleast_1d(shape)]
    if not 0 <= white_share <= 1:
        raise ValueError(f"white_share must lie between 0 and 1, not {white_share}")
    if not np.all(np.asarray(adev) >= 0):
        raise ValueError("adev must be a number that is not negative")
    expected_squared_differences(slope, 1)  # refuses a slope out of range
    rng = np.random.default_rng(rng)
    length = sizes.pop(np.lib.array_utils.normalize_axis_index(axis, len(sizes)))
    if slope == 0 or white_share == 1 or length == 0:
        noise = rng.standard_normal((*sizes, length))
    else:
        draw = _bursts if length <= _LONGEST_BURST else _long_series
        noise = draw(math.prod(sizes), length, slope, rng).reshape(*sizes, length)
        if white_share:
            noise *= math.sqrt(1 - white_share)
            noise += math.sqrt(white_share) * rng.standard_normal(noise.shape)
    noise = np.ascontiguousarray(np.moveaxis(noise, -1, axis))
    noise *= np.asarray(adev)
    noise += np.asarray(mean)
    return np.rint(noise, out=noise) if rounded else noise


def _bursts(count: int, length: int, slope: float, rng: np.random.Generator) -> np.ndarray:
    index = np.arange(2 * length)
    by_lag = np.r_[0, expected_squared_differences(slope, 2 * length - 1)]
    half_squared = by_lag[abs(index[:, None] - index)] / 2
    within, across = half_squared[:length, :length], half_squared[:length, length:]
    if slope > 0:
        nodes, weights = np.polynomial.legendre.leggauss(64)
        power = weights * (nodes + 1) ** slope
        variance = power.sum() / (power @ (2 * np.sin(np.pi * (nodes + 1) / 4) ** 2))
        covariance = variance - within
    else:
        centre = np.eye(length) - 1 / length
        covariance = across.mean() - within.mean() - centre @ within @ centre
    values, vectors = np.linalg.eigh(covariance)
    # The symmetric root is unique, so that a seed gives the same noise with any linear algebra library.
    root = (vectors * np.sqrt(values.clip(0))) @ vectors.T
    return rng.standard_normal((count, length)) @ root


def _long_series(count: int, length: int, slope: float, rng: np.random.Generator) -> np.ndarray:
    # At least twice the length, or the end of the series would join its start.
    period = min(factor << math.ceil(math.log2(2 * length / factor)) for factor in (2, 6, 10, 18))
    frequency = np.arange(1, period // 2 + 1) / period
    power = frequency**slope / period
    power[-1] /= 2  # the bin at the Nyquist frequency is half as wide
    # What lies below the first bin acts on so short a piece as a steady drift.
    drift_variance = 4 * np.pi**2 * (0.5 / period) ** (slope + 3) / (slope + 3)
    allan_variance = power @ (2 * np.sin(np.pi * frequency) ** 2) + drift_variance / 2
    amplitude = np.r_[0, np.sqrt(power / allan_variance) * period / 2]
    amplitude[-1] *= 2  # it has no mirror image in the inverse transform
    spectrum = rng.standard_normal((count, 2 * amplitude.size)).view(complex)
    spectrum *= amplitude
    drift = math.sqrt(drift_variance / allan_variance) * rng.standard_normal((count, 1))
    return np.fft.irfft(spectrum, period)[:, :length] + drift * (np.arange(length) - (length - 1) / 2)
