"""A Zarr store with a fixed number of rows for every day, in which single days can be rewritten."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import DamagedArchive
from ..slots import ORBITS_PER_DAY, orbit_starts
from .store import Store
from .zarr3 import Array, Group, chunk_key

Rows = Mapping[str, np.ndarray]  # by path, each with time as its first axis
Extent = tuple[np.datetime64, np.datetime64]  # the first day and the last

_MAX_CHUNK_ROWS = 4096
_MAX_CHUNK_BYTES = 2**21
TIME_ATTRIBUTES = {"standard_name": "time", "long_name": "start of the period, UTC"}


@dataclass(frozen=True)
class Timeline:
    """The time axis runs without a break from the first day with telemetry to the last.

    Attributes
    ----------
    variables
        By path; the shapes and chunks are those of one row.
    coordinates
        The values and attributes of every dimension but time that has any.
    """

    store: Store
    rows_per_day: int
    variables: Mapping[str, Array]
    coordinates: Mapping[str, tuple[np.ndarray, Mapping[str, Any]]]

    def extent(self) -> Extent | None:
        """The days that the store covers, or None if it is missing or withdrawn."""
        group = self.store.describe()
        if group is None:
            return None
        return np.datetime64(group.attributes["first_day"]), np.datetime64(group.attributes["last_day"])

    def write(
        self, extent: Extent, days: Mapping[np.datetime64, Rows], attributes: Mapping[str, Any]
    ) -> None:
        """Make the store cover `extent`, and put in the rows of these days. Other days stay as they are."""
        old = self.extent()
        if old is None:
            self.store.clear()
        elif old[0] != extent[0] or old[1] > extent[1]:
            self._move(old, extent)
        starts = {day: self._row(extent[0], day) for day in days if extent[0] <= day <= extent[1]}

        def write_variable(path: str) -> None:
            array = self._arrays[path]
            by_chunk = defaultdict(list)
            for day, start in starts.items():
                by_chunk[start // array.chunks[0]].append((start % array.chunks[0], day))
            for index, placed in by_chunk.items():
                chunk = self._read_chunk(path, index) if old else array.empty(array.chunks)
                for row, day in placed:
                    chunk[row : row + self.rows_per_day] = days[day][path]
                self._write_chunk(path, index, chunk, may_exist=old is not None)

        self.store.location.each(write_variable, self.variables)
        self._publish(extent, attributes)

    def empty_day(self) -> Rows:
        return {path: row.empty((self.rows_per_day, *row.shape)) for path, row in self.variables.items()}

    def read_days(
        self, days: list[np.datetime64], path: str, on_damage: Callable[[DamagedArchive], None]
    ) -> Iterator[np.ndarray]:
        """The rows of one variable for each of some sorted days. A damaged chunk reads as empty."""
        array = self._arrays[path]
        index, chunk = None, np.empty(0)
        for day in days:
            wanted, row = divmod(self._row(self._stored_origin, day), array.chunks[0])
            if wanted != index:
                index = wanted
                try:
                    chunk = self._read_chunk(path, index)
                except DamagedArchive as error:
                    on_damage(error)
                    chunk = array.empty(array.chunks)
            yield chunk[row : row + self.rows_per_day]

    def check_frame(self) -> None:
        """Raise `DamagedArchive` unless the times, the labels and the metadata of each array are in place."""
        group = self.store.describe_whole()
        for path, expected in self._axes(
            (self._stored_origin, np.datetime64(group.attributes["last_day"]))
        ).items():
            stored = self.store.read(group, [path])[path]
            is_blank = np.array_equal(stored.astype(str), group.arrays[path].empty(stored.shape).astype(str))
            if (is_blank and len(stored) > 1) or not np.array_equal(stored, expected[: len(stored)]):
                raise DamagedArchive(self.store.location / path, "is missing or is not what was written")
        documents = group.node_documents()
        found = self.store.location.each(lambda key: (self.store.location / key).read_if_present(), documents)
        for (key, expected), document in zip(documents.items(), found, strict=True):
            if document != expected:
                raise DamagedArchive(self.store.location / key, "is missing or is not what was written")

    @cached_property
    def _stored_origin(self) -> np.datetime64:
        return np.datetime64(self.store.describe_whole().attributes["first_day"])

    def _row(self, origin: np.datetime64, day: np.datetime64) -> int:
        return int((day - origin).astype(int)) * self.rows_per_day

    @cached_property
    def _arrays(self) -> dict[str, Array]:
        return {path: self._along_time(row) for path, row in self.variables.items()}

    def _along_time(self, row: Array) -> Array:
        row_bytes = max(math.prod(row.shape) * row.dtype.itemsize, 1)
        most_rows = min(_MAX_CHUNK_ROWS, _MAX_CHUNK_BYTES // row_bytes)
        days = 2 ** int(math.log2(max(min(most_rows // self.rows_per_day, 512), 1)))
        return replace(row, dims=("time", *row.dims), chunks=(days * self.rows_per_day, *row.chunks))

    def _key(self, path: str, index: int) -> str:
        return chunk_key((index, *(0 for _ in self.variables[path].dims)))

    def _read_chunk(self, path: str, index: int) -> np.ndarray:
        return self.store.read_chunk(path, self._arrays[path], self._key(path, index))

    def _write_chunk(self, path: str, index: int, values: np.ndarray, may_exist: bool = True) -> None:
        location = self.store.location / f"{path}/{self._key(path, index)}"
        if (data := self._arrays[path].encode(values)) is not None:
            location.write(data)
        elif may_exist:
            location.remove()

    def _move(self, old: Extent, new: Extent) -> None:
        """Shift the rows to a new first day, and drop those outside the new extent."""
        self.store.withdraw()
        shift = self._row(new[0], old[0])
        old_rows, new_rows = self._row(old[0], old[1] + 1), self._row(new[0], new[1] + 1)

        def move_variable(path: str) -> None:
            array = self._arrays[path]
            size = array.chunks[0]
            indices = range(math.ceil(max(old_rows, new_rows) / size))
            for index in (
                reversed(indices) if shift > 0 else indices
            ):  # never overwrite what is still to be read
                chunk = array.empty(array.chunks)
                source = np.arange(index * size, min((index + 1) * size, new_rows)) - shift
                source = source[(source >= 0) & (source < old_rows)]
                for old_index in np.unique(source // size):
                    rows = source[source // size == old_index]
                    chunk[(rows + shift) % size] = self._read_chunk(path, int(old_index))[rows % size]
                self._write_chunk(path, index, chunk, may_exist=index * size < old_rows)

        self.store.location.each(move_variable, self.variables)
        (self.store.location / "time").remove()

    def _axes(self, extent: Extent) -> dict[str, np.ndarray]:
        """The times fill their last chunk, so that it suits the old extent as well as the new."""
        days_per_chunk = self._time.chunks[0] // self.rows_per_day
        days = math.ceil(int((extent[1] + 1 - extent[0]).astype(int)) / days_per_chunk) * days_per_chunk
        times = orbit_starts(extent[0], days)[:: ORBITS_PER_DAY // self.rows_per_day]
        return {"time": times} | {name: values for name, (values, _) in self.coordinates.items()}

    @cached_property
    def _time(self) -> Array:
        return self._along_time(Array((), (), (), np.dtype("datetime64[ms]"), TIME_ATTRIBUTES))

    def _publish(self, extent: Extent, attributes: Mapping[str, Any]) -> None:
        axes = self._axes(extent)
        labels = label_arrays(self.coordinates)
        self.store.put(
            Group({"time": replace(self._time, shape=axes["time"].shape), **labels}, {}).chunks(axes)
        )

        rows = self._row(extent[0], extent[1] + 1)
        arrays = {path: replace(array, shape=(rows, *array.shape)) for path, array in self._arrays.items()}
        span = {"first_day": str(extent[0]), "last_day": str(extent[1])}
        self.store.publish(
            Group({"time": replace(self._time, shape=(rows,)), **labels, **arrays}, {**attributes, **span})
        )


def label_arrays(coordinates: Mapping[str, tuple[np.ndarray, Mapping[str, Any]]]) -> dict[str, Array]:
    return {
        path: Array.like(values, (path.rpartition("/")[2],), attributes)
        for path, (values, attributes) in coordinates.items()
    }
