import json
import shutil

import pytest

from coldspace.catalog import Archive
from coldspace.catalog.archive.lock import WriterLock
from coldspace.catalog.storage import Location
from coldspace.flows import run, verify
from support.archives import assert_same_archive, assert_same_results, modification_times, object_hashes

pytestmark = pytest.mark.usefixtures("cluster")


@pytest.fixture
def archive(mission, tmp_path):
    return shutil.copytree(mission.archive, tmp_path / "archive")


def flip_a_bit(file):
    data = bytearray(file.read_bytes())
    data[len(data) // 3] ^= 4
    file.write_bytes(data)


def cut_short(file):
    file.write_bytes(file.read_bytes()[:-9])


def delete(file):
    shutil.rmtree(file) if file.is_dir() else file.unlink()


def test_an_unbroken_archive_is_sound_and_stays_untouched(archive, coldspace):
    before = modification_times(archive)
    outcome = coldspace("verify", "--archive", archive)
    assert (outcome.status, outcome.out) == (0, "The archive is sound.\n")
    assert modification_times(archive) == before


@pytest.mark.parametrize(
    ("pattern", "harm", "kind"),
    [
        ("telemetry/2015/2015-03-02*", flip_a_bit, "telemetry"),
        ("telemetry/2015/2015-03-01*", delete, "telemetry"),
        ("orbits.zarr/nedt/c*", flip_a_bit, "results"),
        ("orbits.zarr/gain/c*", delete, "results"),
        ("orbits.zarr/time/c*", delete, "results"),
        ("daily.zarr/channel/c*", delete, "results"),
        ("daily.zarr/zarr.json", cut_short, "results"),
        ("monthly.zarr/nedt/c*", delete, "roll-up"),
        ("events.parquet", cut_short, "roll-up"),
        ("days.parquet", cut_short, "ledger"),
        (".", delete, "ledger"),
    ],
)
def test_damage_is_named_and_repaired(archive, mission, pattern, harm, kind):
    folder = archive / "noaa19-amsua"
    harm(folder if pattern == "." else next(folder.glob(pattern)))
    verdict = verify(archive)
    assert not verdict.sound
    assert {(finding.kind, finding.sensor) for finding in verdict.found} == {(kind, "noaa19-amsua")}

    assert verify(archive, repair=True).remaining == []
    assert_same_archive(archive, mission.archive)


def test_leftovers_are_named_and_deleted(archive, mission, coldspace):
    day = next(archive.glob("noaa19-amsua/telemetry/*/*"))
    stale = [
        archive / "staging/piece",
        day.with_name(f"{day.name[:11]}{'0' * 16}.zarr.zip"),
        archive / "manifest.parquet.1.partial",
    ]
    for file in stale:
        file.parent.mkdir(exist_ok=True)
        file.write_bytes(b"stale")
    outcome = coldspace("verify", "--archive", archive)
    assert outcome.status == 0
    assert all(f"leftover: {file} " in outcome.out for file in stale)
    assert coldspace("verify", "--archive", archive, "--repair").status == 0
    assert_same_archive(archive, mission.archive)


def test_a_lost_manifest_is_made_again_by_a_run(archive, mission, coldspace):
    cut_short(archive / "manifest.parquet")
    assert "verify --repair" in coldspace("run", mission.files, "--archive", archive).err
    assert "a run on their sources enters them" in coldspace("verify", "--archive", archive, "--repair").out
    assert run(mission.files, archive).days == {}
    assert_same_archive(archive, mission.archive)


def test_results_outlast_their_telemetry_and_sources_until_the_loss_is_accepted(mission, tmp_path):
    files = shutil.copytree(mission.files, tmp_path / "files")
    run(files, archive := tmp_path / "archive")
    flip_a_bit(next(archive.glob("noaa19-amsua/telemetry/*/2015-03-03*")))
    last = sorted(files.glob("*AMAX*"))[-1]
    last.rename(tmp_path / "away")

    verdict = verify(archive, repair=True)
    assert not verdict.sound
    assert str(last) in verdict.notes[0]
    assert_same_results(archive, mission.archive)

    assert verify(archive, repair=True, accept_loss=True).sound
    assert "lost to damage" in Archive(archive).files().set_index("file").reason[str(last)]
    (tmp_path / "away").rename(last)
    run(files, archive)
    assert_same_archive(archive, mission.archive)


def test_a_repair_keeps_the_settings_that_made_the_archive(mission, tmp_path):
    (tmp_path / "other.toml").write_text(
        "[method]\noutlier_threshold = 9\n[history.limits.noaa19-amsua]\n1 = 0.01\n"
    )
    run(mission.files, archive := tmp_path / "archive", config=tmp_path / "other.toml")
    before = object_hashes(archive)
    delete(archive / "noaa19-amsua/orbits.zarr")
    delete(archive / "noaa19-amsua/events.parquet")
    assert verify(archive, repair=True).sound
    assert object_hashes(archive) == before


@pytest.mark.parametrize("command", [["verify", "--repair"], ["status"], ["reprocess"], ["run", __file__]])
def test_an_archive_of_a_newer_format_is_refused_untouched(archive, coldspace, command):
    (archive / "archive.json").write_text(json.dumps({"format_version": 2}))
    before = modification_times(archive), (archive / "locks").stat().st_mtime_ns
    outcome = coldspace(*command, "--archive", archive)
    assert (outcome.status, "format version 2" in outcome.err, "Upgrade" in outcome.err) == (1, True, True)
    assert (modification_times(archive), (archive / "locks").stat().st_mtime_ns) == before


@pytest.mark.parametrize("command", ["verify", "reprocess"])
def test_a_second_writer_gets_a_clear_message(archive, coldspace, command):
    with WriterLock(Location.of(archive)):
        outcome = coldspace(command, "--archive", archive)
    assert (outcome.status, "is being written by process" in outcome.err) == (1, True)
