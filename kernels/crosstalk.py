"""The correlation of noise between channels."""

import numpy as np

from .differences import products
from .tallies import ratio, row_sums


def correlate(residuals: np.ndarray, counted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pearson's coefficient [channel, channel] of simultaneous differences, and the lines behind each.

    `residuals` [channel, difference, line] are zero on lines that are not `counted` [channel, line]. Each
    pair of channels uses the lines that both have, and each difference is taken about its mean on those
    lines, so that a fixed pattern which the channels share does not count.
    """
    channels, differences, _ = residuals.shape
    lines = products(counted.astype(np.float32))
    cross = products(residuals.reshape(channels, -1))
    # Sums of one channel [row] over the lines of another [column]: its own, less those that the other lacks.
    sums = np.repeat(row_sums(residuals)[:, None], channels, axis=1)
    squares = np.repeat(np.diag(cross)[:, None], channels, axis=1)
    partial = np.flatnonzero(counted.any(axis=0) & ~counted.all(axis=0))
    if len(partial):
        some, lacking = residuals.take(partial, axis=2), (~counted.take(partial, axis=1)).astype(float)
        sums -= lacking @ some.mT
        squares -= np.einsum("cdl,cdl->cl", some, some) @ lacking.T
    cross -= ratio(np.einsum("abd,bad->ab", sums, sums), lines)
    squares -= ratio(np.einsum("abd,abd->ab", sums, sums), lines)
    correlation = ratio(cross, np.sqrt(np.maximum(squares * squares.T, 0))).clip(-1, 1)
    return np.where(lines * differences >= 16, correlation, np.nan), lines
