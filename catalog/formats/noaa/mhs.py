"""MHS level 1b (NOAA KLM User's Guide, section 8.3.1.9; AAPP Data Formats, section 13)."""

import numpy as np

from ...telemetry import Flag, Telemetry
from ..base import Format, Hints, Reading
from . import humidity, klm, names, records, sounder
from .fields import as_flag, finished, has_flag
from .records import as_bit, bit, line_last

HEADER = records.layout(
    **klm.HEADER,
    lines=(132, "u2"),
    receiver_sensor=(194, "i2"),  # 0 the oscillator of H5, 1 that of H1
    references=(198, "(2,3)i2"),  # 0.01 K: [sensor, low / nominal / high]
    corrections=(
        210,
        "(5,7)i2",
    ),  # mK: the warm load's at the three references, then space's for each profile
    thermistor_quartic=(588, "5i4"),
    prt_cubics=(672, "(2,5,4)i4"),  # ohms to kelvin: [electronics side, PRT, power]
    resistors=(860, "(2,3)i4"),  # 0.0001 Ω: [electronics side, resistor]
    moon_threshold=(884, "i2"),  # 0.01°
)
LINE = records.layout(
    **humidity.LINE,
    mode=(22, "u1"),
    mode_and_side=(2686, "u1"),  # bits 7-4, and bit 3
    thermistors=(2695, "4u1"),  # of the oscillators H1, H2, H3/4 and H5
    profile=(2726, "u1"),  # bits 5-4: where in space the antenna looks
    offsets=(2734, "5u1"),
    gains=(2740, "3u1"),  # bits 7-5 and 4-2 of each byte
    prt_counts=(2750, "5u2"),
    resistor_counts=(2760, "3u2"),
    prt_temperatures=(2768, "5u4"),  # mK
)
_DATA_TYPE = 12
_SCANNING = 3
_MOON = 17  # bit of `problems`
_OSCILLATORS = (3, 0)  # among the thermistors
_QUARTIC_SCALES = np.array([1e-4, 1e-7, 1e-10, 1e-12, 1e-15])
_CUBIC_SCALES = np.array([1e-6, 1e-6, 1e-10, 1e-13])


def read(data: memoryview, hints: Hints) -> Reading:
    data_set = klm.open_data_set(data)
    sensor = data_set.sensor("mhs")
    header, lines, notes = data_set.read(HEADER, LINE, humidity.LENGTH)
    threshold = header["moon_threshold"] / 100
    counts, flags, housekeeping = humidity.decode(
        lines, threshold if 0 < threshold < 10 else humidity.MOON_DEGREES
    )

    modes = np.stack([lines["mode"], lines["mode_and_side"] >> 4])
    flags |= as_flag(modes.any(axis=0) & (modes != _SCANNING).all(axis=0), Flag.SWITCHED_OFF)
    flags |= as_flag(bit(housekeeping["raw_problems"], _MOON), Flag.MOON)
    gain_codes = np.stack(
        [lines["gains"][:, index // 2] >> (2 if index % 2 else 5) & 7 for index in range(5)]
    )
    settings = housekeeping["raw_gain_and_offset"] = gain_codes.astype(np.uint16) << 8 | line_last(
        lines["offsets"]
    )
    sound = np.flatnonzero(~has_flag(flags[0], Flag.BAD_LINE) & counts.any(axis=(0, 1, 2)))
    flags[:, sound[1:]] |= as_flag(np.diff(settings[:, sound]) != 0, Flag.COMMAND)

    telemetry = Telemetry(
        sensor.id, klm.times(lines), counts, flags, housekeeping | _temperatures(header, lines)
    )
    return sounder.checked(finished(telemetry, lines["number"], notes, simulated=data_set.simulated))


def _temperatures(header: np.void, lines: np.ndarray) -> dict[str, np.ndarray]:
    load = line_last(lines["prt_temperatures"]) / 1000
    uncalibrated = ~load.any(axis=0)
    load[:, uncalibrated] = _from_resistance(header, lines[uncalibrated])
    load[load == 0] = np.nan

    choice = int(header["receiver_sensor"] == 1)
    quartic = header["thermistor_quartic"] * _QUARTIC_SCALES
    receiver = sounder.kelvin(lines["thermistors"].T[[_OSCILLATORS[choice]]], quartic[None])
    warm = sounder.warm_corrections(receiver[0], header["references"][choice], header["corrections"][:, :3])
    cold = header["corrections"][:, 3:][:, lines["profile"] >> 4 & 3] / 1000
    return sounder.temperatures(load, receiver, warm, cold)


def _from_resistance(header: np.void, lines: np.ndarray) -> np.ndarray:
    """[PRT, line] in K, for lines that come without: a straight line through three resistors gives ohms."""
    side = lines["mode_and_side"] >> 3 & 1
    ohms, counts = header["resistors"][side].T / 1e4, lines["resistor_counts"].T.astype(np.float64)
    centred = counts - counts.mean(axis=0)
    variance = (centred**2).sum(axis=0)
    ohms_per_count = (centred * ohms).sum(axis=0) / np.where(variance > 0, variance, np.nan)
    resistance = ohms.mean(axis=0) + ohms_per_count * (lines["prt_counts"].T - counts.mean(axis=0))
    cubics = (header["prt_cubics"] * _CUBIC_SCALES)[side].T
    return np.polynomial.polynomial.polyval(resistance, cubics, tensor=False)


def write(
    telemetry: Telemetry, *, archive_header: int = 0, byte_order: klm.ByteOrder = ">"
) -> tuple[str, bytes]:
    """The Earth views, the PRTs' raw counts and NOAA's operational coefficients are left zero."""
    file = humidity.draft(telemetry, ("MHSX", _DATA_TYPE), (HEADER, LINE), byte_order)
    header, lines, housekeeping = file.header, file.lines, telemetry.housekeeping
    lines["mode"], lines["mode_and_side"] = _SCANNING, _SCANNING << 4
    lines["problems"] |= as_bit(has_flag(telemetry.flags, Flag.MOON).any(axis=0), _MOON)
    lines["prt_temperatures"] = np.rint(np.nan_to_num(housekeeping["load_temperatures"].T) * np.float64(1000))
    quartic = np.array([355.9982, -0.239278, -4.85712e-3, 3.59838e-5, -8.02652e-8])  # NOAA-19's
    header["thermistor_quartic"] = np.rint(quartic / _QUARTIC_SCALES)
    lines["thermistors"] = sounder.thermometer_counts(housekeeping["receiver_temperatures"], quartic, 255)
    return file.name, names.archive_header(archive_header, file.name, 16) + file.data


FORMAT = Format("mhs", lambda data: klm.data_type(data) == _DATA_TYPE, read, write)
