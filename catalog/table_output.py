"""Writing tables as CSV or Parquet."""

import numpy as np
import pandas as pd
import pyarrow as pa

from .errors import ColdspaceError
from .storage import Location
from .table_cells import matches, pc

_FORMULA = r"(?s)(?:\s*[-+=@]|[\t\r]).*"
_NUMBER = r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?"
_ROWS_AT_ONCE = 50_000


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
    header = _as_text([str(name) for name in frame.columns]).to_pylist()
    columns = [_writable(column) for _, column in frame.items()]
    parts = [",".join(header).encode()]
    for start in range(0, len(frame) if columns else 0, _ROWS_AT_ONCE):
        cells = [column[start : start + _ROWS_AT_ONCE].cast(pa.string()) for column in columns]
        nothing = "" if len(cells) > 1 else '""'  # a blank line would not count as a row
        lines = pc.binary_join_element_wise(*(column.fill_null(nothing) for column in cells), ",")
        parts.append("\n".join(lines.to_pylist()).encode())
    location.write(b"\n".join([*parts, b""]))


def _writable(column: pd.Series) -> pa.Array:
    """A column whose cast to text gives its cells, with null for what is missing."""
    if pd.api.types.is_numeric_dtype(column):
        return pa.array(column)
    if pd.api.types.is_datetime64_any_dtype(column):
        rows, distinct = pd.factorize(pd.to_datetime(column, utc=True).dt.tz_localize(None))
        times = np.asarray(distinct)
        unit = next(unit for unit in ("s", "ms", "us", "ns") if (times.astype(f"M8[{unit}]") == times).all())
        cells = pa.array([f"{time}Z" for time in times.astype(f"M8[{unit}]").astype(str)], pa.string())
    else:
        rows, distinct = pd.factorize(column.astype(object))
        cells = _as_text([str(cell) for cell in distinct])
    return pa.DictionaryArray.from_arrays(pa.array(rows, mask=rows < 0), cells)


def _as_text(texts: list[str]) -> pa.Array:
    cells = pa.array([text.encode(errors="backslashreplace") for text in texts], pa.string())
    formula = matches(cells, _FORMULA) & ~matches(cells, _NUMBER)
    cells = pc.if_else(formula, pc.binary_join_element_wise("'", cells, ""), cells)
    # Semicolons and tabs too: a spreadsheet that splits there must not find a formula behind them.
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(cells, '"', '""'), '"', "")
    return pc.if_else(matches(cells, r'[^",;\t\r\n]*'), cells, quoted)
