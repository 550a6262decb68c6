"""One series, with or without time stamps, out of a table or a .npy array."""

import io
import re
from dataclasses import dataclass, replace
from tokenize import TokenError

import numpy as np
import pyarrow as pa

from .errors import BadFile, ColdspaceError
from .storage import Location
from .table_cells import CLOCK, matches, tidy
from .tables import Table, listed, parse_table
from .text import read_bytes

SECONDS_IN = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_UNIT_WORDS = {"µs": "us", "μs": "us", "sec": "s", "seconds": "s", "minutes": "min", "hours": "h"}
_UNIT_WORDS |= {"day": "d", "days": "d", "mjd": "d", "jd": "d"}
_TIME_WORDS = ("time", "timestamp", "datetime", "date", "utc", "epoch", "t", "elapsed", "mjd", "jd")
_TIME_WORDS += ("seconds", "minutes", "hours", "days")
_COMPACT_DATE = re.compile(r"(19|20)\d\d[01]\d[0-3]\d(\d{6})?")
_VALUE_NAMES = ("value", "frequency", "freq", "phase", "counts", "gain", "signal", "y")
MAX_ARRAY_COLUMNS = 10_000


@dataclass(frozen=True)
class Series:
    table: Table
    column: str
    values: np.ndarray
    time_column: str | None
    seconds: np.ndarray | None
    """From an arbitrary origin."""
    numbered: bool = False
    """The stamps only number the samples: they show order and gaps, but are no seconds."""


