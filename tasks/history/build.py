"""A sensor's history, from its orbits and any calibration observations that the user has added."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from ...catalog.history_settings import HistorySettings
from ...catalog.instruments.base import Channel, Sensor
from ...catalog.tables import listed
from . import availability
from .calibration import CalibrationBuilder
from .courses import TREND_COLUMNS, gain_trend, noise_courses
from .events import Event, event_table
from .record import ChannelRecord, channel_record, orbits_with_data

ORBIT_VARIABLES = (
    "status",
    "lines",
    "gain",
    "gain_uncertainty",
    "nedt",
    "nedt_low",
    "nedt_high",
    "adev_within",
)
DAILY_VARIABLES = ("slope", "slope_uncertainty")


@dataclass(frozen=True)
class History:
    """What docs/events.md and docs/calibration.md describe. `notes` are warnings for the user."""

    events: pd.DataFrame
    trends: pd.DataFrame
    usable: pd.DataFrame
    calibration: xr.Dataset
    residuals: pd.DataFrame
    notes: tuple[str, ...]


def build_history(
    sensor: Sensor,
    orbits: xr.Dataset,
    daily: xr.Dataset,
    observations: pd.DataFrame | None,
    settings: HistorySettings,
) -> History:
    """Find a sensor's events, trends and usable periods, and fuse its calibration.

    `observations` are as from `read_observations`; those of other sensors are passed over.
    """
    seen = orbits_with_data(orbits)
    time = orbits["time"].to_numpy().astype("datetime64[ms]")[seen]
    calibration = CalibrationBuilder(sensor, time, observations, settings)
    events, trends, usable, notes = availability.gaps(time), [], [], _unknown_limits(sensor, settings)
    gap = availability.shortest_gap(time)
    for channel in sensor.channels:
        record = channel_record(orbits, daily, channel, seen)
        found, course_trends, periods = _channel_history(record, channel, sensor, settings, gap)
        if channel.thermal and (fusion := calibration.add(record)):
            found += fusion.events(channel.name)
            course_trends += gain_trend(fusion, channel.name)
            notes += fusion.notes(channel.name)
        events += found
        trends += course_trends
        usable += [(channel.name, *period) for period in periods]

    times = {"start": "datetime64[ms]", "end": "datetime64[ms]"}
    return History(
        events=event_table(events),
        trends=pd.DataFrame(trends, columns=list(TREND_COLUMNS)).astype(TREND_COLUMNS),
        usable=pd.DataFrame(usable, columns=["channel", *times]).astype({"channel": "str", **times}),
        calibration=calibration.dataset(),
        residuals=calibration.residuals(),
        notes=tuple(f"{sensor.id}: {note}" for note in calibration.notes + notes),
    )


def _channel_history(
    record: ChannelRecord, channel: Channel, sensor: Sensor, settings: HistorySettings, gap: np.timedelta64
) -> tuple[list[Event], list[dict], np.ndarray]:
    """The events and trends of all but the gain, and the usable periods."""
    present = record.time[record.present]
    events, trends, warm = noise_courses(record)
    events += availability.absences(record.time, record.present, channel.name)
    outages = [availability.deaths(present, record.dead[record.present], channel.name)]
    if warm and (limit := availability.nedt_limit(sensor, channel.name, settings)):
        outages.append(availability.crossings(*warm, limit, channel.name))
    usable = ~np.isin(present, np.concatenate([outage.orbits for outage in outages]))
    events += [event for outage in outages for event in outage.events]
    return events, trends, availability.usable_periods(present, usable, gap)


def _unknown_limits(sensor: Sensor, settings: HistorySettings) -> list[str]:
    thermal = {channel.name for channel in sensor.channels if channel.thermal}
    unknown = [name for name in settings.limits.get(sensor.id, {}) if name.lower() not in thermal]
    return [f"the limits name channels that have no NEDT: {listed(unknown)}. Check them."] if unknown else []
