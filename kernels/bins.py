"""Sums over equal stretches of time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True)
class Bins:
    """`edges` [row, bin + 1] are the lines at which the bins of each row begin, and the last one ends."""

    edges: np.ndarray

    @classmethod
    def of(cls, seconds: Sequence[np.ndarray], width: float, count: int) -> "Bins":
        """`count` bins of `width` seconds for each row's rising times. The last takes what lies beyond."""
        limits = np.append(width * np.arange(count), np.inf)
        return cls(np.array([times.searchsorted(limits) for times in seconds]))

    def __getitem__(self, rows: np.ndarray) -> "Bins":
        return Bins(self.edges[rows])

    @cached_property
    def lengths(self) -> np.ndarray:
        return self.edges[:, 1:] - self.edges[:, :-1]

    def sums(self, values: np.ndarray) -> np.ndarray:
        """[row, bin] from floating-point [row, line]."""
        starts = (self.edges + values.shape[1] * np.arange(len(values))[:, None]).ravel()
        sums, inside = np.zeros(self.edges.shape), starts.searchsorted(values.size)
        sums.reshape(-1)[:inside] = np.add.reduceat(values.reshape(-1), starts[:inside])
        return np.where(self.lengths > 0, sums[:, :-1], 0)

    def known(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sum and the number of the values [row, line] that are not NaN."""
        sums, counts = self.sums(values), self.lengths.astype(float)
        if len(rows := np.flatnonzero(np.isnan(sums).any(axis=1))):
            sums[rows] = counts[rows] = 0
            known = ~np.isnan(values)
            rows = rows[np.any(known, axis=1)[rows]]
            sums[rows] = self[rows].sums(np.where(known[rows], values[rows], 0))
            counts[rows] = self[rows].sums(known[rows].astype(np.float32))
        return sums, counts

    def to_lines(self, chosen: np.ndarray, lines: int) -> np.ndarray:
        """The mask [row, line] of the `chosen` bins."""
        lengths = np.diff(self.edges, prepend=0, append=lines)
        return np.pad(chosen, ((0, 0), (1, 1))).repeat(lengths.ravel()).reshape(-1, lines)
