"""The cost of more files through the whole flow, on servers that are already up."""

import shutil
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median

from coldspace.flows import run

from .measure import seconds


def ingest(files: Sequence[Path | str], archive: Path, scheduler: str) -> float:
    """The seconds of a run into a new archive."""
    shutil.rmtree(archive, ignore_errors=True)

    def work() -> None:
        summary = run(list(files), archive, scheduler=scheduler)
        assert summary.ingested == len(files), summary

    return seconds(work)


def marginal(timed: Callable[[Sequence], float], files: Sequence, few: int, repeats: int = 3) -> float:
    """Milliseconds for each further file: the time of all, less that of the first few."""
    timed(files[:few])  # imports and compiles
    extra = median(timed(files) - timed(files[:few]) for _ in range(repeats))
    return 1000 * extra / (len(files) - few)
