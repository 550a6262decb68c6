"""The Prefect server that a run reports to, and keeping the libraries' chatter from the user."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from ..catalog.errors import ColdspaceError
from ..catalog.storage import without_secrets
from .temporary_server import TemporaryServer

_SILENT = logging.CRITICAL + 1


def configured_api_url() -> str | None:
    """From PREFECT_API_URL or the user's Prefect profile."""
    from prefect.settings import get_current_settings

    return get_current_settings().api.url


def require_server() -> None:
    """Check that the user's server answers."""
    from prefect.client.orchestration import get_client

    url = configured_api_url()
    if url is None:
        raise ColdspaceError(
            "This needs a Prefect server. Start one with `prefect server start`, "
            "and set PREFECT_API_URL=http://127.0.0.1:4200/api."
        )
    try:
        with get_client(sync_client=True) as client:
            client.read_flow_runs(limit=1)
    except Exception as error:
        cause = without_secrets(str(error)).partition("\n")[0]
        raise ColdspaceError(
            f"The Prefect server at {without_secrets(url)} does not answer ({cause}). "
            "Start it, or correct PREFECT_API_URL."
        ) from None


@contextmanager
def prefect_server() -> Iterator[None]:
    """The user's server, or else a temporary one that lasts as long as this process."""
    if configured_api_url():
        with quiet():
            require_server()
            yield
        return
    server = _temporary_server()
    from prefect.settings import PREFECT_API_URL, PREFECT_LOGGING_TO_API_ENABLED, temporary_settings

    with quiet(), temporary_settings({PREFECT_API_URL: server.url, PREFECT_LOGGING_TO_API_ENABLED: False}):
        from . import pipeline  # noqa: F401  (imported while the server starts)

        server.wait()
        try:
            yield
        finally:
            _drain_events()


@contextmanager
def quiet() -> Iterator[None]:
    """Silence Prefect's console. Its logs still reach the server."""
    import prefect.main  # noqa: F401  (sets up the logging)
    from prefect.logging.handlers import PrefectConsoleHandler

    loggers = (logging.getLogger(name) for name in ("", "prefect", "prefect.flow_runs", "prefect.task_runs"))
    levels = {
        h: h.level for logger in loggers for h in logger.handlers if isinstance(h, PrefectConsoleHandler)
    }
    for handler in levels:
        handler.setLevel(_SILENT)
    try:
        yield
    finally:
        for handler, level in levels.items():
            handler.setLevel(level)


@cache
def _temporary_server() -> TemporaryServer:
    return TemporaryServer()


def _drain_events() -> None:
    """Prefect would otherwise send its last events at exit, to a server that is gone by then."""
    from prefect.events.worker import EventsWorker

    EventsWorker.drain_all()
