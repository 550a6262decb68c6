"""Every sensor, by its id."""

from difflib import get_close_matches
from functools import cache

from ..errors import ColdspaceError
from ..plugins import load_plugins
from . import amsu, atms, avhrr
from .base import Sensor

_BUILT_IN = {sensor.id: sensor for sensor in (*avhrr.SENSORS, *amsu.SENSORS, *atms.SENSORS)}


@cache
def _plugged_in() -> dict[str, Sensor]:
    return {sensor.id: sensor for sensor in load_plugins("coldspace.sensors", Sensor)}


def sensor_ids() -> list[str]:
    """The ids of the built-in sensors, then of those that plug-ins bring."""
    return list(_BUILT_IN | _plugged_in())


def get_sensor(id: str) -> Sensor:
    """The sensor with an id such as ``noaa19-amsua``."""
    if sensor := _BUILT_IN.get(id) or _plugged_in().get(id):
        return sensor
    near = get_close_matches(id.lower(), sensor_ids(), n=3, cutoff=0.5)
    advice = (
        f"Did you mean {' or '.join(near)}?" if near else "Ids look like noaa19-amsua or noaa14-avhrr-gac."
    )
    raise ColdspaceError(f"there is no sensor {id!r}. {advice}")
