"""Data set names, such as NSS.GHRR.NM.D10001.S0002.E0129.B3910101.GC, and archive headers."""

import re
from datetime import datetime

import numpy as np

PLATFORM_CODES = {
    "tirosn": "TN", "noaa6": "NA", "noaa7": "NC", "noaa8": "NE", "noaa9": "NF", "noaa10": "NG",
    "noaa11": "NH", "noaa12": "ND", "noaa14": "NJ", "noaa15": "NK", "noaa16": "NL", "noaa17": "NM",
    "noaa18": "NN", "noaa19": "NP", "metopa": "M2", "metopb": "M1", "metopc": "M3",
}  # fmt: skip
ARCHIVE_HEADERS = (
    0,
    512,
    122,
)  # bytes before the data set: none, CLASS's ARS header, or the older TBM header
SIMULATED = b"SIMULAT"  # stands in the header's processing block id

_NAME = re.compile(r"\w{3}\.(?P<kind>\w{4})\.(?P<platform>\w\w)\.D\d{5}\.S\d{4}\.E\d{4}\.", re.ASCII)


def parse_name(field: bytes) -> re.Match[str] | None:
    """A name in ASCII or EBCDIC, with the groups `kind` and `platform`; None if it is blank or garbled."""
    return _NAME.search(field.decode("latin-1")) or _NAME.search(field.decode("cp500"))


def simulated_name(kind: str, platform: str, time: np.ndarray) -> str:
    """SI stands in place of a ground station, and the block id holds the starting second."""
    start: datetime = time[0].item()
    end: datetime = time[-1].item()
    return (
        f"NSS.{kind}.{PLATFORM_CODES[platform]}.D{start:%y%j}.S{start:%H%M}.E{end:%H%M}.B{start.second:07}.SI"
    )


def archive_header(size: int, name: str, word_size: int = 10, channels: int = 5) -> bytes:
    if size not in ARCHIVE_HEADERS:
        raise ValueError(f"an archive header has 122 or 512 bytes, not {size}")
    header = bytearray(b" " * 512)
    header[30:72] = name.encode()
    header[74:75] = b"T" if channels == 5 else b"S"
    header[97:117] = (b"Y" * channels).ljust(20, b"N")
    header[117:119] = b"%02d" % word_size
    header[161:174] = b"NOAA Level 1b"
    return bytes(header[:size])
