"""Allan deviation, M-sample variance and B1 of any array, along any axis.

Definitions follow W. J. Riley, Handbook of Frequency Stability Analysis (NIST SP 1065, 2008).
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .coloured import b1_from_squared_differences
from .running import RunningMeans, mean_of_known, octaves, on_grid


@dataclass(frozen=True)
class AllanDeviation:
    """All but `tau` have the input's other axes first, and the averaging times last."""

    tau: np.ndarray
    """Averaging time, in the unit of the sample interval."""
    deviation: np.ndarray
    """NaN where there is no pair."""
    low: np.ndarray
    high: np.ndarray
    pairs: np.ndarray
    """The number of differences behind each deviation."""
    slope: np.ndarray
    """The noise type, as the exponent in S(f) ∝ f^slope. NaN where none was found: then white is assumed."""
    degrees_of_freedom: np.ndarray


@dataclass(frozen=True)
class MSampleVariance:
    """All but `samples` have the input's other axes first, unless they were pooled, and M last."""

    samples: np.ndarray
    """M."""
    variance: np.ndarray
    b1: np.ndarray
    """The M-sample variance over the two-sample (Allan) variance."""
    windows: np.ndarray
    """The number of unbroken runs of M samples behind each variance."""


def allan_deviation(
    values: ArrayLike,
    *,
    taus: ArrayLike | str = "octave",
    overlapping: bool = True,
    phase: bool = False,
    interval: float | None = None,
    times: ArrayLike | None = None,
    confidence: float = 0.683,
    axis: int = -1,
) -> AllanDeviation:
    """Allan deviation against averaging time, with confidence intervals from the identified noise type.

    σ²(τ) = ½ ⟨(ȳ(t + τ) - ȳ(t))²⟩, where ȳ(t) is the mean from t to t + τ.

    Parameters
    ----------
    values
        Readings, such as counts or frequencies. A NaN, infinite or masked one costs only the pairs
        that touch it.
    taus
        Averaging times, which are rounded to whole intervals; or "octave" (1, 2, 4, 8...), "decade"
        (1, 2, 4, 10...) or "all", each up to half of the series.
    overlapping
        Start a pair at every sample, not only at every τ. This narrows the intervals.
    phase
        The values are the integral of the readings, such as a clock's time error, in the unit of
        `interval`.
    interval
        Time between samples. The default is the usual step of `times`, or else 1.
    times
        A number or a ``datetime64`` for each sample, in any order. Gaps count as missing samples.
        With dates, `interval` and `taus` are in seconds.
    confidence
        The probability that `low` and `high` enclose the true deviation.
    axis
        The axis of time.
    """
    from .allan_confidence import NoiseTypes, degrees_of_freedom, deviation_limits  # SciPy loads slowly

    if not 0 < confidence < 1:
        raise ValueError(f"confidence must lie between 0 and 1, not {confidence}")
    running, interval = _running_means(values, phase, interval, times, axis)
    factors = _averaging_factors(taus, interval, len(running))
    types = NoiseTypes(running)
    columns = []
    for m in factors.tolist():
        step = 1 if overlapping else m
        differences = running.differences(m, step)
        with np.errstate(over="ignore"):
            mean_square, pairs = mean_of_known(differences**2)
        slope = np.where(pairs > 0, types.at(m), np.nan)
        edf = degrees_of_freedom(~np.isnan(differences), types.cautious(m), m, step)
        columns.append((np.sqrt(mean_square / 2) / (interval if phase else 1), pairs, slope, edf))
    deviation, pairs, slope, edf = (np.stack(column, axis=-1) for column in zip(*columns, strict=True))
    low, high = deviation_limits(deviation, edf, confidence)
    return AllanDeviation(factors * interval, deviation, low, high, pairs, slope, edf)


def m_sample_variance(
    values: ArrayLike,
    *,
    samples: ArrayLike = range(2, 11),
    tau: float | None = None,
    pooled: bool = False,
    phase: bool = False,
    interval: float | None = None,
    times: ArrayLike | None = None,
    axis: int = -1,
) -> MSampleVariance:
    """Mean variance of M neighbouring samples, and B1(M), its ratio to the Allan variance.

    σ²(M) = ⟨Σᵢ (yᵢ - ȳ)² / (M - 1)⟩ over every run of M samples that no gap or NaN breaks. B1 rises with
    M for falling spectra and sinks for rising ones: compare it with `expected_b1` or `barnes_b1`.

    Parameters
    ----------
    samples
        The values of M, each at least 2.
    tau
        First average over this time, back to back. The default is one interval.
    pooled
        Pool all series of the array, such as the scan lines of an orbit, into one result.
    values, phase, interval, times, axis
        As for `allan_deviation`.
    """
    sizes = _sample_counts(samples)
    running, interval = _running_means(values, phase, interval, times, axis)
    m = 1 if tau is None else int(_averaging_factors([tau], interval, len(running))[0])
    single = _Windows(1, running.means(m, m, centred=True) / (interval if phase else 1), 0.0)
    found, windows = {}, single
    for size in sorted({2, *sizes.tolist()}):
        windows = windows.joined(single.repeated(size - windows.size))
        squares = np.asarray(windows.squares)
        found[size] = mean_of_known((squares.ravel() if pooled else squares) / (size - 1))
    variance, count = (np.stack([found[size][part] for size in sizes], axis=-1) for part in (0, 1))
    with np.errstate(invalid="ignore", divide="ignore"):
        return MSampleVariance(sizes, variance, variance / found[2][0][..., None], count)


