"""Reading time by channel from any supported file."""

import re
from collections.abc import Mapping

import numpy as np

from ..arrays import ARRAY_FORMATS, format_of, matching, read_array
from ..errors import BadFile
from ..storage import Location
from ..tables import Table, listed, read_table
from .dumps import Dumps
from .sdfits import read_sdfits
from .sigproc import read_filterbank

_TIME_NAMES = (
    "time",
    "t",
    "timestamp",
    "datetime",
    "utc",
    "date-obs",
    "seconds",
    "time s",
    "elapsed",
    "mjd",
    "date",
)
_COUNTER_NAMES = ("dump", "index", "sample", "record", "row", "integration", "Unnamed: 0")
_SECONDS = {
    "|s|secs?|seconds?|utc": 1.0,
    "ms|milliseconds?": 1e-3,
    "[uµμ]s|microseconds?": 1e-6,
    "ns|nanoseconds?": 1e-9,
    "min|minutes?": 60.0,
    "h|hr|hours?": 3600.0,
    "d|days?|mjd": 86400.0,
}


def read_dumps(
    location: Location,
    *,
    select: Mapping[str, str] | None = None,
    variable: str | None = None,
    average: int = 1,
    **table_options: str | None,
) -> Dumps:
    """Read a table, .npy, netCDF, Zarr, SDFITS or SIGPROC filterbank file. Its content decides which."""
    name, select = format_of(location), select or {}
    if average != 1 and name != "SIGPROC":
        raise BadFile(f"{location}: --average is for filterbank files, and this is none. Leave it out.")
    if name == "SIGPROC":
        return read_filterbank(location, select, average)
    if name == "FITS":
        return read_sdfits(location, select)
    if name in ARRAY_FORMATS:
        return _from_array(location, variable, select)
    if name == "TIFF":
        raise BadFile(f"{location}: this is an image. Give it to `coldspace spatial`.")
    return _from_table(read_table(location, **table_options), select)


def _from_array(location: Location, variable: str | None, select: Mapping[str, str]) -> Dumps:
    array = read_array(location, variable, dimensions=(1, 2), select=select)
    clocks = [
        values
        for name, values in array.coords.items()
        if values.ndim == 1 and (values.dtype.kind in "mM" or str(name).lower() in _TIME_NAMES)
    ]
    named = [name for name in array.dims if str(name).lower() in _TIME_NAMES + _COUNTER_NAMES]
    array = array.transpose([*(clock.dims[0] for clock in clocks), *named, *array.dims][0], ...)
    counts = array.values.reshape(len(array), -1)
    if not clocks:
        return Dumps(counts)
    times = clocks[0].values
    if times.dtype.kind in "iuf":
        times = times * _seconds_in(str(clocks[0].attrs.get("units", "")), str(clocks[0].name), location)
    elif times.dtype.kind not in "mM":
        raise BadFile(
            f"{location}: {clocks[0].name!r} holds neither numbers nor dates. Store times the CF way."
        )
    return Dumps(counts, times)


def _from_table(table: Table, select: Mapping[str, str]) -> Dumps:
    location, rows = table.location, np.ones(len(table), bool)
    kinds = {name: table.kind(name) for name in table.names}
    for alias, wanted in select.items():
        name = table.require(alias)
        rows &= matching(
            table.numbers(name) if kinds.pop(name, "") == "number" else table.text(name),
            name,
            wanted,
            location,
        )
    dated = [name for name, kind in kinds.items() if kind == "time"]
    clock = table.find(*_TIME_NAMES) or next(iter(dated), None)
    counter = table.find(*_COUNTER_NAMES)
    if ignored := [name for name, kind in kinds.items() if kind in ("text", "time") and name != clock]:
        table.notes.append(f"{location}: left out {listed(ignored)}, which hold no numbers.")
    names = [
        name for name, kind in kinds.items() if kind in ("number", "empty") and name not in (clock, counter)
    ]
    if not any(kinds[name] == "number" for name in names):
        raise BadFile(
            f"{location}: has no column of numbers. Give a row for each dump and a column for each channel."
        )
    counts = np.array([table.numbers(name) for name in names]).T

    if not table.has_header and len(counts) > 1 and _counts_up(counts[0, -(len(names) - 1 or 1) :], 3):
        table.notes.append(f"{table.where(0)}: rises evenly, so it was taken as the channels' names.")
        rows[0] = False
    times = None
    if clock is not None and table.kind(clock) != "number":
        times = table.times(clock)
    elif clock is not None:
        times = _table_seconds(table, clock)
    if len(names) > 1 and _counts_up(counts[rows, 0], 8):
        meaning = "a row number" if clock else "the time in seconds"
        table.notes.append(f"{location}: column {names[0]!r} rises steadily, so it was taken as {meaning}.")
        times, counts = counts[:, 0] if times is None else times, counts[:, 1:]
    kept = np.flatnonzero(rows)
    return Dumps(
        counts[kept],
        None if times is None else times[kept],
        notes=table.notes,
        where=lambda row: table.where(kept[row]),
    )


def _table_seconds(table: Table, name: str) -> np.ndarray:
    numbers, unit = table.numbers(name), table.unit(name)
    seconds, known = _seconds_in(unit, name, table.location), numbers[np.isfinite(numbers)]
    like_days = len(known) > 1 and 30_000 < known.min() < 70_000 and np.ptp(known) < 0.01 * len(known)
    if like_days and not unit and name.lower() in ("time", "t", "timestamp", "datetime", "utc", "date"):
        raise BadFile(
            f"{table.location}: column {name!r} may count seconds, or days as spreadsheets and MJD do. "
            f"Call it '{name} (s)' or '{name} (d)'."
        )
    return numbers * seconds


def _counts_up(values: np.ndarray, fewest: int) -> bool:
    """Whether they rise, mostly by one and the same step, as no noisy measurement does."""
    steps = np.diff(values)
    if len(values) < fewest or not np.all(steps > 0):
        return False
    return bool(np.mean(abs(steps / np.median(steps) - 1) < 0.03) > 0.75)


def _seconds_in(unit: str, name: str, location: Location) -> float:
    unit = unit.strip().lower() or ("mjd" if name.lower() == "mjd" else "")
    for spellings, seconds in _SECONDS.items():
        if re.fullmatch(spellings, unit):
            return seconds
    raise BadFile(
        f"{location}: {name!r} is in {unit!r}, which is no known unit of time. Use s, ms, min, h or d."
    )
