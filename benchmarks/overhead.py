"""The flow on 2,000 simulated GAC orbits, against the same tasks in a bare process pool. Needs 22 GB."""

import shutil
from concurrent.futures import Executor
from functools import partial
from pathlib import Path

from coldspace.catalog.archive.layout import Layout
from coldspace.catalog.history_settings import HistorySettings
from coldspace.catalog.method import Method
from coldspace.catalog.selection import Selection
from coldspace.catalog.sources import list_sources
from coldspace.catalog.storage import Location

from .inputs import gac_orbits
from .measure import CORES, cluster, command, in_new_process, pool, scratch, seconds, show

ORBITS = 2000


def bare(sources: Path, archive: Path, processes: Executor) -> None:
    """What the flow's stages do, without Prefect, Dask, the lock or the progress bars."""
    from coldspace.catalog.archive.manifest import Manifest
    from coldspace.tasks.days import plan_days, process_day
    from coldspace.tasks.ingest import group_files, ingest_files
    from coldspace.tasks.results import store_days
    from coldspace.tasks.rollup import roll_up

    shutil.rmtree(archive, ignore_errors=True)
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
        with pool() as processes:
            bare(few, folder / "bare", processes)
            plain = seconds(partial(bare, sources, folder / "bare", processes))
        with cluster() as scheduler:
            ingest(files[: 4 * 14], folder / "flow", scheduler)
            flow = ingest(files, folder / "flow", scheduler)
        show("a bare pool that is up", plain, "s")
        show("the flow on Prefect and Dask servers that are up", flow, "s", f"{flow / plain:.2f}x")

        plain = seconds(partial(in_new_process, bare_from_start, sources, folder / "bare-cold"))
        cost = command("run", sources, "--archive", folder / "flow-cold", "--workers", CORES)
        show("a bare pool, from a new process", plain, "s")
        show(
            "coldspace run, with the start of Prefect and Dask",
            cost.seconds,
            "s",
            f"{cost.seconds / plain:.2f}x",
        )
        show("  largest worker", cost.worker_megabytes, "MB")


if __name__ == "__main__":
    main()
