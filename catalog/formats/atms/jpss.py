"""For the simulator: the HDF5 wrapping, granules and file names of NOAA's JPSS products."""

import io
from collections.abc import Mapping

import numpy as np

from .hdf5 import SIMULATED_ATTRIBUTE
from .satellites import SIMULATED_MARK, Satellite
from .timescales import utc_from_iet

GRANULE_EPOCH = 1_698_019_234_000_000  # IET
GRANULE = 31_997_000  # µs
_USER_BLOCK = 1024


def product_file(
    satellite: Satellite,
    product: str,
    collection: str,
    arrays: Mapping[str, np.ndarray],
    granules: list[dict[str, int]],
    span: tuple[int, int],
) -> tuple[str, bytes]:
    """The name and the bytes of a file with these arrays and granule attributes, from one IET to another."""
    import h5py

    buffer = io.BytesIO()
    with h5py.File(buffer, "w", userblock_size=_USER_BLOCK) as file:
        for name, text in {
            "Platform_Short_Name": satellite.noaa_name,
            SIMULATED_ATTRIBUTE: SIMULATED_MARK,
        }.items():
            file.attrs[name] = np.array([[text]], "S")
        data = file.create_group(f"All_Data/{collection}_All")
        references = [data.create_dataset(name, data=array).ref for name, array in arrays.items()]
        products = file.create_group(f"Data_Products/{collection}")
        aggregate = products.create_dataset(f"{collection}_Aggr", data=references, dtype=h5py.ref_dtype)
        aggregate.attrs["AggregateNumberGranules"] = [[len(granules)]]
        for index, attributes in enumerate(granules):
            granule = products.create_dataset(f"{collection}_Gran_{index}", (1,), h5py.regionref_dtype)
            granule.attrs.update({name: [[value]] for name, value in attributes.items()})

    user_block = (
        f"<HDF_UserBlock><Platform_Short_Name>{satellite.noaa_name}</Platform_Short_Name>"
        f"<{SIMULATED_ATTRIBUTE}>{SIMULATED_MARK}</{SIMULATED_ATTRIBUTE}><Data_Product>"
        f"<N_Collection_Short_Name>{collection}</N_Collection_Short_Name></Data_Product></HDF_UserBlock>"
    )
    first, last = utc_from_iet(np.array(span)).tolist()
    start, end = (f"{time:%H%M%S%f}"[:7] for time in (first, last))  # to tenths of a second
    name = (
        f"{product}_{satellite.noaa_name.lower()}_d{first:%Y%m%d}_t{start}_e{end}"
        f"_b00001_c{last:%Y%m%d%H%M%S%f}_simu_dev.h5"
    )
    return name, user_block.encode().ljust(_USER_BLOCK, b"\0") + buffer.getvalue()[_USER_BLOCK:]
