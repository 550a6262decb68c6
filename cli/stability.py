"""``coldspace stability``: how long a spectrometer or a sounder stays stable."""

from contextlib import suppress
from typing import Annotated, Any, Literal

import typer

from . import options
from .arguments import check_outputs, not_negative, number_list, option, positive, refuse

_FILE, _METHOD = "Reading the file", "Method"
_Normalisation = Literal["total-power", "spectroscopic", "both"]
_TimeUnit = Literal["ns", "us", "ms", "s", "min", "h", "d"]
_Summary = Literal["grand", "channel", "baseline", "worst"]


def command(
    file: Annotated[
        str | None,
        typer.Argument(help="Time by channel: CSV, .npy, netCDF, Zarr, SDFITS or SIGPROC filterbank."),
    ] = None,
    as_json: options.Json = False,
    output: Annotated[
        str | None, option("Write the spectra: .csv or .parquet.", "FILE", None, "--output", "-o")
    ] = None,
    plot: Annotated[str | None, option("Draw the result: .png, .svg or .pdf.", "FILE")] = None,
    save_map: Annotated[
        str | None, option("Write the variance by lag and channel: .nc or .npy.", "FILE")
    ] = None,
    channels: Annotated[
        str | None, option("From 0, such as 100-923. Each range is a subband.", "A-B,...", _METHOD)
    ] = None,
    subbands: Annotated[int | None, option("Cut each range into equal parts.", "N", _METHOD, min=1)] = None,
    zero: Annotated[
        str | None, option("The zero level, or a file with one per channel.", "NUMBER|FILE", _METHOD)
    ] = None,
    normalisation: Annotated[
        _Normalisation | None, option("total-power, spectroscopic or both (default).", "KIND", _METHOD)
    ] = None,
    lags: Annotated[str | None, option("In dumps. Default: two an octave.", "N,...", _METHOD)] = None,
    sampling: Annotated[
        Literal["full", "half"] | None, option("full (default), or half: every L/2.", "KIND", _METHOD)
    ] = None,
    summary: Annotated[
        _Summary | None, option("Fit grand (default), channel, baseline or worst.", "KIND", _METHOD)
    ] = None,
    bandwidth: Annotated[
        float | None, option("The fluctuation bandwidth. Default: fitted.", "HZ", _METHOD, callback=positive)
    ] = None,
    binning: Annotated[
        float | None,
        option("Rescale for a bandwidth this many times wider.", "FACTOR", _METHOD, callback=positive),
    ] = None,
    dead_time: Annotated[
        float | None,
        option("Find the best switching cycle for it.", "SECONDS", _METHOD, callback=not_negative),
    ] = None,
    select: Annotated[
        list[str] | None, option("Only rows with this value. Repeatable.", "COLUMN=VALUE", _FILE)
    ] = None,
    variable: Annotated[str | None, option("The netCDF or Zarr variable.", "NAME", _FILE)] = None,
    interval: Annotated[
        float | None, option("From dump to dump, if not the file's.", "SECONDS", _FILE, callback=positive)
    ] = None,
    average: Annotated[int | None, option("Filterbank samples to make one dump.", "N", _FILE, min=1)] = None,
    time_unit: Annotated[
        _TimeUnit | None, option("Of stamps: ns, us, ms, s, min, h or d.", "UNIT", _FILE)
    ] = None,
    decimal: Annotated[Literal[".", ","] | None, option("Point or comma.", "MARK", _FILE)] = None,
    date_order: Annotated[Literal["dmy", "mdy"] | None, option("dmy or mdy.", "ORDER", _FILE)] = None,
    encoding: Annotated[str | None, option("A code page, such as cp1251.", "NAME", _FILE)] = None,
    archive: options.Archive = None,
    sensor: Annotated[str | None, option("With --archive: the sensor, such as noaa19-amsua.", "ID")] = None,
    since: options.Since = None,
    until: options.Until = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Allan variance, drift and stability time of a spectrometer, or of a stored sensor's calibration views.

    \b
    Examples:
      coldspace stability dumps.npy --interval 0.5 --subbands 4 --dead-time 3 --plot stability.png
      coldspace stability scan.fits --select FDNUM=0 --select CAL=F --channels 100-923 --json
      coldspace stability pulsar.fil --average 1024
      coldspace stability --archive out --sensor noaa19-amsua --since 2015-01-01
    """
    for_file: dict[str, Any] = {
        "channels": channels,
        "subbands": subbands,
        "zero": _number_or_file(zero),
        "normalisation": normalisation,
        "lags": lags and [int(lag) for lag in number_list(lags, "--lags", least=1, whole=True) or ()],
        "sampling": sampling,
        "summary": summary,
        "bandwidth": bandwidth,
        "binning": binning,
        "dead_time": dead_time,
        "select": _selection(select),
        "variable": variable,
        "interval": interval,
        "average": average,
        "time_unit": time_unit,
        "decimal": decimal,
        "date_order": date_order,
        "encoding": encoding,
    }
    if (file is None) == (archive is None) or (archive is None) != (sensor is None):
        raise typer.BadParameter("give either a FILE, or --archive and --sensor.")
    if (summary, normalisation) == ("baseline", "total-power"):
        raise typer.BadParameter("the baseline summary cannot see total power. Choose another.")
    check_outputs((output, plot, save_map), (file, zero))
    if archive and sensor:
        given = {f"--{name.replace('_', '-')}": value for name, value in for_file.items()}
        refuse(given | {"--save-map": save_map}, "is for a FILE, not for --archive")
        options.check_cluster(workers, scheduler)
        from ..flows.spread import spread_over_dask
        from ..tasks.spectrometers.sensors import sensor_stability
        from .progress import progress_bars
        from .stability_output import show_sensor

        with spread_over_dask(workers=workers, scheduler=scheduler) as spread, progress_bars() as progress:
            views = sensor_stability(
                archive, sensor, since=since, until=until, spread=spread, progress=progress
            )
        show_sensor(views, as_json, output, plot)
    elif file:
        refuse(
            {"--since": since, "--until": until, "--workers": workers, "--scheduler": scheduler},
            "needs --archive",
        )
        from ..tasks.spectrometers.files import stability
        from .stability_output import show_file

        result = stability(
            file, **{name: value for name, value in for_file.items() if value not in (None, "")}
        )
        show_file(result, as_json, output, plot, save_map)
    else:
        raise typer.BadParameter("a name is empty.")


def _number_or_file(text: str | None) -> float | str | None:
    with suppress(ValueError, TypeError):
        return float(text)  # pyright: ignore[reportArgumentType]
    return text


def _selection(choices: list[str] | None) -> dict[str, str] | None:
    pairs = [choice.partition("=") for choice in choices or ()]
    selection = {name.strip(): value for name, _, value in pairs}
    if len(selection) < len(pairs) or not all(name and sign for name, sign, _ in pairs):
        raise typer.BadParameter("give COLUMN=VALUE, once for each column.", param_hint="--select")
    return selection or None
