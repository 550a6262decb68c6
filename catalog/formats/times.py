"""Line times that can be trusted: wrong ones are repaired from the line numbers, or their lines dropped."""

from bisect import bisect
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..errors import BadFile
from ..instruments.registry import get_sensor
from ..telemetry import Telemetry

_MINUTE, _HOUR, _DAY = 60_000, 3_600_000, 86_400_000  # all times below are in milliseconds
_LONGEST_MISSION = np.timedelta64(35 * 365, "D")
_JITTER = 0.25  # of a scan period
_CONVINCING = 8  # lines in step with each other are no accident


def from_day_of_year(year: np.ndarray, day: np.ndarray, milliseconds: np.ndarray) -> NDArray[np.datetime64]:
    """``datetime64[ms]``, with NaT for a day or a time of day that does not exist."""
    year, day, milliseconds = (np.asarray(part).astype(np.int64) for part in (year, day, milliseconds))
    new_years = np.arange("1970", "2101", dtype="datetime64[Y]").astype("datetime64[D]").astype(np.int64)
    days = new_years.take(year - 1970, mode="clip") + day - 1
    exists = (year >= 1970) & (day >= 1) & (days < new_years.take(year - 1969, mode="clip"))
    exists &= (milliseconds >= 0) & (milliseconds < _DAY)
    return np.where(exists, (days * _DAY + milliseconds).astype("datetime64[ms]"), np.datetime64("NaT", "ms"))


