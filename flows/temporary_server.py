"""A Prefect server for users who have none. Run as a module, this file is the server's process.

Prefect's own temporary server gives up after 20 s on a busy machine, shares one database among all runs and
outlives a parent that is killed. This one has a database of its own, and ends when its parent does.
"""

import asyncio
import atexit
import gc
import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
import threading
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path

from ..catalog.errors import ColdspaceError

_HOST = "127.0.0.1"
_START_SECONDS = 600


class TemporaryServer:
    """Starts in the background, so that the caller can import Prefect meanwhile."""

    def __init__(self) -> None:
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
        self._log = tempfile.TemporaryFile()  # noqa: SIM115  (it lives as long as the server)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            env=inherited,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            start_new_session=True,  # so that it can still record a run that Ctrl-C ends
        )
        atexit.register(self.stop)
        self._port = int(self._process.stdout.readline() or 0) if self._process.stdout else 0

    @property
    def url(self) -> str:
        return f"http://{_HOST}:{self._port}/api"

    def wait(self) -> None:
        """The socket listens from the start, so the first request is answered once the server is up."""
        connection = HTTPConnection(_HOST, self._port, timeout=_START_SECONDS)
        try:
            connection.request("GET", "/api/health")
            connection.getresponse().read()
        except (OSError, HTTPException):
            self._log.seek(0)
            last_words = self._log.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise ColdspaceError(
                f"Prefect's temporary server did not start ({last_words or 'no answer'}). "
                "Check the temporary folder's free space, or set PREFECT_API_URL to a running server."
            ) from None
        finally:
            connection.close()

    def stop(self) -> None:
        self._process.communicate()  # closes its standard input
        self._log.close()


def _serve() -> None:
    home = tempfile.mkdtemp(prefix="coldspace-prefect-")

    def end_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        shutil.rmtree(home, ignore_errors=True)
        os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()
    listener = socket.create_server((_HOST, 0))
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    print(listener.getsockname()[1], flush=True)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    os.chdir(home)  # away from the user's prefect.toml and .env
    os.environ.update(
        PREFECT_HOME=home,
        PREFECT_API_BLOCKS_REGISTER_ON_START="false",
        PREFECT_API_DATABASE_MIGRATE_ON_START="false",
        PREFECT_SERVER_ANALYTICS_ENABLED="false",
        DO_NOT_TRACK="1",
        # Nobody will look at this server's records.
        PREFECT_SERVER_SERVICES_EVENT_PERSISTER_ENABLED="false",
        PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_ENABLED="false",
        PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED="false",
    )
    try:
        gc.disable()  # start-up makes millions of objects that all stay, and searching them doubles its time
        import uvicorn
        from prefect.server.api.server import create_app

        app = create_app(ephemeral=True)
        server = uvicorn.Server(uvicorn.Config(app, log_level="error", timeout_keep_alive=600))

        async def start() -> None:
            await _create_database(Path(home, "prefect.db"))
            gc.freeze()
            gc.enable()
            await server.serve([listener])

        asyncio.run(start())
    finally:
        shutil.rmtree(home, ignore_errors=True)


async def _create_database(database: Path) -> None:
    """Prefect's migrations are half of the start-up, so their result is kept in the user's cache."""
    from prefect.server.database import provide_database_interface

    kept = user_cache_path("coldspace") / f"empty-prefect-{version('prefect')}.db"
    with suppress(OSError, sqlite3.Error):
        shutil.copyfile(kept, database)
        with closing(sqlite3.connect(database)) as copy:
            is_sound = copy.execute("PRAGMA quick_check").fetchone() == ("ok",)
            if is_sound and copy.execute("SELECT * FROM alembic_version").fetchone():
                return
    database.unlink(missing_ok=True)
    await provide_database_interface().create_db()
    with suppress(OSError, sqlite3.Error):  # a cache that cannot be written only costs time
        kept.parent.mkdir(parents=True, exist_ok=True)
        partial = kept.with_suffix(f".{os.getpid()}")
        with closing(sqlite3.connect(database)) as fresh, closing(sqlite3.connect(partial)) as copy:
            fresh.backup(copy)
        partial.replace(kept)


if __name__ == "__main__":
    _serve()
