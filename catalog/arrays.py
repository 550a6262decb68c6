"""Labelled arrays in .npy, netCDF and Zarr files, and telling the binary formats apart by their content."""

import importlib
import io
import math
import warnings
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from types import ModuleType
from typing import Any, cast

import numpy as np
import xarray as xr

from .errors import BadFile, ColdspaceError
from .storage import Location, without_secrets
from .tables import listed
from .text import read_bytes

MAX_VALUES = 2**28
FILL = np.float64(1e30)  # from here on lie the fill values of file formats, and infinity
ARRAY_FORMATS = (".npy", "netCDF", "Zarr")

_GZIP, _HDF5 = b"\x1f\x8b", b"\x89HDF"
_MAGIC = {
    ".npy": (b"\x93NUMPY",),
    "netCDF": (_HDF5, b"CDF\x01", b"CDF\x02"),
    "FITS": (b"SIMPLE  =",),
    "SIGPROC": (b"\x0c\0\0\0HEADER_START",),
    "TIFF": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
}


def format_of(location: Location) -> str | None:
    """``.npy``, ``netCDF``, ``Zarr``, ``FITS``, ``SIGPROC``, ``TIFF`` or None. A file may be gzipped."""
    with location.access("read") as (fs, path):
        if fs.info(path)["type"] == "directory":
            if is_zarr(location):
                return "Zarr"
            raise BadFile(f"{location}: this is a folder, and not a Zarr store. Name the files in it.")
        head = cast(bytes, fs.cat_file(path, 0, 1024))
    if not head:
        raise BadFile(f"{location}: the file is empty. Check that it was saved completely.")
    if head.startswith(_GZIP):
        with suppress(zlib.error):
            head = zlib.decompressobj(31).decompress(head, 64)
    return next((name for name, starts in _MAGIC.items() if head.startswith(starts)), None)


def is_zarr(folder: Location) -> bool:
    return any((folder / name).exists() for name in ("zarr.json", ".zgroup", ".zarray"))


def open_binary(location: Location) -> Any:
    """The file, unpacked if it is gzipped."""
    file = location.open()
    if file.read(2) == _GZIP:
        file.close()
        return io.BytesIO(read_bytes(location, 4 * MAX_VALUES))
    file.seek(0)
    return file


def import_extra(module: str, extra: str, location: Location) -> ModuleType:
    """A library that only one of the package's extras installs."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ColdspaceError(
            f"{location}: reading it needs {module.partition('.')[0]}, which is not installed. "
            f'In your clone of coldspace, run: pip install ".[{extra}]"'
        ) from None


@contextmanager
def decoding(location: Location, name: str) -> Iterator[None]:
    """Silence a format's library, and turn whatever it raises into a `BadFile`."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except ColdspaceError:
        raise
    except Exception as error:  # damaged input makes parsers raise anything at all
        cause = without_secrets(str(error) or type(error).__name__).splitlines()[0][:200].rstrip(".")
        raise BadFile(
            f"{location}: cannot be read as {name} ({cause}). If it is damaged or cut off, copy it again."
        ) from None


def check_values(
    location: Location, shape: tuple[int, ...], dtype: Any, remedy: str = "Use a part of it"
) -> None:
    """Refuse an array, before it is read, unless it holds a bearable number of real numbers."""
    if np.dtype(dtype).kind not in "iuf":
        found = {"c": "complex numbers", "O": "pickled objects, which are never loaded"}
        raise BadFile(
            f"{location}: holds {found.get(np.dtype(dtype).kind, 'something other than numbers')}. "
            "Save an array of real numbers."
        )
    if not 0 < math.prod(shape) <= MAX_VALUES:
        size = " by ".join(f"{n:,}" for n in shape)
        limit = (
            f"is past the limit of {MAX_VALUES:,} values. {remedy}"
            if all(shape)
            else "is empty. Check the file"
        )
        raise BadFile(f"{location}: an array of {size} {limit}.")


def read_array(
    location: Location,
    variable: str | None = None,
    *,
    dimensions: tuple[int, ...],
    select: Mapping[str, str] | None = None,
) -> xr.DataArray:
    """One array with its coordinates, CF-decoded, so that fill values are NaN.

    Of several variables, the only one with the most dimensions is taken. `select` picks a label, or else an
    index, along named dimensions. Dimensions of length 1 are dropped until `dimensions` allows their number.
    """
    name = format_of(location)
    if variable is not None and name == ".npy":
        raise BadFile(f"{location}: this type of file has no variables. Leave out --variable.")
    with decoding(location, name or "an array"), _open(location, name) as dataset:
        array = _variable(dataset, variable, location)
        for dimension, label in (select or {}).items():
            array = _select(array, dimension, label, location)
        for dimension in [d for d, size in array.sizes.items() if size == 1]:
            if array.ndim > min(dimensions):
                array = array.squeeze(dimension)
        if array.ndim not in dimensions:
            sizes = ", ".join(f"{dimension}: {size}" for dimension, size in array.sizes.items())
            raise BadFile(
                f"{location}: the array has {array.ndim} dimensions ({sizes}), where "
                f"{' or '.join(map(str, dimensions))} are needed. "
                + ("Choose with --select NAME=VALUE." if select is not None else "Save it in that shape.")
            )
        check_values(location, array.shape, array.dtype)
        return array.load()


