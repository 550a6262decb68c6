"""The correlation of noise between channels."""

import numpy as np

from .scans import squares_by_line
from .tallies import products, ratio

_FEWEST_DIFFERENCES = 16


def correlate(residuals: np.ndarray, counted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pearson's coefficient [channel, channel] of simultaneous differences, and the lines behind each.

    `residuals` [channel, difference, line] are zero where `counted` [channel, line] is 0, not 1. Each pair
    of channels uses the lines that both have, and each difference is taken about its mean on those lines,
    so that a fixed pattern which the channels share does not count.
    """
    channels, differences, _ = residuals.shape
    cross = products(residuals.reshape(channels, -1))
    # Sums of one channel [row] over the lines of another [column]. Most channels have the same lines.
    keys = [row.tobytes() for row in np.packbits(counted > 0, axis=1)]
    kinds = list(dict.fromkeys(keys))
    kind, masks = [kinds.index(key) for key in keys], counted[[keys.index(key) for key in kinds]]
    lines = np.vecdot(counted[:, None], masks).astype(float)[:, kind]
    sums = np.vecdot(residuals[:, None], masks[:, None]).astype(float)[:, kind]
    if len(kinds) == 1:
        squares = cross.diagonal()[:, None]
    else:
        squares = np.vecdot(squares_by_line(residuals)[:, None], masks)[:, kind]
    cross = cross - ratio(np.einsum("abd,bad->ab", sums, sums), lines)
    squares = squares - ratio(np.vecdot(sums, sums), lines)
    correlation = ratio(cross, np.sqrt(np.maximum(squares * squares.T, 0))).clip(-1, 1)
    return np.where(lines * differences >= _FEWEST_DIFFERENCES, correlation, np.nan), lines
