"""From telemetry to the figures and sums of orbits, days and months."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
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
from ..kernels.dependence import regression_moments
from ..kernels.tallies import shorten
from .noise.figures import figures_from
from .noise.orbit import Orbits, sum_orbits
from .noise.scan_deviation import sum_scan_deviations
from .noise.screen import screen
from .noise.stack import Stack, stackable

_SECOND = np.timedelta64(1, "s")
# The sums that are not all exact sums of counts
_ESTIMATED = {"averages", "squares", "between_shared", "dependence", "correlation"} | {
    f"{name}_spectrum{part}" for name in ("within", "between", "regime") for part in ("", "_error")
}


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
    orbits = [telemetry[lines] for lines in orbit_slices(day, telemetry.time)]
    summed = _sum(sensor, orbits, orbit_starts(day), ORBIT_SECONDS, method)
    result = _gather(sensor, orbits, summed, method)
    return DayResult(result, pool(sensor, result.sums, [0], method))


def analyse_lines(telemetry: Telemetry, method: Method) -> Result:
    """Sorted, distinct lines as a single orbit. Its windows are stretched if the lines outlast them."""
    sensor = get_sensor(telemetry.sensor)
    start, duration = _extent(telemetry) if len(telemetry) else (np.datetime64("NaT"), ORBIT_SECONDS)
    return _gather(sensor, [telemetry], _sum(sensor, [telemetry], [start], duration, method), method)


def orbit_detail(telemetry: Telemetry, method: Method, start: np.datetime64 | None = None) -> OrbitDetail:
    """As `analyse_lines`, for at least one line. The `start` of a stored orbit gives that orbit's windows."""
    sensor = get_sensor(telemetry.sensor)
    start, duration = _extent(telemetry) if start is None else (start, ORBIT_SECONDS)
    summed = list(_sum(sensor, [telemetry], [start], duration, method))
    result = _gather(sensor, [telemetry], summed, method)
    figures = {name: values[0] for name, values in result.figures.items()}
    middles = coordinates(sensor, method)["window"] * duration / ORBIT_SECONDS
    window_time = start + (1000 * middles).astype("timedelta64[ms]")
    orbit = summed[0][1]
    usable, level = (each[..., : len(telemetry)].swapaxes(0, 1) for each in (orbit.usable, orbit.level))
    return OrbitDetail(figures, window_time, telemetry.time, usable, np.where(level > 0, level, np.nan))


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
    sensor: Sensor, orbits: Sequence[Telemetry], starts: ArrayLike, duration: float, method: Method
) -> Iterator[tuple[np.ndarray, Orbits]]:
    """The orbits that have lines, a stack at a time, with their indices."""
    for indices in stackable(orbits):
        seconds = [(orbits[index].time - np.asarray(starts)[index]) / _SECOND for index in indices]
        stack = Stack(sensor, [orbits[index] for index in indices], seconds, duration)
        yield np.array(indices), (sum_orbits if sensor.views else sum_scan_deviations)(stack, method)


def _gather(
    sensor: Sensor, orbits: Sequence[Telemetry], summed: Iterable[tuple[np.ndarray, Orbits]], method: Method
) -> Result:
    sums = _empty(sensor.id, method, "sums", len(orbits))
    windows = (len(orbits), len(sensor.channels), 2, window_count(method))
    variance, corrected, weight = np.full((3, *windows), np.nan)
    drivers = np.full(windows, np.nan)  # radiance and temperature take the place of the targets
    latitude, daylight = np.full((2, len(orbits), windows[-1]), np.nan)
    sums["lines"][:] = [len(orbit) for orbit in orbits]
    for indices, part in summed:
        target, row = np.nonzero(part.usable.any(axis=-1))
        series = indices[row // len(sensor.channels)], row % len(sensor.channels), target
        for name, values in part.sums.items():
            sums[name][indices] = values
        for name, values in part.by_series.items():
            sums[name][series] = values
        latitude[indices], daylight[indices] = part.position
        if part.windows:
            variance[series], corrected[series], weight[series] = part.windows.noise
            drivers[indices] = part.windows.drivers
    if sensor.views:
        sums["dependence"][:] = regression_moments(
            corrected[..., None, :], drivers[:, :, None], weight[..., None, :]
        )
    for name in _ESTIMATED & sums.keys():
        shorten(sums[name])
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
    layout = _layout(sensor_id, method, product)  # pyright: ignore[reportArgumentType]  # frozen, so hashable
    return {name: np.full((rows, *shape), variable.empty, variable.dtype) for name, variable, shape in layout}


@cache
def _layout(sensor_id: str, method: Method, product: str) -> list[tuple[str, Variable, list[int]]]:
    sensor = get_sensor(sensor_id)
    labels = coordinates(sensor, method)
    described = sum_variables(sensor, method) if product == "sums" else variables(sensor, method, product)
    return [
        (name, variable, [len(labels[dim]) for dim in variable.dims]) for name, variable in described.items()
    ]
