"""From ATMS packets to scan lines.

A sample's place in its scan follows from its time, and its angle must agree. Counting packets instead
would turn a warm view into a cold one after a single loss.
"""

import numpy as np

from ...errors import BadFile
from ...instruments.atms_thermometers import nearest
from ...telemetry import Flag, Telemetry
from . import ccsds
from .packets import (
    DEGREES_PER_COUNT,
    EARTH_STEPS,
    ENGINEERING,
    REVERSED,
    SAMPLE_ANGLES,
    SAMPLE_ERRORS,
    SAMPLE_STEPS,
    SCAN,
    SCIENCE,
    SCIENCE_APID,
    SIZES,
    START_OF_SCAN,
    STEP,
    STEPS_PER_SCAN,
)
from .satellites import Satellite
from .timescales import utc_from_iet

_EARTH = len(EARTH_STEPS)
_SAMPLE_AT_STEP = np.full(STEPS_PER_SCAN, -1)
_SAMPLE_AT_STEP[SAMPLE_STEPS] = np.arange(len(SAMPLE_STEPS))
# Degrees. Wide enough for an unknown resolver offset, and for the four cold positions that can be commanded.
_ANGLE_TOLERANCE = np.repeat([3.0, 12.0, 5.0], [_EARTH, 4, 4])
_IDLE_STEPS = np.setdiff1d(SAMPLE_STEPS[:, None] + [-1, 1], SAMPLE_STEPS)
_STEP_TOLERANCE = 0.3
_REACH = 20 * SCAN  # how far from a known start of scan the schedule is trusted


def scan_lines(packets: ccsds.Packets, satellite: Satellite) -> tuple[Telemetry, list[str]]:
    """The scans that the packets touch, with notes. What lies in other files is missing on these lines."""
    science = packets.records(SCIENCE_APID, SCIENCE)
    if packets.stray_bytes and len(science) and not science["counts"][-1, -1]:
        science = science[:-1]  # it was cut off, and zeros fill its place
    time = ccsds.times(science)
    angle = (science["resolver"].astype(float) - satellite.resolver_offset) * DEGREES_PER_COUNT
    anchors = _flagged_starts(time, angle, science["errors"])
    if not len(anchors):
        anchors = _starts_from_angles(time, angle, science["errors"])
    if not len(anchors):
        raise BadFile("no ATMS packet in it shows where a scan starts. It is too short or damaged.")

    start, near = _start_of_scan(anchors, time + STEP / 2)
    step = (time - start) / STEP
    sample = _SAMPLE_AT_STEP[np.rint(step).astype(int) % STEPS_PER_SCAN]
    on_time = near & (abs(step - np.rint(step)) < _STEP_TOLERANCE) & (sample >= 0)
    backwards = on_time & (science["errors"] & REVERSED != 0)
    placed = on_time & (_apart(angle, SAMPLE_ANGLES[sample]) < _ANGLE_TOLERANCE[sample]) & ~backwards
    sound = placed & (science["errors"] & SAMPLE_ERRORS == 0)

    engineering = {kind: packets.records(kind.apid, kind.layout) for kind in ENGINEERING}
    places = {kind: _start_of_scan(anchors, ccsds.times(records)) for kind, records in engineering.items()}
    starts = _distinct(np.concatenate([start[placed | backwards], *(at[ok] for at, ok in places.values())]))
    if not len(starts):
        raise BadFile("the times and angles of its ATMS packets fit no scan. Fetch the file again.")
    line = nearest(starts, start)
    # A scan's own samples give its time, so that its parts in different files agree.
    lateness = (time - SAMPLE_STEPS[sample] * STEP - starts[line])[sound]
    samples, total = (np.bincount(line[sound], weights, len(starts)) for weights in (None, lateness))
    starts += np.rint(total / samples.clip(1)).astype(np.int64)

    views = np.flatnonzero(sound & (sample >= _EARTH))
    counts = np.zeros((8, 22, len(starts)), np.uint16)
    counts[sample[views] - _EARTH, :, line[views]] = science["counts"][views]
    flags = np.zeros((22, len(starts)), np.uint8)
    flags[:, line[backwards]] = Flag.BAD_LINE
    housekeeping = {}
    for kind, (at, ok) in places.items():
        housekeeping[kind.name] = words = np.zeros((len(kind.kept), len(starts)), np.uint16)
        words[:, nearest(starts, at[ok])] = engineering[kind]["words"][ok][:, kind.kept].T

    seen = np.zeros((len(starts), len(SAMPLE_STEPS)), bool)
    seen[line[on_time], sample[on_time]] = True
    misfits = (~placed & ~backwards).sum() + sum((~ok).sum() for _, ok in places.values())
    tallies = {
        "Bytes that belong to no whole packet": packets.stray_bytes,
        "Packets of other APIDs, passed over": (~np.isin(packets.apid, [*SIZES, ccsds.IDLE_APID])).sum(),
        "Repeated science packets": on_time.sum() - seen.sum(),
        "Lost science packets": np.ptp(np.flatnonzero(seen)) + 1 - seen.sum() if seen.any() else 0,
        "Packets left out because their time or angle fits no scan": misfits,
        "Science packets left out for their error flags": (placed & ~sound).sum(),
        "Reversed scans, flagged": np.count_nonzero(flags[0]),
    }
    counts = np.ascontiguousarray(counts.reshape(2, 4, 22, -1).swapaxes(1, 2))
    telemetry = Telemetry(f"{satellite.platform}-atms", utc_from_iet(starts), counts, flags, housekeeping)
    return telemetry, [f"{what}: {number:,}." for what, number in tallies.items() if number]


