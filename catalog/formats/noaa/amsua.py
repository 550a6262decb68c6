"""AMSU-A level 1b (NOAA KLM User's Guide, section 8.3.1.6; AAPP Data Formats, section 11)."""

from typing import NamedTuple

import numpy as np

from ...telemetry import Flag, Telemetry
from ..base import Format, Hints, Reading
from . import klm, names, records, sounder
from .fields import as_flag, finished, has_flag
from .records import bit, line_last

HEADER = records.layout(
    **klm.HEADER,
    lines=(144, "u2"),
    receiver_sensor=(210, "3i2"),  # for each unit: 0 the RF shelf, 1 the RF multiplexer
    references=(
        216,
        "(2,4,3)i2",
    ),  # 0.01 K: [sensor, A1-1 / A1-2 / A2 / A1-1 on PLLO 2, low / nominal / high]
    corrections=(264, "(15,4)i2"),  # mK: the warm load's at the three references, then that of space
    pllo_2_corrections=(384, "(6,3)i2"),  # of the warm load, for channels 9-14
    a1_cubics=(976, "(45,4)i4"),
    a2_cubics=(1920, "(19,4)i4"),
    moon_lines=(2356, "i2"),
)
LINE = records.layout(
    **klm.LINE,
    channel_quality=(32, "15u2"),
    angles=(556, "(2,3)i2"),  # 0.01°; this and the position are those of the two middle Earth views
    position=(764, "(2,2)i4"),  # 0.0001°
    a1_cold=(1932, "(2,13)u2"),  # [view, channels 3-15]
    a1_temperatures=(1984, "45u2"),
    a1_warm=(2084, "(2,13)u2"),
    a1_status=(2142, "u2"),
    a2_cold=(2436, "(2,2)u2"),  # [view, channels 1-2]
    a2_temperatures=(2444, "19u2"),
    a2_warm=(2488, "(2,2)u2"),
    a2_status=(2502, "u2"),
    moon_counts=(2528, "15u1"),  # what NOAA took off the space counts
    moon_angles=(2544, "(2,3)i2"),  # 0.01°: [azimuth / elevation, unit]
)
_DATA_TYPE, _LENGTH = 10, 2560
_CUBIC_SCALES = np.array([1e-4, 1e-9, 1e-16, 1e-20])
_FULL_SCAN, _PLLO_1 = 9, 3  # bits of the status words
_PLLO_CHANNELS = slice(8, 14)
_MOON_DEGREES = 4.0  # the beam is 3.3° wide


class _Unit(NamedTuple):
    """An antenna with its own warm load. The thermometers are indices of its module's temperature words."""

    module: str
    channels: list[int]
    load: slice
    receiver: tuple[int, int]  # shelf, multiplexer


_UNITS = [
    _Unit("a1", [5, 6, *range(8, 15)], slice(35, 40), (32, 4)),
    _Unit("a1", [2, 3, 4, 7], slice(40, 45), (33, 5)),
    _Unit("a2", [0, 1], slice(12, 19), (10, 2)),
]


def read(data: memoryview, hints: Hints) -> Reading:
    data_set = klm.open_data_set(data)
    sensor = data_set.sensor("amsua")
    header, lines, notes = data_set.read(HEADER, LINE, _LENGTH)

    targets = [
        np.concatenate([lines[f"a2_{name}"], lines[f"a1_{name}"]], axis=2) for name in ("cold", "warm")
    ]
    counts = line_last(np.stack(targets, axis=1).swapaxes(2, 3))
    flags, housekeeping = sounder.flags_and_housekeeping(lines)
    azimuth, elevation = np.radians(line_last(lines["moon_angles"]) / 100)
    moon = np.cos(azimuth) * np.cos(elevation) > np.cos(np.radians(_MOON_DEGREES))
    moon &= (azimuth != 0) | (elevation != 0)  # the fill value
    moon &= header["moon_lines"] > 0  # the angles are as small when the Moon is right behind the view
    flags |= as_flag(lines["moon_counts"].T != 0, Flag.MOON)
    for index, unit in enumerate(_UNITS):
        status = lines[f"{unit.module}_status"]
        parked = (status != 0) & ~bit(status, _FULL_SCAN)
        flags[unit.channels] |= as_flag(moon[index], Flag.MOON) | as_flag(parked, Flag.SWITCHED_OFF)

    telemetry = Telemetry(
        sensor.id, klm.times(lines), counts, flags, housekeeping | _temperatures(header, lines)
    )
    return sounder.checked(finished(telemetry, lines["number"], notes, simulated=data_set.simulated))


