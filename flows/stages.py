"""The stages of a run, as Prefect tasks. Each can be repeated, which is how a passing fault is ridden out."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import groupby
from typing import Any, TypeVar

from prefect import task
from prefect.cache_policies import NO_CACHE

from ..catalog.archive.manifest import FileRecord, Manifest
from ..catalog.errors import ColdspaceError, Unreachable
from ..catalog.sources import SourceFile, list_sources
from ..tasks.days import DayJob, DayOutcome, plan_days, process_day, unfinished_days
from ..tasks.ingest import Ingested, failure, group_files, ingest_files
from ..tasks.observations import keep_observations
from ..tasks.results import discard_days, discard_outdated_results, store_days
from ..tasks.rollup import needs_roll_up, roll_up
from .announce import announce_events
from .context import Run
from .workers import Lost

T = TypeVar("T")
_READING, _ANALYSING, _ROLLING_UP = "Reading files", "Analysing days", "Rolling up sensors"
_LEAST_BATCH, _LARGEST_BATCH = 192, 1024  # Dask tasks between two commits


def _server_was_unreachable(_task: Any, _task_run: Any, state: Any) -> bool:
    return isinstance(state.result(raise_on_failure=False), Unreachable)


stage = task(
    cache_policy=NO_CACHE,
    persist_result=False,
    retries=3,
    retry_delay_seconds=[1, 4, 16],
    retry_condition_fn=_server_was_unreachable,
)


class Batch:
    """Files on their way into the archive. Prefect would walk through every item of a plain list."""

    def __init__(self, groups: Sequence[Sequence[SourceFile]]) -> None:
        self.groups = groups
        self.ingested = Ingested()
        self.manifest: Manifest | None = None
        self.retired: list[FileRecord] = []


@stage
def check_method(run: Run) -> None:
    """Find the results that other settings made, or that an interrupted run left unfinished."""
    for sensor in run.sensors():
        if reason := discard_outdated_results(
            run.layout.sensor(sensor), run.settings.method, run.before_writing
        ):
            run.note(f"{sensor} is analysed again from telemetry: {reason}.")


@stage
def discard_results(run: Run) -> None:
    for sensor in run.sensors():
        ledger = run.layout.sensor(sensor).ledger()
        if days := [day for day in ledger.days if run.selection.overlaps(day.astype(date), day.astype(date))]:
            run.before_writing()
            discard_days(ledger, days)


@stage
def find_files(run: Run, retry_failed: bool) -> list[Batch]:
    listing = list_sources(run.settings.source_locations(), run.selection)
    for warning in listing.warnings:
        run.note(warning)
    unread = run.manifest.unread(listing.files, run.selection, retry_failed)
    known = {file.name for file in listing.files} - {file.name for file in unread}
    run.summary.unchanged = len(known)
    run.summary.usable = "ingested" in run.manifest.where("source", known).count("status")
    run.log.info("%d files to read, %d unchanged", len(unread), len(known))
    run.advance(_READING, more=len(unread))
    return [Batch(groups) for groups in _batches(run, group_files(unread))]


@stage
def ingest(run: Run, batch: Batch) -> None:
    run.before_writing()
    batch.ingested = Ingested()
    groups = batch.groups
    while groups:
        suspects = []
        for files, result in run.workers.map(
            ingest_files, groups, run.layout, run.selection, run.settings.year
        ):
            if not isinstance(result, Lost):
                batch.ingested.records += result.records
                batch.ingested.pieces += result.pieces
            elif len(files) > 1:  # halve the group until the file that kills workers stands alone
                suspects += [files[: len(files) // 2], files[len(files) // 2 :]]
                continue
            else:
                reason = "reading it crashed several workers. If they ran out of memory, give them more."
                batch.ingested.records.append(failure(files[0], reason, passing=True))
            run.advance(_READING, done=len(files))
        groups = suspects
    batch.manifest, batch.retired = run.manifest.updated(batch.ingested.records)


@stage
def analyse(run: Run, batch: Batch) -> None:
    _process_days(run, plan_days(run.layout, batch.ingested.pieces, batch.retired))


@stage
def commit(run: Run, batch: Batch) -> None:
    """Enter the files in the manifest, now that all their data are written."""
    run.before_writing()
    run.manifest = batch.manifest or run.manifest
    run.manifest.save(run.layout.manifest_file)
    staging = run.layout.staging
    staging.each(lambda piece: (staging / piece.name).remove(), batch.ingested.pieces)
    for record in sorted(batch.ingested.records, key=lambda record: record.file):
        run.count(record)
    batch.ingested, batch.manifest = Ingested(), None


@stage
def analyse_remaining(run: Run) -> None:
    _process_days(run, unfinished_days(run.layout, run.sensors()))


@stage
def add_observations(run: Run) -> None:
    for path in run.settings.observations:
        location = run.settings.s3.sources.locate(path)
        for warning in keep_observations(location, run.layout, run.sensors(), run.before_writing):
            run.note(warning)


@stage
def roll_up_sensors(run: Run) -> None:
    settings = run.settings
    folders = [run.layout.sensor(sensor) for sensor in run.sensors()]
    due = [folder for folder in folders if needs_roll_up(folder, settings.history)]
    run.advance(_ROLLING_UP, more=len(due))
    for folder in due:
        run.before_writing()
        result = roll_up(folder, settings.method, settings.history)
        announce_events(run.summary.archive, result.new_events)
        run.summary.events += result.new_events
        for note in result.notes:
            run.note(note)
        run.advance(_ROLLING_UP, done=1)


@stage
def refresh_report(run: Run) -> None:
    if run.settings.report and run.layout.sensor_ids():
        from ..tasks.reporting.site import write_report

        run.summary.report = write_report(
            run.layout.root, run.settings.s3.archive.locate(run.settings.report)
        )


def _process_days(run: Run, jobs: Sequence[DayJob]) -> None:
    run.advance(_ANALYSING, more=len(jobs))
    for some in _batches(run, jobs):
        run.before_writing()
        outcomes: list[DayOutcome] = []
        for job, outcome in run.workers.map(process_day, some, run.layout, run.settings.method):
            if isinstance(outcome, Lost):
                raise ColdspaceError(
                    f"The analysis of {job} crashed several workers. Give them more memory and run again."
                )
            outcomes += [outcome] if outcome else []
            run.advance(_ANALYSING, done=1)
        outcomes.sort(key=lambda outcome: (outcome.sensor, outcome.day))
        for sensor, of_sensor in groupby(outcomes, key=lambda outcome: outcome.sensor):
            days = list(of_sensor)
            run.before_writing()
            store_days(run.layout.sensor(sensor), days, run.settings.method)
            run.summary.days[sensor] = run.summary.days.get(sensor, 0) + len(days)


def _batches(run: Run, items: Sequence[T]) -> Iterator[Sequence[T]]:
    """Large enough to keep all workers busy, and small enough that an interruption costs little."""
    if items:
        threads = run.workers.threads
        size = min(max(_LEAST_BATCH, 4 * threads), _LARGEST_BATCH)
        size -= size % min(threads, size)  # or most workers would wait for a last few tasks
        yield from (items[start : start + size] for start in range(0, len(items), size))
