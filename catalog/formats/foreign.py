"""Files that no reader takes: say what each is, and what to get in its place."""

import re

from ..errors import BadFile, ForeignFile
from .noaa import avhrr_pod, klm, names

_OTHER_INSTRUMENTS = {5: "HIRS", 6: "MSU", 7: "SSU", 8: "DCS", 9: "SEM"}  # by NOAA's data type code
_EPS_REPLACEMENTS = {b"AVHR": "GHRR or FRAC", b"AMSA": "AMAX", b"MHSx": "MHSX"}
_EPS_NAME = re.compile(rb"PRODUCT_NAME\s*= (\w{4})_\w{3}_(\w\w)_")
_CHECKSUM_NAME = re.compile(r"\.(md5|sha\d*|crc|cksum)(sum)?$|^(md5|sha\d+)sums?|checksum", re.IGNORECASE)
_CHECKSUM_LINE = re.compile(rb"[0-9a-fA-F]{32,128}(\s|$)|(MD5|SHA\d+) ?\(")
_PACKERS = {
    b"\x1f\x9d": "compress (.Z)",
    b"\xfd7zXZ\0": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"7z\xbc\xaf": "7-Zip",
    b"Rar!\x1a": "RAR",
}
_READABLE_KINDS = ("GHRR", "LHRR", "HRPT", "FRAC", "AMAX", "AMBX", "MHSX")
_ORDER = "From NOAA CLASS, order AVHRR (GHRR, LHRR, HRPT, FRAC), AMSU-A (AMAX), AMSU-B (AMBX) or MHS (MHSX)."


def refusal(data: memoryview, name: str) -> BadFile | ForeignFile:
    """Why a file that no format recognises is set aside."""
    head = bytes(data[:4096])
    if not head:
        return BadFile("the file is empty. Get it again.")
    if instrument := _OTHER_INSTRUMENTS.get(klm.data_type(data) or avhrr_pod.data_type(data) or 0):
        return ForeignFile(f"this is {instrument} level 1b, an instrument that is not covered. {_ORDER}")
    if eps := _EPS_NAME.search(head[:200]):
        product = f"EPS {eps[1].decode()} level {eps[2].decode()}"
        lack = (
            "has no counts of single calibration views" if eps[2] == b"1B" else "is not a format that is read"
        )
        kind = _EPS_REPLACEMENTS.get(eps[1])
        remedy = f"Order Metop's level 1b in NOAA's format ({kind}) from CLASS, or make it with AAPP."
        return ForeignFile(f"{product} {lack}. {remedy if kind else _ORDER}")
    if _CHECKSUM_NAME.search(name) or _CHECKSUM_LINE.match(head):
        return ForeignFile("this is a checksum file. The data are in the file that it describes.")
    for magic, packer in _PACKERS.items():
        if head.startswith(magic):
            return ForeignFile(
                f"the file is packed with {packer}. Unpack it, or repack it with gzip, bzip2 or zip."
            )
    data_set = names.parse_name(name.encode(errors="replace"))
    if data_set and data_set["kind"] in _READABLE_KINDS and re.search(r"\.B\d{7}\.\w\w(\.gz|\.bz2)?$", name):
        content = "a web page" if head.lstrip().startswith(b"<") else "no level-1b header"
        return BadFile(f"the file is named like NOAA level 1b, but holds {content}. Get it again.")
    return ForeignFile(
        "the content is not of a known format. Give NOAA level 1b of AVHRR, AMSU or MHS, raw HRPT frames, "
        "or ATMS RDR, level 0, L1A or SDR."
    )
