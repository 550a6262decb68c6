"""What ``coldspace spatial`` prints and writes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..catalog.storage import Location
from ..catalog.table_output import write_table
from ..kernels.spatial.emergence import FEWEST_DATES
from ..tasks.imagery.history import TimeSeries
from ..tasks.imagery.survey import ImageNoise, why_unmeasured
from .console import print_json, print_table, print_text, print_warning

_MOST_SURFACES = 2


def show_images(
    results: Sequence[ImageNoise], variograms: bool, as_json: bool, output: str | None, plot: str | None
) -> None:
    for result in results:
        if not result.surface.positions.all():
            print_warning(why_unmeasured(result))
    if plot:
        from ..tasks.figures.canvas import save_figure
        from ..tasks.figures.spatial import MOST_IMAGES, images_figure

        if len(results) > MOST_IMAGES:
            print_warning(f"Only the first {MOST_IMAGES} images are drawn.")
        save_figure(images_figure(results), plot)
    records = [
        record
        for result in results
        for record in (result.variogram_records if variograms else result.records)()
    ]
    _deliver(records, as_json, output)
    if as_json:
        return
    for result in results if len(results) <= _MOST_SURFACES else ():
        surface, size = result.surface, result.image.pixel_size
        rows = [
            [f"{scale:g}", *(f"{value:.3e}" if np.isfinite(value) else None for value in row)]
            for scale, row in zip(surface.scales_y, surface.variance, strict=True)
        ]
        title = f"{result.image}: Allan variance by scale in pixels" + (
            f" of {size[0]:.4g} by {size[1]:.4g} m" if size else ""
        )
        print_table(["y \\ x", *(f"{scale:g}" for scale in surface.scales_x)], rows, title)
        print_text("")
    fitted = ["amplitude", "length", "nugget"] if any(result.covariance for result in results) else []
    print_table(
        ["image", "pixels", "with data", "slope", "small scales", "large scales", "verdict", *fitted],
        [_summary(result) + _fit(result)[: len(fitted)] for result in results],
    )


def show_series(series: TimeSeries, as_json: bool, output: str | None, plot: str | None) -> None:
    if plot:
        from ..tasks.figures.canvas import save_figure
        from ..tasks.figures.spatial import series_figure

        save_figure(series_figure(series), plot)
    records = series.records()
    _deliver(records, as_json, output)
    if as_json:
        return
    print_text(
        f"{len(series.pairs)} pairs of {len(series.dates)} dates; "
        f"{series.share_complete:.0%} of the pixels have a value on every date.\n"
    )
    names = ["avar", "atmosphere", "avar_smoothed", "atmosphere_smoothed"]
    print_table(
        ["date", *names],
        [
            [row["date"], *(f"{row[name]:.3e}" if np.isfinite(row[name]) else None for name in names)]
            for row in records
        ],
        f"Allan variance at {series.scale[0]:g} by {series.scale[1]:g} pixels",
    )
    print_text("")
    if len(series.dates) < FEWEST_DATES:
        print_text(f"It takes {FEWEST_DATES} dates to tell a signal from the atmosphere.")
        return
    for name, day in (("Without", series.plain.emerges), ("With", series.smoothed.emerges)):
        print_text(f"{name} smoothing, " + (f"a signal emerges on {day}." if day else "no signal emerges."))


def _deliver(records: list[dict[str, Any]], as_json: bool, output: str | None) -> None:
    if output:
        write_table(pd.DataFrame(records), Location.of(output))
    if as_json:
        print_json(records)


def _summary(result: ImageNoise) -> list[Any]:
    verdict, (rows, columns) = result.verdict, result.shape
    slopes = (verdict.slope, verdict.small_scale_slope, verdict.large_scale_slope)
    return [
        result.image.short_name,
        f"{columns} x {rows}",
        f"{result.share_with_data:.0%}",
        *(f"{slope:+.2f}" if np.isfinite(slope) else None for slope in slopes),
        verdict.kind,
    ]


def _fit(result: ImageNoise) -> list[Any]:
    if (fit := result.covariance) is None:
        return [None] * 3
    unit = "m" if result.image.pixel_size else "pixels"
    return [fit.amplitude, f"{fit.length:.4g} {unit}" if fit.amplitude else None, fit.nugget]
