"""``coldspace plot``."""

from typing import Annotated, Literal

import typer

from . import options

Kind = Literal["nedt", "nedt-std", "slope", "b1", "temperature", "correlation", "gain", "orbit"]


def command(
    sensors: Annotated[
        list[str],
        typer.Option("--sensor", metavar="ID", help="As `coldspace status` lists it. Repeat it to compare."),
    ],
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="FIGURE", help="Ends in .png, .svg or .pdf.")
    ],
    kind: Annotated[Kind, typer.Option("--kind", help="What to draw.")] = "nedt",
    archive: options.Archive = None,
    config: options.Config = None,
    channels: Annotated[
        list[str] | None, typer.Option("--channel", metavar="NAME", help="Only this channel. Repeatable.")
    ] = None,
    target: Annotated[
        Literal["warm", "cold"] | None,
        typer.Option("--target", help="Default: both for one sensor, warm for several."),
    ] = None,
    product: Annotated[
        Literal["orbits", "daily", "monthly"] | None,
        typer.Option("--product", help="Default: orbits for up to 31 days of data, else daily."),
    ] = None,
    since: options.Since = None,
    until: options.Until = None,
    time: Annotated[
        str | None,
        typer.Option(
            "--time", metavar="TIME", help="For --kind orbit: a UTC time in it. Default: the latest."
        ),
    ] = None,
) -> None:
    """Draw a figure from an archive, as PNG, SVG or PDF.

    \b
    Examples:
      coldspace plot --archive out --sensor noaa19-amsua -o nedt.png
      coldspace plot --archive out --sensor noaa18-amsua --sensor noaa19-amsua --channel 5 -o both.pdf
      coldspace plot --archive out --sensor npp-atms --kind slope --channel 16 -o slope.svg
      coldspace plot --archive out --sensor noaa15-amsua --kind orbit --time 2011-06-20T19:00 -o orbit.png
    """
    options.require(archive, "archive", "--archive", config)

    from ..catalog.storage import Location
    from ..tasks.plotting import plot
    from .console import print_text

    plot(
        archive,
        sensors,
        kind,
        output,
        channels=channels,
        target=target,
        product=product,
        since=since,
        until=until,
        time=time,
        config=config,
    )
    print_text(f"Wrote {Location.of(output)}")
