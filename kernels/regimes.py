"""Noise that switches between two levels, as in the 3.7 µm channel of TIROS-N (Mittaz, 2016)."""

from dataclasses import dataclass

import numpy as np

from .tallies import ratio

REGIMES = ("quiet", "noisy")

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


def find_regimes(squares: np.ndarray, counted: np.ndarray, per_line: int, least_ratio: float) -> Regimes:
    """Split blocks of lines by their log Allan variance, where the split leaves least scatter (Otsu's rule).

    `squares` [series, line] are sums of `per_line` squared differences. A split stands if the two Allan
    deviations differ by `least_ratio` or more and few blocks lie between them.
    """
    block = 16 if per_line > 2 else 32
    starts = np.arange(0, squares.shape[1], block)
    lines = np.add.reduceat(counted.view(np.uint8), starts, axis=1, dtype=np.uint8)
    variance = ratio(np.add.reduceat(squares, starts, axis=1) / (2 * per_line), lines * (lines >= block // 2))
    level = np.log(np.maximum(variance, _FAINTEST))
    ranked = np.sort(level, axis=1)
    below = np.arange(1, len(starts) + 1)
    above = np.count_nonzero(~np.isnan(level), axis=1)[:, None] - below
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
    classes = np.stack([level[series] <= middle[series], level[series] > middle[series]])
    cores, other = classes.copy(), classes[::-1]
    cores[..., 1:] &= ~other[..., :-1]
    cores[..., :-1] &= ~other[..., 1:]
    cores = np.where(cores.any(axis=-1, keepdims=True), cores, classes)
    return Regimes(
        series, *(mask.repeat(block, axis=-1)[..., : squares.shape[1]] for mask in (classes, cores))
    )
