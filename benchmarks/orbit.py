"""One simulated GAC orbit against pygac, the start of a command, and the size of real telemetry."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

import psutil

from .inputs import gac_orbits, megabytes
from .measure import command, in_new_process, peak_megabytes, scratch, seconds, show


def ours(file: Path) -> tuple[float, float]:
    from coldspace.tasks import inspect

    return _cost(partial(inspect, file))


def theirs(file: Path) -> tuple[float, float]:
    from .peers import pygac_telemetry

    return _cost(partial(pygac_telemetry, file))


def _cost(work: Callable[[], object]) -> tuple[float, float]:
    """The time of one call, and the peak memory above that after the imports."""
    before = psutil.Process().memory_info().rss / 1e6
    return seconds(work, 21), peak_megabytes() - before


def main() -> None:
    with scratch() as folder:
        [file] = gac_orbits(folder / "files", 1)
        for name, reader in (
            ("coldspace: decode and analyse", ours),
            ("pygac: read and get_telemetry", theirs),
        ):
            taken, memory = in_new_process(reader, file)
            show(name, 1000 * taken, "ms", f"{memory:.0f} MB above the imports")
        show("coldspace --help", seconds(partial(command, "--help"), 7), "s")
        show("coldspace inspect", seconds(partial(command, "inspect", file), 7), "s")

        if not (data := os.environ.get("COLDSPACE_TEST_DATA")):
            print("The size of real telemetry needs COLDSPACE_TEST_DATA.")
            return
        import pandas as pd

        command("run", Path(data, "orbits-rebuilt"), "--archive", folder / "archive")
        files = pd.read_parquet(folder / "archive/manifest.parquet").query("sensor == 'noaa17-avhrr-gac'")
        raw = (files.lines + 1).sum() * 4608 / 1e6  # unpacked
        stored = megabytes(folder / "archive/noaa17-avhrr-gac/telemetry")
        show("Real NOAA-17 telemetry against its files", raw / stored, "x", f"{stored:.3f} of {raw:.0f} MB")


if __name__ == "__main__":
    main()
