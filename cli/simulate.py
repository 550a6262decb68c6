"""``coldspace simulate``."""

from typing import Annotated

import typer


def command(
    folder: Annotated[str, typer.Argument(help="Where to write the files: a path or URL.")],
    sensor: Annotated[str | None, typer.Option(help="Such as noaa19-amsua or noaa14-avhrr-gac.")] = None,
    truth: Annotated[
        str | None, typer.Option(metavar="TOML", help="The whole truth. The other options override it.")
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="DATE", help="UTC. Default: New Year after the launch.")
    ] = None,
    days: Annotated[float | None, typer.Option(help="Length of the mission. Default: 1.")] = None,
    seed: Annotated[int | None, typer.Option(help="The same seed gives the same files. Default: 0.")] = None,
    noise: Annotated[
        float | None, typer.Option(help="Allan deviation in counts. Default: each channel's typical one.")
    ] = None,
    slope: Annotated[
        float | None, typer.Option(help="Colour of the noise: violet 2, white 0 (default), pink -1, red -2.")
    ] = None,
    garbled: Annotated[float | None, typer.Option(help="Share of lines with random counts.")] = None,
    overlap_minutes: Annotated[float | None, typer.Option(help="Each file runs on into the next.")] = None,
    sample_minutes: Annotated[float | None, typer.Option(help="Keep only so much data ...")] = None,
    sample_every_hours: Annotated[
        float | None, typer.Option(help="... in each such interval. Default: 24.")
    ] = None,
    format: Annotated[str | None, typer.Option(help="Default: the sensor's most common format.")] = None,
    gzip: Annotated[
        bool, typer.Option("--gzip", help="Compress the files: AVHRR is 0.8 GB a day without.")
    ] = False,
) -> None:
    """Write simulated instrument files from a stated truth.

    \b
    Examples:
      coldspace simulate sim --sensor noaa19-amsua --days 7
      coldspace simulate sim --sensor noaa14-avhrr-gac --noise 3 --slope 2 --gzip
      coldspace simulate sim --sensor npp-atms --days 30 --sample-minutes 6
      coldspace simulate sim --truth mission.toml
    """
    from ..catalog.errors import ColdspaceError
    from ..catalog.storage import Location
    from ..catalog.toml_files import parse_toml, validate
    from ..tasks.simulation.files import simulate
    from ..tasks.simulation.truth import Truth
    from .console import print_text
    from .progress import progress_bars

    if sensor is None and truth is None:
        raise typer.BadParameter("give --sensor, --truth or both.")
    options = {
        "sensor": sensor,
        "start": start,
        "days": days,
        "seed": seed,
        "noise": noise,
        "slope": slope,
        "garbled": garbled,
        "overlap_minutes": overlap_minutes,
        "sample_minutes": sample_minutes,
        "sample_every_hours": sample_every_hours,
    }
    given = {name: value for name, value in options.items() if value is not None}
    if truth:
        source = Location.of(truth)
        stated = validate(
            parse_toml(source) | given, Truth, source=f"{source}{' with the options' * bool(given)}"
        )
    else:
        try:
            stated = validate(given, Truth, source="the options")
        except ColdspaceError as error:
            raise typer.BadParameter(str(error)) from None

    with progress_bars() as progress:
        files = simulate(stated, folder, format=format, gzip=gzip, progress=progress)
    if not files:
        raise ColdspaceError("the gaps cover the whole mission, so there is nothing to write. Shorten them.")
    print_text(
        f"Wrote {len(files):,} simulated {stated.sensor} file{'s' * (len(files) > 1)}, "
        f"{stated.start:%Y-%m-%d %H:%M} to {stated.stop:%Y-%m-%d %H:%M} UTC, into {Location.of(folder)}"
    )
