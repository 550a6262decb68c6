"""SIGPROC filterbank files: a header of keywords, then samples in the order [time, IF, channel]."""

import math
import struct
from collections.abc import Mapping
from typing import IO, Any

import numpy as np

from ..arrays import check_values, decoding, matching, open_binary
from ..errors import BadFile
from ..storage import Location
from .dumps import Dumps

# A keyword is followed by a value whose size only its name tells.
_KEYWORDS = {
    "<i": "telescope_id machine_id data_type barycentric pulsarcentric "
    "nbits nsamples nchans nifs nbeams ibeam nbins",
    "<d": "tstart tsamp fch1 foff fchannel refdm period az_start za_start src_raj src_dej gal_l gal_b "
    "header_tobs raw_fch1 raw_foff",
    "<q": "npuls",
    "<b": "signed",
    "text": "rawdatafile source_name",
    "": "HEADER_START FREQUENCY_START FREQUENCY_END",
}
_LAYOUT = {keyword: layout for layout, keywords in _KEYWORDS.items() for keyword in keywords.split()}
_SAMPLE_TYPES = {1: "u1", 2: "u1", 4: "u1", 8: "u1", 16: "<u2", 32: "<f4"}
_VALUES_AT_ONCE = 2**22


def read_filterbank(location: Location, select: Mapping[str, str], average: int = 1) -> Dumps:
    """One IF, with every `average` samples made into one dump, so that a file may be larger than memory."""
    with decoding(location, "a SIGPROC filterbank"), open_binary(location) as file:
        header = _header(file, location)
        bits, channels, ifs = header.get("nbits"), header.get("nchans", 0), header.get("nifs", 1)
        interval = header.get("tsamp", 0)
        if (
            bits not in _SAMPLE_TYPES
            or min(channels, ifs) < 1
            or channels * ifs * bits % 8
            or not 0 < interval < math.inf
        ):
            raise BadFile(
                f"{location}: the header has nbits={bits}, nchans={channels}, nifs={ifs}, tsamp={interval}. "
                "Give a file with 1, 2, 4, 8, 16 or 32 bits, whole bytes in a spectrum, and a sampling time."
            )
        select = {name.upper(): value for name, value in select.items()}
        if set(select) - {"IF"} or (ifs > 1 and not select):
            raise BadFile(
                f"{location}: has {ifs} IFs, and nothing else to choose by. Give --select IF=0, say."
            )
        chosen = int(matching(np.arange(ifs), "IF", select.get("IF", "0"), location).argmax())

        start, sample_bytes = file.tell(), channels * ifs * bits // 8
        samples, spare = divmod(file.seek(0, 2) - start, sample_bytes)
        file.seek(start)
        check_values(location, (samples // average, channels), np.float32, "Shorten it with --average N")
        sums = np.zeros((samples // average, channels), np.float32 if average == 1 else float)
        used, step = len(sums) * average, max(_VALUES_AT_ONCE // (channels * ifs), 1)
        for first in range(0, used, step):
            count = min(step, used - first)
            block = _unpack(file.read(count * sample_bytes), header).reshape(count, ifs, channels)[:, chosen]
            dumps, starts = np.unique(np.arange(first, first + count) // average, return_index=True)
            sums[dumps] += block if average == 1 else np.add.reduceat(block, starts, dtype=float)
    sums /= average
    return Dumps(
        sums,
        interval=interval * average,
        channel_width=abs(header.get("foff", 0)) * 1e6 or None,
        notes=[f"{location}: ends within a spectrum, which was left out."] if spare else [],
    )


def _header(file: IO[bytes], location: Location) -> dict[str, Any]:
    def number(layout: str) -> Any:
        return struct.unpack(layout, file.read(struct.calcsize(layout)))[0]

    def text() -> str:
        if not 0 <= (length := number("<i")) <= 4096:
            raise ValueError("the header is garbled")
        return file.read(length).decode("latin-1")

    header = {}
    while (keyword := text()) != "HEADER_END":
        if keyword not in _LAYOUT:
            raise BadFile(
                f"{location}: the header has the unknown keyword {keyword[:40]!r}. Rewrite it without."
            )
        if layout := _LAYOUT[keyword]:
            header[keyword] = text() if layout == "text" else number(layout)
    return header


def _unpack(data: bytes, header: Mapping[str, Any]) -> np.ndarray:
    bits = header["nbits"]
    signed = bits == 8 and header.get("signed", 1) < 0  # SIGPROC writes -1 for signed and +1 for unsigned
    values = np.frombuffer(data, "i1" if signed else _SAMPLE_TYPES[bits])
    if bits < 8:  # the first channel is in the lowest bits
        return values[:, None] >> np.arange(0, 8, bits, dtype=np.uint8) & (2**bits - 1)
    return values
