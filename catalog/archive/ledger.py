"""A sensor's table of days: which telemetry object holds each day, and whether its results are stored."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import xxhash

from ..storage import Location
from .parquet import read_parquet, write_parquet

_SCHEMA = pa.schema(
    [
        ("day", pa.date32()),
        ("telemetry", pa.string()),
        ("lines", pa.int64()),
        ("simulated", pa.bool_()),
        ("results", pa.string()),
    ]
)


@dataclass(frozen=True)
class DayEntry:
    """
    Attributes
    ----------
    telemetry
        The checksum of the day's telemetry object, which is also part of its name. Empty for a day that
        has lost its last line, until its results have been cleared too.
    lines
        Distinct scan lines.
    results
        The checksum of the day's rows in the orbit and daily stores. Empty while they are still to be made.
    """

    telemetry: str
    lines: int
    simulated: bool
    results: str = ""


@dataclass
class Ledger:
    location: Location
    days: dict[np.datetime64, DayEntry] = field(default_factory=dict)

    @classmethod
    def load(cls, location: Location) -> "Ledger":
        table = read_parquet(location)
        if table is None:
            return cls(location)
        entries = map(DayEntry, *(table[name].to_pylist() for name in _SCHEMA.names[1:]))
        return cls(location, dict(zip(table["day"].to_numpy().astype("datetime64[D]"), entries, strict=True)))

    def save(self) -> None:
        days = sorted(self.days)
        columns = {name: [getattr(self.days[day], name) for day in days] for name in _SCHEMA.names[1:]}
        write_parquet(pa.table({"day": np.array(days, "datetime64[D]"), **columns}, _SCHEMA), self.location)

    def days_with_telemetry(self) -> list[np.datetime64]:
        return sorted(day for day, entry in self.days.items() if entry.telemetry)

    def days_without_results(self) -> list[np.datetime64]:
        return sorted(day for day, entry in self.days.items() if not entry.results)

    @property
    def simulated(self) -> bool:
        return any(entry.simulated for entry in self.days.values())

    def checksum(self) -> str:
        """Changes whenever the results of any day do."""
        return xxhash.xxh3_64_hexdigest(
            "".join(f"{day}{self.days[day].results}" for day in sorted(self.days)).encode()
        )
