"""Sums over equal stretches of time."""

import numpy as np

from ...kernels.tallies import ratio


class Bins:
    """`count` stretches of `width` seconds, for lines at the rising times `seconds`."""

    def __init__(self, seconds: np.ndarray, width: float, count: int) -> None:
        starts = np.searchsorted(seconds, width * np.arange(count))
        self.lengths = np.diff(starts, append=len(seconds))
        self._filled = np.flatnonzero(self.lengths)
        self._starts = starts[self._filled]

    def sums(self, values: np.ndarray) -> np.ndarray:
        """[..., bin] from [..., line]."""
        sums = np.zeros((*values.shape[:-1], len(self.lengths)))
        if values.dtype == bool:
            values = values.astype(np.float32)
        sums[..., self._filled] = np.add.reduceat(values, self._starts, axis=-1)
        return sums

    def means(self, values: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """Of the chosen lines; the others may hold anything but NaN."""
        return ratio(self.sums(values * chosen), self.sums(chosen))

    def known(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sum and the number of the values that are not NaN."""
        sums = self.sums(values)
        counts = np.broadcast_to(self.lengths, sums.shape).astype(float)
        for row in zip(*np.nonzero(np.isnan(sums).any(axis=-1)), strict=True):
            known = ~np.isnan(values[row])
            sums[row], counts[row] = (
                (self.sums(np.where(known, values[row], 0)), self.sums(known)) if known.any() else (0, 0)
            )
        return sums, counts

    def to_lines(self, values: np.ndarray) -> np.ndarray:
        return values.repeat(self.lengths, axis=-1)
