"""What every format that has a writer must do."""

import contextlib
import gzip
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from coldspace.catalog.errors import BadFile, ColdspaceError, ForeignFile
from coldspace.catalog.formats.base import Hints
from coldspace.catalog.formats.registry import formats, formats_for, get_format
from coldspace.catalog.formats.source import read_source
from coldspace.catalog.instruments.registry import get_sensor, sensor_ids
from coldspace.catalog.merge import distinct_lines
from coldspace.catalog.storage import Location
from coldspace.catalog.telemetry import concatenate
from support.noaa_files import NOAA_FORMATS, assert_same_views, read, simulated
from support.telemetry import assert_same_lines

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SENSORS_OF = {
    format.name: [id for id in sensor_ids() if format in formats_for(id)]
    for format in formats()
    if format.write
}


@pytest.fixture(params=SENSORS_OF)
def format(request):
    return get_format(request.param)


@pytest.fixture
def lines(format):
    return simulated(SENSORS_OF[format.name][-1], 36)


def round_trip(format, telemetry):
    name, data = format.write(telemetry)
    return read(data, name)


def merged(*parts):
    return distinct_lines(concatenate(parts), get_sensor(parts[0].sensor).scan_period)


def test_every_sensor_can_be_simulated():
    assert [id for id in sensor_ids() if not formats_for(id)] == []


def test_an_unknown_format_is_answered_with_the_known_ones():
    with pytest.raises(ColdspaceError, match="avhrr-klm"):
        get_format("klm")


def test_every_sensor_comes_back_as_it_was_written(format):
    for id in SENSORS_OF[format.name]:
        written = simulated(id, 12)
        reading = round_trip(format, written)
        assert_same_views(reading.telemetry, written)
        assert reading.notes == ()


def test_temperatures_and_positions_come_back(format, lines):
    found = round_trip(format, lines).telemetry
    sensor = get_sensor(lines.sensor)
    before, after = sensor.references(lines), sensor.references(found)
    np.testing.assert_allclose(after.warm_temperature, before.warm_temperature, atol=0.01)
    np.testing.assert_allclose(after.span, before.span, atol=0.01)
    # MHS has an 8-bit thermistor.
    np.testing.assert_allclose(after.instrument_temperature, before.instrument_temperature, atol=0.3)
    assert np.isfinite(after.span[-1]).all() == (sensor.views > 0)
    for name, step in ("latitude", 1 / 64), ("longitude", 1 / 64), ("solar_zenith", 1 / 2):
        if name in found.housekeeping:
            np.testing.assert_allclose(found.housekeeping[name], lines.housekeeping[name], atol=step)


def test_arrays_are_native_line_last_and_do_not_share_the_file(format, lines):
    name, data = format.write(lines)
    data = np.frombuffer(data, np.uint8)
    found = format.read(data.data, Hints(name)).telemetry
    assert (found.time.dtype, found.counts.dtype, found.flags.dtype) == ("M8[ms]", "u2", "u1")
    for array in found.time, found.counts, found.flags, *found.housekeeping.values():
        assert array.shape[-1] == len(lines)
        assert array.dtype.isnative
        assert not np.shares_memory(array, data)


def test_a_file_is_known_by_its_content_and_stays_marked_as_simulated(format, lines, tmp_path):
    _, data = format.write(lines)
    (tmp_path / "a").write_bytes(data)
    (tmp_path / "b").write_bytes(gzip.compress(data, 1))
    for name in "ab":
        (member,) = read_source(Location.of(tmp_path / name), year=lines.time[0].item().year)
        assert (member.name, member.format, member.error) == ("", format.name, None)
        assert member.reading.simulated
        assert_same_views(member.reading.telemetry, lines)


def test_overlapping_files_join_to_the_lines_of_one(format, lines):
    parts = [round_trip(format, lines[part]).telemetry for part in (slice(12, 36), slice(0, 24))]
    assert_same_views(merged(*parts), lines)


