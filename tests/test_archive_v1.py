"""An archive that release 1.0 made from simulated files. Later releases must open it; never make it again.

It has ten minutes of each kind of sensor on 1 March 2015, with white noise of 3 counts, a table of
observations for AMSU-A, and one broken file.
"""

import shutil
import tarfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from coldspace.catalog import Archive
from coldspace.catalog.archive.layout import STORES, TABLES
from coldspace.flows import reprocess, run, verify
from coldspace.tasks import Truth, report, simulate
from support.services import REPOSITORY

LINES = {
    "metopb-mhs": 225,
    "noaa19-amsua": 75,
    "noaa19-avhrr-gac": 1200,
    "npp-atms": 225,
    "npp-atms-sdr": 225,
}


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    folder = tmp_path_factory.mktemp("v1")
    with tarfile.open(REPOSITORY / "tests/archive-v1.tar.gz") as packed:
        packed.extractall(folder, filter="data")
    return folder / "archive"


def schema(archive):
    """As a user without coldspace finds it."""
    found = set()
    for store in archive.glob("*/*.zarr"):
        for node in xr.open_datatree(store, engine="zarr", chunks=None).subtree:
            where = (str(store.relative_to(archive)), node.path)
            found |= {(*where, name) for name in node.attrs}
            found |= {
                (*where, name, v.dims, v.dtype.kind, v.attrs.get("units"), v.attrs.get("flag_meanings"))
                for name, v in node.variables.items()
            }
    for table in archive.rglob("*.parquet"):
        columns = pd.read_parquet(table).dtypes.items()
        found |= {(str(table.relative_to(archive)), name, dtype.kind) for name, dtype in columns}
    return found


def test_it_opens_whole(released, tmp_path):
    archive = Archive(released)
    assert verify(released).found == []
    assert archive.sensors == list(LINES)
    assert archive.files().status.value_counts()["failed"] == 1
    for sensor, lines in LINES.items():
        assert len(archive.telemetry(sensor, "2015-03-01")) == lines
        for product in STORES:
            ours = archive.dataset(sensor, product)
            theirs = xr.open_zarr(released / sensor / f"{product}.zarr", chunks=None)
            np.testing.assert_array_equal(ours.gain, theirs.gain)
            assert ours.attrs["simulated"]
        for product in TABLES:
            assert len(archive.table(sensor, product).columns)
    noise = archive.dataset("noaa19-amsua", "monthly").adev_between
    assert float(noise.mean()) == pytest.approx(3, rel=0.05)
    report(released, tmp_path)
    assert len(list(tmp_path.glob("*.html"))) == 1 + len(LINES)


def test_it_can_be_reprocessed_and_added_to_and_keeps_its_schema(released, cluster, tmp_path):
    shutil.copytree(released, archive := tmp_path / "archive")
    assert reprocess(archive).days == dict.fromkeys(LINES, 1)
    assert schema(released) - schema(archive) == set()
    for sensor in LINES:
        old, new = (Archive(each).dataset(sensor, "daily").nedt for each in (released, archive))
        np.testing.assert_allclose(new, old, rtol=1e-4)

    files = simulate(Truth(sensor="noaa19-amsua", start="2015-03-01T18:00", days=1 / 144), tmp_path / "files")
    assert run(files, archive).days == {"noaa19-amsua": 1}
    assert len(Archive(archive).telemetry("noaa19-amsua", "2015-03-01")) == 2 * LINES["noaa19-amsua"]
    assert verify(archive).found == []
