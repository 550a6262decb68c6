"""The Allan deviation of a series in a file."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from ..catalog.errors import BadFile, ColdspaceError
from ..catalog.series_files import Series, read_series
from ..catalog.storage import Location
from ..kernels.allan import AllanDeviation, allan_deviation
from ..kernels.running import MAX_MISSING, UnevenTimes, on_grid

MAX_SAMPLES_FOR_ALL_TAUS = 50_000
_LARGEST = 1e30  # beyond it lie the fill values of counters and file formats


@dataclass(frozen=True)
class SeriesDeviation:
    """The Allan deviation of a file, at the averaging times that have a pair, and how the file was read."""

    file: str
    column: str
    time_column: str | None
    interval: float | None
    """Seconds between samples. If None, nothing gave it, and `curve.tau` counts samples."""
    samples: int
    missing: int
    overlapping: bool
    confidence: float
    curve: AllanDeviation
    notes: tuple[str, ...]
    """Warnings about what was assumed or left out."""

    def records(self) -> list[dict[str, float]]:
        """A record for each averaging time: tau, oadev (adev without overlap), low, high and pairs."""
        curve = self.curve
        names = ("tau", "oadev" if self.overlapping else "adev", "low", "high", "pairs")
        taus = [float(f"{tau:.14g}") for tau in curve.tau]  # 3 × 0.1 is to read 0.3
        columns = (column.tolist() for column in (curve.deviation, curve.low, curve.high, curve.pairs))
        return [dict(zip(names, row, strict=True)) for row in zip(taus, *columns, strict=True)]


def allan(
    file: str | os.PathLike[str],
    *,
    phase: bool = False,
    column: str | None = None,
    time: str | None = None,
    time_unit: str | None = None,
    interval: float | None = None,
    average: bool = False,
    nominal: float | None = None,
    taus: str | Sequence[float] = "octave",
    overlapping: bool = True,
    confidence: float = 0.683,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> SeriesDeviation:
    """Allan deviation of a series in a text, CSV, Parquet or .npy file, which may be gzipped.

    Parameters
    ----------
    column, time
        The columns of values and of time stamps, by name or by number from 1. Both are found if the file
        leaves no doubt. ``time="none"`` takes the rows as evenly spaced.
    time_unit
        Of time stamps that are numbers: "ns", "us", "ms", "s", "min", "h" or "d".
    interval
        Seconds between samples. The default is the usual step of the time stamps.
    average
        Average unevenly spaced samples over each `interval` first.
    nominal
        Analyse the relative values, (value - nominal) / nominal.
    phase, taus, overlapping, confidence
        As for `allan_deviation`.
    decimal, date_order, encoding
        What a text file leaves open: "." or ","; "dmy" or "mdy"; the name of a code page.
    """
    location = Location.of(file)
    if problem := conflict(phase=phase, interval=interval, average=average, nominal=nominal):
        raise ColdspaceError(problem)
    series = read_series(
        location,
        column=column,
        time=time,
        time_unit=time_unit,
        decimal=decimal,
        date_order=date_order,
        encoding=encoding,
    )
    if (huge := abs(series.values) > _LARGEST).any():
        row = int(huge.argmax())
        raise BadFile(
            f"{series.table.where(row)}: {series.values[row]:g} looks like a fill value. Write NaN."
        )
    values, interval = _evenly_spaced(series, interval, average)
    if nominal is not None:
        values = (values - nominal) / nominal  # exact subtraction first: value / nominal - 1 loses digits
    if isinstance(taus, str) and taus == "all" and values.size > MAX_SAMPLES_FOR_ALL_TAUS:
        raise BadFile(
            f"{location}: --taus all is for up to {MAX_SAMPLES_FOR_ALL_TAUS:,} samples. Give decade."
        )
    try:
        curve = allan_deviation(
            values, taus=taus, overlapping=overlapping, phase=phase, interval=interval, confidence=confidence
        )
    except ValueError as error:
        raise ColdspaceError(f"{location}: {error}.") from None

    missing, paired = int(np.isnan(values).sum()), curve.pairs > 0
    if not paired.any():
        raise BadFile(
            f"{location}: column {series.column!r} has {values.size - missing:,} usable values, with no run "
            f"long enough for tau = {curve.tau.min():g}. Check the column, the interval and the taus."
        )
    notes = list(dict.fromkeys(series.table.notes))
    if missing:
        notes.append(f"{location}: {missing:,} of {values.size:,} samples missing; their pairs are left out.")
    if not paired.all():
        notes.append(
            f"{location}: no unbroken run is long enough from tau = {curve.tau[~paired].min():g} on."
        )
    if column is None and values.size > 3 and np.ptp(steps := np.diff(values)) <= 1e-9 * abs(steps[0]) > 0:
        notes.append(
            f"{location}: column {series.column!r} rises evenly, as times do. Check that it is meant."
        )
    if not phase and series.table.find("phase") == series.column:
        notes.append(f"{location}: column {series.column!r} was read as frequency. For phase, give --phase.")
    curve = AllanDeviation(*(getattr(curve, field.name)[paired] for field in fields(curve)))
    return SeriesDeviation(
        file=str(location),
        column=series.column,
        time_column=series.time_column,
        interval=interval,
        samples=values.size - missing,
        missing=missing,
        overlapping=overlapping,
        confidence=confidence,
        curve=curve,
        notes=tuple(notes),
    )


def conflict(*, phase: bool, interval: float | None, average: bool, nominal: float | None) -> str | None:
    """What is wrong with these options, whatever the file holds."""
    if interval is not None and not 0 < interval < math.inf:
        return "--interval must be a positive number of seconds."
    if nominal is not None and not 0 < abs(nominal) < math.inf:
        return "--nominal must be a number other than zero."
    if average and interval is None:
        return "--average needs --interval, the seconds to average over."
    if phase and (average or nominal is not None):
        return "--average and --nominal are for readings, not for --phase."
    return None


def _evenly_spaced(series: Series, interval: float | None, average: bool) -> tuple[np.ndarray, float | None]:
    table = series.table
    if average and (series.seconds is None or series.numbered):
        raise BadFile(f"{table.location}: --average needs time stamps. Name their column with --time.")
    if series.seconds is None:
        return series.values, interval
    rows = np.flatnonzero(~(np.isnan(series.seconds) & np.isnan(series.values)))
    seconds, values = series.seconds[rows], series.values[rows]
    if (unstamped := rows[np.isnan(seconds)]).size:
        raise BadFile(f"{table.where(unstamped[0])}: the time is missing. Add it, or remove the row.")
    if average and interval and rows.size:
        bins = np.floor((seconds - seconds.min()) / interval + 1e-9)
        if bins.max() > MAX_MISSING:
            raise BadFile(f"{table.location}: spans more than {MAX_MISSING:,} intervals. Give a longer one.")
        bins, known = bins.astype(int), ~np.isnan(values)
        with np.errstate(invalid="ignore"):
            return np.bincount(bins[known], values[known]) / np.bincount(bins[known]), interval
    try:
        if series.numbered:
            return on_grid(seconds, values, 1)[0], interval
        return on_grid(seconds, values, interval)
    except UnevenTimes as error:
        raise BadFile(
            f"{table.where(rows[error.index])}: the time {error.problem}. Correct it, or give the right "
            "--interval in seconds. For uneven times add --average, or ignore them with --time none."
        ) from None
