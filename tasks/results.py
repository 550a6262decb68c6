"""Put analysed days into the stores, and keep the ledger true to them at every moment."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..catalog.archive.layout import SensorFolder
from ..catalog.archive.ledger import Ledger
from ..catalog.archive.results import method_change, provenance, timelines
from ..catalog.instruments.registry import get_sensor
from ..catalog.method import Method
from .days import DayOutcome


def store_days(folder: SensorFolder, outcomes: Sequence[DayOutcome], method: Method) -> None:
    """The ledger first names the days as unfinished, so that the next run completes an interrupted one."""
    discard_outdated_results(folder, method)
    ledger = folder.ledger()
    before = dict(ledger.days)
    ledger.days |= {outcome.day: replace(outcome.entry, results="") for outcome in outcomes}
    ledger.save()
    replaced = [
        folder.telemetry_file(day, entry.telemetry)
        for day, entry in before.items()
        if entry.telemetry and entry.telemetry != ledger.days[day].telemetry
    ]
    folder.location.each(lambda location: location.remove(), replaced)

    days = ledger.days_with_telemetry()
    if not days:
        folder.location.remove()
        return
    for product, timeline in timelines(folder, method).items():
        rows = {
            outcome.day: outcome.rows[product] if outcome.rows else timeline.empty_day()
            for outcome in outcomes
        }
        attributes = provenance(get_sensor(folder.id), method, product, ledger.simulated)
        timeline.write((days[0], days[-1]), rows, attributes)

    for outcome in outcomes:
        if outcome.rows:
            ledger.days[outcome.day] = outcome.entry
        else:
            del ledger.days[outcome.day]
    ledger.save()


def discard_outdated_results(
    folder: SensorFolder, method: Method, before_writing: Callable[[], None] = lambda: None
) -> str | None:
    """If the stores do not hold this method's results, empty them, mark every day as to do, and say why."""
    ledger = folder.ledger()
    stores = [folder.store(product) for product in ("orbits", "daily")]
    groups = [store.describe() for store in stores]
    reason = next(filter(None, (method_change(group.attributes, method) for group in groups if group)), None)
    if None in groups and any(entry.results for entry in ledger.days.values()):
        reason = reason or "its stores are incomplete"
    if reason:
        before_writing()
        discard_days(ledger, ledger.days)
        for store in stores:
            store.withdraw()
    return reason


def discard_days(ledger: Ledger, days: Iterable[np.datetime64]) -> None:
    """Mark the results of these days as to do. The old ones stay readable until they are replaced."""
    ledger.days |= {day: replace(ledger.days[day], results="") for day in days}
    ledger.save()
