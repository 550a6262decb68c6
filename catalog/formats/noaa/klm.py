"""What all level-1b files since NOAA-15 share (NOAA KLM User's Guide, section 8.3.1; AAPP Data Formats)."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ...errors import BadFile, ForeignFile
from ...instruments.base import Sensor
from ...instruments.platforms import PLATFORMS
from ...instruments.registry import get_sensor, sensor_ids
from ...telemetry import Flag, Telemetry
from ..times import from_day_of_year, to_day_of_year
from . import names, records
from .fields import as_flag, has_flag, line_numbers
from .records import as_bit, bit

ByteOrder = Literal[">", "<"]

HEADER: dict[str, tuple[int, Any]] = dict(  # noqa: C408
    site=(0, "S3"),
    version=(4, "u2"),
    record_length=(10, "u2"),
    header_records=(14, "u2"),
    name=(22, "S42"),
    block_id=(64, "S8"),
    spacecraft=(72, "u2"),
    data_type=(76, "u2"),
    start_year=(84, "u2"),
    start_day=(86, "u2"),
    start_ms=(88, "u4"),
    end_year=(96, "u2"),
    end_day=(98, "u2"),
    end_ms=(100, "u4"),
)
LINE: dict[str, tuple[int, Any]] = dict(  # noqa: C408
    number=(0, "u2"),
    year=(2, "u2"),
    day=(4, "u2"),
    ms=(8, "u4"),
    quality=(24, "u4"),
    problems=(28, "u4"),
)
DO_NOT_USE, NO_LOCATION, STATUS_CHANGED = 31, 27, 25  # bits of `quality`
ALL_WARM_BAD, ALL_COLD_BAD = 5, 4  # bits of each channel's calibration quality

_SPACECRAFT = {
    4: "noaa15", 2: "noaa16", 6: "noaa17", 7: "noaa18", 8: "noaa19", 12: "metopa", 11: "metopb", 13: "metopc",
}  # fmt: skip
_SITES = (b"NSS", b"CMS", b"DSS", b"UKM")
_COMMON_HEADER = records.layout(**HEADER)


@dataclass(frozen=True)
class DataSet:
    """A level-1b data set, without its archive header."""

    data: memoryview
    order: ByteOrder
    header: np.void

    @property
    def simulated(self) -> bool:
        return self.header["block_id"].startswith(names.SIMULATED)

    def sensor(self, suffix: str) -> Sensor:
        platform = _SPACECRAFT.get(int(self.header["spacecraft"]))
        if not platform and (name := names.parse_name(self.header["name"])):
            platform = next(
                (id for id in _SPACECRAFT.values() if names.PLATFORM_CODES[id] == name["platform"]), None
            )
        if not platform:
            raise ForeignFile(
                f"spacecraft {self.header['spacecraft']} is none of NOAA-15 to -19 and Metop-A to -C. "
                "If the file is from one of them, it is damaged: get it again."
            )
        if f"{platform}-{suffix}" not in sensor_ids():
            raise BadFile(
                f"the header names an instrument ({suffix}) that {PLATFORMS[platform].title} does not carry. "
                "The file is damaged: get it again."
            )
        return get_sensor(f"{platform}-{suffix}")

    def read(self, header: np.dtype, line: np.dtype, length: int) -> tuple[np.void, np.ndarray, list[str]]:
        """The instrument's header, its scan lines, and notes."""
        values = records.first(self.data, header.newbyteorder(self.order))
        line = line.newbyteorder(self.order)
        # Not every producer fills in the number of header records, so a record with a time is a scan line.
        further = records.view(self.data, line, length, skip=1)[: max(int(values["header_records"]) - 1, 0)]
        skip = 1 + int(np.logical_and.accumulate(np.isnat(times(further))).sum())
        return values, *records.scan_lines(self.data, line, length, skip=skip, stated=int(values["lines"]))


