"""Screened calibration counts, laid out for fast sums.

The counts are whole numbers in single precision, so their differences are exact. Masks are 0 or 1 in
single precision too, which makes a masked sum one dot product.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .tallies import dot, tally

BLOCK = 64  # lines over which a drifting mean is taken as constant


@dataclass(frozen=True)
class Scans:
    """
    Attributes
    ----------
    counts
        [series, view, line], filled up to whole blocks, and zero on lines that are not usable.
    usable
        [series, line].
    stretch
        [series, line]. Two lines have the same number if both are usable, and no gap or jump parts them.
    """

    counts: np.ndarray
    usable: np.ndarray
    stretch: np.ndarray

    @classmethod
    def of(cls, counts: np.ndarray, usable: np.ndarray, follows: np.ndarray, jumps: np.ndarray) -> "Scans":
        """`follows` [line] says which lines come one scan period after the one before."""
        series, views, lines = counts.shape
        width = -(-lines // BLOCK) * BLOCK
        mask = np.zeros((series, width), np.float32)
        mask[:, :lines] = usable
        kept = np.empty((series, views, width), np.float32)
        kept[..., :lines], kept[..., lines:] = counts, 0
        stretch = np.full((series, width), np.nan, np.float32)  # NaN equals nothing
        stretch[:, :lines] = np.cumsum(~follows)
        if not usable.all():
            kept *= mask[:, None]
            np.copyto(stretch[:, :lines], np.nan, where=~usable)
        jumping = np.flatnonzero(jumps.any(axis=1))
        stretch[jumping, :lines] += np.cumsum(jumps[jumping], axis=1)
        return cls(kept, mask, stretch)

    def only(self, series: np.ndarray, lines: np.ndarray) -> "Scans":
        """Some series, with only those lines usable that are also in the mask `lines`."""
        stretch = np.where(lines, self.stretch[series], np.float32(np.nan))
        return Scans(self.counts[series] * lines[:, None], self.usable[series] * lines, stretch)

    @property
    def views(self) -> int:
        return self.counts.shape[1]

    @cached_property
    def totals(self) -> np.ndarray:
        """Of the views of each line."""
        return np.ones(self.views, np.float32) @ self.counts

    @cached_property
    def block_lines(self) -> np.ndarray:
        return block_sums(self.usable, BLOCK)

    @cached_property
    def block_totals(self) -> np.ndarray:
        """[series, view, block]."""
        return block_sums(self.counts, BLOCK)

    @cached_property
    def lines(self) -> np.ndarray:
        return self.block_lines.sum(axis=1)

    @cached_property
    def view_totals(self) -> np.ndarray:
        return self.block_totals.sum(axis=2)

    @cached_property
    def view_means(self) -> np.ndarray:
        return self.view_totals / np.maximum(self.lines, 1)[:, None]

    @cached_property
    def departures(self) -> np.ndarray:
        """Of each line's total from a whole number near the mean of the totals."""
        centre = np.rint(self.view_means.sum(axis=1, keepdims=True)).astype(np.float32)
        return self.totals - centre * self.usable

    def paired(self, lag: int) -> np.ndarray:
        """[series, line − lag]: whether a line can be compared with the one `lag` lines later."""
        return self.stretch[:, lag:] == self.stretch[:, :-lag]


def block_sums(values: np.ndarray, block: int) -> np.ndarray:
    """Along the last axis, whose length is a multiple of `block`."""
    return (values.reshape(*values.shape[:-1], -1, block) @ np.ones(block, np.float32)).astype(float)


def squares_by_line(differences: np.ndarray) -> np.ndarray:
    return np.einsum("svl,svl->sl", differences, differences)


def overlapping_allan(scans: Scans, lines: int) -> np.ndarray:
    """Tally of the overlapping Allan variance of each view's means over `lines` lines, a power of two."""
    counted, sums = scans.paired(1), scans.counts[..., lines:] - scans.counts[..., :-lines]
    for width in (1 << power for power in range(lines.bit_length() - 1)):
        sums = sums[..., width:] + sums[..., :-width]
        counted = counted[:, width:] & counted[:, :-width]
    counted = (counted[:, lines - 1 :] & counted[:, : 1 - lines]).astype(np.float32)
    return tally(dot(squares_by_line(sums), counted) / (2 * lines**2), scans.views * dot(counted, counted))
