"""Where everything lies in an archive."""

import json
import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import xxhash

from ..errors import ColdspaceError, DamagedArchive, MissingFile
from ..sources import ARCHIVE_MARKER
from ..storage import Location
from .ledger import Ledger
from .manifest import Manifest
from .segments import Segments
from .store import Store

FORMAT_VERSION = 1
STORES = ("orbits", "daily", "monthly", "calibration")
TABLES = ("events", "trends", "usable", "residuals", "correlations")


@dataclass(frozen=True)
class SensorFolder:
    id: str
    location: Location

    def ledger(self) -> Ledger:
        return Ledger.load(self.ledger_file)

    @property
    def ledger_file(self) -> Location:
        return self.location / "days.parquet"

    @property
    def observations(self) -> Location:
        return self.location / "observations"

    @property
    def roll_up_file(self) -> Location:
        return self.location / "rollup.json"

    def store(self, product: str) -> Store:
        return Store(self.location / f"{product}.zarr")

    def table_file(self, product: str) -> Location:
        return self.location / f"{product}.parquet"

    def telemetry_file(self, day: np.datetime64, checksum: str) -> Location:
        return self.location / f"telemetry/{str(day)[:4]}/{day}.{checksum}.zarr.zip"

    def stored_telemetry(self) -> dict[np.datetime64, list[str]]:
        """The checksums of the objects that are there, by day, whatever the ledger says."""
        stored = defaultdict(list)
        for name in (self.location / "telemetry").files():
            if match := re.fullmatch(r"\d{4}/(\d{4}-\d\d-\d\d)\.([0-9a-f]{16})\.zarr\.zip", name):
                stored[np.datetime64(match[1])].append(match[2])
        return dict(stored)

    def write_telemetry(self, day: np.datetime64, segments: Segments) -> str:
        """Store a day under a new name, so that the current object stands until the ledger moves on."""
        data = segments.pack()
        checksum = xxhash.xxh3_64_hexdigest(data)
        self.telemetry_file(day, checksum).write(data)
        return checksum

    def read_telemetry(self, day: np.datetime64, checksum: str) -> Segments:
        return Segments.unpack(self.checked_telemetry(day, checksum))

    def checked_telemetry(self, day: np.datetime64, checksum: str) -> bytes:
        location = self.telemetry_file(day, checksum)
        try:
            data = location.read()
        except MissingFile:
            raise DamagedArchive(location, "is missing") from None
        if xxhash.xxh3_64_hexdigest(data) != checksum:
            raise DamagedArchive(location, "fails its checksum")
        return data


@dataclass(frozen=True)
class Layout:
    root: Location

    @property
    def manifest_file(self) -> Location:
        return self.root / "manifest.parquet"

    @property
    def staging(self) -> Location:
        return self.root / "staging"

    def sensor(self, sensor: str) -> SensorFolder:
        return SensorFolder(sensor, self.root / sensor)

    def sensor_folders(self) -> list[str]:
        return [name for name in self.root.names() if re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)+", name)]

    def sensor_ids(self) -> list[str]:
        return [name for name in self.sensor_folders() if self.sensor(name).ledger_file.exists()]

    def exists(self) -> bool:
        """Whether there is an archive here. One that this release cannot read is an error."""
        marker = self.root / ARCHIVE_MARKER
        document = marker.read_if_present()
        if document is None:
            return False
        try:
            version = int(json.loads(document)["format_version"])
        except (ValueError, KeyError, TypeError):
            raise ColdspaceError(f"{marker} names no format version. Restore it from a backup.") from None
        if version > FORMAT_VERSION:
            raise ColdspaceError(
                f"{self.root} has format version {version}, and this release of coldspace knows only "
                f"{FORMAT_VERSION}. Upgrade coldspace. The archive was not touched."
            )
        return True

    def require(self) -> None:
        if not self.exists():
            raise ColdspaceError(
                f"There is no archive at {self.root}. Check the path, or make one with `coldspace run`."
            )

    def check_writable(self) -> None:
        """Refuse a folder that holds something else, since runs tidy up the folder that they are given."""
        if self.exists():
            return
        ours = ("locks", "lost+found", ARCHIVE_MARKER, ".")
        if other := [name for name in self.root.names() if not name.startswith(ours)]:
            raise ColdspaceError(
                f"{self.root} is not a coldspace archive, and not empty: it holds {other[0]}. "
                "Name a new or empty folder."
            )

    def create(self) -> None:
        """Make an empty archive, or whatever part of one is missing."""
        if not self.exists():
            marker = {"format": "coldspace archive", "format_version": FORMAT_VERSION}
            (self.root / ARCHIVE_MARKER).write(json.dumps(marker).encode())
        if not self.manifest_file.exists():
            Manifest.empty().save(self.manifest_file)
