"""The closing summary of a run."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from .console import print_table, print_text, print_warning

if TYPE_CHECKING:
    from ..flows.summary import Summary

_MOST_LISTED = 10


def print_summary(summary: "Summary") -> None:
    for note in summary.notes:
        print_warning(note)
    counts = {name: getattr(summary, name) for name in ("ingested", "skipped", "failed", "unchanged")}
    if any(counts.values()):
        print_text("Files: " + ", ".join(f"{count:,} {name}" for name, count in counts.items()))
    print_set_aside(summary.set_aside, "`coldspace status --json`")

    if summary.days:
        print_text("")
        events = [event["sensor"] for event in summary.events]
        rows = [(sensor, days, events.count(sensor)) for sensor, days in sorted(summary.days.items())]
        print_table(("sensor", "days analysed", "new events"), rows)
    if summary.events:
        print_text("\nNew events:")
        latest = sorted(summary.events, key=lambda event: event["time"])[-_MOST_LISTED:]
        for event in latest:
            channel = f" channel {event['channel']}" if event["channel"] else ""
            print_text(f"  {event['time'][:10]}  {event['sensor']}{channel}: {event['description']}")
        _print_rest(len(summary.events), "`coldspace export --product events`")

    print_text(f"\nArchive: {summary.archive}" + ("" if summary.days else " (nothing new to analyse)"))
    if summary.report:
        print_text(f"Report: {summary.report}")


def print_set_aside(files: Sequence[Mapping[str, Any]], where_else: str) -> None:
    """Failures first, since those are the ones to act on."""
    for file in sorted(files, key=lambda file: file["status"] != "failed")[:_MOST_LISTED]:
        print_text(f"  {file['status']}: {file['file'].rpartition('/')[2]}: {file['reason']}")
    _print_rest(len(files), where_else)


def _print_rest(count: int, where_else: str) -> None:
    if count > _MOST_LISTED:
        print_text(f"  and {count - _MOST_LISTED:,} more: see {where_else}")
