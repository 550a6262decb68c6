"""Time and peak memory of a sensor's roll-up, from its stores to its stores. The orbits are simulated.

Every orbit is present, and a third of the channels have events. Each roll-up runs in a process of its own,
imports included, so that its peak memory is its own.
"""

import time
from pathlib import Path

from .inputs import long_archive
from .measure import in_new_process, peak_megabytes, scratch, show

SENSOR = "npp-atms"  # which has 22 channels
SIZES = [(20_000, 0), (40_000, 0), (80_000, 0), (80_000, 2)]  # orbits, and outside calibration sources


def measure(archive: Path) -> tuple[float, float]:
    start = time.perf_counter()
    from coldspace.catalog.archive.layout import Layout
    from coldspace.catalog.history_settings import HistorySettings
    from coldspace.catalog.method import Method
    from coldspace.catalog.storage import Location
    from coldspace.tasks.rollup import roll_up

    roll_up(Layout(Location.of(archive)).sensor(SENSOR), Method(), HistorySettings())
    return time.perf_counter() - start, peak_megabytes()


def main() -> None:
    for orbits, sources in SIZES:
        with scratch() as archive:
            in_new_process(long_archive, archive, SENSOR, -(-orbits // 14), sources)
            taken, peak = in_new_process(measure, archive)
        show(f"{orbits:,} orbits, {sources} outside sources", taken, "s", f"{peak:.0f} MB")


if __name__ == "__main__":
    main()