def _temperatures(header: np.void, lines: np.ndarray) -> dict[str, np.ndarray]:
    loads, receivers = [], []
    warm = np.empty((15, len(lines)))
    for index, unit in enumerate(_UNITS):
        counts, cubics = (
            lines[f"{unit.module}_temperatures"].T,
            header[f"{unit.module}_cubics"] * _CUBIC_SCALES,
        )
        choice = int(header["receiver_sensor"][index] == 1)
        word, references = [unit.receiver[choice]], header["references"][choice]
        receiver = sounder.kelvin(counts[word], cubics[word])[0]
        loads.append(sounder.kelvin(counts[unit.load], cubics[unit.load]))
        receivers.append(receiver)
        warm[unit.channels] = sounder.warm_corrections(
            receiver, references[index], header["corrections"][unit.channels, :3]
        )
        if index == 0:
            on_spare = (lines["a1_status"] != 0) & ~bit(lines["a1_status"], _PLLO_1)
            spare = sounder.warm_corrections(receiver[on_spare], references[3], header["pllo_2_corrections"])
            warm[_PLLO_CHANNELS, on_spare] = spare
    return sounder.temperatures(
        np.concatenate(loads), np.stack(receivers), warm, header["corrections"][:, 3:] / 1000
    )


def write(
    telemetry: Telemetry, *, archive_header: int = 0, byte_order: klm.ByteOrder = ">"
) -> tuple[str, bytes]:
    """The Earth views and NOAA's operational coefficients are left zero."""
    file = sounder.draft(telemetry, ("AMAX", _DATA_TYPE), (HEADER, LINE), _LENGTH, byte_order)
    header, lines = file.header, file.lines
    for name, counts in zip(("cold", "warm"), telemetry.counts, strict=True):
        lines[f"a2_{name}"], lines[f"a1_{name}"] = counts[:2].T, counts[2:].T
    lines["a1_status"] = lines["a2_status"] = 1 << _FULL_SCAN | 1 << _PLLO_1

    cubic = np.array([2_540_000, 1_685_000, 63_000_000, 3_000_000])  # near those of NOAA-15's loads
    header["a1_cubics"][:] = header["a2_cubics"][:] = cubic
    header["references"][:] = 27_000, 29_000, 31_000
    loads = sounder.thermometer_counts(
        telemetry.housekeeping["load_temperatures"], cubic * _CUBIC_SCALES, 32767
    )
    shelves = sounder.thermometer_counts(
        telemetry.housekeeping["receiver_temperatures"], cubic * _CUBIC_SCALES, 32767
    )
    for index, (unit, load) in enumerate(zip(_UNITS, np.split(loads, [5, 10], axis=1), strict=True)):
        words = lines[f"{unit.module}_temperatures"]
        words[:, unit.load], words[:, unit.receiver[0]] = load, shelves[:, index]
        moon = has_flag(telemetry.flags[unit.channels], Flag.MOON).any(axis=0)
        lines["moon_angles"][:, 0, index] = np.where(moon, 100, 9000)
    header["moon_lines"] = min(np.count_nonzero(has_flag(telemetry.flags, Flag.MOON).any(axis=0)), 2**15 - 1)
    return file.name, names.archive_header(archive_header, file.name, 16) + file.data


FORMAT = Format("amsua", lambda data: klm.data_type(data) == _DATA_TYPE, read, write)
