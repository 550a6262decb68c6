"""Time and peak memory of a sensor's history, and how they grow. The orbits are simulated.

Each size runs in a process of its own, so that its peak memory is its own.
"""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

from coldspace.catalog.history_settings import HistorySettings
from coldspace.catalog.instruments.registry import get_sensor
from coldspace.tasks.history.build import build_history
from tests.support.missions import Mission

# sensor, orbits, outside calibration sources
SIZES = [
    ("npp-atms", 28, 0),
    ("npp-atms", 20_000, 0),
    ("npp-atms", 40_000, 0),
    ("npp-atms", 80_000, 0),
    ("npp-atms", 80_000, 2),
    ("noaa15-amsua", 51_000, 0),
]


def measure(sensor_id: str, orbits: int, sources: int) -> tuple[int, float, float, float, int]:
    mission = Mission(get_sensor(sensor_id), days=-(-orbits // 14))
    middle = mission.time[len(mission.time) // 2]
    for channel in mission.channels[::3]:
        mission.scale("nedt", channel, 1.2, middle)
        mission.scale("gain", channel, 0.98, middle)
    observations = mission.observations([f"site{number}" for number in range(sources)]) if sources else None
    datasets = mission.datasets()
    wall, cpu = time.perf_counter(), time.process_time()
    history = build_history(mission.sensor, *datasets, observations, HistorySettings())
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return len(mission.channels), wall, cpu, peak, len(history.events)


def main() -> None:
    print("orbits  channels  sources  wall s  CPU s  µs per orbit and channel  peak GB  events")
    for number, (sensor_id, orbits, sources) in enumerate([("noaa15-amsua", 2000, 0), *SIZES]):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            channels, wall, cpu, peak, events = pool.submit(measure, sensor_id, orbits, sources).result()
        if number:  # the first run fills numba's cache, as happens once for each installation
            each = 1e6 * cpu / (orbits * channels)
            size = f"{orbits:6}  {channels:8}  {1 + sources:7}"
            print(f"{size}  {wall:6.2f}  {cpu:5.2f}  {each:24.1f}  {peak:7.2f}  {events:6}")


if __name__ == "__main__":
    main()
