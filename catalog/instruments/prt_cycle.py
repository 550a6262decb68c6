"""AVHRR reads one of its four ICT thermometers (PRTs) on each scan, and marks every fifth scan with zeros."""

import numpy as np
from numpy.typing import NDArray

_CYCLE = 5
_SCANS_PER_SECOND = 6
_RESET_BELOW = 50  # counts
_READING_SPREAD = 8  # counts; three readings further apart hold a bit error
_SPIKE = 0.5  # K, against the same thermometer's turns before and after
_REACH_MS = 30_000  # how far from a reading its temperature still holds


def line_counts(readings: np.ndarray) -> NDArray[np.float64]:
    """[3, line] to [line]: the mean of the readings, or their median where they disagree."""
    low, high = readings.min(axis=0), readings.max(axis=0)
    total = readings.sum(axis=0, dtype=np.float64)
    return np.where(high - low <= _READING_SPREAD, total / 3, total - low - high)


def turn_after_reset(lines: np.ndarray, scan_period: float) -> np.ndarray:
    """The thermometer, 1 to 4, that is read so many lines after a reset; 0 for the next reset.

    GAC keeps every third scan, so its order is 3, 1, 4, 2.
    """
    scans = lines * round(scan_period * _SCANS_PER_SECOND)
    return (
        scans - scans // _CYCLE * _CYCLE
    )  # numpy divides by a constant much faster than it takes remainders


def turns(milliseconds: np.ndarray, counts: np.ndarray, scan_period: float) -> np.ndarray:
    """The thermometer of each line, or 0 where there is none or it cannot be told.

    The cycle can slip at a gap, so a line counts from a reset in its own unbroken stretch: the last one
    before it, or else the first one after it.
    """
    steps = np.rint(np.diff(milliseconds, prepend=0) / (1000 * scan_period)).astype(np.int64)
    scan, stretch = np.cumsum(steps), np.cumsum(steps != 1)
    resets = np.flatnonzero(counts < _RESET_BELOW)
    if len(resets) > 1:  # missing readings are zeros too, but do not keep the beat
        on_beat = np.diff(scan[resets]) % _CYCLE == 0
        resets = resets[np.r_[on_beat, False] | np.r_[False, on_beat]]
    if not len(resets):
        return np.zeros(len(counts), np.int64)
    lengths = np.diff(resets, prepend=0, append=len(counts))
    before = np.repeat(np.r_[resets[0], resets], lengths)
    after = np.repeat(np.r_[resets, resets[-1]], lengths)
    anchor = np.where(stretch[before] == stretch, before, after)
    known = (stretch[anchor] == stretch) & (counts >= _RESET_BELOW)
    return turn_after_reset(scan - scan[anchor], scan_period) * known


def on_every_line(milliseconds: np.ndarray, lines: np.ndarray, kelvin: np.ndarray) -> np.ndarray:
    """One thermometer's readings on these lines, without spikes, interpolated to all lines near them."""
    present = np.isfinite(kelvin)
    times, kelvin = milliseconds[lines[present]], kelvin[present]
    if len(kelvin) > 2:
        calm = np.abs(np.diff(kelvin)) <= _SPIKE
        good = np.r_[calm, False] | np.r_[False, calm]
        times, kelvin = times[good], kelvin[good]
    if not len(kelvin):
        return np.full(len(milliseconds), np.nan)
    result = np.interp(milliseconds, times, kelvin)
    edges = np.r_[-np.inf, times, np.inf]
    for gap in np.flatnonzero(np.diff(edges) > 2 * _REACH_MS):
        start, stop = np.searchsorted(milliseconds, [edges[gap] + _REACH_MS, edges[gap + 1] - _REACH_MS])
        result[start:stop] = np.nan
    return result
