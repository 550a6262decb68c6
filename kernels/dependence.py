"""How a noise variance depends on something else, such as a target's radiance (Mittaz, 2016, 4.3.4)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtr

from .tallies import ratio

# Weighted sums, with xx, xy and yy about the means. They add up over orbits to a regression within orbits.
MOMENTS = ("weight", "x", "y", "xx", "xy", "yy", "xy_variance", "freedom")
SHOT_VERDICTS = ("absent", "not_found", "found", "too_steep")

_FEWEST_POINTS = 8


@dataclass(frozen=True)
class Dependence:
    """A straight line through the noise variance against a driver. NaN where it cannot be drawn.

    Attributes
    ----------
    correlation
        Pearson's coefficient.
    slope, slope_uncertainty
        Change of the noise (the root of the variance) per unit of the driver, at the mean; 1σ.
    p_value
        Two-sided, with the degrees of freedom that autocorrelation leaves.
    proportional_share
        The share of the variance that the line makes proportional to the driver. Against radiance, this
        is the share of shot noise.
    shot_noise
        Index into ``("absent", "not_found", "found", "too_steep")``: found if the variance rises
        significantly, and not significantly faster than in proportion.
    """

    correlation: np.ndarray
    slope: np.ndarray
    slope_uncertainty: np.ndarray
    p_value: np.ndarray
    proportional_share: np.ndarray
    shot_noise: np.ndarray


def noise_dependence(
    noise: ArrayLike, driver: ArrayLike, *, weights: ArrayLike = 1.0, significance: float = 0.01
) -> Dependence:
    """Regress the square of `noise` on `driver` along the last axis, which is time.

    Parameters
    ----------
    noise
        Allan deviations or NEDT in successive windows, orbits or days. NaN is missing.
    driver
        A radiance or a temperature at the same times. Broadcasts against `noise`.
    weights
        For example the number of differences behind each value.
    significance
        False-alarm probability of the shot-noise test.

    Notes
    -----
    With r and ρ the lag-one autocorrelations of the driver and of the residuals, n points count as
    n (1 − rρ) / (1 + rρ) (Bartlett's formula). At least eight points are needed.
    """
    return fit_dependence(regression_moments(np.square(noise, dtype=float), driver, weights), significance)


def regression_moments(
    variance: ArrayLike, driver: ArrayLike, weights: ArrayLike, fitted: int = 2
) -> np.ndarray:
    """[..., moment] along the last axis; zero where the driver is constant or there are too few points.

    `fitted` is the number of parameters: more than the line's two if a trend has been taken out.
    """
    y, x, w = np.broadcast_arrays(np.asarray(variance, float), np.asarray(driver, float), weights)
    known = np.isfinite(x) & np.isfinite(y) & (w > 0)
    # Close up the gaps, so that neighbours are neighbours however sparsely the series was sampled.
    order = np.argsort(~known, axis=-1, kind="stable")
    y, x, w = (np.take_along_axis(np.where(known, values, 0.0), order, axis=-1) for values in (y, x, w))
    points, weight = known.sum(axis=-1), w.sum(axis=-1)
    sum_x, sum_y = _dot(w, x), _dot(w, y)
    x, y = (np.sqrt(w) * (v - ratio(total, weight)[..., None]) for v, total in ((x, sum_x), (y, sum_y)))
    xx, xy, yy = _dot(x, x), _dot(x, y), _dot(y, y)
    residual = y - ratio(xy, xx)[..., None] * x
    unexplained = _dot(residual, residual)
    persistence = np.nan_to_num(ratio(_dot(residual[..., 1:], residual[..., :-1]), unexplained))
    persistence += (fitted + 4 * persistence) / np.maximum(points, 1)  # fitting a line biases it low
    persistence = (persistence * ratio(_dot(x[..., 1:], x[..., :-1]), xx)).clip(0, 0.999)
    freedom = np.maximum(points * (1 - persistence) / (1 + persistence) - fitted, 1)
    moments = np.stack([weight, sum_x, sum_y, xx, xy, yy, xx * unexplained / freedom, freedom], axis=-1)
    varies = (xx * weight > (1e-6 * sum_x) ** 2) & (yy * weight > (1e-9 * sum_y) ** 2)
    return np.where(((points >= _FEWEST_POINTS) & varies)[..., None], moments, 0)


def fit_dependence(moments: np.ndarray, significance: float) -> Dependence:
    weight, x, y, xx, xy, yy, xy_variance, freedom = np.moveaxis(moments, -1, 0)
    slope, error = ratio(xy, xx), ratio(np.sqrt(xy_variance), xx)
    error = np.maximum(error, 1e-12 * abs(slope))
    tail = stdtr(freedom, -abs(ratio(slope, error)))
    rises = (slope > 0) & (tail < significance)
    too_steep = stdtr(freedom, ratio(ratio(y, x) - slope, error)) < significance
    verdict = np.where(np.isnan(slope), 0, np.where(rises, np.where(too_steep, 3, 2), 1)).astype(np.uint8)
    twice_noise = 2 * np.sqrt(ratio(np.maximum(y, 0), weight))
    return Dependence(
        correlation=ratio(xy, np.sqrt(xx * yy)),
        slope=ratio(slope, twice_noise),
        slope_uncertainty=ratio(error, twice_noise),
        p_value=2 * tail,
        proportional_share=slope * ratio(x, y),
        shot_noise=verdict,
    )


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("...t,...t->...", a, b)
