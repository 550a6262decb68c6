"""Screened calibration counts, laid out for fast sums.

The counts are whole numbers in single precision, so their differences are exact. Masks are 0 or 1 in
single precision too, which makes a masked sum one dot product.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .tallies import dot, tally

BLOCK = 64  # lines over which a drifting mean is taken as constant
_PIECE = 260_000  # counts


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
    def of(cls, counts: np.ndarray, usable: np.ndarray, runs: np.ndarray, jumps: np.ndarray) -> "Scans":
        """From whole blocks of lines. `runs` [series, line] rises at each gap, and is used up."""
        kept = counts.astype(np.float32)
        mask = usable.astype(np.float32)
        series, line = np.divmod(np.flatnonzero(~usable), usable.shape[1])
        runs[series, line] = np.nan  # which equals nothing
        if 20 * len(line) < usable.size:
            kept[series, :, line] = 0
        else:
            kept *= mask[:, None]
        jumping = np.flatnonzero(jumps.any(axis=1))
        runs[jumping] += np.cumsum(jumps[jumping], axis=1)
        return cls(kept, mask, runs)

    def only(self, series: np.ndarray, lines: np.ndarray) -> "Scans":
        """Some series, with only those lines usable that are also in the mask `lines`."""
        stretch = np.where(lines, self.stretch[series], np.float32(np.nan))
        return Scans(self.counts[series] * lines[:, None], self.usable[series] * lines, stretch)

    def pieces(self) -> Iterator[tuple[slice, "Scans"]]:
        """A few series at a time, so that repeated passes find them in the processor's cache."""
        size = max(_PIECE // self.counts[0].size, 1)
        for series in (slice(first, first + size) for first in range(0, len(self.counts), size)):
            yield series, Scans(self.counts[series], self.usable[series], self.stretch[series])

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
        """[series, line]: whether a line can be compared with the one `lag` lines later."""
        return with_later(np.equal, self.stretch, lag, bool)

    def changes(self, lag: int) -> np.ndarray:
        """The counts `lag` lines later minus those of each line, whether or not they are `paired`."""
        return with_later(np.subtract, self.counts, lag)


def padded_length(lines: int) -> int:
    return -(-lines // BLOCK) * BLOCK


def with_later(combine: np.ufunc, values: np.ndarray, lag: int, dtype: type | None = None) -> np.ndarray:
    """combine(values[..., i + lag], values[..., i]), and zero at the end of each row.

    All rows go through as one, which is several times faster than slicing each.
    """
    flat, combined = values.reshape(-1), np.empty(values.shape, dtype or values.dtype)
    combine(flat[lag:], flat[:-lag], out=combined.reshape(-1)[:-lag])
    combined[..., -lag:] = 0
    return combined


def block_sums(values: np.ndarray, block: int) -> np.ndarray:
    """Along the last axis, whose length is a multiple of `block`."""
    return (values.reshape(*values.shape[:-1], -1, block) @ np.ones(block, np.float32)).astype(float)


def squares_by_line(differences: np.ndarray) -> np.ndarray:
    return np.einsum("svl,svl->sl", differences, differences)


def masked_squares(differences: np.ndarray, counted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sum of squares of the `counted` lines, and its number of terms. Sets the other lines to zero."""
    mask = counted.astype(np.float32)
    differences *= mask[:, None]
    return dot(differences, differences).sum(axis=1), differences.shape[1] * np.vecdot(mask, mask).astype(
        float
    )


def overlapping_allan(scans: Scans, lines: int) -> np.ndarray:
    """Tally of the overlapping Allan variance of each view's means over `lines` lines, a power of two."""
    squares, pairs = np.empty((2, len(scans.counts)))
    for series, piece in scans.pieces():
        counted, sums = piece.paired(1), piece.changes(lines)
        for width in (1 << power for power in range(lines.bit_length() - 1)):
            sums, counted = with_later(np.add, sums, width), with_later(np.logical_and, counted, width)
        squares[series], pairs[series] = masked_squares(sums, with_later(np.logical_and, counted, lines - 1))
    return tally(squares / (2 * lines**2), pairs)
