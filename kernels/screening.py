"""Which scan lines are garbled, and where the level of the counts jumps.

Every limit is a multiple of the local scatter, so that noise which comes in bursts is kept while a lone
wild line is not. The scatter of the whole series picks the suspects, and only these are looked at closely.
Arrays are [series, line], and a `threshold` is in standard deviations of a single count.
"""

import math

import numpy as np

from .tallies import count

_AROUND = np.arange(-16, 17)  # the upper quartile of these lines follows any burst of nine or more
_SAMPLE = np.linspace(0, 1, 128)
_HALF_STEP = 0.5  # counts, added to each quartile: that of well-rounded noise is zero
_JUMP_THRESHOLD = 6  # σ of a line's mean
_LARGEST_RISE = 500  # a limit never exceeds so many quartiles of the series' quiet part
_PAIR_QUARTILE = 1.63  # upper quartile of |a − b| for two unit Gaussians


class _Present:
    """The lines that are present, series after series in one flat array."""

    def __init__(self, present: np.ndarray) -> None:
        self.present = present
        lengths = count(present).astype(np.intp)
        self.lengths = lengths[lengths > 0]
        self.starts = self.lengths.cumsum() - self.lengths

    def quartiles(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The upper and the lower quartile of each series, from an even sample."""
        sample = np.sort(
            values[self.starts[:, None] + (_SAMPLE * (self.lengths[:, None] - 0.5)).astype(np.intp)]
        )
        return sample[:, 3 * len(_SAMPLE) // 4 - 1], sample[:, len(_SAMPLE) // 4]

    def above(self, values: np.ndarray, limit: np.ndarray) -> np.ndarray:
        return np.flatnonzero(values > limit.astype(values.dtype).repeat(self.lengths))

    def series(self, index: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.starts, index, side="right") - 1

    def near(self, index: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """[index, offset], mirrored at the ends of each series."""
        series = self.series(index)
        start, last = self.starts[series, None], self.lengths[series, None] - 1
        return start + abs(last - abs(last - abs(index[:, None] + offsets - start))).clip(0, last)

    def local_quartile(self, values: np.ndarray, index: np.ndarray) -> np.ndarray:
        return np.sort(values[self.near(index, _AROUND)])[:, 3 * len(_AROUND) // 4]

    def mask(self, index: np.ndarray) -> np.ndarray:
        lines = np.zeros(self.present.shape, bool)
        if len(index):
            lines.flat[np.flatnonzero(self.present)[index]] = True
        return lines


def wide_lines(
    spread: np.ndarray, present: np.ndarray, views: int, threshold: float, ceiling: float = math.inf
) -> np.ndarray:
    """Lines whose `spread`, the highest minus the lowest of their views, is far above the local one.

    Without the `ceiling`, in counts, a long run of garbled lines would set its own limit.
    """
    lines, values = _Present(present), spread[present].astype(np.float32)
    in_sigmas = _PAIR_QUARTILE + 1.2 * math.log(max(views, 2) / 2)  # upper quartile of a Gaussian range

    def limit(quartile: np.ndarray, quiet: np.ndarray) -> np.ndarray:
        return _capped(quartile + threshold * (quartile + _HALF_STEP) / in_sigmas, quiet, ceiling)

    usual, quiet = lines.quartiles(values)
    wide = lines.above(values, limit(usual, quiet))
    if len(wide):
        wide = wide[values[wide] > limit(lines.local_quartile(values, wide), quiet[lines.series(wide)])]
    return lines.mask(wide)


def spikes_and_jumps(
    level: np.ndarray, present: np.ndarray, views: int, threshold: float, ceiling: float = math.inf
) -> tuple[np.ndarray, np.ndarray]:
    """Lines whose `level`, the mean of their views, leaves the median of five, and lines where that jumps."""
    lines, values = _Present(present), level[present]
    changes = np.empty_like(values)
    np.abs(values[1:] - values[:-1], out=changes[1:])
    changes[lines.starts] = 0
    usual, quiet = lines.quartiles(changes)
    least = min(threshold, _JUMP_THRESHOLD) * (usual + _HALF_STEP) / _PAIR_QUARTILE
    suspects = lines.above(changes, _capped(least, quiet, ceiling))
    if not len(suspects):
        return lines.mask(suspects), lines.mask(suspects)
    suspects = np.unique(lines.near(suspects, np.arange(-2, 2)))
    series = lines.series(suspects)
    quartile = np.maximum(lines.local_quartile(changes, suspects), usual[series])
    of_mean, of_count = (
        (quartile * factor + _HALF_STEP) / _PAIR_QUARTILE for factor in (1, math.sqrt(views))
    )
    six = values[lines.near(suspects, np.arange(-3, 3))]
    before, median = np.sort(six[:, :-1])[:, 2], np.sort(six[:, 1:])[:, 2]
    spikes = abs(values[suspects] - median) > _capped(threshold * of_count, quiet[series], ceiling)
    jumps = (abs(median - before) > _JUMP_THRESHOLD * of_mean) & (suspects > lines.starts[series])
    return lines.mask(suspects[spikes]), lines.mask(suspects[jumps])


def _capped(limit: np.ndarray, quiet: np.ndarray, ceiling: float) -> np.ndarray:
    return np.minimum(limit, np.minimum(_LARGEST_RISE * (quiet + _HALF_STEP), ceiling))
