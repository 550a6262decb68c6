"""What a sensor's roll-up was made from, and what it made. It is written last, so it vouches for the rest."""

import json
from dataclasses import asdict, dataclass
from typing import Any

import xxhash

from ..storage import Location
from .layout import TABLES, SensorFolder


@dataclass(frozen=True)
class RollUpRecord:
    """
    Attributes
    ----------
    days, observations
        Checksums of the ledger and of the tables of observations.
    method, history_version, history
        The settings of the analysis; the version of the method for events and fusion, and its settings.
    products
        The checksum of each product, by its name in the sensor's folder.
    """

    days: str
    observations: str
    method: str
    history_version: int
    history: dict[str, Any]
    products: dict[str, str]

    @classmethod
    def load(cls, folder: SensorFolder) -> "RollUpRecord | None":
        """None if it is missing or unreadable: either way the roll-up is simply made again."""
        try:
            return cls(**json.loads(folder.roll_up_file.read_if_present() or ""))
        except (ValueError, TypeError):
            return None

    def save(self, folder: SensorFolder) -> None:
        folder.roll_up_file.write(json.dumps(asdict(self), indent=1).encode())

    def altered_products(self, folder: SensorFolder) -> list[Location]:
        found = product_checksums(folder)
        return [
            folder.location / name for name, checksum in self.products.items() if found.get(name) != checksum
        ]


def product_checksums(folder: SensorFolder) -> dict[str, str]:
    stores = [folder.store(product).location for product in ("monthly", "calibration")]
    tables = [folder.table_file(product) for product in TABLES]
    return {store.name: files_checksum(store, store.files()) for store in stores} | {
        table.name: files_checksum(folder.location, [table.name]) for table in tables
    }


def files_checksum(folder: Location, names: list[str]) -> str:
    def one(name: str) -> str:
        return name + xxhash.xxh3_64_hexdigest((folder / name).read_if_present() or b"")

    return xxhash.xxh3_64_hexdigest("".join(folder.each(one, sorted(names))).encode())
