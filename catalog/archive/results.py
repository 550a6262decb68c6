"""The orbit, daily and monthly stores of a sensor: their variables, and their provenance."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from importlib.metadata import version
from typing import Any

import numpy as np
import xxhash

from ..instruments.base import Sensor
from ..instruments.registry import get_sensor
from ..method import METHOD_VERSION, Method
from ..slots import ORBITS_PER_DAY
from ..variables import coordinates, sum_variables, variables
from .layout import FORMAT_VERSION, SensorFolder
from .timeline import TIME_ATTRIBUTES, Rows, Timeline, label_arrays
from .zarr3 import Array

SUMS = "sums/"
_ROWS_PER_DAY = {"orbits": ORBITS_PER_DAY, "daily": 1}
_LABEL_ATTRIBUTES = {
    "m": {"long_name": "samples in the M-sample variance"},
    "window": {"long_name": "middle of the window, in seconds from the start of the orbit"},
}
DayRows = Mapping[str, Rows]  # by product: "orbits" and "daily"


def as_rows(figures: Rows, sums: Rows) -> dict[str, np.ndarray]:
    """The sums lie in a subgroup, out of the way of those who open a store for its figures."""
    return {**figures, **{SUMS + name: values for name, values in sums.items()}}


@dataclass(frozen=True)
class Schema:
    """The variables of one product, each described as a single row."""

    variables: Mapping[str, Array]
    coordinates: Mapping[str, tuple[np.ndarray, Mapping[str, Any]]]

    @classmethod
    def of(cls, sensor: Sensor, method: Method, product: str) -> "Schema":
        labels = coordinates(sensor, method)
        rows, used = {}, {}
        for group, described in (
            ("", variables(sensor, method, product)),
            (SUMS, sum_variables(sensor, method)),
        ):
            for name, variable in described.items():
                shape = tuple(len(labels[dim]) for dim in variable.dims)
                chunks = tuple(max(size, 1) for size in shape)
                dtype, additive = np.dtype(variable.dtype), variable.empty == 0
                rows[group + name] = Array(
                    variable.dims, shape, chunks, dtype, variable.attributes, additive=additive
                )
                used |= {group + dim: (labels[dim], _LABEL_ATTRIBUTES.get(dim, {})) for dim in variable.dims}
        return cls(rows, used)

    def along(self, time: np.ndarray, rows: Rows) -> tuple[dict[str, Array], dict[str, np.ndarray]]:
        """The arrays and values of a short store that has these rows."""
        arrays = {"time": Array.like(time, ("time",), TIME_ATTRIBUTES), **label_arrays(self.coordinates)}
        for path, row in self.variables.items():
            shape = (len(time), *row.shape)
            arrays[path] = replace(
                row, dims=("time", *row.dims), shape=shape, chunks=(len(time), *row.chunks)
            )
        return arrays, {
            "time": time,
            **{path: values for path, (values, _) in self.coordinates.items()},
            **rows,
        }


def timelines(folder: SensorFolder, method: Method) -> dict[str, Timeline]:
    """The stores that are written day by day."""
    schemas = {product: Schema.of(get_sensor(folder.id), method, product) for product in _ROWS_PER_DAY}
    return {
        product: Timeline(folder.store(product), _ROWS_PER_DAY[product], schema.variables, schema.coordinates)
        for product, schema in schemas.items()
    }


def stored_timeline(folder: SensorFolder, product: str) -> Timeline:
    """The store as its own metadata describe it, whatever method and release made it."""
    store = folder.store(product)
    group = store.describe_whole()
    rows = {
        path: replace(array, dims=array.dims[1:], shape=array.shape[1:], chunks=array.chunks[1:])
        for path, array in group.arrays.items()
        if path != "time" and array.dims[0] == "time"
    }
    labels = store.read(group, group.arrays.keys() - {"time", *rows})
    return Timeline(
        store, _ROWS_PER_DAY[product], rows, {name: (values, {}) for name, values in labels.items()}
    )


def provenance(sensor: Sensor, method: Method, product: str, simulated: bool) -> dict[str, Any]:
    return {
        "Conventions": "CF-1.11",
        "title": f"{sensor.title}: {product}" + (" (simulated data)" if simulated else ""),
        "sensor": sensor.id,
        "nedt_estimator": sensor.estimator,
        "simulated": int(simulated),
        "source": f"coldspace {version('coldspace')}",
        "format_version": FORMAT_VERSION,
        "method_version": METHOD_VERSION,
        "method": method.model_dump_json(),
    }


def method_change(attributes: Mapping[str, Any], method: Method) -> str | None:
    """In words, how the method differs from the one that made a store with these attributes."""
    if attributes["method_version"] != METHOD_VERSION:
        return f"the method has moved from version {attributes['method_version']} to {METHOD_VERSION}"
    old, new = json.loads(attributes["method"]), method.model_dump(mode="json")
    changes = [
        f"method.{key} was {old.get(key)} and is now {value}"
        for key, value in new.items()
        if old.get(key) != value
    ]
    return "; ".join(changes) or None


def checksum(rows: DayRows) -> str:
    return combine(
        checksum_part(product, path, values) for product in rows for path, values in rows[product].items()
    )


def checksum_part(product: str, path: str, values: np.ndarray) -> int:
    """A day's checksum is a sum of parts, so that it can be checked one variable at a time."""
    if values.dtype.kind == "f":
        values = np.where(np.isnan(values), np.nan, values)  # NaN has many spellings
    return xxhash.xxh3_64_intdigest(f"{product}/{path}".encode() + values.tobytes())


def combine(parts: Iterable[int]) -> str:
    return f"{sum(parts) % 2**64:016x}"
