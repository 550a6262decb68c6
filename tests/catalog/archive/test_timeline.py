import tempfile

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from coldspace.catalog.archive.store import Store
from coldspace.catalog.archive.timeline import Timeline
from coldspace.catalog.archive.zarr3 import Array
from coldspace.catalog.errors import DamagedArchive
from coldspace.catalog.storage import Location

ORIGIN = np.datetime64("2010-01-01")


def timeline(folder):
    variables = {
        "nedt": Array(("channel",), (2,), (2,), np.dtype("float32"), {"units": "K"}),
        "sums/wide": Array(("lag",), (900,), (900,), np.dtype("int64")),  # large rows, so short chunks
    }
    return Timeline(Store(Location.of(folder)), 14, variables, {"channel": (np.array(["3b", "4"]), {})})


def rows(value):
    return {"nedt": np.full((14, 2), value, np.float32), "sums/wide": np.full((14, 900), value)}


@settings(max_examples=15)
@given(
    st.lists(
        st.dictionaries(st.integers(0, 300), st.integers(0, 9), min_size=1, max_size=4),
        min_size=1,
        max_size=5,
    )
)
def test_days_written_in_any_order_land_in_their_slots(writes):
    """The value 0 stands for a day that loses its data."""
    with tempfile.TemporaryDirectory() as folder:
        store, truth = timeline(folder), {150: 1}
        for write in [{150: 1}, *writes]:
            write = write | {150: 1}
            truth = {day: value for day, value in (truth | write).items() if value}
            days = {ORIGIN + day: rows(value) if value else store.empty_day() for day, value in write.items()}
            store.write((ORIGIN + min(truth), ORIGIN + max(truth)), days, {"sensor": "x"})

        span = range(min(truth), max(truth) + 1)
        figures = xr.open_zarr(folder, chunks=None).load()
        sums = xr.open_zarr(folder, group="sums", chunks=None).load()
        np.testing.assert_array_equal(
            figures.nedt.sel(channel="4"), np.repeat([truth.get(d, np.nan) for d in span], 14)
        )
        np.testing.assert_array_equal(sums.wide[:, -1], np.repeat([truth.get(d, 0) for d in span], 14))
        np.testing.assert_array_equal(figures.time[::14], ORIGIN + np.array(span))
        xr.testing.assert_identical(xr.open_zarr(folder, chunks=None, consolidated=False).load(), figures)
        xr.testing.assert_identical(store.store.load(), figures)
        store.check_frame()


def test_a_damaged_chunk_is_an_error_to_us_and_to_xarray(tmp_path):
    store = timeline(tmp_path)
    store.write((ORIGIN, ORIGIN), {ORIGIN: rows(3)}, {})
    chunk = tmp_path / "nedt/c.0.0"
    data = bytearray(chunk.read_bytes())
    data[len(data) // 2] ^= 1
    chunk.write_bytes(data)
    with pytest.raises(DamagedArchive, match=r"nedt/c.0.0 fails its checksum.*verify --repair"):
        store.store.load()
    with pytest.raises(ValueError, match="checksum"):
        xr.open_zarr(tmp_path, chunks=None).load()
