"""AMSU-B level 1b (NOAA KLM User's Guide, section 8.3.1.7; AAPP Data Formats, section 12)."""

import numpy as np

from ...telemetry import Telemetry
from ..base import Format, Hints, Reading
from . import humidity, klm, names, records, sounder
from .fields import finished

HEADER = records.layout(
    **klm.HEADER,
    lines=(132, "u2"),
    receiver_sensor=(192, "i2"),  # 0 the mixer of channels 18-20, 1 that of channel 16
    references=(196, "(2,3)i2"),  # 0.01 K: [sensor, low / nominal / high]
    corrections=(208, "(5,4)i2"),  # mK: the warm load's at the three references, then that of space
    cubics=(496, "(24,4)i2"),
)
LINE = records.layout(**humidity.LINE, temperatures=(2684, "24u2"))
_DATA_TYPE = 11
_CUBIC_SCALES = np.array([1e-2, 1e-7, 1e-12, 1e-18])
_MIXERS, _LOAD = (2, 0), slice(8, 15)  # among the temperature words


def read(data: memoryview, hints: Hints) -> Reading:
    data_set = klm.open_data_set(data)
    sensor = data_set.sensor("amsub")
    header, lines, notes = data_set.read(HEADER, LINE, humidity.LENGTH)
    counts, flags, housekeeping = humidity.decode(lines)

    words, cubics = lines["temperatures"].T, header["cubics"] * _CUBIC_SCALES
    choice = int(header["receiver_sensor"] == 1)
    receiver = sounder.kelvin(words[[_MIXERS[choice]]], cubics[[_MIXERS[choice]]])
    warm = sounder.warm_corrections(receiver[0], header["references"][choice], header["corrections"][:, :3])
    load = sounder.kelvin(words[_LOAD], cubics[_LOAD])
    housekeeping |= sounder.temperatures(load, receiver, warm, header["corrections"][:, 3:] / 1000)

    telemetry = Telemetry(sensor.id, klm.times(lines), counts, flags, housekeeping)
    return sounder.checked(finished(telemetry, lines["number"], notes, simulated=data_set.simulated))


def write(
    telemetry: Telemetry, *, archive_header: int = 0, byte_order: klm.ByteOrder = ">"
) -> tuple[str, bytes]:
    """The Earth views and NOAA's operational coefficients are left zero."""
    file = humidity.draft(telemetry, ("AMBX", _DATA_TYPE), (HEADER, LINE), byte_order)
    file.header["cubics"][:] = cubic = np.array([25_500, 9_000, 2_000, 5_000])
    for name, words in ("load_temperatures", _LOAD), ("receiver_temperatures", list(_MIXERS)):
        counts = sounder.thermometer_counts(telemetry.housekeeping[name], cubic * _CUBIC_SCALES, 65535)
        file.lines["temperatures"][:, words] = counts
    return file.name, names.archive_header(archive_header, file.name, 16) + file.data


FORMAT = Format("amsub", lambda data: klm.data_type(data) == _DATA_TYPE, read, write)
