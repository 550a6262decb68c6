from .archive.reader import Archive
from .errors import BadFile, ColdspaceError, ForeignFile
from .formats.base import Format, Hints, Reading
from .formats.times import with_sane_times
from .instruments.base import Channel, References, Sensor
from .instruments.planck import radiance
from .instruments.registry import get_sensor, sensor_ids
from .telemetry import Flag, Telemetry

__all__ = [
    "Archive",
    "BadFile",
    "Channel",
    "ColdspaceError",
    "Flag",
    "ForeignFile",
    "Format",
    "Hints",
    "Reading",
    "References",
    "Sensor",
    "Telemetry",
    "get_sensor",
    "radiance",
    "sensor_ids",
    "with_sane_times",
]
