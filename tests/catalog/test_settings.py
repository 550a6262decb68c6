import pytest

from coldspace.catalog.errors import ColdspaceError
from coldspace.catalog.settings import load_settings
from support import settings_reference
from support.services import REPOSITORY


@pytest.fixture
def load(tmp_path):
    def from_text(text, **options):
        (tmp_path / "settings.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_settings(tmp_path / "settings.toml", **options)

    return from_text


def test_options_beat_the_environment_which_beats_the_file(load, monkeypatch):
    text = 'archive = "/file"\nyear = 2001\n[cluster]\nworkers = 2\n'
    monkeypatch.setenv("COLDSPACE_ARCHIVE", "/environment")
    monkeypatch.setenv("COLDSPACE_CLUSTER__WORKERS", "5")
    monkeypatch.setenv("COLDSPACE_SOURCES", '["/a", "/b"]')
    settings = load(text)
    assert (settings.archive, settings.year, settings.cluster.workers, settings.sources) == (
        "/environment",
        2001,
        5,
        ("/a", "/b"),
    )
    settings = load(text, archive="/option", workers=7)
    assert (settings.archive, settings.cluster.workers) == ("/option", 7)


def test_paths_in_the_file_are_relative_to_it(load, tmp_path):
    settings = load('sources = ["orbits", "s3://bucket/x"]\narchive = "out"')
    assert [str(source) for source in settings.source_locations()] == [f"{tmp_path}/orbits", "s3://bucket/x"]
    assert str(settings.archive_location()) == f"{tmp_path}/out"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(load, encoding):
    text = 'archive = "/données"\n[method]\nwindow_seconds = 60\n'
    assert load(text.replace("\n", "\r\n").encode(encoding)) == load(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[cluster]\nworker = 2", r"cluster\.worker.*workers"),
        ("[cluster]\nworkers = 0", r"cluster\.workers"),
        ('[cluster]\nscheduler = "a"\nclass = "b"', "scheduler or class, not both"),
        ("[method]\nwindow_seconds = -1", r"method\.window_seconds"),
        ('[schedules]\nupdate = "hourly"', r"schedules\.update.*cron"),
        ("[schedules]\nupdate = 0", r"schedules\.update.*seconds"),
        ('[schedules]\ntimezone = "Mars"', r"schedules\.timezone"),
        ('[s3.archive]\nkey = "k"', r"s3\.archive.*both key and secret"),
        ('archive = "C:\\temp"', "single quotes"),
        ("archive = ", "line 1|end of document"),
    ],
)
def test_errors_name_the_file_and_the_key(load, text, message):
    with pytest.raises(ColdspaceError, match=rf"(?s)settings\.toml.*({message})"):
        load(text)


def test_a_mistyped_variable_is_named(monkeypatch):
    monkeypatch.setenv("COLDSPACE_CLUSTER__WORKRS", "2")
    with pytest.raises(ColdspaceError, match=r"(?s)COLDSPACE_CLUSTER__WORKRS.*cluster\.workrs"):
        load_settings()


def test_sources_and_archive_have_their_own_credentials_which_never_show(load, monkeypatch):
    monkeypatch.setenv("COLDSPACE_S3__ARCHIVE__KEY", "12345")
    monkeypatch.setenv("COLDSPACE_S3__ARCHIVE__SECRET", "[hunter2]")
    settings = load(
        'sources = "s3://in"\narchive = "s3://out"\n[s3.sources]\nkey = "other"\nsecret = "hunter2"'
    )
    source, archive = settings.source_locations()[0], settings.archive_location()
    assert (source.options["key"], archive.options["key"], archive.options["secret"]) == (
        "other",
        "12345",
        "[hunter2]",
    )
    assert "hunter2" not in f"{settings!r} {source!r} {archive}"
    with pytest.raises(ColdspaceError) as error:
        load('[s3.sources]\nsecrt = "hunter2"')
    assert "hunter2" not in str(error.value)


def test_the_reference_in_the_docs_is_current():
    assert settings_reference.table() in (REPOSITORY / "docs/settings.md").read_text()
