"""Bring one day of one sensor up to date: its telemetry first, then its analysis."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..catalog.archive.layout import Layout
from ..catalog.archive.ledger import DayEntry
from ..catalog.archive.manifest import FileRecord, by_sensor_and_day
from ..catalog.archive.results import DayRows, as_rows, checksum
from ..catalog.archive.segments import Segments
from ..catalog.instruments.registry import get_sensor
from ..catalog.merge import distinct_lines
from ..catalog.method import Method
from .analysis import analyse_day
from .ingest import Piece


@dataclass(frozen=True)
class DayJob:
    """
    Attributes
    ----------
    entry
        What the archive has of the day so far.
    pieces
        Staged telemetry to add.
    retired
        The content whose lines are to go, since its file has changed.
    """

    sensor: str
    day: np.datetime64
    entry: DayEntry | None
    pieces: tuple[str, ...] = ()
    retired: frozenset[str] = frozenset()

    def __str__(self) -> str:
        return f"{self.sensor} on {self.day}"


@dataclass(frozen=True)
class DayOutcome:
    """A day's new entry, and its rows for the stores: none if it has lost its last line."""

    sensor: str
    day: np.datetime64
    entry: DayEntry
    rows: DayRows | None


def plan_days(layout: Layout, pieces: Iterable[Piece], retired: Iterable[FileRecord]) -> list[DayJob]:
    """A job for each day that gains or loses lines."""
    gains = defaultdict(list)
    for piece in pieces:
        gains[piece.sensor, piece.day].append(piece.name)
    losses = {
        (sensor, np.datetime64(day)): frozenset(record.content or "" for record in records)
        for (sensor, day), records in by_sensor_and_day(retired).items()
    }
    keys = sorted({*gains, *losses})
    ledgers = {sensor: layout.sensor(sensor).ledger() for sensor in {sensor for sensor, _ in keys}}
    jobs = (
        DayJob(
            sensor,
            day,
            ledgers[sensor].days.get(day),
            tuple(gains[sensor, day]),
            losses.get((sensor, day), frozenset()),
        )
        for sensor, day in keys
    )
    return [job for job in jobs if job.entry or job.pieces]


def unfinished_days(layout: Layout, sensors: Iterable[str]) -> list[DayJob]:
    """A job for each day whose results are still to be made from its telemetry."""
    ledgers = {sensor: layout.sensor(sensor).ledger() for sensor in sensors}
    return [
        DayJob(sensor, day, ledger.days[day])
        for sensor, ledger in ledgers.items()
        for day in ledger.days_without_results()
    ]


def process_day(job: DayJob, layout: Layout, method: Method) -> DayOutcome | None:
    """Write the day's telemetry if it changes, and analyse it. None if the archive is right as it stands."""
    folder = layout.sensor(job.sensor)
    name = job.entry.telemetry if job.entry else ""
    segments = folder.read_telemetry(job.day, name) if name else None

    if job.pieces or job.retired:
        old = {segment.content: segment for segment in segments.split()} if segments else {}
        new = {content: segment for content, segment in old.items() if content not in job.retired}
        for piece in job.pieces:
            staged = Segments.unpack((layout.staging / piece).read())
            new |= {segment.content: segment for segment in staged.split()}
        if new.keys() != old.keys():
            segments = Segments.join(new.values()) if new else None
            name = folder.write_telemetry(job.day, segments) if segments else ""
        elif job.entry and job.entry.results:
            return None
        del old, new  # a day of full-resolution AVHRR is large

    if segments is None:
        return DayOutcome(job.sensor, job.day, DayEntry("", 0, False), None)
    lines = distinct_lines(segments.telemetry, get_sensor(job.sensor).scan_period)
    entry = DayEntry(name, len(lines), bool(segments.simulated.any()))
    del segments
    result = analyse_day(lines, job.day, method)
    rows = {
        "orbits": as_rows(result.orbits.figures, result.orbits.sums),
        "daily": as_rows(result.daily.figures, result.daily.sums),
    }
    return DayOutcome(job.sensor, job.day, replace(entry, results=checksum(rows)), rows)
