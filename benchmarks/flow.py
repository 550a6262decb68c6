"""The cost of more files through the whole flow, on servers that are already up."""

import shutil
from collections.abc import Callable, Sequence
from pathlib import Path

from coldspace.flows import run

from .measure import seconds


def ingest(files: Sequence[Path | str], archive: Path, scheduler: str) -> float:
    """The seconds of a run into a new archive."""
    shutil.rmtree(archive, ignore_errors=True)

    def work() -> None:
        summary = run(list(files), archive, scheduler=scheduler)
        assert summary.ingested == len(files), summary

    return seconds(work)


def further(timed: Callable[[Sequence], float], files: Sequence, few: int) -> float:
    """Milliseconds for each further file: the time of all, less that of the first few."""
    return 1000 * (timed(files) - timed(files[:few])) / (len(files) - few)
