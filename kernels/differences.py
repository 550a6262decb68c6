"""Sums of squared differences between calibration counts: within scan lines, and between them.

Counts are whole numbers in single precision, so differences and their sums are exact.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from .rounding import BLOCK, Levels, Unrounded, find_levels, rounding_ripple, unround
from .spectrum import SPACINGS, SpectrumSums
from .tallies import ratio, row_sums, tally, variance_of_total

LAGS = 9  # along the track, which gives B1(M) up to M = 10


@dataclass(frozen=True)
class Scans:
    """Screened counts.

    Attributes
    ----------
    counts
        ``float32`` [series, view, line], zero on lines that are not usable.
    usable
        [series, line].
    joined
        [series, line]: whether a line follows the one before it by one scan period, without a jump.
    """

    counts: np.ndarray
    usable: np.ndarray
    joined: np.ndarray

    @property
    def views(self) -> int:
        return self.counts.shape[1]

    def only(self, series: np.ndarray, lines: np.ndarray) -> "Scans":
        """Some series, with only those lines usable that are also in the mask `lines`."""
        return Scans(self.counts[series] * lines[:, None], self.usable[series] & lines, self.joined[series])

    @cached_property
    def lines(self) -> np.ndarray:
        return row_sums(self.usable)

    @cached_property
    def totals(self) -> np.ndarray:
        """Of the views of each line."""
        return self.counts.sum(axis=1)

    @cached_property
    def scatter(self) -> np.ndarray:
        """Sum of squares of each line's views about their mean."""
        offsets = self.counts[:, 1:] - self.counts[:, :1]
        return _squares(offsets) - (self.totals - self.views * self.counts[:, 0]) ** 2 / self.views

    @cached_property
    def block_totals(self) -> np.ndarray:
        """[series, view, block]."""
        return np.add.reduceat(self.counts, np.arange(0, self.usable.shape[1], BLOCK), axis=2).astype(float)

    @cached_property
    def departures(self) -> np.ndarray:
        """Of each line's mean from the series' mean, in double precision."""
        centre = self.block_totals.sum(axis=(1, 2)) / np.maximum(self.lines, 1)
        return (self.totals - centre[:, None]) * self.usable / self.views

    @cached_property
    def squares_about_views(self) -> np.ndarray:
        """Sum of squares of all counts about each view's mean."""
        pattern = self.block_totals.sum(axis=2).var(axis=1) / np.maximum(self.lines, 1)
        along = np.einsum("sl,sl->s", self.departures, self.departures)
        return np.maximum(row_sums(self.scatter) + self.views * (along - pattern), 0)

    @cached_property
    def levels(self) -> Levels:
        starts = np.arange(0, self.usable.shape[1], BLOCK)
        lines = np.add.reduceat(self.usable.view(np.uint8), starts, axis=1, dtype=np.uint8).astype(float)
        return find_levels(self.block_totals, lines, self.squares_about_views)

    def unbroken(self, span: int) -> np.ndarray:
        """[series, line − span]: whether the next `span` lines follow without a gap or a jump."""
        return _throughout(self.joined[:, 1:], span)


@dataclass(frozen=True)
class Differences:
    """What one direction, within lines or between them, shows of the noise.

    Attributes
    ----------
    squares, pairs
        Plain sums of squared differences, and how many there are, [series, lag].
    by_line, counted
        Each line's part of the first lag, and whether it has one, [series, line].
    per_line
        Differences that a line adds to the first lag.
    clean_by_line
        As `by_line`, without the fixed pattern.
    unrounded
        Mean squared differences without fixed pattern and rounding.
    clean_variance
        Variance of the sum of `clean_by_line`.
    residuals, residual_lines
        Differences that are free of drift, [series, difference, line], and the lines that have them.
    """

    squares: np.ndarray
    pairs: np.ndarray
    by_line: np.ndarray
    counted: np.ndarray
    per_line: int
    clean_by_line: np.ndarray
    unrounded: Unrounded
    variance: np.ndarray
    clean_variance: np.ndarray
    spectrum: SpectrumSums
    residuals: np.ndarray
    residual_lines: np.ndarray

    def corrected(self) -> np.ndarray:
        """Tally of the Allan variance without fixed pattern and rounding."""
        pairs, unrounded = self.pairs[:, 0], self.unrounded
        total = unrounded.decided * pairs / 2
        variance = self.clean_variance / (2 * unrounded.response) ** 2
        return tally(total, pairs, np.maximum(variance, unrounded.relative_variance * total**2))

    def corrected_by_line(self, scans: Scans) -> np.ndarray:
        """Each line's part of the corrected Allan variance's total, but for a constant per counted line."""
        squares, narrow = self.clean_by_line / np.float32(2), self.unrounded.narrow
        if narrow.any():
            levels = ratio(scans.block_totals[narrow].mean(axis=1), scans.levels.lines[narrow])
            levels = np.where(np.isnan(levels), scans.levels.means[narrow].mean(axis=1), levels)
            squares[narrow] -= rounding_ripple(squares[narrow], self.counted[narrow], levels)
        return squares


