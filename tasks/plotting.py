"""Figures of an archive or of one file, for the screen or for a paper."""

import json
import os
from collections.abc import Sequence
from datetime import date, datetime
from warnings import warn

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..catalog.archive.layout import Layout
from ..catalog.archive.reader import Archive
from ..catalog.archive.roll_up_record import RollUpRecord
from ..catalog.errors import ColdspaceError
from ..catalog.history_settings import HistorySettings
from ..catalog.instruments.base import Channel, Sensor
from ..catalog.instruments.registry import get_sensor
from ..catalog.method import Method
from ..catalog.selection import Selection
from ..catalog.settings import PathLike, Settings, load_settings
from ..catalog.slots import orbit_slices, orbit_starts
from ..catalog.storage import Location
from ..catalog.telemetry import TARGETS
from .figures.calibration import calibration_figure
from .figures.canvas import figure_type, save_figure
from .figures.mission import STEPS, Record, channel_figure, correlation_figure
from .figures.orbit import orbit_figure
from .history.availability import nedt_limit
from .inspection import InspectedFile, read_files

Channels = str | int | Sequence[str | int] | None

_NOISE = ("nedt", "nedt_low", "nedt_high", "adev_within")
_VARIABLES = {
    "nedt": _NOISE,
    "nedt-std": (*_NOISE, "nedt_std"),
    "slope": ("slope", "slope_uncertainty"),
    "b1": ("b1",),
    "temperature": (*_NOISE, "warm_temperature"),
    "correlation": ("channel_correlation",),
}
KINDS = (*_VARIABLES, "gain", "orbit")
_MOST_DAYS_BY_ORBIT = 31
_MOST_SENSORS = 7  # as many as there are colours
_PRINT_DPI, _MOST_PIXELS = 200, 10e6


def plot(
    archive: PathLike | None,
    sensors: str | Sequence[str],
    kind: str = "nedt",
    output: PathLike | None = None,
    *,
    channels: Channels = None,
    target: str | None = None,
    product: str | None = None,
    since: date | str | None = None,
    until: date | str | None = None,
    time: datetime | str | None = None,
    config: PathLike | None = None,
) -> Figure:
    """Draw a figure from an archive.

    Parameters
    ----------
    archive
        Its folder or ``s3://`` prefix.
    sensors
        One, or up to seven to compare. ``correlation``, ``gain`` and ``orbit`` take one.
    kind
        ``nedt``, ``nedt-std``, ``slope``, ``b1``, ``temperature``, ``correlation``, ``gain`` or ``orbit``.
    output
        Also write the figure to this file, whose name ends in ``.png``, ``.svg`` or ``.pdf``.
    channels
        By default, all.
    target
        ``warm`` or ``cold``. By default both for one sensor, and ``warm`` for several.
    product
        ``orbits``, ``daily`` or ``monthly``. By default ``orbits`` for up to 31 days of data, else ``daily``.
    since, until
        The first and the last UTC day.
    time
        For ``orbit``: any moment within it, in UTC unless it has a zone. By default, the latest orbit.
    config
        A settings file, for the archive and its credentials.

    Returns
    -------
    A Matplotlib figure, which can be restyled and saved again.

    Examples
    --------
    >>> plot("out", ["noaa18-amsua", "noaa19-amsua"], "nedt", "channel-5.pdf", channels="5")
    """
    settings = load_settings(config, archive=archive)
    file = figure_location(settings, output)
    dates = Selection.of(sensors, since, until)
    chosen = [get_sensor(name) for name in dict.fromkeys(dates.sensors)]
    _check_request(kind, chosen, target, product, time, dates)
    source = Archive(settings.archive_location())
    days = [_days(source, sensor, dates) for sensor in chosen]

    if kind == "orbit":
        figure = _stored_orbit(source, chosen[0], days[0], time, channels)
    elif kind == "gain":
        figure = _gain(source, chosen[0], dates, channels)
    else:
        names = list(dict.fromkeys(channel.name for channel in _channels(chosen, channels)))
        product = product or ("orbits" if max(map(len, days)) <= _MOST_DAYS_BY_ORBIT else "daily")
        records = [_record(settings, source, sensor, kind, product, dates) for sensor in chosen]
        targets = [target] if target else TARGETS if len(chosen) == 1 else ["warm"]
        if kind == "correlation":
            figure = correlation_figure(records[0], names, targets)
        else:
            figure = channel_figure(kind, records, names, targets)
    return _saved(figure, file)


