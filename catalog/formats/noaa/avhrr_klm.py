"""AVHRR level 1b of NOAA-15 to -19 and Metop (NOAA KLM User's Guide, section 8.3.1), and AAPP's variant."""

import numpy as np

from ...instruments.registry import get_sensor
from ...telemetry import Flag, Telemetry
from ..base import Format, Hints, Reading
from . import avhrr_frame, klm, names, records
from .fields import as_flag, finished, has_flag, position, position_to_write
from .records import as_bit, bit

HEADER = records.layout(**klm.HEADER, lines=(128, "u2"))
LINE = records.layout(
    **klm.LINE,
    state=(12, "u2"),  # bits 1-0: 0 for channel 3B, 1 for 3A, 2 while switching
    channel_quality=(32, "3u2"),
    solar_zenith=(478, "i2"),  # 0.01°; this and the position are those of the middle tie point
    latitude=(840, "i4"),  # 0.0001°
    longitude=(844, "i4"),
    frame=(1056, f"{avhrr_frame.WORDS}u2"),
)
_BIT_SLIP, _PSEUDO_NOISE = 20, 0  # bits of `quality`
_SUNLIGHT = (6, 4, 2)  # the same, for channels 3B, 4 and 5
_BAD_PRT = 13  # of `problems`

_STREAMS = {
    1: "lac",
    2: "gac",
    3: "lac",
    4: "lac",
    13: "lac",
}  # LAC, GAC, HRPT, FRAC on paper and in practice
# By word size and number of channels. Only the Earth views differ.
_LENGTHS = {
    "gac": {10: [4608] * 5, 16: [2360, 3176, 3992, 4816, 5632], 8: [1952, 2360, 2768, 3176, 3584]},
    "lac": {10: [15872] * 5, 16: [6144, 10240, 14336, 18432, 22528], 8: [4096, 6144, 8192, 10240, 12288]},
}
_AAPP_LENGTH = 22016


def read(data: memoryview, hints: Hints) -> Reading:
    data_set = klm.open_data_set(data)
    stream = _STREAMS[int(data_set.header["data_type"])]
    sensor = data_set.sensor(f"avhrr-{stream}")
    _, lines, notes = data_set.read(HEADER, LINE, _record_length(data_set, stream))

    words = records.line_last(lines["frame"])
    words &= 1023
    channel_3 = lines["state"] & 3
    counts, flags, housekeeping = avhrr_frame.decode(sensor, words, channel_3 == 1, channel_3 == 2)

    housekeeping |= klm.raw_flag_words(lines)
    quality = housekeeping["raw_quality"]
    flags |= klm.line_flags(quality) | as_flag(bit(quality, _BIT_SLIP, _PSEUDO_NOISE), Flag.BAD_LINE)
    thermal = flags[avhrr_frame.thermal_rows(sensor)]
    thermal |= klm.view_flags(housekeeping["raw_channel_quality"])
    thermal |= as_flag(np.stack([bit(quality, position) for position in _SUNLIGHT]), Flag.SUNLIGHT)
    thermal |= as_flag(bit(housekeeping["raw_problems"], _BAD_PRT), Flag.BAD_THERMOMETERS)

    degrees = lines["latitude"] / 1e4, lines["longitude"] / 1e4, lines["solar_zenith"] / 100
    housekeeping |= position(*degrees, located=~bit(quality, klm.NO_LOCATION))
    telemetry = Telemetry(sensor.id, klm.times(lines), counts, flags, housekeeping)
    return finished(telemetry, lines["number"], notes, simulated=data_set.simulated)


def _record_length(data_set: klm.DataSet, stream: str) -> int:
    def lines_found(data: memoryview, length: int) -> int:
        lines = records.view(data, LINE.newbyteorder(data_set.order), length, skip=1)
        dated = (lines["year"] >= 1998) & (lines["year"] < 2060) & (lines["day"] >= 1) & (lines["day"] <= 366)
        return int(np.count_nonzero(dated))

    lengths = {_AAPP_LENGTH}.union(*_LENGTHS[stream].values())
    return records.best_length(data_set.data, lengths, lines_found)


def write(
    telemetry: Telemetry,
    *,
    archive_header: int = 0,
    word_size: int = 10,
    channels: int = 5,
    aapp: bool = False,
    byte_order: klm.ByteOrder = ">",
) -> tuple[str, bytes]:
    """The Earth views and NOAA's operational coefficients are left zero."""
    sensor = get_sensor(telemetry.sensor)
    stream = sensor.id.rpartition("-")[2]
    length = _AAPP_LENGTH if aapp else _LENGTHS[stream][word_size][channels - 1]
    kind = ("GHRR", 2) if stream == "gac" else ("HRPT", 3) if aapp else ("LHRR", 1)
    (latitude, longitude, solar_zenith), located = position_to_write(telemetry)
    file = klm.draft(telemetry, kind, (HEADER, LINE), length, byte_order, located)

    lines, thermal = file.lines, telemetry.flags[avhrr_frame.thermal_rows(sensor)]
    lines["frame"] = avhrr_frame.encode(sensor, telemetry).T
    off_3a, off_3b = has_flag(telemetry.flags[2:4], Flag.SWITCHED_OFF)
    lines["state"] = off_3b * (1 + off_3a)
    lines["channel_quality"] = klm.channel_quality(thermal).T
    lines["problems"] = as_bit(has_flag(thermal, Flag.BAD_THERMOMETERS).any(axis=0), _BAD_PRT)
    for sunlit, sunlight_bit in zip(has_flag(thermal, Flag.SUNLIGHT), _SUNLIGHT, strict=True):
        lines["quality"] |= as_bit(sunlit, sunlight_bit)
    lines["latitude"], lines["longitude"] = np.rint(latitude * 1e4), np.rint(longitude * 1e4)
    lines["solar_zenith"] = np.rint(solar_zenith * 100)
    return file.name, names.archive_header(archive_header, file.name, word_size, channels) + file.data


FORMAT = Format("avhrr-klm", lambda data: klm.data_type(data) in _STREAMS, read, write)