def test_a_gap_stays_a_gap(format, lines):
    kept = lines[np.r_[0:12, 24:36]]
    assert_same_views(round_trip(format, kept).telemetry, kept)


@pytest.mark.parametrize("midnight", ["2023-06-02", "2024-01-01", "2025-01-01"])
@pytest.mark.parametrize("before", [6, 30])
def test_lines_keep_their_day_across_midnight_and_new_year(format, midnight, before):
    sensor = get_sensor(SENSORS_OF[format.name][-1])
    midnight = np.datetime64(midnight.replace("202", "200") if format.name == "avhrr-pod" else midnight, "ms")
    start = midnight - np.timedelta64(round(1000 * before * sensor.scan_period), "ms")
    written = simulated(sensor.id, 36, str(start))
    assert_same_views(round_trip(format, written).telemetry, written)


@pytest.mark.parametrize("name", NOAA_FORMATS)
def test_the_good_copy_of_a_line_wins_whichever_station_came_first(name):
    format, lines = get_format(name), simulated(NOAA_FORMATS[name][0])
    clean = round_trip(format, lines).telemetry
    copies = []
    for line in 7, 23:
        damaged = lines[np.arange(len(lines))]
        damaged.counts[:, -1, :, line] ^= 256
        copies.append(round_trip(format, damaged).telemetry)
    assert_same_lines(merged(*copies), clean)
    assert_same_lines(merged(*copies[::-1]), clean)


def mutations(data, rng, count):
    """Most of a file is never read, so changes favour the bytes that are not zero."""
    data = np.frombuffer(data, np.uint8)
    used = np.flatnonzero(data)
    for _ in range(count):
        changed, at = data.copy(), rng.choice(used[: rng.choice([100, 1000, len(used)])])
        match rng.integers(6):
            case 0:
                changed[rng.choice(used, rng.choice([1, 30, 1000]))] = rng.integers(256)
            case 1:
                changed[at] ^= 1 << rng.integers(8)
            case 2:
                span = changed[at : at + rng.choice([4, 200, 20_000])]
                span[:] = rng.integers(256, size=len(span))
            case 3:
                changed[at : at + rng.choice([2, 8, 5000])] = rng.choice([0, 255])
            case 4:
                changed = changed[:at]
            case 5:
                changed = np.delete(changed, slice(at, at + rng.integers(1, 3000)))
        yield changed.data


def test_a_mutated_file_gives_a_clear_error_or_sane_lines(format, lines):
    name, data = format.write(lines[:12])
    outcomes = set()
    tracemalloc.start()
    try:
        for changed in mutations(data, np.random.default_rng(0), 150 if format.name in NOAA_FORMATS else 40):
            reader = next((each for each in formats() if each.recognises(changed)), None)
            found = None
            with contextlib.suppress(BadFile, ForeignFile):
                found = reader and reader.read(changed, Hints(name)).telemetry
            outcomes.add(found is None)
            if found is not None:
                sensor = get_sensor(found.sensor)
                assert found.counts.shape == (2, len(sensor.channels), sensor.views, len(found))
                assert sensor.launch <= found.time.min() <= found.time.max() < np.datetime64("2060")
                assert np.ptp(found.time) < np.timedelta64(3, "D")
                kelvin = sensor.references(merged(found)).warm_temperature
                assert not ((kelvin < 240) | (kelvin > 340)).any()
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert outcomes == {True, False}
    assert peak < 100e6


def test_reading_a_noaa_file_imports_no_heavy_library(tmp_path):
    (tmp_path / "orbit").write_bytes(get_format("amsua").write(simulated("noaa19-amsua"))[1])
    script = (
        "import sys; from coldspace.catalog.formats.source import Location, read_source\n"
        "assert next(read_source(Location.of(sys.argv[1]))).reading\n"
        "print(*{'h5py', 'scipy', 'pandas', 'xarray'} & set(sys.modules))"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", script, tmp_path / "orbit"], text=True).strip() == ""
    )
