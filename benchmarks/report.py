"""Time, peak memory and page size of the report of one sensor with 22 channels. The archive is simulated.

Every orbit is present, each channel has two outside calibration sources, and a third of the channels have
events. The report is built in a process of its own, imports included, so that its peak memory is its own.
"""

import time
from pathlib import Path

from .inputs import long_archive
from .measure import in_new_process, peak_megabytes, scratch, show

SENSOR, YEARS = "npp-atms", (1, 15)


def measure(archive: Path, output: Path) -> tuple[float, float]:
    start = time.perf_counter()
    from coldspace.tasks import report

    report(archive, output)
    return time.perf_counter() - start, peak_megabytes()


def main() -> None:
    for years in YEARS:
        with scratch() as folder:
            archive, output = folder / "archive", folder / "report"
            in_new_process(long_archive, archive, SENSOR, round(365.25 * years), 2)
            taken, peak = in_new_process(measure, archive, output)
            page = (output / f"{SENSOR}.html").stat().st_size / 1e6
        show(f"the report of {years} years", taken, "s", f"{peak:.0f} MB; the page has {page:.2f} MB")


if __name__ == "__main__":
    main()
