"""The options that several commands share."""

import os
from datetime import datetime
from typing import Annotated

import typer

Archive = Annotated[
    str | None, typer.Option("--archive", metavar="URL", help="The archive: a folder or an s3:// prefix.")
]
Config = Annotated[str | None, typer.Option("--config", metavar="TOML", help="The settings file.")]
Sensors = Annotated[
    list[str] | None,
    typer.Option("--sensor", metavar="ID", help="Only this sensor, such as noaa19-amsua. Repeatable."),
]
Since = Annotated[
    datetime | None,
    typer.Option("--since", formats=["%Y-%m-%d"], metavar="DATE", help="The first UTC day, YYYY-MM-DD."),
]
Until = Annotated[
    datetime | None,
    typer.Option("--until", formats=["%Y-%m-%d"], metavar="DATE", help="The last UTC day, included."),
]
Workers = Annotated[
    int | None,
    typer.Option("--workers", min=1, metavar="N", help="Local workers. Default: one for each core."),
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="A running Dask scheduler to use instead."),
]
Observations = Annotated[
    list[str] | None,
    typer.Option(
        "--observations", metavar="TABLE", help="Calibration observations to keep and fuse. Repeatable."
    ),
]
Report = Annotated[
    str | None, typer.Option("--report", metavar="DIR", help="Refresh the report in this folder.")
]
Year = Annotated[
    int | None,
    typer.Option(
        "--year", min=1978, max=2100, metavar="YYYY", help="For raw HRPT files with no year in their name."
    ),
]
RetryFailed = Annotated[bool, typer.Option("--retry-failed", help="Also read the files that failed before.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def check_cluster(workers: int | None, scheduler: str | None) -> None:
    if workers and scheduler:
        raise typer.BadParameter("give --workers or --scheduler, not both")


def require(value: object, setting: str, option: str, config: str | None) -> None:
    """What neither an option nor any settings can supply is wrong usage."""
    if not (
        value
        or config
        or os.environ.get("COLDSPACE_CONFIG")
        or os.environ.get(f"COLDSPACE_{setting.upper()}")
    ):
        raise typer.BadParameter(f"give {option}, or a settings file with --config")