def barnes_b1(samples: ArrayLike, mu: float, *, spacing: float = 1.0) -> np.ndarray:
    """Barnes' bias function B1(M, r, μ), for averages of a continuous signal (NIST Technical Note 1318).

    Without dead time it is M (1 - M^μ) / (2 (M - 1) (1 - 2^μ)). For point samples, see `expected_b1`.

    Parameters
    ----------
    samples
        The values of M, each at least 2.
    mu
        The exponent in σ²(τ) ∝ τ^μ, from -2 to 2. It is -slope - 1: white -1, flicker 0, random walk 1.
    spacing
        r, the time from one average to the next over the length of each: 1 without dead time.
    """
    sizes = _sample_counts(samples)
    if not (-2 <= mu <= 2 and 0 < spacing < math.inf):
        raise ValueError(f"mu must lie from -2 to 2 and spacing be positive, not {mu} and {spacing}")

    def power(t: np.ndarray) -> np.ndarray:
        """(|t|^(μ+2) - t²) / μ: the t² cancels below, and leaves a form that holds through μ = 0."""
        log = np.log(abs(t), out=np.zeros_like(t), where=t != 0)
        return t**2 * (np.expm1(mu * log) / mu if mu else log)

    lag = spacing * np.arange(1.0, sizes.max())
    b1 = b1_from_squared_differences(power(lag + 1) + power(lag - 1) - 2 * power(lag))
    return b1[sizes - 2].reshape(np.shape(samples))


@dataclass(frozen=True)
class _Windows:
    """Mean and sum of squared deviations of every run of `size` samples.

    Runs are joined pairwise (Chan, Golub and LeVeque), since sums of squares would cancel under a drift.
    """

    size: int
    mean: np.ndarray
    squares: np.ndarray | float

    def joined(self, following: "_Windows") -> "_Windows":
        size = self.size + following.size
        mine = np.s_[..., : max(self.mean.shape[-1] - following.size, 0)]
        theirs = np.s_[..., self.size :]
        step = following.mean[theirs] - self.mean[mine]
        squares = step**2 * (self.size * following.size / size)
        squares += np.broadcast_to(self.squares, self.mean.shape)[mine]
        squares += np.broadcast_to(following.squares, following.mean.shape)[theirs]
        return _Windows(size, self.mean[mine] + step * (following.size / size), squares)

    def repeated(self, count: int) -> "_Windows":
        if count == 1:
            return self
        half = self.repeated(count // 2)
        return half.joined(half).joined(self) if count % 2 else half.joined(half)


def _running_means(
    values: ArrayLike, phase: bool, interval: float | None, times: ArrayLike | None, axis: int
) -> tuple[RunningMeans, float]:
    if interval is not None and not 0 < interval < math.inf:
        raise ValueError(f"interval must be a positive number, not {interval}")
    if times is not None:
        values, interval = on_grid(times, values, interval, axis)
    return RunningMeans(values, axis, phase=phase), float(interval or 1)


def _averaging_factors(taus: ArrayLike | str, interval: float, length: int) -> np.ndarray:
    longest = max(length // 2, 1)
    if isinstance(taus, str):
        decades = np.outer(10 ** np.arange(len(str(longest))), [1, 2, 4]).ravel()
        if taus not in ("octave", "decade", "all"):
            raise ValueError(f'taus must be numbers, "octave", "decade" or "all", not {taus!r}')
        if taus == "all":
            return np.arange(1, longest + 1)
        return octaves(longest) if taus == "octave" else decades[decades <= longest]
    factors = np.rint(np.asarray(taus, float).ravel() / interval)
    if not (factors.size and np.all((factors >= 1) & (factors < 2**53))):
        raise ValueError(f"taus must be finite, and no shorter than the interval of {interval:g}")
    return factors.astype(np.int64)


def _sample_counts(samples: ArrayLike) -> np.ndarray:
    sizes = np.ravel(samples)
    if not (sizes.size and np.all((sizes >= 2) & (sizes == np.floor(sizes)) & np.isfinite(sizes))):
        raise ValueError("samples must be whole numbers, each at least 2")
    return sizes.astype(int)
