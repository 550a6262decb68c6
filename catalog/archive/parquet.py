"""The archive's Parquet tables, read and written whole."""

import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import DamagedArchive
from ..storage import Location


def read_parquet(location: Location) -> pa.Table | None:
    """The table, or None if there is no such file."""
    data = location.read_if_present()
    if data is None:
        return None
    try:
        return pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True).read()
    except (pa.ArrowException, OSError):
        raise DamagedArchive(location, "is not a whole Parquet file") from None


def write_parquet(table: pa.Table, location: Location) -> None:
    buffer = pa.BufferOutputStream()
    pq.write_table(table, buffer, compression="zstd", write_page_checksum=True)
    location.write(buffer.getvalue().to_pybytes())
