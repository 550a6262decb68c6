"""The general estimators against allantools, the noise generator, and tables against pandas.

Run as ``python -m benchmarks.series``. All data are simulated; times are CPU seconds, the best of three.
"""

import tempfile
import time
import timeit
from collections.abc import Callable
from pathlib import Path

import allantools
import numpy as np
import pandas as pd

from coldspace.catalog.storage import Location
from coldspace.catalog.table_output import write_table
from coldspace.catalog.tables import read_table
from coldspace.kernels.allan import allan_deviation, m_sample_variance
from coldspace.kernels.coloured import COLOURS, coloured_noise
from coldspace.kernels.running import RunningMeans, octaves

MILLION = 1_000_000


def report(name: str, work: Callable[[], object]) -> None:
    print(f"{name:<66}{min(timeit.repeat(work, timer=time.process_time, number=1, repeat=3)):8.3f} s")


def variances(values: np.ndarray) -> list:
    running = RunningMeans(values)
    return [running.allan_variance(m) for m in octaves(len(running) // 2)]


def read_columns(location: Location) -> tuple:
    table = read_table(location)
    return table.times("time"), table.text("source"), table.numbers("gain")


def coverage() -> None:
    factors = [1, 4, 16, 64, 256]
    print(f"Share of 2,000 series of 1,000 samples inside their 95 % interval, at m = {factors}")
    for colour, slope in COLOURS.items():
        noise = coloured_noise((2000, 1000), slope, rng=1)
        curve = allan_deviation(noise, taus=factors, confidence=0.95)
        truth = np.sqrt(np.mean(curve.deviation**2, axis=0))
        shares = np.mean((curve.low < truth) & (truth < curve.high), axis=0)
        print(f"  {colour:<8}", *(f"{share:6.1%}" for share in shares))


def main() -> None:
    coverage()
    report("pink noise, 12,000 bursts of 10", lambda: coloured_noise((12_000, 10), -1, rng=0))
    report("pink noise, a million samples", lambda: coloured_noise(MILLION, -1, rng=0))
    for shape in ((1, MILLION), (4096, 2000)):
        values, size = coloured_noise(shape, -1, rng=0), f"{shape[0]:,} x {shape[1]:,}"
        report(
            f"{size}: allantools.oadev, octaves", lambda v=values: [allantools.oadev(y, 1, "freq") for y in v]
        )
        report(f"{size}: Allan variances alone", lambda v=values: variances(v))
        report(
            f"{size}: allan_deviation, with noise types and intervals", lambda v=values: allan_deviation(v)
        )
        report(f"{size}: m_sample_variance, M = 2 to 10", lambda v=values: m_sample_variance(v))
    times = pd.date_range("2020", periods=MILLION, freq="s", tz="UTC")
    frame = pd.DataFrame({"time": times, "source": "lamp", "gain": coloured_noise(MILLION, rng=0)})
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        report("a million rows: DataFrame.to_csv", lambda: frame.to_csv(path, index=False))
        report("a million rows: write_table", lambda: write_table(frame, Location.of(path)))
        report("a million rows: pandas.read_csv", lambda: pd.read_csv(path, parse_dates=["time"]))
        report("a million rows: read_table", lambda: read_columns(Location.of(path)))


if __name__ == "__main__":
    main()
