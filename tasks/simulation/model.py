"""The noise, gain and temperatures that a truth implies at any time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...catalog.instruments.base import Sensor
from ...catalog.instruments.registry import get_sensor
from .orbit import YEAR_S, orbit_angle, season_angle
from .truth import Change, Truth

MEAN_TEMPERATURE = 288.0  # K, of the warm target
INSTRUMENT_OFFSET = 3.0  # K, by which the receivers are warmer than the target


@dataclass(frozen=True)
class TrueValues:
    """The state of a simulated instrument.

    Attributes
    ----------
    noise
        Allan deviation in counts, before rounding, [target, channel, time].
    gain
        Counts per kelvin, [channel, time]: 0 for a dead channel, NaN for a visible one.
    slope
        Exponent of the noise spectrum, [channel, time].
    warm_temperature
        K, [time].
    """

    noise: np.ndarray
    gain: np.ndarray
    slope: np.ndarray
    warm_temperature: np.ndarray

    @property
    def nedt(self) -> np.ndarray:
        """K, [target, channel, time]; NaN for a channel without gain."""
        return self.noise / np.where(self.gain > 0, self.gain, np.nan)


def true_values(truth: Truth, time: ArrayLike) -> TrueValues:
    """The noise, gain and NEDT of a simulated mission at some UTC times.

    With ΔT the departure of the temperature from its mean and t the years since the start,
    noise = level · exp(noise_per_kelvin · ΔT + noise_ageing · t) · the factors of the changes in force,
    and likewise the gain.
    """
    sensor = get_sensor(truth.sensor)
    time = np.atleast_1d(np.asarray(time, "datetime64[ms]"))
    years = (time - np.datetime64(truth.start, "ms")) / np.timedelta64(1, "s") / YEAR_S
    # Warmest as the day side ends, and at perihelion, 76 days before the March equinox.
    heat = truth.heating * np.sin(orbit_angle(time)) + truth.annual_heating * np.cos(
        season_angle(time) + 1.31
    )

    cold = _per_channel(sensor, truth.noise, [channel.typical_noise_counts for channel in sensor.channels])
    levels = np.stack([cold, _per_channel(sensor, truth.warm_noise, cold)])
    noise = levels[..., None] * np.exp(truth.noise_per_kelvin * heat + truth.noise_ageing * years)
    gains = np.array(
        [channel.typical_gain if channel.thermal else None for channel in sensor.channels], float
    )
    gain = gains[:, None] * np.exp(truth.gain_per_kelvin * heat + truth.gain_ageing * years)
    slope = _per_channel(sensor, truth.slope, np.zeros(len(cold)))[:, None].repeat(len(time), axis=1)

    for change in truth.changes:
        during = change.covers(time)
        if not during.any():
            continue
        where = np.outer(_changed_channels(sensor, change), during)
        noise[:, where] *= change.noise
        gain[where] *= 0 if change.dead else change.gain
        if change.slope is not None:
            slope[where] = change.slope
    return TrueValues(noise, gain, slope, MEAN_TEMPERATURE + heat)


def channels_ever_with_slope(truth: Truth, slope: float) -> np.ndarray:
    """The indices of the channels that are given this slope, from the start or by any change."""
    sensor = get_sensor(truth.sensor)
    given = _per_channel(sensor, truth.slope, np.zeros(len(sensor.channels))) == slope
    for change in truth.changes:
        if change.slope == slope:
            given |= _changed_channels(sensor, change)
    return np.flatnonzero(given)


def _changed_channels(sensor: Sensor, change: Change) -> np.ndarray:
    return np.array([change.channels is None or each.name in change.channels for each in sensor.channels])


def _per_channel(sensor: Sensor, setting: float | dict[str, float], defaults: ArrayLike) -> np.ndarray:
    if not isinstance(setting, dict):
        return np.full(len(sensor.channels), setting)
    pairs = zip(sensor.channels, np.asarray(defaults), strict=True)
    return np.array([setting.get(channel.name, default) for channel, default in pairs], float)
