"""Fewer points for a long series, with its extremes kept."""

import numpy as np

from ...catalog.slots import ORBITS_PER_DAY
from ...kernels.tallies import or_zero, ratio
from ..history.availability import shortest_gap

MOST_ORBITS = 6000  # a timeline with more has a point for each day

_DAY_MS = 86_400_000


def day_starts(time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The days of sorted times, and the first row of each."""
    days, starts = np.unique(time.astype("datetime64[D]"), return_index=True)
    return days.astype("datetime64[ms]"), starts


def extremes(values: np.ndarray, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and highest of each run of rows; NaN where a run has no value."""
    return np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)


def means(values: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Of each run of rows; NaN where a run has no value."""
    total = np.add.reduceat(or_zero(values), starts, dtype=float)
    return ratio(total, np.add.reduceat(np.isfinite(values), starts, dtype=float))


def extreme_rows(values: np.ndarray, most: int) -> np.ndarray:
    """At most so many rows, in order: the ends, and the lowest and highest of each stretch between."""
    if len(values) <= most:
        return np.arange(len(values))
    stretches = np.array_split(np.arange(len(values)), max(most // 2 - 1, 1))
    low, high = (np.where(np.isnan(values), fill, values) for fill in (np.inf, -np.inf))
    picked = [rows[[low[rows].argmin(), high[rows].argmax()]] for rows in stretches]
    return np.unique(np.concatenate([[0, len(values) - 1], *picked]))


def longest_join(time: np.ndarray, daily: bool) -> float:
    """The longest step, in milliseconds, that a line may span. Any longer one is drawn as a gap.

    That is a single missing point, unless the sensor is sampled sparsely throughout.
    """
    step = _DAY_MS if daily else _DAY_MS / ORBITS_PER_DAY
    usual = np.quantile(np.diff(time).astype(float), 0.9, method="lower") if len(time) > 1 else step
    return float(max(1.5 * step, min(1.5 * usual, shortest_gap(time) / np.timedelta64(1, "ms"))))
