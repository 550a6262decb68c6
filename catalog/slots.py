"""The time axis that all sensors share: each UTC day is cut into 14 equal slots, called orbits."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from .telemetry import Telemetry

ORBITS_PER_DAY = 14
_DAY_MS = 86_400_000


def orbit_starts(first_day: np.datetime64, days: int = 1) -> NDArray[np.datetime64]:
    """The first millisecond of each orbit of some consecutive days."""
    elapsed = -(-np.arange(days * ORBITS_PER_DAY) * _DAY_MS // ORBITS_PER_DAY)
    return first_day.astype("datetime64[ms]") + elapsed.astype("timedelta64[ms]")


def split_days(telemetry: Telemetry) -> Iterator[tuple[np.datetime64, Telemetry]]:
    """Each UTC day that has lines, with those lines."""
    day_of_line = telemetry.time.astype("datetime64[D]")
    if len(telemetry) and day_of_line.min() == day_of_line.max():
        yield day_of_line[0], telemetry
        return
    for day in np.unique(day_of_line):
        yield day, telemetry[day_of_line == day]


def orbit_slices(day: np.datetime64, time: NDArray[np.datetime64]) -> list[slice]:
    """Where each of a day's 14 orbits lies among the day's sorted line times."""
    edges = [*np.searchsorted(time, orbit_starts(day)).tolist(), len(time)]
    return [slice(start, stop) for start, stop in pairwise(edges)]
