"""UTC, and the atomic time scales of JPSS files.

IET counts microseconds since 1958-01-01, leap seconds included, so differences are taken in IET.
"""

import numpy as np
from numpy.typing import NDArray

SECOND = 1_000_000  # µs
_DAY = 86_400 * SECOND
_EPOCH = np.datetime64("1958-01-01", "us")

# TAI − UTC from each date on (IERS Bulletin C). A new leap second needs a new entry.
_LEAPS = {"2009-01-01": 34, "2012-07-01": 35, "2015-07-01": 36, "2017-01-01": 37}
_LEAP_UTC = (np.array(list(_LEAPS), "datetime64[us]") - _EPOCH).astype(np.int64)
_LEAP_OFFSET = np.array(list(_LEAPS.values())) * SECOND
_LEAP_IET = _LEAP_UTC + _LEAP_OFFSET - SECOND  # where the inserted second begins

_TAI93_EPOCH = int((np.datetime64("1993-01-01") - _EPOCH).astype(np.int64)) + 27 * SECOND
_LAST_IET = int((np.datetime64("2100-01-01") - _EPOCH).astype(np.int64))


def iet_from_utc(time: np.ndarray) -> NDArray[np.int64]:
    elapsed = (time - _EPOCH).astype(np.int64)
    return elapsed + _offset(_LEAP_UTC, elapsed)


def utc_from_iet(iet: np.ndarray) -> NDArray[np.datetime64]:
    """To the closest millisecond. NumPy has no 23:59:60, so a leap second repeats 23:59:59."""
    elapsed = iet - _offset(_LEAP_IET, iet)
    return (_EPOCH + (elapsed + 500).astype("timedelta64[us]")).astype("datetime64[ms]")


def iet_from_packet_time(day: np.ndarray, millisecond: np.ndarray, microsecond: np.ndarray) -> np.ndarray:
    """A packet's time is UTC. During a leap second its millisecond runs past the end of the day."""
    midnight = day.astype(np.int64) * _DAY
    return midnight + _offset(_LEAP_UTC, midnight) + 1000 * millisecond.astype(np.int64) + microsecond


def packet_time_from_iet(iet: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    day = (iet - _offset(_LEAP_IET, iet)) // _DAY
    return day, *np.divmod(iet - day * _DAY - _offset(_LEAP_UTC, day * _DAY), 1000)


def iet_from_tai93(seconds: np.ndarray) -> NDArray[np.int64]:
    """NASA's seconds since 1993-01-01, leap seconds included. Fill values give an impossible time."""
    return _TAI93_EPOCH + np.rint(np.where(abs(seconds) < 1e10, seconds, 0) * SECOND).astype(np.int64)


def tai93_from_iet(iet: np.ndarray) -> NDArray[np.float64]:
    return (iet - _TAI93_EPOCH) / SECOND


def is_possible(iet: np.ndarray) -> NDArray[np.bool_]:
    """False for fill values, and for whatever else lies outside 2009 to 2099."""
    return (iet > _LEAP_IET[0]) & (iet < _LAST_IET)


def scan_starts(iet: np.ndarray, since_start: np.ndarray) -> NDArray[np.int64]:
    """From the times of samples [scan, sample], the median start that they imply; 0 if all are fill."""
    known = is_possible(iet)
    implied = np.sort(np.where(known, iet - np.rint(since_start).astype(np.int64), 0), axis=1)
    return implied[np.arange(len(iet)), -1 - known.sum(axis=1) // 2]


def _offset(changes: np.ndarray, time: np.ndarray) -> np.ndarray:
    return _LEAP_OFFSET[np.searchsorted(changes[1:], time, side="right")]
