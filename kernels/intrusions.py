"""The Moon in the space view and sunlight on the warm target, found from the counts alone.

Either brightens one target for some minutes. A receiver's drift moves both targets, and the warm target's
own warming shows in its thermometers, so neither passes for an intrusion.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_BASELINE_BINS = 41  # an intrusion must be shorter than half of them
_FEWEST_BINS = 8
_SMALLEST_RISE = 1.0  # counts: rounding alone bends a mean by less


def find_intrusions(
    cold: np.ndarray, warm: np.ndarray, least_moon: np.ndarray, least_sunlight: np.ndarray, threshold: float
) -> tuple[np.ndarray, np.ndarray]:
    """The bins [channel, bin] with the Moon, and those with sunlight.

    Parameters
    ----------
    cold, warm
        Mean counts in equal bins of time, signed so that they rise with radiance; NaN where unknown.
        From `warm`, what its thermometers explain has been taken out.
    least_moon, least_sunlight
        The smallest rise that counts, [channel].
    threshold
        A rise must also exceed so many standard deviations of the bins.
    """
    if cold.shape[1] < _FEWEST_BINS:
        return np.zeros(cold.shape, bool), np.zeros(cold.shape, bool)
    series = np.stack([cold, warm, warm - cold])
    rises = series - _running_median(series)
    cold_rise, warm_rise, contrast = rises
    # Without a warm view, only a space view that is otherwise still can show the Moon.
    alone = np.isnan(contrast).all(axis=1, keepdims=True)
    contrast = np.where(alone, -cold_rise, contrast)
    sigma = 1.48 * _median(abs(contrast))[:, None]
    floor = np.maximum(threshold * sigma, _SMALLEST_RISE)
    moon_limit, sun_limit = (np.fmax(floor, least[:, None]) for least in (least_moon, least_sunlight))
    moon = (-contrast > moon_limit) & (cold_rise > -contrast / 2) & (alone | (abs(warm_rise) < cold_rise / 2))
    sunlight = (contrast > sun_limit) & (abs(cold_rise) < warm_rise / 2)
    return _whole_event(moon, -contrast > moon_limit / 4), _whole_event(sunlight, contrast > sun_limit / 4)


def _median(values: np.ndarray, known: np.ndarray | None = None) -> np.ndarray:
    """Along the last axis, of the `known` number of values that are not NaN."""
    known = np.count_nonzero(~np.isnan(values), axis=-1) if known is None else known
    return np.take_along_axis(np.sort(values, axis=-1), np.asarray(known)[..., None] // 2, axis=-1)[..., 0]


def _running_median(series: np.ndarray) -> np.ndarray:
    half, bins = _BASELINE_BINS // 2, series.shape[-1]
    padded = np.full((*series.shape[:-1], bins + 2 * half + 1), np.nan, np.float32)
    padded[..., half + 1 : -half] = series
    running = np.cumsum(~np.isnan(padded), axis=-1)
    known = running[..., _BASELINE_BINS:] - running[..., :bins]
    return _median(sliding_window_view(padded[..., 1:], _BASELINE_BINS, axis=-1), known)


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
