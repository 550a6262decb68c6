"""What always holds of an archive, shown through the real flow on a real cluster. The files are simulated."""

import gzip
import os
import shutil
import tempfile
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from coldspace.catalog import Archive, ColdspaceError
from coldspace.catalog.archive.manifest import Manifest
from coldspace.catalog.formats.registry import formats_for
from coldspace.catalog.storage import Location
from coldspace.flows import reprocess, run
from coldspace.tasks.simulation.lines import simulate_telemetry
from coldspace.tasks.simulation.truth import Truth
from support.archives import assert_same_archive, assert_same_results, modification_times

pytestmark = pytest.mark.usefixtures("cluster")
AMSUA = "noaa19-amsua"


def write_file(lines, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(formats_for(lines.sensor)[0].write(lines)[1])
    return path


@pytest.fixture
def copy(mission, tmp_path):
    """Files and an archive of them that a test may change."""
    shutil.copytree(mission.files, tmp_path / "files")
    shutil.copytree(mission.archive, tmp_path / "archive")
    manifest = Location.of(tmp_path / "archive/manifest.parquet")
    names = {
        record: str(tmp_path / "files" / Path(record.file).name)
        for record in Manifest.load(manifest).records()
    }
    moved = [replace(record, file=name, source=name) for record, name in names.items()]
    Manifest.empty().replacing(moved).save(manifest)
    return tmp_path / "files", tmp_path / "archive"


@pytest.fixture(
    scope="module",
    params=[(AMSUA, "22:00", 0.17), ("noaa14-avhrr-gac", "23:57", 0.004), ("npp-atms", "23:55", 0.007)],
    ids=lambda p: p[0],
)
def across_midnight(request, connect, tmp_path_factory):
    sensor, time, days = request.param
    year = 1999 if "noaa14" in sensor else 2015
    lines = simulate_telemetry(Truth(sensor=sensor, start=f"{year}-12-31T{time}", days=days, garbled=0.003))
    folder = tmp_path_factory.mktemp("whole")
    with connect():
        run(write_file(lines, folder / "whole"), folder / "archive")
    return lines, folder / "archive"


@settings(max_examples=3)
@given(st.data())
def test_splitting_shuffling_and_repeating_files_and_runs_changes_no_result(across_midnight, data):
    lines, expected = across_midnight
    cuts = sorted(
        {0, len(lines), *data.draw(st.lists(st.integers(3, len(lines) - 3), min_size=2, max_size=5))}
    )
    spans = [(max(start - data.draw(st.integers(0, 40)), 0), stop) for start, stop in pairwise(cuts)]
    spans = data.draw(st.permutations(spans + data.draw(st.lists(st.sampled_from(spans), max_size=2))))
    in_first_run = data.draw(st.integers(1, len(spans)))
    with tempfile.TemporaryDirectory() as name:
        files = [
            write_file(lines[start:stop], Path(name, f"file{n}")) for n, (start, stop) in enumerate(spans)
        ]
        for some in filter(None, (files[:in_first_run], files[in_first_run:])):
            assert run(some, Path(name, "archive")).ingested == len(some)
        assert_same_results(Path(name, "archive"), expected)


def test_the_number_of_workers_changes_no_byte(mission, tmp_path):
    run(mission.files, tmp_path / "archive", workers=1)
    assert_same_archive(tmp_path / "archive", mission.archive)


def test_files_that_come_latest_first_and_in_small_batches_give_the_same_archive(
    mission, tmp_path, monkeypatch
):
    monkeypatch.setattr("coldspace.flows.stages._LEAST_BATCH", 1)
    monkeypatch.setattr("coldspace.flows.stages._LARGEST_BATCH", 1)
    run(mission.files, tmp_path / "archive", since="2015-03-03")
    run(mission.files, tmp_path / "archive")
    assert_same_archive(tmp_path / "archive", mission.archive)


def test_a_rerun_reads_no_orbit_file_and_rewrites_nothing(copy):
    files, archive = copy
    before = modification_times(archive)
    for file in files.iterdir():  # were one read again, it would now be set aside
        stat = file.stat()
        file.write_bytes(bytes(stat.st_size))
        os.utime(file, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    summary = run(files, archive)
    assert (summary.unchanged, summary.set_aside, summary.days, summary.usable) == (
        len(list(files.iterdir())),
        [],
        {},
        True,
    )
    assert modification_times(archive) == before


def test_a_new_file_redoes_only_its_day_and_reads_no_other(copy):
    files, archive = copy
    untouched = {**modification_times(archive / "noaa18-avhrr-gac")}
    for day in (archive / AMSUA / "telemetry").rglob("*.zip"):
        day.write_bytes(b"reading this would be an error")
    write_file(simulate_telemetry(Truth(sensor=AMSUA, start="2015-03-09T10:00", days=0.02)), files / "late")
    summary = run(files, archive)
    assert (summary.ingested, summary.days) == (1, {AMSUA: 1})
    assert modification_times(archive / "noaa18-avhrr-gac") == untouched
    lines = xr.open_zarr(archive / AMSUA / "daily.zarr").lines.sel(channel="1", target="warm").values
    assert (lines > 0).tolist() == [True] * 3 + [False] * 5 + [True]


def test_a_compressed_or_renamed_copy_is_not_stored_or_analysed_again(copy):
    files, archive = copy
    before = modification_times(archive / AMSUA)
    (files / "copy").write_bytes(gzip.compress(next(files.glob("*AMAX*")).read_bytes()))
    summary = run(files, archive)
    assert (summary.ingested, summary.days) == (1, {})
    assert modification_times(archive / AMSUA) == before


def test_a_changed_file_takes_its_old_lines_with_it(mission, tmp_path):
    shutil.copytree(mission.files, tmp_path / "files")
    victim = sorted((tmp_path / "files").glob("*AMAX*"))[2]
    right = victim.read_bytes()
    write_file(simulate_telemetry(Truth(sensor=AMSUA, start="2015-02-20T23:00", days=0.1, noise=9)), victim)
    run(tmp_path / "files", tmp_path / "archive")
    victim.write_bytes(right)
    run(tmp_path / "files", tmp_path / "archive")
    assert_same_archive(tmp_path / "archive", mission.archive)


def test_a_file_that_was_still_being_written_is_read_again_when_whole(mission, tmp_path):
    shutil.copytree(mission.files, tmp_path / "files")
    growing = sorted((tmp_path / "files").glob("*AMAX*"))[1]
    whole = growing.read_bytes()
    for size, status, lines in [
        (0, "failed", 0),
        (2560 * 101 + 7, "ingested", 100),
        (len(whole), "ingested", len(whole) // 2560 - 1),
    ]:
        growing.write_bytes(whole[:size])
        run(tmp_path / "files", tmp_path / "archive")
        record = Archive(tmp_path / "archive").files().set_index("file").loc[str(growing)]
        assert (record.status, record.lines) == (status, lines)
    assert_same_archive(tmp_path / "archive", mission.archive)


def test_removing_or_ruining_a_source_removes_nothing(copy, mission):
    files, archive = copy
    removed, ruined, *_ = sorted(files.iterdir())
    removed.unlink()
    ruined.write_bytes(b"")
    [record] = run(files, archive).set_aside
    assert "earlier version stay" in Archive(archive).files().set_index("file").reason[record["file"]]
    reprocess(archive)
    assert_same_results(archive, mission.archive)


def test_other_method_settings_redo_the_analysis_from_telemetry_and_say_why(copy, mission, tmp_path):
    files, archive = copy
    (tmp_path / "other.toml").write_text("[method]\nwindow_seconds = 1000\n")
    run(files, tmp_path / "fresh", config=tmp_path / "other.toml")
    shutil.rmtree(files)
    files.mkdir()

    summary = run(files, archive, config=tmp_path / "other.toml")
    assert summary.days == {AMSUA: 3, "noaa18-avhrr-gac": 2}
    assert any(
        AMSUA in note and "method.window_seconds was 300.0 and is now 1000.0" in note
        for note in summary.notes
    )
    assert_same_results(archive, tmp_path / "fresh")
    with pytest.raises(AssertionError):
        assert_same_results(archive, mission.archive)

    reprocess(archive)
    assert_same_results(archive, mission.archive)


def test_bad_files_are_recorded_with_their_cause_and_the_run_goes_on(mission, tmp_path):
    shutil.copytree(mission.files, files := tmp_path / "files")
    (files / "empty").touch()
    (files / "notes.txt").write_text("Ordered on Tuesday.\n" * 50)
    (files / "header only").write_bytes(next(files.glob("*AMAX*")).read_bytes()[:3000])
    (files / os.fsdecode(b"caf\xe9.gz")).write_bytes(b"\x1f\x8b\x08" + bytes(range(200)))
    before = modification_times(files)

    summary = run(files, tmp_path / "archive")
    outcomes = {Path(record["file"]).name: record["status"] for record in summary.set_aside}
    assert outcomes == {
        "empty": "failed",
        "notes.txt": "skipped",
        "header only": "failed",
        "caf\\xe9.gz": "failed",
    }
    assert len({record["reason"] for record in summary.set_aside}) == 4
    assert_same_results(tmp_path / "archive", mission.archive)
    assert modification_times(files) == before

    assert run(files, tmp_path / "archive").set_aside == []
    assert run(files, tmp_path / "archive", retry_failed=True).failed == 3


def test_an_unreadable_file_is_tried_again_by_the_next_run(mission, tmp_path):
    shutil.copytree(mission.files, files := tmp_path / "files")
    victim = next(files.iterdir())

    def take_away(stage, done, total):  # between the listing and the reading
        if done == 0 and victim.exists():
            victim.rename(tmp_path / "away")

    [record] = run(files, tmp_path / "archive", progress=take_away).set_aside
    assert (record["status"], "cannot read" in record["reason"]) == ("failed", True)
    (tmp_path / "away").rename(victim)
    assert run(files, tmp_path / "archive").ingested == 1
    assert_same_archive(tmp_path / "archive", mission.archive)


def test_files_outside_the_chosen_sensors_wait_for_a_run_that_wants_them(mission, tmp_path):
    first = run(mission.files, tmp_path / "archive", sensors=AMSUA)
    assert Archive(tmp_path / "archive").sensors == [AMSUA]
    assert run(mission.files, tmp_path / "archive", sensors=AMSUA).skipped == 0
    assert run(mission.files, tmp_path / "archive").ingested == first.skipped > 0
    assert_same_archive(tmp_path / "archive", mission.archive)


def test_days_and_months_pool_the_sums_of_their_orbits(mission):
    def load(product):
        return xr.open_zarr(mission.archive / AMSUA / f"{product}.zarr").sel(channel="5", target="warm")

    orbits, daily, monthly = load("orbits"), load("daily"), load("monthly")
    np.testing.assert_array_equal(orbits.lines_used.resample(time="1D").sum(), daily.lines_used)
    assert monthly.time.values == np.datetime64("2015-03-01")
    for pooled, parts in [
        (monthly.isel(time=0), orbits),
        (daily.isel(time=1), orbits.sel(time="2015-03-02")),
    ]:
        # Pairs, not lines, are the exact weights; the two differ by one in a few hundred.
        variance = (parts.adev_between**2).weighted(parts.lines_used).mean()
        assert float(pooled.adev_between) == pytest.approx(float(variance) ** 0.5, rel=1e-3)


def test_a_folder_with_other_things_in_it_is_not_made_an_archive(mission, tmp_path):
    (tmp_path / "thesis.tex").write_text("...")
    with pytest.raises(ColdspaceError, match=r"not empty: it holds thesis.tex"):
        run(mission.files, tmp_path)
    assert [file.name for file in tmp_path.iterdir()] == ["thesis.tex"]