def find(data: memoryview) -> DataSet | None:
    """The data set in a file, if there is one. Its name, its site or its start time may be missing."""
    orders: tuple[ByteOrder, ...] = (">", "<")
    for start in names.ARCHIVE_HEADERS:
        for order in orders if len(data) >= start + _COMMON_HEADER.itemsize else ():
            header = records.first(data[start:], _COMMON_HEADER.newbyteorder(order))
            if not 1 <= header["data_type"] <= 15:
                continue
            dated = 1998 <= header["start_year"] < 2060 and 1 <= header["start_day"] <= 366
            if dated or header["site"] in _SITES or names.parse_name(header["name"]):
                return DataSet(data[start:], order, header)
    return None


def data_type(data: memoryview) -> int | None:
    data_set = find(data)
    return int(data_set.header["data_type"]) if data_set else None


def open_data_set(data: memoryview) -> DataSet:
    if data_set := find(data):
        return data_set
    raise BadFile("the file has no NOAA KLM level-1b header. It is damaged: get it again.")


def times(lines: np.ndarray) -> np.ndarray:
    return from_day_of_year(lines["year"], lines["day"], lines["ms"])


def raw_flag_words(lines: np.ndarray) -> dict[str, np.ndarray]:
    return {
        f"raw_{name}": records.line_last(lines[name]) for name in ("quality", "problems", "channel_quality")
    }


def line_flags(quality: np.ndarray) -> np.ndarray:
    return as_flag(bit(quality, DO_NOT_USE), Flag.BAD_LINE) | as_flag(
        bit(quality, STATUS_CHANGED), Flag.COMMAND
    )


def view_flags(channel_quality: np.ndarray) -> np.ndarray:
    cold, warm = bit(channel_quality, ALL_COLD_BAD), bit(channel_quality, ALL_WARM_BAD)
    return as_flag(cold, Flag.BAD_COLD) | as_flag(warm, Flag.BAD_WARM)


def channel_quality(flags: np.ndarray) -> np.ndarray:
    """`view_flags` in reverse."""
    cold, warm = has_flag(flags, Flag.BAD_COLD), has_flag(flags, Flag.BAD_WARM)
    return as_bit(cold, ALL_COLD_BAD) | as_bit(warm, ALL_WARM_BAD)


@dataclass(frozen=True)
class Draft:
    """A simulated data set. `header` and `lines` are views of `data`, for the instrument's writer to fill."""

    name: str
    data: bytearray
    header: np.void
    lines: np.ndarray


def draft(
    telemetry: Telemetry,
    kind: tuple[str, int],
    layouts: tuple[np.dtype, np.dtype],
    length: int,
    order: ByteOrder,
    located: np.ndarray,
) -> Draft:
    """A data set of this (name, data type) and (header, line) layouts, with the shared fields filled."""
    sensor = get_sensor(telemetry.sensor)
    name = names.simulated_name(kind[0], sensor.platform, telemetry.time)
    data = bytearray((1 + len(telemetry)) * length)
    header = records.view(data, layouts[0].newbyteorder(order), length)[0]
    lines = records.view(data, layouts[1].newbyteorder(order), length, skip=1)

    lines["number"] = line_numbers(telemetry.time, sensor.scan_period)
    lines["year"], lines["day"], lines["ms"] = to_day_of_year(telemetry.time)
    flags = np.bitwise_or.reduce(telemetry.flags, axis=0)
    lines["quality"] = (
        as_bit(has_flag(flags, Flag.BAD_LINE), DO_NOT_USE)
        | as_bit(~located, NO_LOCATION)
        | as_bit(has_flag(flags, Flag.COMMAND), STATUS_CHANGED)
    )

    header["site"], header["name"], header["block_id"] = b"NSS", name, names.SIMULATED + b"E"
    header["version"], header["record_length"], header["header_records"] = 3, length, 1
    header["spacecraft"] = next(code for code, id in _SPACECRAFT.items() if id == sensor.platform)
    header["data_type"], header["lines"] = kind[1], len(lines) % 2**16
    for part in "year", "day", "ms":
        header[f"start_{part}"], header[f"end_{part}"] = lines[part][[0, -1]]
    return Draft(name, data, header, lines)
