from typing import Annotated

import typer

from . import options


def command(
    sources: Annotated[
        list[str] | None, typer.Argument(metavar="SOURCE", help="Files, folders, globs or URLs.")
    ] = None,
    archive: options.Archive = None,
    config: options.Config = None,
    sensors: options.Sensors = None,
    since: options.Since = None,
    until: options.Until = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    observations: options.Observations = None,
    report: options.Report = None,
    year: options.Year = None,
    retry_failed: options.RetryFailed = False,
) -> None:
    """Read new orbit files into an archive, and bring its results up to date.

    \b
    Examples:
      coldspace run orbits/ --archive out
      coldspace run 'data/**/NSS.AMAX.*' --archive out --workers 8 --report out-report
      coldspace run s3://bucket/amsu --archive out --since 2015-01-01 --until 2015-01-31
      coldspace run --config coldspace.toml
    """
    options.require(sources, "sources", "at least one SOURCE", config)
    options.require(archive, "archive", "--archive", config)
    options.check_cluster(workers, scheduler)

    from ..catalog.errors import ColdspaceError
    from ..flows.launch import run
    from .progress import progress_bars
    from .summaries import print_summary

    with progress_bars() as progress:
        summary = run(
            sources,
            archive,
            config=config,
            sensors=sensors,
            since=since,
            until=until,
            workers=workers,
            scheduler=scheduler,
            observations=observations,
            report=report,
            year=year,
            retry_failed=retry_failed,
            progress=progress,
        )
    print_summary(summary)
    if not summary.usable:
        raise ColdspaceError("No usable file was found. `coldspace status` lists the files and the reasons.")
