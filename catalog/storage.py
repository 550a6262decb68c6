"""All input and output: local paths and URLs through fsspec, with whole writes and readable errors."""

import errno
import mmap
import os
import re
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import IO, Any, TypeVar, cast

from fsspec import AbstractFileSystem
from fsspec.core import url_to_fs
from fsspec.implementations.local import LocalFileSystem

from .errors import ColdspaceError, MissingFile, StorageError, Unreachable

PARTIAL_SUFFIX = ".partial"
_REQUESTS_AT_ONCE = 8
_LOCAL = LocalFileSystem()
T = TypeVar("T")
R = TypeVar("R")


def without_secrets(text: str) -> str:
    """Text in which no URL has a user name, a password or a query, since those carry credentials."""
    text = re.sub(r"(?<=://)[^/\s]*@", "", text)
    return re.sub(r"(https?://[^\s?'\"]*)\?[^\s'\"]*", r"\1", text)


@dataclass(frozen=True)
class Location:
    """A path or URL, with the fsspec options that reach it. It prints without credentials."""

    url: str = field(repr=False)
    options: Mapping[str, Any] = field(default_factory=dict, repr=False, hash=False)

    @classmethod
    def of(
        cls, url: "str | os.PathLike[str] | Location", options: Mapping[str, Any] | None = None
    ) -> "Location":
        """A location that means the same in any working directory, and so on any worker."""
        if isinstance(url, Location):
            return url
        url = os.fspath(url).removeprefix("file://")
        if "://" not in url:
            return cls(os.path.abspath(os.path.expanduser(url)))
        return cls(url, dict(options or {}))

    def __str__(self) -> str:
        return without_secrets(self.url)

    def __truediv__(self, name: str) -> "Location":
        return replace(self, url=f"{self.url.rstrip('/')}/{name}")

    @property
    def name(self) -> str:
        return str(self).rstrip("/").rpartition("/")[2]

    @property
    def is_local(self) -> bool:
        return "://" not in self.url

    @property
    def is_on_s3(self) -> bool:
        return self.url.startswith(("s3://", "s3a://"))

    def resolve(self) -> tuple[AbstractFileSystem, str]:
        """The file system, and the path within it."""
        if self.is_local:  # a local name may hold "::", which fsspec would take for a chain of file systems
            return _LOCAL, self.url
        options = dict(self.options)
        if self.is_on_s3:
            from .s3_session import BoundedSession

            options["config_kwargs"] = {
                **options.get("config_kwargs", {}),
                "http_session_cls": BoundedSession,
            }
        try:
            return url_to_fs(self.url, use_listings_cache=False, **options)
        except (ValueError, ImportError, TypeError) as error:
            raise ColdspaceError(f"{self}: {without_secrets(str(error))}. Check the URL.") from None

    @contextmanager
    def access(self, verb: str) -> Iterator[tuple[AbstractFileSystem, str]]:
        """Like `resolve`, and turns whatever the file system raises into a `StorageError`."""
        fs, path = self.resolve()
        try:
            yield fs, path
        except ColdspaceError:
            raise
        except FileNotFoundError:
            raise MissingFile(f"cannot {verb} {self}: it does not exist. Check the path.") from None
        except Exception as error:  # each back end has exceptions of its own
            kind = StorageError if self.is_local or isinstance(error, PermissionError) else Unreachable
            raise kind(f"cannot {verb} {self}: {_explain(error)}") from None

    def exists(self) -> bool:
        try:
            with self.access("look for") as (fs, path):
                fs.info(path)  # fs.exists would report an outage as absence
        except MissingFile:
            return False
        return True

    def open(self) -> IO[bytes]:
        with self.access("read") as (fs, path):
            return cast(IO[bytes], fs.open(path, "rb"))

    def read(self) -> bytes:
        with self.access("read") as (fs, path):
            return cast(bytes, fs.cat_file(path))

    def read_if_present(self) -> bytes | None:
        try:
            return self.read()
        except MissingFile:
            return None

    def names(self) -> list[str]:
        """What lies directly in this folder; nothing if there is no such folder."""
        with suppress(MissingFile), self.access("list") as (fs, path):
            inside = (entry.rstrip("/") for entry in fs.ls(path, detail=False))
            return sorted(entry.rpartition("/")[2] for entry in inside if entry != path.rstrip("/"))
        return []

    def files(self) -> list[str]:
        """The paths of all files below this folder, relative to it."""
        with self.access("list") as (fs, path):
            prefix = path.rstrip("/") + "/"
            return [
                name.removeprefix(prefix)
                for name in fs.find(path)
                if name.startswith(prefix) and name[-1] != "/"
            ]

    def each(self, work: Callable[[T], R], items: Iterable[T]) -> list[R]:
        """Do some work for each item: many at once where this location is remote, to hide the latency."""
        if self.is_local:
            return [work(item) for item in items]
        threads = ThreadPoolExecutor(_REQUESTS_AT_ONCE)
        try:
            return list(threads.map(work, items))
        finally:
            threads.shutdown(cancel_futures=True)

    def view(self) -> memoryview:
        """The bytes, mapped rather than copied where the file is local: readers touch little of them."""
        if not self.is_local:
            return memoryview(self.read())
        with self.access("read") as (fs, path), fs.open(path, "rb") as file:
            if os.fstat(file.fileno()).st_size == 0:
                return memoryview(b"")
            return memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))

    def write(self, data: bytes) -> None:
        """Store the bytes so that a reader, or a kill at any moment, finds the old content or the new."""
        with self.access("write") as (fs, path):
            if not self.is_local:
                fs.pipe_file(path, data)  # object stores publish an object whole
                return
            if not os.path.isdir(folder := os.path.dirname(path)):
                fs.makedirs(folder, exist_ok=True)
            partial = f"{path}.{uuid.uuid4().hex[:8]}{PARTIAL_SUFFIX}"
            try:
                fs.pipe_file(partial, data)
                os.replace(partial, path)
            except OSError:
                with suppress(OSError):
                    fs.rm_file(partial)
                raise

    def remove(self) -> None:
        """Delete this file, or this folder with all in it, if it is there."""
        with suppress(MissingFile), self.access("delete") as (fs, path):
            fs.rm(path, recursive=True)


def _explain(error: Exception) -> str:
    code = getattr(error, "errno", None)
    words = getattr(error, "strerror", None) or str(error) or type(error).__name__
    cause = without_secrets(words).rstrip(".")
    if code in (errno.ENOSPC, errno.EDQUOT):
        return "the disk is full. Free some space and run again."
    if isinstance(error, IsADirectoryError):
        return "it is a folder. Name a file."
    if isinstance(error, NotADirectoryError | FileExistsError):
        return "a part of that path is a file, not a folder. Check the path."
    if isinstance(error, PermissionError):
        return f"{cause}. Check the permissions or the credentials."
    return f"{cause}. Check that the storage can be reached, and run again."
