"""Compare archives as a user without coldspace would read them."""

import hashlib
from pathlib import Path

import pandas as pd
import xarray as xr


def read_stores(archive):
    """Every Zarr store, opened and loaded by xarray."""
    return {
        str(store.relative_to(archive)): xr.open_zarr(store, chunks=None).load()
        for store in sorted(Path(archive).glob("*/*.zarr"))
    }


def object_hashes(archive, pattern="**/*"):
    files = (file for file in sorted(Path(archive).glob(pattern)) if file.is_file())
    return {str(file.relative_to(archive)): hashlib.sha256(file.read_bytes()).hexdigest() for file in files}


def assert_same_results(found, expected):
    """Bit for bit: the stores, their sums and the tables. The telemetry may be split into other files."""
    for pattern in ("*/*.zarr/**/*", "*/[!d]*.parquet"):
        ours, theirs = object_hashes(found, pattern), object_hashes(expected, pattern)
        assert theirs
        assert [name for name in ours.keys() | theirs.keys() if ours.get(name) != theirs.get(name)] == []


def assert_same_archive(found, expected):
    """Every object, with nothing left over. The manifests may differ in where and when files were found."""
    ours, theirs = object_hashes(found), object_hashes(expected)
    different = {name for name in ours.keys() | theirs.keys() if ours.get(name) != theirs.get(name)}
    assert different <= {"manifest.parquet"}, sorted(different)
    manifests = [pd.read_parquet(Path(archive) / "manifest.parquet") for archive in (found, expected)]
    for manifest in manifests:
        manifest["file"] = manifest["file"].str.rpartition("/")[2]
    pd.testing.assert_frame_equal(
        *(m.drop(columns=["source", "version"]).sort_values("file", ignore_index=True) for m in manifests)
    )


def modification_times(archive):
    return {file: file.stat().st_mtime_ns for file in Path(archive).rglob("*") if file.is_file()}
