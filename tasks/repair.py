"""Clear away what is damaged, and mark what has to be made again. A run then makes it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from ..catalog.archive.layout import Layout, SensorFolder
from ..catalog.archive.ledger import DayEntry, Ledger
from ..catalog.archive.manifest import FileRecord, Manifest
from ..catalog.archive.segments import lines_by_content
from ..catalog.errors import DamagedArchive, StorageError
from ..catalog.storage import Location
from .results import discard_days
from .verification import Finding, find_problems


def prepare_repair(
    layout: Layout, findings: Sequence[Finding], locate: Callable[[str], Location], accept_loss: bool
) -> tuple[list[str], list[str]]:
    """Returns the sources to read again, and a sentence for each thing that cannot be repaired.

    A damaged day whose sources are gone is left as it is, with its results, unless the loss is accepted.
    """
    tables = [finding for finding in findings if finding.kind in ("manifest", "ledger")]
    for finding in tables:
        if finding.sensor is None:
            Manifest.empty().save(layout.manifest_file)
        else:
            _rebuild_ledger(layout.sensor(finding.sensor))
    if tables:
        findings = find_problems(layout)

    notes = []
    for finding in findings:
        if finding.kind == "results":
            _discard_results(layout.sensor(finding.sensor or ""), finding)
        elif finding.kind == "roll-up":
            layout.sensor(finding.sensor or "").roll_up_file.remove()
        elif finding.kind == "observations":
            notes.append(
                f"{finding.where} was damaged and is removed. Add its table again with --observations."
            )
        if finding.kind in ("leftover", "roll-up", "observations") and finding._location:
            finding._location.remove()
    sources, lost = _discard_telemetry(
        layout, [f for f in findings if f.kind == "telemetry"], locate, accept_loss
    )
    return sources, notes + lost


def _rebuild_ledger(folder: SensorFolder) -> None:
    """Of several whole versions of a day, the fullest."""

    def lines(day: np.datetime64, checksum: str) -> int:
        try:
            return sum(lines_by_content(folder.checked_telemetry(day, checksum)).values())
        except DamagedArchive:
            return -1

    for product in ("orbits", "daily"):
        folder.store(product).withdraw()
    days = {
        day: DayEntry(max(checksums, key=lambda checksum, day=day: lines(day, checksum)), 0, False)
        for day, checksums in folder.stored_telemetry().items()
    }
    Ledger(folder.ledger_file, days).save()


def _discard_results(folder: SensorFolder, finding: Finding) -> None:
    ledger = folder.ledger()
    discard_days(ledger, map(np.datetime64, finding.days) if finding.days else list(ledger.days))
    if not finding.days:  # the store as a whole cannot be trusted
        for product in ("orbits", "daily"):
            folder.store(product).withdraw()
    elif finding._location:
        finding._location.remove()


def _discard_telemetry(
    layout: Layout, findings: Sequence[Finding], locate: Callable[[str], Location], accept_loss: bool
) -> tuple[list[str], list[str]]:
    manifest = Manifest.load(layout.manifest_file)
    again: set[str] = set()
    given_up: list[FileRecord] = []
    cleared: list[Finding] = []
    notes = []
    for finding in findings:
        records = _records_behind(manifest, finding)
        # Of several copies of one content, any will do.
        at_hand = [record for record in records if _is_at_hand(locate(record.source))]
        gone = [record for record in records if record.content not in {other.content for other in at_hand}]
        if (gone or not records) and not accept_loss:
            needed = gone[0].source if gone else "a source that the manifest does not name"
            notes.append(
                f"{finding.where} needs {needed}. Put it back, or give up its lines with --accept-loss."
            )
            continue
        again |= {record.source for record in at_hand}
        given_up += gone
        cleared += [finding] if finding.days else []

    changed = [replace(record, retry="always") for record in manifest.where("source", again).records()]
    reason = (
        "its lines were lost to damage in the archive, and the file was gone. Run on it again if it turns up."
    )
    changed += [
        replace(record, status="failed", reason=reason, retry="always", content=None) for record in given_up
    ]
    if changed:
        manifest.replacing(changed).save(layout.manifest_file)
    for finding in cleared:
        ledger = layout.sensor(finding.sensor or "").ledger()
        ledger.days[np.datetime64(finding.days[0])] = DayEntry("", 0, False)
        ledger.save()
        if finding._location:
            finding._location.remove()
    return sorted(again), notes


def _records_behind(manifest: Manifest, finding: Finding) -> list[FileRecord]:
    if not finding.days:
        return manifest.where("file", [finding.where]).records()
    of_sensor = manifest.with_lines().where("sensor", [finding.sensor or ""])
    return of_sensor.touching(date.fromisoformat(finding.days[0])).records()


def _is_at_hand(location: Location) -> bool:
    try:
        return location.exists()
    except StorageError:
        return False
