"""Reading an image or a stack from any supported file."""

from dataclasses import replace
from datetime import date

import numpy as np
import xarray as xr

from ..arrays import ARRAY_FORMATS, format_of, is_zarr, read_array
from ..errors import BadFile
from ..storage import Location
from .geotiff import read_geotiff
from .image import Image, dates_in, degrees_to_metres, with_gaps

_X_NAMES = ("x", "lon", "longitude", "easting", "range", "column", "col")
_Y_NAMES = ("y", "lat", "latitude", "northing", "azimuth", "row")
_METRES = dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0) | {"km": 1000.0}
_ENDINGS = (".tif", ".tiff", ".npy", ".nc", ".zarr")


def image_files(location: Location) -> list[Location]:
    """The location itself, or the images in it if it is a plain folder."""
    with location.access("read") as (fs, path):
        if fs.info(path)["type"] != "directory" or is_zarr(location):
            return [location]
        names = sorted(name.rstrip("/").rpartition("/")[2] for name in fs.ls(path, detail=False))
    if files := [location / name for name in names if name.lower().endswith(_ENDINGS) and name[0] != "."]:
        return files
    raise BadFile(f"{location}: this folder holds no {', '.join(_ENDINGS)}. Name the images themselves.")


def read_images(
    location: Location,
    *,
    variable: str | None = None,
    no_data: float | None = None,
    pixel_size: tuple[float, float] | None = None,
) -> list[Image]:
    """The images in a GeoTIFF, .npy, netCDF or Zarr file.

    `no_data` counts besides the file's own marks, and `pixel_size` instead of the file's own. An image that
    has no dates takes them from the name of its file, or else a pair of them from that of its folder.
    """
    name = format_of(location)
    if name == "TIFF":
        images = read_geotiff(location, variable, no_data)
    elif name in ARRAY_FORMATS:
        images = _from_array(read_array(location, variable, dimensions=(2, 3)), str(location), no_data)
    else:
        raise BadFile(f"{location}: this is not a GeoTIFF, .npy, netCDF or Zarr image. Convert it to one.")
    in_folder = dates_in(str(location).rstrip("/").split("/")[-2])
    named = dates_in(location.name) or (in_folder if len(in_folder) == 2 else ())
    return [
        replace(
            image,
            dates=image.dates or (named if len(images) == 1 else ()),
            pixel_size=pixel_size or image.pixel_size,
        )
        for image in images
    ]


def _from_array(array: xr.DataArray, file: str, no_data: float | None) -> list[Image]:
    def rank(dimension: object) -> int:
        if any(values.dims == (dimension,) and values.dtype.kind == "M" for values in array.coords.values()):
            return -1
        return (str(dimension).lower() in _Y_NAMES) + 2 * (str(dimension).lower() in _X_NAMES)

    ranks = sorted(map(rank, array.dims))
    if ranks[-2:] == [1, 2] or (ranks[0] == -1 and ranks[-1] == 0):  # otherwise the stored order holds
        array = array.transpose(*sorted(array.dims, key=rank))
    pixel_size, origin = _geometry(array[array.dims[-1]], array[array.dims[-2]])
    values = with_gaps(array.values, no_data, array.attrs.get("nodata"))
    if array.ndim == 2:
        return [Image(file, None, values, pixel_size, _dates(array), origin)]
    dates = [_dates(layer) for layer in array]
    return [
        Image(file, " ".join(map(str, days)) or str(index), layer, pixel_size, days, origin)
        for index, (layer, days) in enumerate(zip(values, dates, strict=True))
    ]


def _dates(layer: xr.DataArray) -> tuple[date, ...]:
    """From a label such as 20060619_20061002, or from one or two time coordinates, the earlier first."""
    labels = [values.values for values in layer.coords.values() if values.ndim == 0]
    days = {label.astype("datetime64[D]").item() for label in labels if label.dtype.kind == "M"} - {None}
    in_text = (dates_in(str(label.astype(str))) for label in labels if label.dtype.kind in "SUOT")
    return max((tuple(sorted(days)) if len(days) <= 2 else (), *in_text), key=len)


def _geometry(
    x: xr.DataArray, y: xr.DataArray
) -> tuple[tuple[float, float] | None, tuple[float, float] | None]:
    """The pixel size in metres and the origin in pixels, from evenly spaced coordinates."""
    steps = []
    for axis in (x, y):
        if axis.name not in axis.coords or axis.dtype.kind not in "iuf" or axis.size < 2:
            return None, None
        differences = np.diff(axis.values.astype(float))
        if not np.ptp(differences) < 0.2 * abs(differences.mean()):
            return None, None
        steps.append(abs(float(differences.mean())))
    origin = (float(x[0]) / steps[0], float(y[0]) / steps[1])
    units = [str(axis.attrs.get("units", "")).lower() for axis in (x, y)]
    if units[1].startswith("deg") or str(y.name).lower() in ("lat", "latitude"):
        return degrees_to_metres(steps[0], steps[1], float(y.mean())), origin
    if all(unit in _METRES for unit in units):
        return (steps[0] * _METRES[units[0]], steps[1] * _METRES[units[1]]), origin
    return None, origin
