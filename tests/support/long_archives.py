"""Archives of simulated missions that last years, made in seconds and without a cluster.

One day is simulated line by line and analysed. Its rows are then repeated with fresh scatter, under the noise
and gain of a `Mission`, and rolled up like any archive. There is no telemetry, and the orbit store has only
the variables that the roll-up and the report read.
"""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from coldspace.catalog.archive.layout import Layout
from coldspace.catalog.archive.ledger import DayEntry
from coldspace.catalog.archive.parquet import write_parquet
from coldspace.catalog.archive.results import as_rows, provenance, timelines
from coldspace.catalog.history_settings import HistorySettings
from coldspace.catalog.method import Method
from coldspace.catalog.slots import ORBITS_PER_DAY
from coldspace.catalog.storage import Location
from coldspace.tasks.analysis import analyse_day
from coldspace.tasks.rollup import roll_up
from coldspace.tasks.simulation.lines import simulate_telemetry
from coldspace.tasks.simulation.truth import Truth

_OF_ORBITS = (
    *("lines_used", "nedt_std", "std_counts", "adev_corrected", "slope", "slope_uncertainty", "rejected"),
    *("warm_radiance", "instrument_temperature", "window_adev", "window_adev_corrected", "window_radiance"),
    *("window_latitude", "window_daylight"),
)
_STEADY = ("window_latitude", "window_daylight", "warm_radiance", "window_radiance", "instrument_temperature")


def write_archive(path, mission, *, observations=None, settings=None, **truth):
    """Add the mission's sensor to the archive at `path`. Further keywords describe the repeated day."""
    sensor, method, layout = mission.sensor, Method(), Layout(Location.of(path))
    days = mission.time[::ORBITS_PER_DAY].astype("datetime64[D]")
    lines = simulate_telemetry(Truth(sensor=sensor.id, start=str(days[0]), days=1, **truth))
    day = analyse_day(lines, days[0], method)
    seen_days = mission.seen.reshape(len(days), -1).any(axis=1)

    given, slopes = ({name: each.to_numpy() for name, each in part.items()} for part in mission.datasets())
    orbits = {
        name: _repeated(name, day.orbits.figures[name], mission.seen, mission.rng) for name in _OF_ORBITS
    }
    orbits |= given | {"nedt_std": 1.1 * given["nedt"]}
    rows = as_rows(day.daily.figures, day.daily.sums)
    daily = {name: _repeated(name, row, seen_days, mission.rng) for name, row in rows.items()}
    daily |= slopes | _pooled_noise(given["nedt"], mission.precision)

    layout.create()
    folder = layout.sensor(sensor.id)
    for (product, timeline), values in zip(timelines(folder, method).items(), (orbits, daily), strict=True):
        step = timeline.rows_per_day
        by_day = {
            each: {name: column[index * step : (index + 1) * step] for name, column in values.items()}
            for index, each in enumerate(days)
        }
        timeline = replace(timeline, variables={name: timeline.variables[name] for name in values})
        timeline.write((days[0], days[-1]), by_day, provenance(sensor, method, product, simulated=True))
    ledger = folder.ledger()
    ledger.days = {each: DayEntry("none", len(lines), True, "none") for each in days[seen_days]}
    ledger.save()
    if observations is not None:
        write_parquet(pa.Table.from_pandas(observations), folder.observations / "observations.parquet")
    roll_up(folder, method, settings or HistorySettings())


def _repeated(name, rows, seen, rng):
    values = np.tile(rows, (len(seen) // len(rows), *[1] * (rows.ndim - 1)))
    if values.dtype == np.float32:
        scatter = np.float32(0.002 if name in _STEADY else 0.1)
        values *= 1 + scatter * (rng.random(values.shape, np.float32) - np.float32(0.5))
    values[~seen] = np.nan if values.dtype == np.float32 else 0
    return values


def _pooled_noise(nedt, precision):
    by_day = nedt.reshape(-1, ORBITS_PER_DAY, *nedt.shape[1:])
    count = np.isfinite(by_day).sum(axis=1)
    count = np.where(count > 0, count, np.nan)
    pooled, width = np.sqrt(np.nansum(by_day**2, axis=1) / count), np.exp(1.96 * precision / np.sqrt(count))
    return {"nedt": pooled, "nedt_low": pooled / width, "nedt_high": pooled * width, "nedt_std": 1.1 * pooled}
