"""``coldspace demo``."""

from typing import Annotated

import typer


def command(
    folder: Annotated[
        str, typer.Argument(metavar="[DIR]", help="Where the files, the archive and the report go.")
    ] = "coldspace-demo",
) -> None:
    """Simulate three years of four sensors, run everything on them, and write the report.

    \b
    Examples:
      coldspace demo
      coldspace demo elsewhere/demo
    """
    if not folder.strip():
        raise typer.BadParameter("the folder's name is empty.")

    from ..catalog.storage import Location
    from ..flows.launch import run
    from ..tasks.simulation import story
    from ..tasks.simulation.demo import prepare_demo
    from .console import print_table, print_text
    from .progress import progress_bars
    from .summaries import print_summary

    missions = story.missions()
    with progress_bars() as progress:
        demo = prepare_demo(Location.of(folder), missions, progress)
        # Each place is named, or a COLDSPACE_ARCHIVE in the environment would receive the simulated data.
        summary = run(
            demo.files.url,
            demo.archive.url,
            config=demo.settings.url,
            observations=demo.observations.url,
            report=demo.report.url,
            progress=progress,
        )
    rows = [
        (f"{time:%Y-%m-%d}", mission.truth.sensor, channel, what)
        for mission in missions
        for time, channel, what in story.planted(mission.truth)
    ]
    title = "\nAll of this is simulated. Besides ageing and one broken file, these faults were planted:"
    print_table(("from", "sensor", "channel", "fault"), sorted(rows), title)
    print_text("\nWhat the run found:")
    print_summary(summary)
