"""The errors that users are meant to read. Each message names the file, the cause and the remedy."""

from typing import Any


class ColdspaceError(Exception):
    """The work could not be done. The command line prints the message and exits with status 1."""


class BadFile(ColdspaceError):
    """A file is empty, damaged or past a limit. The manifest records it as ``failed``."""


class ForeignFile(ColdspaceError):
    """A file is not a product with calibration views. The manifest records it as ``skipped``."""


class StorageError(ColdspaceError):
    """A disk or a server did not deliver or take the bytes. The same request may work later."""


class MissingFile(StorageError):
    """Nothing is stored under that name."""


class Unreachable(StorageError):
    """A server did not answer, or answered with a fault of its own."""


class DamagedArchive(ColdspaceError):
    """An object of the archive is missing or is not what was written."""

    def __init__(self, location: Any, cause: str) -> None:
        super().__init__(location, cause)
        self.location, self.cause = location, cause

    def __str__(self) -> str:
        return f"{self.location} {self.cause}. Run `coldspace verify --repair` on the archive."
