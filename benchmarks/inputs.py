"""Simulated inputs: files, made on all cores, and archives."""

import os
from collections.abc import Iterable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from isal import igzip

from coldspace.catalog.formats.noaa import avhrr_klm, avhrr_pod
from coldspace.catalog.instruments.registry import get_sensor
from coldspace.tasks.simulation.files import file_periods, write_file
from coldspace.tasks.simulation.lines import simulate_telemetry
from coldspace.tasks.simulation.truth import Period, Truth

from .measure import pool

_RECORD, _EARTH_VIEWS = 4608, slice(1264, 3992)


def gac_orbits(folder: Path, count: int, form: str = "whole") -> list[Path]:
    """Orbits of 12,600 lines, 600 of them shared with the next, as real files overlap.

    `form` is ``whole`` (KLM, 58 MB), ``gzip`` (the same, compressed), or ``extract`` (POD with one 8-bit
    channel of Earth views, 11 MB). All have the full calibration views.
    """
    truth = Truth(
        sensor="noaa14-avhrr-gac" if form == "extract" else "noaa17-avhrr-gac",
        start="2003-01-01",
        days=(count + 1) * 100 / 1440,
        file_minutes=100,
        overlap_minutes=5,
        pattern=0.3,
        garbled=0.0005,
    )
    folder.mkdir(parents=True, exist_ok=True)
    with pool() as processes:
        files = list(processes.map(partial(_write_gac, truth, folder, form), file_periods(truth)[:count]))
    os.sync()  # or the disk would still be busy during the measurement
    return files


def _write_gac(truth: Truth, folder: Path, form: str, period: Period) -> Path:
    telemetry = simulate_telemetry(truth, period.start, period.stop)
    if form == "extract":
        name, data = avhrr_pod.write(telemetry, word_size=8, channels=1)
    else:
        name, data = avhrr_klm.write(telemetry)
        records = np.frombuffer(data := bytearray(data), np.uint8).reshape(-1, _RECORD)
        records[1:, _EARTH_VIEWS] = _scenery(len(telemetry))
    if form == "gzip":
        name, data = f"{name}.gz", igzip.compress(data, compresslevel=1)
    (folder / name).write_bytes(data)
    return folder / name


@cache
def _scenery(lines: int) -> np.ndarray:
    """The simulator leaves the Earth views zero, which would flatter gzip."""
    return np.random.default_rng(0).integers(
        32, size=(lines, _EARTH_VIEWS.stop - _EARTH_VIEWS.start), dtype=np.uint8
    )


def mission_files(
    folder: Path, truth: Truth, periods: list[Period] | None = None, **options: Any
) -> list[Path]:
    """The simulator's own files, for all of the truth or some periods of it."""
    write = partial(write_file, truth, folder=folder, **options)
    with pool() as processes:
        files = [
            Path(file) for file in processes.map(write, periods or file_periods(truth), chunksize=14) if file
        ]
    os.sync()
    return files


def long_archive(archive: Path, sensor: str, days: int, sources: int) -> None:
    """Results without telemetry, with events in a third of the channels, and so many outside sources."""
    from tests.support.long_archives import write_archive
    from tests.support.missions import Mission

    mission = Mission(get_sensor(sensor), days=days, start="2012-01-01")
    middle = mission.time[len(mission.time) // 2]
    for channel in mission.channels[::3]:
        mission.scale("nedt", channel, 1.2, middle)
        mission.scale("gain", channel, 0.98, middle)
    observations = mission.observations([f"site{number}" for number in range(sources)]) if sources else None
    write_archive(archive, mission, observations=observations, garbled=0.002)


def forget(files: Iterable[Path]) -> None:
    """Drop the files from the page cache, so that the next reader waits for the disk."""
    for file in files:
        with file.open("rb") as opened:
            os.posix_fadvise(opened.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def megabytes(folder: Path) -> float:
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file()) / 1e6
