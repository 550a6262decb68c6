"""An archive's products as CSV, Parquet or netCDF files."""

import io
from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..catalog.archive.layout import STORES, TABLES
from ..catalog.archive.reader import Archive
from ..catalog.errors import ColdspaceError
from ..catalog.selection import Selection
from ..catalog.settings import PathLike, load_settings
from ..catalog.storage import Location
from ..catalog.table_output import write_table

_KEYS = ("time", "channel", "target")


def export(
    archive: PathLike | None,
    sensor: str,
    product: str,
    output: PathLike,
    *,
    variables: Sequence[str] | None = None,
    since: date | str | None = None,
    until: date | str | None = None,
    config: PathLike | None = None,
) -> int:
    """Write one product of one sensor to a file, and return the number of rows or times.

    Parameters
    ----------
    product
        One of ``orbits``, ``daily``, ``monthly``, ``calibration``, ``events``, ``trends``, ``usable``,
        ``residuals`` and ``correlations``.
    output
        Its name ends in ``.csv``, ``.parquet`` or ``.nc``. A table has a row for each time, channel and
        target, and a column for each label of any further dimension: ``b1_2`` to ``b1_10``. Times without a
        scan line are left out.
    variables
        Only these. By default a table leaves out those with a further dimension, apart from ``b1`` and the
        sources of the calibration.
    since, until
        The first and the last UTC day.
    config
        A settings file, for the archive and its credentials.
    """
    settings = load_settings(config, archive=archive)
    target = settings.s3.archive.locate(output)
    suffix = target.name.rpartition(".")[2].lower()
    if suffix not in ("csv", "parquet", "nc"):
        raise ColdspaceError(
            f"{target}: cannot write this type of file. End the name in .csv, .parquet or .nc."
        )
    if product not in (*STORES, *TABLES):
        raise ColdspaceError(
            f"There is no product {product!r}. Choose from: {', '.join((*STORES, *TABLES))}."
        )
    source, dates = Archive(settings.archive_location()), Selection.of(None, since, until)
    attributes = source.dataset(sensor, "daily", variables=[]).attrs

    if product in TABLES:
        table = _table(source.table(sensor, product), variables, dates)
        dataset = xr.Dataset.from_dataframe(table.rename_axis("row")).assign_attrs(
            attributes, title=f"{sensor}: {product}"
        )
    else:
        dataset = _dataset(source, sensor, product, variables, dates)
        shown = variables or [name for name, values in dataset.items() if _is_shown(str(name), values)]
        table = None if suffix == "nc" else flatten(dataset[list(shown)])

    if table is None or suffix == "nc":
        _write_netcdf(dataset, target)
        return dataset.sizes.get("time", dataset.sizes.get("row", 0))
    table.insert(int("time" in table), "sensor", sensor)
    write_table(table.assign(simulated=bool(attributes["simulated"])), target)
    return len(table)


def flatten(dataset: xr.Dataset) -> pd.DataFrame:
    """A row for each time, channel and target, with words in place of flag values."""
    keys = [dim for dim in _KEYS if dim in dataset.dims]
    sizes = {dim: dataset.sizes[dim] for dim in keys}
    columns: dict[str, Any] = {dim: dataset[dim].variable.set_dims(sizes).values.ravel() for dim in keys}
    for name, array in dataset.items():
        further = [dim for dim in array.dims if dim not in keys]
        for index in np.ndindex(*(array.sizes[dim] for dim in further)):
            labels = [str(array[dim].values[i]) for dim, i in zip(further, index, strict=True)]
            values = (
                array.variable.isel(dict(zip(further, index, strict=True))).set_dims(sizes).values.ravel()
            )
            if meanings := array.attrs.get("flag_meanings"):
                values = np.array(meanings.split(), object)[values]
            columns["_".join([str(name), *labels])] = values
    return pd.DataFrame(columns)


def _is_shown(name: str, array: xr.DataArray) -> bool:
    return name == "b1" or set(array.dims) <= {*_KEYS, "source"}


def _dataset(
    archive: Archive, sensor: str, product: str, variables: Sequence[str] | None, dates: Selection
) -> xr.Dataset:
    dataset = archive.dataset(sensor, product, variables=variables or None)
    if "time" not in dataset.dims:
        return dataset
    wanted = _within(dataset["time"].values, dates)
    if product != "calibration":
        lines = archive.dataset(sensor, product, variables=["lines"])["lines"].values
        wanted &= lines.reshape(len(lines), -1).any(axis=1)
    return dataset.isel(time=wanted)


def _table(table: pd.DataFrame, variables: Sequence[str] | None, dates: Selection) -> pd.DataFrame:
    if unknown := [name for name in variables or () if name not in table]:
        raise ColdspaceError(f"There is no column {unknown[0]!r}. Choose from: {', '.join(table)}.")
    if dates.has_dates and "time" not in table:
        raise ColdspaceError("This product describes the whole mission. Leave out --since and --until.")
    if dates.has_dates:
        table = table.loc[_within(table["time"].to_numpy(), dates)]
    return table.loc[:, list(variables or table)].reset_index(drop=True)


def _within(time: np.ndarray, dates: Selection) -> np.ndarray:
    day = time.astype("datetime64[D]")
    return (day >= np.datetime64(dates.since or date.min)) & (day <= np.datetime64(dates.until or date.max))


def _write_netcdf(dataset: xr.Dataset, target: Location) -> None:
    for name, variable in dataset.variables.items():
        if variable.dtype.kind in "OT" or isinstance(variable.dtype, pd.StringDtype):
            dataset[name] = (variable.dims, np.asarray(variable.values, str), variable.attrs)
    compressed = {
        name: {"zlib": True} for name, values in dataset.items() if values.dtype.kind in "fiu" and values.size
    }
    buffer = io.BytesIO()
    dataset.to_netcdf(buffer, engine="h5netcdf", encoding=compressed)
    target.write(buffer.getvalue())