def within_lines(scans: Scans) -> Differences:
    """Differences between the views of a line, at every lag. Needs two views or more."""
    steps = scans.counts[:, 1:] - scans.counts[:, :-1]
    per_line = scans.views - 1
    pairing, spans = _view_pairs(scans.views)
    pairs_per_lag = np.arange(per_line, 0, -1)
    squares = np.einsum("sij,kij->sk", products(steps), spans)

    levels = scans.levels
    mean_steps = np.diff(levels.means, axis=1)
    pattern = np.einsum("sij,kij->sk", (mean_steps * levels.lines[:, None]) @ mean_steps.mT, spans)
    freedom = (scans.lines - levels.cells)[:, None] * pairs_per_lag
    clean = ratio(np.maximum(squares - pattern, 0), freedom)
    unrounded = unround(clean, levels, pairing)

    by_line = _squares(steps)
    mean_step = np.diff(scans.block_totals.sum(axis=2), axis=1) / np.maximum(scans.lines, 1)[:, None]
    mean_step = mean_step.astype(np.float32)
    clean_by_line = by_line - 2 * np.einsum("sv,svl->sl", mean_step, steps)
    clean_by_line += (mean_step**2).sum(axis=1, keepdims=True) * scans.usable
    white = (3 * per_line - 1) / per_line**2
    clean_variance = variance_of_total(clean_by_line, scans.usable, white)
    pairs = scans.lines[:, None] * pairs_per_lag
    known = np.isfinite(unrounded.squares).all(axis=1)
    floor = np.maximum(clean[:, 0] / unrounded.response - unrounded.squares[:, 0], 0)
    spectrum = SpectrumSums(
        total=np.where(known[:, None], unrounded.squares * pairs, 0),
        count=pairs * known[:, None],
        variance=np.where(known, clean_variance / unrounded.response**2, 0),
        floor=np.where(known, floor * pairs[:, 0], 0),
        shared=np.zeros_like(pairs),
    )
    variance = variance_of_total(by_line, scans.usable, white)
    return Differences(
        squares, pairs, by_line, scans.usable, per_line, clean_by_line, unrounded,
        variance, clean_variance, spectrum, steps, scans.usable,
    )  # fmt: skip


def between_lines(scans: Scans) -> Differences:
    """Differences between lines, each view against itself, at lags 1 to `LAGS`."""
    by_lag = [lagged_squares(scans, lag) for lag in range(1, LAGS + 1)]
    squares = np.stack([row_sums(by_line) for by_line, _ in by_lag], axis=1)
    pairs = scans.views * np.stack([row_sums(counted) for _, counted in by_lag], axis=1)
    by_line, counted = np.zeros(scans.usable.shape, np.float32), np.zeros(scans.usable.shape, bool)
    by_line[:, 1:], counted[:, 1:] = by_lag[0]
    plain = ratio(squares[:, :1], pairs[:, :1])
    unrounded = unround(plain, scans.levels, np.eye(scans.views)[None] / scans.views)
    variance = variance_of_total(by_line, counted, 3 / scans.views)
    # Rounding is taken to add the same to every lag: true of white noise, and of any above half a count.
    spectrum, bends, bend_lines = track_spectrum(scans, (plain - unrounded.squares)[:, 0] / 2)
    return Differences(
        squares, pairs, by_line, counted, scans.views, by_line, unrounded,
        variance, variance, spectrum, bends, bend_lines,
    )  # fmt: skip


