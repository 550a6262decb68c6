"""The account of which lines are left out, and why."""

import numpy as np

from ...catalog.telemetry import COLD, WARM, Flag
from ...catalog.variables import CAUSES
from ...kernels.tallies import count
from .stack import Stack

_FEWEST_LIVE = 0.1  # share of its lines with a gain, below which a channel is dead


class Ledger:
    """Starts from a file's flags, and the lines [target, row, line] that were `recorded` in full.

    Attributes
    ----------
    usable
        [target, row, line].
    rejected
        Lines, [target, row, cause].
    """

    def __init__(self, stack: Stack, recorded: np.ndarray) -> None:
        self._flags, self._lines = stack.flags, stack.lines[stack.orbit_of_row]
        self._raised = int(np.bitwise_or.reduce(self._flags, axis=None))
        self._none = np.zeros(self._flags.shape, bool)
        self.usable = np.ones(recorded.shape, bool)
        for orbit, lines in zip(stack.by_orbit(self.usable.swapaxes(0, 1)), stack.lines, strict=True):
            orbit[..., lines:] = False
        self.rejected = np.zeros((*recorded.shape[:2], len(CAUSES)))
        self.reject("switched_off", self.flagged(Flag.SWITCHED_OFF))
        self.reject("missing", ~recorded)
        self.reject("flagged", self.flagged(Flag.BAD_LINE | Flag.BAD_COLD), COLD)
        self.reject("flagged", self.flagged(Flag.BAD_LINE | Flag.BAD_WARM), WARM)

    def flagged(self, flags: Flag) -> np.ndarray:
        """[row, line]; not to be written to."""
        return (self._flags & np.uint8(flags)) != 0 if self._raised & int(flags) else self._none

    def reject(self, cause: str, lines: np.ndarray, target: int | slice = slice(None)) -> None:
        if lines is not self._none and lines.any():
            lost = self.usable[target] & lines
            self.rejected[target, :, CAUSES.index(cause)] += count(lost)
            self.usable[target] ^= lost

    def reject_gainless(self, gainless: np.ndarray, judged: np.ndarray) -> None:
        """Those of the `judged` lines [row, line], and all lines of a channel that has few others."""
        self.reject("no_gain", gainless & judged)
        dead = count(judged & ~gainless) < _FEWEST_LIVE * count(judged)
        self.usable[:, dead] = False
        # Whatever else was wrong with a dead channel's lines is the lesser cause.
        self.rejected[:, dead, 1:] = 0
        self.rejected[:, dead, CAUSES.index("no_gain")] = self._lines[dead] - self.rejected[:, dead, 0]


def typical_gains(stack: Stack) -> np.ndarray:
    """[row, 1]."""
    return stack.by_row([channel.typical_gain or 1.0 for channel in stack.sensor.channels])
