"""The least squares behind `fit_drift`: σ²(L) = R / L + A L^(α−1), with L in dumps."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from .scatter import SpectrumScatter
from .spectrum import Spectrum
from .switching import drift_variance

_INDICES = np.linspace(0.05, 3, 60)
# No instrument follows the model more closely than this, so no lag may outweigh the others without limit.
_MODEL_TOLERANCE = 0.01


class DriftModel:
    """For a given α the model is linear, so α is simply scanned."""

    def __init__(self, spectrum: Spectrum, usable: np.ndarray, known_white: float | None) -> None:
        self.lags, self.measured = spectrum.lags[usable].astype(float), spectrum.variance[usable]
        self.starts = spectrum.starts[usable] / spectrum.records
        self.centred = spectrum.centred[usable]
        self.scatter = SpectrumScatter(spectrum, usable)
        self.known_white = known_white
        self.white_shape = self.shape(0.0)

    def shape(self, alpha: ArrayLike) -> np.ndarray:
        """L^(α−1), less what goes with the mean difference: [..., lag].

        That mean is L/n times the difference between the two ends of the series, each averaged over about
        √2 L. As α nears 3 it would take all of the variance, so the loss is held at that of 2.5.
        """
        alpha = np.asarray(alpha, float)[..., None]
        gap = np.maximum(self.starts / self.lags - math.sqrt(2), 0)
        lost = (self.lags / self.starts) ** 2 * drift_variance(math.sqrt(2), gap, np.minimum(alpha, 2.5))
        return self.lags ** (alpha - 1) * (1 - self.centred * np.minimum(lost, 0.9))

    def weights(self, covariance: np.ndarray, expected: np.ndarray) -> np.ndarray:
        return 1 / (np.diag(covariance) + (_MODEL_TOLERANCE * expected) ** 2)

    def fit_white(self) -> tuple[float, float, float]:
        """White noise alone: its level and error, and by how many sigmas any drift would improve on it."""
        shape = self.white_shape
        white = self.known_white or self.measured[0] / shape[0]
        covariance = self.scatter.covariance(white * shape, np.zeros_like(shape), 2.0)
        weights = self.weights(covariance, white * shape)
        estimator = np.zeros_like(shape) if self.known_white else weights * shape / (weights @ shape**2)
        white = self.known_white or float(estimator @ self.measured)
        scores = weights * self.shape([0.5, 1, 2, 3])
        scores -= np.outer(scores @ shape, estimator)
        sigmas = scores @ (self.measured - white * shape) / np.sqrt(np.vecdot(scores @ covariance, scores))
        return white, math.sqrt(estimator @ covariance @ estimator), sigmas.max()

    def fit(self) -> tuple[float, float, float, list[float], float]:
        """R, A and α; the errors of log R, log t and α; and the misfit."""
        white, amplitude, alpha = self.solve(self.scatter.independent / self.measured**2)
        for _ in range(3):  # weights from the model, since weights from the data favour low points
            covariance, weights = self.noise(white, amplitude, alpha)
            white, amplitude, alpha = self.solve(weights)
        covariance, weights = self.noise(white, amplitude, alpha)

        radiometric, drift = white * self.white_shape, amplitude * self.shape(alpha)
        log_time = math.log(white / amplitude) / alpha
        by_index = amplitude * (self.shape(alpha + 1e-4) - self.shape(alpha - 1e-4)) / 2e-4 - log_time * drift
        jacobian = np.array([radiometric + drift, -alpha * drift, by_index]).T
        if self.known_white:
            jacobian[:, 0] = 0
        root = np.sqrt(weights)
        estimator = np.linalg.pinv(jacobian * root[:, None], rcond=1e-13) * root
        errors = np.sqrt(np.vecdot(estimator @ covariance, estimator))

        # χ² of correlated points, judged by the χ² distribution with the same mean and variance
        projection = root[:, None] * (np.eye(len(root)) - jacobian @ estimator)
        residual_covariance = projection @ covariance @ projection.T
        expected = np.trace(residual_covariance)
        misfit = float(weights @ (self.measured - radiometric - drift) ** 2 / expected)
        freedom = expected**2 / np.sum(residual_covariance**2)
        if chdtrc(freedom, misfit * freedom) < 0.01:
            errors *= math.sqrt(misfit)
        return white, amplitude, alpha, errors.tolist(), misfit

    def noise(self, white: float, amplitude: float, alpha: float) -> tuple[np.ndarray, np.ndarray]:
        radiometric, drift = white * self.white_shape, amplitude * self.shape(alpha)
        covariance = self.scatter.covariance(radiometric, drift, alpha)
        return covariance, self.weights(covariance, radiometric + drift)

    def solve(self, weights: np.ndarray) -> tuple[float, float, float]:
        coarse = self.best_of(_INDICES, weights)[2]
        return self.best_of((coarse + np.linspace(-0.05, 0.05, 101)).clip(*_INDICES[[0, -1]]), weights)

    def best_of(self, indices: np.ndarray, weights: np.ndarray) -> tuple[float, float, float]:
        w, d, y = self.white_shape, self.shape(indices), self.measured
        ww, wd, dd, wy, dy = (
            weights @ w**2,
            d @ (weights * w),
            d**2 @ weights,
            weights @ (w * y),
            d @ (weights * y),
        )
        least = 1e-6 * np.min(y * self.lags)
        white = np.maximum((wy * dd - dy * wd) / (ww * dd - wd**2), least)
        if self.known_white:
            white[:] = self.known_white
        amplitude = np.maximum((dy - white * wd) / dd, least / self.lags[-1] ** indices)
        best = np.argmin((y - white[:, None] * w - amplitude[:, None] * d) ** 2 @ weights)
        return float(white[best]), float(amplitude[best]), float(indices[best])
