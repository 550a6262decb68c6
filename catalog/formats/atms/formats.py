"""The ATMS formats, and their neighbours in users' folders that have no calibration views."""

import re
from typing import NoReturn

from ...errors import BadFile, ForeignFile
from ..base import Format, Hints
from . import hdf5, l1a, level0, rdr, sdr

_ORDER_ATMS = "Order the ATMS science RDR (RATMS) for counts, or the SDR (SATMS) for NOAA's gain and NEDT."
_COLLECTIONS = {
    "ATMS-TDR": "an ATMS temperature data record (TDR)",
    "ATMS-SDR-GEO": "ATMS geolocation",
    "SPACECRAFT-DIARY-RDR": "a spacecraft diary",
}
_COMPANION_ID = re.compile(rb"P\d{7}[A-Z0-9]{14}\d{14}")  # the name of the data set that it describes


def _refuse_hdf5(data: memoryview, hints: Hints) -> NoReturn:
    # NOAA's user block lists the products, which saves passing another instrument's large file to HDF5.
    listed = re.findall(rb"<N_Collection_Short_Name>([\w-]{1,60})<", data[:65_536])
    collections = [name.decode() for name in listed]
    if not collections and hdf5.mentions(data, "antenna_temp"):
        raise ForeignFile(
            f"it is NASA's ATMS level 1B, which has no calibration counts. Order level 1A. {_ORDER_ATMS}"
        )
    collections = collections or [
        name.removesuffix("_All")[:60] for name in hdf5.load(data, "All_Data").names
    ]
    if {rdr.COLLECTION, "ATMS-SDR"} & set(collections):
        raise BadFile("the HDF5 file is cut off or damaged before its ATMS data. Fetch it again.")
    what = " and ".join(_COLLECTIONS.get(name, f"the product {name}") for name in collections[:4])
    raise ForeignFile(
        f"it holds {what or 'HDF5 or netCDF data'}, without ATMS calibration views. {_ORDER_ATMS}"
    )


def _is_companion(data: memoryview) -> bool:
    return not bytes(data[:4]).isalnum() and _COMPANION_ID.match(data, 4) is not None


def _refuse_companion(data: memoryview, hints: Hints) -> NoReturn:
    raise ForeignFile(
        "it is the construction record of a level-0 data set, and holds no packets. "
        "Use its partner, whose name ends in 01.PDS."
    )


FORMATS = (
    rdr.FORMAT,
    level0.FORMAT,
    l1a.FORMAT,
    sdr.FORMAT,
    Format("other-hdf5", hdf5.is_hdf5, _refuse_hdf5),  # after the HDF5 formats that are read
    Format("level0-companion", _is_companion, _refuse_companion),
)
