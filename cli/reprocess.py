from . import options


def command(
    archive: options.Archive = None,
    config: options.Config = None,
    sensors: options.Sensors = None,
    since: options.Since = None,
    until: options.Until = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    observations: options.Observations = None,
    report: options.Report = None,
) -> None:
    """Analyse an archive again from its telemetry. No orbit file is needed.

    \b
    Examples:
      coldspace reprocess --archive out
      coldspace reprocess --archive out --config stricter.toml --sensor noaa15-amsua
    """
    options.require(archive, "archive", "--archive", config)
    options.check_cluster(workers, scheduler)

    from ..catalog.errors import ColdspaceError
    from ..flows.launch import reprocess
    from .progress import progress_bars
    from .summaries import print_summary

    with progress_bars() as progress:
        summary = reprocess(
            archive,
            config=config,
            sensors=sensors,
            since=since,
            until=until,
            workers=workers,
            scheduler=scheduler,
            observations=observations,
            report=report,
            progress=progress,
        )
    print_summary(summary)
    if not summary.days:
        raise ColdspaceError(
            "The archive has no telemetry of those sensors and dates. `coldspace status` shows what it has."
        )
