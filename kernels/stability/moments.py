"""The sums behind the Allan variance at one lag, gathered a few channels at a time."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

SUMMARIES = ("grand", "channel", "baseline", "worst")
_NOTHING = (np.nan, np.nan, 0, np.nan)


def independent_differences(starts: ArrayLike, lags: ArrayLike) -> np.ndarray:
    """The N of Ossenkopf's eq. 11: how many differences fit one lag apart."""
    return 1 + np.maximum(np.asarray(starts) - 1, 0) / np.asarray(lags)


class Moments:
    """Moments of the differences d[channel, start], along both axes.

    With m the mean of a channel and e = d − m, it keeps Σe² and Σe⁴ by channel, and Σe, Σme and Σe² by start.
    """

    def __init__(self, lag: int, step: int, shape: tuple[int, ...], unit: float) -> None:
        dumps, channels = shape
        self.lag, self.step, self.unit = lag, step, unit
        self.starts = slice(0, dumps - 2 * lag + 1, step)
        length = len(range(dumps)[self.starts])
        self.ones = np.ones(max(length, channels), np.float32)
        self.count, self.mean, self.squares, self.fourths = np.zeros((4, channels))
        self.e_at, self.me_at, self.ee_at = np.zeros((3, length), np.float32)
        self.missing_at = np.zeros((3, length))  # Σ1, Σm and Σm² over the channels that lack a difference

    def add(self, first: int, rows: np.ndarray, gaps: bool) -> None:
        """Take in the differences of the channels from `first` on. They are overwritten."""
        channels, starts = slice(first, first + len(rows)), self.starts
        if self.step > 1:
            rows, starts = rows[:, starts].copy(), slice(None)
        values = rows[:, starts]  # whole rows are contiguous, and so faster to change than this view
        across, along = self.ones[: len(rows)], self.ones[: values.shape[1]]
        if gaps:
            missing = np.isnan(rows)
            np.copyto(rows, 0, where=missing)
            lacking = missing[:, starts].astype(np.float32)
            count = len(along) - lacking @ along
            mean = values @ along / np.maximum(count, 1)
            np.subtract(rows, mean[:, None], out=rows, where=~missing)
            self.missing_at += np.array([across, mean, mean**2]) @ lacking
        else:
            count = len(along)
            mean = values @ along / count
            rows -= mean[:, None]
        self.count[channels], self.mean[channels] = count, mean
        self.e_at += across @ values
        self.me_at += mean @ values
        np.square(rows, out=rows)
        self.ee_at += across @ values
        self.squares[channels], self.fourths[channels] = values @ along, np.vecdot(values, values)

    def finish(self) -> dict[str, Any]:
        """The figures of this lag; for each summary its variance, error, starts and centred share."""
        count, square_unit = np.where(self.count > 1, self.count, np.nan), self.unit**2
        variance, starts = self.squares / count, (count - 1) * self.step + 1
        spread = np.maximum(self.fourths / count - variance**2, 0)
        variance *= square_unit
        error = np.sqrt(spread / independent_differences(starts, self.lag)) * square_unit
        mean_square = (self.squares + self.count * self.mean**2).sum() / self.count.sum()
        figures = {"variance": variance, "error": error, "adev": np.sqrt(mean_square / 2) * self.unit}
        if np.isnan(variance).all():
            return figures | dict.fromkeys(SUMMARIES, _NOTHING) | {"worst_channel": -1}

        channels, m, mm = (
            np.array([[len(count)], [self.mean.sum()], [self.mean @ self.mean]]) - self.missing_at
        )
        seen = channels > 0
        # Means over the channels, at each start
        d, dd, ee = (
            np.array([self.e_at + m, self.ee_at + 2 * self.me_at + mm, self.ee_at])[:, seen] / channels[seen]
        )
        channels, all_starts = channels[seen], (int(seen.sum()) - 1) * self.step + 1

        def summary(value: Any, by_start: np.ndarray, centred: Any) -> tuple[Any, ...]:
            # Eq. 11 for a mean over channels, however they are correlated: the scatter of that mean in time.
            squared_error = np.cov(by_start, aweights=channels, ddof=0) / independent_differences(
                all_starts, self.lag
            )
            return value, np.sqrt(squared_error) * square_unit, all_starts, centred

        mean = np.average(self.mean, weights=self.count)
        grand = (self.squares + self.count * (self.mean - mean) ** 2).sum() / self.count.sum()
        common = np.cov(d, aweights=channels, ddof=0) / grand
        across = np.maximum(dd - d**2, 0)
        baseline = across.mean(where=channels > 1) * square_unit if channels.max() > 1 else np.nan
        worst = int(np.nanargmax(variance))
        return figures | {
            "grand": summary(grand * square_unit, dd - 2 * mean * d, min(common, 1)),
            "channel": summary(np.nanmean(variance), ee, 1),
            "baseline": summary(baseline, across, 0),
            "worst": (variance[worst], error[worst], starts[worst], 1),
            "worst_channel": worst,
        }
