"""Keep a user's tables of calibration observations in the archive, each sensor's rows with that sensor."""

import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import pyarrow as pa

from ..catalog.archive.layout import Layout, SensorFolder
from ..catalog.archive.parquet import read_parquet, write_parquet
from ..catalog.errors import ColdspaceError
from ..catalog.instruments.registry import get_sensor
from ..catalog.storage import Location

if TYPE_CHECKING:
    import pandas as pd


def check_observations(location: Location) -> "pd.DataFrame":
    from ..catalog.observations import check_for_archive, read_observations

    table = read_observations(location)
    check_for_archive(table, str(location))
    for sensor in set(table["sensor"]) - {""}:
        try:
            get_sensor(sensor)
        except ColdspaceError as error:
            raise ColdspaceError(f"{location}: {error}") from None
    return table


def keep_observations(
    location: Location, layout: Layout, sensors: Sequence[str], before_writing: Callable[[], None]
) -> list[str]:
    """Store the table, in place of an earlier one of the same name. Returns warnings."""
    table = check_observations(location)
    if "" in set(table["sensor"]):
        if len(sensors) != 1:
            raise ColdspaceError(
                f"{location} does not say which sensor it is for, and the run has {len(sensors)}. "
                "Add a column `sensor`, or choose one with --sensor."
            )
        table = table.assign(sensor=table["sensor"].replace("", sensors[0]))

    name = re.sub(r"[^\w.-]", "_", re.sub(r"(\.(csv|tsv|txt|parquet|gz))+$", "", location.name, flags=re.I))
    for sensor in sensors:
        file = layout.sensor(sensor).observations / f"{name}.parquet"
        rows = pa.Table.from_pandas(
            table.loc[table["sensor"] == sensor], preserve_index=False
        ).replace_schema_metadata()
        stored = read_parquet(file)
        if len(rows) and (stored is None or not stored.equals(rows)):
            before_writing()
            write_parquet(rows, file)
        elif not len(rows) and stored is not None:
            before_writing()
            file.remove()
    others = sorted(set(table["sensor"]) - set(sensors))
    return table.attrs["notes"] + [
        f"{location}: its rows for {sensor} were not kept, as this run has no such sensor."
        for sensor in others
    ]


def observation_files(folder: SensorFolder) -> list[Location]:
    return [folder.observations / name for name in folder.observations.names() if name.endswith(".parquet")]


def stored_observations(folder: SensorFolder) -> "pd.DataFrame | None":
    tables = [table for file in observation_files(folder) if (table := read_parquet(file)) is not None]
    return pa.concat_tables(tables, promote_options="permissive").to_pandas() if tables else None
