"""Ten simulated years of AMSU-A and a tenth of them, each in one `coldspace run`. Needs 12 GB.

The files are gzipped, since they would fill 100 GB otherwise.
"""

import os
import shutil
from pathlib import Path

from coldspace.tasks.simulation.files import file_periods
from coldspace.tasks.simulation.truth import Truth

from .inputs import megabytes, mission_files
from .measure import CORES, Cost, command, scratch, show

DAYS, ORBITS_A_DAY = 3650, 14
TRUTH = Truth(
    sensor="noaa19-amsua",
    start="2010-01-01",
    days=DAYS + 1,
    file_minutes=1440 / ORBITS_A_DAY,
    noise_ageing=0.02,
    annual_heating=1.5,
    garbled=0.0005,
)


def run(archive: Path, *sources: Path) -> Cost:
    return command("run", *sources, "--archive", archive, "--workers", CORES)


def report(what: str, cost: Cost, remark: str = "") -> None:
    memory = f"flow {cost.own_megabytes:.0f} MB, worker {cost.worker_megabytes:.0f} MB"
    show(what, cost.seconds, "s", f"{remark}{memory}")


def measure(tenth: Path, rest: Path, day: Path, folder: Path) -> None:
    orbits, archive = DAYS * ORBITS_A_DAY, folder / "archive"
    run(folder / "first", day)  # fills the caches of a new installation
    start_up = run(folder / "one-day", day)
    report("one day into a new archive", start_up)
    report("  again, with nothing new", run(folder / "one-day", day))
    for count, sources in ((orbits // 10, [tenth]), (orbits, [tenth, rest])):
        shutil.rmtree(archive, ignore_errors=True)
        cost = run(archive, *sources)
        each = 1000 * (cost.seconds - start_up.seconds) / count
        report(f"{count:,} orbits", cost, f"{each:.2f} ms an orbit beyond start-up; ")
    objects = sum(len(files) for _, _, files in os.walk(archive))
    telemetry = archive / TRUTH.sensor / "telemetry"
    show(
        "the archive",
        megabytes(archive),
        "MB",
        f"{objects:,} objects; telemetry {megabytes(telemetry):.0f} MB",
    )

    for file in telemetry.rglob("*.zip"):  # reading any of these would now be an error
        file.write_bytes(b"")
    report("a rerun with nothing new", run(archive, tenth, rest))
    report("adding one day", run(archive, tenth, rest, day))


def main() -> None:
    periods, orbits = file_periods(TRUTH), DAYS * ORBITS_A_DAY
    parts = {
        "tenth": periods[: orbits // 10],
        "rest": periods[orbits // 10 : orbits],
        "day": periods[orbits:],
    }
    with scratch() as folder:
        for name, some in parts.items():
            mission_files(folder / name, TRUTH, some, gzip=True)
        measure(folder / "tenth", folder / "rest", folder / "day", folder)


if __name__ == "__main__":
    main()
