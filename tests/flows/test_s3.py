"""Sources and archive on a real S3 server, with the work on an external cluster."""

import shutil
import signal
import threading
import uuid

import pytest
import s3fs

from coldspace.catalog import ColdspaceError
from coldspace.catalog.selection import Selection
from coldspace.catalog.settings import load_settings
from coldspace.catalog.sources import list_sources
from coldspace.flows import run, stages, verify
from support.archives import assert_same_archive, assert_same_results
from support.services import SECRETS, free_port, listens, wait_for


@pytest.fixture
def s3(cluster):
    """URLs for sources and an archive, and a way to put files there and to fetch them."""

    class Buckets:
        sources, archive = (f"s3://{bucket}/{uuid.uuid4().hex}" for bucket in ("orbits", "results"))
        fs = load_settings(archive=archive).archive_location().resolve()[0]

        def upload(self, folder, below=""):
            self.fs.pipe(
                {f"{self.sources}/{below}{file.name}": file.read_bytes() for file in folder.iterdir()}
            )

        def download(self, to):
            shutil.copytree(cluster.buckets / self.archive.removeprefix("s3://"), to)
            return to

    return Buckets()


def test_s3_to_s3_equals_the_local_result_on_real_files_among_over_1000_keys(
    s3, real_data, real_archive, tmp_path
):
    s3.upload(real_data / "orbits")
    s3.upload(real_data / "orbits-rebuilt")
    # These sort before the orbit files, which are thus on the listing's second page.
    s3.fs.pipe(
        {f"{s3.sources}/0{n:04}.md5": b"d41d8cd98f00b204e9800998ecf8427e  file\n" for n in range(1010)},
        batch_size=8,
    )

    summary = run(s3.sources, s3.archive)
    assert (summary.ingested, summary.skipped, summary.failed) == (7, 1010, 0)
    assert_same_results(s3.download(tmp_path / "archive"), real_archive)
    assert run(s3.sources, s3.archive).unchanged == 1017
    assert not any(
        SECRETS["S3_SECRET"].encode() in f.read_bytes()
        for f in (tmp_path / "archive").rglob("*")
        if f.is_file()
    )


def test_a_date_range_lists_only_its_own_folders(s3, monkeypatch):
    days = [
        f"{year}/{month:02}/{day:02}"
        for year in (2019, 2020, 2021)
        for month in (1, 6, 12)
        for day in (1, 15)
    ]
    s3.fs.pipe({f"{s3.sources}/ATMS-SDR/{day}/granule": b"x" for day in days}, batch_size=8)
    requests, call = [], s3fs.S3FileSystem._lsdir

    async def spy(self, path, *arguments, **options):
        requests.append((path.partition("ATMS-SDR")[2], options.get("delimiter", "/")))
        return await call(self, path, *arguments, **options)

    monkeypatch.setattr(s3fs.S3FileSystem, "_lsdir", spy)
    listing = list_sources(
        load_settings(sources=s3.sources).source_locations(), Selection.of(None, "2020-06-10", "2020-06-20")
    )
    assert [file.name for file in listing.files] == [f"{s3.sources}/ATMS-SDR/2020/06/15/granule"]
    assert set(requests) == {(folder, "/") for folder in ("", "/2020", "/2020/06", "/2020/06/15")}


def test_a_public_source_and_a_private_archive_on_two_servers(s3, cluster, mission, tmp_path, monkeypatch):
    port = free_port()
    shutil.copytree(mission.files, tmp_path / "public/open-data")
    cluster.launch("public-s3", ["rclone", "serve", "s3", tmp_path / "public", "--addr", f"127.0.0.1:{port}"])
    for key in ("ENDPOINT_URL", "KEY", "SECRET"):
        monkeypatch.delenv(f"COLDSPACE_S3__SOURCES__{key}")
    (tmp_path / "settings.toml").write_text(
        f'[s3.sources]\nanon = true\nendpoint_url = "http://127.0.0.1:{port}"\n'
    )
    wait_for(lambda: listens(port), "the second S3 server")

    run("s3://open-data/NSS.*", s3.archive, config=tmp_path / "settings.toml")
    cluster.stop("public-s3")
    assert_same_archive(s3.download(tmp_path / "archive"), mission.archive)
    assert verify(s3.archive).found == []


def test_wrong_credentials_are_an_error_that_does_not_show_them(s3, coldspace, monkeypatch):
    monkeypatch.setenv("COLDSPACE_S3__ARCHIVE__SECRET", "wrong-secret-that-must-not-show")
    outcome = coldspace("status", "--archive", s3.archive)
    assert outcome.status == 1
    assert "credentials" in outcome.err
    assert "wrong-secret" not in outcome.err


def test_an_outage_in_mid_run_loses_nothing(s3, cluster, mission, tmp_path, monkeypatch):
    s3.upload(mission.files)

    def cut_off(stage, done, total):
        if stage == "Analysing days" and done == 1:
            cluster.stop("s3")

    try:
        with monkeypatch.context() as impatient:
            for side in ("SOURCES", "ARCHIVE"):
                impatient.setenv(f"COLDSPACE_S3__{side}__RETRIES", "0")
            impatient.setattr(stages.analyse, "retries", 0)
            with pytest.raises(ColdspaceError, match="Check that the storage can be reached"):
                run(s3.sources, s3.archive, progress=cut_off)
    finally:
        cluster.start("s3")
        cluster.wait("s3")
    run(s3.sources, s3.archive)
    assert_same_archive(s3.download(tmp_path / "archive"), mission.archive)


def test_a_short_outage_is_ridden_out(s3, cluster, mission, tmp_path, monkeypatch):
    s3.upload(mission.files)
    monkeypatch.setenv("COLDSPACE_S3__ARCHIVE__RETRIES", "0")
    outages = []

    def cut_off(stage, done, total):
        if stage == "Analysing days" and not outages:
            outages.append(cluster.stop("s3"))
            threading.Timer(1.5, cluster.start, ["s3"]).start()

    run(s3.sources, s3.archive, progress=cut_off)
    assert outages == [-signal.SIGKILL]
    assert_same_archive(s3.download(tmp_path / "archive"), mission.archive)
