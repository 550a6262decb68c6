"""The correlation of noise between channels."""

import numpy as np

from .tallies import products, ratio

_FEWEST_DIFFERENCES = 16


def correlate(residuals: np.ndarray, counted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pearson's coefficient [..., channel, channel] of simultaneous differences, and the lines behind each.

    `residuals` [..., channel, difference, line] are zero where `counted` [..., channel, line] is 0. Each pair
    of channels uses the lines that both have, and each difference is taken about its mean on those lines,
    so that a fixed pattern which the channels share does not count.
    """
    *leading, differences, length = residuals.shape
    cross = products(residuals.reshape(*leading, -1))
    # Sums of one channel [row] over the lines of another [column]
    if (counted == counted[..., :1, :]).all():
        lines = np.broadcast_to(counted[..., :1, :].sum(axis=-1, keepdims=True), cross.shape).astype(float)
        sums = (residuals @ np.ones(length, np.float32)).astype(float)
        mean_products = sums @ sums.mT
        squares, mean_squares = (each.diagonal(0, -2, -1)[..., None] for each in (cross, mean_products))
    else:
        lines = products(counted)
        sums = (residuals @ counted.mT[..., None, :, :]).astype(float)
        mean_products = np.einsum("...adb,...bda->...ab", sums, sums)
        mean_squares = (sums * sums).sum(axis=-2)
        squares = np.einsum("...dl,...dl->...l", residuals, residuals) @ counted.mT
    cross, squares = cross - ratio(mean_products, lines), squares - ratio(mean_squares, lines)
    correlation = ratio(cross, np.sqrt(np.maximum(squares * squares.mT, 0))).clip(-1, 1)
    return np.where(lines * differences >= _FEWEST_DIFFERENCES, correlation, np.nan), lines
