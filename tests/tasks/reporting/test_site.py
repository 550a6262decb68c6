import logging
import os
import shutil

import pandas as pd
import pytest

from coldspace.catalog.archive.layout import Layout
from coldspace.catalog.errors import ColdspaceError, StorageError
from coldspace.catalog.history_settings import HistorySettings
from coldspace.catalog.method import Method
from coldspace.catalog.storage import Location
from coldspace.tasks.exporting import export
from coldspace.tasks.reporting.site import report, write_report
from coldspace.tasks.rollup import roll_up

PAGE = "noaa19-mhs.html"


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}


def lower_the_limit(archive):
    folder = Layout(Location.of(archive)).sensor("noaa19-mhs")
    roll_up(folder, Method(), HistorySettings(limits={"noaa19-mhs": {"1": 0.05}}))


def test_a_refresh_remakes_only_the_pages_whose_results_changed(small_archive, tmp_path):
    site = tmp_path / "site"
    assert report(small_archive, site) == str(site / "index.html")
    first, written = contents(site), (site / PAGE).stat().st_ino
    report(small_archive, site)
    assert (contents(site), (site / PAGE).stat().st_ino) == (first, written)

    lower_the_limit(small_archive)
    report(small_archive, site)
    assert all(b"Ch 1 over its limit" in page for page in contents(site).values())
    assert not any(b"Ch 1 over its limit" in page for page in first.values())


def test_a_refresh_removes_its_own_stale_pages_and_nothing_else(story, small_archive, tmp_path):
    site = shutil.copytree(story.site, tmp_path / "site")
    shutil.copy(site / "noaa18-mhs.html", site / "noaa18-mhs-kept.html")
    (site / "notes.html").write_text("mine")
    (site / "folder.html").mkdir()
    report(small_archive, site)
    assert sorted(os.listdir(site)) == [
        "folder.html",
        "index.html",
        "noaa18-mhs-kept.html",
        PAGE,
        "notes.html",
    ]
    assert (site / "notes.html").read_text() == "mine"


@pytest.mark.parametrize("name", ["index.html", PAGE])
def test_a_users_page_of_the_same_name_is_refused_before_anything_is_written(small_archive, tmp_path, name):
    (tmp_path / name).write_text("<!doctype html>\nmine")
    with pytest.raises(ColdspaceError, match=f"{name} is not a page of a coldspace report"):
        report(small_archive, tmp_path)
    assert contents(tmp_path) == {name: b"<!doctype html>\nmine"}


def test_a_write_that_fails_halfway_leaves_the_old_pages_whole(small_archive, tmp_path, monkeypatch):
    site = tmp_path / "site"
    report(small_archive, site)
    before = contents(site)
    lower_the_limit(small_archive)

    def fill_the_disk(_, path, data):
        with open(path, "wb") as file:
            file.write(data[: len(data) // 2])
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("fsspec.implementations.local.LocalFileSystem.pipe_file", fill_the_disk)
    with pytest.raises(StorageError, match="disk is full"):
        report(small_archive, site)
    assert contents(site) == before


def test_an_unreadable_sensor_is_named_and_the_others_are_shown(story, small_archive, tmp_path, caplog):
    shutil.copytree(small_archive / "noaa19-mhs", small_archive / "metopa-mhs")
    shutil.rmtree(small_archive / "metopa-mhs/monthly.zarr")
    with caplog.at_level(logging.WARNING):
        report(small_archive, tmp_path / "site")
    assert sorted(contents(tmp_path / "site")) == ["index.html", PAGE]
    assert "metopa-mhs could not be read" in (tmp_path / "site/index.html").read_text()
    assert "leaves out metopa-mhs" in caplog.text

    shutil.rmtree(small_archive / "noaa19-mhs")
    with pytest.raises(ColdspaceError, match=r"monthly\.zarr is not complete"):
        report(small_archive, tmp_path / "site")


def test_an_archive_without_sensors_shows_why_its_files_were_set_aside(small_archive, tmp_path):
    shutil.rmtree(small_archive / "noaa19-mhs")
    report(small_archive, tmp_path / "site")
    page = (tmp_path / "site/index.html").read_text()
    assert "holds no sensor" in page
    assert "notes.txt" in page


def test_a_report_can_be_written_to_an_object_store(story, small_archive, tmp_path):
    remote = Location.of(f"memory://{tmp_path.name}")
    for _ in range(2):
        assert write_report(Location.of(small_archive), remote) == f"{remote}/index.html"
    assert (remote / PAGE).read() == (story.site / PAGE).read_bytes()
    remote.remove()


def test_credentials_in_a_files_address_do_not_reach_the_page(story):
    page = (story.site / "index.html").read_text()
    assert "host.invalid/notes.txt" in page
    assert "hunter2" not in page


@pytest.mark.parametrize("product", ["residuals", "calibration"])
def test_a_source_named_like_a_formula_stays_text_in_exported_csv(story, tmp_path, product):
    export(story.archive, "noaa18-mhs", product, tmp_path / "out.csv", until="2006-01-31")
    cells = pd.read_csv(tmp_path / "out.csv", header=None, dtype=str).stack().dropna()
    named = cells[cells.str.contains(story.source, regex=False)]
    assert len(named)
    assert not named.str.startswith("=").any()
