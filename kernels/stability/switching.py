"""How fast to switch between source and reference (Ossenkopf 2003, section 5).

Times are in units of the stability time, and α is the drift index: the drift's spectrum is 1/f^α.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar
from scipy.special import boxcox


@dataclass(frozen=True)
class Optimum:
    """The best symmetric switching cycle.

    Attributes
    ----------
    phase
        The time on the source, and on the reference, in the unit of the dead time.
    total_noise
        RMS, relative to an instrument without drift or dead time.
    drift_share
        The part of the variance that is drift.
    """

    phase: float
    total_noise: float
    drift_share: float


def drift_variance(phase: ArrayLike, dead_time: ArrayLike, drift_index: ArrayLike) -> np.ndarray:
    """The drift in the difference of two phases of length x that are d apart: the second term of eq. 23.

    [(2x + d)^(α+1) − 2 (x + d)^(α+1) + d^(α+1) − 2 x^(α+1)] / [2 (2^α − 2) x²]

    The same sum of squares is zero, so t^(α+1) may give way to t² (t^(α−1) − 1) / (α − 1). That form passes
    smoothly through its logarithmic limit at α = 1.
    """
    x, d, alpha = (np.asarray(value, float) for value in (phase, dead_time, drift_index))

    def power(t: np.ndarray) -> np.ndarray:
        return t**2 * boxcox(np.where(t == 0, 1, abs(t)), alpha - 1)

    r = d / x  # in units of the phase, so that a long phase loses no digits
    second_difference = np.where(
        r < 1e4,
        power(2 + r) - 2 * power(1 + r) + power(r),
        2 * boxcox(1 + r, alpha - 1) + (alpha + 2) * (1 + r) ** (alpha - 1),  # where the terms would cancel
    )
    return x ** (alpha - 1) * second_difference / (4 * boxcox(2, alpha - 1))


def total_noise(phase: ArrayLike, dead_time: ArrayLike, drift_index: ArrayLike) -> np.ndarray:
    """RMS noise when switching, relative to an ideal instrument: √[(x + d/2) (1/x + drift)], eq. 24."""
    x, d = np.asarray(phase, float), np.asarray(dead_time, float)
    return np.sqrt((x + d / 2) * (1 / x + drift_variance(x, d, drift_index)))


def optimum_phase(dead_time: float, drift_index: float, *, stability_time: float = 1.0) -> Optimum:
    """The phase length with the least noise in a given observing time: the minimum of Ossenkopf's eq. 24.

    Parameters
    ----------
    dead_time
        Between the source and the reference. Without one, the fastest switching is the best.
    drift_index
        Above 0 and at most 3.
    stability_time
        In the unit of `dead_time`.
    """
    if not 0 < drift_index <= 3:
        raise ValueError(f"drift_index must be above 0 and at most 3, not {drift_index}")
    if not (0 <= dead_time < np.inf and 0 < stability_time < np.inf):
        raise ValueError("dead_time must not be negative, and stability_time must be positive")
    if dead_time == 0:
        return Optimum(0.0, 1.0, 0.0)
    d = dead_time / stability_time
    grid = np.log(d) + np.arange(-30.0, 31)
    near = grid[np.argmin(total_noise(np.exp(grid), d, drift_index))]
    best = minimize_scalar(
        lambda log_x: total_noise(np.exp(log_x), d, drift_index),
        bounds=(near - 1, near + 1),
        options={"xatol": 1e-9},
    )
    x = float(np.exp(best.x))  # pyright: ignore[reportAttributeAccessIssue]
    drift = float(x * drift_variance(x, d, drift_index))
    return Optimum(x * stability_time, float(total_noise(x, d, drift_index)), drift / (1 + drift))
