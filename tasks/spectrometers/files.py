"""The stability of a spectrometer, from a series of its spectra."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ...catalog.arrays import FILL
from ...catalog.errors import BadFile, ColdspaceError
from ...catalog.spectra.dumps import Dumps
from ...catalog.spectra.reader import read_dumps
from ...catalog.storage import Location
from ...kernels.masked import unmasked
from ...kernels.running import UnevenTimes, on_grid
from ...kernels.stability.drift import fit_drift
from ...kernels.stability.normalisation import normalise
from ...kernels.stability.spectrum import Sampling, allan_map
from ...kernels.stability.switching import optimum_phase
from .results import Stability, Subband

_FEWEST_DUMPS = 4


def stability(
    source: str | os.PathLike[str] | Location | np.ndarray,
    *,
    channels: str | None = None,
    subbands: int = 1,
    zero: ArrayLike | str | os.PathLike[str] = 0.0,
    interval: float | None = None,
    normalisation: Literal["total-power", "spectroscopic", "both"] = "both",
    lags: Sequence[int] | None = None,
    sampling: Sampling = "full",
    summary: Literal["grand", "channel", "baseline", "worst"] = "grand",
    bandwidth: float | None = None,
    binning: float | None = None,
    dead_time: float | None = None,
    select: Mapping[str, str] | None = None,
    variable: str | None = None,
    average: int = 1,
    time_unit: Literal["ns", "us", "ms", "s", "min", "h", "d"] | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> Stability:
    """Allan variance, drift and stability time of a spectrometer, after Ossenkopf (2003).

    Parameters
    ----------
    source
        An array [dump, channel], or a table, .npy, netCDF, Zarr, SDFITS or SIGPROC filterbank file.
    channels, subbands
        Ranges from 0, with both ends, such as ``"100-923"`` or ``"0-1529,1600-3129"``. Each is cut into
        `subbands` equal parts, and each part is analysed by itself.
    zero
        The zero level: a number, one for each channel of the source, or a file of them.
    interval
        Seconds from one dump to the next, if the source does not say.
    lags, sampling
        Lags in dumps; and differences at every dump (``full``) or every half lag (``half``).
    summary
        The spectrum to fit.
    bandwidth
        The fluctuation bandwidth of a channel in Hz. It is fitted if not given.
    binning
        Also give the stability time for a fluctuation bandwidth that is this many times wider.
    dead_time
        Also give the best switching cycle for this many seconds between source and reference.
    select, variable, average
        The rows by column value (or the plane of an array by dimension); the netCDF or Zarr variable; and how
        many samples of a filterbank make one dump.
    time_unit
        Of time stamps that are numbers, if the file does not say.
    decimal, date_order, encoding
        What a text table leaves open: "." or ",", "dmy" or "mdy", and the code page.
    """
    for option, value in {"interval": interval, "bandwidth": bandwidth, "binning": binning}.items():
        if value is not None and not 0 < value < math.inf:
            raise ValueError(f"{option} must be a positive number, not {value}")
    options = {"decimal": decimal, "date_order": date_order, "encoding": encoding}
    if isinstance(source, np.ndarray):
        name, dumps = "array", Dumps(unmasked(source).reshape(len(source), -1))
    else:
        location = Location.of(source)
        name = str(location)
        dumps = read_dumps(
            location, select=select, variable=variable, average=average, time_unit=time_unit, **options
        )
    counts, interval = _evenly_spaced(dumps, interval, name)
    notes, step = list(dumps.notes), interval or 1.0
    if interval is None and (bandwidth or dead_time):
        raise BadFile(
            f"{name}: has no times, which a bandwidth or a dead time needs. Give --interval in seconds."
        )
    if lags is not None and 2 * max(lags) > len(counts):
        raise BadFile(
            f"{name}: has {len(counts):,} dumps, too few for a lag of {max(lags):,}. Give shorter --lags."
        )
    zeros = _zero_levels(zero, counts.shape[1], options)
    duty = (dumps.exposure or step) / step

    results = []
    for band in _subbands(channels, subbands, counts.shape[1], name):
        part = slice(band.start, band.stop)
        for kind in ("total-power", "spectroscopic"):
            if normalisation not in ("both", kind) or (summary, kind) == ("baseline", "total-power"):
                continue
            signal = normalise(counts[:, part], zero=zeros[part], spectroscopic=kind == "spectroscopic")
            notes += _doubts(signal, band, name)
            allan = allan_map(signal, lags, sampling=sampling)
            if np.isnan(allan.variance).all():
                continue
            spectrum = allan.summaries[summary]
            # Removing the mean of n channels takes 1/n of their radiometric noise with it.
            kept = 1 - 1 / allan.summaries["grand"].channels if kind == "spectroscopic" else 1
            fit = fit_drift(spectrum, interval=step, bandwidth=bandwidth and bandwidth * duty / kept)
            optimum = None
            if dead_time is not None and fit.stability_time > 0:
                optimum = optimum_phase(dead_time, fit.drift_index, stability_time=fit.stability_time)
            binned = fit.binned_stability_time(binning) if binning else math.nan
            results.append(
                Subband(
                    band, kind, allan, spectrum, fit, 2 * kept / (fit.radiometric * duty), binned, optimum
                )
            )
    if not results:
        raise BadFile(
            f"{name}: no channel gives a variance. That needs values that change, in neighbouring dumps, "
            "about a mean other than the zero level; a spectroscopic one needs two channels. Check the data."
        )
    notes += _white_gain_noise(results, name) if interval else []
    radiometer = 1 / math.sqrt(dumps.channel_width * duty * step) if dumps.channel_width else math.nan
    return Stability(
        name, step, interval is not None, len(dumps.counts), radiometer, results, list(dict.fromkeys(notes))
    )


def _evenly_spaced(dumps: Dumps, interval: float | None, name: str) -> tuple[np.ndarray, float | None]:
    counts = dumps.counts
    if len(counts) < _FEWEST_DUMPS:
        raise BadFile(
            f"{name}: has {len(counts)} dumps, and at least {_FEWEST_DUMPS} are needed. Give a longer series."
        )
    if counts.dtype.kind == "f" and (fills := abs(counts) >= FILL).any():
        counts = np.where(fills, np.nan, counts)
    if dumps.times is None:
        return counts, interval or dumps.interval
    try:
        if dumps.numbered:
            return on_grid(dumps.times, counts, axis=0)[0], interval
        return on_grid(dumps.times, counts, interval, axis=0)
    except UnevenTimes as error:
        where = dumps.where(error.index) if dumps.where else f"{name}, dump {error.index}"
        raise BadFile(
            f"{where}: the time {error.problem}. Correct it, choose one series with --select, or give the "
            "right --interval in seconds."
        ) from None


def _subbands(channels: str | None, parts: int, count: int, name: str) -> list[range]:
    bands = []
    for text in (channels or f"0-{count - 1}").split(","):
        ends = re.fullmatch(r"\s*(\d{1,9})\s*(?:-\s*(\d{1,9})\s*)?", text)
        whole = range(int(ends[1]), int(ends[2] or ends[1]) + 1) if ends else range(0)
        if not whole or whole.stop > count:
            raise ColdspaceError(
                f"{name}: has no channels {text!r}. Give --channels FIRST-LAST within 0-{count - 1}."
            )
        if parts < 1 or len(whole) % parts:
            raise ColdspaceError(
                f"{name}: {len(whole):,} channels do not make {parts} equal subbands. "
                "Give each subband's range to --channels, with commas between them."
            )
        bands += [
            whole[start : start + len(whole) // parts] for start in range(0, len(whole), len(whole) // parts)
        ]
    return bands


def _zero_levels(
    zero: ArrayLike | str | os.PathLike[str], channels: int, options: Mapping[str, Any]
) -> np.ndarray:
    if isinstance(zero, str | os.PathLike):
        name, levels = Location.of(zero), read_dumps(Location.of(zero), **options).counts
        if levels.shape == (channels, 2):  # one of the columns may number the channels
            levels = levels[:, np.any(np.diff(levels, axis=0) != 1, axis=0)]
        levels = levels.mean(axis=0) if levels.shape[1] == channels else levels.ravel()
    else:
        name, levels = "zero", np.asarray(zero, float).ravel()
    if len(levels) not in (1, channels) or not np.isfinite(levels).all():
        raise BadFile(
            f"{name}: has missing zero levels, or neither 1 nor {channels:,}. Give one for each channel."
        )
    return np.broadcast_to(levels, channels)


def _doubts(signal: np.ndarray, band: range, name: str) -> list[str]:
    notes, dead = [], np.isnan(signal).all(axis=0)
    if dead.any() and len(band) > 1:
        first = ", ".join(str(band[index]) for index in np.flatnonzero(dead)[:8]) + (
            ", …" if dead.sum() > 8 else ""
        )
        notes.append(f"{name}: left out channels that are empty, constant or at their zero level: {first}.")
    with np.errstate(over="ignore"):
        # Detected power scatters by its own mean at most.
        wild = (signal[:256] ** 2 > 9).mean(axis=0) > 0.2
    if wild.any():
        notes.append(
            f"{name}: channel {band[int(wild.argmax())]} scatters far more than its mean, so its relative "
            "variance means little. If a level has been subtracted, give its negative to --zero."
        )
    return notes


def _white_gain_noise(results: list[Subband], name: str) -> list[str]:
    """Fast fluctuations that all channels share pass for radiometric noise when the bandwidth is fitted."""
    return [
        f"{name}: in channels {total.label}, the white noise of the total power is "
        f"{own.bandwidth / total.bandwidth:.1f} times the spectroscopic in variance. To count the excess as "
        f"drift, give --bandwidth {own.bandwidth:.3g}."
        for total, own in pairwise(results)
        if total.channels == own.channels and own.bandwidth > 2 * total.bandwidth
    ]
