"""The changes and trends of a channel's noise, spectral slope and gain."""

from dataclasses import replace

import numpy as np

from ...catalog.history_settings import ONBOARD
from ...kernels.changes import Course, daily_medians, follow
from ...kernels.trend import Trend, fit_trend
from .channel_fusion import ChannelFusion
from .clock import years
from .events import GAIN, NEDT, NOISE, SLOPE, Event, Quantity, describe, of_both_targets
from .record import ChannelRecord

TREND_COLUMNS = {
    "channel": "str",
    "target": "str",
    "quantity": "str",
    "start": "datetime64[ms]",
    "end": "datetime64[ms]",
    "level": "float64",
    "level_units": "str",
    "trend": "float64",
    "trend_uncertainty": "float64",
    "annual_amplitude": "float64",
    "units": "str",
    "annual_peak_day": "float64",
}
_LEVEL_UNITS = {NEDT: "K", NOISE: "counts", SLOPE: "", GAIN: "counts/K"}


def noise_courses(record: ChannelRecord) -> tuple[list[Event], list[dict], tuple[np.ndarray, Course] | None]:
    """Events and trends of noise and slope, and the times and course of the warm target's log NEDT."""
    channel, noise = record.channel.name, NEDT if record.channel.thermal else NOISE
    events, trends, warm = [], [], None
    for quantity, by_target in ((noise, record.log_noise), (SLOPE, record.slope)):
        found: dict[str, list[Event]] = {"warm": [], "cold": []}
        for target, series in by_target.items():
            if not len(series.time):
                continue
            options = {"least": quantity.least, "rises_only": quantity is noise}
            course = follow(years(series.time), series.value, series.stated, **options)
            found[target] = [
                describe(each, quantity, series.time, channel, target=target) for each in course.changes
            ]
            level = np.median(series.value)
            level = np.exp(level) if quantity is noise else level
            trends.append(_trend_row(channel, target, quantity, series.time, float(level), course.trend))
            if quantity is NEDT and target == "warm":
                warm = (series.time, course)
        events += of_both_targets(**found)
    return events, trends, warm


def gain_trend(fusion: ChannelFusion, channel: str) -> list[dict]:
    """Of the on-board gain, less the bias that other sources have found in it; no row if there is none."""
    if ONBOARD not in fusion.names:
        return []
    fused = fusion.fused
    rows = np.flatnonzero(
        (fusion.source == fusion.names.index(ONBOARD)) & np.isfinite(fusion.gain) & ~fused.rejected
    )
    if not len(rows):
        return []
    gain = fused.gain[rows] * (1 + fused.residual[rows])
    days = daily_medians(years(fusion.time[rows]), np.log(np.abs(gain)), np.zeros(len(rows)))
    middle = rows[(days.first + np.append(days.first[1:], len(rows))) // 2]
    trend = fit_trend(days.time, days.value, np.searchsorted(fused.steps.index, middle, "right"))
    # The share of the trend that was put down to the source's own drift is no better known than that drift.
    drift = fused.sources.drift_uncertainty[fusion.names.index(ONBOARD)]
    trend = replace(trend, slope_uncertainty=float(np.hypot(trend.slope_uncertainty, drift)))
    return [_trend_row(channel, "", GAIN, fusion.time[rows], float(np.median(gain)), trend)]


def _trend_row(
    channel: str, target: str, quantity: Quantity, time: np.ndarray, level: float, trend: Trend
) -> dict:
    scale = 100 if quantity.units == "%" else 1
    figures = (scale * trend.slope, scale * trend.slope_uncertainty, scale * trend.amplitude)
    row = (channel, target, quantity.name, time[0], time[-1], level, _LEVEL_UNITS[quantity], *figures)
    return dict(zip(TREND_COLUMNS, (*row, quantity.units, 1 + np.floor(365.25 * trend.peak)), strict=True))
