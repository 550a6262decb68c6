"""What every reader of spectra returns."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Dumps:
    """A series of spectra, and whatever the file says of their timing.

    Attributes
    ----------
    counts
        [dump, channel].
    times
        Of each dump: seconds or ``datetime64``.
    numbered
        The times only count the dumps: they show order and gaps, but are no seconds.
    interval
        Seconds from one dump to the next, where the file gives that instead of times.
    exposure
        Seconds of integration in a dump.
    channel_width
        In Hz.
    notes
        Warnings for the user.
    where
        Names the file and the place of a dump in it, to begin a message with.
    """

    counts: np.ndarray
    times: np.ndarray | None = None
    numbered: bool = False
    interval: float | None = None
    exposure: float | None = None
    channel_width: float | None = None
    notes: list[str] = field(default_factory=list)
    where: Callable[[int], str] | None = None
