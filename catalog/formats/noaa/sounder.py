"""What the level-1b records of AMSU-A, AMSU-B and MHS share."""

from dataclasses import replace

import numpy as np

from ...instruments.amsu import KELVIN_RANGE
from ...instruments.registry import get_sensor
from ...instruments.thermometers import counts_for
from ...telemetry import Flag, Telemetry
from ..base import Reading
from . import klm
from .fields import as_flag, coarse, has_flag, position, position_to_write
from .records import as_bit, bit

_ALL_PRTS_BAD = 3  # bit of each channel's calibration quality
_WRONG_MODE = 10  # bit of `problems`
_STEPS_PER_KELVIN = 1024  # finer than a count of any thermometer


def flags_and_housekeeping(lines: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """From the flag words, and from the two Earth views on either side of nadir."""
    words = klm.raw_flag_words(lines)
    flags = (
        klm.line_flags(words["raw_quality"])
        | klm.view_flags(words["raw_channel_quality"])
        | as_flag(bit(words["raw_channel_quality"], _ALL_PRTS_BAD), Flag.BAD_THERMOMETERS)
        | as_flag(bit(words["raw_problems"], _WRONG_MODE), Flag.SWITCHED_OFF)
    )
    latitude, (left, right) = lines["position"].T / 1e4
    longitude = (left + ((right - left + 180) % 360 - 180) / 2 + 180) % 360 - 180
    solar_zenith = lines["angles"][:, :, 0].mean(axis=1) / 100
    located = ~bit(words["raw_quality"], klm.NO_LOCATION)
    return flags, words | position(latitude.mean(axis=0), longitude, solar_zenith, located=located)


def kelvin(counts: np.ndarray, polynomials: np.ndarray) -> np.ndarray:
    """Counts [thermometer, line] through polynomials [thermometer, power]. A count of 0 is missing."""
    values = np.polynomial.polynomial.polyval(counts, polynomials.T[:, :, None], tensor=False)
    return np.where(counts == 0, np.nan, values)


def warm_corrections(receiver: np.ndarray, references: np.ndarray, corrections: np.ndarray) -> np.ndarray:
    """[channel, line] from corrections [channel, 3], in mK, at three reference temperatures, in 0.01 K."""
    references = references / 100
    receiver = np.where((receiver > KELVIN_RANGE[0]) & (receiver < KELVIN_RANGE[1]), receiver, references[1])
    return np.stack([np.interp(receiver, references, row / 1000) for row in corrections])


def temperatures(
    load: np.ndarray, receiver: np.ndarray, warm: np.ndarray, cold: np.ndarray
) -> dict[str, np.ndarray]:
    """The housekeeping that `Sounder` documents."""
    return {
        "load_temperatures": coarse(load, _STEPS_PER_KELVIN),
        "receiver_temperatures": coarse(receiver, 64),
        "warm_correction": coarse(warm, _STEPS_PER_KELVIN),
        "cold_correction": coarse(np.broadcast_to(cold, warm.shape), _STEPS_PER_KELVIN),
    }


def checked(reading: Reading) -> Reading:
    """With a note if the thermometers fail, which is how a wrong offset or scale in a layout would show."""
    telemetry = reading.telemetry
    unknown = np.isnan(get_sensor(telemetry.sensor).references(telemetry).span) & (telemetry.flags == 0)
    if count := np.count_nonzero(unknown.any(axis=0)):
        note = f"The target temperatures of {count} lines are missing or implausible, so these give no gain."
        return replace(reading, notes=(*reading.notes, note))
    return reading


def draft(
    telemetry: Telemetry,
    kind: tuple[str, int],
    layouts: tuple[np.dtype, np.dtype],
    length: int,
    order: klm.ByteOrder,
) -> klm.Draft:
    """Like `klm.draft`, with all that `flags_and_housekeeping` reads, and the file's mean corrections."""
    (latitude, longitude, solar_zenith), located = position_to_write(telemetry)
    file = klm.draft(telemetry, kind, layouts, length, order, located)
    lines, flags = file.lines, telemetry.flags
    bad_thermometers = as_bit(has_flag(flags, Flag.BAD_THERMOMETERS), _ALL_PRTS_BAD)
    lines["channel_quality"] = (klm.channel_quality(flags) | bad_thermometers).T
    lines["problems"] = as_bit(has_flag(flags, Flag.SWITCHED_OFF).all(axis=0), _WRONG_MODE)
    lines["position"] = np.rint(np.stack([latitude, longitude], axis=1) * 1e4)[:, None]
    lines["angles"][:, :, 0] = np.rint(solar_zenith * 100)[:, None]
    for name, columns in ("warm_correction", slice(0, 3)), ("cold_correction", slice(3, None)):
        mean = telemetry.housekeeping[name].mean(axis=1, keepdims=True)
        file.header["corrections"][:, columns] = np.rint(1000 * mean)
    return file


def thermometer_counts(kelvin: np.ndarray, polynomial: np.ndarray, top: int) -> np.ndarray:
    """[thermometer, line] in K to counts [line, thermometer] of at most `top`."""
    return np.rint(counts_for(kelvin, polynomial, range(1, top + 1))).T
