"""The first 103 ten-bit words of the HRPT minor frame, which every AVHRR format carries.

NOAA KLM User's Guide, section 4.1.3. Arrays of words are [word, line].
"""

import numpy as np
from numpy.typing import NDArray

from ...instruments.base import Sensor
from ...telemetry import COLD, WARM, Flag, Telemetry
from ..times import to_day_of_year
from .fields import as_flag, has_flag

WORDS = 103
SYNC = np.array([644, 367, 860, 413, 527, 149], np.uint16)
ID = 6  # bits 8-7 minor frame, bits 6-3 spacecraft address, bit 0 set while channel 3A is on
DAY = 8  # bits 9-1
MS = slice(9, 12)  # 7, 10 and 10 bits
PRT = slice(17, 20)
ICT = slice(22, 52)  # [view, channels 3 to 5]
SPACE = slice(52, 102)  # [view, channels 1 to 5]

_DARK, _THERMAL = 100, 700  # space is at about 40 counts in a visible channel and 990 in a thermal one


def decode(
    sensor: Sensor, words: np.ndarray, is_3a: np.ndarray | None = None, switching: np.ndarray | bool = False
) -> tuple[NDArray[np.uint16], NDArray[np.uint8], dict[str, np.ndarray]]:
    """Counts, flags and housekeeping. `is_3a` and `switching` are what the file says of channel 3."""
    lines = words.shape[1]
    space, ict = words[SPACE].reshape(10, 5, lines), words[ICT].reshape(10, 3, lines)
    counts = np.zeros((2, len(sensor.channels), 10, lines), np.uint16)
    flags = np.zeros((len(sensor.channels), lines), np.uint8)
    for index, channel in enumerate(sensor.channels):
        slot = int(channel.name[0]) - 1
        counts[COLD, index] = space[:, slot]
        if channel.thermal:
            counts[WARM, index] = ict[:, slot - 2]

    if sensor.channels[2].name == "3a":
        is_3a = _channel_3a_is_on(space[:, 2], (words[ID] & 1) == 1 if is_3a is None else is_3a)
        neither = ~space[:, 2].any(axis=0) & ~ict[:, 0].any(axis=0) & space[:, 3].any(axis=0)
        neither |= switching
        for index, on in (2, is_3a & ~neither), (3, ~is_3a & ~neither):
            counts[:, index] *= on
            flags[index] = as_flag(~on, Flag.SWITCHED_OFF)

    highest = counts[:, thermal_rows(sensor)].max(axis=2)
    too_low = (highest > 0) & (highest < _DARK)
    flags[thermal_rows(sensor)] |= as_flag(too_low[COLD], Flag.BAD_COLD) | as_flag(
        too_low[WARM], Flag.BAD_WARM
    )

    in_sync = (words[: len(SYNC)] == SYNC[:, None]).all(axis=0)
    if in_sync.any():  # Metop sends no HRPT frames, so its files need not have the sync words at all
        flags |= as_flag(~in_sync, Flag.BAD_LINE)
    return counts, flags, {"prt_counts": words[PRT].copy()}


def thermal_rows(sensor: Sensor) -> slice:
    """Where channels 3 or 3B, 4 and 5 lie among a sensor's channels."""
    return slice(sum(not channel.thermal for channel in sensor.channels), None)


def _channel_3a_is_on(space: np.ndarray, stated: np.ndarray) -> np.ndarray:
    """The counts decide where they are plain, because specifications disagree on the sense of the bit."""
    lowest, highest = space.min(axis=0), space.max(axis=0)
    dark, thermal = (lowest > 0) & (highest < _DARK), lowest > _THERMAL
    contradictions = np.count_nonzero(dark & ~stated | thermal & stated)
    if 2 * contradictions > np.count_nonzero(dark | thermal):
        stated = ~stated
    return dark | (stated & ~thermal)


def milliseconds(words: np.ndarray) -> np.ndarray:
    high, middle, low = words[MS].astype(np.int64)
    return (high & 127) << 20 | middle << 10 | low


def encode(sensor: Sensor, telemetry: Telemetry, address: int = 0) -> NDArray[np.uint16]:
    words = np.zeros((WORDS, len(telemetry)), np.uint16)
    words[: len(SYNC)] = SYNC[:, None]
    words[ID] = address << 3
    if sensor.channels[2].name == "3a":
        words[ID] |= ~has_flag(telemetry.flags[2], Flag.SWITCHED_OFF)
    _, day, ms = to_day_of_year(telemetry.time)
    words[DAY] = day << 1
    words[MS] = ms >> 20, ms >> 10 & 1023, ms & 1023
    words[PRT] = telemetry.housekeeping["prt_counts"]

    space, ict = words[SPACE].reshape(10, 5, -1), words[ICT].reshape(10, 3, -1)
    for index, channel in enumerate(sensor.channels):
        slot = int(channel.name[0]) - 1
        space[:, slot] |= telemetry.counts[COLD, index]  # of 3A and 3B, the one that is off is zero
        if channel.thermal:
            ict[:, slot - 2] = telemetry.counts[WARM, index]
    if sensor.channels[-1].name == "4":  # a four-channel AVHRR repeats channel 4
        space[:, 4], ict[:, 2] = space[:, 3], ict[:, 1]
    return np.minimum(words, 1023)
