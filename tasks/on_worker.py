"""What surrounds each unit of work on a worker."""

import socket
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from typing import TypeVar

from ..catalog.errors import ColdspaceError

R = TypeVar("R")
_installed_version = cache(version)


def guarded(expected_version: str, work: Callable[[], R]) -> R | ColdspaceError:
    """Do the work if this is the run's version of coldspace. Our errors are returned, to spare the log."""
    if (found := _installed_version("coldspace")) != expected_version:
        return other_version(f"A worker on {socket.gethostname()}", found, expected_version)
    try:
        return work()
    except ColdspaceError as error:
        return error


def other_version(who: str, found: str | None, expected: str) -> ColdspaceError:
    has = f"coldspace {found}" if found else "no coldspace"
    return ColdspaceError(
        f"{who} has {has}, but this run uses {expected}. Install the same version everywhere."
    )
