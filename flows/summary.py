"""What a run did."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Summary:
    """What a run did.

    Attributes
    ----------
    archive
        Its path or URL.
    ingested, skipped, failed
        The files that this run read, by outcome. Each member of a tar or zip file counts.
    unchanged
        The files that earlier runs had dealt with.
    usable
        Whether any of the run's sources has lines in the archive, from this run or an earlier one.
    set_aside
        The ``file``, ``status`` and ``reason`` of each file that was skipped or failed.
    days
        By sensor, the number of days that were analysed.
    events
        The instrument events that are new, each with its ``sensor``, ``time`` and ``description``.
    notes
        Why work was redone, and warnings.
    report
        The index page, if the run refreshed a report.
    """

    archive: str
    ingested: int = 0
    skipped: int = 0
    failed: int = 0
    unchanged: int = 0
    usable: bool = False
    set_aside: list[dict[str, str]] = field(default_factory=list)
    days: dict[str, int] = field(default_factory=dict)
    events: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    report: str | None = None
