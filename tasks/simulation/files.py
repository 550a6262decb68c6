"""Write a simulated mission as files in the formats of the real ones."""

import math
import os
from collections.abc import Callable
from datetime import timedelta
from itertools import product

from isal import igzip

from ...catalog.errors import ColdspaceError
from ...catalog.formats.registry import formats_for
from ...catalog.storage import Location
from ...catalog.telemetry import Telemetry
from .lines import simulate_telemetry
from .truth import Period, Truth

_MOST_FILES = 1_000_000
# Real files hold an orbit, but a station's pass for full-resolution AVHRR and 15 granules for ATMS.
_ORBIT_MINUTES = 102.0
_FILE_MINUTES = {"-lac": 12.0, "-atms": 8.0, "-atms-sdr": 8.0}


def simulate(
    truth: Truth,
    folder: str | os.PathLike[str] | Location,
    *,
    format: str | None = None,
    gzip: bool = False,
    progress: Callable[[str, int, int], None] | None = None,
) -> list[str]:
    """Write valid files, marked as simulated, whose calibration views follow a stated truth.

    Parameters
    ----------
    truth
        The sensor, the time span, and what the instrument is like.
    folder
        A path or URL. Files of the same names are replaced.
    format
        One of the formats that can hold the sensor. By default, the most common one.
    gzip
        Compress each file. The Earth views are blank, so this saves nearly all of the space.
    progress
        Called as ``progress(stage, done, total)``.

    Returns
    -------
    The paths or URLs of the files, in time order.
    """
    periods = file_periods(truth)
    files = []
    for done, period in enumerate(periods, 1):
        if file := write_file(truth, period, folder, format=format, gzip=gzip):
            files.append(file)
        if progress:
            progress(f"Simulating {truth.sensor}", done, len(periods))
    return files


def file_periods(truth: Truth) -> list[Period]:
    """The time span of each file. `write_file` can be mapped over them in any order, in any processes."""
    length, overlap = _file_length(truth), timedelta(minutes=truth.overlap_minutes)
    mission = truth.stop - truth.start
    sample = timedelta(minutes=truth.sample_minutes) if truth.sample_minutes else mission
    interval = timedelta(hours=truth.sample_every_hours) if truth.sample_minutes else mission

    samples, files_per_sample = math.ceil(mission / interval), math.ceil(min(sample, mission) / length)
    if samples * files_per_sample > _MOST_FILES:
        raise ColdspaceError(
            f"This would write {samples * files_per_sample:,} files, and the limit is {_MOST_FILES:,}. "
            "Choose fewer days, longer files, or sample_minutes."
        )
    periods = []
    for sample_index, file_index in product(range(samples), range(files_per_sample)):
        first = truth.start + sample_index * interval
        start = first + file_index * length
        stop = min(start + length + overlap, first + sample, truth.stop)
        if start < stop:
            periods.append(Period(start=start, stop=stop))
    return periods


def write_file(
    truth: Truth,
    period: Period,
    folder: str | os.PathLike[str] | Location,
    *,
    format: str | None = None,
    gzip: bool = False,
) -> str | None:
    """Write the lines of one period, and return the file's path or URL; None if it has none of its own."""
    write = _writer(truth.sensor, format)
    telemetry = simulate_telemetry(truth, period.start, period.stop)
    if not len(telemetry) or telemetry.time[0].item() >= period.start + _file_length(truth):
        return None
    name, data = write(telemetry)
    if gzip:
        name, data = f"{name}.gz", igzip.compress(data, compresslevel=1, mtime=0)
    location = Location.of(folder) / name
    location.write(data)
    return str(location)


def _file_length(truth: Truth) -> timedelta:
    """Without the overlap."""
    usual = next((minutes for end, minutes in _FILE_MINUTES.items() if truth.sensor.endswith(end)), None)
    return timedelta(minutes=truth.file_minutes or usual or _ORBIT_MINUTES)


def _writer(sensor: str, format: str | None) -> Callable[[Telemetry], tuple[str, bytes]]:
    writers = {known.name: known.write for known in formats_for(sensor) if known.write}
    for name, write in writers.items():
        if format in (None, name):
            return write
    raise ColdspaceError(f"{sensor} cannot be written as {format}. Choose from: {', '.join(writers)}.")
