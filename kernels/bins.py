"""Sums over equal stretches of time."""

import numpy as np


class Bins:
    """`count` stretches of `width` seconds, for lines at the rising times `seconds`."""

    def __init__(self, seconds: np.ndarray, width: float, count: int) -> None:
        edges = seconds.searchsorted(width * np.arange(count + 1))
        edges[-1] = len(seconds)
        self.lengths = edges[1:] - edges[:-1]
        self._filled = np.flatnonzero(self.lengths)
        self._starts = edges[self._filled]

    def sums(self, values: np.ndarray) -> np.ndarray:
        """[..., bin] from floating-point [..., line]."""
        sums = np.zeros((*values.shape[:-1], len(self.lengths)))
        sums[..., self._filled] = np.add.reduceat(values, self._starts, axis=-1)
        return sums

    def known(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sum and the number of the values [row, line] that are not NaN."""
        sums = self.sums(values)
        counts = np.zeros_like(sums) + self.lengths
        if len(rows := np.flatnonzero(np.isnan(sums).any(axis=1))):
            sums[rows] = counts[rows] = 0
            known = ~np.isnan(values)
            rows = rows[known.any(axis=1)[rows]]
            sums[rows] = self.sums(np.where(known[rows], values[rows], 0))
            counts[rows] = self.sums(known[rows].astype(np.float32))
        return sums, counts

    def to_lines(self, values: np.ndarray) -> np.ndarray:
        return values.repeat(self.lengths, axis=-1)
