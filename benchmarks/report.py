"""Time, peak memory and page size of the report of one sensor with 22 channels. The archive is simulated.

Every orbit is present, each channel has two outside calibration sources, and a third of the channels have
events. The report is built in a process of its own, imports included, so that its peak memory is its own.
"""

import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

SENSOR, YEARS = "npp-atms", (1, 15)


def simulate(archive: Path, years: int) -> None:
    from coldspace.catalog.instruments.registry import get_sensor
    from tests.support.long_archives import write_archive
    from tests.support.missions import Mission

    mission = Mission(get_sensor(SENSOR), days=round(365.25 * years), start="2012-01-01")
    middle = mission.time[len(mission.time) // 2]
    for channel in mission.channels[::3]:
        mission.scale("nedt", channel, 1.2, middle)
        mission.scale("gain", channel, 0.98, middle)
    write_archive(archive, mission, observations=mission.observations(["site1", "site2"]), garbled=0.002)


def measure(archive: Path, output: Path) -> tuple[float, float, float]:
    wall, cpu = time.perf_counter(), time.process_time()
    from coldspace.tasks.reporting.site import report

    report(archive, output)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return time.perf_counter() - wall, time.process_time() - cpu, peak


def main() -> None:
    print("years  wall s  CPU s  peak GB  page MB  overview MB")
    for years in YEARS:
        spawn = multiprocessing.get_context("spawn")
        with (
            tempfile.TemporaryDirectory() as name,
            ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool,
        ):
            archive, output = Path(name, "archive"), Path(name, "report")
            pool.submit(simulate, archive, years).result()
            wall, cpu, peak = pool.submit(measure, archive, output).result()
            page, overview = ((output / f"{each}.html").stat().st_size / 1e6 for each in (SENSOR, "index"))
        print(f"{years:5}  {wall:6.1f}  {cpu:5.1f}  {peak:7.2f}  {page:7.2f}  {overview:11.2f}")


if __name__ == "__main__":
    main()
