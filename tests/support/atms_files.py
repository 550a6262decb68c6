"""Simulated ATMS files, and ways to take them apart."""

import io
from contextlib import contextmanager

import h5py
import numpy as np

from coldspace.catalog.formats.atms import ccsds, level0
from coldspace.catalog.formats.atms.packets import SIZES, encode
from coldspace.catalog.formats.base import Hints
from coldspace.catalog.formats.registry import formats
from coldspace.catalog.instruments.atms import SCAN_PERIOD
from coldspace.catalog.merge import distinct_lines
from coldspace.catalog.telemetry import concatenate
from coldspace.tasks.simulation.lines import simulate_telemetry
from coldspace.tasks.simulation.truth import Truth


def scans(number=30, sensor="npp-atms", start="2020-03-01T12:00:01", **truth):
    days = (number - 0.5) * SCAN_PERIOD / 86_400
    return simulate_telemetry(Truth(sensor=sensor, start=start, days=days, **truth))


def read(name, data):
    """With the format that the registry picks."""
    data = memoryview(bytes(data))
    return next(each for each in formats() if each.recognises(data)).read(data, Hints(name))


def packet_list(telemetry):
    stream = encode(telemetry).data.tobytes()
    packets = ccsds.walk(stream, SIZES)
    return [bytearray(stream[at : at + size]) for at, size in zip(packets.offset, packets.size, strict=True)]


def science_index(packets, scan, position):
    return [index for index, packet in enumerate(packets) if len(packet) == 62][104 * scan + position]


def read_packets(packets, name="npp.pkt"):
    return level0.FORMAT.read(memoryview(b"".join(packets)), Hints(name))


def joined(readings):
    return distinct_lines(concatenate([reading.telemetry for reading in readings]), SCAN_PERIOD)


def assert_same_lines(found, expected):
    assert found.sensor == expected.sensor
    np.testing.assert_array_equal(found.time, expected.time)
    np.testing.assert_array_equal(found.counts, expected.counts)
    np.testing.assert_array_equal(found.flags, expected.flags)


@contextmanager
def edited(data):
    """Yield an HDF5 file open for changes. They are in the bytearray `data` afterwards."""
    buffer = io.BytesIO(data)
    with h5py.File(buffer, "r+") as file:
        yield file
    data[:] = buffer.getvalue()