def plot_file(
    file: PathLike,
    output: PathLike | None = None,
    *,
    channels: Channels = None,
    year: int | None = None,
    config: PathLike | None = None,
) -> Figure:
    """Draw one orbit file: each channel's counts, windowed noise, B1(M) and noise against radiance.

    Parameters
    ----------
    file
        A path or URL.
    output
        Also write the figure to this file, whose name ends in ``.png``, ``.svg`` or ``.pdf``.
    channels
        By default, all that have lines.
    year
        For a raw HRPT file with no year in its name.
    config
        A settings file, for the method and for credentials.

    Returns
    -------
    A Matplotlib figure.
    """
    settings = load_settings(config, sources=file, year=year)
    location = figure_location(settings, output)
    only, warnings = read_only_file(settings)
    for text in [*warnings, *(f"{only.name}: {note}" for note in only.notes)]:
        warn(text, stacklevel=2)
    return draw_file(only, settings.method, channels, location)


def figure_location(settings: Settings, output: PathLike | None) -> Location | None:
    """Where a figure is to go. A wrong name is refused before any work."""
    if output is None:
        return None
    location = settings.s3.archive.locate(output)
    figure_type(location)
    if location.url in (Location.of(source).url for source in settings.sources):
        raise ColdspaceError(f"{location} would be overwritten. Choose another name.")
    return location


def read_only_file(settings: Settings) -> tuple[InspectedFile, list[str]]:
    """The one usable file among the settings' sources, and a sentence about each of the others."""
    files, warnings = [], []
    try:
        for found in read_files(settings):
            if isinstance(found, str):
                warnings.append(found)
                continue
            files.append(found)
            if len(files) > 1:
                break
    except ColdspaceError as error:  # of a single file, its own fault says more
        raise ColdspaceError(warnings[0] if len(warnings) == 1 else str(error)) from None
    if len(files) > 1:
        raise ColdspaceError(
            f"A figure shows one file, and there are several: {files[0].name}, {files[1].name}. "
            "Name one, or `coldspace run` them into an archive and use `coldspace plot`."
        )
    return files[0], warnings


def draw_file(file: InspectedFile, method: Method, channels: Channels, output: Location | None) -> Figure:
    chosen = _channels([get_sensor(file.telemetry.sensor)], channels)
    name = os.path.basename(file.name)
    return _saved(orbit_figure(file.telemetry, method, chosen, name=name, simulated=file.simulated), output)


def _saved(figure: Figure, output: Location | None) -> Figure:
    if output:
        fitting = np.sqrt(_MOST_PIXELS / figure.get_size_inches().prod())
        save_figure(figure, output, dpi=int(min(_PRINT_DPI, fitting)))
    return figure


def _check_request(
    kind: str,
    sensors: Sequence[Sensor],
    target: str | None,
    product: str | None,
    time: object,
    dates: Selection,
) -> None:
    for what, value, known in (
        ("kind", kind, KINDS),
        ("target", target, TARGETS),
        ("product", product, STEPS),
    ):
        if value is not None and value not in known:
            raise ColdspaceError(f"There is no {what} {value!r}. Choose from: {', '.join(known)}.")
    most = 1 if kind in ("correlation", "gain", "orbit") else _MOST_SENSORS
    if not 1 <= len(sensors) <= most:
        allowed = "one sensor" if most == 1 else f"one to {most} sensors"
        raise ColdspaceError(f"A figure of kind {kind} shows {allowed}, and {len(sensors)} are named.")
    unused = {"target": target, "product": product} if kind in ("gain", "orbit") else {}
    for name, value in (unused | ({} if kind == "orbit" else {"time": time})).items():
        if value is not None:
            raise ColdspaceError(f"A figure of kind {kind} takes no {name}. Leave it out.")
    if time is not None and dates.has_dates:
        raise ColdspaceError("A time names one orbit. Leave out since and until.")


def _channels(sensors: Sequence[Sensor], names: Channels) -> list[Channel]:
    """In the order asked for, each once."""
    known = {channel.name: channel for sensor in sensors for channel in sensor.channels}
    asked = [names] if isinstance(names, str | int | np.integer) else [] if names is None else list(names)
    wanted = dict.fromkeys(part.strip().lower() for name in asked for part in str(name).split(",")) or known
    if unknown := [name for name in wanted if name not in known]:
        titles = " or ".join(sensor.title for sensor in sensors)
        raise ColdspaceError(
            f"There is no channel {unknown[0]!r} of {titles}. Choose from: {', '.join(known)}."
        )
    return [known[name] for name in wanted]