def read_series(
    location: Location,
    *,
    column: str | None = None,
    time: str | None = None,
    time_unit: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> Series:
    """Read the values and their times. Columns go by name or by number from 1; `time` may be "none"."""
    if time_unit not in (None, *SECONDS_IN):
        raise ColdspaceError(f"no unit of time is called {time_unit!r}. Give one of {', '.join(SECONDS_IN)}.")
    data = read_bytes(location)
    if data.startswith(b"\x93NUMPY"):
        table = _array_as_table(data, location)
    else:
        table = parse_table(data, location, decimal=decimal, date_order=date_order, encoding=encoding)
    if len(table) == 1 and len(table.names) > 2:
        raise BadFile(f"{location}: has only one row. Write one sample to a line.")
    chosen = None if column is None else _named(table, column)
    untimed = time is not None and time.lower() == "none"
    stamps = _time_column(table, chosen) if time is None or untimed else _named(table, time)
    chosen = chosen or _value_column(table, stamps)
    values = table.numbers(chosen)
    if stamps is None or untimed:
        return Series(table, chosen, values, None, None)
    numbered = not (time or time_unit or is_called_time(table, stamps)) and _counts_rows(table, stamps)
    return Series(table, chosen, values, stamps, time_in_seconds(table, stamps, time_unit), numbered)


def _array_as_table(data: bytes, location: Location) -> Table:
    try:
        array = np.load(io.BytesIO(data), allow_pickle=False)
    except (ValueError, EOFError, MemoryError, OverflowError, TokenError):
        raise BadFile(f"{location}: is cut off, or holds Python objects. Save an array of numbers.") from None
    if array.dtype.names:
        columns = {
            name: array[name].ravel() for name in array.dtype.names if array[name].shape == array.shape
        }
    else:
        rows = np.atleast_2d(array.squeeze())
        if rows.ndim > 2 or not 0 < min(rows.shape) <= MAX_ARRAY_COLUMNS:
            raise BadFile(
                f"{location}: an array of shape {array.shape} is no series. Save a row or a column."
            )
        rows = rows.T if rows.shape[0] >= rows.shape[1] else rows  # time runs along the longer axis
        columns = {str(number): row for number, row in enumerate(rows, 1)}
    arrays = {
        name: pa.array(row.astype("datetime64[us]" if row.dtype.kind == "M" else np.float64))
        for name, row in columns.items()
        if row.dtype.kind in "biufM"
    }
    if not arrays:
        raise BadFile(f"{location}: holds values of type {array.dtype}. Save an array of real numbers.")
    return Table(location, arrays, has_header=bool(array.dtype.names))


def _named(table: Table, name: str) -> str:
    if table.find(name) is None and name.isdecimal() and 1 <= int(name) <= len(table.names):
        return table.names[int(name) - 1]
    if not table.has_header and table.find(name) is None:
        raise BadFile(
            f"{table.location}: has no column {name!r}. Give a number from 1 to {len(table.names)}."
        )
    return table.require(name)


def _time_column(table: Table, chosen: str | None) -> str | None:
    """A column of dates; else one that is called time; else numbers that advance like a clock."""
    others = [name for name in table.names[:50] if name != chosen]
    dated = [name for name in others if table.kind(name) == "time"]
    called = [name for name in others if is_called_time(table, name)]
    if found := [name for name in called if name in dated] or dated or called:
        return found[0]
    numeric = [name for name in others if table.kind(name) == "number"]
    for name in numeric[:2] if len(table.names) > 1 else []:
        steps = _steps(table, name)
        # The only column of numbers may be a phase, which also advances, but never quite evenly.
        if _advances(steps) and (chosen or len(numeric) > 1 or np.allclose(steps, steps[0], 1e-9, 0)):
            table.notes.append(f"{table.location}: took column {name!r} for the time. If not, give --time.")
            return name
    return None


def is_called_time(table: Table, name: str) -> bool:
    word = re.split(r"[\W_]", name)[0].lower()
    if word == "t" and table.kind(name) == "number":  # or a temperature
        return _advances(_steps(table, name))
    return word in _TIME_WORDS and not re.search("(?i)err|offset|diff|zone", name)


def _steps(table: Table, name: str) -> np.ndarray:
    values = table.numbers(name)
    return np.diff(values[~np.isnan(values)])


def _advances(steps: np.ndarray) -> bool:
    """Whether nearly all steps go one way. Some may be zero, where rows share a time."""
    one_way = max(np.sum(steps > 0), np.sum(steps < 0))
    return bool(one_way >= max(0.9 * np.count_nonzero(steps), 0.4 * steps.size, 1))


def _value_column(table: Table, stamps: str | None) -> str:
    others = [name for name in table.names if name != stamps]
    numeric = [name for name in others[:50] if table.kind(name) == "number" and not _counts_rows(table, name)]
    called = [name for alias in _VALUE_NAMES if (name := table.find(alias)) in others]
    for candidates in (others, called, numeric):
        if len(candidates) == 1:
            return candidates[0]
    if numeric:
        raise BadFile(f"{table.location}: choose one of the columns {listed(numeric)} with --column.")
    raise BadFile(f"{table.location}: has no numbers but times in {listed(table.names)}. Check the file.")


def _counts_rows(table: Table, name: str) -> bool:
    cells = [str(cell).removesuffix(".0") for cell in table.columns[name][:5].to_pylist()]
    return cells in (list("01234"), list("12345"))


def time_in_seconds(table: Table, name: str, unit: str | None) -> np.ndarray:
    if table.kind(name) == "number":
        stamps = table.numbers(name)
        row = int(np.isfinite(stamps).argmax())
        if unit or not _COMPACT_DATE.fullmatch(str(table.columns[name][row])):
            return (stamps - stamps[row]) * SECONDS_IN[unit or _unit(table, name, row, stamps[row])]
    clock_only = table.lines is not None and matches(tidy(table.columns[name]), CLOCK).all()
    if clock_only:
        dated = [clock and f"2000-01-01 {clock}" for clock in table.text(name)]
        table = replace(table, columns={name: pa.array(dated)})
    times = table.times(name)
    seconds = (times - times[np.isnat(times).argmin()]) / np.timedelta64(1, "s")
    if clock_only:
        known = ~np.isnan(seconds)
        seconds[known] = np.unwrap(seconds[known], period=SECONDS_IN["d"])  # past midnight
    return seconds


def _unit(table: Table, name: str, row: int, first: float) -> str:
    """The unit that a column's name gives, or seconds where nothing speaks against them."""
    for word in (table.unit(name), re.split(r"[\s_/]", name)[-1]):
        if (unit := _UNIT_WORDS.get(word.lower(), word.lower())) in SECONDS_IN:
            return unit
    day_number = 20_000 < first < 80_000 or 2_400_000 < first < 2_500_000  # spreadsheet, MJD or JD
    if table.unit(name).upper() not in ("", "UTC") or day_number or first > 1e11 or name.lower() == "date":
        raise BadFile(
            f"{table.where(row)}: the time {first:.15g} in column {name!r} may "
            f"not be in seconds. Give --time-unit, as one of {', '.join(SECONDS_IN)}."
        )
    return "s"
