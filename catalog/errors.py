"""The errors that users are meant to read. Each message names the file, the cause and the remedy."""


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
