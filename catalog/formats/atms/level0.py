"""Level 0: CCSDS packets end to end, as in NASA's production data sets and from direct-readout stations."""

import re

import numpy as np

from ...errors import BadFile, ForeignFile
from ...telemetry import Telemetry
from ..base import Format, Hints, Reading
from . import ccsds
from .checks import checked
from .hdf5 import is_hdf5
from .packets import DEGREES_PER_COUNT, SAMPLE_ANGLES, SCIENCE, SCIENCE_APID, SIZES, START_OF_SCAN, encode
from .satellites import SATELLITES, SIMULATED_MARK, Satellite, satellite_of
from .scans import scan_lines

_MARK = ccsds.idle_packet(SIMULATED_MARK.encode())
_HEAD = 4096  # bytes in which to look for ATMS packets, for a file that begins within a packet
_CHAIN = 4  # packets that must follow each other for a file to count as packets
_DIARY_APIDS = {0, 8, 11}
_OFFSET_TOLERANCE = 20  # resolver counts; the satellites' offsets lie 59 and more apart


def _recognises(data: memoryview) -> bool:
    if is_hdf5(data):
        return False
    apids = (
        ccsds.walk(data[:_HEAD], SIZES).apid.tolist() if ccsds.has_known_packet(data[:_HEAD], SIZES) else []
    )
    return apids.count(SCIENCE_APID) >= 2 or bool(_first_apids(data))


def _first_apids(data: memoryview) -> set[int]:
    """Of the packets with which the file begins, or none if it does not begin with JPSS packets."""
    apids, position = set(), 0
    for _ in range(_CHAIN):
        header = ccsds.header_at(data, position)
        if header is None or position + header[1] > len(data):
            return set()
        apids.add(header[0])
        position += header[1]
    first = np.frombuffer(data, ccsds.HEADER, 1)
    return apids if first["identification"][0] & ccsds.SECONDARY_HEADER and ccsds.times(first)[0] else set()


def _read(data: memoryview, hints: Hints) -> Reading:
    packets = ccsds.walk(data, SIZES) if ccsds.has_known_packet(data, SIZES) else None
    if packets is None or not np.any(packets.apid == SCIENCE_APID):
        apids = _first_apids(data)
        kind = "spacecraft diary packets" if apids <= _DIARY_APIDS else "packets"
        raise ForeignFile(
            f"it holds {kind} (APID {', '.join(map(str, sorted(apids)))}) but no ATMS science packets. "
            "Order the ATMS science RDR (RATMS) or the level-0 file P...0515ATMSSCIENCE...01.PDS."
        )
    satellite, notes = _satellite(hints.name, packets)
    telemetry, packet_notes = scan_lines(packets, satellite)
    return checked(telemetry, notes + packet_notes, simulated=data[: len(_MARK)] == _MARK)


def _satellite(name: str, packets: ccsds.Packets) -> tuple[Satellite, list[str]]:
    """Packets do not name their satellite. The file name does, or else the offset of the scan angles."""
    for each in SATELLITES:
        words = f"{each.noaa_name}|{each.nasa_name}|{each.platform.replace('noaa', 'n(?:oaa)?[-_]?')}"
        if re.search(
            rf"P{each.spacecraft_id}\d{{4}}|(?<![a-z0-9])(?:{words})(?![a-z0-9])", name, re.IGNORECASE
        ):
            return each, []
    science = packets.records(SCIENCE_APID, SCIENCE)
    at_start = science["resolver"][science["errors"] == START_OF_SCAN]
    for each in SATELLITES if len(at_start) else ():
        expected = (SAMPLE_ANGLES[0] / DEGREES_PER_COUNT + each.resolver_offset) % 65_536
        if abs(np.median(at_start) - expected) < _OFFSET_TOLERANCE:
            return each, [f"The file name gives no satellite. The scan angles are those of {each.platform}."]
    raise BadFile("ATMS packets do not name their satellite. Put npp, j01 or j02 into the file's name.")


def _write(telemetry: Telemetry) -> tuple[str, bytes]:
    spacecraft = satellite_of(telemetry.sensor).spacecraft_id
    name = f"P{spacecraft}0515ATMSSCIENCEAAT{telemetry.time[0].item():%y%j%H%M%S}001.PDS"
    return name, _MARK + encode(telemetry).data.tobytes()


FORMAT = Format("atms-l0", _recognises, _read, _write)
