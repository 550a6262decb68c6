from typing import Annotated

import typer

from . import options


def command(
    archive: options.Archive = None,
    config: options.Config = None,
    repair: Annotated[
        bool, typer.Option("--repair", help="Remake what is damaged, and delete leftovers.")
    ] = False,
    accept_loss: Annotated[
        bool,
        typer.Option("--accept-loss", help="With --repair: drop damaged telemetry whose sources are gone."),
    ] = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Check an archive against its manifest, and repair it from telemetry or sources.

    \b
    Examples:
      coldspace verify --archive out
      coldspace verify --archive out --repair
    """
    options.require(archive, "archive", "--archive", config)
    options.check_cluster(workers, scheduler)
    if accept_loss and not repair:
        raise typer.BadParameter("--accept-loss goes with --repair")

    from ..catalog.errors import ColdspaceError
    from ..flows.maintenance import verify
    from .console import print_text, print_warning
    from .progress import progress_bars

    with progress_bars() as progress:
        verdict = verify(
            archive,
            config=config,
            repair=repair,
            accept_loss=accept_loss,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    for finding in verdict.found:
        outcome = "repaired " if finding not in verdict.remaining else ""
        print_text(f"{outcome}{finding.kind}: {finding.where} {finding.problem}")
    for finding in verdict.remaining:
        if finding not in verdict.found:
            print_text(f"{finding.kind}: {finding.where} {finding.problem}")
    for note in verdict.notes:
        print_warning(note)
    if not verdict.sound:
        remedy = "Not all of it could be repaired." if repair else "Run again with --repair."
        raise ColdspaceError(f"The archive is damaged or unfinished. {remedy}")
    print_text("The archive is sound." + (" --repair deletes the leftovers." if verdict.remaining else ""))
