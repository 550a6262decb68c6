"""What users do today with a KLM GAC orbit. None of it calibrates, screens or stores anything."""

import logging
import mmap
import warnings
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pygac.gac_klm import GACKLMReader

logging.getLogger("pygac").setLevel(logging.ERROR)
warnings.filterwarnings("ignore", module="pygac")
_BUFFER = mmap.mmap(-1, 2**20)  # aligned to a page, or some processors copy at half the speed


def only_read(file: Path) -> None:
    """Into one small buffer, which is the fastest way to see every byte."""
    with file.open("rb", buffering=0) as opened:
        while opened.readinto(_BUFFER):
            pass


def pygac_telemetry(file: Path) -> None:
    _pygac(file).get_telemetry()


def users_script(file: Path) -> list[np.ndarray]:
    """Both Allan deviations and B1(2) to B1(10) of each channel and target, as their formulas read."""
    scans = _pygac(file).scans
    results = []
    for field, channels in (("space_data", 5), ("back_scan", 3)):
        for channel in range(channels):
            counts = scans[field][:, channel::channels].astype(float)
            within, between = (np.mean(np.diff(counts, axis=axis) ** 2) / 2 for axis in (1, 0))
            variances = [
                sliding_window_view(counts, m, axis=1).var(axis=2, ddof=1).mean() for m in range(2, 11)
            ]
            results.append(np.array([within**0.5, between**0.5, *(np.array(variances) / within)]))
    return results


def _pygac(file: Path) -> GACKLMReader:
    reader = GACKLMReader()
    reader.read(str(file))
    return reader