def to_day_of_year(time: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The year, the day of the year and the millisecond of the day."""
    year, day = time.astype("datetime64[Y]"), time.astype("datetime64[D]")
    return year.astype(int) + 1970, (day - year).astype(int) + 1, (time - day).astype("m8[ms]").astype(int)


def with_sane_times(
    telemetry: Telemetry, *, line_numbers: np.ndarray | None = None
) -> tuple[Telemetry, tuple[str, ...]]:
    """The lines whose times are believable or can be repaired, in file order, and a note of what was done.

    Without `line_numbers` nothing is repaired and the lines may be in any order. Raises `BadFile` if no line
    is left.
    """
    sensor = get_sensor(telemetry.sensor)
    possible = (telemetry.time >= sensor.launch) & (telemetry.time < sensor.launch + _LONGEST_MISSION)
    if not possible.any():
        raise BadFile(
            f"no scan line has a time within the life of {sensor.title}, launched on {sensor.launch}. "
            "The file is damaged: get it again."
        )
    stated = np.where(possible, telemetry.time.astype(np.int64), np.nan)
    time = stated
    if line_numbers is not None:
        time = _repaired(stated, line_numbers.astype(np.float64), 1000 * sensor.scan_period)
    keep = _in_company(time)

    notes = []
    if repaired := np.count_nonzero(keep & (time != stated)):
        notes.append(f"The times of {repaired} of {len(time)} lines were wrong, and were repaired.")
        telemetry = replace(telemetry, time=np.where(keep, time, 0).astype(np.int64).astype("datetime64[ms]"))
    if dropped := np.count_nonzero(~keep):
        notes.append(f"The times of {dropped} of {len(time)} lines were wrong, and those lines were dropped.")
        telemetry = telemetry[keep]
    return telemetry, tuple(notes)


def _in_company(time: np.ndarray) -> NDArray[np.bool_]:
    """False for NaN, and for a few lines that lie an hour or more from all others."""
    if np.ptp(time) < _HOUR or (np.abs(np.diff(time)) < _HOUR).all():
        return np.isfinite(time)
    distinct = np.unique(time[np.isfinite(time)])
    starts = np.flatnonzero(np.diff(distinct, prepend=-np.inf) >= _HOUR)
    sizes = np.diff(starts, append=len(distinct))
    main = sizes.argmax()
    near = np.abs(distinct[starts] - distinct[starts[main]]) < 2 * _DAY
    believed = (sizes >= _CONVINCING) & (near | (10 * sizes >= sizes[main]))
    believed[main] = True
    return np.isfinite(time) & believed[np.searchsorted(distinct[starts], time, side="right") - 1]


def _repaired(time: np.ndarray, number: np.ndarray, period: float) -> np.ndarray:
    """The times, with those out of sequence replaced, or NaN where they cannot be."""
    in_step = _in_step(time, number, period)
    if in_step.all():
        return time
    if np.count_nonzero(in_step) < _CONVINCING < np.count_nonzero(np.diff(time) < 0):
        raise BadFile("the times of the scan lines follow no order. The file is damaged: get it again.")
    time = _across_midnight(time, period)
    starts = np.flatnonzero(np.r_[True, ~_in_step(time, number, period)])
    lengths = np.diff(starts, append=len(time))
    trusted = np.repeat(_trusted_runs(time, number, period, starts, lengths), lengths)

    line = np.arange(len(time))
    before = np.maximum.accumulate(np.where(trusted, line, -1))
    after = np.minimum.accumulate(np.where(trusted, line, len(time))[::-1])[::-1]
    padded = np.r_[time, np.nan]  # so that a neighbour that does not exist has no time
    earliest, latest = padded[before] + period / 2, padded[after] - period / 2
    anchor = np.where(before >= 0, before, after)

    by_number = time[anchor] + (number - number[anchor]) * period
    by_position = time[anchor] + (line - anchor) * period
    is_enclosed = np.isfinite(earliest + latest)
    number_fits = ~(by_number < earliest) & ~(by_number > latest)
    number_fits &= is_enclosed | (np.abs(by_number - by_position) < _MINUTE)
    no_gap = np.abs(padded[after] - padded[before] - (after - before) * period) < _JITTER * period
    convincing = np.repeat(lengths >= _CONVINCING, lengths)
    choices = [time, by_position, by_number, time]
    return np.rint(np.select([trusted, no_gap, number_fits, convincing], choices, np.nan))


def _in_step(time: np.ndarray, number: np.ndarray, period: float) -> NDArray[np.bool_]:
    """For each line but the first: it is one scan after the last, or as many as their numbers say."""
    scans = np.diff(time) / period
    return (np.abs(scans - 1) < _JITTER) | (np.abs(scans - np.diff(number)) < _JITTER)


def _across_midnight(time: np.ndarray, period: float) -> np.ndarray:
    """Move on a date that stood still when the time of day began again."""
    steps = np.diff(time)
    jumps = np.flatnonzero(np.abs(steps) > _DAY / 2)
    if len(jumps) == 1:
        first, step = jumps[0] + 1, steps[jumps[0]]
        if step < 0 and time[first] % _DAY < step % _DAY + 1 < _MINUTE + period:
            return np.r_[time[:first], time[first:] - step // _DAY * _DAY]
    return time


def _trusted_runs(
    time: np.ndarray, number: np.ndarray, period: float, starts: np.ndarray, lengths: np.ndarray
) -> NDArray[np.bool_]:
    """Which runs of lines to believe: the best supported first, then each that fits among those."""
    ends = starts + lengths - 1
    origin = time - number * period  # the time of line 0, on which sound lines agree
    _, opinion = np.unique(np.rint(origin[starts] / period), return_inverse=True)
    support = np.bincount(opinion, lengths)[opinion]
    ranking = np.lexsort((-lengths, -support))

    believed: list[int] = []
    for run in ranking[np.isfinite(time[starts[ranking]])].tolist():
        place = bisect(believed, run)
        pairs = [(ends[other], starts[run]) for other in believed[max(place - 1, 0) : place]]
        pairs += [(ends[run], starts[other]) for other in believed[place : place + 1]]
        reach = np.inf if len(pairs) == 2 else 6 * _HOUR if lengths[run] >= _CONVINCING else _MINUTE
        in_order = all(period / 2 < time[late] - time[early] < reach for early, late in pairs)
        if in_order or any(abs(origin[late] - origin[early]) < _JITTER * period for early, late in pairs):
            believed.insert(place, run)
    return np.isin(np.arange(len(starts)), believed)
