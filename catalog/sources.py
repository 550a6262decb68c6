"""From the files, folders, globs and URLs that a user names to a list of files."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any

from .errors import MissingFile, StorageError
from .selection import Selection
from .storage import Location

ARCHIVE_MARKER = "archive.json"
_WILDCARD = re.compile(r"[*?[]")
_VERSION_KEYS = ("ETag", "etag", "mtime", "LastModified", "Last-Modified", "updated", "created")


@dataclass(frozen=True, slots=True)
class SourceFile:
    """A file as it was listed. `name` is its URL without credentials, which the manifest knows it by."""

    location: Location
    name: str
    size: int
    version: str


@dataclass
class Listing:
    files: list[SourceFile] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def list_sources(sources: Iterable[Location], selection: Selection | None = None) -> Listing:
    """Every file under the sources, once, in the order of their names.

    Folders are searched to any depth, leaving out hidden names, coldspace archives, and the folders and
    files whose names put them outside the selected dates.
    """
    listing = Listing()
    found: dict[str, SourceFile] = {}
    for source in sources:
        files = {
            file.name: file for file in _Search(source, selection or Selection(), listing.warnings).files()
        }
        if not files:
            listing.warnings.append(
                f"{source} has no files{' in those dates' if selection and selection.has_dates else ''}."
            )
        found |= files
    listing.files = [found[name] for name in sorted(found)]
    return listing


def check_sources(sources: Iterable[Location]) -> None:
    """Find a mistyped name at once, without listing anything."""
    for source in sources:
        if not _WILDCARD.search(source.url) and not source.exists():
            raise MissingFile(f"{source} does not exist. Check the path.")


class _Search:
    def __init__(self, source: Location, selection: Selection, warnings: list[str]) -> None:
        self._source, self._selection, self._warnings = source, selection, warnings
        self._fs, self._path = source.resolve()
        self._is_web = source.url.startswith(("http://", "https://"))
        self._prefix = (
            "" if source.is_local or self._is_web else source.url[: source.url.rfind(self._path.lstrip("/"))]
        )
        self._visited: set[tuple[str, tuple[str, ...]]] = set()

    def files(self) -> Iterator[SourceFile]:
        path = self._path if self._is_web else self._path.rstrip("/") or "/"
        wildcard = None if self._is_web else _WILDCARD.search(path)
        if wildcard and not self._source.exists():  # a name that exists is meant literally
            base = path[: wildcard.start()].rpartition("/")[0]
            yield from self._walk(base or "/", tuple(path[len(base) + 1 :].split("/")), top=True)
            return
        entry = self._info(path)
        if entry["type"] == "directory":
            yield from self._walk(path, (), top=True)
        elif entry["type"] != "file":
            raise StorageError(
                f"cannot read {self._source}: it is a pipe or a device. Save it to a file first."
            )
        elif self._selection.may_want_file(self._source.name):
            yield self._file(self._source, entry)

    def _walk(self, folder: str, pattern: tuple[str, ...], top: bool = False) -> Iterator[SourceFile]:
        """The files below a folder that match what is left of a glob; all of them if nothing is left."""
        visit = (os.path.realpath(folder) if self._source.is_local else folder, pattern)
        if visit in self._visited:  # a loop of symbolic links
            return
        self._visited.add(visit)
        try:
            entries = self._entries(folder)
        except StorageError as error:
            if top or not self._source.is_local:
                raise
            self._warnings.append(str(error))
            return
        if ARCHIVE_MARKER in entries and "manifest.parquet" in entries:
            return
        for name, entry in entries.items():
            for rest in _patterns_left(name, pattern):
                if entry["type"] == "directory":
                    if self._selection.may_want_folder(entry["name"].rstrip("/")):
                        yield from self._walk(entry["name"], rest)
                elif (
                    entry["type"] == "file" and rest in ((), ("**",)) and self._selection.may_want_file(name)
                ):
                    yield self._file(self._locate(entry["name"]), entry)

    def _entries(self, folder: str) -> dict[str, Mapping[str, Any]]:
        with self._locate(folder).access("list"):
            listed = self._fs.ls(folder, detail=True)
        entries = {}
        for entry in sorted(listed, key=lambda entry: entry["name"]):
            path = entry["name"].rstrip("/")
            if path == folder.rstrip("/") or (self._is_web and "?" in path):
                continue
            if entry.get("islink") or (self._is_web and entry["type"] == "file"):
                try:
                    entry = {**self._info(path), "name": path}
                except MissingFile as error:
                    self._warnings.append(str(error))
                    continue
            entries[path.rpartition("/")[2]] = entry
        return entries

    def _info(self, path: str) -> Mapping[str, Any]:
        with self._locate(path).access("read"):
            entry = self._fs.info(os.path.realpath(path) if self._source.is_local else path)
        return (
            {**entry, "type": "directory"} if self._is_web and entry.get("mimetype") == "text/html" else entry
        )

    def _locate(self, path: str) -> Location:
        return Location(self._prefix + path.lstrip("/") if self._prefix else path, self._source.options)

    @staticmethod
    def _file(location: Location, entry: Mapping[str, Any]) -> SourceFile:
        version = next((str(entry[key]).strip('"') for key in _VERSION_KEYS if entry.get(key)), "")
        return SourceFile(location, storable(str(location)), entry.get("size") or 0, version)


def member_name(source: str, member: str) -> str:
    """How a member of a tar or zip file is named. A plain file is its own member, with an empty name."""
    return f"{source}::{storable(member)}" if member else source


def storable(name: str) -> str:
    """A name in which bytes that are not UTF-8 are spelled out."""
    return name if name.isascii() else name.encode(errors="surrogateescape").decode(errors="backslashreplace")


def _patterns_left(name: str, pattern: tuple[str, ...]) -> list[tuple[str, ...]]:
    """What can be left of a glob's parts once this name has been matched; nothing if it does not match."""
    hidden = name.startswith(".")
    if not pattern:
        return [] if hidden else [()]
    if pattern[0] == "**":
        return ([] if hidden else [pattern]) + (_patterns_left(name, pattern[1:]) if pattern[1:] else [])
    return (
        [pattern[1:]] if fnmatchcase(name, pattern[0]) and (not hidden or pattern[0].startswith(".")) else []
    )
