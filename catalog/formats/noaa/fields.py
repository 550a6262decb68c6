"""Between the fields of a record and telemetry, for what all the NOAA formats share."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...telemetry import Flag, Telemetry
from ..base import Reading
from ..times import with_sane_times

POSITION = ("latitude", "longitude", "solar_zenith")


def as_flag(condition: ArrayLike, flag: Flag) -> NDArray[np.uint8]:
    return np.asarray(condition, np.uint8) * np.uint8(flag)


def has_flag(flags: np.ndarray, flag: Flag) -> NDArray[np.bool_]:
    return (flags & np.uint8(flag)) != 0


def coarse(values: np.ndarray, steps: int) -> NDArray[np.float32]:
    """Rounded to 1 / `steps`, a power of two: the low bits are then zero, and compress to nothing."""
    return (np.rint(values * steps) / steps).astype(np.float32)


def position(
    latitude: np.ndarray, longitude: np.ndarray, solar_zenith: np.ndarray, *, located: np.ndarray
) -> dict[str, np.ndarray]:
    """The housekeeping of nadir, from degrees."""
    known = (
        located & (np.abs(latitude) <= 90) & (np.abs(longitude) <= 180) & ((latitude != 0) | (longitude != 0))
    )
    sun_known = known & (solar_zenith > 0) & (solar_zenith <= 180)
    return {
        "latitude": coarse(np.where(known, latitude, np.nan), 64),
        "longitude": coarse(np.where(known, longitude, np.nan), 64),
        "solar_zenith": coarse(np.where(sun_known, solar_zenith, np.nan), 8),
    }


def position_to_write(telemetry: Telemetry) -> tuple[np.ndarray, np.ndarray]:
    """Degrees [latitude / longitude / solar zenith, line] with 0 where unknown, and which lines are known."""
    unknown = np.full(len(telemetry), np.nan)
    degrees = np.stack([telemetry.housekeeping.get(name, unknown) for name in POSITION]).astype(np.float64)
    return np.nan_to_num(degrees), np.isfinite(degrees[0] + degrees[1])


def line_numbers(time: np.ndarray, scan_period: float) -> NDArray[np.int64]:
    """From 1. Like NOAA's, they count the lines that are missing."""
    return np.rint((time - time[0]).astype(np.int64) / (1000 * scan_period)).astype(np.int64) + 1


def finished(telemetry: Telemetry, numbers: np.ndarray, notes: Sequence[str], *, simulated: bool) -> Reading:
    telemetry, time_notes = with_sane_times(telemetry, line_numbers=numbers)
    return Reading(telemetry, (*notes, *time_notes), simulated)
