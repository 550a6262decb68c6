"""Tell Prefect what a run found: a summary artifact, and an event for each new instrument event."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from prefect.artifacts import create_markdown_artifact
from prefect.events import emit_event

from .summary import Summary

_MOST_ROWS = 100


def announce_events(archive: str, events: Iterable[Mapping[str, Any]]) -> None:
    for event in events:
        resource = {
            "prefect.resource.id": f"coldspace.sensor.{event['sensor']}",
            "prefect.resource.name": event["sensor"],
            "coldspace.channel": event["channel"] or "all",
        }
        emit_event(f"coldspace.instrument.{event['kind']}", resource, payload={**event, "archive": archive})


def announce_summary(summary: Summary) -> None:
    create_markdown_artifact(as_markdown(summary), key="coldspace-summary", description="What this run did")


def as_markdown(summary: Summary) -> str:
    counts = (summary.ingested, summary.skipped, summary.failed, summary.unchanged)
    events = [
        [event[key] for key in ("sensor", "channel", "time", "description")] for event in summary.events
    ]
    sections = (
        _table("Files", ("ingested", "skipped", "failed", "unchanged"), [counts]),
        _table("Analysed", ("sensor", "days"), sorted(summary.days.items())),
        _table("New events", ("sensor", "channel", "time", "event"), events),
        _table(
            "Set aside", ("file", "status", "reason"), [tuple(file.values()) for file in summary.set_aside]
        ),
        _table("Notes", ("note",), [(note,) for note in summary.notes]),
    )
    return f"# {_text(summary.archive)}\n\n" + "".join(sections)


def _table(title: str, columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    if not rows:
        return ""
    lines = [columns, ["---"] * len(columns), *(map(_text, row) for row in rows[:_MOST_ROWS])]
    rest = f"\nand {len(rows) - _MOST_ROWS:,} more\n" if len(rows) > _MOST_ROWS else ""
    return f"## {title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines) + rest + "\n"


def _text(value: Any) -> str:
    """A file's name must not become a link, a picture or a tag."""
    return re.sub(r"[\\`*_\[\]<>|&!#~\r\n]", lambda match: f"&#{ord(match[0])};", str(value))
