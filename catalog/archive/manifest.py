"""The manifest: a row for each source file that a run has met, and what became of it."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from typing import Literal

import pyarrow as pa
import pyarrow.compute as pc

from ..selection import Selection
from ..sources import SourceFile
from ..storage import Location
from .parquet import read_parquet, write_parquet

Status = Literal["ingested", "skipped", "failed"]
Retry = Literal["", "always", "when_selected"]

SCHEMA = pa.schema(
    [
        ("file", pa.string()),
        ("source", pa.string()),
        ("size", pa.int64()),
        ("version", pa.string()),
        ("status", pa.string()),
        ("reason", pa.string()),
        ("retry", pa.string()),
        ("format", pa.string()),
        ("sensor", pa.string()),
        ("start", pa.timestamp("ms")),
        ("end", pa.timestamp("ms")),
        ("lines", pa.int64()),
        ("simulated", pa.bool_()),
        ("content", pa.string()),
    ]
)


@dataclass(frozen=True)
class FileRecord:
    """
    Attributes
    ----------
    file
        The URL; for a member of a tar or zip file, ``source::member``.
    source, size, version
        What was listed. A source is read again when its size or version (modification time or ETag) changes.
    reason
        Why the file was set aside; for an ingested one, the defects that were worked around.
    retry
        ``always`` after a passing fault, ``when_selected`` for a file outside a run's sensors or dates.
    content
        The name of the file's lines within the telemetry, if it has any there.
    """

    file: str
    source: str
    size: int
    version: str
    status: Status
    reason: str = ""
    retry: Retry = ""
    format: str | None = None
    sensor: str | None = None
    start: datetime | None = None
    end: datetime | None = None
    lines: int = 0
    simulated: bool = False
    content: str | None = None

    def days(self) -> list[date]:
        if self.start is None or self.end is None:
            return []
        return [
            self.start.date() + timedelta(n) for n in range((self.end.date() - self.start.date()).days + 1)
        ]


@dataclass(frozen=True)
class Manifest:
    table: pa.Table

    @classmethod
    def load(cls, location: Location) -> "Manifest":
        table = read_parquet(location)
        return cls.empty() if table is None else cls(table)

    @classmethod
    def empty(cls) -> "Manifest":
        return cls(SCHEMA.empty_table())

    def save(self, location: Location) -> None:
        write_parquet(self.table, location)

    def where(self, column: str, values: Collection[str]) -> "Manifest":
        return Manifest(self.table.filter(_is_in(column, values)))

    def with_lines(self) -> "Manifest":
        """The files whose lines are in the telemetry."""
        return Manifest(self.table.filter(pc.field("content").is_valid()))

    def touching(self, day: date) -> "Manifest":
        midnight = datetime.combine(day, time())
        return Manifest(
            self.table.filter((pc.field("end") >= midnight) & (pc.field("start") < midnight + timedelta(1)))
        )

    def public(self) -> pa.Table:
        """Without the columns that only runs need."""
        return self.table.select(
            ["file", "sensor", "status", "reason", "format", "start", "end", "lines", "size", "simulated"]
        )

    def records(self) -> list[FileRecord]:
        return [FileRecord(**row) for row in self.table.to_pylist()]

    def count(self, column: str) -> dict[str, int]:
        """The number of rows with each value."""
        return {row["values"]: row["counts"] for row in self.table[column].value_counts().to_pylist()}

    def unread(
        self, files: Sequence[SourceFile], selection: Selection, retry_failed: bool
    ) -> list[SourceFile]:
        """Those of the files that are new, have changed or deserve another try."""
        doubtful = (pc.field("retry") != "") | ((pc.field("status") == "failed") & retry_failed)
        again = {
            record.source
            for record in Manifest(self.table.filter(doubtful)).records()
            if record.retry != "when_selected" or selection.admits(record.sensor, record.start, record.end)
        }
        names = pa.array([file.name for file in files], pa.string())
        row = pc.call_function("index_in", [names], pc.SetLookupOptions(self.table["source"]))
        sizes, versions = (self.table[name].take(row).to_pylist() for name in ("size", "version"))
        return [
            file
            for file, size, version in zip(files, sizes, versions, strict=True)
            if file.name in again or (size, version) != (file.size, file.version)
        ]

    def updated(self, records: Iterable[FileRecord]) -> tuple["Manifest", list[FileRecord]]:
        """The manifest with these records, and the old records whose lines no file holds any longer."""
        new = {record.file: record for record in records}
        sources = {record.source: record for record in new.values()}
        superseded = []
        for old in self.where("source", sources).records():
            if old.content is None:
                continue
            if old.file not in new:  # a member that has left its container: like a removed file, it stays
                new[old.file] = replace(
                    old, size=sources[old.source].size, version=sources[old.source].version, retry=""
                )
            elif new[old.file].content is None:
                new[old.file] = _keeping_lines(new[old.file], old)
            else:
                superseded.append(old)
        manifest = self.replacing(new.values(), sources)
        held = manifest.where("content", [old.content or "" for old in superseded]).count("content")
        return manifest, [old for old in superseded if old.content not in held]

    def replacing(self, records: Iterable[FileRecord], sources: Collection[str] = ()) -> "Manifest":
        """The manifest with these rows, in place of any that it has for the same files or these sources."""
        new = {record.file: record for record in records}
        rows = pa.table(
            {name: [getattr(record, name) for record in new.values()] for name in SCHEMA.names}, SCHEMA
        )
        outdated = _is_in("file", new) | _is_in("source", sources)
        # A filter copies the whole table, and most runs only add to it.
        kept = self.table.filter(~outdated) if self.table.filter(outdated).num_rows else self.table
        return Manifest(pa.concat_tables([kept, rows]).sort_by("file"))


def by_sensor_and_day(records: Iterable[FileRecord]) -> dict[tuple[str, date], list[FileRecord]]:
    """The records whose lines may lie in each day of each sensor."""
    groups = defaultdict(list)
    for record in records:
        if record.content and record.sensor:
            for day in record.days():
                groups[record.sensor, day].append(record)
    return groups


def _is_in(column: str, values: Collection[str]) -> pc.Expression:
    return pc.field(column).isin(pa.array(list(values), pa.string()))


def _keeping_lines(new: FileRecord, old: FileRecord) -> FileRecord:
    reason = f"{new.reason} The lines of its earlier version stay in the archive."
    return replace(old, size=new.size, version=new.version, status=new.status, reason=reason, retry=new.retry)
