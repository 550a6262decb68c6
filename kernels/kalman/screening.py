"""A first look at one source, before any filter: which values are outliers, and how the scatter changes.

It works with running medians, which follow a step exactly and ignore a minority on another branch.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

OUTLIER_SIGMAS = 4.5
WINDOW = 41  # observations
_FEWEST = 5  # below this there is no majority to judge by
_MAD_TO_SIGMA = 1.4826
_LONG_WINDOW = 3 * WINDOW
_RUN_PROBABILITY = 1e-7
_BREAKDOWN_RATIO = 20
_ABSURD = 14  # times the scatter of a breakdown
_BRANCH_SHARE = 0.25


@dataclass(frozen=True)
class Screening:
    """Arrays [observation].

    Attributes
    ----------
    outlier
        Far from its neighbours. A filter may still admit it.
    broken
        In a stretch where the source has broken down. Such errors do not average out.
    steady
        On a smooth rise or fall at either end of the record, and so no outlier, however steep that is.
    variance
        Of the noise, from the differences of neighbours. It includes what the quantity itself moved.
    """

    outlier: np.ndarray
    broken: np.ndarray
    steady: np.ndarray
    variance: np.ndarray


def running_median(values: np.ndarray, window: int = WINDOW) -> np.ndarray:
    """Mirrored at the ends; one median for a series no longer than half the window."""
    if len(values) <= window // 2 + 1:
        return np.full(len(values), np.median(values))
    return median_filter(values, window, mode="mirror")


def screen(values: np.ndarray, stated: np.ndarray, *, breakdown: float = np.inf) -> Screening:
    """Screen finite values, in order of time.

    Parameters
    ----------
    stated
        The 1σ noise of each value, or zeros where it is unknown.
    breakdown
        A scatter beyond this, and twenty times that of the source's quiet times, marks a breakdown if
        there are absurd values about. Without them the source is merely noisy.
    """
    outlier, broken, steady = np.zeros((3, len(values)), bool)
    if len(values) >= _FEWEST:
        # In a short record the full window would outvote the shorter side of a step.
        window = min(WINDOW, max(_FEWEST, len(values) // 4 | 1))
        residual = values - running_median(values, window)
        steady[: _steady_start(values)] = steady[len(values) - _steady_start(values[::-1]) :] = True
        residual[steady] = 0
        distance = np.abs(residual)
        scatter = _MAD_TO_SIGMA * running_median(distance)
        if window < WINDOW // 2:  # a narrow median clings to the values, and hides their scatter
            scatter = np.maximum(scatter, _MAD_TO_SIGMA * np.median(np.abs(np.diff(values))) / np.sqrt(2))
        limit = np.maximum(max(breakdown, _BREAKDOWN_RATIO * np.quantile(scatter, 0.1)), 3 * stated)
        absurd = uniform_filter1d((distance > _ABSURD * breakdown) * 1.0, 3 * _LONG_WINDOW) > 0.01
        broken = (scatter > limit) & absurd
        if broken.any():
            broken |= _near(broken, _LONG_WINDOW) & (scatter > limit / 4)  # a lull is no recovery
            # Where a good share of the values still lie on a tight branch, those can be used.
            quiet = np.quantile(scatter, (1 - broken.mean()) / 2)
            close = distance <= 3 * quiet
            scatter[broken] = quiet
            nearby = _near(broken, WINDOW)
            broken &= ~(close & (uniform_filter1d(close * 1.0, WINDOW) > _BRANCH_SHARE))
            # A wild value can be its own running median, and would then set the level of a whole breakdown.
            if len(left := np.flatnonzero(~broken)):
                stray = np.abs(values[left] - running_median(values[left], 9)) > OUTLIER_SIGMAS * quiet
                broken[left] = stray & nearby[left]
        # The widest of nearby estimates, so that the first values of a noisy time are not all outliers
        sigma = maximum_filter1d(scatter, WINDOW)
        sigma = np.maximum(np.maximum(sigma, stated), resolution(values))
        outlier = distance > OUTLIER_SIGMAS * sigma
        outlier &= ~_excursions(residual, outlier, sigma)
    return Screening(outlier, broken, steady, local_variance(values, stated, ~(outlier | broken)))


def local_variance(values: np.ndarray, stated: np.ndarray, good: np.ndarray) -> np.ndarray:
    """The running Allan variance of the good values, shared out in proportion to their stated variances."""
    known = stated > 0
    shape = np.where(known, stated, np.median(stated[known])) ** 2 if known.any() else np.ones(len(values))
    where = np.flatnonzero(good)
    if len(where) < 2:
        return stated**2
    squares = np.diff(values[where]) ** 2 / (shape[where[1:]] + shape[where[:-1]])
    rounding = resolution(values) ** 2
    typical = _typical_square(squares, rounding / shape[where[1:]])
    squares = np.where(squares > OUTLIER_SIGMAS**2 * typical, typical, squares)  # a step is no noise
    if len(squares) <= _LONG_WINDOW:
        return np.maximum(shape * squares.mean(), rounding / 3)
    # The long window is the more precise, and the short one takes over where they clearly differ.
    short, long = (uniform_filter1d(squares, width, mode="mirror") for width in (WINDOW, _LONG_WINDOW))
    ratio = np.where((short > 2 * long) | (short < long / 3), short, long)
    return np.maximum(shape * np.interp(np.arange(len(values)), where[1:] - 0.5, ratio), rounding / 3)


def plain_steps(values: np.ndarray, stated: np.ndarray) -> np.ndarray:
    """The first value after each jump that stands out with no model at all, and lasts for two values."""
    if len(values) < _FEWEST:
        return np.zeros(0, int)
    squares = np.diff(values) ** 2 / 2
    typical = _typical_square(squares, np.maximum(stated[1:], resolution(values)) ** 2)
    lasting = np.diff(median_filter(values, 3, mode="mirror")) ** 2 / 2
    return 1 + np.flatnonzero(np.minimum(squares, lasting) > OUTLIER_SIGMAS**2 * np.maximum(typical, 1e-12))


def _near(flagged: np.ndarray, window: int) -> np.ndarray:
    return maximum_filter1d(flagged, window) > 0


def _steady_start(values: np.ndarray) -> int:
    """How many values at the start rise or fall smoothly. A mirrored median would lag behind those."""
    changes = np.diff(values[:WINDOW])
    steady = (changes[1:] * changes[:-1] > changes[1:] ** 2 / 4) & (
        changes[1:] * changes[:-1] > changes[:-1] ** 2 / 4
    )
    length = int(np.cumprod(steady).sum()) + 2
    return length if length >= _FEWEST else 0


def _typical_square(squares: np.ndarray, least: np.ndarray) -> np.ndarray:
    """The local mean that squares of normal values have, judged by the largest of nearby medians."""
    return np.maximum(_MAD_TO_SIGMA**2 * maximum_filter1d(running_median(squares), WINDOW), least)


def resolution(values: np.ndarray) -> float:
    """Half the usual change of values that are rounded so coarsely that they often repeat; otherwise zero."""
    changes = np.abs(np.diff(values))
    moved = changes[changes > 0]
    return float(np.median(moved)) / 2 if _FEWEST <= len(moved) < 0.7 * len(changes) else 0.0


def _excursions(residual: np.ndarray, outlier: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    """Runs of outliers that agree with each other and are too long for chance: the quantity really moved."""
    agrees = outlier[1:] & outlier[:-1] & (np.abs(np.diff(residual)) <= 2 * OUTLIER_SIGMAS * sigma[1:])
    if not agrees.any():
        return np.zeros_like(outlier)
    run = np.concatenate([[0], np.cumsum(~agrees)])
    length = np.bincount(run)[run]
    others = uniform_filter1d(outlier * 1.0, 3 * _LONG_WINDOW, mode="constant") * 3 * _LONG_WINDOW - length
    share = np.clip(others / min(len(outlier), 3 * _LONG_WINDOW), 0.03, 0.5)
    return outlier & (length * np.log(share) < np.log(_RUN_PROBABILITY))
