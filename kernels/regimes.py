"""Noise that switches between two levels, as in the 3.7 µm channel of TIROS-N (Mittaz, 2016)."""

from dataclasses import dataclass

import numpy as np

from .differences import Between, Differences, Within
from .scans import block_sums
from .spectrum import SpectrumSums
from .tallies import count, ratio

_FEWEST_BLOCKS = 4  # in each regime
_FAINTEST = 0.25  # count²: rounding alone moves an Allan variance anywhere between nothing and this
_VALLEY = 0.2  # a smooth swing leaves 0.27 of a class in the middle third between the levels, or more


@dataclass(frozen=True)
class Regimes:
    """The sums [series, (quiet, noisy), ...] of those `series` that have two levels.

    `lines` divides all lines between the regimes. The other sums leave out the blocks beside a switch.
    """

    series: np.ndarray
    lines: np.ndarray
    squares: np.ndarray
    pairs: np.ndarray
    spectrum: SpectrumSums


def sum_regimes(noise: Differences, least_ratio: float) -> Regimes | None:
    """None if no series has two levels whose Allan deviations differ by `least_ratio` or more."""
    block = 16 if noise.per_line > 2 else 32
    found = _split(noise.clean_by_line, noise.counted, noise.per_line, block, least_ratio)
    if found is None:
        return None
    series, classes = found
    cores, other = classes.copy(), classes[:, ::-1]
    cores[..., 1:] &= ~other[..., :-1]
    cores[..., :-1] &= ~other[..., 1:]
    cores = np.where(cores.any(axis=-1, keepdims=True), cores, classes)
    within = Within(
        noise.scans.only(series.repeat(2), cores.reshape(2 * len(series), -1).repeat(block, axis=1))
    )
    part = Between(within) if isinstance(noise, Between) else within
    lines = (classes * block_sums(noise.scans.usable[series], block)[:, None]).sum(axis=-1)
    both = np.arange(2 * len(series)).reshape(-1, 2)
    return Regimes(series, lines, part.squares[both], part.pairs[both], part.spectrum()[both])


def _split(
    squares: np.ndarray, counted: np.ndarray, per_line: int, block: int, least_ratio: float
) -> tuple[np.ndarray, np.ndarray] | None:
    """Split blocks of lines by their log Allan variance, where the split leaves least scatter (Otsu's rule).

    A split stands if the levels are far enough apart and few blocks lie between them. Returns the series
    that have one, and their blocks [series, (quiet, noisy), block].
    """
    lines = block_sums(counted, block)
    variance = ratio(block_sums(squares, block) / (2 * per_line), lines * (lines >= block // 2))
    level = np.log(np.maximum(variance, _FAINTEST))
    ranked, blocks = np.sort(level, axis=1), count(lines >= block // 2).astype(int)
    # The median lies in one regime, so the other must lie far from it. That rules out most series.
    ranks = np.stack([np.full_like(blocks, _FEWEST_BLOCKS - 1), blocks // 2, blocks - _FEWEST_BLOCKS], axis=1)
    lowest, median, highest = ranked[np.arange(len(ranked))[:, None], ranks.clip(0, level.shape[1] - 1)].T
    if not (np.maximum(highest - median, median - lowest) >= 1.8 * np.log(least_ratio)).any():
        return None
    below = np.arange(1, level.shape[1] + 1)
    above = blocks[:, None] - below
    running = np.nancumsum(ranked, axis=1)
    low, high = running / below, (running[:, -1:] - running) / np.maximum(above, 1)
    smaller = np.minimum(below, above)
    split = np.where(smaller > 0, below * above * (high - low) ** 2, 0).argmax(axis=1)[:, None]
    low, high, smaller = (np.take_along_axis(values, split, axis=1) for values in (low, high, smaller))
    middle = (low + high) / 2
    between = np.count_nonzero(abs(level - middle) < (high - low) / 6, axis=1)[:, None]
    found = (
        (high - low >= 2 * np.log(least_ratio)) & (smaller >= _FEWEST_BLOCKS) & (between < _VALLEY * smaller)
    )

    series = np.flatnonzero(found)
    if not len(series):
        return None
    return series, np.stack([level[series] <= middle[series], level[series] > middle[series]], axis=1)
