"""How the points of an Allan variance spectrum scatter together."""

import numpy as np
from scipy.optimize import nnls

from .moments import independent_differences
from .spectrum import Spectrum


class SpectrumScatter:
    """The covariance between the lags of a spectrum of white noise plus power-law drift.

    For one Gaussian series, Cov(σ²ₗ, σ²ₘ) = (1/n) ∫ Pₗ(f) Pₘ(f) df, where Pₗ is the one-sided spectrum of its
    n differences at lag l. Averaging channels divides that by how many of them are independent: about all
    for white noise, but perhaps one for drift. Both numbers follow from the error bars of the spectrum,
    which also bring in any excess kurtosis.
    """

    def __init__(self, spectrum: Spectrum, usable: np.ndarray) -> None:
        lags, starts = spectrum.lags[usable].astype(float), spectrum.starts[usable]
        self.channels = spectrum.channels
        self.independent = independent_differences(starts, lags)
        # 1 for one Gaussian channel, and 1/N for the mean of N independent ones
        self.dependence = (spectrum.error / spectrum.variance)[usable] ** 2 * self.independent / 2
        self.dependence *= (self.independent + 1) / np.maximum(
            self.independent - 2, 1
        )  # a sample's kurtosis is low
        self.starts = np.maximum.outer(starts, starts)
        # Differences every L/2 leave Σρ² = 7L/8 for white noise, where all differences leave 2L/3.
        self.sampling_loss = (spectrum.sampling == "half") * (lags >= 4) * (7 / 8 - 2 / 3) * 2 * lags / starts

        edges = np.geomspace(0.5 / (starts[0] / spectrum.records + lags[-1]), 0.5, 500)
        self.frequency, self.width = np.sqrt(edges[1:] * edges[:-1]), np.diff(edges)
        self.haar = np.sin(np.pi * self.frequency * lags[:, None]) ** 4 / np.sin(np.pi * self.frequency) ** 2

    def covariance(self, white: np.ndarray, drift: np.ndarray, drift_index: float) -> np.ndarray:
        """[lag, lag], given the expected variance of each part at each lag."""
        of_white, of_drift = self._dependences(drift / (white + drift))
        drift_power = self._power(drift, drift_index)
        power = self._power(white, 0) + drift_power
        drift_only = (drift_power * self.width) @ drift_power.T
        with_white = (power * self.width) @ power.T - drift_only
        covariance = (of_white * with_white + of_drift * drift_only) / self.starts
        return covariance + np.diag(of_white * self.sampling_loss * white**2)

    def _power(self, variance: np.ndarray, index: float) -> np.ndarray:
        power = self.haar * self.frequency**-index
        return power * (variance / (power @ self.width))[:, None]

    def _dependences(self, drift_share: np.ndarray) -> tuple[float, float]:
        least = 1 / self.channels
        design, expected = np.array([1 - drift_share**2, drift_share**2]).T, self.dependence
        of_white = of_drift = least
        for _ in range(2):  # weights from the data, which favour low points, and then from that first fit
            weights = np.sqrt(self.independent) / np.maximum(expected, least)
            of_white, of_drift = nnls(design * weights[:, None], self.dependence * weights)[0]
            expected = design @ (of_white, of_drift)
        return max(of_white, least), min(max(of_drift, least), max(self.dependence.max(), 1))