def lagged_squares(scans: Scans, lag: int) -> tuple[np.ndarray, np.ndarray]:
    """Squared differences `lag` lines apart, summed over the views, and which lines have them."""
    counted = scans.usable[:, lag:] & scans.usable[:, :-lag] & scans.unbroken(lag)
    return _squares(scans.counts[..., lag:] - scans.counts[..., :-lag]) * counted, counted


def track_spectrum(scans: Scans, rounding: np.ndarray) -> tuple[SpectrumSums, np.ndarray, np.ndarray]:
    """Sums of squared second differences along the track, to which a steady drift adds nothing.

    `rounding` is the variance to take out of each count. Also returns the second differences of
    neighbouring lines, and which lines have them.
    """
    total, count, shared = np.zeros((3, len(scans.usable), len(SPACINGS)))
    first = []
    for index, k in enumerate(SPACINGS):
        counted = scans.usable[:, : -2 * k] & scans.usable[:, k:-k] & scans.usable[:, 2 * k :]
        counted &= scans.unbroken(2 * k)
        steps = scans.counts[..., k:] - scans.counts[..., :-k]
        bends = steps[..., k:] - steps[..., :-k]
        bends *= counted[:, None]
        by_line = _squares(bends)
        total[:, index], count[:, index] = row_sums(by_line), scans.views * row_sums(counted)
        if scans.views > 1:
            shared[:, index] = (row_sums(bends.sum(axis=1) ** 2) - total[:, index]) / (scans.views - 1) ** 0.5
        first = first or [bends, counted, variance_of_total(by_line, counted, 35 / 9 / scans.views)]
    floor = 6 * rounding[:, None] * count
    known = (total > floor).all(axis=1)
    sums = (total - floor, count, first[2], np.maximum(floor[:, 0], 0), shared)
    return SpectrumSums(*(np.where(known, part.T, 0).T for part in sums)), first[0], first[1]


def line_mean_spectrum(scans: Scans) -> SpectrumSums:
    """`track_spectrum` of the lines' mean counts, with their rounding left in."""
    totals = Scans(scans.totals[:, None], scans.usable, scans.joined)
    return track_spectrum(totals, np.zeros(len(scans.usable)))[0].scaled(1 / scans.views**2)


def overlapping_allan(scans: Scans, lines: int) -> np.ndarray:
    """Tally of the overlapping Allan variance of each view's means over `lines` lines, a power of two."""
    counted = _throughout(scans.usable, 2 * lines) & scans.unbroken(2 * lines - 1)
    sums = scans.counts[..., lines:] - scans.counts[..., :-lines]
    for width in 1 << np.arange(lines.bit_length() - 1):
        sums = sums[..., width:] + sums[..., :-width]
    return tally(row_sums(_squares(sums) * counted) / (2 * lines**2), scans.views * row_sums(counted))


def products(rows: np.ndarray) -> np.ndarray:
    """Sums of products of whole numbers [..., row, sample]. Exact, so the same with any BLAS."""
    result = rows @ rows.mT
    if result.max(initial=0) >= 2**24:
        rows = rows.astype(float)
        return rows @ rows.mT
    return result.astype(float)


def _squares(differences: np.ndarray) -> np.ndarray:
    return np.einsum("svl,svl->sl", differences, differences)


def _throughout(mask: np.ndarray, span: int) -> np.ndarray:
    """Whether the mask holds on `span` lines in a row, for each start."""
    covered = 1
    while covered < span:
        shift = min(covered, span - covered)
        mask = mask[:, shift:] & mask[:, :-shift]
        covered += shift
    return mask


@cache
def _view_pairs(views: int) -> tuple[np.ndarray, np.ndarray]:
    """For each lag: each pair's share, and how many of its differences span any two steps between views."""
    lags = range(1, views)
    pairing = np.array([np.eye(views, k=lag) / (views - lag) for lag in lags])
    spanned = [sum(np.eye(views - lag, views - 1, k=shift) for shift in range(lag)) for lag in lags]
    return pairing, np.array([np.transpose(steps) @ steps for steps in spanned])
