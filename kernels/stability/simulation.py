"""Simulated drift with a known stability time."""

import numpy as np

from ..coloured import coloured_noise, expected_squared_differences

# A dump integrates. Point samples of a shallow spectrum would leave L^(α−1) at the first lags.
_SAMPLES_PER_DUMP = 4


def simulate_drift(
    dumps: int,
    series: int,
    *,
    drift_index: float,
    stability_time: float,
    rng: np.random.Generator | int | None = None,
) -> np.ndarray:
    """Independent drifts [dump, series] with a 1/f^α spectrum, for α below 3.

    Added to white noise of unit variance, each has the given stability time in dumps.
    """
    lag = max(round(stability_time * _SAMPLES_PER_DUMP), 1)
    shift = np.arange(1, 2 * lag)
    overlap = (
        np.where(shift < lag, 2 * lag - 3 * shift, shift - 2 * lag) / lag**2
    )  # of the Haar wavelet with itself
    variance_at_lag = -overlap @ expected_squared_differences(-drift_index, 2 * lag - 1)
    time = lag / _SAMPLES_PER_DUMP
    adev = np.sqrt(2 / time * (time / stability_time) ** drift_index / variance_at_lag)
    samples = coloured_noise((series, dumps * _SAMPLES_PER_DUMP), -drift_index, adev=adev, rng=rng)
    return samples.reshape(series, dumps, _SAMPLES_PER_DUMP).mean(axis=2).T
