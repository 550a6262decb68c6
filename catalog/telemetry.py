"""Calibration telemetry: what every reader returns, and all that the rest of the package knows of a file."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntFlag

import numpy as np
from numpy.typing import NDArray

TARGETS = ("cold", "warm")
COLD, WARM = range(2)
_LONG_RUN = 256  # consecutive lines, from which copying blocks is faster than picking each line


class Flag(IntFlag):
    """What a file says about one channel of one line, in the same words for every format."""

    BAD_LINE = 1  # marked "do not use", or the frame or packet is broken
    BAD_COLD = 2  # the space views are unusable
    BAD_WARM = 4  # the views of the warm target are unusable
    BAD_THERMOMETERS = 8
    SWITCHED_OFF = 16  # AVHRR 3A while 3B is on and the reverse, or a mode without science data
    MOON = 32  # in the space view
    SUNLIGHT = 64  # on the warm target
    COMMAND = 128  # the gain or the offset was changed between the previous line and this one


@dataclass(frozen=True)
class Telemetry:
    """The calibration views of some scan lines of one sensor.

    The line is the last axis of every array, so that each series is contiguous in memory. A missing value
    is 0 in an integer array and NaN in a floating-point one.

    Attributes
    ----------
    sensor
        For example ``noaa15-amsua``.
    time
        UTC of each line, ``datetime64[ms]``.
    counts
        Raw counts, ``uint16`` [target, channel, view, line], in the order of `TARGETS` and of the
        instrument's channels.
    flags
        `Flag` bits, ``uint8`` [channel, line].
    housekeeping
        Everything else, by name, each [..., line]. Any array may be left out. ``latitude``, ``longitude``
        and ``solar_zenith`` are ``float32`` degrees at nadir, and names that start with ``raw_`` hold a
        file's own flag words. The instrument's class documents the thermometer readings that it needs.
    """

    sensor: str
    time: NDArray[np.datetime64]
    counts: NDArray[np.uint16]
    flags: NDArray[np.uint8]
    housekeeping: Mapping[str, np.ndarray] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.time)

    @property
    def nbytes(self) -> int:
        return sum(
            array.nbytes for array in (self.time, self.counts, self.flags, *self.housekeeping.values())
        )

    def __getitem__(self, lines: slice | np.ndarray) -> "Telemetry":
        """The lines chosen by a slice, a mask or indices."""
        if isinstance(lines, slice):
            return self._map(lambda array: array[..., lines])
        indices = np.flatnonzero(lines) if lines.dtype == bool else lines
        breaks = np.flatnonzero(np.diff(indices) != 1) + 1
        if _LONG_RUN * (len(breaks) + 1) > len(indices) or indices.min() < 0 or indices.max() >= len(self):
            return self._map(lambda array: array.take(indices, axis=-1))
        runs = [slice(run[0], run[-1] + 1) for run in np.split(indices, breaks)]
        return self._map(lambda array: np.concatenate([array[..., run] for run in runs], axis=-1))

    def _map(self, choose: Callable[[np.ndarray], np.ndarray]) -> "Telemetry":
        housekeeping = {name: choose(array) for name, array in self.housekeeping.items()}
        return Telemetry(
            self.sensor, choose(self.time), choose(self.counts), choose(self.flags), housekeeping
        )


def missing_value(dtype: np.dtype) -> float:
    return np.nan if dtype.kind == "f" else 0


def concatenate(parts: Sequence[Telemetry]) -> Telemetry:
    """The lines of all parts, in the order given. Housekeeping that a part lacks is missing on its lines."""
    if len(parts) == 1:
        return parts[0]

    def joined(name: str, like: np.ndarray) -> np.ndarray:
        pieces = [
            part.housekeeping[name]
            if name in part.housekeeping
            else np.full((*like.shape[:-1], len(part)), missing_value(like.dtype), like.dtype)
            for part in parts
        ]
        return np.concatenate(pieces, axis=-1)

    examples = {name: array for part in parts for name, array in part.housekeeping.items()}
    return Telemetry(
        parts[0].sensor,
        np.concatenate([part.time for part in parts]),
        np.concatenate([part.counts for part in parts], axis=-1),
        np.concatenate([part.flags for part in parts], axis=-1),
        {name: joined(name, examples[name]) for name in sorted(examples)},
    )
