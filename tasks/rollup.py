"""From a sensor's days to its mission: monthly timelines, events, trends and the fused calibration."""

import json
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from ..catalog.archive.layout import Layout, SensorFolder
from ..catalog.archive.parquet import read_parquet, write_parquet
from ..catalog.archive.results import SUMS, Schema, as_rows, provenance
from ..catalog.archive.roll_up_record import RollUpRecord, files_checksum, product_checksums
from ..catalog.errors import DamagedArchive
from ..catalog.history_settings import HISTORY_VERSION, HistorySettings
from ..catalog.instruments.base import Sensor
from ..catalog.instruments.registry import get_sensor
from ..catalog.method import Method
from .analysis import pool
from .observations import observation_files, stored_observations

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class RollUp:
    new_events: list[dict[str, Any]]
    notes: tuple[str, ...]


def needs_roll_up(folder: SensorFolder, history: HistorySettings) -> bool:
    record = RollUpRecord.load(folder)
    return record is None or replace(record, products={}) != _inputs(folder, history)


def roll_up(folder: SensorFolder, method: Method, settings: HistorySettings) -> RollUp:
    """Make all of a sensor's mission-wide products anew. No telemetry is read."""
    # Imported here, since a run with nothing new should not wait for xarray and scipy.
    from .history.build import DAILY_VARIABLES, ORBIT_VARIABLES, build_history
    from .history.events import new_events
    from .noise.mission import MISSION_VARIABLES, mission_correlations

    sensor, simulated = get_sensor(folder.id), folder.ledger().simulated
    folder.roll_up_file.remove()
    _write_monthly(folder, sensor, method, simulated)

    orbits = folder.store("orbits").load(dict.fromkeys([*ORBIT_VARIABLES, *MISSION_VARIABLES]))
    daily = folder.store("daily").load(DAILY_VARIABLES)
    history = build_history(sensor, orbits, daily, stored_observations(folder), settings)
    attributes = provenance(sensor, method, "calibration", simulated)
    folder.store("calibration").replace_with_dataset(
        history.calibration, attributes | {"history_settings": settings.model_dump_json()}
    )

    earlier = _earlier_events(folder)
    tables = {
        "correlations": mission_correlations(sensor, orbits, method),
        "trends": history.trends,
        "usable": history.usable,
        "residuals": history.residuals,
        "events": history.events,
    }
    for product, frame in tables.items():
        table = pa.Table.from_pandas(frame, preserve_index=False)
        write_parquet(
            table.replace_schema_metadata({"title": provenance(sensor, method, product, simulated)["title"]}),
            folder.table_file(product),
        )
    replace(_inputs(folder, settings), products=product_checksums(folder)).save(folder)

    fresh = history.events if earlier is None else new_events(history.events, earlier)
    records = json.loads(fresh.to_json(orient="records", date_format="iso") or "[]")
    return RollUp(
        [{"sensor": sensor.id, **record, "simulated": simulated} for record in records], history.notes
    )


def stored_settings(layout: Layout) -> dict[str, Any]:
    """The method and history settings that made the archive, as far as they can still be read."""
    found: dict[str, Any] = {}
    for folder in map(layout.sensor, layout.sensor_folders()):
        for product in ("orbits", "daily", "monthly", "calibration"):
            try:
                attributes = folder.store(product).describe_whole().attributes
            except DamagedArchive:
                continue
            stored = json.loads(attributes["method"])
            found.setdefault(
                "method", Method(**{key: stored[key] for key in stored.keys() & Method.model_fields})
            )
        if record := RollUpRecord.load(folder):
            found.setdefault("history", HistorySettings.model_validate(record.history))
    return found


def _inputs(folder: SensorFolder, history: HistorySettings) -> RollUpRecord:
    observations = files_checksum(folder.observations, [file.name for file in observation_files(folder)])
    method = folder.store("daily").describe_whole().attributes["method"]
    return RollUpRecord(
        folder.ledger().checksum(), observations, method, HISTORY_VERSION, history.model_dump(mode="json"), {}
    )


def _write_monthly(folder: SensorFolder, sensor: Sensor, method: Method, simulated: bool) -> None:
    daily, schema = folder.store("daily"), Schema.of(sensor, method, "monthly")
    stored = daily.read(
        daily.describe_whole(), ["time", *(path for path in schema.variables if path.startswith(SUMS))]
    )
    months, starts = np.unique(stored.pop("time").astype("datetime64[M]"), return_index=True)
    result = pool(sensor, {path.removeprefix(SUMS): sums for path, sums in stored.items()}, starts, method)
    arrays, values = schema.along(months.astype("datetime64[ms]"), as_rows(result.figures, result.sums))
    folder.store("monthly").replace(arrays, values, provenance(sensor, method, "monthly", simulated))


def _earlier_events(folder: SensorFolder) -> "pd.DataFrame | None":
    try:
        table = read_parquet(folder.table_file("events"))
    except DamagedArchive:
        return None
    return None if table is None else table.to_pandas()
