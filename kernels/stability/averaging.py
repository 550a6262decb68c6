"""How many looks at a reference to average, for an instrument that sees it once in every scan."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..running import RunningMeans


@dataclass(frozen=True)
class AveragingErrors:
    """How well the mean of the looks around a scan predicts that scan's own look.

    The scan's own noise is the same at every length, so the least error marks the best calibration. For white
    noise σ² on a random walk of q a scan, that is near 1 + √(12 σ² / q) scans. No noise model is assumed.

    Attributes
    ----------
    lengths
        Of the centred window in scans, counting the scan itself.
    squares, scans
        The sum of squared errors at each length, and over how many scans. Sums add over separate series.
    """

    lengths: np.ndarray
    squares: np.ndarray
    scans: int

    def __add__(self, other: "AveragingErrors") -> "AveragingErrors":
        return AveragingErrors(self.lengths, self.squares + other.squares, self.scans + other.scans)

    @property
    def rms(self) -> np.ndarray:
        return np.sqrt(self.squares / (self.scans or np.nan))

    @property
    def best_length(self) -> int | None:
        return int(self.lengths[np.argmin(self.squares)]) if self.scans else None


def averaging_errors(looks: ArrayLike, lengths: ArrayLike) -> AveragingErrors:
    """Leave-one-out errors of a centred running mean, for odd `lengths` from 3 up.

    Looks are evenly spaced, and NaN where missing. A window averages the looks that it has. All lengths are
    judged on the same scans: those with both neighbours, and with half of the longest window on each side.
    """
    looks, lengths = np.asarray(looks, float), np.asarray(lengths)
    if np.any(lengths < 3) or np.any(lengths % 2 == 0):
        raise ValueError("lengths must be odd, and at least 3")
    reach, present = int(lengths.max()) // 2, np.isfinite(looks)
    if len(looks) <= 2 * reach:
        return AveragingErrors(lengths, np.zeros(len(lengths)), 0)
    values, shares = RunningMeans(np.where(present, looks, 0)), RunningMeans(present.astype(float))
    scans, sides = np.arange(reach, len(looks) - reach), shares.means(reach)
    balanced = np.minimum(sides[scans - reach], sides[scans + 1]) > 0.499
    scans = scans[balanced & present[scans - 1] & present[scans] & present[scans + 1]]

    def squares(length: int) -> float:
        first = scans - length // 2
        others = (values.means(length)[first] * length - looks[scans]) / (
            shares.means(length)[first] * length - 1
        )
        return float(np.sum((looks[scans] - others) ** 2))

    return AveragingErrors(lengths, np.array([squares(length) for length in lengths.tolist()]), len(scans))
