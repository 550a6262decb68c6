"""Noise that switches between two levels, as in the 3.7 µm channel of TIROS-N (Mittaz, 2016)."""

from dataclasses import dataclass

import numpy as np

from .scans import block_sums
from .tallies import count, ratio


_FEWEST_BLOCKS = 4  # in each regime
_FAINTEST = 0.25  # count²: rounding alone moves an Allan variance anywhere between nothing and this
_VALLEY = 0.2  # a smooth swing leaves 0.27 of a class in the middle third between the levels, or more


@dataclass(frozen=True)
class Regimes:
    """The `series` that have two levels, and masks [regime, those series, line].

    `lines` divides all lines between the regimes. `cores` leaves out the blocks beside a switch.
    """

    series: np.ndarray
    lines: np.ndarray
    cores: np.ndarray


def find_regimes(
    squares: np.ndarray, counted: np.ndarray, per_line: int, least_ratio: float
) -> Regimes | None:
    """Split blocks of lines by their log Allan variance, where the split leaves least scatter (Otsu's rule).

    `squares` [series, line] are sums of `per_line` squared differences. A split stands if the two Allan
    deviations differ by `least_ratio` or more and few blocks lie between them.
    """
    block = 16 if per_line > 2 else 32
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
    classes = np.stack([level[series] <= middle[series], level[series] > middle[series]])
    cores, other = classes.copy(), classes[::-1]
    cores[..., 1:] &= ~other[..., :-1]
    cores[..., :-1] &= ~other[..., 1:]
    cores = np.where(cores.any(axis=-1, keepdims=True), cores, classes)
    return Regimes(series, *(mask.repeat(block, axis=-1) for mask in (classes, cores)))
