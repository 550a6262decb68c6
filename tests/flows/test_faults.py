"""Whatever ends a run, the archive opens, and the next run ends as an unbroken one would have."""

import errno
import os
import shutil
import signal
import subprocess
import sys

import psutil
import pytest
from distributed import Client, WorkerPlugin
from fsspec.implementations.local import LocalFileSystem

from coldspace.catalog import ColdspaceError
from coldspace.catalog.storage import Location
from coldspace.flows import run
from support.archives import assert_same_archive, read_stores
from support.services import wait_for

KILLED_RUN = """
import os, re, sys
from coldspace.flows import run

pattern, count = sys.argv[3], int(sys.argv[4])
replace = os.replace

def replace_or_die(partial, path):
    global count
    count -= bool(re.search(pattern, str(path)))
    if not count:
        os.kill(os.getpid(), 9)
    replace(partial, path)

os.replace = replace_or_die
run(sys.argv[1], sys.argv[2])
"""


@pytest.fixture(scope="module")
def started(connect, mission, tmp_path_factory):
    """An archive of the last day: the next run adds to a day, moves the time axis and adds a sensor."""
    archive = tmp_path_factory.mktemp("started") / "archive"
    with connect():
        run(mission.files, archive, since="2015-03-03", sensors="noaa19-amsua")
    return archive


def assert_recovers(mission, archive):
    read_stores(archive)
    run(mission.files, archive)
    assert_same_archive(archive, mission.archive)


@pytest.mark.parametrize(
    ("about_to_write", "count"),
    [
        ("amsua/orbits.zarr/nedt/c", 1),
        ("manifest.parquet", 1),
        ("amsua/calibration.zarr/gain/c", 1),
    ],
)
def test_a_killed_run(cluster, mission, started, tmp_path, about_to_write, count):
    shutil.copytree(started, archive := tmp_path / "archive")
    command = [sys.executable, "-c", KILLED_RUN, mission.files, archive, about_to_write, str(count)]
    assert subprocess.run(command).returncode == -signal.SIGKILL
    assert_recovers(mission, archive)


def test_a_run_that_stops_at_one_write_after_another(cluster, mission, started, tmp_path, monkeypatch):
    """Every run gets a little further than the one before, so faults also hit the recovery from faults."""
    shutil.copytree(started, archive := tmp_path / "archive")
    write, seen = Location.write, set()

    def fail_once_at_each_commit_point(location, data):
        name = os.path.relpath(location.url, archive)
        is_commit = name.endswith(
            (".zarr/zarr.json", "days.parquet", "manifest.parquet", "events.parquet", "rollup.json")
        )
        if is_commit and "avhrr" not in name and (name, data) not in seen:
            seen.add((name, data))
            raise ColdspaceError("stopped")
        write(location, data)

    with monkeypatch.context() as patch:
        patch.setattr(Location, "write", fail_once_at_each_commit_point)
        for _ in range(40):
            try:
                run(mission.files, archive)
                break
            except ColdspaceError as error:
                assert str(error) == "stopped"
                read_stores(archive)
    assert 12 <= len(seen) < 40
    assert_same_archive(archive, mission.archive)


def test_a_full_disk(cluster, mission, started, tmp_path, monkeypatch):
    shutil.copytree(started, archive := tmp_path / "archive")
    pipe_file, free = LocalFileSystem.pipe_file, [150_000]

    def until_full(self, path, value, **options):
        pipe_file(self, path, value[: max(free[0], 0)], **options)
        free[0] -= len(value)
        if free[0] < 0:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(LocalFileSystem, "pipe_file", until_full)
        with pytest.raises(ColdspaceError, match=r"cannot write .*archive.*the disk is full"):
            run(mission.files, archive)
    assert_recovers(mission, archive)


def test_a_killed_worker_does_not_even_stop_the_run(cluster, mission, tmp_path):
    died = tmp_path / "died"

    class DieAtWork(WorkerPlugin):
        def transition(self, key, start, finish, **details):
            if finish == "memory" and not died.exists():  # the work is done, but nobody has been told
                died.touch()
                os.kill(os.getpid(), signal.SIGKILL)

    with Client(cluster.scheduler, set_as_default=False) as client:
        client.register_plugin(DieAtWork(), name="die")
        run(mission.files, tmp_path / "archive")
        client.wait_for_workers(2, timeout=120)
        client.unregister_worker_plugin("die")
    assert died.exists()
    assert_same_archive(tmp_path / "archive", mission.archive)


def test_ctrl_c_leaves_no_process_and_no_traceback(mission, tmp_path):
    """With nothing set up beforehand, so that the run starts its own Prefect server and workers."""
    process = subprocess.Popen(
        [
            sys.executable,
            "-m",
            "coldspace.cli",
            "run",
            mission.files,
            "--archive",
            tmp_path / "archive",
            "--workers",
            "2",
        ],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    wait_for((tmp_path / "archive/staging").exists, "the run to start reading")
    family = psutil.Process(process.pid).children(recursive=True)
    os.killpg(process.pid, signal.SIGINT)
    output = process.communicate(timeout=120)[0]

    assert len(family) >= 3
    assert process.returncode == 130
    assert "Interrupted" in output
    assert "Traceback" not in output
    wait_for(
        lambda: not any(p.is_running() and p.status() != psutil.STATUS_ZOMBIE for p in family),
        "all to end",
        10,
    )
    assert list((tmp_path / "archive/locks").iterdir()) == []
