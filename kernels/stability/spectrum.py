"""Allan variance by channel and lag, and four ways to sum up a subband (Ossenkopf 2003, section 3).

The variance is Ossenkopf's: without the usual factor ½, and about the mean difference.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..masked import unmasked
from ..running import RunningMeans
from .moments import SUMMARIES, Moments

Sampling = Literal["full", "half"]

_VALUES_AT_ONCE = 100_000  # three arrays of this size stay in a core's cache


@dataclass(frozen=True)
class Spectrum:
    """One Allan variance spectrum. The arrays are [lag].

    Attributes
    ----------
    lags
        In dumps.
    variance, error
        The variance and its standard error (eq. 11).
    starts
        At how many dumps a difference could start.
    centred
        The share of the variance that had its mean over time removed, which makes long lags read low.
    channels
        How many channels were averaged.
    sampling
        Whether differences were taken at every dump or every half lag.
    records
        How many separate series were pooled.
    """

    lags: np.ndarray
    variance: np.ndarray
    error: np.ndarray
    starts: np.ndarray
    centred: np.ndarray
    channels: int = 1
    sampling: Sampling = "full"
    records: int = 1


@dataclass(frozen=True)
class AllanMap:
    """The Allan variance of a subband.

    Attributes
    ----------
    lags
        In dumps.
    variance, error
        [lag, channel]: eqs. 4 and 11. NaN where a channel has fewer than two differences.
    summaries
        ``channel`` is the average of the channels' variances (eq. 12), ``baseline`` the average over time
        of the variance across channels (eq. 13), ``grand`` the variance about the mean of all differences
        (eq. 14) and ``worst`` the largest of the channels' variances.
    worst_channel
        [lag]: which channel that is, or -1.
    adev
        [lag]: the classical Allan deviation of all channels, with the factor ½ and the mean difference kept.
    """

    lags: np.ndarray
    variance: np.ndarray
    error: np.ndarray
    summaries: Mapping[str, Spectrum]
    worst_channel: np.ndarray
    adev: np.ndarray


def default_lags(longest: int) -> np.ndarray:
    """1, 2, 3, 4, 6, 8, 12, ...: two lags an octave, each twice an earlier one, which is the cheapest."""
    powers = 2 ** np.arange(max(longest, 1).bit_length())
    lags = np.union1d(powers, 3 * powers)
    return lags[lags <= max(longest, 1)]


def allan_map(signal: ArrayLike, lags: ArrayLike | None = None, *, sampling: Sampling = "full") -> AllanMap:
    """Convolve each channel with a Haar wavelet and take the variance: σ²(L) = Var(s ∗ ⊓_L), eqs. 3-14.

    Parameters
    ----------
    signal
        [dump, channel], evenly spaced and near zero, as `normalise` returns it: sums are formed in single
        precision. A difference that touches a NaN is left out.
    lags
        In dumps; by default up to a quarter of the series.
    sampling
        ``full`` takes a difference at every dump (eq. 4), ``half`` every L/2 dumps, rounded down (eq. 7).
    """
    signal = unmasked(signal)
    signal = signal.astype(np.result_type(signal, np.float32), copy=False)
    if signal.ndim != 2 or 0 in signal.shape:
        raise ValueError(f"signal must be [dump, channel], not of shape {signal.shape}")
    if sampling not in ("full", "half"):
        raise ValueError(f"sampling must be 'full' or 'half', not {sampling!r}")
    dumps, channels = signal.shape
    lags = default_lags(dumps // 4) if lags is None else np.unique(lags)
    if lags.dtype.kind not in "iu" or not lags.size or lags[0] < 1 or 2 * lags[-1] > dumps:
        raise ValueError(f"lags must be whole numbers from 1 to half of the {dumps} dumps")

    peak = np.maximum(signal.max(axis=0), -signal.min(axis=0))
    gaps = np.isnan(peak)
    peak[gaps] = np.fmax.reduce(abs(signal[:, gaps]), initial=0)
    unit = 2.0 ** int(np.frexp(peak.max())[1])  # keeps fourth powers within the range of single precision
    sums = {
        lag: Moments(lag, max(lag // 2, 1) if sampling == "half" else 1, signal.shape, unit / lag)
        for lag in lags.tolist()
    }
    block = min(max(_VALUES_AT_ONCE // dumps, 1), channels)
    work = np.zeros((3, block, dumps), np.float32)
    for first in range(0, channels, block):
        series, has_gaps = signal[:, first : first + block].T, bool(gaps[first : first + block].any())
        for lag, differences in _haar_sums(series, unit, list(sums), work[:, : len(series)]):
            sums[lag].add(first, differences, has_gaps)

    with np.errstate(invalid="ignore", divide="ignore"):
        rows = [lag.finish() for lag in sums.values()]
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    used = int(np.isfinite(columns["variance"]).any(axis=0).sum())
    summaries = {
        name: Spectrum(lags, *columns[name].T, channels=1 if name == "worst" else used, sampling=sampling)
        for name in SUMMARIES
    }
    return AllanMap(
        lags, columns["variance"], columns["error"], summaries, columns["worst_channel"], columns["adev"]
    )


def pool(first: Spectrum, second: Spectrum) -> Spectrum:
    """The spectrum of two independent series at the same lags, such as two days."""
    both = (first, second)
    weights = np.array([np.where(np.isfinite(part.variance), part.starts, 0) for part in both])
    starts = weights.sum(axis=0)
    weights = weights / np.where(starts > 0, starts, np.nan)
    return Spectrum(
        first.lags,
        (weights * np.nan_to_num([part.variance for part in both])).sum(axis=0),
        np.hypot(*(weights * np.nan_to_num([part.error for part in both]))),
        starts,
        (weights * np.nan_to_num([part.centred for part in both])).sum(axis=0),
        first.channels,
        first.sampling,
        first.records + second.records,
    )


def _haar_sums(
    series: np.ndarray, unit: float, lags: Sequence[int], work: np.ndarray
) -> Iterator[tuple[int, np.ndarray]]:
    """For each lag, the sum of that many values less the sum of as many before them: [channel, start].

    Sums of 2L values come from sums of L, which costs one addition and loses no digits. The channels lie
    end to end in one array, so that each step is one pass; the last 2L - 1 values of a row are waste.
    """
    boxes, doubled, differences = (array.reshape(-1) for array in work)
    for odd in {lag // (lag & -lag) for lag in lags}:
        if odd == 1:
            np.multiply(series, 1 / unit, out=boxes.reshape(series.shape))
        elif odd == 3:  # half of the default lags start here, and two additions beat a cumulative sum
            np.multiply(series, 1 / unit, out=doubled.reshape(series.shape))
            np.add(doubled[:-2], doubled[1:-1], out=boxes[:-2])
            boxes[:-2] += doubled[2:]
        else:
            boxes.reshape(series.shape)[:, : 1 - odd] = RunningMeans(series).means(odd) * (odd / unit)
            boxes.reshape(series.shape)[:, 1 - odd :] = 0
        lag, last = odd, max(lag for lag in lags if lag // (lag & -lag) == odd)
        while lag <= last:
            if lag in lags:
                np.subtract(boxes[lag:], boxes[:-lag], out=differences[:-lag])
                differences[-lag:] = 0
                yield lag, differences.reshape(series.shape)
            if lag < last:
                np.add(boxes[lag:], boxes[:-lag], out=doubled[:-lag])
                doubled[-lag:] = 0
                boxes, doubled = doubled, boxes
            lag *= 2
