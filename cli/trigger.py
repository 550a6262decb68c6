from typing import Annotated

import typer

from . import options


def command(
    sources: Annotated[
        list[str] | None,
        typer.Argument(metavar="[SOURCE]...", help="In place of the sources in the server's settings."),
    ] = None,
    config: options.Config = None,
    sensors: options.Sensors = None,
    since: options.Since = None,
    until: options.Until = None,
    reprocess: Annotated[
        bool, typer.Option("--reprocess", help="Analyse the telemetry again instead.")
    ] = False,
    retry_failed: options.RetryFailed = False,
    wait: Annotated[
        bool, typer.Option("--wait", help="Wait for the run, and exit with 1 if it fails.")
    ] = False,
) -> None:
    """Ask `coldspace serve` for a run now.

    \b
    Examples:
      coldspace trigger
      coldspace trigger s3://bucket/late-delivery --sensor noaa19-mhs --wait
      coldspace trigger --reprocess --since 2020-01-01
    """
    from ..flows.deployments import trigger
    from .console import print_text

    run = trigger(
        sources,
        config=config,
        sensors=sensors,
        since=since,
        until=until,
        reprocess=reprocess,
        retry_failed=retry_failed,
        wait=wait,
    )
    print_text(f"Flow run {run} {'completed' if wait else 'is scheduled'}.")
