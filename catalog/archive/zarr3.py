"""Zarr format 3 groups as plain objects: metadata documents and encoded chunks.

The archive writes these itself, because it has to decide the order of its writes to survive a kill, and
because zarr-python takes about 5 ms for each array that it touches, which is more than an orbit's analysis.
The tests read every store back with zarr-python and xarray.
"""

import itertools
import json
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numcodecs import CRC32C, Blosc, VLenUTF8, blosc  # pyright: ignore[reportAttributeAccessIssue]

ROOT = "zarr.json"
_TIME_ATTRIBUTES = {"units": "milliseconds since 1970-01-01", "calendar": "proleptic_gregorian"}
_TIME, _TEXT = np.dtype("datetime64[ms]"), np.dtype(object)

blosc.use_threads = False  # threads would order the blocks by chance, and equal data must give equal bytes


class DamagedChunk(Exception):
    pass


@dataclass(frozen=True)
class Array:
    """How one array is stored.

    Where nothing is stored, floating-point arrays read as NaN unless they are `additive`, and others as zero.
    `quick` trades size for speed, for data that are kept only briefly. `bitwise` suits integers in
    which few bits vary.
    """

    dims: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: np.dtype
    attributes: Mapping[str, Any] = field(default_factory=dict)
    quick: bool = False
    additive: bool = False
    bitwise: bool = False

    @classmethod
    def like(
        cls,
        values: np.ndarray,
        dims: tuple[str, ...],
        attributes: Mapping[str, Any] | None = None,
        chunks: tuple[int, ...] | None = None,
        quick: bool = False,
        bitwise: bool = False,
    ) -> "Array":
        """The description of these values; in one chunk unless told otherwise."""
        dtype = {"M": _TIME, "U": _TEXT, "T": _TEXT}.get(values.dtype.kind, values.dtype)
        return cls(
            dims,
            values.shape,
            tuple(max(n, 1) for n in chunks or values.shape),
            dtype,
            attributes or {},
            quick,
            bitwise=bitwise,
        )

    @classmethod
    def from_metadata(cls, metadata: Mapping[str, Any]) -> "Array":
        attributes = dict(metadata["attributes"])
        dtype = _TEXT if metadata["data_type"] == "string" else np.dtype(metadata["data_type"])
        if attributes.get("units") == _TIME_ATTRIBUTES["units"]:
            dtype, attributes = _TIME, {k: v for k, v in attributes.items() if k not in _TIME_ATTRIBUTES}
        chunks = tuple(metadata["chunk_grid"]["configuration"]["chunk_shape"])
        dims, additive = tuple(metadata["dimension_names"]), dtype.kind == "f" and metadata["fill_value"] == 0
        return cls(dims, tuple(metadata["shape"]), chunks, dtype, attributes, additive=additive)

    def metadata(self) -> dict[str, Any]:
        is_text, is_time = self.dtype == _TEXT, self.dtype == _TIME
        compression = {**self._compression, "shuffle": "bitshuffle" if self.bitwise else "shuffle"}
        return {
            "zarr_format": 3,
            "node_type": "array",
            "shape": list(self.shape),
            "data_type": "string" if is_text else "int64" if is_time else self.dtype.name,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(self.chunks)}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
            "fill_value": "NaN" if self._fill is np.nan else self._fill,
            "codecs": [
                {"name": "vlen-utf8", "configuration": {}}
                if is_text
                else {"name": "bytes", "configuration": {"endian": "little"}},
                {"name": "blosc", "configuration": compression},
                {"name": "crc32c"},
            ],
            "attributes": {**self.attributes, **(_TIME_ATTRIBUTES if is_time else {})},
            "dimension_names": list(self.dims),
        }

    @property
    def _compression(self) -> dict[str, Any]:
        typesize = 1 if self.dtype == _TEXT else self.dtype.itemsize
        return {
            "cname": "lz4" if self.quick else "zstd",
            "clevel": 5 if self.quick else 1,
            "blocksize": 2**18,
            "typesize": typesize,
        }

    @property
    def _fill(self) -> Any:
        return {"f": 0.0 if self.additive else np.nan, "O": "", "b": False}.get(self.dtype.kind, 0)

    def empty(self, shape: tuple[int, ...]) -> np.ndarray:
        """What an array holds where no chunk is stored."""
        return np.zeros(shape, self.dtype) if self._fill == 0 else np.full(shape, self._fill, self.dtype)

    def encode(self, values: np.ndarray) -> bytes | None:
        """The bytes of a chunk, or None for one that is empty. A chunk at the edge is padded."""
        if not values.size or self._is_empty(values):
            return None
        if values.shape != self.chunks:
            values, part = self.empty(self.chunks), values
            values[tuple(map(slice, part.shape))] = part
        values = np.ascontiguousarray(values, self.dtype.newbyteorder("<")).reshape(-1)
        raw = VLenUTF8().encode(values) if self.dtype == _TEXT else values.view(np.uint8)
        shuffle = Blosc.BITSHUFFLE if self.bitwise else Blosc.SHUFFLE
        return bytes(CRC32C().encode(Blosc(shuffle=shuffle, **self._compression).encode(raw)))

    def _is_empty(self, values: np.ndarray) -> bool:
        if self._fill is np.nan:
            return bool(np.isnan(values.flat[0]) and np.isnan(values).all())
        if self.dtype.kind not in "iuf" or values.flat[0]:
            return False
        return not (values.max() if values.dtype.kind == "u" else values.any())  # the first is faster

    def decode(self, data: bytes | None, out: np.ndarray | None = None) -> np.ndarray:
        """The values of a whole chunk. Where `out` suits, they are decoded straight into it."""
        if data is None:
            return self.empty(self.chunks)
        try:
            packed = CRC32C().decode(data)
            if self.dtype == _TEXT:
                return VLenUTF8().decode(Blosc().decode(packed)).reshape(self.chunks)
            if int.from_bytes(bytes(packed[4:8]), "little") != math.prod(self.chunks) * self.dtype.itemsize:
                raise ValueError("wrong size")
            dtype = self.dtype.newbyteorder("<")
            if out is None or (out.shape, out.dtype, out.flags.c_contiguous) != (self.chunks, dtype, True):
                out = np.empty(self.chunks, dtype)
            Blosc().decode(packed, out=out.reshape(-1).view(np.uint8))
        except (RuntimeError, ValueError) as error:
            raise DamagedChunk(str(error)) from None
        return out

    def regions(self) -> Iterator[tuple[str, tuple[slice, ...]]]:
        """The key of each chunk, and the part of the array that it holds."""
        grid = [range(math.ceil(size / chunk)) for size, chunk in zip(self.shape, self.chunks, strict=True)]
        for index in itertools.product(*grid):
            yield (
                chunk_key(index),
                tuple(slice(i * n, (i + 1) * n) for i, n in zip(index, self.chunks, strict=True)),
            )

    def assemble(self, chunk: Callable[[str], bytes | None]) -> np.ndarray:
        """All the values, given a way to get the bytes of a chunk by its key."""
        values = self.empty(self.shape)
        for key, region in self.regions():
            if (data := chunk(key)) is not None:
                part = values[(*region, ...)]
                try:
                    decoded = self.decode(data, out=part)
                except DamagedChunk:
                    raise DamagedChunk(key) from None
                if decoded is not part:
                    part[...] = decoded[tuple(map(slice, part.shape))]
        return values


