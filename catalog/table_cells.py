"""Numbers and times as people and spreadsheets spell them, a whole column at a time."""

import re
import unicodedata
from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute

pc: Any = pyarrow.compute  # its functions are made at run time, out of the type checker's sight

Decimal = Literal[".", ","]
DateOrder = Literal["dmy", "mdy"]
Kind = Literal["number", "time", "text", "empty"]

SPREADSHEET_ERRORS = ("#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!", "#nv", "#wert!")
MISSING = ("", "-", "--", "–", "—", "?", "na", "n/a", "<na>", "nan", "-nan", "nat", "null", "none")
MISSING += SPREADSHEET_ERRORS

MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_MONTH = rf"(?:{'|'.join(month[:3] for month in MONTHS)})[a-z]*"
DATE = rf"(?P<a>\d{{1,4}}|{_MONTH})(?P<mark>[-/. ]) ?(?P<b>\d\d?|{_MONTH})[-/., ] ?(?P<c>\d{{1,4}})"
CLOCK = (
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))? ?(?P<half>[ap]m)?"
    r" ?(?P<zone>z|utc|gmt|(?P<sign>[-+])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?"
)
_TIME = rf"{DATE}(?:(?:t|_|,? +){CLOCK})?"
_COMPACT_TIME = r"(\d{4})(\d\d)(\d\d)[t_ ]?(\d\d)(\d\d)(\d\d)"


def _number_pattern(decimal: str, thousands: str) -> str:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:(?:[{thousands}]\d{{3}})+|(?:[ '’]\d{{3}})+))"
    return rf"[-+]?(?:(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[ed][-+]?\d+)?|inf|infinity)"


NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_ANY_NUMBER = re.compile("|".join(NUMBER.values()))
_ANY_TIME = re.compile(rf"{_TIME}|{_COMPACT_TIME}z?|\d\d?:\d\d[\d:.,]* ?(?:[ap]m|z)?")


class BadCell(Exception):
    """A cell cannot be read. The table adds the file, the line and the value."""

    def __init__(self, rows: np.ndarray, problem: str) -> None:
        self.row, self.problem = int(np.argmax(rows)), problem


def kind_of(cell: str) -> Kind:
    """What a single cell looks like."""
    cell = unicodedata.normalize("NFKC", cell[:100]).strip().lower().replace("−", "-")
    if cell in MISSING:
        return "empty"
    return "number" if _ANY_NUMBER.fullmatch(cell) else "time" if _ANY_TIME.fullmatch(cell) else "text"


def matches(cells: pa.Array, pattern: str) -> np.ndarray:
    """Which cells match as a whole. Null cells do."""
    found = pc.match_substring_regex(cells, f"^(?:{pattern})$")
    return found.fill_null(True).to_numpy(zero_copy_only=False)


def tidy(cells: pa.Array) -> pa.Array:
    """Cells in lower case, with ordinary digits, spaces and minus signs. Missing values become null."""
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        cells = pc.replace_substring(pc.utf8_normalize(cells, "NFKC"), "−", "-")
    cells = pc.ascii_lower(cells)
    return pc.if_else(pc.is_in(cells, pa.array(MISSING)), None, cells)


def decimal_marks(cells: pa.Array) -> set[str]:
    """The decimal marks with which every one of these tidy cells is a number."""
    return {mark for mark, pattern in NUMBER.items() if matches(cells, pattern).all()}


def parse_numbers(cells: pa.Array, decimal: str) -> np.ndarray:
    """Tidy cells as floats, with NaN for null."""
    if decimal == ".":
        try:
            return pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False, writable=True)
        except pa.ArrowInvalid:
            pass
    if not (valid := matches(cells, NUMBER[decimal])).all():
        raise BadCell(~valid, f"is not a number like -1234{decimal}5. Correct it, or leave the cell empty")
    for old, new in [*((mark, "") for mark in ",. '’+" if mark != decimal), (",", "."), ("d", "e")]:
        cells = pc.replace_substring(cells, old, new)
    return pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False, writable=True)


