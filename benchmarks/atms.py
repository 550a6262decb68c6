"""Time to read simulated ATMS files, and to simulate an AMSU-A orbit. Run: python -m benchmarks.atms"""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from statistics import median

from coldspace.catalog.formats.base import Hints
from coldspace.catalog.formats.registry import get_format
from coldspace.tasks.simulation.files import file_periods, write_file
from coldspace.tasks.simulation.lines import simulate_telemetry
from coldspace.tasks.simulation.truth import Truth

CASES = [
    ("atms-rdr", "npp-atms", 32),
    ("atms-rdr", "npp-atms", 480),
    ("atms-l0", "npp-atms", 7200),
    ("atms-l1a", "npp-atms", 360),
    ("atms-sdr", "npp-atms-sdr", 32),
]


def milliseconds(work: Callable[[], object], repeats: int = 30) -> float:
    """The median wall-clock time, since HDF5 is read in a second process."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return 1000 * median(times)


def main() -> None:
    for name, sensor, seconds in CASES:
        format = get_format(name)
        assert format.write
        file, data = format.write(simulate_telemetry(Truth(sensor=sensor, days=seconds / 86_400)))
        taken = milliseconds(partial(format.read, memoryview(data), Hints(file)))
        print(f"read {name:<9}{seconds:>5} s of simulated data, {len(data) / 1e6:5.2f} MB: {taken:6.1f} ms")
    truth = Truth(sensor="noaa19-amsua")
    with tempfile.TemporaryDirectory() as folder:
        taken = milliseconds(partial(write_file, truth, file_periods(truth)[0], folder))
    print(f"simulate and write one AMSU-A orbit: {taken:.1f} ms")


if __name__ == "__main__":
    main()
