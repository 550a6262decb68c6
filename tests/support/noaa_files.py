"""Simulated files of every format, and ways to damage them."""

import struct
from functools import cache

import numpy as np

from coldspace.catalog.formats.base import Hints
from coldspace.catalog.formats.registry import formats, get_format
from coldspace.catalog.instruments.platforms import PLATFORMS
from coldspace.catalog.instruments.registry import get_sensor
from coldspace.tasks.simulation.lines import simulate_telemetry
from coldspace.tasks.simulation.truth import Truth

# Sensor, bytes of a record, and records before the first scan line. These and all offsets in the tests are
# taken from the specifications, not from the readers.
NOAA_FORMATS = {
    "avhrr-klm": ("noaa17-avhrr-gac", 4608, 1),
    "avhrr-pod": ("noaa14-avhrr-gac", 3220, 2),
    "avhrr-hrpt": ("noaa18-avhrr-lac", 22180, 0),
    "amsua": ("noaa19-amsua", 2560, 1),
    "amsub": ("noaa16-amsub", 3072, 1),
    "mhs": ("metopb-mhs", 3072, 1),
}
LEVEL_1B = [name for name in NOAA_FORMATS if name != "avhrr-hrpt"]


@cache
def _simulated(sensor_id, lines, start, options):
    sensor = get_sensor(sensor_id)
    start = start or f"{PLATFORMS[sensor.platform].launch.item().year + 1}-03-01T12:00:01"
    days = (lines - 0.5) * sensor.scan_period / 86_400
    return simulate_telemetry(Truth(sensor=sensor_id, start=start, days=days, **dict(options)))


def simulated(sensor_id, lines=40, start=None, **options):
    """A copy that the test may change."""
    return _simulated(sensor_id, lines, start, tuple(options.items()))[np.arange(lines)]


def read(data, name="renamed", year=None):
    """With the format that the registry picks."""
    data = memoryview(data)
    return next(format for format in formats() if format.recognises(data)).read(data, Hints(name, year))


class File:
    """A simulated file of a NOAA format, whose records can be edited."""

    def __init__(self, format, telemetry=None, **options):
        sensor, self.length, self.skip = NOAA_FORMATS[format]
        self.format = format
        self.written = simulated(sensor, **options) if telemetry is None else telemetry
        self.name, data = get_format(format).write(self.written)
        self.data = bytearray(data)
        self.clean = self.read().telemetry

    def read(self):
        return read(bytes(self.data), self.name)

    def start(self, line):
        return (self.skip + line) * self.length

    def put(self, lines, offset, kind, *values):
        for line in np.atleast_1d(lines):
            struct.pack_into(f">{kind}", self.data, self.start(line) + offset, *values)

    def put_header(self, offset, kind, *values):
        struct.pack_into(f">{kind}", self.data, offset, *values)

    def put_number(self, line, number):
        if self.format != "avhrr-hrpt":
            self.put(line, 0, "H", number)

    def put_time(self, line, time):
        time = np.datetime64(time, "ms").item()
        day = time.timetuple().tm_yday
        ms = ((time.hour * 60 + time.minute) * 60 + time.second) * 1000 + time.microsecond // 1000
        if self.format == "avhrr-hrpt":
            self.put(line, 16, "4H", day << 1, ms >> 20, ms >> 10 & 1023, ms & 1023)
        elif self.format == "avhrr-pod":
            self.put(line, 2, "HI", time.year % 100 << 9 | day, ms)
        else:
            self.put(line, 2, "HHhI", time.year, day, 0, ms)


def assert_same_views(found, expected):
    """Times may be a rounding apart, where they were repaired."""
    assert found.sensor == expected.sensor
    np.testing.assert_array_equal(found.counts, expected.counts)
    np.testing.assert_array_equal(found.flags, expected.flags)
    assert np.abs(found.time - expected.time).max() <= np.timedelta64(1, "ms")


def flagged(telemetry, flag):
    """The (channel, line) pairs that have a flag."""
    names = [channel.name for channel in get_sensor(telemetry.sensor).channels]
    return {(names[channel], int(line)) for channel, line in np.argwhere(telemetry.flags & np.uint8(flag))}
