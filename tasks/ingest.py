"""Read source files, and stage their telemetry by sensor and day."""

import uuid
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import groupby

import numpy as np

from ..catalog.archive.layout import Layout
from ..catalog.archive.manifest import FileRecord
from ..catalog.archive.segments import Segment, Segments, content_id
from ..catalog.errors import ForeignFile, StorageError, Unreachable
from ..catalog.formats.source import Member, read_source
from ..catalog.selection import Selection, series_and_day
from ..catalog.slots import split_days
from ..catalog.sources import SourceFile, member_name, storable

_MAX_GROUP_FILES = 700
_MAX_GROUP_BYTES = 2**30
_MAX_UNDATED_FILES = 16
_MAX_HELD_BYTES = 2**26
_FAULTS_IN_A_ROW = 3
_SMALL, _FETCHED_TOGETHER = 2**22, 16


@dataclass(frozen=True)
class Piece:
    """Staged telemetry of one day."""

    sensor: str
    day: np.datetime64
    name: str


@dataclass
class Ingested:
    records: list[FileRecord] = field(default_factory=list)
    pieces: list[Piece] = field(default_factory=list)


def group_files(files: Sequence[SourceFile]) -> list[list[SourceFile]]:
    """Units of work, the earliest first: at most a day of one product each, as far as the names tell."""
    keys = [series_and_day(file.location.name) for file in files]
    order = sorted(range(len(files)), key=lambda index: (keys[index][1] or date.max, keys[index][0]))
    groups: list[list[SourceFile]] = []
    for (_, day), indices in groupby(order, key=keys.__getitem__):
        groups.append([])
        size = 0
        for file in (files[index] for index in indices):
            most = _MAX_GROUP_FILES if day or file.size < 2**18 else _MAX_UNDATED_FILES
            if groups[-1] and (len(groups[-1]) >= most or size + file.size > _MAX_GROUP_BYTES):
                groups.append([])
                size = 0
            groups[-1].append(file)
            size += file.size
    return groups


def ingest_files(
    files: Sequence[SourceFile], layout: Layout, selection: Selection, year: int | None
) -> Ingested:
    """Read the files and stage their telemetry. A file that cannot be read gets a record that says why."""
    stage = _Stage(layout)
    records: list[FileRecord] = []
    faults: list[StorageError] = []
    for some in _together(files):
        if len(faults) >= _FAULTS_IN_A_ROW:  # the server is down, and each further try would take its time
            reason = "not tried, as its server was not answering. Run again."
            records += [failure(file, reason, passing=True) for file in some]
            continue
        for file, member in _read(some, year):
            if isinstance(member, StorageError):
                faults = [*faults, member] if isinstance(member, Unreachable) else []
                records.append(failure(file, str(member), passing=True))
            else:
                faults = []
                records.append(_take(file, member, selection, stage))
    stage.flush()
    return Ingested(records, stage.pieces)


def failure(file: SourceFile, reason: str, passing: bool = False) -> FileRecord:
    retry = "always" if passing else ""
    return FileRecord(file.name, file.name, file.size, file.version, "failed", storable(reason), retry)


def _together(files: Sequence[SourceFile]) -> Iterator[Sequence[SourceFile]]:
    """Small remote files are fetched several at a time, since waiting for each would take longest."""
    for is_small, group in groupby(files, lambda file: not file.location.is_local and 0 < file.size < _SMALL):
        alike, count = list(group), _FETCHED_TOGETHER if is_small else 1
        yield from (alike[start : start + count] for start in range(0, len(alike), count))


def _read(
    files: Sequence[SourceFile], year: int | None
) -> Iterator[tuple[SourceFile, Member | StorageError]]:
    if len(files) == 1:  # a container may hold more than the memory does
        found = [_members(files[0], year)]
    else:
        found = files[0].location.each(lambda file: list(_members(file, year)), files)
    return ((file, member) for file, members in zip(files, found, strict=True) for member in members)


def _members(file: SourceFile, year: int | None) -> Iterator[Member | StorageError]:
    """A fault of the source is yielded, to keep it apart from one of the archive, which ends the run."""
    try:
        yield from read_source(file.location, year=year, size=file.size)
    except StorageError as error:
        yield error


def _take(file: SourceFile, member: Member, selection: Selection, stage: "_Stage") -> FileRecord:
    record = FileRecord(
        member_name(file.name, member.name),
        file.name,
        file.size,
        file.version,
        "ingested",
        format=member.format,
    )
    if member.reading is None:
        status = "skipped" if isinstance(member.error, ForeignFile) else "failed"
        return replace(record, status=status, reason=storable(str(member.error)))

    telemetry = member.reading.telemetry
    record = replace(
        record,
        sensor=telemetry.sensor,
        start=telemetry.time.min().item(),
        end=telemetry.time.max().item(),
        lines=len(telemetry),
        simulated=member.reading.simulated,
    )
    if not selection.admits(record.sensor, record.start, record.end):
        reason = "outside the chosen sensors or dates. A run that includes them will read it."
        return replace(record, status="skipped", reason=reason, retry="when_selected")

    content = content_id(telemetry)
    for day, lines in split_days(telemetry):
        stage.add(day, Segment(content, record.simulated, lines))
    return replace(record, reason=" ".join(member.reading.notes), content=content)


class _Stage:
    """Gathers segments, so that a day's thousands of small files make a few objects."""

    def __init__(self, layout: Layout) -> None:
        self.pieces: list[Piece] = []
        self._layout = layout
        self._held: dict[tuple[str, np.datetime64], list[Segment]] = defaultdict(list)
        self._held_bytes = 0

    def add(self, day: np.datetime64, segment: Segment) -> None:
        self._held[segment.telemetry.sensor, day].append(segment)
        self._held_bytes += segment.telemetry.nbytes
        if self._held_bytes > _MAX_HELD_BYTES:
            self.flush()

    def flush(self) -> None:
        for (sensor, day), segments in self._held.items():
            piece = Piece(sensor, day, uuid.uuid4().hex)
            (self._layout.staging / piece.name).write(Segments.join(segments).pack(quick=True))
            self.pieces.append(piece)
        self._held.clear()
        self._held_bytes = 0
