"""One writer at a time.

A writer puts down a claim of its own and then looks for others; if it sees a live one, it takes its own back.
That needs nothing of the storage but listings that show what was written, so it also works on S3 servers that
ignore conditional writes. A claim is dead when its process is gone, which the same host can tell at once, or
when it has not been renewed for a while by the storage's own clock.
"""

import json
import os
import random
import socket
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from types import TracebackType
from typing import Self

import psutil

from ..errors import ColdspaceError, MissingFile, StorageError
from ..storage import Location

LEASE_SECONDS = 120.0
_ATTEMPTS = 4  # two writers that start together both step back, and try again at different moments
_abandoned: set[str] = set()  # claims of this process that an outage kept it from taking back


class ArchiveBusy(ColdspaceError):
    pass


@dataclass(frozen=True)
class _Claim:
    host: str
    processes: str  # names the set of processes in which `pid` is valid: two containers can share a host name
    pid: int
    started: float

    @classmethod
    def of_this_process(cls) -> "_Claim":
        processes = ""
        with suppress(OSError), open("/proc/sys/kernel/random/boot_id") as boot:
            processes = f"{boot.read().strip()} {os.readlink('/proc/self/ns/pid')}"
        return cls(socket.gethostname(), processes, os.getpid(), _start_of(psutil.Process()))

    def is_running(self) -> bool:
        try:
            process = psutil.Process(self.pid)
            return abs(_start_of(process) - self.started) < 1 and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False


def _start_of(process: psutil.Process) -> float:
    return process.create_time() - psutil.boot_time()  # unlike the time of day, this is never set back


class WriterLock:
    """Holds an archive for the length of a ``with`` block."""

    def __init__(self, archive: Location, lease: float = LEASE_SECONDS) -> None:
        self._archive, self._lease = archive, lease
        self._folder = archive / "locks"
        self._own = self._folder / f"{uuid.uuid4().hex}.json"
        self._claim = _Claim.of_this_process()
        self._renewed = 0.0
        self._released = threading.Event()
        self._renewer = threading.Thread(target=self._keep_renewing, daemon=True)

    def __enter__(self) -> Self:
        for attempts_left in reversed(range(_ATTEMPTS)):
            self._put_claim()
            try:
                self._clear_other_claims()
                break
            except ArchiveBusy:
                self._own.remove()
                if not attempts_left:
                    raise
                time.sleep(random.uniform(0.02, 0.4))
        self._renewer.start()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._released.set()
        self._renewer.join()
        try:
            self._own.remove()
        except StorageError:  # for other processes, it lapses
            _abandoned.add(self._own.name)

    def check(self) -> None:
        """Call before a commit: after a long outage or suspension another writer may have taken over."""
        if time.time() - self._renewed > self._lease / 2:
            self._renew()

    def refuse_if_held(self) -> None:
        """For a reader that needs a still archive. It writes nothing, so it goes by this host's clock."""
        for location in self._other_claims():
            with suppress(MissingFile):
                self._refuse_if_live(location, time.time)

    def _put_claim(self) -> None:
        now = time.time()
        self._own.write(json.dumps(asdict(self._claim)).encode())
        self._renewed = now

    def _renew(self) -> None:
        if not self._own.exists():
            raise ArchiveBusy(
                f"{self._archive} was taken over by another run while this one was out of touch. Run again."
            )
        self._put_claim()

    def _keep_renewing(self) -> None:
        while not self._released.wait(self._lease / 6):
            with suppress(ColdspaceError):  # `check` reports it, should it matter
                self._renew()

    def _other_claims(self) -> list[Location]:
        return [
            self._folder / name
            for name in self._folder.names()
            if name != self._own.name and name.endswith(".json")
        ]

    def _clear_other_claims(self) -> None:
        for location in self._other_claims():
            with suppress(MissingFile):
                self._refuse_if_live(location, lambda: _modified(self._own))
                location.remove()

    def _refuse_if_live(self, location: Location, now: Callable[[], float]) -> None:
        try:
            other = _Claim(**json.loads(location.read()))
        except (ValueError, TypeError):
            other = _Claim("an unknown host", "", 0, 0.0)
        busy = (
            f"{self._archive} is being written by process {other.pid} on {other.host}. Wait for it to finish"
        )
        is_here = (other.host, other.processes) == (self._claim.host, self._claim.processes)
        if location.name in _abandoned or (is_here and not other.is_running()):
            return
        if (left := self._lease - (now() - _modified(location))) > 0:
            killed = f". If it was killed, its claim lapses by itself in {left:.0f} s."
            raise ArchiveBusy(f"{busy}, or stop it." if is_here else busy + killed)


def _modified(location: Location) -> float:
    with location.access("read") as (fs, path):
        return fs.modified(path).timestamp()
