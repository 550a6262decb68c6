import gzip
from pathlib import Path

import numpy as np
import pytest

from coldspace.catalog.errors import ColdspaceError
from coldspace.catalog.formats.registry import formats_for
from coldspace.catalog.instruments.registry import get_sensor
from coldspace.catalog.merge import distinct_lines
from coldspace.catalog.telemetry import concatenate
from coldspace.tasks.simulation.files import file_periods, simulate, write_file
from coldspace.tasks.simulation.lines import simulate_telemetry
from coldspace.tasks.simulation.truth import Period, Truth
from support.atms_files import read

SENSORS = [
    "noaa14-avhrr-gac",
    "noaa19-avhrr-gac",
    "noaa15-amsua",
    "noaa16-amsub",
    "metopb-mhs",
    "noaa21-atms",
]


def read_all(files):
    return [read(Path(file).name, Path(file).read_bytes()) for file in files]


@pytest.mark.parametrize(
    ("sensor", "format"), [(sensor, format.name) for sensor in SENSORS for format in formats_for(sensor)]
)
def test_overlapping_files_with_a_gap_hold_the_truths_lines(tmp_path, sensor, format):
    start = Truth(sensor=sensor).start.replace(hour=23, minute=56)
    gap = Period(start=start.replace(minute=58), stop=start.replace(day=2, hour=0, minute=0, second=20))
    truth = Truth(sensor=sensor, start=start, days=8 / 1440, file_minutes=2, overlap_minutes=0.5, gaps=[gap])
    files = simulate(truth, tmp_path, format=format)
    assert len(files) == len(list(tmp_path.iterdir())) == 3
    readings = read_all(files)
    assert all(reading.simulated for reading in readings)
    every = concatenate([reading.telemetry for reading in readings])
    found, expected = distinct_lines(every, get_sensor(sensor).scan_period), simulate_telemetry(truth)
    assert len(every) > len(found)
    np.testing.assert_array_equal(found.time, expected.time)
    np.testing.assert_array_equal(found.counts, expected.counts)


@pytest.mark.parametrize(
    ("sensor", "format"), [("noaa19-amsua", None), ("npp-atms", None), ("npp-atms", "atms-l1a")]
)
def test_files_are_the_same_in_any_order_and_packed(tmp_path, sensor, format):
    truth = Truth(sensor=sensor, days=0.004, file_minutes=2)
    calls = []
    files = simulate(truth, tmp_path / "a", format=format, progress=lambda *call: calls.append(call[1:]))
    periods = file_periods(truth)[::-1]
    packed = [write_file(truth, period, tmp_path / "b", format=format, gzip=True) for period in periods]
    assert calls == [(1, 3), (2, 3), (3, 3)]
    for file, other in zip(files, packed[::-1], strict=True):
        assert Path(other).name == f"{Path(file).name}.gz"
        assert gzip.decompress(Path(other).read_bytes()) == Path(file).read_bytes()


def test_sparse_samples_cover_years_with_few_lines(tmp_path):
    truth = Truth(sensor="noaa19-amsua", days=1000, sample_minutes=4, sample_every_hours=2400)
    readings = read_all(simulate(truth, tmp_path))
    assert [len(reading.telemetry) for reading in readings] == [30] * 10
    assert readings[-1].telemetry.time[0] - readings[0].telemetry.time[0] == np.timedelta64(900, "D")


def test_a_format_that_cannot_hold_the_sensor_is_refused(tmp_path):
    with pytest.raises(ColdspaceError, match="Choose from: atms-rdr, atms-l0, atms-l1a"):
        simulate(Truth(sensor="npp-atms"), tmp_path, format="mhs")


def test_millions_of_files_are_refused():
    with pytest.raises(ColdspaceError, match="the limit is 1,000,000"):
        file_periods(Truth(sensor="npp-atms", days=10_000))
