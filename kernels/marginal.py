"""The mean and standard deviation of Gaussian noise, from those of its rounded values.

Counts whose mean is f from a whole number have a variance of at least f (1 − f). Only the excess, from
samples that spill into a third count, says anything about σ.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtr

from .scans import BLOCK

ROUNDING_VARIANCE = 1 / 12

_SIGMAS = np.geomspace(0.08, 0.8, 64)  # above these, rounding adds 1/12 wherever the mean lies
_OFFSETS = np.linspace(0, 1, 384) ** 2 / 2  # of the rounded mean; dense where the spill changes fast
_FEWEST_SPILLS = 8


@dataclass(frozen=True)
class Marginal:
    """The Gaussians behind rounded counts: one `sigma` per series, and `means` [series, view, block]."""

    means: np.ndarray
    sigma: np.ndarray
    highest_sigma: np.ndarray  # two standard errors up
    decided: np.ndarray
    rounded_variance: np.ndarray  # [series, view], shared out as these Gaussians predict


def fit_marginal(
    means: np.ndarray, weights: np.ndarray, variance: np.ndarray, samples: np.ndarray, by_block: np.ndarray
) -> Marginal:
    """The Gaussians whose rounded values have these `means`, and this `variance` about them.

    `weights` [series, block] add up to 1. `by_block` marks the series whose means are each of one block of
    samples. Those of the others are of so many that they count as exact.
    """
    true_offsets, spills = _tables()
    series, views, _ = means.shape
    nearest = np.rint(means)
    offset = np.abs(means - nearest)
    column = np.rint(np.sqrt(2 * offset) * (len(_OFFSETS) - 1)).astype(np.intp)
    least = np.vecdot(offset * (1 - offset), weights[:, None])
    events = np.maximum(variance - least.mean(axis=1), 0) * samples / 2
    observed = np.log(2 / samples * [np.maximum(events, 0.1), events + 2 * np.sqrt(events + 0.5) + 1.6])

    steps, kind = np.arange(len(_SIGMAS)), by_block.astype(np.intp)
    row = np.empty((2, series))
    for index in range(series):
        shares = np.bincount(column[index].ravel(), np.tile(weights[index], views), len(_OFFSETS)) / views
        row[:, index] = np.interp(observed[:, index], np.log(spills[kind[index]] @ shares), steps)
    sigma, highest = np.exp(np.interp(row, steps, np.log(_SIGMAS)))
    wide = row[0] == steps[-1]
    sigma[wide] = highest[wide] = np.sqrt((variance / (1 - by_block / BLOCK))[wide] - ROUNDING_VARIANCE)

    lower = np.minimum(row[0].astype(np.intp), steps[-2])
    above, cell = (row[0] - lower)[:, None], column + len(_OFFSETS) * np.arange(series)[:, None, None]
    true_offset = (true_offsets[lower] * (1 - above) + true_offsets[lower + 1] * above).take(cell)
    spill = (spills[kind, lower] * (1 - above) + spills[kind, lower + 1] * above).take(cell)
    rounded_variance = least + np.vecdot(spill, weights[:, None])
    rounded_variance += (variance - rounded_variance.mean(axis=1))[:, None]
    true_means = nearest + np.copysign(true_offset, means - nearest)
    return Marginal(true_means, sigma, highest, events >= _FEWEST_SPILLS, rounded_variance)


@cache
def _tables() -> tuple[np.ndarray, np.ndarray]:
    """By [σ, offset of the rounded mean]: the true offset, and the excess variance (long mean, block)."""
    true = np.linspace(0, 0.5, 201)
    k = np.arange(1, 6)[:, None, None]
    up, down = (ndtr((sign * true + 0.5 - k) / _SIGMAS[:, None]) for sign in (1, -1))  # P(≥ k), P(≤ −k)
    rounded, spill = (up - down).sum(axis=0), (2 * (k - 1) * up + 2 * k * down).sum(axis=0)
    offsets = np.array([np.interp(_OFFSETS, curve, true) for curve in rounded])
    exact = np.exp([np.interp(at, true, np.log(curve)) for at, curve in zip(offsets, spill, strict=True)])
    return offsets, np.stack([exact, _block_spills()])


def _block_spills() -> np.ndarray:
    """The mean of y (y − 1) in a block of counts y with a given sum, if any true mean is as likely.

    A block often spills to one side only, which passes for a shift of its mean. The sum's distribution is a
    convolution, and so a power in the Fourier domain.
    """
    size, counts, true = 256, np.arange(-5, 7), np.arange(-0.7, 1.1, 0.025)
    edges = ndtr(
        (counts + np.array([-0.5, 0.5])[:, None, None, None] - true[:, None]) / _SIGMAS[:, None, None]
    )
    chance, waves = (
        edges[1] - edges[0],
        np.exp(-2j * np.pi * np.outer(counts, np.arange(size // 2 + 1)) / size),
    )
    one, excess = chance @ waves, (chance * counts * (counts - 1)) @ waves
    others = one ** (BLOCK - 1)
    spill, total = (
        np.fft.irfft((first * others).sum(axis=1), size)[:, : BLOCK // 2 + 1] for first in (excess, one)
    )
    logs = np.log(np.maximum(spill / total, 1e-13))
    return np.exp([np.interp(_OFFSETS * BLOCK, np.arange(len(curve)), curve) for curve in logs])
