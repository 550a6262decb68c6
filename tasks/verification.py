"""Check an archive against its manifest and ledgers."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from typing import Literal

import numpy as np

from ..catalog.archive.layout import Layout, SensorFolder
from ..catalog.archive.ledger import Ledger
from ..catalog.archive.manifest import FileRecord, Manifest
from ..catalog.archive.parquet import read_parquet
from ..catalog.archive.results import checksum_part, combine, stored_timeline
from ..catalog.archive.roll_up_record import RollUpRecord
from ..catalog.archive.segments import lines_by_content
from ..catalog.archive.timeline import Timeline
from ..catalog.errors import DamagedArchive
from ..catalog.storage import Location
from .observations import observation_files
from .upkeep import leftovers

Kind = Literal[
    "manifest", "ledger", "telemetry", "results", "roll-up", "observations", "unfinished", "leftover"
]


@dataclass(frozen=True)
class Finding:
    """Something that is wrong with an archive.

    Attributes
    ----------
    kind
        The part that is damaged; or ``unfinished`` for work that an interrupted run left undone; or
        ``leftover`` for a file that does no harm but takes space.
    where, problem
        The path or URL, and what is wrong there.
    sensor, days
        What is affected, as far as known.
    """

    kind: Kind
    where: str
    problem: str
    sensor: str | None = None
    days: tuple[str, ...] = ()
    _location: Location | None = field(default=None, repr=False, compare=False)


def find_problems(layout: Layout, progress: Callable[[str, int, int], None] | None = None) -> list[Finding]:
    """Read everything, and change nothing."""
    findings: list[Finding] = []
    try:
        if not layout.manifest_file.exists():
            raise DamagedArchive(layout.manifest_file, "is missing")
        manifest = Manifest.load(layout.manifest_file)
    except DamagedArchive as error:
        findings.append(_damage("manifest", error))
        manifest = Manifest.empty()

    held = manifest.with_lines()
    sensors = sorted({*layout.sensor_folders(), *held.count("sensor")})
    for done, sensor in enumerate(sensors):
        if progress:
            progress("Verifying sensors", done, len(sensors))
        findings += _check_sensor(layout.sensor(sensor), held.where("sensor", [sensor]).records())
    if progress and sensors:
        progress("Verifying sensors", len(sensors), len(sensors))

    if not any(finding.kind == "ledger" for finding in findings):
        stale = [*leftovers(layout), *(layout.staging / name for name in layout.staging.names())]
        findings += [
            Finding("leftover", str(file), "was left by an interrupted run", _location=file) for file in stale
        ]
    return findings


def _damage(
    kind: Kind, error: DamagedArchive, sensor: str | None = None, days: tuple[str, ...] = ()
) -> Finding:
    return Finding(kind, str(error.location), error.cause, sensor, days, error.location)


def _check_sensor(folder: SensorFolder, records: list[FileRecord]) -> Iterator[Finding]:
    try:
        if records and not folder.ledger_file.exists():
            raise DamagedArchive(folder.ledger_file, "is missing")
        ledger = folder.ledger()
    except DamagedArchive as error:
        yield _damage("ledger", error, folder.id)
        return
    yield from _check_telemetry(folder, ledger, records)
    if waiting := ledger.days_without_results():
        yield Finding(
            "unfinished", str(folder.location), f"has {len(waiting)} days still to analyse", folder.id
        )
    yield from _check_results(folder, ledger)
    if ledger.days and not waiting:
        yield from _check_roll_up(folder, ledger)


def _check_telemetry(folder: SensorFolder, ledger: Ledger, records: list[FileRecord]) -> Iterator[Finding]:
    def contents(day: np.datetime64) -> dict[str, int] | DamagedArchive:
        try:
            return lines_by_content(folder.checked_telemetry(day, ledger.days[day].telemetry))
        except DamagedArchive as error:
            return error

    days = ledger.days_with_telemetry()
    lines: Counter[str] = Counter()
    damaged = set()
    for day, found in zip(days, folder.location.each(contents, days), strict=True):
        if isinstance(found, DamagedArchive):
            damaged.add(day.astype(date))
            yield _damage("telemetry", found, folder.id, (str(day),))
        else:
            lines.update(found)

    for record in records:
        if lines[record.content or ""] != record.lines and damaged.isdisjoint(record.days()):
            problem = f"has {lines[record.content or '']:,} of its {record.lines:,} lines in the telemetry"
            yield Finding(
                "unfinished" if ledger.days_without_results() else "telemetry",
                record.file,
                problem,
                folder.id,
            )
    if strangers := lines.keys() - {record.content for record in records}:
        problem = f"has the lines of {len(strangers)} files that the manifest lacks"
        problem += "; a run on their sources enters them"
        yield Finding("unfinished", str(folder.location), problem, folder.id)
    for day, checksums in folder.stored_telemetry().items():
        for checksum in checksums if day not in ledger.days else ():
            file = folder.telemetry_file(day, checksum)
            yield Finding("leftover", str(file), "is in no ledger", folder.id, _location=file)


def _check_results(folder: SensorFolder, ledger: Ledger) -> Iterator[Finding]:
    days = sorted(day for day, entry in ledger.days.items() if entry.results)
    if not days:
        return
    parts = dict.fromkeys(days, 0)
    damage = []
    for product in ("orbits", "daily"):
        try:
            timeline = stored_timeline(folder, product)
            timeline.check_frame()
        except DamagedArchive as error:
            yield _damage("results", error, folder.id)
            return
        for sums, errors in folder.location.each(
            partial(_parts, timeline, product, days), timeline.variables
        ):
            damage += errors
            parts = {day: parts[day] + part for day, part in zip(days, sums, strict=True)}
    yield from (_damage("results", error, folder.id, (str(days[0]),)) for error in damage)
    if wrong := tuple(str(day) for day in days if combine([parts[day]]) != ledger.days[day].results):
        problem = f"has results that are not those written, on {len(wrong)} days from {wrong[0]}"
        yield Finding("results", str(folder.location), problem, folder.id, wrong)


def _parts(
    timeline: Timeline, product: str, days: list[np.datetime64], path: str
) -> tuple[list[int], list[DamagedArchive]]:
    errors: list[DamagedArchive] = []
    return [
        checksum_part(product, path, rows) for rows in timeline.read_days(days, path, errors.append)
    ], errors


def _check_roll_up(folder: SensorFolder, ledger: Ledger) -> Iterator[Finding]:
    for file in observation_files(folder):
        try:
            read_parquet(file)
        except DamagedArchive as error:
            yield _damage("observations", error, folder.id)
    record = RollUpRecord.load(folder)
    if record is None or record.days != ledger.checksum():
        yield Finding("unfinished", str(folder.location), "has not been rolled up", folder.id)
        return
    for location in record.altered_products(folder):
        yield Finding("roll-up", str(location), "is not what was written", folder.id, _location=location)
