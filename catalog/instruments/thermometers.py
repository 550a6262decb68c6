"""One temperature from several thermometers, some of which may be stuck, garbled or missing."""

import numpy as np
from numpy.typing import NDArray


def plausible(kelvin: np.ndarray, low: float, high: float) -> np.ndarray:
    """The temperatures, with NaN for those outside a range."""
    return np.where((kelvin >= low) & (kelvin <= high), kelvin, np.nan)


def mean_of_agreeing(kelvin: np.ndarray, tolerance: float = 1.0) -> NDArray[np.float64]:
    """[thermometer, line] to [line]: the mean of the readings within `tolerance` of the line's median.

    It is NaN unless those are most of the readings that the line has.
    """
    mean = kelvin.mean(axis=0, dtype=np.float64)
    doubtful = np.flatnonzero(~(np.ptp(kelvin, axis=0) <= tolerance))
    if len(doubtful):
        readings = np.sort(kelvin[:, doubtful].astype(np.float64), axis=0)  # NaN sorts last
        present = np.isfinite(readings).sum(axis=0)
        median = np.take_along_axis(readings, np.stack([(present - 1) // 2, present // 2]), 0).mean(axis=0)
        agrees = np.abs(readings - median) <= tolerance
        agreeing = agrees.sum(axis=0)
        mean[doubtful] = readings.sum(axis=0, where=agrees) / np.where(
            2 * agreeing > present, agreeing, np.nan
        )
    return mean


def counts_for(kelvin: np.ndarray, polynomial: np.ndarray, counts: range) -> NDArray[np.float64]:
    """For the simulator: invert T = Σ polynomial[k] Cᵏ, which is monotonic over `counts`. NaN gives 0."""
    grid = np.linspace(counts[0], counts[-1], 1024)
    table = np.polynomial.polynomial.polyval(grid, polynomial)
    order = np.argsort(table)
    return np.nan_to_num(np.interp(kelvin, table[order], grid[order]))
