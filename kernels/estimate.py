"""The noise of calibration counts in a plain array."""

import numpy as np

from .tallies import COUNT, TOTAL, mean, ratio, root_interval


def corrected_level(decided: np.ndarray, bounded: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A root mean square and its 95 % interval, from the tallies of known squares and of upper bounds.

    Where most are only bounds there is no estimate, but the interval holds.
    """
    count = decided[..., COUNT] + bounded[..., COUNT]
    low, high = (np.nan_to_num(end) ** 2 * decided[..., COUNT] for end in root_interval(decided))
    level = np.where(decided[..., COUNT] > bounded[..., COUNT], np.sqrt(mean(decided)), np.nan)
    high = np.sqrt(ratio(high + bounded[..., TOTAL], count))
    return level, np.sqrt(ratio(low, count)), np.fmax(high, level)
