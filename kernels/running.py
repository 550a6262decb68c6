"""Running means and their differences, with NaN for what is missing: the parts of every Allan estimator."""

import math

import numpy as np
from numpy.typing import ArrayLike

MAX_MISSING = 20_000_000


class UnevenTimes(ValueError):
    """Time stamps do not lie on a regular grid. `index` is the first sample that shows it."""

    def __init__(self, index: int, problem: str) -> None:
        super().__init__(f"the time of sample {index} {problem}")
        self.index, self.problem = index, problem


class RunningMeans:
    """Means over any number of neighbouring samples, all from one cumulative sum.

    Time is the last axis of every result. With `phase`, the values are that sum already (n + 1 of them
    for n samples), and a mean needs only the two at its ends.
    """

    def __init__(self, values: ArrayLike, axis: int = -1, *, phase: bool = False) -> None:
        series = as_series(values, axis)
        self._level: np.ndarray | float = 0.0
        self._missing_before: np.ndarray | None = None
        missing = np.isnan(series)
        self._complete = not missing.any()
        if phase:
            self._sums = series
            return
        # Summing 10 MHz with its mean left in would drown the microhertz.
        self._level = mean_of_known(series)[0][..., None]
        series -= self._level
        if not self._complete:
            series[missing] = 0
            self._missing_before = _cumulative(missing, np.int32)
        self._sums = _cumulative(series, np.float64)

    def __len__(self) -> int:
        return max(self._sums.shape[-1] - 1, 0)

    def means(self, m: int, step: int = 1, *, centred: bool = False) -> np.ndarray:
        """Means of `m` samples, starting every `step`. `centred` leaves the series' own mean out."""
        start, stop = self._edges(m, step, 2)
        means = (self._sums[start] - self._sums[stop]) / -m
        return self._blank(means if centred else means + self._level, start, stop)

    def differences(self, m: int, step: int = 1) -> np.ndarray:
        """The mean of the next `m` samples minus the mean of these `m`, starting every `step`."""
        start, middle, stop = self._edges(m, step, 3)
        differences = self._sums[stop] - self._sums[middle]
        differences -= self._sums[middle] - self._sums[start]
        differences /= m
        return self._blank(differences, start, stop)

    def allan_variance(self, m: int, step: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """Half the mean squared difference, and the number of pairs in it. Without a pair it is NaN."""
        differences = self.differences(m, step)
        pairs = np.full(differences.shape[:-1], differences.shape[-1])
        if not self._complete:
            missing = np.isnan(differences)
            differences[missing] = 0
            pairs -= np.count_nonzero(missing, axis=-1)
        with np.errstate(invalid="ignore", over="ignore"):
            return np.vecdot(differences, differences) / (2 * pairs), pairs

    def _edges(self, m: int, step: int, count: int) -> list[tuple]:
        if m < 1 or step < 1:
            raise ValueError(f"m and step must be at least 1, not {m} and {step}")
        starts = max(len(self) + 1 - (count - 1) * m, 0)
        return [np.s_[..., edge * m : edge * m + starts : step] for edge in range(count)]

    def _blank(self, result: np.ndarray, start: tuple, stop: tuple) -> np.ndarray:
        if self._missing_before is not None:
            result[self._missing_before[start] != self._missing_before[stop]] = np.nan
        return result


def as_series(values: ArrayLike, axis: int = -1) -> np.ndarray:
    """A float64 copy with time as its last axis, and NaN for whatever is masked or infinite."""
    given = np.asanyarray(values)
    if given.ndim == 0 or given.dtype.kind not in "biuf":
        raise ValueError("values must be an array of real numbers")
    series = np.array(np.moveaxis(np.ma.getdata(given), axis, -1), np.float64, order="C")
    series[np.isinf(series) | np.moveaxis(np.ma.getmaskarray(given), axis, -1)] = np.nan
    return series


def mean_of_known(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean along the last axis without the NaNs (NaN if nothing is left), and how many it is of."""
    known = ~np.isnan(values)
    count = np.count_nonzero(known, axis=-1)
    with np.errstate(invalid="ignore", over="ignore"):
        return np.asarray(np.sum(values, axis=-1, where=known) / count), np.asarray(count)


def octaves(longest: int, per_octave: int = 1) -> np.ndarray:
    """Distinct whole numbers from 1 to at most `longest`, evenly spaced in their logarithm."""
    count = math.floor(per_octave * math.log2(longest)) + 1 if longest >= 1 else 0
    return np.unique(np.rint(2 ** (np.arange(count) / per_octave)).astype(int))


def seconds(times: ArrayLike) -> np.ndarray:
    """Dates or durations as seconds from the earliest, with NaN for NaT. Numbers pass unchanged."""
    times = np.asarray(times)
    if times.dtype.kind not in "mM":
        return times.astype(float)
    if np.isnat(times).all():
        return np.full(times.shape, np.nan)
    if np.datetime_data(times.dtype)[0] in "YM":
        times = times.astype("datetime64[D]")
    return (times - np.nanmin(times)) / np.timedelta64(1, "s")


def on_grid(
    times: ArrayLike, values: ArrayLike, interval: float | None = None, axis: int = -1
) -> tuple[np.ndarray, float]:
    """The values in order of time with NaN in the gaps, and the sample interval (seconds, for dates).

    Each step is rounded to whole intervals, so jitter and a slow clock do no harm. Samples that repeat
    both time and value count once.
    """
    times, series = seconds(times), as_series(values, axis)
    if times.shape != series.shape[-1:]:
        raise ValueError(f"there are {times.size} times for {series.shape[-1]} samples")
    if not np.isfinite(times).all():
        raise UnevenTimes(int(np.isfinite(times).argmin()), "is missing")
    if interval is not None and not 0 < interval < math.inf:
        raise ValueError(f"interval must be a positive number, not {interval}")
    if times.size < 2:
        return np.moveaxis(series, -1, axis), interval or 1.0
    order = np.argsort(times, kind="stable")
    steps, series = np.diff(times[order]), series[..., order]
    repeats = np.flatnonzero(steps == 0)
    same = np.isclose(series[..., repeats], series[..., repeats + 1], rtol=0, atol=0, equal_nan=True)
    if not (same := same.all(axis=tuple(range(series.ndim - 1)))).all():
        raise UnevenTimes(int(order[repeats[same.argmin()] + 1]), "is there twice, with different values")
    interval = interval or _usual_step(steps[steps > 0])
    whole = np.rint(steps / interval)
    uneven = (steps > 0) & ((whole == 0) | ((whole == 1) & (abs(steps / interval - 1) > 0.4)))
    if uneven.any():
        first = uneven.argmax()
        problem = f"is {steps[first]:g} after the one before, but the interval is {interval:g}"
        raise UnevenTimes(int(order[first + 1]), problem)
    if not (whole == 1).any() and whole.any():
        raise UnevenTimes(int(order[1]), f"is, like every other, more than the interval of {interval:g} on")
    if (whole.sum() - steps.size) * series[..., 0].size > MAX_MISSING:
        problem = f"follows a gap that takes the missing samples past the limit of {MAX_MISSING:,}"
        raise UnevenTimes(int(order[whole.argmax() + 1]), problem)
    places = _cumulative(whole, np.int64)
    grid = np.full((*series.shape[:-1], places[-1] + 1), np.nan)
    grid[..., places] = series
    return np.moveaxis(grid, -1, axis), interval


def _usual_step(steps: np.ndarray) -> float:
    """The mean of the steps near the median, with no more digits than the stamps' jitter supports."""
    if not steps.size:
        return 1.0
    median = np.quantile(steps, 0.5, method="lower")
    single = steps[abs(steps / median - 1) <= 0.5]
    mean = float(single.mean())
    runs = 1 + steps.size - single.size
    doubt = max(np.ptp(single) * math.sqrt(runs) / single.size, 1e-12 * mean)
    rounded = (float(f"{mean:.{digits}g}") for digits in range(1, 18))
    return next(step for step in rounded if abs(step - mean) <= doubt)


def _cumulative(values: np.ndarray, dtype: type) -> np.ndarray:
    sums = np.zeros((*values.shape[:-1], values.shape[-1] + 1), dtype)
    np.cumsum(values, axis=-1, dtype=dtype, out=sums[..., 1:])
    return sums
