"""The gain of one orbit."""

import numpy as np

from ...kernels.tallies import ratio, row_sums, tally
from .screen import Screened, minutes


def gain_tally(screened: Screened, seconds: np.ndarray) -> np.ndarray:
    """[channel, part] of (warm − cold) / span.

    The uncertainty is the larger of those that the changes from line to line and from minute to minute
    give. The second holds 1/f noise, and the first serves a short file.
    """
    contrast, span, used = screened.contrast, screened.span, screened.for_gain
    bins = minutes(seconds)
    contrasts, spans, lines = bins.sums(contrast), bins.sums(span), row_sums(used)
    gain = ratio(contrasts.sum(axis=1), spans.sum(axis=1))
    residual = contrast - np.nan_to_num(gain).astype(np.float32)[:, None] * span
    steady = ~screened.jumps.any(axis=0)
    pairs = used[:, 1:] & used[:, :-1] & steady[:, 1:]
    changes = np.diff(residual, axis=1) * pairs
    by_line = ratio(np.einsum("cl,cl->c", changes, changes), 2 * row_sums(pairs)) * ratio(
        lines, spans.sum(axis=1) ** 2
    )
    # A median, since a commanded change of gain is no noise. That of a squared Gaussian is 0.455.
    changes = np.sort(np.diff(ratio(contrasts, spans), axis=1, append=np.nan) ** 2, axis=1)
    steps = np.count_nonzero(~np.isnan(changes), axis=1)
    by_minute = ratio(changes[np.arange(len(steps)), steps // 2] / (2 * 0.455), (steps + 1) * (steps >= 8))
    return tally(gain * lines, lines, np.nan_to_num(np.fmax(by_line, by_minute)) * lines**2)


def effective_gain(
    screened: Screened, gain: np.ndarray, channel: np.ndarray, squares: np.ndarray
) -> np.ndarray:
    """What turns the noise of each series into kelvin: its `channel`'s gain, unless that jumped.

    Then each stretch between jumps has its own gain g, and the result is that of Σ `squares` / g².
    """
    effective = gain[channel]
    jumps = screened.jumps.any(axis=0)
    for series in np.flatnonzero(jumps.any(axis=1)[channel] & np.isfinite(effective)):
        row = channel[series]
        starts = np.union1d(0, np.flatnonzero(jumps[row]))
        contrast, span, noise = (
            np.add.reduceat(values, starts, dtype=float)
            for values in (screened.contrast[row], screened.span[row], squares[series])
        )
        if noise.any():
            gains = np.where(span > 0, ratio(contrast, span), gain[row])
            effective[series] = np.sqrt(noise.sum() / (noise / gains**2).sum())
    return effective
