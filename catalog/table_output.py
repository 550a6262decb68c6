"""Writing tables as CSV or Parquet."""

import re

import numpy as np
import pandas as pd

from .errors import ColdspaceError
from .storage import Location

_FORMULA = re.compile(r"(?![-+]?\d+\.?\d*([eE][-+]?\d+)?\Z)(\s*[-+=@]|[\t\r])")


def check_table_name(location: Location) -> None:
    """Refuse a name that `write_table` would refuse, so that a command can do so before its work."""
    if not location.name.lower().endswith((".csv", ".parquet")):
        raise ColdspaceError(f"{location}: cannot write this type of file. End the name in .csv or .parquet.")


def write_table(frame: pd.DataFrame, location: Location) -> None:
    """Write the columns, without the index, as CSV or Parquet, as the name's ending says.

    CSV is UTF-8, with times in ISO 8601 and UTC. Text that a spreadsheet would run as a formula gets a
    leading apostrophe, which `read_table` takes off again.
    """
    check_table_name(location)
    if location.name.lower().endswith(".parquet"):
        location.write(frame.to_parquet(index=False, compression="zstd"))
        return
    cells = pd.DataFrame({index: _cells(column) for index, (_, column) in enumerate(frame.items())})
    header = [_as_text(str(name)) for name in frame.columns]
    # The writer quotes only those line ends that it uses itself, and a bare CR would start a new row.
    has_return = any("\r" in str(name) for name in header) or any(
        column.astype(str).str.contains("\r", regex=False).any()
        for _, column in cells.items()
        if not pd.api.types.is_numeric_dtype(column)
    )
    text = cells.to_csv(index=False, header=header, lineterminator="\r\n" if has_return else "\n")
    location.write(text.encode(errors="backslashreplace"))


def _cells(column: pd.Series) -> pd.Series:
    column = column.reset_index(drop=True)
    if pd.api.types.is_datetime64_any_dtype(column):
        times = pd.to_datetime(column, utc=True).dt.tz_localize(None).to_numpy()
        known = times[~np.isnat(times)]
        units = ("s", "ms", "us", "ns")
        unit = next(unit for unit in units if (known.astype(f"datetime64[{unit}]") == known).all())
        return pd.Series(np.where(np.isnat(times), "", np.datetime_as_string(times, unit, "UTC")))
    if pd.api.types.is_numeric_dtype(column):
        return column
    return column.astype(object).map(lambda cell: _as_text(cell) if isinstance(cell, str) else cell)


def _as_text(cell: str) -> str:
    return f"'{cell}" if _FORMULA.match(cell) else cell
