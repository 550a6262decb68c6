"""A circular, sun-synchronous afternoon orbit: enough to give a day and a night side, and a map."""

import numpy as np

PERIOD_S = 6090.0
YEAR_S = 365.2422 * 86_400
_INCLINATION = np.radians(98.8)
_NODE_HOUR_ANGLE = np.radians(22.5)  # the equator is crossed northward at 13:30 local time
_OBLIQUITY = np.radians(23.44)
_EQUINOX = np.datetime64("2000-03-20T07:35")
_MIDNIGHT = np.datetime64("2000-01-01")


def orbit_angle(time: np.ndarray) -> np.ndarray:
    """Radians since the ascending node."""
    return _angle(time, _MIDNIGHT, PERIOD_S)


def season_angle(time: np.ndarray) -> np.ndarray:
    """Radians since the March equinox."""
    return _angle(time, _EQUINOX, YEAR_S)


def position(time: np.ndarray) -> dict[str, np.ndarray]:
    """Latitude, longitude and solar zenith angle at nadir, as housekeeping."""
    along = orbit_angle(time)
    latitude = np.arcsin(np.sin(_INCLINATION) * np.sin(along))
    hour_angle = _NODE_HOUR_ANGLE + np.arctan2(np.cos(_INCLINATION) * np.sin(along), np.cos(along))
    greenwich_hour_angle = _angle(time, _MIDNIGHT, 86_400) - np.pi
    longitude = (hour_angle - greenwich_hour_angle + np.pi) % (2 * np.pi) - np.pi
    sun = np.arcsin(np.sin(_OBLIQUITY) * np.sin(season_angle(time)))
    zenith = np.arccos(np.sin(latitude) * np.sin(sun) + np.cos(latitude) * np.cos(sun) * np.cos(hour_angle))
    angles = {"latitude": latitude, "longitude": longitude, "solar_zenith": zenith}
    return {name: np.degrees(angle).astype(np.float32) for name, angle in angles.items()}


def _angle(time: np.ndarray, epoch: np.datetime64, period_s: float) -> np.ndarray:
    return 2 * np.pi * ((time - epoch) / np.timedelta64(1, "s") / period_s % 1)
