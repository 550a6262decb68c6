import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.update(
    DO_NOT_TRACK="1", PREFECT_SERVER_ANALYTICS_ENABLED="false", AWS_EC2_METADATA_DISABLED="true"
)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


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
