"""Orbits side by side, so that one call of a kernel serves them all.

A sounder's orbit is so small that numpy would spend more time on its calls than on the numbers.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...catalog.instruments.base import Sensor
from ...catalog.telemetry import Telemetry
from ...kernels.bins import Bins
from ...kernels.scans import padded_length

_MOST_COUNTS = 3_200_000  # in a stack: two GAC orbits; more would cost more in cache misses than it saves


@dataclass(frozen=True)
class Stack:
    """The lines of some orbits, filled up to one length. A row is one channel of one orbit.

    Attributes
    ----------
    seconds
        The times of each orbit's lines, from its start.
    duration
        Of each orbit, in seconds.
    """

    sensor: Sensor
    orbits: Sequence[Telemetry]
    seconds: Sequence[np.ndarray]
    duration: float

    @cached_property
    def lines(self) -> np.ndarray:
        return np.array([len(orbit) for orbit in self.orbits])

    @cached_property
    def length(self) -> int:
        return padded_length(int(self.lines.max()))

    @cached_property
    def orbit_of_row(self) -> np.ndarray:
        return np.arange(len(self.orbits)).repeat(len(self.sensor.channels))

    @cached_property
    def counts(self) -> np.ndarray:
        """[target, row, view, line]."""
        return self.rows((orbit.counts for orbit in self.orbits), 0, axis=1)

    @cached_property
    def flags(self) -> np.ndarray:
        """[row, line]."""
        return self.rows((orbit.flags for orbit in self.orbits), 0)

    def rows(self, arrays: Iterable[np.ndarray], fill: float, axis: int = 0) -> np.ndarray:
        """Each orbit's array [..., line], joined along `axis` and filled up."""
        arrays = list(arrays)
        shape = arrays[0].shape
        joined = np.empty((*shape[:axis], len(arrays), *shape[axis:-1], self.length), arrays[0].dtype)
        for part, values in zip(joined.swapaxes(0, axis) if axis else joined, arrays, strict=True):
            part[..., : values.shape[-1]], part[..., values.shape[-1] :] = values, fill
        return joined.reshape(*shape[:axis], len(arrays) * shape[axis], *joined.shape[axis + 2 :])

    def housekeeping(self, name: str, shape: tuple[int, ...] = (1,), axis: int = 0) -> np.ndarray:
        """As `rows`, of readings that are NaN where an orbit lacks them; by default [orbit, line]."""
        readings = (orbit.housekeeping.get(name, np.float32(np.nan)) for orbit in self.orbits)
        shaped = (np.broadcast_to(each, (*shape, n)) for each, n in zip(readings, self.lines, strict=True))
        return self.rows(shaped, np.nan, axis)

    def by_row(self, of_channel: Sequence[float]) -> np.ndarray:
        """[row, 1]."""
        return np.tile(of_channel, len(self.orbits))[:, None]

    def by_orbit(self, values: np.ndarray) -> np.ndarray:
        """[orbit, channel, ...] from [row, ...]."""
        return values.reshape(len(self.orbits), len(self.sensor.channels), *values.shape[1:])

    def windows(self, count: int) -> Bins:
        """[orbit, window]."""
        return Bins.of(self.seconds, self.duration / count, count)


def stackable(orbits: Sequence[Telemetry]) -> Iterator[list[int]]:
    """The indices of the orbits with lines, in groups. None is filled up further for another's sake."""
    by_length: dict[int, list[int]] = {}
    for index, orbit in enumerate(orbits):
        if len(orbit):
            by_length.setdefault(padded_length(len(orbit)), []).append(index)
    for indices in by_length.values():
        size = max(_MOST_COUNTS // max(orbits[indices[0]].counts.size, 1), 1)
        yield from (indices[first : first + size] for first in range(0, len(indices), size))
