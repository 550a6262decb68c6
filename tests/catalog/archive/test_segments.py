import numpy as np
import xarray as xr
import zarr
from hypothesis import given
from hypothesis import strategies as st

from coldspace.catalog.archive.segments import Segment, Segments, content_id, lines_by_content
from coldspace.catalog.formats.source import read_source
from coldspace.catalog.storage import Location
from support.telemetry import assert_same_lines, noisy_lines


def segment(lines):
    return Segment(content_id(lines), False, lines)


@given(st.permutations(range(4)), st.booleans())
def test_a_day_has_the_same_bytes_whatever_the_order_of_its_files(order, quick):
    segments = [segment(noisy_lines(5 + index, seed=index)) for index in range(4)]
    packed = Segments.join(segments[index] for index in [*order, 0]).pack(quick)
    assert packed == Segments.join(segments).pack(quick)
    assert lines_by_content(packed) == {each.content: len(each.telemetry) for each in segments}

    unpacked = {each.content: each.telemetry for each in Segments.unpack(packed).split()}
    for each in segments:
        assert_same_lines(unpacked[each.content], each.telemetry)


def test_one_changed_count_is_other_content():
    lines = noisy_lines(5)
    before = content_id(lines)
    assert content_id(noisy_lines(5)) == before
    lines.counts[1, 2, 1, 4] += 1
    assert content_id(lines) != before


def test_xarray_opens_a_day_of_telemetry(tmp_path):
    lines = noisy_lines(50)
    (tmp_path / "day.zarr.zip").write_bytes(Segments.join([segment(lines)]).pack())
    with zarr.storage.ZipStore(tmp_path / "day.zarr.zip") as store:
        day = xr.open_zarr(store, chunks=None).load()
        housekeeping = xr.open_zarr(store, group="housekeeping", chunks=None).load()
    np.testing.assert_array_equal(day.counts.sel(target="warm"), lines.counts[1])
    np.testing.assert_array_equal(day.time, lines.time)
    np.testing.assert_array_equal(housekeeping.kelvin, lines.housekeeping["kelvin"])


def test_real_avhrr_telemetry_is_300_times_smaller_than_its_files(real_data):
    files = sorted((real_data / "orbits-rebuilt").iterdir())
    parts = [next(iter(read_source(Location.of(file)))).reading.telemetry for file in files]
    raw_bytes = 4608 * sum(len(part) + 1 for part in parts)
    assert raw_bytes / len(Segments.join(map(segment, parts)).pack()) > 300
