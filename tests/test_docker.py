"""What can be checked of the image without a Docker engine. The flow tests run the compose commands."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from coldspace.catalog.settings import load_settings
from support.services import COMPOSE, PATH, REPOSITORY

DOCKERFILE = (REPOSITORY / "docker/Dockerfile").read_text()


def check(*command, **options):
    result = subprocess.run(
        command, capture_output=True, text=True, **{"env": os.environ | {"PATH": PATH}, **options}
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_the_dockerfile_passes_hadolint():
    check("hadolint", REPOSITORY / "docker/Dockerfile")
    assert re.findall(r"^USER (\d+)", DOCKERFILE, re.M) == ["10001"]


def test_the_compose_file_follows_the_compose_specification():
    check("check-jsonschema", "--builtin-schema", "vendor.compose-spec", REPOSITORY / "docker/compose.yaml")


def test_every_service_has_a_health_check_loopback_ports_and_no_built_in_password():
    for name, service in COMPOSE["services"].items():
        assert service["healthcheck"]["test"], name
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        for variable, value in service.get("environment", {}).items():
            if re.search("PASSWORD|SECRET|KEY|AUTH", variable):
                assert re.search(r"\$\{\w+:\?", value), variable
    required = set(re.findall(r"\$\{(\w+):\?", (REPOSITORY / "docker/compose.yaml").read_text()))
    assert set(re.findall(r"^(\w+)=$", (REPOSITORY / "docker/env.example").read_text(), re.M)) == required


def test_the_example_settings_are_valid():
    assert load_settings(REPOSITORY / "docker/coldspace.toml").schedules.update


@pytest.mark.install
def test_the_images_install_steps_give_a_package_that_works_outside_the_checkout(tmp_path, real_data):
    """In a new virtual environment, with the files that the image copies and its pinned dependencies."""
    source, environment = tmp_path / "src", tmp_path / "environment"
    source.mkdir()
    for line in re.findall(r"^COPY (?!--from)(.*) \S+$", DOCKERFILE, re.M):
        for name in line.split():
            copy = shutil.copytree if (REPOSITORY / name).is_dir() else shutil.copy
            copy(REPOSITORY / name, source / name)
    [steps] = re.findall(r"^RUN (python -m venv.*?[^\\])$", DOCKERFILE, re.M | re.S)
    # The cache and the skipped byte-compiling only save the test's time.
    steps = steps.replace("/opt/coldspace", str(environment)).replace("--no-cache-dir", "--no-compile")
    check("sh", "-c", steps.replace("python", sys.executable, 1), cwd=source)
    shutil.rmtree(source)

    command = environment / "bin/coldspace"
    assert "noaa15-amsua" in check(command, "inspect", real_data / "orbits", cwd=tmp_path)
    output = check(
        command,
        "run",
        real_data / "orbits",
        real_data / "orbits-rebuilt",
        "--archive",
        "out",
        "--report",
        "site",
        cwd=tmp_path,
    )
    assert "7 ingested, 0 skipped, 0 failed" in output
    assert (tmp_path / "site/index.html").exists()
