"""One sensor's share of an archive, without the orbits, days and months that hold no line."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...catalog.archive.reader import Archive
from ...catalog.history_settings import HistorySettings
from ...catalog.instruments.base import Channel, Sensor
from ...catalog.instruments.registry import get_sensor
from ...catalog.telemetry import TARGETS
from ..history.availability import nedt_limit


@dataclass(frozen=True)
class Stored:
    """
    Attributes
    ----------
    time, lines
        By product: the start of each period that has data, and its scan lines.
    limits
        By channel: the NEDT limit by which the archive's events were found.
    """

    archive: Archive
    sensor: Sensor
    attributes: dict[str, Any]
    time: dict[str, np.ndarray]
    lines: dict[str, np.ndarray]
    limits: dict[str, float | None]
    events: pd.DataFrame

    @classmethod
    def open(cls, archive: Archive, sensor_id: str) -> "Stored | None":
        """None if the sensor has no data left."""
        if not archive.days(sensor_id):
            return None
        sensor, time, lines = get_sensor(sensor_id), {}, {}
        for product in ("orbits", "daily", "monthly"):
            counted = archive.dataset(sensor_id, product, variables=["lines"])["lines"]
            most = counted.to_numpy().max(axis=(1, 2))
            time[product] = counted["time"].to_numpy().astype("datetime64[ms]")[most > 0]
            lines[product] = most[most > 0]
        if not len(time["orbits"]):
            return None
        attributes = archive.dataset(sensor_id, "calibration", variables=[]).attrs
        settings = HistorySettings.model_validate_json(attributes["history_settings"])
        limits = {each.name: nedt_limit(sensor, each.name, settings) for each in sensor.channels}
        return cls(archive, sensor, attributes, time, lines, limits, archive.table(sensor_id, "events"))

    @property
    def simulated(self) -> bool:
        return bool(self.attributes["simulated"])

    def read(self, product: str, name: str) -> np.ndarray:
        """A variable, with a row for each entry of `time`. A run may have added rows meanwhile."""
        variable = self.archive.dataset(self.sensor.id, product, variables=[name])[name]
        return variable.reindex(time=self.time[product], copy=False).to_numpy()

    def table(self, product: str) -> pd.DataFrame:
        return self.archive.table(self.sensor.id, product)

    def noise(self, product: str, thermal: str = "nedt", visible: str | None = "adev_within") -> np.ndarray:
        """[time, channel, target]: one variable for the channels that have a gain, another for the rest."""
        values = self.read(product, thermal)
        if others := [index for index, channel in enumerate(self.sensor.channels) if not channel.thermal]:
            values[:, others] = self.read(product, visible)[:, others] if visible else np.nan
        return values


def targets_of(channel: Channel) -> dict[str, int]:
    """The index of each target that a channel views, the one that its health is judged by first."""
    return {name: TARGETS.index(name) for name in (("warm", "cold") if channel.thermal else ("cold",))}


def milliseconds(time: np.ndarray) -> np.ndarray:
    """Since 1970, as the scripts count time."""
    return (time.astype("datetime64[ms]") - np.datetime64(0, "ms")) / np.timedelta64(1, "ms")
