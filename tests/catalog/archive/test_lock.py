import json
import os
import subprocess
import sys
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest
from moto.server import ThreadedMotoServer

from coldspace.catalog.archive.lock import ArchiveBusy, WriterLock
from coldspace.catalog.settings import S3
from coldspace.catalog.storage import Location
from support.services import SECRETS, free_port

pytestmark = pytest.mark.xdist_group("services")


@pytest.fixture(scope="module")
def moto():
    port = free_port()
    server = ThreadedMotoServer("127.0.0.1", port, verbose=False)
    server.start()
    yield f"http://127.0.0.1:{port}"
    server.stop()


@pytest.fixture(params=["disk", "rclone, which ignores conditional writes", "moto, which honours them"])
def archive(request, tmp_path):
    if request.param == "disk":
        return Location.of(tmp_path)
    on_moto = request.param.startswith("moto")
    endpoint = (
        request.getfixturevalue("moto")
        if on_moto
        else request.getfixturevalue("services").local("http://s3:9000")
    )
    bucket = S3(endpoint_url=endpoint, key=SECRETS["S3_KEY"], secret=SECRETS["S3_SECRET"]).locate(
        "s3://results"
    )
    if not bucket.exists():
        bucket.resolve()[0].mkdir("results")
    return bucket / uuid.uuid4().hex


def claim_from_elsewhere(archive):
    (archive / "locks/other.json").write(
        json.dumps({"host": "far", "processes": "", "pid": 7, "started": 0}).encode()
    )


def test_a_second_writer_is_told_who_has_the_archive(archive):
    with WriterLock(archive), pytest.raises(ArchiveBusy, match=f"being written by process {os.getpid()} on"):
        WriterLock(archive).__enter__()
    with WriterLock(archive):
        pass
    assert (archive / "locks").names() == []


def test_writers_that_start_together_never_hold_it_together(archive):
    inside, start = threading.Semaphore(1), threading.Barrier(4)

    def write(_):
        start.wait()
        try:
            with WriterLock(archive):
                assert inside.acquire(blocking=False)
                time.sleep(0.1)
                inside.release()
        except ArchiveBusy:
            return False
        return True

    with ThreadPoolExecutor(4) as threads:
        assert any(list(threads.map(write, range(4))))


def test_a_claim_from_another_host_holds_until_it_lapses(archive):
    claim_from_elsewhere(archive)
    with pytest.raises(ArchiveBusy, match=r"process 7 on far.*lapses by itself in \d+ s"):
        WriterLock(archive).__enter__()
    time.sleep(1.1)  # S3 tells the time in whole seconds
    with WriterLock(archive, lease=1):
        assert "other.json" not in (archive / "locks").names()


def test_a_writer_that_was_killed_on_this_host_needs_no_wait(tmp_path):
    script = (
        "import os, sys; from coldspace.catalog.archive.lock import WriterLock, Location;"
        "WriterLock(Location.of(sys.argv[1])).__enter__(); os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path]).returncode == -9
    [claim] = (tmp_path / "locks").iterdir()
    with WriterLock(Location.of(tmp_path)):
        assert not claim.exists()


def test_a_writer_that_was_taken_over_does_not_commit(tmp_path):
    with WriterLock(Location.of(tmp_path), lease=0.6) as lock:
        lock.check()
        with pytest.raises(ArchiveBusy, match="taken over"):
            for _ in range(100):
                for claim in (tmp_path / "locks").glob("*.json"):
                    claim.unlink()
                time.sleep(0.05)
                lock.check()
