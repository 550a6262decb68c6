"""What every reader of images returns, and the dates in names."""

import math
import re
from dataclasses import dataclass
from datetime import date

import numpy as np

from ..arrays import FILL

_DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)([-_.]?)(\d\d)\2(\d\d)(?!\d)")
_SHORT_PAIR = re.compile(r"(?<!\d)(\d\d)(\d\d)(\d\d)[-_](\d\d)(\d\d)(\d\d)(?!\d)")
_METRES_PER_DEGREE = 111_195.0  # on a sphere of the Earth's mean radius


@dataclass(frozen=True)
class Image:
    """One image.

    Attributes
    ----------
    file, layer
        Where it came from; `layer` names it within a stack.
    values
        Floating point [y, x], NaN where there are no data.
    pixel_size
        (x, y) in metres, if known.
    dates
        Two for an interferogram, which is the second less the first; one for a plain image; or none.
    origin
        The map coordinates of the first pixel, in pixels, if known.
    """

    file: str
    layer: str | None
    values: np.ndarray
    pixel_size: tuple[float, float] | None = None
    dates: tuple[date, ...] = ()
    origin: tuple[float, float] | None = None

    def __str__(self) -> str:
        return self.file if self.layer is None else f"{self.file} [{self.layer}]"

    @property
    def short_name(self) -> str:
        """Without the folder."""
        return str(self).removeprefix(self.file.rstrip("/").rpartition("/")[0] + "/")


def with_gaps(values: np.ndarray, *no_data: float | None) -> np.ndarray:
    """A floating-point copy with NaN for fill values and no-data values, compared in the stored type."""
    result = values.astype(np.result_type(values.dtype.newbyteorder("="), np.float32))
    with np.errstate(over="ignore"):
        for value in no_data:
            if value is not None:
                result[values == value] = np.nan
    result[abs(result) >= FILL] = np.nan
    return result


def degrees_to_metres(step_x: float, step_y: float, latitude: float) -> tuple[float, float]:
    return step_x * _METRES_PER_DEGREE * math.cos(math.radians(latitude)), step_y * _METRES_PER_DEGREE


def dates_in(name: str) -> tuple[date, ...]:
    """The one or two dates in a name: 20060619, 2006-06-19, or a pair such as 060619-061002."""
    found = [(year, month, day) for year, _, month, day in _DATE.findall(name)]
    if not found and (pair := _SHORT_PAIR.search(name)):
        parts = pair.groups()
        # ERS-1 began in 1991.
        found = [
            (("19" if parts[i] >= "90" else "20") + parts[i], parts[i + 1], parts[i + 2]) for i in (0, 3)
        ]
    try:
        return tuple(dict.fromkeys(date(*map(int, parts)) for parts in found[:2]))
    except ValueError:
        return ()
