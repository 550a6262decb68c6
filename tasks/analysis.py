"""From telemetry to the figures and sums of orbits, days and months."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ..catalog.instruments.base import Sensor
from ..catalog.instruments.registry import get_sensor
from ..catalog.method import Method
from ..catalog.slots import orbit_slices, orbit_starts, split_days
from ..catalog.telemetry import Telemetry
from ..catalog.variables import ORBIT_SECONDS, Variable, coordinates, sum_variables, variables, window_count
from ..kernels.bins import Bins
from ..kernels.dependence import regression_moments
from .noise.figures import figures_from
from .noise.orbit import Orbit, sum_orbit
from .noise.scan_deviation import sum_scan_deviations
from .noise.screen import screen

_SECOND = np.timedelta64(1, "s")


@dataclass(frozen=True)
class Result:
    """Arrays by the names of `catalog.variables`, each with time as its first axis."""

    figures: dict[str, np.ndarray]
    sums: dict[str, np.ndarray]


@dataclass(frozen=True)
class DayResult:
    orbits: Result
    daily: Result


@dataclass(frozen=True)
class OrbitDetail:
    """What a plot of one orbit needs.

    Attributes
    ----------
    figures
        Those of the orbit store, without the time axis.
    window_time
        The middle of each window.
    time
        Of each line.
    usable, mean_counts
        [channel, target, line]. The mean of a line's views is NaN where it has none.
    """

    figures: dict[str, np.ndarray]
    window_time: np.ndarray
    time: np.ndarray
    usable: np.ndarray
    mean_counts: np.ndarray


def analyse_day(telemetry: Telemetry, day: np.datetime64, method: Method) -> DayResult:
    """The 14 orbits of one UTC day of sorted, distinct lines, each from its own lines alone, and the day."""
    sensor = get_sensor(telemetry.sensor)
    orbits = [
        _sum(sensor, telemetry[lines], start, ORBIT_SECONDS, method) if lines.stop > lines.start else None
        for start, lines in zip(orbit_starts(day), orbit_slices(day, telemetry.time), strict=True)
    ]
    result = _gather(sensor, orbits, method)
    return DayResult(result, pool(sensor, result.sums, [0], method))


def analyse_lines(telemetry: Telemetry, method: Method) -> Result:
    """Sorted, distinct lines as a single orbit. Its windows are stretched if the lines outlast them."""
    sensor = get_sensor(telemetry.sensor)
    orbit = _sum(sensor, telemetry, *_extent(telemetry), method) if len(telemetry) else None
    return _gather(sensor, [orbit], method)


def orbit_detail(telemetry: Telemetry, method: Method, start: np.datetime64 | None = None) -> OrbitDetail:
    """As `analyse_lines`, for at least one line. The `start` of a stored orbit gives that orbit's windows."""
    sensor = get_sensor(telemetry.sensor)
    start, duration = _extent(telemetry) if start is None else (start, ORBIT_SECONDS)
    orbit = _sum(sensor, telemetry, start, duration, method)
    figures = {name: values[0] for name, values in _gather(sensor, [orbit], method).figures.items()}
    middles = coordinates(sensor, method)["window"] * duration / ORBIT_SECONDS
    level = np.where(orbit.level > 0, orbit.level, np.nan)
    window_time = start + (1000 * middles).astype("timedelta64[ms]")
    return OrbitDetail(
        figures, window_time, telemetry.time, orbit.usable.swapaxes(0, 1), level.swapaxes(0, 1)
    )


def usable_lines(telemetry: Telemetry, method: Method) -> np.ndarray:
    """The lines [target, channel, line] that the orbits use, of sorted, distinct lines with counts."""
    sensor = get_sensor(telemetry.sensor)
    masks = [np.zeros((2, len(sensor.channels), 0), bool)]
    for day, lines in split_days(telemetry):
        for start, part in zip(orbit_starts(day), orbit_slices(day, lines.time), strict=True):
            if len(orbit := lines[part]):
                span, seconds = sensor.references(orbit).span, (orbit.time - start) / _SECOND
                masks.append(screen(sensor, orbit, span, seconds, method).usable)
    return np.concatenate(masks, axis=-1)


