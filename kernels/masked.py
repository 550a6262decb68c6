"""Masked arrays, as netCDF and raster libraries return them."""

import numpy as np
from numpy.typing import ArrayLike


def unmasked(values: ArrayLike) -> np.ndarray:
    """A plain array with NaN where the values are masked. Without a mask, nothing is copied."""
    if not np.ma.is_masked(values):
        return np.asarray(values)
    return np.where(np.ma.getmask(values), np.nan, np.ma.getdata(values))
