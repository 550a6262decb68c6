import gc
import os
import sys
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import HealthCheck, settings

from support.services import Services

# The tests must not meet the Prefect server, the profile or the archive of whoever runs them.
for name in list(os.environ):
    if name.startswith(("PREFECT_", "COLDSPACE_", "AWS_")) and not name.startswith("COLDSPACE_TEST_"):
        del os.environ[name]
_prefect_home = tempfile.TemporaryDirectory()
os.environ["PREFECT_HOME"] = _prefect_home.name
os.environ.update(
    DO_NOT_TRACK="1",
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
    AWS_EC2_METADATA_DISABLED="true",
    OPENBLAS_NUM_THREADS="1",  # the cores are busy as it is
)
gc.set_threshold(100_000)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One process runs all the tests that need the servers, so that these are started once."""
    for item in items:
        if "services" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("services"))


@pytest.fixture(scope="session")
def real_data():
    """The folder of real files. Where COLDSPACE_TEST_STRICT is set, its absence is a failure."""
    folder = os.environ.get("COLDSPACE_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        give_up = pytest.fail if os.environ.get("COLDSPACE_TEST_STRICT") else pytest.skip
        give_up("needs real data: set COLDSPACE_TEST_DATA to its folder")
    return Path(folder).resolve()


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def coldspace(capsys):
    """Run the command line in this process."""
    from coldspace.cli.app import main

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def services(tmp_path_factory):
    """A Prefect server, a Dask scheduler with two workers and an S3 server, started once."""
    from distributed import Client

    running = Services(tmp_path_factory.mktemp("services"))
    try:
        running.start("prefect", PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_ENABLED="false")  # only for the UI
        running.start("scheduler")
        running.start("s3")
        running.start("worker", "worker-1")
        running.start("worker", "worker-2")
        running.wait("scheduler", "s3", "worker", "prefect")
        with Client(running.scheduler, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield running
    finally:
        if worker := sys.modules.get("prefect.events.worker"):
            worker.EventsWorker.drain_all()
            sys.modules["prefect.logging.handlers"].APILogWorker.drain_all()
        for name in list(running.processes):
            running.stop(name)


@pytest.fixture(scope="session")
def connect(services):
    """A context in which runs, in this process and in those that it starts, use the services."""

    @contextmanager
    def connected():
        from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

        environment = services.client_environment()
        prefect = {
            setting: environment[setting.name] for setting in (PREFECT_API_URL, PREFECT_API_AUTH_STRING)
        }
        with temporary_settings(prefect), patch.dict(os.environ, environment):
            yield services

    return connected


@pytest.fixture
def cluster(connect):
    with connect() as services:
        yield services


@pytest.fixture(scope="session")
def mission(connect, tmp_path_factory):
    """Simulated files of two sensors over three days, and the archive of one unbroken run. Read-only."""
    from coldspace.flows import run
    from coldspace.tasks.simulation.files import simulate
    from coldspace.tasks.simulation.truth import Truth

    folder = tmp_path_factory.mktemp("mission")
    amsua = Truth(
        sensor="noaa19-amsua",
        start="2015-03-01T22:00",
        days=1.2,
        file_minutes=150,
        overlap_minutes=5,
        garbled=0.002,
    )
    avhrr = Truth(
        sensor="noaa18-avhrr-gac", start="2015-03-01T23:56", days=0.006, file_minutes=5, overlap_minutes=1
    )
    for truth in (amsua, avhrr):
        simulate(truth, folder / "files")
    with connect():
        run(folder / "files", folder / "archive")
    return Mission(folder / "files", folder / "archive")


@pytest.fixture(scope="session")
def real_archive(connect, real_data, tmp_path_factory):
    """The archive of all the real orbit files. Read-only."""
    from coldspace.flows import run

    archive = tmp_path_factory.mktemp("real") / "archive"
    with connect():
        run([real_data / "orbits", real_data / "orbits-rebuilt"], archive)
    return archive


@dataclass
class Mission:
    files: Path
    archive: Path
