"""What an interrupted run leaves behind, and clearing it away."""

from ..catalog.archive.layout import Layout, SensorFolder
from ..catalog.archive.manifest import Manifest
from ..catalog.errors import DamagedArchive
from ..catalog.storage import PARTIAL_SUFFIX, Location

_MARKER = "unfinished"


def was_interrupted(layout: Layout) -> bool:
    return bool(layout.staging.names())


def begin_writing(layout: Layout) -> None:
    """Leave a mark, so that only a run that follows an interrupted one has to search the archive."""
    (layout.staging / _MARKER).write(b"")


def end_writing(layout: Layout, search: bool) -> None:
    if search:
        layout.root.each(Location.remove, leftovers(layout))
    layout.staging.remove()


def leftovers(layout: Layout) -> list[Location]:
    """Half-written files, and versions of a day's telemetry other than the one that the ledger names."""
    partial = [
        name
        for name in layout.root.files()
        if name.endswith(PARTIAL_SUFFIX) and not name.startswith("locks/")
    ]
    return [layout.root / name for name in partial] + [
        location for sensor in layout.sensor_ids() for location in _superseded(layout.sensor(sensor))
    ]


def require_ledgers(layout: Layout, manifest: Manifest) -> None:
    """A run that began a new ledger in place of a lost one would hide the sensor's past."""
    for sensor in manifest.with_lines().count("sensor"):
        if not (ledger := layout.sensor(sensor).ledger_file).exists():
            raise DamagedArchive(ledger, "is missing")


def _superseded(folder: SensorFolder) -> list[Location]:
    days = folder.ledger().days
    return [
        folder.telemetry_file(day, checksum)
        for day, checksums in folder.stored_telemetry().items()
        if day in days and days[day].telemetry in ("", *checksums)
        for checksum in checksums
        if checksum != days[day].telemetry
    ]
