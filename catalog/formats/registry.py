"""Every file format, by its name."""

from fnmatch import fnmatchcase
from functools import cache

from ..errors import ColdspaceError
from ..instruments.registry import get_sensor
from ..plugins import load_plugins
from .atms.formats import FORMATS as ATMS_FORMATS
from .base import Format
from .noaa import amsua, amsub, avhrr_klm, avhrr_pod, hrpt, mhs

# Formats that are known by a header come before those that have to be searched for.
_BUILT_IN = (
    avhrr_klm.FORMAT,
    amsua.FORMAT,
    amsub.FORMAT,
    mhs.FORMAT,
    avhrr_pod.FORMAT,
    *ATMS_FORMATS,
    hrpt.FORMAT,
)

# The sensors that each writer takes. The first format that fits a sensor is its default.
_SENSORS_OF = {
    "avhrr-klm": ["noaa1[5-9]-avhrr-*", "metop?-avhrr-*"],
    "avhrr-pod": ["tirosn-avhrr-*", "noaa?-avhrr-*", "noaa1[0-4]-avhrr-*"],
    "avhrr-hrpt": ["tirosn-avhrr-lac", "noaa*-avhrr-lac"],
    "amsua": ["*-amsua"],
    "amsub": ["*-amsub"],
    "mhs": ["*-mhs"],
    "atms-rdr": ["*-atms"],
    "atms-l0": ["*-atms"],
    "atms-l1a": ["*-atms"],
    "atms-sdr": ["*-atms-sdr"],
}


@cache
def formats() -> tuple[Format, ...]:
    """The built-in formats, then those of the entry-point group ``coldspace.formats``."""
    by_name = {format.name: format for format in _BUILT_IN}
    for format in load_plugins("coldspace.formats", Format):
        by_name.setdefault(format.name, format)
    return tuple(by_name.values())


def get_format(name: str) -> Format:
    for format in formats():
        if format.name == name:
            return format
    known = ", ".join(format.name for format in formats())
    raise ColdspaceError(f"there is no format {name!r}. Choose one of {known}.")


def formats_for(sensor_id: str) -> list[Format]:
    """The built-in formats in which the simulator can write a sensor, the usual one first."""
    sensor = get_sensor(sensor_id)
    return [
        get_format(name)
        for name, patterns in _SENSORS_OF.items()
        if any(fnmatchcase(sensor.id, pattern) for pattern in patterns)
    ]
