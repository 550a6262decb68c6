"""One Zarr store of the archive, written in an order that leaves it readable after a kill."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import DamagedArchive
from ..storage import Location
from .zarr3 import ROOT, Array, DamagedChunk, Group

if TYPE_CHECKING:
    import xarray as xr

_CHUNK_ROWS = 16_384


@dataclass(frozen=True)
class Store:
    location: Location

    def describe(self) -> Group | None:
        """The arrays and attributes, or None if the store is missing or was withdrawn."""
        document = (self.location / ROOT).read_if_present()
        try:
            group = None if document is None else Group.from_root(document)
        except (ValueError, KeyError, TypeError):
            raise DamagedArchive(self.location / ROOT, "is not valid Zarr metadata") from None
        return group if group and group.arrays else None

    def describe_whole(self) -> Group:
        group = self.describe()
        if group is None:
            raise DamagedArchive(self.location, "is missing or incomplete")
        return group

    def withdraw(self) -> None:
        """Make the store read as empty, so that nobody sees a mixture while it is rewritten."""
        (self.location / ROOT).write(
            Group({}, {"comment": "Being rebuilt. The next run completes it."}).root()
        )

    def clear(self) -> None:
        self.withdraw()
        self.location.each(lambda name: (self.location / name).remove(), set(self.location.names()) - {ROOT})

    def publish(self, group: Group) -> None:
        self.put(group.node_documents())
        (self.location / ROOT).write(group.root())

    def put(self, objects: Mapping[str, bytes]) -> None:
        self.location.each(lambda key: (self.location / key).write(objects[key]), objects)

    def read_chunk(self, path: str, array: Array, key: str) -> np.ndarray:
        chunk = self.location / f"{path}/{key}"
        try:
            return array.decode(chunk.read_if_present())
        except DamagedChunk:
            raise DamagedArchive(chunk, "fails its checksum") from None

    def read(self, group: Group, paths: Iterable[str]) -> dict[str, np.ndarray]:
        def whole(path: str) -> np.ndarray:
            folder = self.location / path
            try:
                return group.arrays[path].assemble(lambda key: (folder / key).read_if_present())
            except DamagedChunk as key:
                raise DamagedArchive(folder / str(key), "fails its checksum") from None

        paths = list(paths)
        return dict(zip(paths, self.location.each(whole, paths), strict=True))

    def load(self, variables: Iterable[str] | None = None) -> "xr.Dataset":
        """The chosen variables, or all outside subgroups, in memory with their coordinates."""
        import xarray as xr

        group = self.describe_whole()
        chosen = [path for path in group.arrays if "/" not in path] if variables is None else list(variables)
        dims = [dim for path in chosen for dim in group.arrays[path].dims if dim in group.arrays]
        values = self.read(group, dict.fromkeys([*dims, *chosen]))
        return xr.Dataset(
            {
                path: (group.arrays[path].dims, data, dict(group.arrays[path].attributes))
                for path, data in values.items()
            },
            attrs=dict(group.attributes),
        )

    def replace_with_dataset(self, dataset: "xr.Dataset", attributes: Mapping[str, Any]) -> None:
        values, arrays = {}, {}
        for name, variable in dataset.variables.items():
            dims = tuple(map(str, variable.dims))
            chunks = tuple(min(size, _CHUNK_ROWS) for size in variable.shape)
            values[str(name)] = variable.values
            arrays[str(name)] = Array.like(variable.values, dims, variable.attrs, chunks)
        self.replace(arrays, values, {**attributes, **dataset.attrs})

    def replace(
        self, arrays: Mapping[str, Array], values: Mapping[str, np.ndarray], attributes: Mapping[str, Any]
    ) -> None:
        """Make the store hold these arrays and nothing else."""
        group = Group(arrays, attributes)
        chunks = group.chunks(values)
        self.withdraw()
        self.put(chunks)
        surplus = set(self.location.files()) - {ROOT, *chunks, *group.node_documents()}
        self.location.each(lambda key: (self.location / key).remove(), surplus)
        for name in set(self.location.names()) - {ROOT, *(path.partition("/")[0] for path in arrays)}:
            (self.location / name).remove()  # the folder of a variable that is gone
        self.publish(group)
