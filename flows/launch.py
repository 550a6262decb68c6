"""Start a flow from Python or the command line, with whatever servers it needs."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date

from ..catalog.archive.layout import Layout
from ..catalog.selection import Selection
from ..catalog.settings import PathLike, Settings, load_settings
from ..catalog.sources import check_sources
from ..tasks.observations import check_observations
from .context import Progress, Request, request
from .orchestration import prefect_server
from .summary import Summary


def run(
    sources: PathLike | Sequence[PathLike] | None = None,
    archive: PathLike | None = None,
    *,
    config: PathLike | None = None,
    sensors: str | Sequence[str] | None = None,
    since: date | str | None = None,
    until: date | str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    observations: PathLike | Sequence[PathLike] | None = None,
    report: PathLike | None = None,
    year: int | None = None,
    retry_failed: bool = False,
    progress: Progress | None = None,
) -> Summary:
    """Read the files that are new or have changed, and bring the archive up to date.

    Parameters
    ----------
    sources
        Files, folders, globs or URLs.
    archive
        A folder or ``s3://`` prefix. It is made if need be.
    config
        The settings file. The other arguments override it.
    sensors, since, until
        Read only the files of these sensors that have lines between these UTC days, both included.
    workers, scheduler
        The number of local workers, or the address of a running Dask scheduler.
    observations
        Tables of calibration observations, to keep in the archive and fuse with the on-board gain.
    report
        A folder in which to refresh the report.
    year
        For raw HRPT files with no year in their name.
    retry_failed
        Also read the files that failed before.
    progress
        Called with the name of a stage, the work done and the work in all.

    Raises
    ------
    coldspace.catalog.ColdspaceError
        If the work could not be done. A bad file is no such case: see `Summary.set_aside`.
    """
    settings = load_settings(
        config,
        sources=sources,
        archive=archive,
        observations=observations,
        report=report,
        year=year,
        workers=workers,
        scheduler=scheduler,
    )
    chosen = Selection.of(sensors, since, until)
    check_sources(settings.source_locations())
    Layout(settings.archive_location()).check_writable()
    with flow_context(settings, progress):
        from .pipeline import update

        return update(None, list(chosen.sensors), chosen.since, chosen.until, retry_failed)


def reprocess(
    archive: PathLike | None = None,
    *,
    config: PathLike | None = None,
    sensors: str | Sequence[str] | None = None,
    since: date | str | None = None,
    until: date | str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    observations: PathLike | Sequence[PathLike] | None = None,
    report: PathLike | None = None,
    progress: Progress | None = None,
) -> Summary:
    """Analyse an archive again from its telemetry alone. The parameters are those of `run`.

    If the method settings have changed, all days of the chosen sensors are redone, whatever the dates.
    """
    settings = load_settings(
        config,
        archive=archive,
        observations=observations,
        report=report,
        workers=workers,
        scheduler=scheduler,
    )
    chosen = Selection.of(sensors, since, until)
    Layout(settings.archive_location()).require()
    with flow_context(settings, progress):
        from .pipeline import reprocess

        return reprocess(list(chosen.sensors), chosen.since, chosen.until)


@contextmanager
def flow_context(settings: Settings, progress: Progress | None) -> Iterator[None]:
    """Mistakes in the observations show before Prefect has taken its seconds to start."""
    for path in settings.observations:
        check_observations(settings.s3.sources.locate(path))
    token = request.set(Request(settings, progress))
    try:
        with prefect_server():
            yield
    finally:
        request.reset(token)
