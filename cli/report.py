from typing import Annotated

import typer

from . import options


def command(
    output: Annotated[
        str,
        typer.Option("--output", "-o", metavar="DIR", help="The folder for index.html and the other pages."),
    ],
    archive: options.Archive = None,
    config: options.Config = None,
) -> None:
    """Write a static site that shows an archive: an overview, and a page for each sensor.

    \b
    Examples:
      coldspace report --archive out -o out-report
      coldspace report --config coldspace.toml -o s3://bucket/report
    """
    options.require(archive, "archive", "--archive", config)

    from ..tasks.reporting.site import report
    from .console import print_text

    print_text(f"Report: {report(archive, output, config=config)}")
