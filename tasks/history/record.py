"""One channel's share of the orbit and daily datasets, as plain arrays."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from ...catalog.instruments.base import Channel
from ...catalog.variables import STATUSES

_INTERVAL_SIGMAS = 1.96  # nedt_low and nedt_high hold 95 %


@dataclass(frozen=True)
class Series:
    """Finite values with their times, and their 1σ noise or zeros."""

    time: np.ndarray
    value: np.ndarray
    stated: np.ndarray

    @classmethod
    def of(cls, time: np.ndarray, value: np.ndarray, stated: np.ndarray) -> "Series":
        known = np.isfinite(value)
        return cls(time[known], value[known], np.where(np.isfinite(stated), stated, 0)[known])


@dataclass(frozen=True)
class ChannelRecord:
    """Arrays [orbit with data], and series by target. The noise is the NEDT, or counts if there is none."""

    channel: Channel
    time: np.ndarray
    present: np.ndarray
    dead: np.ndarray
    gain: np.ndarray
    gain_uncertainty: np.ndarray
    log_noise: dict[str, Series]
    slope: dict[str, Series]


def orbits_with_data(orbits: xr.Dataset) -> np.ndarray:
    lines = orbits["lines"].transpose("time", ...).to_numpy()
    return np.flatnonzero((lines > 0).any(axis=tuple(range(1, lines.ndim))))


def channel_record(
    orbits: xr.Dataset, daily: xr.Dataset, channel: Channel, seen: np.ndarray
) -> ChannelRecord:
    targets = ("warm", "cold") if channel.thermal else ("cold",)

    def column(dataset: xr.Dataset, name: str, target: str = targets[0]) -> np.ndarray:
        labels = {"channel": channel.name, "target": target}
        variable = dataset.variables[name]
        place = {dim: dataset.indexes[dim].get_loc(labels[dim]) for dim in labels if dim in variable.dims}
        return variable.isel(place).to_numpy().astype(float)

    def logarithm(name: str, target: str) -> np.ndarray:
        values = column(orbits, name, target)[seen]
        return np.log(np.where(values > 0, values, np.nan))

    time, days = (each["time"].to_numpy().astype("datetime64[ms]") for each in (orbits, daily))
    time, status = time[seen], column(orbits, "status")[seen]
    present, dead = status != STATUSES.index("absent"), status == STATUSES.index("dead")
    log_noise, slope = {}, {}
    for target in targets:
        if channel.thermal:
            width = (logarithm("nedt_high", target) - logarithm("nedt_low", target)) / (2 * _INTERVAL_SIGMAS)
            log_noise[target] = Series.of(time, logarithm("nedt", target), width)
        else:
            log_noise[target] = Series.of(time, logarithm("adev_within", target), np.zeros(len(time)))
        slope[target] = Series.of(
            days, *(column(daily, name, target) for name in ("slope", "slope_uncertainty"))
        )
    gain, uncertainty = (column(orbits, name)[seen] for name in ("gain", "gain_uncertainty"))
    return ChannelRecord(channel, time, present, dead, gain, uncertainty, log_noise, slope)
