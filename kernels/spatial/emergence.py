"""When a growing signal rises above the atmosphere in a time series of images.

The paper reads that off a plot of the largest-scale variance by date. Here that variance is compared with
what the atmosphere alone would give, since smoothing makes pure noise grow with time as well.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import chdtri

FEWEST_DATES = 5
_FALSE_ALARMS = 0.001


@dataclass(frozen=True)
class Emergence:
    """The largest-scale variance of a series [date], the part of it expected from the atmosphere, and the
    index of the first date from which the signal is the larger part, or None."""

    variance: np.ndarray
    atmosphere: np.ndarray
    index: int | None


def steady_residuals(times: np.ndarray, series: np.ndarray) -> np.ndarray:
    """Each date's image [date, ...] less steady motion, scaled to have the variance of that date's noise."""
    line = np.vander(times - times.mean(), 2)
    projection = np.eye(len(times)) - line @ np.linalg.pinv(line)
    projection /= np.sqrt(np.diag(projection))[:, None]
    return np.tensordot(projection.astype(series.dtype), series, 1)


def find_emergence(
    variance: np.ndarray, screens: np.ndarray, response: np.ndarray, freedom: float
) -> Emergence:
    """The first date at which the variance reaches twice the atmosphere's, so that signal equals noise.

    The ratio of the two is first made to rise monotonically, so that one date decides nothing. There is no
    emergence unless it ends above what noise reaches once in a thousand times.

    Parameters
    ----------
    variance
        [date]: of the series, at the largest scale.
    screens
        [date]: the same for `steady_residuals`, which stand for the atmosphere of each date.
    response
        [date, date]: what the inversion makes of a unit phase on one date (the column).
    freedom
        The degrees of freedom of one variance.
    """
    atmosphere = response**2 @ screens
    dates = np.flatnonzero(np.isfinite(variance) & (atmosphere > 0))
    index = None
    if len(dates):
        ratio = isotonic_regression(variance[dates] / atmosphere[dates]).x
        if ratio[-1] > max(2, chdtri(freedom, _FALSE_ALARMS) / freedom):
            index = int(dates[np.argmax(ratio >= 2)])
    return Emergence(variance, atmosphere, index)
