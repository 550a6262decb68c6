from typing import TYPE_CHECKING, Annotated, Any

import typer

from . import options

if TYPE_CHECKING:
    from ..catalog.settings import Settings
    from ..tasks.inspection import InspectedFile


def command(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Files, folders, globs or URLs.")],
    as_json: options.Json = False,
    plot: Annotated[
        str | None,
        typer.Option("--plot", metavar="FIGURE", help="Also draw the one file: .png, .svg or .pdf."),
    ] = None,
    channels: Annotated[
        list[str] | None,
        typer.Option("--channel", metavar="NAME", help="Draw only this channel. Repeatable."),
    ] = None,
    year: options.Year = None,
    config: options.Config = None,
) -> None:
    """Show the noise of single orbit files. It needs no archive and no cluster.

    \b
    Examples:
      coldspace inspect NSS.AMAX.NK.D11171.S1811.E1941.B6812425.WI
      coldspace inspect orbits/*.gz --json    # every figure, for each file, channel and target
      coldspace inspect NSS.GHRR.TN.D80003.S1147.E1332.B0630506.GC --plot orbit.png --channel 3
    """
    if channels and plot is None:
        raise typer.BadParameter("--channel chooses what --plot draws. Give --plot too.")

    from ..catalog.settings import load_settings
    from ..catalog.storage import Location
    from ..tasks.inspection import figure_records, read_files
    from .console import print_json, print_text, print_warning

    settings = load_settings(config, sources=files, year=year)
    everything = []
    for file in read_files(settings) if plot is None else _drawn(settings, plot, channels):
        if isinstance(file, str):
            print_warning(file)
            continue
        for note in file.notes:
            print_warning(f"{file.name}: {note}")
        records = figure_records(file, settings.method)
        if as_json:
            everything += records
        else:
            _print_figures(file, records)
    if as_json:
        print_json(everything)
    elif plot:
        print_text(f"Wrote {Location.of(plot)}")


def _drawn(settings: "Settings", output: str, channels: list[str] | None) -> list["InspectedFile | str"]:
    """As `read_files`, for one usable file, which is drawn."""
    from ..tasks.plotting import draw_file, figure_location, read_only_file

    location = figure_location(settings, output)
    file, warnings = read_only_file(settings)
    draw_file(file, settings.method, channels, location)
    return [*warnings, file]


def _print_figures(file: "InspectedFile", records: list[dict[str, Any]]) -> None:
    from ..catalog.instruments.registry import get_sensor
    from .console import print_table, print_text

    sensor = get_sensor(file.telemetry.sensor)
    start, end = (str(time)[:19].replace("T", " ") for time in file.telemetry.time[[0, -1]])
    title = f"{file.name}\n{sensor.id}, {start} to {end} UTC, {len(file.telemetry):,} lines"
    visible = {channel.name for channel in sensor.channels if not channel.thermal}
    rows = [
        (
            *(record[name] for name in ("channel", "target", "status", "lines_used", "gain")),
            record.get(sensor.estimator),
            record["nedt"],
            record["nedt_low"] and f"{record['nedt_low']:#.3g}-{record['nedt_high']:#.3g}",
            None if record["slope"] is None else f"{record['slope']:+.2f}±{record['slope_uncertainty']:.2f}",
        )
        for record in records
        if record["target"] == "cold" or record["channel"] not in visible
    ]
    columns = ("ch", "target", "status", "used", "gain", "adev", "NEDT K", "95 %", "slope")
    print_table(columns, rows, title + (" (simulated)" if file.simulated else ""))
    source = (
        f"{sensor.estimator}, in counts"
        if sensor.views
        else "not given; NEDT is the scatter within each scan"
    )
    print_text(f"used: lines left after screening. gain: counts per K. adev: {source}.\n")
