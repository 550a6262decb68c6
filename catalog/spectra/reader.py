"""Reading time by channel from any supported file."""

import re
from collections.abc import Mapping

import numpy as np

from ..arrays import ARRAY_FORMATS, format_of, matching, read_array
from ..errors import BadFile
from ..series_files import is_called_time, time_in_seconds
from ..storage import Location
from ..tables import Table, listed, read_table
from .dumps import Dumps
from .sdfits import read_sdfits
from .sigproc import read_filterbank

_TIME_NAMES = ("time", "t", "timestamp", "datetime", "utc", "date", "seconds", "elapsed", "mjd")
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
    time_unit: str | None = None,
    **table_options: str | None,
) -> Dumps:
    """Read a table, .npy, netCDF, Zarr, SDFITS or SIGPROC filterbank file. Its content decides which."""
    name, select = format_of(location), select or {}
    if average != 1 and name != "SIGPROC":
        raise BadFile(f"{location}: --average is for filterbank files, and this is none. Leave it out.")
    if variable is not None and name not in ARRAY_FORMATS:
        raise BadFile(f"{location}: this type of file has no variables. Leave out --variable.")
    if name == "SIGPROC":
        return read_filterbank(location, select, average)
    if name == "FITS":
        return read_sdfits(location, select)
    if name in ARRAY_FORMATS:
        return _from_array(location, variable, select, time_unit)
    if name == "TIFF":
        raise BadFile(f"{location}: this is an image. Give it to `coldspace spatial`.")
    return _from_table(read_table(location, **table_options), select, time_unit)


def _from_array(
    location: Location, variable: str | None, select: Mapping[str, str], time_unit: str | None
) -> Dumps:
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
        unit = time_unit or str(clocks[0].attrs.get("units", ""))
        times = times * _seconds_in(unit, str(clocks[0].name), location)
    elif times.dtype.kind not in "mM":
        raise BadFile(
            f"{location}: {clocks[0].name!r} holds neither numbers nor dates. Store times the CF way."
        )
    return Dumps(counts, times)


def _from_table(table: Table, select: Mapping[str, str], time_unit: str | None) -> Dumps:
    location, rows = table.location, np.ones(len(table), bool)
    kinds = {name: table.kind(name) for name in table.names}
    for alias, wanted in select.items():
        name = table.require(alias)
        values = table.numbers(name) if kinds.pop(name, "") == "number" else table.text(name)
        rows &= matching(values, name, wanted, location)
    dated = [name for name, kind in kinds.items() if kind == "time"]
    called = [name for name in kinds if is_called_time(table, name)]
    clock = next(iter([name for name in called if name in dated] or dated or called), None)
    counter = table.find(*_COUNTER_NAMES)
    names = [
        name for name, kind in kinds.items() if kind in ("number", "empty") and name not in (*called, counter)
    ]
    if not any(kinds[name] == "number" for name in names):
        raise BadFile(
            f"{location}: has no column of numbers. Give a row for each dump and a column for each channel."
        )
    if ignored := [name for name, kind in kinds.items() if kind == "text" and name != clock]:
        table.notes.append(f"{location}: left out {listed(ignored)}, which hold no numbers.")
    counts = np.array([table.numbers(name) for name in names]).T

    if not table.has_header and len(counts) > 1 and _counts_up(counts[0, -(len(names) - 1 or 1) :], 3):
        table.notes.append(f"{table.where(0)}: rises evenly, so it was taken as the channels' names.")
        rows[0] = False
    if len(names) > 1 and _counts_up(first := counts[rows, 0], 8):
        if clock or (not time_unit and first[0] in (0, 1) and first[1] == first[0] + 1):
            counter, meaning = names[0], "a row number"
        else:
            clock, meaning = names[0], "the time"
        table.notes.append(f"{location}: column {names[0]!r} rises steadily, so it was taken as {meaning}.")
        counts = counts[:, 1:]
    kept, times = np.flatnonzero(rows), None
    if clock:
        times = time_in_seconds(table, clock, time_unit)[kept]
    elif counter and kinds.get(counter) == "number":
        times = table.numbers(counter)[kept]
    return Dumps(
        counts[kept], times, numbered=not clock, notes=table.notes, where=lambda row: table.where(kept[row])
    )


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
    raise BadFile(f"{location}: {name!r} is in {unit!r}, which is no known unit of time. Give --time-unit.")
