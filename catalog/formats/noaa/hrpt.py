"""Raw HRPT minor frames, one ten-bit word in each 16 bits (NOAA KLM User's Guide, section 4.1.3)."""

import re
from datetime import date, datetime

import numpy as np

from ...errors import BadFile
from ...instruments.platforms import PLATFORMS
from ...instruments.registry import get_sensor
from ...telemetry import Flag, Telemetry
from ..base import Format, Hints, Reading
from ..times import from_day_of_year
from . import avhrr_frame, records
from .fields import finished, has_flag
from .klm import ByteOrder
from .names import PLATFORM_CODES, SIMULATED

FRAME = records.layout(frame=(0, f"{avhrr_frame.WORDS}u2"))
_MARKED = records.layout(frame=(0, f"{avhrr_frame.WORDS}u2"), spare=(1246, f"{len(SIMULATED)}u2"))
_LENGTH = 22180

ADDRESSES = {"tirosn": 1, "noaa15": 7, "noaa16": 3, "noaa18": 13, "noaa19": 15}
_DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_.]?(0[1-9]|1[0-2])[-_.]?(0[1-9]|[12]\d|3[01])")
_YEAR_AND_DAY = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_.]?([0-3]\d\d)(?:\d{4}|\d{6})?(?!\d)")
_YEAR = re.compile(r"(?<!\d)(19[789]\d|20[0-4]\d)(?!\d)")
_PLATFORM = re.compile(r"(?<![a-z])(?:noaa[-_ ]?|n)0?(\d\d?)(?!\d)", re.IGNORECASE)


def _find(data: memoryview) -> tuple[int, ByteOrder] | None:
    """Where the frames begin, and their byte order. A pass often starts with broken frames."""
    head = bytes(data[: 3 * _LENGTH])
    orders: tuple[ByteOrder, ...] = (">", "<")
    for order in orders:
        sync = avhrr_frame.SYNC.astype(f"{order}u2").tobytes()
        start = head.find(sync)
        if start == 0 or (start > 0 and data[start + _LENGTH :][: len(sync)] == sync):
            return start % _LENGTH, order
    for order in orders:
        frames = records.view(data[: 1000 * _LENGTH], FRAME.newbyteorder(order), _LENGTH)["frame"]
        if np.count_nonzero(((frames[:, :6] & 1023) == avhrr_frame.SYNC).all(axis=1)) > 1:
            return 0, order
    return None


def read(data: memoryview, hints: Hints) -> Reading:
    found = _find(data)
    if not found:
        raise BadFile("the file has no HRPT frame. It is cut off or damaged: get it again.")
    start, order = found
    lines, notes = records.scan_lines(data[start:], FRAME.newbyteorder(order), _LENGTH, skip=0, stated=None)
    words = records.line_last(lines["frame"])
    words &= 1023
    sound = words[:, (words[:6] == avhrr_frame.SYNC[:, None]).all(axis=0)]
    if not sound.size:
        raise BadFile("the file has no whole HRPT frame. It is cut off or damaged: get it again.")

    usual_day = int(np.bincount(sound[avhrr_frame.DAY] >> 1).argmax())
    year, day = _year(hints, usual_day), (words[avhrr_frame.DAY] >> 1).astype(np.int64)
    years = year + ((day == 1) & (usual_day >= 365)) - ((day >= 365) & (usual_day == 1))
    time = from_day_of_year(years, day, avhrr_frame.milliseconds(words))
    address = int(np.bincount(sound[avhrr_frame.ID] >> 3 & 15).argmax())
    sensor = get_sensor(f"{_platform(address, hints.name, year)}-avhrr-lac")
    if (time < sensor.launch).sum() > (time >= sensor.launch).sum():
        raise BadFile(
            f"{sensor.title} was launched after this day of {year}. Give the right year with --year."
        )

    telemetry = Telemetry(sensor.id, time, *avhrr_frame.decode(sensor, words))
    spare = records.view(data[start:], _MARKED.newbyteorder(order), _LENGTH)["spare"][0]
    return finished(telemetry, np.arange(len(time)), notes, simulated=spare.tolist() == list(SIMULATED))


def _year(hints: Hints, day: int) -> int:
    """The year of most frames, which are of this day: from a date in the name, the user, or a bare year."""
    dates = [(int(year), int(named_day)) for year, named_day in _YEAR_AND_DAY.findall(hints.name)]
    for year, month, day_of_month in (map(int, found) for found in _DATE.findall(hints.name)):
        dates.append((year, date(year, month, 1).timetuple().tm_yday + day_of_month - 1))
    for year, named_day in dates:
        if (
            min(abs(named_day - day), 365 - abs(named_day - day)) <= 1
        ):  # else it is the date of something else
            return year + round((named_day - day) / 365)
    if hints.year is not None:
        return hints.year
    if not dates and len(years := _YEAR.findall(hints.name)) == 1:
        return int(years[0])
    raise BadFile(
        f"HRPT frames hold no year, and the name has no date that fits theirs (day {day} of the year). "
        "Give the year with --year, or put the date in the name, as in 20120130134635_NOAA_18.hmf."
    )


def _platform(address: int, name: str, year: int) -> str:
    """Addresses were used again on later satellites, and not all are known, so the name may have to tell."""
    for platform, known in ADDRESSES.items():
        launched = int(str(PLATFORMS[platform].launch)[:4])
        if known == address and (year < 1982 if platform == "tirosn" else year >= launched):
            return platform
    if (match := _PLATFORM.search(name)) and f"noaa{match[1]}" in PLATFORM_CODES:
        return f"noaa{match[1]}"
    raise BadFile(
        f"no known satellite had the HRPT address {address} in {year}. Check the year, "
        "or put the satellite in the name, as in 20090130134635_NOAA_17.hmf."
    )


def write(telemetry: Telemetry, *, byte_order: ByteOrder = ">") -> tuple[str, bytes]:
    """Frames have no flags, so a bad line lacks its sync words. The Earth views are left zero."""
    sensor = get_sensor(telemetry.sensor)
    words = avhrr_frame.encode(sensor, telemetry, ADDRESSES.get(sensor.platform, 0))
    words[avhrr_frame.ID] |= (np.arange(len(telemetry)) % 3 + 1).astype(np.uint16) << 7
    words[:6] *= ~has_flag(telemetry.flags, Flag.BAD_LINE).any(axis=0)
    data = bytearray(len(telemetry) * _LENGTH)
    frames = records.view(data, _MARKED.newbyteorder(byte_order), _LENGTH)
    frames["frame"], frames["spare"] = words.T, list(SIMULATED)
    start: datetime = telemetry.time[0].item()
    return f"{start:%Y%m%d%H%M%S}_{PLATFORMS[sensor.platform].title.replace('-', '_')}.hmf", bytes(data)


FORMAT = Format("avhrr-hrpt", lambda data: _find(data) is not None, read, write)
