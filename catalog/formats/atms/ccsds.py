"""CCSDS space packets (CCSDS 133.0-B) with the day-segmented time code (CCSDS 301.0-B) of JPSS."""

import re
import struct
from array import array
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from ...errors import BadFile
from .timescales import iet_from_packet_time, is_possible, packet_time_from_iet

HEADER = [
    ("identification", ">u2"),  # version (3 bits), type (1), secondary header (1), APID (11)
    ("sequence", ">u2"),  # flags (2 bits), counter (14)
    ("length", ">u2"),  # of the whole packet, minus 7
    ("day", ">u2"),  # since 1958-01-01
    ("millisecond", ">u4"),
    ("microsecond", ">u2"),
]
IDLE_APID = 0x7FF
_APID_MASK = 0x7FF
SECONDARY_HEADER = 0x800
_UNSEGMENTED = 0xC000
_PRIMARY = struct.Struct(">HHH")
_MOST_RUNS = 2_000_000  # over two weeks of ATMS packets


@dataclass(frozen=True)
class Packets:
    """Where the whole packets of a byte stream lie, and how many bytes belong to none."""

    data: np.ndarray
    offset: np.ndarray
    apid: np.ndarray
    size: np.ndarray
    stray_bytes: int

    def records(self, apid: int, layout: np.dtype) -> np.ndarray:
        """The packets of one APID, in the order of the stream."""
        offsets = self.offset[(self.apid == apid) & (self.size >= layout.itemsize)]
        if not len(offsets):
            return np.empty(0, layout)
        return np.lib.stride_tricks.sliding_window_view(self.data, layout.itemsize)[offsets].view(layout)[
            :, 0
        ]


def walk(data: bytes | memoryview, sizes: Mapping[int, int]) -> Packets:
    """Follow the length fields from packet to packet.

    `sizes` gives the APIDs of known, fixed size. A run of those is passed in one step, and after damage
    the walk resumes at the next of them.
    """
    runs, known_header = _patterns(tuple(sizes.items()))
    found = array("q")  # for each run: offset, APID, size, number of packets
    position = last_size = 0
    for _ in range(_MOST_RUNS):
        if position >= len(data):
            break
        apid, size = header_at(data, position) or (-1, 0)
        end = position + size
        if apid in sizes:
            run = runs[apid].match(data, position)
            end = run.end() if run else position
        elif end > len(data) or known_header.search(data, position + 1, end + 5):
            end = position  # what looked like a header was not one, or its length is damaged
        if end > position:
            found.extend((position, apid, size, (end - position) // size))
            position, last_size = end, size
            continue
        # If the next known header lies inside the last packet, then that packet was cut short.
        resumed = known_header.search(data, position + 1 - last_size)
        if resumed and resumed.start() == position:  # a known packet that the end of the stream cuts off
            break
        if resumed and resumed.start() < position:
            found[-1] -= 1
        position, last_size = resumed.start() if resumed else len(data), 0
    else:
        raise BadFile(f"it has over {_MOST_RUNS:,} runs of packets. Split it, or keep only the ATMS packets.")

    start, apids, packet_sizes, repeats = np.array(found, np.int64).reshape(-1, 4).T
    within_run = np.arange(repeats.sum()) - np.repeat(repeats.cumsum() - repeats, repeats)
    packet_sizes = packet_sizes.repeat(repeats)
    offsets = start.repeat(repeats) + within_run * packet_sizes
    stray_bytes = len(data) - int(packet_sizes.sum())
    return Packets(np.frombuffer(data, np.uint8), offsets, apids.repeat(repeats), packet_sizes, stray_bytes)


def header_at(data: bytes | memoryview, position: int) -> tuple[int, int] | None:
    """The APID and the size of the telemetry packet that starts here, if one can."""
    if position + _PRIMARY.size > len(data):
        return None
    identification, _, length = _PRIMARY.unpack_from(data, position)
    if identification >> 12 or not (identification or length):  # another version or type, or padding
        return None
    return identification & _APID_MASK, length + 7


def has_known_packet(data: bytes | memoryview, sizes: Mapping[int, int]) -> bool:
    return _patterns(tuple(sizes.items()))[1].search(data) is not None


def times(records: np.ndarray) -> np.ndarray:
    """IET of each packet; 0 where its time code is impossible."""
    iet = iet_from_packet_time(records["day"], records["millisecond"], records["microsecond"])
    return iet * (is_possible(iet) & (records["millisecond"] < 86_401_000) & (records["microsecond"] < 1000))


def new_records(apid: int, layout: np.dtype, iet: np.ndarray) -> np.ndarray:
    """Blank packets with their headers filled in."""
    records = np.zeros(len(iet), layout)
    records["identification"] = SECONDARY_HEADER | apid
    records["sequence"] = _UNSEGMENTED | np.arange(len(iet)) % 16_384
    records["length"] = layout.itemsize - 7
    records["day"], records["millisecond"], records["microsecond"] = packet_time_from_iet(iet)
    return records


def idle_packet(content: bytes) -> bytes:
    """A packet that every reader of packets passes over."""
    return _PRIMARY.pack(IDLE_APID, _UNSEGMENTED, len(content) - 1) + content


@cache
def _patterns(sizes: tuple[tuple[int, int], ...]) -> tuple[dict[int, re.Pattern[bytes]], re.Pattern[bytes]]:
    """For each APID, a run of its packets; and the header of any of them."""
    headers = {
        apid: b"%b..%b" % tuple(re.escape(word.to_bytes(2)) for word in (SECONDARY_HEADER | apid, size - 7))
        for apid, size in sizes
    }
    runs = {apid: re.compile(b"(?s)(?:%b.{%d})++" % (headers[apid], size - 6)) for apid, size in sizes}
    return runs, re.compile(b"(?s)" + (b"|".join(headers.values()) or b"(?!)"))
