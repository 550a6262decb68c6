"""GeoTIFF (OGC standard 19-008), with GDAL's tags for no-data values and metadata."""

import html
import logging
import math
import re
from typing import Any

import numpy as np

from ..arrays import check_values, decoding, import_extra, open_binary
from ..errors import BadFile
from ..storage import Location
from .image import Image, dates_in, degrees_to_metres, with_gaps

_PIXEL_SCALE, _TIE_POINT, _TRANSFORMATION, _GDAL_METADATA, _GDAL_NODATA = 33550, 33922, 34264, 42112, 42113
_GEOGRAPHIC = 2
_METRES = {9001: 1.0, 9002: 0.3048, 9003: 1200 / 3937, 9036: 1000.0}  # by EPSG code of the linear unit
_DATE_ITEMS = (("FIRST_DATE", "SECOND_DATE"), ("MASTER_DATE", "SLAVE_DATE"), ("DATE12",), ("DATE",))


def read_geotiff(location: Location, band: str | None, no_data: float | None) -> list[Image]:
    """Each band or page as an image, or the one with that number, from 1."""
    tifffile = import_extra("tifffile", "images", location)
    logging.getLogger("tifffile").setLevel(logging.CRITICAL)
    with (
        decoding(location, "TIFF"),
        open_binary(location) as file,
        tifffile.TiffFile(file, name="image") as tiff,
    ):
        series, page = tiff.series[0], tiff.pages[0]
        check_values(location, series.shape, series.dtype)
        if page.compression != 1:
            import_extra("imagecodecs", "images", location)
        stored = np.moveaxis(series.asarray(), (series.axes.index("Y"), series.axes.index("X")), (-2, -1))
        stored = stored.reshape(-1, *stored.shape[-2:])
        pixel_size, origin = _geometry(page, stored.shape[1])
        items = _gdal_items(page.tags.valueof(_GDAL_METADATA, ""))
        tagged = page.tags.valueof(_GDAL_NODATA)
        numbers = [str(number) for number in range(1, len(stored) + 1)]
        if band is not None and band not in numbers:
            raise BadFile(
                f"{location}: has no band {band!r}. Give --variable a number from 1 to {len(stored)}."
            )

        images = []
        for index in range(len(stored)) if band is None else [int(band) - 1]:
            own = items.get(None, {}) | items.get(index, {})
            values = with_gaps(stored[index], float(tagged.replace(",", ".")) if tagged else None, no_data)
            values *= float(own.get("SCALE", 1))
            values += float(own.get("OFFSET", 0))
            texts = [
                own.get("DESCRIPTION", ""),
                *(" ".join(own.get(n, "") for n in names) for names in _DATE_ITEMS),
            ]
            layer = own.get("DESCRIPTION", f"band {index + 1}") if len(stored) > 1 else None
            dates = max(map(dates_in, texts), key=len)
            images.append(Image(str(location), layer, values, pixel_size, dates, origin))
    return images


def _geometry(page: Any, rows: int) -> tuple[tuple[float, float] | None, tuple[float, float] | None]:
    """The pixel size in metres, and the origin in pixels."""
    scale, tie, matrix = (page.tags.valueof(tag) for tag in (_PIXEL_SCALE, _TIE_POINT, _TRANSFORMATION))
    if scale is not None and tie is not None:
        step_x, step_y, down = abs(scale[0]), abs(scale[1]), -scale[1]
        x, y = tie[3] - tie[0] * scale[0], tie[4] + tie[1] * scale[1]
    elif matrix is not None:
        step_x, step_y, down = math.hypot(matrix[0], matrix[4]), math.hypot(matrix[1], matrix[5]), matrix[5]
        x, y = matrix[3], matrix[7]
    else:
        return None, None
    if not (step_x > 0 and step_y > 0):
        return None, None
    keys, origin = page.geotiff_tags or {}, (x / step_x, y / step_y)
    if keys.get("GTModelTypeGeoKey") == _GEOGRAPHIC:
        return degrees_to_metres(step_x, step_y, y + down * rows / 2), origin
    metres = _METRES.get(keys.get("ProjLinearUnitsGeoKey", 9001)) if "GTModelTypeGeoKey" in keys else None
    return (step_x * metres, step_y * metres) if metres else None, origin


def _gdal_items(text: str) -> dict[int | None, dict[str, str]]:
    """Metadata by band, from 0; under None, that of the whole file."""
    items: dict[int | None, dict[str, str]] = {}
    for attributes, value in re.findall(r"<Item ([^<>]*)>([^<]*)</Item>", text):
        named = dict(re.findall(r'(\w+)="([^"]*)"', attributes))
        band = int(named["sample"]) if "sample" in named else None
        items.setdefault(band, {})[named.get("name", "").upper()] = html.unescape(value)
    return items
