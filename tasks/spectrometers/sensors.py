"""The stability of a stored sensor's calibration views, and how many scan lines to average them over."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

import numpy as np

from ...catalog.archive.layout import Layout
from ...catalog.archive.reader import Archive
from ...catalog.errors import ColdspaceError
from ...catalog.instruments.base import Sensor
from ...catalog.instruments.registry import get_sensor
from ...catalog.method import Method
from ...catalog.selection import Selection
from ...catalog.slots import orbit_slices, orbit_starts
from ...catalog.storage import Location
from ...catalog.telemetry import TARGETS, Telemetry
from ...catalog.variables import ORBIT_SECONDS
from ...kernels.running import octaves
from ...kernels.stability.averaging import AveragingErrors, averaging_errors
from ...kernels.stability.drift import DriftFit, fit_drift
from ...kernels.stability.spectrum import Spectrum, allan_map, default_lags, pool
from ..noise.screen import screen
from ..spread import Spread, in_turn
from .results import fit_record

# Beyond this the variance shows the orbit's cycle, which is no power law.
_LONGEST_SECONDS = ORBIT_SECONDS / 8
_DAY_SECONDS = 86_400

_Sums = dict[tuple[int, int], tuple[Spectrum, AveragingErrors]]  # by channel and target


@dataclass(frozen=True)
class ViewStability:
    """One channel's views of one target, as the mean counts of each scan line.

    Attributes
    ----------
    spectrum, fit
        The Allan variance in counts², with lags in lines; and its fit, in seconds.
    averaging
        The error of a running mean, by its length in lines.
    """

    sensor: str
    simulated: bool
    channel: str
    target: str
    scan_period: float
    spectrum: Spectrum
    fit: DriftFit
    averaging: AveragingErrors

    @property
    def title(self) -> str:
        return self.sensor + " (simulated)" * self.simulated

    def record(self) -> dict[str, Any]:
        """The figures, with a record for each lag under ``spectrum`` and each length under ``averaging``."""
        spectrum, averaging, best = self.spectrum, self.averaging, self.averaging.best_length
        by_lag = zip(spectrum.lags * self.scan_period, spectrum.variance, spectrum.error, strict=True)
        by_length = zip(averaging.lengths.tolist(), averaging.rms.tolist(), strict=True)
        return {
            "sensor": self.sensor,
            "simulated": self.simulated,
            "channel": self.channel,
            "target": self.target,
            "pairs": int(spectrum.starts[0]),
            "adev": math.sqrt(spectrum.variance[0] / 2),
            **fit_record(self.fit),
            "best_lines": best,
            "best_seconds": best and best * self.scan_period,
            "best_is_longest": bool(best == averaging.lengths[-1]),
            "spectrum": [{"lag": lag, "variance": v, "error": e} for lag, v, e in by_lag if np.isfinite(v)],
            "averaging": [{"lines": lines, "rms": rms} for lines, rms in by_length if best],
        }


def sensor_stability(
    archive: str | os.PathLike[str] | Location,
    sensor: str,
    *,
    since: date | str | None = None,
    until: date | str | None = None,
    spread: Spread = in_turn,
    progress: Callable[[str, int, int], None] | None = None,
) -> list[ViewStability]:
    """The stability time and the best calibration averaging length of each live channel and target.

    Lines are screened as for the noise figures, with the default method. No difference or window spans a jump
    of the counts. The days from `since` to `until`, both included, are analysed one by one and pooled.
    """
    stored, selection, instrument = Archive(archive), Selection.of(sensor, since, until), get_sensor(sensor)
    stored_days = stored.days(instrument.id)
    if not instrument.views:
        raise ColdspaceError(f"{instrument.id} has no calibration counts. Ingest the instrument's raw data.")
    days = [day for day in stored_days if selection.overlaps(day, day)]
    if not days:
        has = f"from {stored_days[0]} to {stored_days[-1]}" if stored_days else "on no day"
        raise ColdspaceError(f"The archive has {instrument.id} {has}. Change --since or --until.")

    total: _Sums = {}
    values = int(len(days) * _DAY_SECONDS / instrument.scan_period) * 2 * len(instrument.channels)
    for done, sums in enumerate(spread(partial(_stored_day, stored, instrument.id), days, values), 1):
        for key, (spectrum, errors) in sums.items():
            total[key] = (
                (pool(total[key][0], spectrum), total[key][1] + errors)
                if key in total
                else (spectrum, errors)
            )
        if progress:
            progress("Days", done, len(days))
    if not total:
        raise ColdspaceError(
            f"{instrument.id} has no usable neighbouring lines on these days. Choose others."
        )
    period = instrument.scan_period
    simulated = Layout(Location.of(archive)).sensor(instrument.id).ledger().simulated
    return [
        ViewStability(
            instrument.id,
            simulated,
            instrument.channels[channel].name,
            TARGETS[target],
            period,
            spectrum,
            fit_drift(spectrum, interval=period),
            errors,
        )
        for (channel, target), (spectrum, errors) in sorted(total.items())
    ]


def _stored_day(archive: Archive, sensor_id: str, day: date) -> _Sums:
    sensor, telemetry = get_sensor(sensor_id), archive.telemetry(sensor_id, day)
    longest = int(_LONGEST_SECONDS / sensor.scan_period)
    lags, lengths = default_lags(longest), 2 * octaves(longest, per_octave=4) + 1
    levels, jumps = _screened(sensor, telemetry, np.datetime64(day, "D"))
    seconds = (telemetry.time - telemetry.time[0]) / np.timedelta64(1, "s")
    steps = np.rint(np.diff(seconds, prepend=0) / sensor.scan_period).clip(1, longest + 1).astype(int)

    sums = {}
    for target, channel in np.argwhere(np.isfinite(levels).any(axis=-1)).tolist():
        level = levels[target, channel]
        # A jump becomes a gap that is too wide for any window.
        places = np.cumsum(np.where(jumps[target, channel], longest + 1, steps))
        series = np.full(max(places[-1] + 1, 2 * longest), np.nan)
        series[places] = level - np.nanmean(level)
        spectrum = allan_map(series[:, None], lags).summaries["channel"]
        if spectrum.variance[0] > 0:  # counts that never change show nothing
            sums[channel, target] = spectrum, averaging_errors(series, lengths)
    return sums


def _screened(sensor: Sensor, telemetry: Telemetry, day: np.datetime64) -> tuple[np.ndarray, np.ndarray]:
    """Mean counts, NaN where unusable, and jumps: [target, channel, line]."""
    levels = np.full((len(TARGETS), len(sensor.channels), len(telemetry)), np.nan)
    jumps = np.zeros(levels.shape, bool)
    for start, lines in zip(orbit_starts(day), orbit_slices(day, telemetry.time), strict=True):
        if len(orbit := telemetry[lines]):
            seconds = (orbit.time - start) / np.timedelta64(1, "s")
            screened = screen(sensor, orbit, sensor.references(orbit).span, seconds, Method())
            levels[..., lines] = np.where(screened.usable, screened.level, np.nan)
            jumps[..., lines] = screened.jumps
    return levels, jumps
