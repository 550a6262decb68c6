"""AVHRR level 1b of TIROS-N to NOAA-14 (NOAA Polar Orbiter Data User's Guide, chapters 2 and 3)."""

import numpy as np

from ...errors import BadFile, ForeignFile
from ...instruments.registry import get_sensor
from ...telemetry import Flag, Telemetry
from ..base import Format, Hints, Reading
from ..times import from_day_of_year, to_day_of_year
from . import avhrr_frame, names, records
from .fields import as_flag, finished, has_flag, line_numbers, position, position_to_write
from .records import as_bit, bit

HEADER = records.layout(
    spacecraft=(0, "u1"),
    data_type=(1, "u1"),  # in the high four bits
    date=(2, "u2"),  # 7 bits of year, 9 of day
    ms=(4, "u4"),  # in the low 27 bits
    lines=(8, "u2"),
    end_date=(10, "u2"),
    end_ms=(12, "u4"),
    block_id=(16, "S7"),
    name=(40, "S44"),
)
LINE = records.layout(
    number=(0, "u2"),
    date=(2, "u2"),
    ms=(4, "u4"),
    quality=(8, "u4"),
    tie_points=(52, "u1"),
    solar_zenith=(78, "u1"),  # 0.5°; this and the position are those of the middle tie point
    latitude=(204, "i2"),  # 1/128°
    longitude=(206, "i2"),
    frame=(308, "35u4"),  # three words each
)
_DO_NOT_USE, _NO_LOCATION, _PSEUDO_NOISE, _BIT_SLIP = 31, 26, 24, 19  # bits of `quality`
_SUNLIGHT = (18, 17, 16)  # the same, for channels 3, 4 and 5
_SHIFTS = (20, 10, 0)
_END_OF_POD = np.datetime64("2008")  # NOAA-12 and -14 were retired in 2007

_SPACECRAFT = {
    "tirosn": 1, "noaa6": 2, "noaa7": 4, "noaa8": 6, "noaa9": 7, "noaa10": 8,
    "noaa11": 1, "noaa12": 5, "noaa14": 3,
}  # fmt: skip
_STREAMS = {1: "lac", 2: "gac", 3: "lac"}  # LAC, GAC, HRPT
_HEADER_RECORDS = {"gac": 2, "lac": 1}  # GAC's second is junk that looks like a scan line
# By word size and number of channels. Only the Earth views differ.
_LENGTHS = {
    "gac": {10: [3220] * 5, 16: [1268, 2084, 2904, 3720, 4540], 8: [860, 1268, 1676, 2084, 2496]},
    "lac": {10: [14800] * 5, 16: [4544, 8640, 12736, 16832, 20928], 8: [2496, 4544, 6592, 8640, 10688]},
}


def find(data: memoryview) -> tuple[memoryview, np.void] | None:
    """The data set in a file, without an archive header, and its own header. It need not have a name."""
    for start in names.ARCHIVE_HEADERS:
        if len(data) >= start + HEADER.itemsize:
            header = records.first(data[start:], HEADER)
            if 1 <= header["spacecraft"] <= 8 and 1 <= header["data_type"] >> 4 <= 9:
                begin, end = (
                    _times(header["date"], header["ms"]),
                    _times(header["end_date"], header["end_ms"]),
                )
                dated = begin <= end < min(begin + np.timedelta64(1, "D"), _END_OF_POD)
                if dated or names.parse_name(header["name"]) or _has_sync(data[start:]):
                    return data[start:], header
    return None


def data_type(data: memoryview) -> int | None:
    found = find(data)
    return int(found[1]["data_type"]) >> 4 if found else None


def _has_sync(data: memoryview) -> bool:
    return _packed(avhrr_frame.SYNC[:, None]).astype(">u4").tobytes() in bytes(data[: 2**16])


def _times(date: np.ndarray, ms: np.ndarray) -> np.ndarray:
    year = (date >> 9).astype(np.int64)
    return from_day_of_year(year + np.where(year >= 78, 1900, 2000), date & 511, ms & (2**27 - 1))


def read(data: memoryview, hints: Hints) -> Reading:
    found = find(data)
    if not found:
        raise BadFile("the file has no NOAA POD level-1b header. It is damaged: get it again.")
    data, header = found
    stream = _STREAMS[int(header["data_type"]) >> 4]
    length, skip = _record_length(data, header, stream), _HEADER_RECORDS[stream]
    lines, notes = records.scan_lines(
        data, LINE, length, skip=skip, stated=int(header["lines"]), padded=stream == "gac"
    )
    time = _times(lines["date"], lines["ms"])
    sensor = get_sensor(f"{_platform(int(header['spacecraft']), time)}-avhrr-{stream}")

    counts, flags, housekeeping = avhrr_frame.decode(sensor, _unpacked(records.line_last(lines["frame"])))
    quality = housekeeping["raw_quality"] = records.line_last(lines["quality"])
    flags |= as_flag(bit(quality, _DO_NOT_USE, _PSEUDO_NOISE, _BIT_SLIP), Flag.BAD_LINE)
    for row, sunlight_bit in zip(flags[avhrr_frame.thermal_rows(sensor)], _SUNLIGHT, strict=False):
        row |= as_flag(bit(quality, sunlight_bit), Flag.SUNLIGHT)

    degrees = lines["latitude"] / 128, lines["longitude"] / 128, lines["solar_zenith"] / 2
    housekeeping |= position(*degrees, located=~bit(quality, _NO_LOCATION))
    telemetry = Telemetry(sensor.id, time, counts, flags, housekeeping)
    return finished(telemetry, lines["number"], notes, simulated=header["block_id"] == names.SIMULATED)


