"""The public way to read an archive."""

import os
from collections.abc import Iterable, Mapping
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import ColdspaceError
from ..instruments.registry import get_sensor
from ..merge import distinct_lines
from ..storage import Location
from ..telemetry import Telemetry
from .layout import STORES, TABLES, Layout, SensorFolder
from .manifest import Manifest
from .parquet import read_parquet

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


class Archive:
    """Read an archive.

    Parameters
    ----------
    url
        Its folder or ``s3://`` prefix.
    storage_options
        For fsspec, such as ``{"anon": True}``.

    Examples
    --------
    >>> archive = Archive("out")
    >>> archive.dataset("noaa15-amsua", "daily").nedt.sel(channel="5", target="warm").plot()
    """

    def __init__(
        self, url: str | os.PathLike[str] | Location, *, storage_options: Mapping[str, Any] | None = None
    ) -> None:
        self._layout = Layout(Location.of(url, storage_options))
        self._layout.require()

    def __repr__(self) -> str:
        return f"Archive({str(self._layout.root)!r})"

    @property
    def sensors(self) -> list[str]:
        """The ids of the sensors in the archive."""
        return self._layout.sensor_ids()

    def files(self) -> "pd.DataFrame":
        """The manifest: a row per source file, with its ``sensor``, ``status`` and ``reason``."""
        return Manifest.load(self._layout.manifest_file).public().to_pandas()

    def days(self, sensor: str) -> list[date]:
        """The days on which a sensor has telemetry."""
        return [day.astype(date) for day in self._folder(sensor).ledger().days_with_telemetry()]

    def dataset(
        self, sensor: str, product: str = "orbits", *, variables: Iterable[str] | None = None
    ) -> "xr.Dataset":
        """Load ``orbits``, ``daily``, ``monthly`` or ``calibration``: the chosen variables, or all."""
        _require_among("product", product, STORES)
        store = self._folder(sensor).store(product)
        group = store.describe()
        if group is None:
            raise _unfinished(store.location)
        chosen = None if variables is None else list(variables)
        for name in chosen or ():
            _require_among("variable", name, [path for path in group.arrays if "/" not in path])
        return store.load(chosen)

    def table(self, sensor: str, product: str = "events") -> "pd.DataFrame":
        """Load ``events``, ``trends``, ``usable``, ``residuals`` or ``correlations``."""
        _require_among("product", product, TABLES)
        location = self._folder(sensor).table_file(product)
        table = read_parquet(location)
        if table is None:
            raise _unfinished(location)
        return table.to_pandas()

    def telemetry(self, sensor: str, day: date | str) -> Telemetry:
        """The calibration views of one UTC day, sorted by time, with each scan line once."""
        folder, key = self._folder(sensor), np.datetime64(day, "D")
        entry = folder.ledger().days.get(key)
        if entry is None or not entry.telemetry:
            raise ColdspaceError(
                f"{self._layout.root} has no {sensor} telemetry on {key}. `coldspace status` gives the dates."
            )
        return distinct_lines(
            folder.read_telemetry(key, entry.telemetry).telemetry, get_sensor(sensor).scan_period
        )

    def _folder(self, sensor: str) -> SensorFolder:
        folder = self._layout.sensor(sensor)
        if not folder.ledger_file.exists():
            raise ColdspaceError(
                f"{self._layout.root} has no sensor {sensor!r}. It has: {', '.join(self.sensors) or 'none'}."
            )
        return folder


def _require_among(what: str, name: str, known: Iterable[str]) -> None:
    if name not in known:
        raise ColdspaceError(f"There is no {what} {name!r}. Choose from: {', '.join(known)}.")


def _unfinished(location: Location) -> ColdspaceError:
    return ColdspaceError(
        f"{location} is not complete: a run is under way or was interrupted. Wait for it, or repeat it."
    )
