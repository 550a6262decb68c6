"""When a channel could be used: gaps in the data, deaths, and noise beyond its limit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from ...catalog.history_settings import HistorySettings
from ...catalog.instruments.base import Sensor
from ...catalog.slots import ORBITS_PER_DAY, orbit_starts
from ...kernels.changes import Course
from .clock import day_of
from .events import ONGOING, Event

_EPOCH = np.datetime64(0, "D")
_DAY = np.timedelta64(86_400_000, "ms")
_ORBIT = _DAY // ORBITS_PER_DAY
_SHORTEST_REVIVAL = 3 * _DAY
_SHORTEST_RECOVERY = 30 * _DAY
_LIMIT_SIGMAS = 2
_RECOVERY_MARGIN = 0.02  # of the limit


@dataclass(frozen=True)
class Outages:
    """Events, and the times of the orbits that they make unusable."""

    events: list[Event]
    orbits: np.ndarray


def nedt_limit(sensor: Sensor, channel: str, settings: HistorySettings) -> float | None:
    """The user's limit in kelvin, or else the specified one, if there is any."""
    specified = next(each.nedt_limit for each in sensor.channels if each.name == channel)
    limits = {name.lower(): limit for name, limit in settings.limits.get(sensor.id, {}).items()}
    return limits.get(channel, specified)


def shortest_gap(time: np.ndarray) -> np.timedelta64:
    """The spacing of orbits that counts as a gap: a whole day missed, or more where sampling is sparse."""
    spacing = np.sort(np.diff(time))
    usual = spacing[int(0.9 * (len(spacing) - 1))] if len(spacing) >= 5 else _ORBIT
    return max(_DAY + _ORBIT // 2, 3 * usual)


def gaps(time: np.ndarray) -> list[Event]:
    """Of the whole sensor, from the times of the orbits that hold any line."""
    return [
        _gap(_end_of(time[before]), time[before + 1], "", "No data")
        for before in np.flatnonzero(np.diff(time) > shortest_gap(time))
    ]


def absences(time: np.ndarray, present: np.ndarray, channel: str) -> list[Event]:
    """Of a channel that had been seen, and was switched off or unreadable while the sensor went on."""
    runs = _runs(time, ~present & (np.cumsum(present) > 0))
    ends, shortest = np.append(time[1:], _end_of(time[-1:])), shortest_gap(time)
    return [
        _gap(time[first], ends[last], channel, "Switched off or unreadable", ongoing=last == len(time) - 1)
        for first, last in runs
        if time[last] - time[first] + 2 * _ORBIT > shortest
    ]


def deaths(time: np.ndarray, dead: np.ndarray, channel: str) -> Outages:
    """From the orbits in which a channel was present. One without gain between good ones is no death."""
    events, lost = [], np.zeros(len(time), bool)
    for first, last in _runs(time, dead, _SHORTEST_REVIVAL):
        final, orbits = last == len(time) - 1, np.count_nonzero(dead[first : last + 1])
        lost[first : last + 1] = dead[first : last + 1] if 4 * orbits < last - first else True
        if orbits == 1 and not final:
            continue
        text = "No gain" + (" from the first data on" if first == 0 else "")
        text += ": the channel is dead." if final else f", until {day_of(time[last])}."
        if first > 0 and time[first] - time[first - 1] > 2 * _DAY:
            text += f" It last worked on {day_of(time[first - 1])}."
        end, days = ONGOING if final else _end_of(time[last]), (_end_of(time[last]) - time[first]) / _DAY
        events.append(
            Event(time[first], end, channel, "", "gain", "death", days, "days", 1 - 0.1**orbits, text)
        )
    return Outages(events, time[lost])


def crossings(time: np.ndarray, log_nedt: Course, limit: float, channel: str) -> Outages:
    """Where the warm target's NEDT was above its limit.

    The level must rise clearly above the limit for a crossing to count, and sink clearly below it before
    another can, so that a channel that hovers there gives one event.
    """
    excess = (log_nedt.level - np.log(limit)) / np.maximum(log_nedt.uncertainty, 1e-9)
    below = log_nedt.level + _LIMIT_SIGMAS * log_nedt.uncertainty < np.log(limit) - _RECOVERY_MARGIN
    spell = np.cumsum(below)
    over = np.flatnonzero((excess > 0) & np.isin(spell, spell[excess > _LIMIT_SIGMAS]))
    above = np.zeros(len(time), bool)
    for run in np.split(over, np.flatnonzero(np.diff(spell[over])) + 1) if len(over) else ():
        above[run[0] : run[-1] + 1] = True
    events = []
    for first, last in _runs(time, above, _SHORTEST_RECOVERY):
        during = slice(first, last + 1)
        worst, final = float(np.exp(log_nedt.level[during].max())), last == len(time) - 1
        text = f"NEDT {'was' if first == 0 else 'went'} above its limit of {limit:g} K"
        text += " from the first data on" * (first == 0) + f", and reached {worst:.3g} K."
        if not final:
            text += f" It was last above on {day_of(time[last])}."
        end, confidence = ONGOING if final else _end_of(time[last]), float(ndtr(excess[during].max()))
        events.append(Event(time[first], end, channel, "warm", "nedt", "limit", worst, "K", confidence, text))
    return Outages(events, time[above])


def usable_periods(time: np.ndarray, usable: np.ndarray, gap: np.timedelta64) -> np.ndarray:
    """[period, start or end], from the orbits in which a channel was present. A gap ends a period."""
    joined = usable[1:] & usable[:-1] & (np.diff(time) <= gap)
    first, last = usable & np.append(True, ~joined), usable & np.append(~joined, True)
    return np.column_stack([time[first], _end_of(time[last])])


def _end_of(orbit: Any) -> Any:
    """The start of the next slot, to the millisecond; slots are no whole number of them long."""
    within = orbit + _ORBIT + _ORBIT // 2
    midnight = within.astype("datetime64[D]")
    return midnight + (orbit_starts(_EPOCH) - _EPOCH)[(within - midnight) // _ORBIT]


def _gap(start: np.datetime64, end: np.datetime64, channel: str, what: str, ongoing: bool = False) -> Event:
    days = float((end - start) / _DAY)
    text = f"{what} for {days:,.{int(days < 10)}f} days" + (
        " so far." if ongoing else f", until {day_of(end)}."
    )
    return Event(start, ONGOING if ongoing else end, channel, "", "data", "gap", days, "days", 1.0, text)


def _runs(
    time: np.ndarray, flagged: np.ndarray, bridge: np.timedelta64 | None = None
) -> list[tuple[int, int]]:
    """The first and last index of each run of flagged orbits. A break no longer than `bridge` ends no run."""
    where = np.flatnonzero(flagged)
    apart = np.diff(where) > 1
    if bridge is not None:
        apart &= np.diff(time[where]) > bridge
    return [(int(run[0]), int(run[-1])) for run in np.split(where, np.flatnonzero(apart) + 1) if len(run)]
