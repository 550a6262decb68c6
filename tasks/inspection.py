"""The noise of single files, with no archive and no cluster."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..catalog.errors import ColdspaceError, StorageError
from ..catalog.formats.source import read_source
from ..catalog.instruments.registry import get_sensor
from ..catalog.merge import distinct_lines
from ..catalog.method import Method
from ..catalog.settings import PathLike, Settings, load_settings
from ..catalog.sources import check_sources, list_sources, member_name
from ..catalog.telemetry import TARGETS, Telemetry
from ..catalog.variables import CAUSES, variables
from .analysis import analyse_lines

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class InspectedFile:
    """A file's sorted, distinct lines."""

    name: str
    telemetry: Telemetry
    simulated: bool
    notes: tuple[str, ...]


def inspect(
    files: PathLike | Sequence[PathLike], *, year: int | None = None, config: PathLike | None = None
) -> "pd.DataFrame":
    """The noise figures of each file, taken as one orbit: a row per file, channel and target.

    A file that cannot be used gives a warning. If none can, that is a `ColdspaceError`.

    Parameters
    ----------
    files
        Files, folders, globs or URLs.
    year
        For raw HRPT files with no year in their name.
    config
        A settings file, for the method and for credentials.
    """
    import pandas as pd

    settings = load_settings(config, sources=files, year=year)
    rows = []
    for file in read_files(settings):
        if isinstance(file, str):
            warnings.warn(file, stacklevel=2)
        else:
            rows += figure_records(file, settings.method)
    return pd.DataFrame(rows)


def read_files(settings: Settings) -> Iterator[InspectedFile | str]:
    """Each usable file of the settings' sources, and a sentence about each of the others."""
    check_sources(settings.source_locations())
    listing = list_sources(settings.source_locations())
    yield from listing.warnings
    usable = False
    for file in listing.files:
        try:
            for member in read_source(file.location, year=settings.year):
                name = member_name(file.name, member.name)
                if reading := member.reading:
                    lines = distinct_lines(
                        reading.telemetry, get_sensor(reading.telemetry.sensor).scan_period
                    )
                    usable = True
                    yield InspectedFile(name, lines, reading.simulated, reading.notes)
                else:
                    yield f"{name}: {member.error}"
        except StorageError as error:
            yield str(error)
    if not usable:
        raise ColdspaceError("None of the files has calibration views that can be read.")


def figure_records(file: InspectedFile, method: Method) -> list[dict[str, Any]]:
    """Flat records: each figure that is a single value, B1(M), and the share rejected by cause."""
    sensor = get_sensor(file.telemetry.sensor)
    figures = analyse_lines(file.telemetry, method).figures
    described = {
        name: variable
        for name, variable in variables(sensor, method, "orbits").items()
        if name in ("b1", "rejected") or set(variable.dims) <= {"channel", "target"}
    }
    records = []
    for place in np.ndindex(len(sensor.channels), len(TARGETS)):
        record: dict[str, Any] = {
            "file": file.name,
            "sensor": sensor.id,
            "channel": sensor.channels[place[0]].name,
            "target": TARGETS[place[1]],
        }
        for name, variable in described.items():
            value = figures[name][0][place[: len(variable.dims)]]
            if name == "rejected":
                record |= {
                    f"rejected_{cause}": _plain(share) for cause, share in zip(CAUSES, value, strict=True)
                }
            else:
                record[name] = variable.flag_meanings[value] if variable.flag_meanings else _plain(value)
        records.append(record | {"nedt_estimator": sensor.estimator, "simulated": file.simulated})
    return records


def _plain(value: Any) -> Any:
    """Python numbers, without the digits that widening a float32 would invent; None if unknown."""
    if value.dtype.kind != "f":
        return value.item()
    if np.isnan(value).all():
        return None
    return [_plain(item) for item in value] if value.ndim else float(str(value))
