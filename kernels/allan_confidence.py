"""How far an Allan variance can be trusted: the noise type, and the degrees of freedom that follow."""

import numpy as np
from scipy import fft, special

from .running import RunningMeans, mean_of_known

FEWEST_MEANS, AMPLE_MEANS = 30, 200


class NoiseTypes:
    """The whole-number slope of the spectrum, from +2 to -2, that rules at each averaging factor.

    This is the lag-1 autocorrelation method of Riley and Greenhall (2004). Where it has fewer than 30
    means to go on, the type at a shorter averaging time stands in. Without one, the slope is NaN.
    """

    def __init__(self, running: RunningMeans) -> None:
        self._running = running
        self._found: dict[int, np.ndarray] = {}

    def at(self, m: int) -> np.ndarray:
        m = max(min(m, len(self._running) // FEWEST_MEANS), 1)
        if m not in self._found:
            slope = _lag1_slope(self._running.means(m, m, centred=True))
            if m > 1 and np.isnan(slope).any():
                slope = np.where(np.isnan(slope), self.at(m // 2), slope)
            self._found[m] = slope
        return self._found[m]

    def cautious(self, m: int) -> np.ndarray:
        """The type to base an interval on: a few means that look bluer by chance must not narrow it."""
        return np.fmin(self.at(m), self.at(min(m, len(self._running) // AMPLE_MEANS)))


def degrees_of_freedom(known: np.ndarray, slope: np.ndarray, m: int, step: int) -> np.ndarray:
    """Equivalent degrees of freedom of a mean of squared differences, of which those in `known` exist.

    edf = P² / Σₖ n(k) ρ²(k), for P pairs, of which n(k) couples start k steps apart and correlate by
    ρ(k). The noise model is that of Greenhall and Riley (2003); counting n(k) extends it to gaps.
    An unknown slope is taken as white.
    """
    starts = known.shape[-1]
    lanes = known.reshape(slope.size, starts)
    lags = np.arange(min(3 * m // step + 1, starts))  # beyond three averaging times, ρ² is negligible
    slopes, kind = np.unique(np.nan_to_num(slope).ravel(), return_inverse=True)
    weights = np.array([_correlation(int(each), m, lags * step) ** 2 for each in slopes])
    weights = weights.reshape(slopes.size, lags.size) * np.where(lags > 0, 2, 1)
    total = (weights @ (starts - lags))[kind]
    if (broken := ~lanes.all(axis=-1)).any():
        size = fft.next_fast_len(starts + lags.size, real=True)
        couples = np.fft.irfft(abs(np.fft.rfft(lanes[broken], size)) ** 2, size)[:, : lags.size]
        total[broken] = np.vecdot(np.rint(couples), weights[kind[broken]])
    with np.errstate(invalid="ignore"):
        return (np.count_nonzero(lanes, axis=-1) ** 2 / total).reshape(slope.shape)


def deviation_limits(
    deviation: np.ndarray, edf: np.ndarray, confidence: float
) -> tuple[np.ndarray, np.ndarray]:
    """The central interval of a deviation whose square is distributed as χ² with `edf` degrees of freedom."""
    distinct, index = np.unique(edf, return_inverse=True)
    tail = (1 - confidence) / 2
    low, high = (np.sqrt(distinct / special.chdtri(distinct, above)) for above in (tail, 1 - tail))
    return deviation * low[index], deviation * high[index]


def _lag1_slope(means: np.ndarray) -> np.ndarray:
    enough = np.count_nonzero(~np.isnan(means), axis=-1) >= FEWEST_MEANS
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        time = _centred(np.arange(means.shape[-1]) + 0 * means)
        drift = mean_of_known(time * means)[0] / mean_of_known(time**2)[0]
        delta = _delta(means - drift[..., None] * time)
        delta = np.where(delta < 0.25, delta, 1 + _delta(np.diff(means)))
    return np.where(enough, np.clip(-np.rint(2 * delta), -2, 2) + 0.0, np.nan)


def _delta(series: np.ndarray) -> np.ndarray:
    """δ = r₁ / (1 + r₁), which is -slope / 2 for stationary noise."""
    series = _centred(series)
    neighbours = mean_of_known(series[..., 1:] * series[..., :-1])[0]
    r1 = np.maximum(neighbours / mean_of_known(series**2)[0], -0.99)
    return r1 / (1 + r1)


def _centred(series: np.ndarray) -> np.ndarray:
    return series - mean_of_known(series)[0][..., None]


def _correlation(slope: int, m: int, lags: np.ndarray) -> np.ndarray:
    """Correlation between two second differences of phase over `m` samples, `lags` samples apart."""
    time = (lags + m * np.arange(-2, 3)[:, None]) / m
    if slope <= 0 and m > 33:  # the phase's averaging over one sample has ceased to matter
        phase = _generalised_covariance(time, 1 - slope)
    else:
        before, at, after = (_generalised_covariance(time + shift / m, 3 - slope) for shift in (-1, 0, 1))
        phase = 2 * at - before - after
    covariance = np.array([1, -4, 6, -4, 1]) @ phase
    return covariance / covariance[:1]


def _generalised_covariance(time: np.ndarray, power: int) -> np.ndarray:
    return abs(time) ** power if power % 2 else special.xlogy(time**power, abs(time))