def pool(sensor: Sensor, sums: Mapping[str, np.ndarray], starts: ArrayLike, method: Method) -> Result:
    """Add up `sums` [time, ...] over the groups that begin at the rising indices `starts`."""
    edges = [*np.asarray(starts).tolist(), len(sums["lines"])]
    pooled = _empty(sensor.id, method, "sums", len(edges) - 1)
    for name, totals in pooled.items():
        for index in range(len(totals)):
            totals[index] = sums[name][edges[index] : edges[index + 1]].sum(axis=0)
    return Result(_figures(sensor, pooled, method, "daily"), pooled)


def _extent(telemetry: Telemetry) -> tuple[np.datetime64, float]:
    return telemetry.time[0], max(ORBIT_SECONDS, (telemetry.time[-1] - telemetry.time[0]) / _SECOND)


def _sum(
    sensor: Sensor, telemetry: Telemetry, start: np.datetime64, duration: float, method: Method
) -> Orbit:
    seconds = (telemetry.time - start) / _SECOND
    windows = Bins(seconds, duration / window_count(method), window_count(method))
    return (sum_orbit if sensor.views else sum_scan_deviations)(sensor, telemetry, seconds, windows, method)


def _gather(sensor: Sensor, orbits: Sequence[Orbit | None], method: Method) -> Result:
    sums = _empty(sensor.id, method, "sums", len(orbits))
    windows = (len(orbits), len(sensor.channels), 2, window_count(method))
    variance, corrected, weight = np.full((3, *windows), np.nan)
    drivers = np.full(windows, np.nan)  # radiance and temperature take the place of the targets
    latitude, daylight = np.full((2, len(orbits), windows[-1]), np.nan)
    for index, orbit in enumerate(orbits):
        if orbit is None:
            continue
        sums["lines"][index] = orbit.usable.shape[-1]
        for name, values in orbit.sums.items():
            sums[name][index] = values
        for name, values in orbit.by_series.items():
            sums[name][index][orbit.series] = values
        latitude[index], daylight[index] = orbit.position
        if orbit.windows:
            for whole, values in zip((variance, corrected, weight), orbit.windows.noise, strict=True):
                whole[index][orbit.series] = values
            drivers[index] = orbit.windows.drivers
    if sensor.views:
        sums["dependence"][:] = regression_moments(
            corrected[..., None, :], drivers[:, :, None], weight[..., None, :]
        )
    figures = _figures(sensor, sums, method, "orbits")
    figures["window_adev"][:], figures["window_adev_corrected"][:] = np.sqrt([variance, corrected.clip(0)])
    figures["window_radiance"][:] = drivers[:, :, 0]
    figures["window_latitude"][:], figures["window_daylight"][:] = latitude, daylight
    return Result(figures, sums)


def _figures(
    sensor: Sensor, sums: Mapping[str, np.ndarray], method: Method, product: str
) -> dict[str, np.ndarray]:
    figures = _empty(sensor.id, method, product, len(sums["lines"]))
    if len(filled := np.flatnonzero(sums["lines"])):
        for name, values in figures_from(
            sensor, {name: rows[filled] for name, rows in sums.items()}, method
        ).items():
            figures[name][filled] = values
    return figures


def _empty(sensor_id: str, method: Method, product: str, rows: int) -> dict[str, np.ndarray]:
    layout = _layout(sensor_id, method, product)
    return {name: np.full((rows, *shape), variable.empty, variable.dtype) for name, variable, shape in layout}


@cache
def _layout(sensor_id: str, method: Method, product: str) -> list[tuple[str, Variable, list[int]]]:
    sensor = get_sensor(sensor_id)
    labels = coordinates(sensor, method)
    described = sum_variables(sensor, method) if product == "sums" else variables(sensor, method, product)
    return [
        (name, variable, [len(labels[dim]) for dim in variable.dims]) for name, variable in described.items()
    ]
