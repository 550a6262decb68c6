"""Sums from which a mean, and how well it is known, follow. The tallies of parts add up to the whole's."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri, ndtri

TOTAL, COUNT, VARIANCE = range(3)  # the last axis of a tally; the variance is that of the total

_PRIOR_LINES = 30
_EXACT_BELOW = 2**24  # single precision holds every whole number up to here


def tally(total: np.ndarray, count: ArrayLike, variance: ArrayLike = 0.0) -> np.ndarray:
    """[..., part], all zero where the total is unknown."""
    parts = np.empty((*total.shape, 3))
    parts[..., TOTAL], parts[..., COUNT], parts[..., VARIANCE] = total, count, variance
    return np.where((np.isfinite(total) & np.greater(count, 0))[..., None], parts, 0.0)


def ratio(top: ArrayLike, bottom: np.ndarray) -> np.ndarray:
    """NaN where the bottom is not positive."""
    return top / np.where(bottom > 0, bottom, np.nan)


def or_zero(values: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(values), 0, values)


def mean(parts: np.ndarray) -> np.ndarray:
    return ratio(parts[..., TOTAL], parts[..., COUNT])


def median(values: np.ndarray) -> np.ndarray:
    """Of each row's values that are not NaN; of two in the middle, the upper."""
    return np.sort(values, axis=1)[np.arange(len(values)), (~np.isnan(values)).sum(axis=1) // 2]


def root_interval(parts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The 95 % interval of a root mean square, from the χ² distribution with its mean and variance."""
    square = mean(parts)
    freedom = np.maximum(ratio(2 * parts[..., TOTAL] ** 2, parts[..., VARIANCE]), 1)
    low, high = (np.where(square == 0, 0, square / _chi_square(freedom, tail)) for tail in (0.025, 0.975))
    return np.sqrt(low), np.sqrt(high)


def _chi_square(freedom: np.ndarray, tail: float) -> np.ndarray:
    """The quantile of χ² / freedom. From 300 on, Wilson and Hilferty's cube is right to 1e-5, and faster."""
    spread = 2 / (9 * freedom)
    quantile, few = (1 - spread - ndtri(tail) * np.sqrt(spread)) ** 3, freedom < 300
    quantile[few] = chdtri(freedom[few], tail) / freedom[few]
    return quantile


def root_or_bound(decided: np.ndarray, bounded: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A root mean square and its 95 % interval, from the tallies of known squares and of upper bounds.

    Where most are only bounds there is no estimate, but the interval holds.
    """
    both = decided[..., COUNT] + bounded[..., COUNT]
    low, high = (or_zero(end) ** 2 * decided[..., COUNT] for end in root_interval(decided))
    level = np.where(decided[..., COUNT] > bounded[..., COUNT], np.sqrt(mean(decided)), np.nan)
    return level, np.sqrt(ratio(low, both)), np.fmax(np.sqrt(ratio(high + bounded[..., TOTAL], both)), level)


def shorten(sums: np.ndarray) -> None:
    """Round, in place, to single precision whatever is not a whole multiple of a half.

    Exact sums of counts stay as they are. The others hold no more than that, and then compress to half.
    """
    np.copyto(sums, sums.astype(np.float32), where=2 * sums != np.rint(2 * sums))


def count(mask: np.ndarray) -> np.ndarray:
    """Of the true values along the last axis; faster than summing them."""
    return np.add.reduce(np.bitwise_count(np.packbits(mask, axis=-1)), axis=-1, dtype=np.int32).astype(float)


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Row by row, of two ``float32`` arrays [..., sample] of whole numbers with products of one sign.

    The result is exact, and so the same with any BLAS: rows that outgrow single precision are redone.
    """
    sums = np.vecdot(a, b).astype(float)
    if sums.max(initial=0) >= _EXACT_BELOW:
        large = sums >= _EXACT_BELOW
        sums[large] = np.vecdot(a[large].astype(float), b[large].astype(float))
    return sums


def products(rows: np.ndarray) -> np.ndarray:
    """Exact sums of the products of any two rows of whole numbers, [..., row, sample]."""
    size = rows.shape[-2]
    if size * size * 100 > rows.shape[-1]:
        sums = (rows @ rows.mT).astype(float)
    else:  # a matrix product is slow on a few long rows
        sums = np.empty((*rows.shape[:-1], size))
        for row in range(size):
            sums[..., row, row:] = sums[..., row:, row] = np.vecdot(
                rows[..., row : row + 1, :], rows[..., row:, :]
            )
    if rows.dtype == np.float32 and sums.max(initial=0) >= _EXACT_BELOW:
        return products(rows.astype(float))
    return sums


def variance_of_total(squares: np.ndarray, counted: np.ndarray, white: float, reach: int = 0) -> np.ndarray:
    """Variance of the sum over lines of `squares` [series, line], which is zero where `counted` is 0, not 1.

    It is measured, so that it allows for colour, rounding, bursts and views that move together. Let γ(k)
    be the semivariance of the squares k lines apart, which slow changes do not touch. If lines up to
    `reach` apart are correlated, each adds γ(reach + 1) + 2 Σ (γ(reach + 1) − γ(k)). A short series leans on
    `white`, the variance that a line of white noise adds, relative to its squared mean.
    """
    lines = np.vecdot(counted, counted).astype(float)
    prior = white * (np.vecdot(squares, counted) / np.maximum(lines, 1)) ** 2
    fourth, measured = squares * squares, np.zeros(len(squares))
    for lag in range(1, reach + 2):
        early, late = np.s_[:, :-lag], np.s_[:, lag:]
        changes = np.vecdot(fourth[early], counted[late]) + np.vecdot(fourth[late], counted[early])
        changes -= 2 * np.vecdot(squares[early], squares[late])
        semivariance = ratio(changes, 2 * np.vecdot(counted[early], counted[late]))
        measured += semivariance * (2 * reach + 1 if lag > reach else -2)
    return lines * np.fmax((lines * measured + _PRIOR_LINES * prior) / (lines + _PRIOR_LINES), prior / 2)
