"""The four kinds of ATMS packet, and the schedule of a scan. Words are counted from the header's end."""

from dataclasses import dataclass

import numpy as np

from ...instruments.atms import SCAN_PERIOD
from ...instruments.atms_thermometers import CONSTANT_WORDS, HEALTH_WORDS
from ...telemetry import Flag, Telemetry
from . import ccsds
from .satellites import satellite_of
from .timescales import SECOND, iet_from_utc

SCIENCE_APID = 528
SCIENCE = np.dtype(
    [*ccsds.HEADER, ("resolver", ">u2"), ("errors", "u1"), ("status", "u1"), ("counts", ">u2", 22)]
)
START_OF_SCAN, REVERSED, SAMPLE_ERRORS = 0x80, 0x40, 0x3F  # errors: time, parity, position, time-out
DEGREES_PER_COUNT = 360 / 65_536

STEPS_PER_SCAN = 148
SCAN = SCAN_PERIOD * SECOND  # µs
STEP = SCAN / STEPS_PER_SCAN
EARTH_STEPS = np.arange(96)
TARGET_STEPS = np.array([104, 124])[:, None] + np.arange(4)  # [target, view]
SAMPLE_STEPS = np.r_[EARTH_STEPS, TARGET_STEPS.ravel()]
SAMPLE_ANGLES = np.r_[-52.725 + 1.11 * EARTH_STEPS, 81.7 + 1.11 * np.arange(4), 193.35 + 1.11 * np.arange(4)]


@dataclass(frozen=True, eq=False)
class Engineering:
    """A packet of plain words, some of which become the housekeeping array `name`."""

    name: str
    label: str  # in an RDR's list of APIDs
    apid: int
    words: int
    kept: np.ndarray
    step: int  # at which the simulator sends it

    @property
    def layout(self) -> np.dtype:
        return np.dtype([*ccsds.HEADER, ("words", ">u2", self.words)])


CALIBRATION = Engineering("constants", "CAL", 515, 215, CONSTANT_WORDS, step=136)
HOT_CALIBRATION = Engineering("load_counts", "ENG_TEMP", 530, 17, np.arange(17), step=117)
HEALTH = Engineering("health_counts", "ENG_HS", 531, 74, HEALTH_WORDS, step=132)
ENGINEERING = (CALIBRATION, HOT_CALIBRATION, HEALTH)
SIZES = {SCIENCE_APID: SCIENCE.itemsize} | {kind.apid: kind.layout.itemsize for kind in ENGINEERING}


def sample_times(telemetry: Telemetry, steps: np.ndarray | int) -> np.ndarray:
    """IET [line, ...] of these steps of each scan."""
    return np.add.outer(iet_from_utc(telemetry.time), np.rint(np.multiply(steps, STEP)).astype(np.int64))


def error_flags(telemetry: Telemetry) -> np.ndarray:
    """For the writers, [line]: a line that is bad in all channels is written as a reversed scan."""
    is_bad = (telemetry.flags & np.uint8(Flag.BAD_LINE)).all(axis=0)
    return np.where(is_bad, REVERSED, 0).astype(np.uint8)


def encode(telemetry: Telemetry) -> ccsds.Packets:
    """The packets, in time order, that would have carried these lines. The Earth views are zero."""
    offset = satellite_of(telemetry.sensor).resolver_offset
    science = ccsds.new_records(SCIENCE_APID, SCIENCE, sample_times(telemetry, SAMPLE_STEPS).ravel())
    scans = science.reshape(len(telemetry), -1)
    scans["resolver"] = (np.rint(SAMPLE_ANGLES / DEGREES_PER_COUNT) + offset) % 65_536
    scans["errors"] = error_flags(telemetry)[:, None]
    scans["errors"][:, 0] |= START_OF_SCAN
    scans["counts"][:, len(EARTH_STEPS) :] = telemetry.counts.transpose(3, 0, 2, 1).reshape(len(scans), 8, -1)

    kinds = {SCIENCE_APID: science}
    for kind in ENGINEERING:
        if (words := telemetry.housekeeping.get(kind.name)) is not None:
            sent = words.any(axis=0)
            records = ccsds.new_records(kind.apid, kind.layout, sample_times(telemetry, kind.step)[sent])
            records["words"][:, kind.kept] = words[:, sent].T
            kinds[kind.apid] = records
    return _interleaved(kinds)


def _interleaved(kinds: dict[int, np.ndarray]) -> ccsds.Packets:
    order = np.argsort(np.concatenate([ccsds.times(records) for records in kinds.values()]), kind="stable")
    numbers = [len(records) for records in kinds.values()]
    apid = np.repeat(list(kinds), numbers)[order]
    size = np.repeat([records.itemsize for records in kinds.values()], numbers)[order]
    offset = size.cumsum() - size
    data = np.empty(size.sum(), np.uint8)
    for each, records in kinds.items():
        if len(records):
            slots = np.lib.stride_tricks.sliding_window_view(data, records.itemsize, writeable=True)
            slots[offset[apid == each]] = records.view(np.uint8).reshape(len(records), -1)
    return ccsds.Packets(data, offset, apid, size, stray_bytes=0)
