"""The flow on 2,000 simulated GAC orbits, against the same tasks in a bare process pool. Needs 22 GB."""

import shutil
import time
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from pathlib import Path

from coldspace.catalog.archive.layout import Layout
from coldspace.catalog.history_settings import HistorySettings
from coldspace.catalog.method import Method
from coldspace.catalog.selection import Selection
from coldspace.catalog.sources import list_sources
from coldspace.catalog.storage import Location

from .inputs import gac_orbits, megabytes
from .measure import CORES, cluster, command, compare, in_new_process, pool, scratch, seconds, show

ORBITS, ROUNDS = 2000, 3


def bare(sources: Path, archive: Path, processes: Executor) -> None:
    """What the flow's stages do, without Prefect, Dask, the lock or the progress bars."""
    from coldspace.catalog.archive.manifest import Manifest
    from coldspace.tasks.days import plan_days, process_day
    from coldspace.tasks.ingest import group_files, ingest_files
    from coldspace.tasks.results import store_days
    from coldspace.tasks.rollup import roll_up

    layout, method = Layout(Location.of(archive)), Method()
    layout.create()
    groups = group_files(list_sources([Location.of(sources)]).files)
    read = list(processes.map(partial(ingest_files, layout=layout, selection=Selection(), year=None), groups))
    jobs = plan_days(layout, [piece for group in read for piece in group.pieces], [])
    days = list(processes.map(partial(process_day, layout=layout, method=method), jobs))
    folder = layout.sensor(jobs[0].sensor)
    store_days(folder, days, method)
    Manifest.empty().replacing(record for group in read for record in group.records).save(
        layout.manifest_file
    )
    layout.staging.remove()
    roll_up(folder, method, HistorySettings())


def bare_from_start(sources: Path, archive: Path) -> None:
    with pool() as processes:
        bare(sources, archive, processes)


def main() -> None:
    from .flow import ingest

    with scratch() as folder:
        files = gac_orbits(sources := folder / "files", ORBITS, "extract")
        gac_orbits(few := folder / "few", 4 * 14, "extract")
        archive = folder / "archive"

        def anew(work: Callable[..., object], *arguments: object) -> float:
            shutil.rmtree(archive)
            return seconds(partial(work, *arguments))

        # The cluster comes first, so that the pools inherit its workers' malloc settings.
        with cluster() as scheduler, pool() as processes:
            bare(few, archive, processes)
            ingest(files[: 4 * 14], archive, scheduler)
            contenders = {
                "a bare pool that is up": partial(anew, bare, sources, archive, processes),
                "the flow on servers that are up": partial(ingest, files, archive, scheduler),
            }
            compare(contenders, "s", ROUNDS)
            start = time.process_time()
            ingest(files, archive, scheduler)
            own = 1000 * (time.process_time() - start) / ORBITS
            show("CPU of the flow's process and the scheduler, for each orbit", own, "ms")
        show("the archive, for each orbit", 1000 * megabytes(archive) / ORBITS, "kB")

        run = "run", sources, "--archive", archive, "--workers", CORES
        contenders = {
            "a bare pool, from a new process": partial(
                anew, in_new_process, bare_from_start, sources, archive
            ),
            "coldspace run, with the start of Prefect and Dask": partial(anew, command, *run),
        }
        compare(contenders, "s", ROUNDS)


if __name__ == "__main__":
    main()