def _flagged_starts(time: np.ndarray, angle: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """The times of the start-of-scan flags that the packets around them bear out."""
    points_right = (_apart(angle, SAMPLE_ANGLES[0]) < _ANGLE_TOLERANCE[0]) | (errors & REVERSED != 0)
    flagged = errors & (START_OF_SCAN | SAMPLE_ERRORS) == START_OF_SCAN
    starts, time = np.unique(time[flagged & points_right & (time > 0)]), np.sort(time)

    def has_sample(step: np.ndarray) -> np.ndarray:
        expected = starts[:, None] + step * STEP
        return abs(time[nearest(time, expected.astype(np.int64))] - expected) < _STEP_TOLERANCE * STEP

    if not len(starts):
        return starts
    # A start is followed by the Earth views, and the steps next to each group of views have no sample.
    followed = has_sample(np.arange(1, 5)).any(axis=1)
    return starts[followed & ~has_sample(_IDLE_STEPS).any(axis=1)]


def _starts_from_angles(time: np.ndarray, angle: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """For a fragment without a start flag: the starts on which two samples at fixed angles agree."""
    fixed = np.r_[:_EARTH, _EARTH + 4 : _EARTH + 8]  # the cold views can be commanded to other angles
    sample = fixed[nearest(np.rint(100 * SAMPLE_ANGLES[fixed]), 100 * ((angle + 90) % 360 - 90))]
    usable = (
        (_apart(angle, SAMPLE_ANGLES[sample]) < 0.3) & (errors & ~np.uint8(START_OF_SCAN) == 0) & (time > 0)
    )
    starts = np.sort((time - np.rint(SAMPLE_STEPS[sample] * STEP).astype(np.int64))[usable])
    return _distinct(starts[1:][np.diff(starts) < _STEP_TOLERANCE * STEP])


def _start_of_scan(anchors: np.ndarray, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The start of the scan in which each time falls, and whether a known start is near enough to tell."""
    anchor = anchors[nearest(anchors + int(SCAN / 2), time.astype(np.int64))]
    elapsed = time - anchor
    return anchor + np.rint(elapsed // SCAN * SCAN).astype(np.int64), abs(elapsed) < _REACH


def _distinct(starts: np.ndarray) -> np.ndarray:
    starts = np.unique(starts)
    return starts[np.diff(starts, prepend=0) > SCAN / 2]


def _apart(angle: np.ndarray, other: np.ndarray) -> np.ndarray:
    return abs((angle - other + 180) % 360 - 180)