def check_array_name(location: Location) -> None:
    if not location.name.lower().endswith((".npy", ".nc")):
        raise ColdspaceError(f"{location}: cannot write this type of file. End the name in .npy or .nc.")


def write_array(array: xr.DataArray, location: Location) -> None:
    """Write netCDF, or the bare values as .npy, as the name's ending says."""
    check_array_name(location)
    buffer = io.BytesIO()
    if location.name.lower().endswith(".npy"):
        np.save(buffer, array.values)
    else:
        array.to_netcdf(buffer, engine="h5netcdf")  # pyright: ignore[reportCallIssue, reportArgumentType]
    location.write(buffer.getvalue())


@contextmanager
def _open(location: Location, name: str | None) -> Iterator[xr.Dataset]:
    if name == "Zarr":
        import zarr

        store, options = location.url, dict(location.options) or None
        node = zarr.open(store, mode="r", storage_options=options)
        if isinstance(node, zarr.Array):
            check_values(location, node.shape, node.dtype)
            labels = getattr(node.metadata, "dimension_names", None) or node.attrs.get("_ARRAY_DIMENSIONS")
            array = xr.DataArray(node[...], dims=cast(Any, labels), attrs=node.attrs.asdict())
            yield xr.decode_cf(array.to_dataset(name="array"))
        else:
            yield xr.open_zarr(store, chunks=None, storage_options=options, decode_timedelta=False)  # pyright: ignore
        return
    with open_binary(location) as file:
        if name == ".npy":
            old = np.lib.format.read_magic(file) == (1, 0)
            header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
            shape, _, dtype = header(file)
            check_values(location, shape, dtype)
            file.seek(0)
            yield xr.DataArray(np.load(file, allow_pickle=False)).to_dataset(name="array")
            return
        is_hdf5 = file.read(4) == _HDF5
        file.seek(0)
        engine: dict[str, Any] = (
            {"engine": "h5netcdf", "phony_dims": "sort"} if is_hdf5 else {"engine": "scipy"}
        )
        with xr.open_dataset(file, decode_timedelta=False, **engine) as dataset:
            yield dataset


def _variable(dataset: xr.Dataset, variable: str | None, location: Location) -> xr.DataArray:
    names = [str(name) for name, array in dataset.data_vars.items() if array.dtype.kind in "iufc"]
    if not names:
        raise BadFile(f"{location}: holds no array of numbers at its top level. Check the file.")
    if variable is None:
        most = max(dataset[name].ndim for name in names)
        largest = [name for name in names if dataset[name].ndim == most]
        if len(largest) > 1:
            raise BadFile(f"{location}: holds {listed(largest)}. Choose one with --variable.")
        variable = largest[0]
    if variable not in names:
        raise BadFile(f"{location}: has no variable {variable!r}. Choose from {listed(names)}.")
    # Times are often stored as variables rather than as coordinates.
    times = [name for name, array in dataset.data_vars.items() if array.dtype.kind == "M" or name == "time"]
    return dataset.set_coords([name for name in times if name != variable])[variable]


def _select(array: xr.DataArray, dimension: str, label: str, location: Location) -> xr.DataArray:
    if dimension not in array.dims:
        raise BadFile(
            f"{location}: has no dimension {dimension!r}. Choose from {listed(list(map(str, array.dims)))}."
        )
    return array.isel(
        {dimension: int(matching(array[dimension].values, dimension, label, location).argmax())}
    )


def matching(values: np.ndarray, name: str, wanted: str, location: Location) -> np.ndarray:
    """Which of a column's values are the one that a user typed. At least one must be."""
    if values.dtype.kind == "b":
        values = np.where(values, "T", "F")
    if values.dtype.kind in "iuf":
        found = np.zeros(len(values), bool)
        with suppress(ValueError):
            found = values == float(wanted)
    else:
        values = np.char.strip(values.astype(str))
        found = np.char.upper(values) == wanted.strip().upper()
    if not found.any():
        choices = listed([str(value) for value in np.unique(values)])
        raise BadFile(f"{location}: nothing has {name}={wanted}. Choose from {choices}.")
    return found