@dataclass(frozen=True)
class Group:
    """The arrays of a store, by path, and its attributes. A path with a slash lies in a subgroup."""

    arrays: Mapping[str, Array]
    attributes: Mapping[str, Any]

    @classmethod
    def from_root(cls, document: bytes) -> "Group":
        root = json.loads(document)
        nodes = root["consolidated_metadata"]["metadata"]
        arrays = {
            path: Array.from_metadata(node) for path, node in nodes.items() if node["node_type"] == "array"
        }
        return cls(arrays, root["attributes"])

    def root(self) -> bytes:
        """The one document that describes the whole store. Readers go by it, so writing it is a commit."""
        return _document(_group_metadata(self.attributes, self._nodes()))

    def node_documents(self) -> dict[str, bytes]:
        """The same facts node by node, for readers that ignore consolidated metadata."""
        return {f"{path}/{ROOT}": _document(node) for path, node in self._nodes().items()}

    def chunks(self, values: Mapping[str, np.ndarray]) -> dict[str, bytes]:
        """The encoded chunks of whole arrays, by key. Empty ones are left out."""
        return {
            f"{path}/{key}": data
            for path in values
            for key, region in self.arrays[path].regions()
            if (data := self.arrays[path].encode(values[path][(*region, ...)])) is not None
        }

    def _nodes(self) -> dict[str, Any]:
        subgroups = {path.partition("/")[0]: _group_metadata({}, {}) for path in self.arrays if "/" in path}
        return subgroups | {path: array.metadata() for path, array in self.arrays.items()}


def chunk_key(index: tuple[int, ...]) -> str:
    return ".".join(["c", *map(str, index)])


def _group_metadata(attributes: Mapping[str, Any], nodes: Mapping[str, Any]) -> dict[str, Any]:
    consolidated = {"kind": "inline", "must_understand": False, "metadata": nodes}
    return {
        "zarr_format": 3,
        "node_type": "group",
        "attributes": attributes,
        "consolidated_metadata": consolidated,
    }


def _document(metadata: Mapping[str, Any]) -> bytes:
    return json.dumps(metadata, separators=(",", ":"), default=lambda value: value.tolist()).encode()
