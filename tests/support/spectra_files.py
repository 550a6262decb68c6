"""SDFITS and SIGPROC filterbank files, written without coldspace."""

import io
import struct

import numpy as np
from astropy.io import fits


def sdfits(*tables, **keywords):
    """Each table is a mapping from column names to values."""
    units = [fits.PrimaryHDU()]
    for columns in tables:
        arrays = {name: np.asarray(values) for name, values in columns.items()}
        rows = np.zeros(len(arrays["DATA"]), [(name, a.dtype, a.shape[1:]) for name, a in arrays.items()])
        for name, values in arrays.items():
            rows[name] = values
        units.append(fits.BinTableHDU(rows, name="SINGLE DISH"))
        units[-1].header.update(keywords)
    fits.HDUList(units).writeto(buffer := io.BytesIO())
    return buffer.getvalue()


def filterbank(data, **header):
    def text(word):
        return struct.pack("<i", len(word)) + word.encode()

    def value(name, item):
        if isinstance(item, str):
            return text(item)
        return struct.pack("<b" if name == "signed" else "<d" if isinstance(item, float) else "<i", item)

    header = {"source_name": "simulated", "nifs": 1, "tsamp": 0.5, "fch1": 1500.0, "foff": -0.25} | header
    items = b"".join(text(name) + value(name, item) for name, item in header.items())
    return text("HEADER_START") + items + text("HEADER_END") + bytes(data)
