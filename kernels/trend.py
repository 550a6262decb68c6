"""A robust straight line and annual cycle through a record that has steps and outliers."""

from dataclasses import dataclass

import numpy as np

_SHORTEST_TREND = 0.25  # years
_SHORTEST_CYCLE = 1.5
_FEWEST = 10
_HARMONICS = 2
_ITERATIONS = 6
_TUKEY = 4.685 * 1.4826  # times the median absolute residual: 95 % efficiency for normal noise


@dataclass(frozen=True)
class Trend:
    """NaN where the record is too short or too thin to tell.

    Attributes
    ----------
    slope, slope_uncertainty
        Per year, not counting the steps. The standard error allows for autocorrelation.
    amplitude, peak
        Of the annual sinusoid, and the fraction of the year at which it is highest.
    cycle
        [observation]: the annual and half-yearly sinusoids together; zeros where there is no fit.
    """

    slope: float
    slope_uncertainty: float
    amplitude: float
    peak: float
    cycle: np.ndarray


def fit_trend(time: np.ndarray, value: np.ndarray, segment: np.ndarray | None = None) -> Trend:
    """Fit value = offset[segment] + slope t + Σₖ aₖ cos 2πkt + bₖ sin 2πkt with Tukey's biweight.

    `time` is in years from any 1 January, sorted. `segment` counts the steps that came before each value.
    """
    segment = np.unique(np.zeros(len(time)) if segment is None else segment, return_inverse=True)[1]
    span = np.sum(np.diff(time)[np.diff(segment) == 0])
    if len(time) - segment.max(initial=0) < _FEWEST or span < _SHORTEST_TREND:
        return Trend(np.nan, np.nan, np.nan, np.nan, np.zeros(len(time)))
    months = len(np.unique(np.floor(time % 1 * 12)))
    cyclic = span >= _SHORTEST_CYCLE and months >= 9 and len(time) >= 2 * _FEWEST
    angles = 2 * np.pi * np.outer(np.arange(1, 1 + _HARMONICS * cyclic), time)
    columns = np.vstack([time - time.mean(), np.cos(angles), np.sin(angles), value])

    starts = np.flatnonzero(np.diff(segment, prepend=-1))

    def refit(residual: np.ndarray) -> tuple[np.ndarray, ...]:
        reach = max(_TUKEY * float(np.median(np.abs(residual))), 1e-12)
        weight = np.maximum(1 - (residual / reach) ** 2, 1e-4) ** 2
        # Taking out each segment's mean fits its offset without a column for it.
        means = np.add.reduceat(columns * weight, starts, axis=1) / np.add.reduceat(weight, starts)
        centred = columns - means[:, segment]
        products = (centred[:-1] * weight) @ centred.T
        coefficients = np.linalg.lstsq(products[:, :-1], products[:, -1])[0]
        return centred[-1] - coefficients @ centred[:-1], weight, products[:, :-1], coefficients

    residual = value - np.array([np.median(part) for part in np.split(value, starts[1:])])[segment]
    for _ in range(_ITERATIONS - 1):
        residual = refit(residual)[0]
    residual, weight, normal, coefficients = refit(residual)

    # The biweight's standard error (Huber, Robust Statistics, 1981, section 7.6)
    influence = weight * residual
    steepness = np.mean(np.sqrt(weight) * (5 * np.sqrt(weight) - 4))
    freedom = max(len(time) - len(starts) - len(coefficients), 1)
    variance = influence @ influence / freedom / steepness**2 * weight.mean() * np.linalg.pinv(normal)[0, 0]
    uncertainty = float(np.sqrt(variance * _autocorrelation_factor(influence)))
    if not cyclic:
        return Trend(float(coefficients[0]), uncertainty, np.nan, np.nan, np.zeros(len(time)))
    annual = complex(coefficients[1], coefficients[1 + _HARMONICS])
    peak = float(np.angle(annual) / (2 * np.pi) % 1)
    return Trend(float(coefficients[0]), uncertainty, abs(annual), peak, coefficients[1:] @ columns[1:-1])


def _autocorrelation_factor(residual: np.ndarray, blocks: int = 30) -> float:
    """How much more the mean varies than for independent values: batch means, taken to be AR(1)."""
    blocks = min(blocks, len(residual))
    sums = np.add.reduceat(residual, np.arange(blocks) * len(residual) // blocks)
    if not sums @ sums:
        return 1.0
    lag_one = np.clip(sums[1:] @ sums[:-1] / (sums @ sums) + 3 / len(sums), 0, 0.9)  # a fit biases it low
    return max(float(sums @ sums / (residual @ residual) * (1 + lag_one) / (1 - lag_one)), 1.0)
