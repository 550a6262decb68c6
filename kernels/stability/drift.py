"""Radiometric noise plus power-law drift, fitted to the Allan variance (Ossenkopf 2003, section 4)."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .regression import DriftModel
from .spectrum import Spectrum

Status = Literal["measured", "extrapolated", "undetermined", "no drift", "too short"]

_DRIFT_SIGMAS = 4.5  # the variances are skewed: white noise passes this about once in 200 series


@dataclass(frozen=True)
class DriftFit:
    """σ²(L) = (R / L) [1 + (L / t)^α], which is eqs. 15 and 18. Times are in the unit of the dump interval.

    Attributes
    ----------
    status
        ``measured``; ``extrapolated`` (the stability time lies outside the lags); ``undetermined`` (there is
        drift, but its time is uncertain by more than a factor e); ``no drift``; or ``too short``.
    radiometric
        R = 2 / B for a fluctuation bandwidth B.
    drift_index
        α: the spectrum of the drift is 1/f^α.
    stability_time
        t, at which drift equals radiometric noise.
    stable_until
        The longest lag up to which the variance stays, by two standard errors, below twice the radiometric.
    misfit
        χ² over its expectation. Where that is significantly above 1, the errors are widened by its root.

    Errors are standard errors. What is not known is NaN.
    """

    status: Status
    radiometric: float = math.nan
    radiometric_error: float = math.nan
    drift_index: float = math.nan
    drift_index_error: float = math.nan
    stability_time: float = math.nan
    stability_time_error: float = math.nan
    stable_until: float = math.nan
    misfit: float = math.nan

    @property
    def minimum_time(self) -> float:
        """The classical Allan time, of least variance: t / (α − 1)^(1/α), eq. 17. It needs α > 1."""
        alpha = self.drift_index
        return self.stability_time / (alpha - 1) ** (1 / alpha) if alpha > 1 else math.nan

    def binned_stability_time(self, factor: float) -> float:
        """After binning has widened the fluctuation bandwidth by that factor: t / factor^(1/α), eq. 19."""
        return self.stability_time / factor ** (1 / self.drift_index)

    def variance(self, lags: ArrayLike) -> np.ndarray:
        """The fitted spectrum; radiometric noise alone where there is no drift."""
        lags = np.asarray(lags, float)
        drift = 0 if self.status == "no drift" else (lags / self.stability_time) ** self.drift_index
        return self.radiometric / lags * (1 + drift)


def fit_drift(spectrum: Spectrum, *, interval: float = 1.0, bandwidth: float | None = None) -> DriftFit:
    """Fit σ²(L) = 2 / (B L) + A L^(α−1), Ossenkopf's eq. 15, and derive the stability time.

    The lags of a spectrum share their data, so the errors come from the covariance between lags that the
    fitted noise implies. The model allows for the variance that is lost with the mean difference.

    Parameters
    ----------
    spectrum
        A summary from `allan_map`.
    interval
        The time from one dump to the next.
    bandwidth
        The fluctuation bandwidth B, in the inverse unit, times the share of the time that is spent
        integrating. It is fitted if not given.
    """
    if not 0 < interval < math.inf or not (bandwidth is None or 0 < bandwidth < math.inf):
        raise ValueError("interval and bandwidth must be positive")
    known = None if bandwidth is None else 2 / (bandwidth * interval)
    usable = (spectrum.variance > 0) & (spectrum.starts > spectrum.lags)
    if usable.sum() < (4 if known is None else 3):
        return DriftFit("too short", math.nan if known is None else known * interval)
    model = DriftModel(spectrum, usable, known)
    lags = model.lags

    white, white_error, sigmas = model.fit_white()
    if sigmas < _DRIFT_SIGMAS:
        until = _stable_until(spectrum, usable, white) * interval
        return DriftFit("no drift", white * interval, white_error * interval, stable_until=until)

    white, amplitude, alpha, errors, misfit = model.fit()
    log_time = math.log(white / amplitude) / alpha
    status, time = "undetermined", math.nan
    if errors[1] < 1 and abs(log_time) < 30:
        time = math.exp(log_time)
        status = "measured" if lags[0] <= time <= lags[-1] else "extrapolated"
    if errors[0] > 1:
        white = math.nan
    return DriftFit(
        status,
        white * interval,
        white * interval * errors[0],
        alpha,
        errors[2],
        time * interval,
        time * interval * errors[1],
        _stable_until(spectrum, usable, white) * interval,
        misfit,
    )


def read_stability_time(spectrum: Spectrum, radiometric: float, drift_index: float) -> tuple[float, float]:
    """The lag at which the variance first reaches twice `radiometric` / lag, and its error, both in dumps.

    This is the paper's reading off the curve. The error is δt / t = (2 / α) δσ² / σ², twice eq. 20, because
    only half of the variance at that lag is drift. Both are NaN if the curve does not cross.
    """
    usable = spectrum.variance > 0
    lags, variance = spectrum.lags[usable], spectrum.variance[usable]
    excess = np.log(variance * lags / (2 * radiometric))
    after = int(np.argmax(excess >= 0)) if len(lags) else 0
    if after == 0:
        return math.nan, math.nan
    pair = [after - 1, after]
    time = math.exp(np.interp(0, excess[pair], np.log(lags[pair])))
    relative_error = np.interp(time, lags, spectrum.error[usable] / variance)
    return time, float(time * 2 / drift_index * relative_error)


def _stable_until(spectrum: Spectrum, usable: np.ndarray, white: float) -> float:
    lags = spectrum.lags[usable]
    below = np.cumprod((spectrum.variance + 2 * spectrum.error)[usable] < 2 * white / lags).sum()
    return float(lags[below - 1]) if below else math.nan
