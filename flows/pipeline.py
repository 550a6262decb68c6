"""The flows.

orbit files ──ingest──▶ telemetry ──analyse──▶ orbits ──roll up──▶ timelines, events, calibration ──▶ report
"""

from datetime import date
from typing import Any

from prefect import flow, get_run_logger

from ..catalog.selection import Selection
from . import stages
from .announce import announce_summary
from .context import Run, open_run
from .summary import Summary


@flow(name="coldspace-update", persist_result=False)
def update(
    sources: list[str] | None = None,
    sensors: list[str] | None = None,
    since: date | None = None,
    until: date | None = None,
    retry_failed: bool = False,
) -> Summary:
    """Read the files that are new or have changed, and bring the archive up to date.

    Args:
        sources: Files, folders, globs or URLs, in place of those in the settings.
        sensors: Only these sensors, such as noaa19-amsua.
        since: Only files with lines on or after this UTC day.
        until: Only files with lines on or before this UTC day.
        retry_failed: Also read the files that failed before.
    """
    with open_run(Selection.of(sensors, since, until), _log(), sources) as run:
        stages.check_method(run)
        _take_in_files(run, retry_failed)
        return _complete(run)


@flow(name="coldspace-reprocess", persist_result=False)
def reprocess(
    sensors: list[str] | None = None, since: date | None = None, until: date | None = None
) -> Summary:
    """Analyse the stored telemetry again. No source file is read.

    Args:
        sensors: Only these sensors, such as noaa19-amsua.
        since: Only from this UTC day on.
        until: Only up to this UTC day.
    """
    with open_run(Selection.of(sensors, since, until), _log()) as run:
        stages.check_method(run)
        stages.discard_results(run)
        return _complete(run)


@flow(name="coldspace-repair", persist_result=False)
def repair() -> Summary:
    """Make again what `coldspace verify --repair` has cleared away."""
    with open_run(Selection(), _log()) as run:
        stages.check_method(run)
        if run.settings.sources:
            _take_in_files(run, retry_failed=False)
        return _complete(run)


def _take_in_files(run: Run, retry_failed: bool) -> None:
    for batch in stages.find_files(run, retry_failed):
        stages.ingest(run, batch)
        stages.analyse(run, batch)
        stages.commit(run, batch)


def _complete(run: Run) -> Summary:
    stages.analyse_remaining(run)
    stages.add_observations(run)
    stages.roll_up_sensors(run)
    stages.refresh_report(run)
    announce_summary(run.summary)
    return run.summary


def _log() -> Any:
    return get_run_logger()
