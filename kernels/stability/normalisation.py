"""Putting all channels of a subband on one scale (Ossenkopf 2003, section 2)."""

import numpy as np
from numpy.typing import ArrayLike

from ..masked import unmasked

_DUMPS_AT_ONCE = 64  # so that the change of layout happens in the cache


def normalise(counts: ArrayLike, *, zero: ArrayLike = 0.0, spectroscopic: bool = False) -> np.ndarray:
    """Relative fluctuations of each channel of one subband.

    Total power (eq. 1, less its mean of 1): sᵢ(t) = (cᵢ(t) − zᵢ) / ⟨cᵢ − zᵢ⟩ₜ − 1.
    Spectroscopic (eq. 2): the same, less its mean over the channels at each time.

    Parameters
    ----------
    counts
        [dump, channel]. Values that are masked or not finite are missing.
    zero
        What a channel reads without any signal: one number, or one for each channel.
    spectroscopic
        Remove what all channels have in common.

    Returns
    -------
    ``float32`` [dump, channel]. A channel that never changes, or whose mean is its zero level, is NaN.
    """
    counts = unmasked(counts)
    if counts.ndim != 2 or 0 in counts.shape:
        raise ValueError(f"counts must be [dump, channel], not of shape {counts.shape}")
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        mean = counts.mean(axis=0, dtype=float)
        complete = np.isfinite(mean).all()
        if not complete:
            present = np.isfinite(counts)
            counts = np.where(present, counts, np.nan)
            mean = counts.sum(axis=0, dtype=float, where=present) / present.sum(axis=0)
        level = mean - np.asarray(zero, float)
        scale = np.where((level == 0) | _never_changes(counts), np.nan, 1 / level)

        signal = np.empty(counts.shape[::-1], np.float32).T
        for start in range(0, len(counts), _DUMPS_AT_ONCE):
            dumps = counts[start : start + _DUMPS_AT_ONCE] - mean
            dumps *= scale
            if spectroscopic:
                present = ~np.isnan(dumps)
                channels = np.count_nonzero(present, axis=1)
                # A channel that is alone in its dump has nothing to be compared with.
                dumps -= (dumps.sum(axis=1, where=present) / np.where(channels > 1, channels, np.nan))[
                    :, None
                ]
            signal[start : start + _DUMPS_AT_ONCE] = dumps.astype(np.float32)
    return signal


def _never_changes(counts: np.ndarray) -> np.ndarray:
    def constant(values: np.ndarray) -> np.ndarray:
        return ~(np.fmax.reduce(values) > np.fmin.reduce(values))

    suspects = constant(counts[:_DUMPS_AT_ONCE])
    suspects[suspects] = constant(counts[:, suspects])
    return suspects
