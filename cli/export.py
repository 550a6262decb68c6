from typing import Annotated, Literal

import typer

from . import options

Product = Literal[
    "orbits", "daily", "monthly", "events", "calibration", "trends", "usable", "residuals", "correlations"
]


def command(
    sensor: Annotated[str, typer.Option("--sensor", metavar="ID", help="As `coldspace status` lists it.")],
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="FILE", help="Ends in .csv, .parquet or .nc.")
    ],
    product: Annotated[Product, typer.Option("--product", help="What to write.")] = "orbits",
    archive: options.Archive = None,
    config: options.Config = None,
    variables: Annotated[
        list[str] | None, typer.Option("--variable", metavar="NAME", help="Only this variable. Repeatable.")
    ] = None,
    since: options.Since = None,
    until: options.Until = None,
) -> None:
    """Write a sensor's timelines, events or calibration to a table or a netCDF file.

    \b
    Examples:
      coldspace export --archive out --sensor noaa15-amsua --product daily -o daily.csv
      coldspace export --archive out --sensor noaa17-avhrr-gac --product orbits -o orbits.nc
    """
    options.require(archive, "archive", "--archive", config)

    from ..tasks.exporting import export
    from .console import print_text

    count = export(
        archive, sensor, product, output, variables=variables, since=since, until=until, config=config
    )
    print_text(f"Wrote {count:,} {'entries' if output.lower().endswith('.nc') else 'rows'} to {output}")
