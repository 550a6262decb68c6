"""Sums of squared differences between calibration counts: within scan lines, and between them."""

from abc import ABC, abstractmethod
from functools import cache, cached_property
from itertools import product

import numpy as np

from .bins import Bins
from .rounding import Levels, Unrounded, find_levels, rounding_ripple, unround
from .scans import Scans, masked_squares, squares_by_line, with_later
from .spectrum import SPACINGS, SpectrumSums
from .tallies import dot, products, ratio, tally, variance_of_total

LAGS = 9  # along the track, which gives B1(M) up to M = 10
_FEWEST_IN_WINDOW = 0.25  # of the differences in the fullest window


class Differences(ABC):
    """What one direction, within lines or between them, shows of the noise.

    Attributes
    ----------
    squares, pairs
        Plain sums of squared differences, and how many there are, [series, lag].
    per_line
        Differences that a line adds to the first lag.
    """

    scans: Scans
    squares: np.ndarray
    pairs: np.ndarray
    per_line: int

    @cached_property
    @abstractmethod
    def by_line(self) -> np.ndarray:
        """Each line's part of the first lag, [series, line]."""

    @cached_property
    @abstractmethod
    def counted(self) -> np.ndarray:
        """1 for the lines that have such a part, and 0 for the others."""

    @cached_property
    @abstractmethod
    def levels(self) -> Levels: ...

    @cached_property
    @abstractmethod
    def clean_by_line(self) -> np.ndarray:
        """As `by_line`, without the fixed pattern."""

    @cached_property
    @abstractmethod
    def unrounded(self) -> Unrounded:
        """Mean squared differences without fixed pattern and rounding."""

    @abstractmethod
    def variance_of(self, by_line: np.ndarray) -> np.ndarray:
        """Of the sum over the lines."""

    @abstractmethod
    def spectrum(self) -> SpectrumSums: ...

    @abstractmethod
    def residuals(self) -> tuple[np.ndarray, np.ndarray]:
        """Differences that are free of drift, [series, difference, line], and the lines that have them."""

    @cached_property
    def clean_variance(self) -> np.ndarray:
        return self.variance_of(self.clean_by_line)

    def plain(self) -> np.ndarray:
        """Tally of the Allan variance."""
        variance = (
            self.clean_variance if self.by_line is self.clean_by_line else self.variance_of(self.by_line)
        )
        return tally(self.squares[:, 0] / 2, self.pairs[:, 0], variance / 4)

    def corrected(self) -> np.ndarray:
        """Tally of the Allan variance without fixed pattern and rounding."""
        pairs, unrounded = self.pairs[:, 0], self.unrounded
        total = unrounded.decided * pairs / 2
        variance = self.clean_variance / (2 * unrounded.response) ** 2
        return tally(total, pairs, np.maximum(variance, unrounded.relative_variance * total**2))

    def bound(self) -> np.ndarray:
        """Tally of the upper limit that stands in where the counts cannot decide that."""
        return tally(self.unrounded.bound * self.pairs[:, 0] / 2, self.pairs[:, 0])

    def by_window(self, windows: Bins) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The plain and the corrected Allan variance, and the differences behind them, [series, window].

        The corrected one is free of the ripple that rounding makes as the mean drifts through whole counts.
        """
        steady, narrow = self.clean_by_line, self.unrounded.narrow
        if narrow.any():
            steady = steady - rounding_ripple(steady, self.counted, self.scans, narrow)
        totals, pairs = windows.sums(steady), self.per_line * windows.sums(self.counted)
        offset = self.unrounded.decided - ratio(totals.sum(axis=1), pairs.sum(axis=1))
        pairs *= pairs >= _FEWEST_IN_WINDOW * pairs.max(axis=1, keepdims=True)
        return (
            ratio(windows.sums(self.by_line), 2 * pairs),
            (ratio(totals, pairs) + offset[:, None]) / 2,
            pairs,
        )


class Within(Differences):
    """Between the views of a line, at every lag."""

    def __init__(self, scans: Scans) -> None:
        self.scans, self.per_line = scans, scans.views - 1
        self._steps = scans.counts[:, 1:] - scans.counts[:, :-1]
        self._pairing, self._spans = _view_pairs(scans.views)
        self._pairs_per_line = np.arange(self.per_line, 0, -1)
        self._products = products(self._steps)
        self.squares = self._by_lag(self._products)
        self.pairs = scans.lines[:, None] * self._pairs_per_line

    @cached_property
    def by_line(self) -> np.ndarray:
        return squares_by_line(self._steps)

    @cached_property
    def counted(self) -> np.ndarray:
        return self.scans.usable

    def _by_lag(self, step_products: np.ndarray) -> np.ndarray:
        return np.einsum("sij,kij->sk", step_products, self._spans)

    @cached_property
    def scatter(self) -> np.ndarray:
        """Sum of squares of the counts about the mean of their line."""
        return self.squares.sum(axis=1) / self.scans.views

    @cached_property
    def wander(self) -> np.ndarray:
        """Sum of squares of the counts about the mean of their view."""
        scans = self.scans
        along = dot(scans.departures, scans.departures)
        offset = scans.view_means.sum(axis=1)
        along -= scans.lines * (offset - np.rint(offset)) ** 2
        pattern = scans.view_means - offset[:, None] / scans.views
        return np.maximum(self.scatter + along / scans.views - scans.lines * np.vecdot(pattern, pattern), 0)

    @cached_property
    def levels(self) -> Levels:
        return find_levels(self.scans, self.wander)

    @cached_property
    def clean_by_line(self) -> np.ndarray:
        means = self.scans.view_means
        pattern = (means[:, 1:] - means[:, :-1]).astype(np.float32)
        clean = self.by_line + np.vecdot(pattern, pattern)[:, None] * self.counted
        clean -= (2 * pattern[:, None] @ self._steps)[:, 0]
        return clean

    @cached_property
    def _clean(self) -> np.ndarray:
        levels = self.levels
        mean_steps = levels.means[:, 1:] - levels.means[:, :-1]
        pattern = self._by_lag((mean_steps * levels.lines[:, None]) @ mean_steps.mT)
        freedom = (self.scans.lines - levels.cells)[:, None] * self._pairs_per_line
        return ratio(np.maximum(self.squares - pattern, 0), freedom)

    @cached_property
    def unrounded(self) -> Unrounded:
        return unround(self._clean, self.levels, self._pairing)

    def variance_of(self, by_line: np.ndarray) -> np.ndarray:
        return variance_of_total(by_line, self.counted, (3 * self.per_line - 1) / self.per_line**2)

    def spectrum(self) -> SpectrumSums:
        true, response = self.unrounded.squares, self.unrounded.response
        variance = np.where(
            self.unrounded.narrow & (self.levels.cells == 1), self._shape_variance(), self.clean_variance
        )
        floor = np.maximum(self._clean[:, 0] / response - true[:, 0], 0) * self.pairs[:, 0]
        sums = SpectrumSums(true * self.pairs, self.pairs, variance / response**2, floor, 0 * self.pairs)
        return sums.where(np.all(np.isfinite(true), axis=1))

    def _shape_variance(self) -> np.ndarray:
        """Of the first lag's sum, as far as it bears on the ratios of the lags.

        The kurtosis of rounded counts moves all lags alike, but for the outer views, which weigh less in the
        first lag than in the others. That leaves about 1.5 / views of its effect.
        """
        lines, pattern = self.scans.lines, np.diff(self.scans.view_means, axis=1)
        centred = self._products - lines[:, None, None] * pattern[:, :, None] * pattern[:, None]
        gaussian = 2 * np.einsum("sij,sij->s", centred, centred) / np.maximum(lines, 1)
        return gaussian + 1.5 / self.scans.views * (self.clean_variance - gaussian)

    def residuals(self) -> tuple[np.ndarray, np.ndarray]:
        return self._steps, self.counted


class Between(Differences):
    """Between lines, each view against itself, at lags 1 to `lags`."""

    def __init__(self, within: Within, lags: int = LAGS) -> None:
        self._within, self.scans = within, within.scans
        self.per_line = self.scans.views
        self.squares, self.pairs = np.empty((2, len(within.squares), lags))
        for series, piece in self.scans.pieces():
            for index in range(lags):
                sums = masked_squares(piece.changes(index + 1), piece.paired(index + 1))
                self.squares[series, index], self.pairs[series, index] = sums

    @cached_property
    def by_line(self) -> np.ndarray:
        return squares_by_line(self.scans.changes(1)) * self.counted

    @cached_property
    def counted(self) -> np.ndarray:
        return self.scans.paired(1).astype(np.float32)

    @cached_property
    def levels(self) -> Levels:
        return self._within.levels

    @cached_property
    def clean_by_line(self) -> np.ndarray:
        return self.by_line

    @cached_property
    def unrounded(self) -> Unrounded:
        views = self.scans.views
        return unround(
            ratio(self.squares[:, :1], self.pairs[:, :1]), self.levels, np.eye(views)[None] / views
        )

    def variance_of(self, by_line: np.ndarray) -> np.ndarray:
        return variance_of_total(by_line, self.counted, 3 / self.per_line, reach=2)

    def spectrum(self) -> SpectrumSums:
        # Rounding is taken to add the same to every lag: true of white noise, and of any above half a count.
        rounding = (ratio(self.squares[:, 0], self.pairs[:, 0]) - self.unrounded.squares[:, 0]) / 2
        return track_spectrum(self.scans, rounding)

    def residuals(self) -> tuple[np.ndarray, np.ndarray]:
        bends, counted = _second_differences(self.scans, 1)
        counted = counted.astype(np.float32)
        bends *= counted[:, None]
        return bends, counted


def track_spectrum(scans: Scans, rounding: np.ndarray) -> SpectrumSums:
    """Sums of squared second differences along the track, to which a steady drift adds nothing.

    `rounding` is the variance to take out of each count.
    """
    total, count, shared = np.zeros((3, len(scans.usable), len(SPACINGS)))
    variance = np.zeros(len(total))
    for (series, piece), (index, spacing) in product(scans.pieces(), enumerate(SPACINGS)):
        bends, counted = _second_differences(piece, spacing)
        at = series, index
        total[at], count[at] = masked_squares(bends, counted)
        if scans.views > 1:
            common = bends.sum(axis=1)
            shared[at] = (dot(common, common) - total[at]) / (scans.views - 1) ** 0.5
        if spacing == 1:
            by_line, white = squares_by_line(bends), 35 / 9 / scans.views
            variance[series] = variance_of_total(by_line, counted.astype(np.float32), white, reach=2)
    floor = 6 * rounding[:, None] * count
    sums = SpectrumSums(total - floor, count, variance, np.maximum(floor[:, 0], 0), shared)
    return sums.where(np.all(total > floor, axis=1))


def line_mean_spectrum(scans: Scans) -> SpectrumSums:
    """`track_spectrum` of the lines' mean counts, with their rounding left in."""
    totals = Scans(scans.totals[:, None], scans.usable, scans.stretch)
    return track_spectrum(totals, np.zeros(len(scans.usable))).scaled(1 / scans.views**2)


def _second_differences(scans: Scans, spacing: int) -> tuple[np.ndarray, np.ndarray]:
    bends = with_later(np.subtract, scans.changes(spacing), spacing)
    return bends, with_later(np.logical_and, scans.paired(spacing), spacing)


@cache
def _view_pairs(views: int) -> tuple[np.ndarray, np.ndarray]:
    """For each lag: each pair's share, and how many of its differences span any two steps between views."""
    pairing, spans = np.zeros((views - 1, views, views)), np.zeros((views - 1, views - 1, views - 1))
    for lag in range(1, views):
        for first in range(views - lag):
            pairing[lag - 1, first, first + lag] = 1 / (views - lag)
            spans[lag - 1, first : first + lag, first : first + lag] += 1
    return pairing, spans
