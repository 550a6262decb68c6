"""The ATMS science raw data record (RATMS): CCSDS packets in 32-second granules, in HDF5.

The granule is the "common RDR structure" of all JPSS instruments.
"""

import re

import numpy as np

from ...errors import BadFile
from ...telemetry import Telemetry
from ..base import Format, Hints, Reading
from . import ccsds, hdf5
from .checks import checked
from .jpss import GRANULE, GRANULE_EPOCH, product_file
from .packets import ENGINEERING, SCIENCE_APID, SIZES, STEPS_PER_SCAN, encode, sample_times
from .satellites import SIMULATED_MARK, Satellite, satellite_named, satellite_of
from .scans import scan_lines

COLLECTION = "ATMS-SCIENCE-RDR"
STATIC_HEADER = np.dtype(
    [
        ("satellite", "S4"),
        ("sensor", "S16"),
        ("type", "S16"),
        ("apids", ">u4"),
        ("apid_list_start", ">u4"),
        ("trackers_start", ">u4"),
        ("storage_start", ">u4"),
        ("storage_used", ">u4"),
        ("start", ">i8"),  # IET
        ("end", ">i8"),
    ]
)
APID_ENTRY = np.dtype(
    [("name", "S16"), ("apid", ">u4"), ("first_tracker", ">u4"), ("reserved", ">u4"), ("received", ">u4")]
)
TRACKER = np.dtype(
    [("time", ">i8"), ("sequence", ">i4"), ("size", ">i4"), ("offset", ">i4"), ("fill_percent", ">i4")]
)
_LABELS = dict(sorted({SCIENCE_APID: "SCI", **{kind.apid: kind.label for kind in ENGINEERING}}.items()))
_DATASET = "RawApplicationPackets_"


def load_granules(data: memoryview, collection: str) -> tuple[list[bytes], dict[str, str]]:
    """The granules of any instrument's RDR in their order, and the file's attributes."""
    group = hdf5.load(data, f"All_Data/{collection}_All", _DATASET + r"\d{1,9}")
    names = sorted(group.arrays, key=lambda name: int(name.removeprefix(_DATASET)))
    return [group.arrays[name].tobytes() for name in names], group.attributes


def packet_storage(granule: bytes) -> bytes:
    """The packets of a granule. If its header is damaged, all of it: the walk will find them."""
    if len(granule) >= STATIC_HEADER.itemsize:
        header = np.frombuffer(granule, STATIC_HEADER, 1)[0]
        start, used = int(header["storage_start"]), int(header["storage_used"])
        if STATIC_HEADER.itemsize <= start <= start + used <= len(granule):
            return granule[start : start + used]
    return granule


def _read(data: memoryview, hints: Hints) -> Reading:
    notes = []
    try:
        granules, attributes = load_granules(data, COLLECTION)
        stream = b"".join(map(packet_storage, granules))
        names = [attributes.get("Platform_Short_Name", ""), *(g[:3].decode("latin-1") for g in granules[:1])]
        simulated = hdf5.SIMULATED_ATTRIBUTE in attributes
    except BadFile:
        # NOAA does not compress granules, so their packets can be found without the HDF5 library.
        header = re.search(rb"(NPP|J0\d)\0ATMS\0{12}SCIENCE", data)
        if not header or not ccsds.has_known_packet(data, SIZES):
            raise
        stream, names, simulated = (
            data[header.start() :],
            [header[1].decode()],
            hdf5.mentions(data, SIMULATED_MARK),
        )
        notes.append("The HDF5 file is damaged or cut off. The whole packets in it were recovered.")
    if not ccsds.has_known_packet(stream, SIZES):
        raise BadFile("its granules hold no ATMS packets. Nothing was received then, or the file is damaged.")
    telemetry, packet_notes = scan_lines(ccsds.walk(stream, SIZES), satellite_named(*names))
    return checked(telemetry, notes + packet_notes, simulated=simulated)


def make_granules(telemetry: Telemetry) -> dict[int, np.ndarray]:
    """The granules that these lines fall in, by their start in IET. As in real ones, scans straddle them."""
    packets = encode(telemetry)
    headers = np.lib.stride_tricks.sliding_window_view(packets.data, 14)[packets.offset].view(ccsds.HEADER)[
        :, 0
    ]
    trackers = np.zeros(len(headers), TRACKER)
    trackers["time"], trackers["sequence"] = ccsds.times(headers), headers["sequence"] % 16_384
    trackers["size"], trackers["offset"] = packets.size, packets.offset
    starts, firsts = np.unique(
        trackers["time"] - (trackers["time"] - GRANULE_EPOCH) % GRANULE, return_index=True
    )
    pieces = zip(
        starts.tolist(),
        np.split(trackers, firsts[1:]),
        np.split(packets.apid, firsts[1:]),
        np.split(packets.data, packets.offset[firsts[1:]]),
        strict=True,
    )
    return {piece[0]: _granule(satellite_of(telemetry.sensor), *piece) for piece in pieces}


def _granule(
    satellite: Satellite, start: int, trackers: np.ndarray, apids: np.ndarray, storage: np.ndarray
) -> np.ndarray:
    trackers["offset"] -= trackers["offset"][0]
    entries = np.zeros(len(_LABELS), APID_ENTRY)
    entries["name"], entries["apid"] = list(_LABELS.values()), list(_LABELS)
    entries["reserved"] = entries["received"] = [np.count_nonzero(apids == apid) for apid in _LABELS]
    entries["first_tracker"] = entries["reserved"].cumsum() - entries["reserved"]
    offsets = np.cumsum([STATIC_HEADER.itemsize, entries.nbytes, trackers.nbytes])
    fields = (
        satellite.noaa_name,
        "ATMS",
        "SCIENCE",
        len(entries),
        *offsets,
        len(storage),
        start,
        start + GRANULE,
    )
    parts = (np.array([fields], STATIC_HEADER), entries, trackers[np.argsort(apids, kind="stable")], storage)
    return np.concatenate([part.view(np.uint8) for part in parts])


def write_granules(
    satellite: Satellite, granules: dict[int, np.ndarray], span: tuple[int, int]
) -> tuple[str, bytes]:
    arrays = {f"{_DATASET}{index}": granule for index, granule in enumerate(granules.values())}
    attributes = [{"N_Beginning_Time_IET": start, "N_Ending_Time_IET": start + GRANULE} for start in granules]
    return product_file(satellite, "RATMS", COLLECTION, arrays, attributes, span)


def _write(telemetry: Telemetry) -> tuple[str, bytes]:
    span = sample_times(telemetry, 0)[0], sample_times(telemetry, STEPS_PER_SCAN)[-1]
    return write_granules(satellite_of(telemetry.sensor), make_granules(telemetry), span)


FORMAT = Format("atms-rdr", lambda data: hdf5.mentions(data, f"{COLLECTION}_All"), _read, _write)
