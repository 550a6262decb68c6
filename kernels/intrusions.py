"""The Moon in the space view and sunlight on the warm target, found from the counts alone.

Either brightens one target for some minutes. A receiver's drift moves both targets, and the warm target's
own warming shows in its thermometers, so neither passes for an intrusion.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .tallies import median

_BASELINE_BINS = 41  # an intrusion must be shorter than half of them
_FEWEST_BINS = 8
_ABRUPT = 3  # the largest step over the median one; a sine wave has 1.4
_THRESHOLD = 6  # robust standard deviations of the bins
_SMALLEST_RISE = 1.0  # counts: rounding alone bends a mean by less


def find_intrusions(
    cold: np.ndarray, warm: np.ndarray, least_moon: np.ndarray, least_sunlight: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The bins [channel, bin] with the Moon, and those with sunlight.

    Parameters
    ----------
    cold, warm
        Mean counts in equal bins of time, signed so that they rise with radiance; NaN where unknown.
        From `warm`, what its thermometers explain has been taken out.
    least_moon, least_sunlight
        The smallest rise that counts, [channel].
    """
    moon, sunlight = np.zeros((2, *cold.shape), bool)
    # Without a warm view, only a space view that is otherwise still can show the Moon.
    alone = np.all(np.isnan(warm), axis=1, keepdims=True)
    difference = np.where(alone, 0, warm) - cold
    steps = abs(difference[:, 1:] - difference[:, :-1])
    # Sunlight may fill a third of a channel's night, and so would inflate the scatter of the bins. It sets
    # in abruptly, though, which tells it from a gain that swings around the orbit.
    usual_step = median(steps)
    abrupt = (np.fmax.reduce(steps, axis=1) > _ABRUPT * usual_step) & ~alone[:, 0]
    sun_limit = np.fmax(_THRESHOLD * usual_step, np.fmax(least_sunlight, _SMALLEST_RISE))
    sun_limit, moon_limit = np.where(abrupt, sun_limit, np.inf), np.fmax(least_moon, _SMALLEST_RISE)
    swing = np.fmax.reduce(difference, axis=1) - np.fmin.reduce(difference, axis=1)
    enough = np.count_nonzero(~np.isnan(difference), axis=1) >= _FEWEST_BINS
    rows = np.flatnonzero(enough & (swing > np.minimum(moon_limit, sun_limit)))
    if not len(rows):
        return moon, sunlight

    contrast, sun_limit = _rises(difference[rows]), sun_limit[rows, None]
    moon_limit = np.fmax(_THRESHOLD * 1.48 * median(abs(contrast)), moon_limit[rows])[:, None]
    dips, peaks = -contrast > moon_limit, contrast > sun_limit
    if (found := (dips | peaks).any(axis=1)).any():
        rows, contrast = rows[found], contrast[found]
        cold_rise, warm_rise = _rises(cold[rows]), _rises(warm[rows])
        dips = dips[found] & (cold_rise > -contrast / 2) & (alone[rows] | (abs(warm_rise) < cold_rise / 2))
        peaks = peaks[found] & (abs(cold_rise) < warm_rise / 2)
        moon[rows] = _whole_event(dips, -contrast > moon_limit[found] / 4)
        sunlight[rows] = _whole_event(peaks, contrast > sun_limit[found] / 4)
    return moon, sunlight


def _rises(series: np.ndarray) -> np.ndarray:
    """Above the running median. Gaps are closed up, for an intrusion beside one needs a baseline too."""
    half, known = _BASELINE_BINS // 2, ~np.isnan(series)
    place, count = np.arange(series.shape[1]), np.count_nonzero(known, axis=1)[:, None]
    slots = place < count
    padded = np.full((len(series), len(place) + 2 * half), np.inf, np.float32)
    padded[:, half:-half][slots] = series[known]
    windows = np.sort(sliding_window_view(padded, _BASELINE_BINS, axis=1)[slots], axis=1)
    filled = (np.minimum(place + half + 1, count) - np.maximum(place - half, 0))[slots]
    rises = series.copy()
    rises[known] -= windows[np.arange(len(windows)), filled // 2]
    return rises


def _whole_event(peaks: np.ndarray, raised: np.ndarray) -> np.ndarray:
    """The runs of raised bins that hold a peak, and one more bin on each side."""
    if not peaks.any():
        return peaks
    run = np.cumsum(~raised, axis=1) + (raised.shape[1] + 1) * np.arange(len(raised))[:, None]
    event = raised & np.isin(run, run[peaks])
    wider = event.copy()
    wider[:, 1:] |= event[:, :-1]
    wider[:, :-1] |= event[:, 1:]
    return wider
