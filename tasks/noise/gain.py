"""The gain of one orbit."""

import numpy as np

from ...catalog.telemetry import COLD, WARM
from ...kernels.tallies import median, or_zero, ratio, tally
from .screen import Screened

_FEWEST_MINUTES = 8
_MEDIAN_SQUARE = 0.455  # of a unit Gaussian


def gain_tally(screened: Screened, line_variance: np.ndarray) -> np.ndarray:
    """[row, part] of (warm − cold) / span, given the variance of one line's warm minus cold counts.

    The uncertainty is the larger of those that this variance and the changes from minute to minute give.
    The second holds 1/f noise, and the first serves a short file.
    """
    lines, contrast, span = screened.by_minute.sum(axis=2)
    gains = ratio(*screened.by_minute[1:])
    minutes = (screened.by_minute[0] > 0).sum(axis=1)
    variance = ratio(line_variance * lines, span**2)
    changes = median((gains[:, 1:] - gains[:, :-1]) ** 2)  # a commanded change of gain is no noise
    variance = np.fmax(variance, ratio(changes, 2 * _MEDIAN_SQUARE * minutes * (minutes >= _FEWEST_MINUTES)))
    return tally(ratio(contrast, span) * lines, lines, or_zero(variance) * lines**2)


def effective_gain(
    screened: Screened, span: np.ndarray, gain: np.ndarray, rows: np.ndarray, squares: np.ndarray
) -> np.ndarray:
    """What turns the noise of each series into kelvin: the gain of its row, unless that jumped.

    Then each stretch between jumps has its own gain g, and the result is that of Σ `squares` / g².
    """
    effective = gain[rows]
    for series in np.flatnonzero(np.any(screened.jumps, axis=(0, 2))[rows] & np.isfinite(effective)):
        row = rows[series]
        starts, used = (
            np.union1d(0, np.flatnonzero(screened.jumps[:, row].any(axis=0))),
            screened.for_gain[row],
        )
        by_line = (screened.level[WARM, row] - screened.level[COLD, row]) * used, np.where(used, span[row], 0)
        contrast, kelvin, noise = (
            abs(np.add.reduceat(values, starts, dtype=float)) for values in (*by_line, squares[series])
        )
        if noise.any():
            gains = np.where(kelvin > 0, ratio(contrast, kelvin), gain[row])
            effective[series] = np.sqrt(noise.sum() / (noise / gains**2).sum())
    return effective
