"""What ``coldspace stability`` prints and writes."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from ..catalog.arrays import write_array
from ..catalog.storage import Location
from ..catalog.table_output import write_table
from ..kernels.stability.drift import DriftFit
from ..tasks.spectrometers.results import Stability, Subband
from .console import print_json, print_table, print_text, print_warning

if TYPE_CHECKING:
    from ..tasks.spectrometers.sensors import ViewStability

_POOR_FIT = 5


def show_file(
    result: Stability, as_json: bool, output: str | None, plot: str | None, save_map: str | None
) -> None:
    for note in result.notes:
        print_warning(note)
    if output:
        write_table(pd.DataFrame(result.table()), Location.of(output))
    if save_map:
        write_array(result.to_array(), Location.of(save_map))
    if plot:
        from ..tasks.figures.canvas import save_figure
        from ..tasks.figures.stability import stability_figure

        save_figure(stability_figure(result), plot)
    if as_json:
        print_json(result.records())
        return
    unit = "s" if result.timed else "dumps"
    timing = f"{result.interval:.6g} s apart" if result.timed else "without times; --interval gives seconds"
    print_text(f"{result.dumps:,} dumps, {timing}.")
    if result.radiometer_adev > 0:
        print_text(f"The radiometer equation gives an adev of {result.radiometer_adev:.3e}.")
    for band in result.subbands:
        names = ["adev", "variance", "error", "worst"]
        rows = [
            [row["lag"], *(f"{row[name]:.3e}" for name in names), row["worst_channel"]]
            for row in result.by_lag(band)
        ]
        print_text("")
        print_table(
            [f"lag ({unit})", *names, "in channel"], rows, f"Channels {band.label}, {band.normalisation}"
        )
        print_text("\n".join(_findings(band, unit)))


def show_sensor(
    views: Sequence["ViewStability"], as_json: bool, output: str | None, plot: str | None
) -> None:
    records = [view.record() for view in views]
    if output:
        names = ["sensor", "simulated", "channel", "target"]
        rows = [
            {name: record[name] for name in names} | row for record in records for row in record["spectrum"]
        ]
        write_table(pd.DataFrame(rows), Location.of(output))
    if plot:
        from ..tasks.figures.canvas import save_figure
        from ..tasks.figures.stability import sensor_figure

        save_figure(sensor_figure(views), plot)
    if as_json:
        print_json(records)
        return
    print_table(
        [
            "channel",
            "target",
            "pairs",
            "adev (counts)",
            "stability time (s)",
            "drift index",
            "fit",
            "best average (lines)",
        ],
        [
            [
                *(record[name] for name in ("channel", "target", "pairs", "adev")),
                _time(view.fit),
                _index(view.fit),
                view.fit.status + (", poor" if view.fit.misfit > _POOR_FIT else ""),
                record["best_lines"] and f"{record['best_lines']}{' or more' * record['best_is_longest']}",
            ]
            for view, record in zip(views, records, strict=True)
        ],
        f"{views[0].title}: a line every {views[0].scan_period:.4g} s",
    )


def _findings(band: Subband, unit: str) -> list[str]:
    fit = band.fit
    if fit.status == "too short":
        return ["There are too few lags to fit a drift."]
    lines = []
    if band.bandwidth > 0:
        lines.append(f"Fluctuation bandwidth: {band.bandwidth:.4g} {'Hz' if unit == 's' else 'per dump'}")
    if fit.status == "no drift":
        bound = f" The stability time is {_time(fit)} {unit}." if fit.stable_until > 0 else ""
        return [*lines, f"No drift is seen.{bound}"]
    lines.append(f"Drift index: {_index(fit) or 'undetermined'}")
    if fit.status == "undetermined":
        return [*lines, "There is drift, but these lags do not settle its stability time; --bandwidth may."]
    lines.append(f"Stability time: {_time(fit)} {unit}{' (extrapolated)' * (fit.status == 'extrapolated')}")
    minimum = (
        f"{fit.minimum_time:.4g} {unit}"
        if fit.minimum_time > 0
        else "none, as the drift index is not above 1"
    )
    lines.append(f"Minimum time: {minimum}")
    if band.binned_stability_time > 0:
        lines.append(f"Stability time after binning: {band.binned_stability_time:.4g} {unit}")
    if best := band.optimum:
        lines.append(
            f"Best phase: {best.phase:.4g} {unit}, for {best.total_noise:.4g} times the noise of an ideal "
            f"instrument, with {best.drift_share:.1%} of the variance from drift"
        )
    if fit.misfit > _POOR_FIT:
        lines.append(
            f"One power law fits poorly (χ² is {fit.misfit:,.0f} times its expectation); errors are widened."
        )
    return lines


def _time(fit: DriftFit) -> str | None:
    bound = f"above {fit.stable_until:.4g}" if fit.stable_until > 0 else None
    return _with_error(fit.stability_time, fit.stability_time_error) or bound


def _index(fit: DriftFit) -> str | None:
    spans_the_range = fit.drift_index_error > 3
    return None if spans_the_range else _with_error(fit.drift_index, fit.drift_index_error)


def _with_error(value: float, error: float) -> str | None:
    if not (math.isfinite(value) and 0 < error < math.inf):
        return None
    decimals = max(1 - math.floor(math.log10(error)), 0)
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"
