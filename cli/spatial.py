"""``coldspace spatial``: noise and signal in images and in networks of interferograms."""

from typing import Annotated, Any, Literal

import typer

from . import options
from .arguments import check_outputs, not_negative, number_list, option, refuse

_FILE, _METHOD, _SIMULATE = "Reading the files", "Method", "Simulation"
_Simulated = Literal["white", "random-walk", "hanssen", "fitted"]


def command(
    images: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="IMAGE...", help="GeoTIFF, .npy, netCDF or Zarr images or stacks, or folders."
        ),
    ] = None,
    as_json: options.Json = False,
    output: Annotated[
        str | None, option("Write the records: .csv or .parquet.", "FILE", None, "--output", "-o")
    ] = None,
    plot: Annotated[str | None, option("Draw the result: .png, .svg or .pdf.", "FILE")] = None,
    save: Annotated[
        str | None, option("Write the time series or the simulated image: .nc or .npy.", "FILE")
    ] = None,
    variogram: Annotated[
        bool, option("Give the semivariogram, the covariogram and its fit.", None, None, "--variogram")
    ] = False,
    network: Annotated[
        bool,
        option("Invert dated images to a time series; find when a signal emerges.", None, None, "--network"),
    ] = False,
    form: Annotated[Literal["hat", "xy"], option("hat (default) or xy.", "KIND", _METHOD)] = "hat",
    edges: Annotated[
        Literal["valid", "wrap"], option("valid (default) stays inside; wrap joins edges.", "RULE", _METHOD)
    ] = "valid",
    scales: Annotated[
        str | None, option("In pixels. Default: 2 to an eighth of each side.", "N,...", _METHOD)
    ] = None,
    scales_y: Annotated[str | None, option("Along y, if they differ.", "N,...", _METHOD)] = None,
    coverage: Annotated[
        float | None, option("Share of the filter that must have data. Default: 0.75.", "SHARE", _METHOD)
    ] = None,
    smoothing: Annotated[
        float | None, option("With --network. Default: 0.5.", "YEARS", _METHOD, callback=not_negative)
    ] = None,
    variable: Annotated[
        str | None, option("The netCDF or Zarr variable, or the GeoTIFF band from 1.", "NAME", _FILE)
    ] = None,
    nodata: Annotated[
        float | None, option("Marks missing pixels, besides the file's own mark.", "NUMBER", _FILE)
    ] = None,
    pixel_size: Annotated[str | None, option("In metres, if not the file's.", "X[,Y]", _FILE)] = None,
    simulate: Annotated[
        _Simulated | None, option("white, random-walk, hanssen; or fitted, like IMAGE.", "KIND", _SIMULATE)
    ] = None,
    size: Annotated[
        int | None, option("Of a side. Default: 512.", "PIXELS", _SIMULATE, min=8, max=8192)
    ] = None,
    seed: Annotated[int | None, option("Default: 0.", "N", _SIMULATE, min=0)] = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Spatial Allan variance of images, and time series from interferograms.

    \b
    Examples:
      coldspace spatial phase.tif --plot phase.png
      coldspace spatial phase.npy --nodata 0 --scales 2,4,8,16 --json
      coldspace spatial phase.tif --variogram --simulate fitted --save noise.nc
      coldspace spatial --simulate hanssen --pixel-size 90 --save atmosphere.nc
      coldspace spatial geo_*_unw.tif --network --save series.nc --plot series.png
    """
    along_x = number_list(scales, "--scales", least=1, whole=form == "xy", most=64)
    along_y = number_list(scales_y, "--scales-y", least=1, whole=form == "xy", most=64) or along_x
    sides = number_list(pixel_size, "--pixel-size", least=1e-9, most=2)
    metres = (sides[0], sides[-1]) if sides else None
    if coverage is not None and not 0 < coverage <= 1:
        raise typer.BadParameter("give a share above 0 and up to 1.", param_hint="--coverage")
    from_model = simulate not in (None, "fitted")
    if bool(images) == from_model:
        raise typer.BadParameter("give either an IMAGE, or --simulate white, random-walk or hanssen.")
    if network:
        refuse({"--variogram": variogram, "--simulate": simulate}, "does not go with --network")
        if along_y and not along_x:
            raise typer.BadParameter("with --network, --scales-y needs --scales.")
    refuse({"--smoothing": None if network else smoothing}, "needs --network")
    refuse(
        {"--size": None if from_model else size, "--seed": None if simulate else seed},
        "needs a model to --simulate",
    )
    refuse({"--save": None if network or simulate else save}, "needs --network or --simulate")
    options.check_cluster(workers, scheduler)
    check_outputs((output, plot, save), images or ())

    from ..catalog.arrays import check_array_name, write_array
    from ..catalog.storage import Location
    from ..catalog.table_output import check_table_name
    from ..flows.spread import spread_over_dask
    from ..tasks.imagery import history, survey, synthetic
    from .progress import progress_bars
    from .spatial_output import show_images, show_series

    for check, name in ((check_array_name, save), (check_table_name, output)):
        if name:
            check(Location.of(name))
    sources, results, made = images or [], [], None
    method: dict[str, Any] = {"form": form, "edges": edges} | ({"coverage": coverage} if coverage else {})
    reading: dict[str, Any] = {"variable": variable, "no_data": nodata, "pixel_size": metres}
    with spread_over_dask(workers=workers, scheduler=scheduler) as spread, progress_bars() as progress:
        running: dict[str, Any] = {
            "spread": spread,
            "progress": progress if network or len(sources) > 1 else None,
        }
        if network:
            scale = (max(along_x), max(along_y)) if along_x and along_y else None
            years = history.SMOOTHING if smoothing is None else smoothing
            series = history.time_series(
                sources, smoothing=years, scale=scale, **method, **reading, **running
            )
        else:
            series = None
            method |= {
                "scales_x": along_x,
                "scales_y": along_y,
                "variograms": variogram or simulate == "fitted",
            }
            if simulate is None or simulate == "fitted":
                results = survey.spatial(sources, **method, **reading, **running)
    if simulate == "fitted":
        if len(results) > 1:
            raise typer.BadParameter("--simulate fitted takes one image.")
        made = synthetic.image_like(results[0], seed or 0)
    elif simulate:
        made = synthetic.model_image(simulate, size or 512, metres, seed or 0)

    if series:
        if save:
            write_array(series.to_array(), Location.of(save))
        show_series(series, as_json, output, plot)
        return
    if made:
        if save:
            write_array(synthetic.to_array(made), Location.of(save))
        results += survey.spatial(made, **method)
    show_images(results, variogram, as_json, output, plot)
