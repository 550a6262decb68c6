"""Sums from which a mean, and how well it is known, follow. The tallies of parts add up to the whole's."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri

PARTS = ("total", "count", "variance")  # the last axis of a tally; the variance is that of the total
TOTAL, COUNT, VARIANCE = range(3)

_PRIOR_LINES = 30


def tally(total: ArrayLike, count: ArrayLike, variance: ArrayLike = 0.0) -> np.ndarray:
    """[..., part], all zero where the total is unknown."""
    parts = np.zeros((*np.shape(total), len(PARTS)))
    parts[..., TOTAL], parts[..., COUNT], parts[..., VARIANCE] = total, count, variance
    parts[~(np.isfinite(parts[..., TOTAL]) & (parts[..., COUNT] > 0))] = 0
    return parts


def ratio(top: ArrayLike, bottom: ArrayLike) -> np.ndarray:
    """NaN where the bottom is not positive."""
    return np.asarray(top) / np.where(np.greater(bottom, 0), bottom, np.nan)


def mean(parts: np.ndarray) -> np.ndarray:
    return ratio(parts[..., TOTAL], parts[..., COUNT])


def root_interval(parts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The 95 % interval of a root mean square, from the χ² distribution with its mean and variance."""
    freedom = np.maximum(ratio(2 * parts[..., TOTAL] ** 2, parts[..., VARIANCE]), 1)
    low, high = (np.sqrt(mean(parts) * freedom / chdtri(freedom, tail)) for tail in (0.025, 0.975))
    return low, high


def row_sums(values: np.ndarray) -> np.ndarray:
    """Over the last axis, in double precision, which is exact for whole numbers."""
    if values.dtype == bool:
        return np.bitwise_count(np.packbits(values, axis=-1)).sum(axis=-1, dtype=np.float64)
    return np.einsum("...l->...", values, dtype=np.float64)


def variance_of_total(squares: np.ndarray, counted: np.ndarray, white: float) -> np.ndarray:
    """Variance of the sum over lines of `squares` [series, line], which is zero where not `counted`.

    It is measured, so that it allows for colour, rounding, bursts and views that move together. With
    γ(k) the semivariance of the squares k lines apart, each line adds 5 γ(3) − 2 γ(2) − 2 γ(1): its own
    variance and its covariance with two lines on each side, untouched by slow changes. A short series
    leans on `white`, the variance that a line of white noise adds, relative to its squared mean.
    """
    lines, total = row_sums(counted), row_sums(squares)
    prior = white * ratio(total, lines) ** 2
    measured = np.zeros(len(squares))
    for lag, weight in ((1, -2), (2, -2), (3, 5)):
        both = counted[:, lag:] & counted[:, :-lag]
        change = (squares[:, lag:] - squares[:, :-lag]) * both
        measured += weight * ratio(np.einsum("sl,sl->s", change, change), 2 * row_sums(both))
    blend = (lines * np.where(np.isnan(measured), prior, measured) + _PRIOR_LINES * prior) / (
        lines + _PRIOR_LINES
    )
    return np.nan_to_num(lines * np.maximum(blend, prior / 2))
