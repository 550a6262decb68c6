"""What a stability analysis returns."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...kernels.stability.drift import DriftFit
from ...kernels.stability.spectrum import AllanMap, Spectrum
from ...kernels.stability.switching import Optimum


@dataclass(frozen=True)
class Subband:
    """One subband under one normalisation.

    Attributes
    ----------
    channels
        Its channels in the file, from 0.
    normalisation
        ``total-power`` or ``spectroscopic``.
    allan
        The variance by channel and lag, and its four summaries. Lags are in dumps.
    spectrum, fit
        The summary that was fitted, and the fit, in seconds.
    bandwidth
        The fluctuation bandwidth in Hz, given or fitted.
    binned_stability_time
        In seconds, if binning was asked for.
    optimum
        The best switching cycle, in seconds, if a dead time was given and the stability time is known.
    """

    channels: range
    normalisation: str
    allan: AllanMap
    spectrum: Spectrum
    fit: DriftFit
    bandwidth: float
    binned_stability_time: float = math.nan
    optimum: Optimum | None = None

    @property
    def label(self) -> str:
        return f"{self.channels[0]}-{self.channels[-1]}"


@dataclass(frozen=True)
class Stability:
    """The stability of one series of spectra.

    Attributes
    ----------
    interval, timed
        Seconds from one dump to the next. If the data are not timed it is 1, and all times count dumps.
    dumps
        How many there are, without gaps.
    radiometer_adev
        1 / √(channel width × exposure), where the file gives them: the least `adev` at one dump.
    notes
        Warnings.
    """

    file: str
    interval: float
    timed: bool
    dumps: int
    radiometer_adev: float
    subbands: list[Subband]
    notes: list[str]

    def records(self) -> list[dict[str, Any]]:
        """A record for each subband and normalisation, with one for each lag under ``spectrum``."""
        return [
            {
                **self._name(band),
                "dumps": self.dumps,
                "interval": self.interval,
                **fit_record(band.fit),
                "bandwidth": band.bandwidth,
                "binned_stability_time": band.binned_stability_time,
                "optimum_phase": band.optimum.phase if band.optimum else math.nan,
                "total_noise": band.optimum.total_noise if band.optimum else math.nan,
                "drift_share": band.optimum.drift_share if band.optimum else math.nan,
                "spectrum": self.by_lag(band),
            }
            for band in self.subbands
        ]

    def by_lag(self, band: Subband) -> list[dict[str, Any]]:
        """The summaries of a subband at each lag that has a variance."""
        allan = band.allan
        return [
            {
                "lag": float(allan.lags[i] * self.interval),
                "adev": float(allan.adev[i]),
                "variance": float(band.spectrum.variance[i]),
                "error": float(band.spectrum.error[i]),
                **{name: float(spectrum.variance[i]) for name, spectrum in allan.summaries.items()},
                "worst_channel": band.channels[allan.worst_channel[i]],
            }
            for i in np.flatnonzero(allan.worst_channel >= 0)
        ]

    def table(self) -> list[dict[str, Any]]:
        """Flat records, one for each subband, normalisation and lag."""
        return [self._name(band) | row for band in self.subbands for row in self.by_lag(band)]

    def to_array(self) -> xr.DataArray:
        """The variance as [normalisation, lag, channel], NaN for the channels that were not analysed."""
        kinds = list(dict.fromkeys(band.normalisation for band in self.subbands))
        lags, channels = self.subbands[0].allan.lags, max(band.channels.stop for band in self.subbands)
        variance = np.full((len(kinds), len(lags), channels), np.nan)
        for band in self.subbands:
            variance[kinds.index(band.normalisation)][:, band.channels] = band.allan.variance
        lag = ("lag", lags * self.interval, {"units": "s" if self.timed else "dumps"})
        coordinates = {"normalisation": kinds, "lag": lag, "channel": np.arange(channels)}
        return xr.DataArray(variance, coordinates, tuple(coordinates), "allan_variance")

    def _name(self, band: Subband) -> dict[str, Any]:
        return {"file": self.file, "channels": band.label, "normalisation": band.normalisation}


def fit_record(fit: DriftFit) -> dict[str, Any]:
    return asdict(fit) | {"minimum_time": fit.minimum_time}