def parse_times(cells: pa.Array, date_order: DateOrder | None) -> np.ndarray:
    """Tidy cells as UTC times, with NaT for null. A time without a zone is taken as UTC."""
    for zone in ("UTC", None):
        try:
            times = pc.cast(pc.ascii_upper(cells), pa.timestamp("us", zone))
            return times.to_numpy(zero_copy_only=False, writable=True)
        except pa.ArrowInvalid:
            pass
    cells = pc.replace_substring_regex(cells, f"^{_COMPACT_TIME}", r"\1-\2-\3t\4:\5:\6")
    cells = pc.replace_substring_regex(cells, r"^((?:19|20)\d\d)(\d\d)(\d\d)$", r"\1-\2-\3")
    if not (valid := matches(cells, _TIME)).all():
        raise BadCell(~valid, "is not a date or a date and time. Write it like 2024-01-31T12:00:00Z")
    known = cells.is_valid().to_numpy(zero_copy_only=False)
    parts = pc.extract_regex(cells.fill_null("2000-01-01"), f"^{_TIME}$")
    year, month, day = _dates(parts, date_order)
    hour, minute, second = (_numbers(parts, name) for name in ("hour", "minute", "second"))
    first_of_month = ((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]")
    date = first_of_month + (day - 1).astype(np.int64).astype("timedelta64[D]")
    twelve_hours = ~matches(parts.field("half"), "")
    valid = (month >= 1) & (month <= 12) & (date.astype("datetime64[M]") == first_of_month)
    valid &= (hour <= np.where(twelve_hours, 12, 23)) & (minute < 60) & (second < 61)
    if not valid.all():
        raise BadCell(~valid, "is not in the calendar. Correct it, or check the order of day and month")
    hour = np.where(twelve_hours, hour % 12 + 12 * matches(parts.field("half"), "pm"), hour)
    offset = 60 * _numbers(parts, "zone_hour") + _numbers(parts, "zone_minute")
    offset[matches(parts.field("sign"), "-")] *= -1
    if offset.any() and (zoneless := matches(parts.field("zone"), "") & known).any():
        raise BadCell(zoneless, "has no time zone, though other rows have one. Add it, or Z for UTC")
    microseconds = np.rint(((hour * 60 + minute - offset) * 60 + second) * 1e6).astype(np.int64)
    return np.where(known, date + microseconds.astype("timedelta64[us]"), np.datetime64("NaT", "us"))


def _numbers(parts: pa.StructArray, name: str) -> np.ndarray:
    """One part of each time: 0 where it is absent, and the month's number for its name."""
    distinct = parts.field(name).dictionary_encode()
    values = [
        next((number for number, month in enumerate(MONTHS, 1) if month.startswith(text)), 0)
        if text.isalpha()
        else float(text.replace(",", ".") or 0)
        for text in distinct.dictionary.to_pylist()
    ]
    return np.array(values, float)[distinct.indices.to_numpy()]


def _dates(parts: pa.StructArray, order: DateOrder | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    a, b, c = (_numbers(parts, name) for name in "abc")
    year_first = matches(parts.field("a"), r"\d{4}")
    name_first, name_second = (matches(parts.field(name), "[a-z]+") for name in "ab")
    short_year = ~year_first & matches(parts.field("c"), r"\d\d")
    if (no_year := ~year_first & ~short_year & (c < 1000)).any():
        raise BadCell(no_year, "has no year that can be read. Write it like 2024-01-31")
    advice = "Give --date-order dmy or mdy, or write dates like 2024-01-31"
    if order is None:
        if short_year.any():
            raise BadCell(short_year, f"has a two-digit year, which leaves the order open. {advice}")
        undecided = ~year_first & ~name_first & ~name_second
        if (undecided & ((a > 12) | matches(parts.field("mark"), r"\."))).any():
            order = "dmy"
        elif (undecided & (b > 12)).any():
            order = "mdy"
        elif (undecided := undecided & (a != b)).any():
            raise BadCell(undecided, f"may have the day or the month first. {advice}")
    month_first = name_first | (~year_first & ~name_second & (order == "mdy"))
    year = np.where(year_first, a, c + short_year * np.where(c < 69, 2000, 1900))
    return year, np.where(month_first, a, b), np.select([year_first, month_first], [c, b], a)
