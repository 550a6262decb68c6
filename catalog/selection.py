"""Which sensors and dates a run is about, and what a file's or folder's name says of its date."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from .errors import ColdspaceError
from .instruments.registry import get_sensor

_YEAR = r"(?P<year>19[7-9]\d|20\d\d)"
_NOAA_NAME = re.compile(r"(?P<series>[A-Z]{3}\.[A-Z]{4}\.\w\w)\.D(?P<year>\d\d)(?P<doy>\d{3})\.S\d{4}")
_DATED_NAME = re.compile(
    rf"(?P<series>.+?)(?:_d|_|\.){_YEAR}(?P<month>\d\d)(?P<day>\d\d)(?:_t\d{{7}}_|_\d{{4}}_|T\d{{4}}\.m)"
)
_DATED_FOLDER = re.compile(
    rf"(?:^|/)(?:year=)?{_YEAR}"
    r"(?:[/_.-]?(?:doy=)?(?P<doy>\d{3})|[/_.-]?(?:month=)?(?P<month>\d\d)(?:[/_.-]?(?:day=)?(?P<day>\d\d))?)?$"
)


@dataclass(frozen=True)
class Selection:
    """Sensors, and a range of UTC days with both ends included. What is not given is not restricted."""

    sensors: tuple[str, ...] = ()
    since: date | None = None
    until: date | None = None

    @classmethod
    def of(
        cls, sensors: str | Iterable[str] | None, since: date | str | None, until: date | str | None
    ) -> "Selection":
        """A checked selection from what a user gave."""
        names = [sensors] if isinstance(sensors, str) else sensors or ()
        first, last = _day(since), _day(until)
        if first and last and first > last:
            raise ColdspaceError(f"The range from {first} to {last} is empty. Swap the dates.")
        return cls(tuple(get_sensor(name).id for name in names), first, last)

    @property
    def has_dates(self) -> bool:
        return bool(self.since or self.until)

    def has_sensor(self, sensor: str | None) -> bool:
        return not self.sensors or sensor in self.sensors

    def overlaps(self, first: date, last: date) -> bool:
        return last >= (self.since or date.min) and first <= (self.until or date.max)

    def admits(self, sensor: str | None, start: datetime | None, end: datetime | None) -> bool:
        """Whether a file with this content is wanted."""
        return self.has_sensor(sensor) and (not start or not end or self.overlaps(start.date(), end.date()))

    def may_want_file(self, name: str) -> bool:
        """False if the start date in the name rules the file out. A file can run into the next day."""
        day = series_and_day(name)[1] if self.has_dates else None
        return day is None or self.overlaps(day, day + timedelta(1))

    def may_want_folder(self, path: str) -> bool:
        """False if the path ends in a year, month or day that rules out the files below it."""
        match = _DATED_FOLDER.search(path) if self.has_dates else None
        first = _date_of(match) if match else None
        if match is None or first is None:
            return True
        if match["day"] or match["doy"]:
            following = first + timedelta(1)
        else:
            following = (first + timedelta(31 if match["month"] else 366)).replace(day=1)
        return self.overlaps(first, following)


def series_and_day(name: str) -> tuple[str, date | None]:
    """What a standard file name says: the product and platform, and the day on which the file starts."""
    match = _NOAA_NAME.search(name) or _DATED_NAME.match(name)
    return (match["series"], _date_of(match)) if match else ("", None)


def _date_of(match: re.Match[str]) -> date | None:
    parts = {key: int(value) for key, value in match.groupdict().items() if value and key != "series"}
    year = parts["year"] + (0 if parts["year"] > 99 else 1900 if parts["year"] >= 78 else 2000)
    if "doy" in parts:
        return date(year, 1, 1) + timedelta(parts["doy"] - 1) if 1 <= parts["doy"] <= 366 else None
    try:
        return date(year, parts.get("month", 1), parts.get("day", 1))
    except ValueError:
        return None


def _day(value: date | str | None) -> date | None:
    if isinstance(value, str):
        try:
            return date.fromisoformat(value)
        except ValueError:
            raise ColdspaceError(f"{value!r} is not a date. Write it as YYYY-MM-DD.") from None
    return value.date() if isinstance(value, datetime) else value