def _days(archive: Archive, sensor: Sensor, dates: Selection) -> list[date]:
    days = archive.days(sensor.id)
    chosen = [day for day in days if dates.overlaps(day, day)]
    if not chosen:
        span = f"from {days[0]} to {days[-1]}" if days else "none"
        raise ColdspaceError(f"{sensor.id} has no data in those dates. Its data are {span}.")
    return chosen


def _within(time: object, dates: Selection, unit: str = "D") -> np.ndarray:
    """With the unit "M", a month counts if any day of it does."""
    period, first, last = (
        np.asarray(each).astype(f"datetime64[{unit}]")
        for each in (time, np.datetime64(dates.since or date.min), np.datetime64(dates.until or date.max))
    )
    return (period >= first) & (period <= last)


def _table(archive: Archive, sensor: Sensor, product: str, dates: Selection) -> pd.DataFrame:
    table = archive.table(sensor.id, product)
    return table.loc[_within(table["time"], dates)]


def _record(
    settings: Settings, archive: Archive, sensor: Sensor, kind: str, product: str, dates: Selection
) -> Record:
    data = archive.dataset(sensor.id, product, variables=["status", "lines", *_VARIABLES[kind]])
    wanted = _within(data["time"], dates, "M" if product == "monthly" else "D")
    wanted &= (data["lines"] > 0).any(["channel", "target"]).to_numpy()
    if not wanted.any():
        raise _no_results(sensor)
    # The limits that the events were found with, whatever today's settings say.
    roll_up = RollUpRecord.load(Layout(settings.archive_location()).sensor(sensor.id))
    history = HistorySettings.model_validate(roll_up.history) if roll_up else settings.history
    limits = {channel.name: nedt_limit(sensor, channel.name, history) for channel in sensor.channels}
    return Record(sensor, product, data.isel(time=wanted), _table(archive, sensor, "events", dates), limits)


def _no_results(sensor: Sensor) -> ColdspaceError:
    return ColdspaceError(f"{sensor.id} has no results in those dates yet. Let `coldspace run` finish.")


def _gain(archive: Archive, sensor: Sensor, dates: Selection, names: Channels) -> Figure:
    channels = _channels([sensor], names)
    thermal = [channel for channel in channels if channel.thermal]
    if thermal != channels and len(channels) < len(sensor.channels):  # a visible one was asked for
        having = ", ".join(channel.name for channel in sensor.channels if channel.thermal)
        raise ColdspaceError(f"The visible channels of {sensor.title} have no gain. Choose from: {having}.")
    calibration = archive.dataset(sensor.id, "calibration")
    calibration = calibration.isel(time=_within(calibration["time"], dates))
    if not calibration.sizes["time"]:
        raise _no_results(sensor)
    residuals, events = (_table(archive, sensor, product, dates) for product in ("residuals", "events"))
    return calibration_figure(sensor, calibration, residuals, events, thermal)


def _stored_orbit(
    archive: Archive, sensor: Sensor, days: Sequence[date], time: datetime | str | None, names: Channels
) -> Figure:
    channels = _channels([sensor], names)
    moment = None if time is None else _moment(time)
    wanted = np.datetime64(days[-1]) if moment is None else moment.astype("datetime64[D]")
    day = days[int(np.abs(np.array(days, "datetime64[D]") - wanted).argmin())]
    telemetry, starts = archive.telemetry(sensor.id, day), orbit_starts(np.datetime64(day))
    moment = telemetry.time[-1] if moment is None else moment
    slot = int(np.searchsorted(starts, moment, "right")) - 1
    lines = telemetry[orbit_slices(np.datetime64(day), telemetry.time)[slot]]
    if np.datetime64(day) != wanted or not len(lines):
        nearest = telemetry.time[np.abs(telemetry.time - moment).argmin()]
        raise ColdspaceError(f"{sensor.id} has no lines in the orbit of {moment} UTC. Try {nearest}.")
    attributes = archive.dataset(sensor.id, "daily", variables=[]).attrs
    stored = json.loads(attributes["method"])
    method = Method(**{key: stored[key] for key in stored.keys() & Method.model_fields})
    name, simulated = f"Orbit {slot + 1} of {day}", bool(attributes["simulated"])
    return orbit_figure(lines, method, channels, name=name, simulated=simulated, start=starts[slot])


def _moment(time: datetime | str) -> np.datetime64:
    try:
        stamp = datetime.fromisoformat(str(time))
    except ValueError:
        raise ColdspaceError(f"{time!r} is not a time. Write it as YYYY-MM-DDTHH:MM.") from None
    return np.datetime64(stamp.replace(tzinfo=None), "ms") - np.timedelta64(stamp.utcoffset() or 0, "ms")