def _record_length(data: memoryview, header: np.void, stream: str) -> int:
    sync = _packed(avhrr_frame.SYNC[:3, None]).item()

    def lines_found(data: memoryview, length: int) -> int:
        lines = records.view(data, LINE, length, _HEADER_RECORDS[stream])
        same_day = (lines["date"] == header["date"]) & (lines["date"] != 0)
        return int(np.count_nonzero(same_day | (lines["frame"][:, 0] == sync)))

    return records.best_length(data, set().union(*_LENGTHS[stream].values()), lines_found)


def _platform(spacecraft: int, time: np.ndarray) -> str:
    """Two ids were used twice. Most lines decide, since the header's date may be the one that is wrong."""

    def mostly_after(year: str) -> np.bool_:
        return np.count_nonzero(time >= np.datetime64(year)) > np.count_nonzero(time < np.datetime64(year))

    if spacecraft == 1:
        return "noaa11" if mostly_after("1982") else "tirosn"
    if spacecraft == 2 and mostly_after("1993"):
        raise ForeignFile(
            "NOAA-13 failed after twelve days, and has no calibration here. Leave the file out."
        )
    return next(platform for platform, code in _SPACECRAFT.items() if code == spacecraft)


def _unpacked(packed: np.ndarray) -> np.ndarray:
    words = np.empty((len(packed), len(_SHIFTS), packed.shape[1]), np.uint16)
    for index, shift in enumerate(_SHIFTS):
        np.right_shift(packed, shift, out=words[:, index], casting="unsafe")
    words &= 1023
    return words.reshape(-1, packed.shape[1])


def _packed(words: np.ndarray) -> np.ndarray:
    words = np.concatenate([words, np.zeros((-len(words) % 3, words.shape[1]), np.uint32)])
    return words[0::3] << _SHIFTS[0] | words[1::3] << _SHIFTS[1] | words[2::3]


def write(
    telemetry: Telemetry, *, archive_header: int = 0, word_size: int = 10, channels: int = 5
) -> tuple[str, bytes]:
    """The Earth views and NOAA's operational coefficients are left zero."""
    sensor = get_sensor(telemetry.sensor)
    stream = sensor.id.rpartition("-")[2]
    kind, code = ("GHRR", 2) if stream == "gac" else ("LHRR", 1)
    length, skip = _LENGTHS[stream][word_size][channels - 1], _HEADER_RECORDS[stream]
    padding = len(telemetry) % 2 if stream == "gac" else 0
    data = bytearray((skip + len(telemetry) + padding) * length)

    lines = records.view(data, LINE, length, skip)[: len(telemetry)]
    year, day, lines["ms"] = to_day_of_year(telemetry.time)
    lines["date"] = year % 100 << 9 | day
    lines["number"] = line_numbers(telemetry.time, sensor.scan_period)
    lines["frame"] = _packed(avhrr_frame.encode(sensor, telemetry)).T
    (latitude, longitude, solar_zenith), located = position_to_write(telemetry)
    lines["latitude"], lines["longitude"] = np.rint(latitude * 128), np.rint(longitude * 128)
    lines["solar_zenith"], lines["tie_points"] = np.minimum(np.rint(solar_zenith * 2), 255), 51
    bad = has_flag(telemetry.flags, Flag.BAD_LINE).any(axis=0)
    lines["quality"] = as_bit(bad, _DO_NOT_USE) | as_bit(~located, _NO_LOCATION)
    for row, sunlight_bit in zip(telemetry.flags[avhrr_frame.thermal_rows(sensor)], _SUNLIGHT, strict=False):
        lines["quality"] |= as_bit(has_flag(row, Flag.SUNLIGHT), sunlight_bit)

    name = names.simulated_name(kind, sensor.platform, telemetry.time)
    header = records.view(data, HEADER, length)[0]
    header["spacecraft"], header["data_type"] = _SPACECRAFT[sensor.platform], code << 4
    header["date"], header["end_date"] = lines["date"][[0, -1]]
    header["ms"], header["end_ms"] = lines["ms"][[0, -1]]
    header["lines"], header["block_id"] = len(lines) % 2**16, names.SIMULATED
    header["name"] = name.ljust(44).encode("cp500")
    return name, names.archive_header(archive_header, name, word_size, channels) + data


FORMAT = Format("avhrr-pod", lambda data: data_type(data) in _STREAMS, read, write)
