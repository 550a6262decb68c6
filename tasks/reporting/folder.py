"""The folder of a report, which it may share with the user's own files."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

from ...catalog.errors import ColdspaceError, StorageError
from ...catalog.storage import Location

INDEX = "index.html"


def page_name(sensor: str) -> str:
    return f"{sensor}.html"


@dataclass(frozen=True)
class ReportFolder:
    """A page begins with a mark that holds its own name. So a copy under another name is the user's.

    The mark is followed by the page's edition, which stands for all that it was made from.
    """

    location: Location

    def require_free(self, names: Collection[str]) -> None:
        for name in sorted(set(self.location.names()) & set(names)):
            if not self._begins(name, _mark(name)):
                raise ColdspaceError(
                    f"{self.location / name} is not a page of a coldspace report, and would be overwritten. "
                    "Move it, or name another folder."
                )

    def has(self, name: str, edition: str) -> bool:
        return (self.location / name).exists() and self._begins(name, _mark(name) + _stamp(edition))

    def write(self, name: str, html: str, edition: str = "") -> None:
        (self.location / name).write(_mark(name) + _stamp(edition) + html.encode(errors="backslashreplace"))

    def remove_all_but(self, names: Collection[str]) -> None:
        """Delete the pages of sensors that are gone."""
        for name in self.location.names():
            with suppress(StorageError):  # what cannot be read is not known to be ours
                if name.endswith(".html") and name not in names and self._begins(name, _mark(name)):
                    (self.location / name).remove()

    def _begins(self, name: str, start: bytes) -> bool:
        with (self.location / name).access("read") as (fs, path):
            return fs.cat_file(path, 0, len(start)) == start


def _mark(name: str) -> bytes:
    mark = f"<!doctype html>\n<!-- {name}: written by coldspace report, and replaced by the next. -->\n"
    return mark.encode(errors="backslashreplace")


def _stamp(edition: str) -> bytes:
    return f"<!-- edition {edition} -->\n".encode() if edition else b""
