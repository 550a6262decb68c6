"""The kernels count time in years since 1970."""

import numpy as np

_YEAR = np.timedelta64(31_557_600_000, "ms")  # 365.25 days


def years(time: np.ndarray) -> np.ndarray:
    return (time.astype("datetime64[ms]") - np.datetime64(0, "ms")) / _YEAR


def day_of(time: np.datetime64) -> str:
    return str(time.astype("datetime64[D]"))
