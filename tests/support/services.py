"""The services of the compose file as local processes: the same commands, on loopback and free ports."""

import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import yaml

REPOSITORY = Path(__file__).parents[2]
COMPOSE = yaml.safe_load((REPOSITORY / "docker/compose.yaml").read_text())
SECRETS = {
    "S3_KEY": "testkey0123456789abc",
    "S3_SECRET": "testsecret0123456789abcdefghijklmnopqrst",
    "PREFECT_PASSWORD": "pw-of-the-tests",
}
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, what, seconds=180):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return result


def listens(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
        return True
    return False


class Services:
    """Without PostgreSQL: the Prefect server keeps its state in SQLite here."""

    def __init__(self, folder):
        self.folder = folder
        self.ports = {port: free_port() for port in (4200, 8786, 8787, 8790, 9000, 8080)}
        self.processes = {}

    def local(self, text):
        text = re.sub(r"\$\{(\w+):\?[^}]*\}", lambda match: SECRETS[match[1]], str(text))
        text = re.sub(r"(?<=//)(prefect|scheduler|s3)(?=:)|0\.0\.0\.0", "127.0.0.1", text)
        text = re.sub(r"\b\d{4}\b", lambda match: str(self.ports.get(int(match[0]), match[0])), text)
        return re.sub(r"(?<![\w/])/(data|home/coldspace|etc/coldspace)\b", rf"{self.folder}/\1", text)

    def environment(self, service):
        stated = COMPOSE["services"][service].get("environment", {})
        return {name: self.local(value) for name, value in stated.items() if "_DATABASE_" not in name}

    def start(self, service, name=None, **environment):
        spec = COMPOSE["services"][service]
        command = [self.local(word) for word in [*spec.get("entrypoint", []), *spec["command"]]]
        self.launch(name or service, command, self.environment(service) | environment)

    def launch(self, name, command, environment=None):
        home = {"PATH": PATH, "PREFECT_HOME": str(self.folder / f"home-{name}")}
        with (self.folder / f"{name}.log").open("ab") as log:
            self.processes[name] = subprocess.Popen(
                command,
                env=os.environ | home | (environment or {}),
                cwd=self.folder,
                stdout=log,
                stderr=log,
                start_new_session=True,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
            )

    def is_healthy(self, service):
        """By the compose file's own check. That of the S3 server needs a program of its image."""
        assert service not in self.processes or self.processes[service].poll() is None, self.log(service)
        if service == "s3":
            return listens(self.ports[9000])
        check = [self.local(word) for word in COMPOSE["services"][service]["healthcheck"]["test"][1:]]
        port = int(re.search(r"127\.0\.0\.1:(\d+)", check[-1])[1])
        return (
            listens(port)
            and not subprocess.run(check, env=os.environ | {"PATH": PATH}, capture_output=True).returncode
        )

    def wait(self, *services):
        for service in services:
            wait_for(lambda service=service: self.is_healthy(service), service)

    def stop(self, name, how=signal.SIGKILL):
        process = self.processes.pop(name)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, how)
        return process.wait(60)

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    @property
    def scheduler(self):
        return self.local("tcp://scheduler:8786")

    @property
    def buckets(self):
        """The folder that the S3 server serves."""
        return self.folder / "data"

    def client_environment(self):
        """What the serving process is told of Prefect, Dask and S3."""
        stated = self.environment("serve")
        return {
            name: value
            for name, value in stated.items()
            if name.startswith(("PREFECT_API", "COLDSPACE_S3", "COLDSPACE_CLUSTER"))
        }
