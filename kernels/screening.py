"""Which scan lines are garbled, and where the level of the counts jumps.

Every limit is a multiple of the local scatter, so that noise which comes in bursts is kept while a lone
wild line is not. Arrays are [series, line].
"""

import math

import numpy as np

_BLOCK = 16  # lines; their upper quartile follows any burst of nine lines or more
_HALF_STEP = 0.5  # counts, added to each quartile: that of well-rounded noise is zero
_JUMP_THRESHOLD = 6  # σ
_LARGEST_RISE = 500  # a limit never exceeds so many quartiles of the series' quiet part
_JUMP_QUARTILE = 1.63  # upper quartile of |a − b| for two unit Gaussians


def wide_lines(
    spread: np.ndarray, present: np.ndarray, views: int, threshold: float, ceiling: float = math.inf
) -> np.ndarray:
    """Lines whose `spread`, the highest minus the lowest of their views, is far above the local one.

    Without the `ceiling`, in counts, a long run of garbled lines would set its own limit.
    """
    packed, slots = _pack(spread, present)
    quartile, quiet = _local_quartile(packed)
    in_sigmas = _JUMP_QUARTILE + 1.2 * math.log(max(views, 2) / 2)  # upper quartile of a Gaussian range
    limit = quartile + threshold * math.sqrt(2) * (quartile + _HALF_STEP) / in_sigmas
    return _unpack(_above(packed, _capped(limit, quiet, ceiling)), slots, present)


def spikes_and_jumps(
    level: np.ndarray, present: np.ndarray, threshold: float, ceiling: float = math.inf
) -> tuple[np.ndarray, np.ndarray]:
    """Lines whose `level` leaves the median of five, and lines at which that median jumps."""
    packed, slots = _pack(level, present)
    quartile, quiet = _local_quartile(_changes(packed))
    sigma = (quartile + _HALF_STEP) / _JUMP_QUARTILE
    median = _median_of_five(packed, np.count_nonzero(present, axis=1))
    spikes = _above(np.abs(packed - median), _capped(threshold * sigma, quiet, ceiling))
    jumps = _above(_changes(median), _JUMP_THRESHOLD * sigma)
    return _unpack(spikes, slots, present), _unpack(jumps, slots, present)


def _pack(values: np.ndarray, present: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each series' present values moved to the front of whole blocks, with NaN behind, and where they are."""
    width = -(-values.shape[1] // _BLOCK) * _BLOCK
    slots = np.zeros((len(values), width), bool)
    for row, count in zip(slots, np.count_nonzero(present, axis=1).tolist(), strict=True):
        row[:count] = True
    packed = np.full(slots.shape, np.nan, np.float32)
    packed[slots] = values[present]
    return packed, slots


def _unpack(found: np.ndarray, slots: np.ndarray, present: np.ndarray) -> np.ndarray:
    lines = np.zeros(present.shape, bool)
    if found.any():
        lines[present] = found[slots]
    return lines


def _changes(packed: np.ndarray) -> np.ndarray:
    changes = np.zeros_like(packed)
    np.subtract(packed[:, 1:], packed[:, :-1], out=changes[:, 1:])
    return np.abs(changes, out=changes)


def _local_quartile(packed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The largest upper quartile of each block and its two neighbours, and that of a quiet block."""
    blocks = np.sort(packed.reshape(len(packed), -1, _BLOCK), axis=-1)
    quartile = blocks[..., 3 * _BLOCK // 4 - 1].copy()
    quartile[np.isnan(blocks[..., -1])] = np.nan
    # A part-filled block has a say only when it is the only one, and then through its median.
    rows = np.arange(len(packed))
    filled = np.count_nonzero(~np.isnan(blocks[:, 0]), axis=1)
    quartile[:, 0] = np.where(filled == _BLOCK, quartile[:, 0], 1.7 * blocks[rows, 0, (filled - 1) // 2])
    ranked, known = np.sort(quartile, axis=1), np.count_nonzero(~np.isnan(quartile), axis=1)
    local = np.fmax(quartile, ranked[rows, known // 2 % ranked.shape[1], None])
    local[:, 1:] = np.fmax(local[:, 1:], quartile[:, :-1])
    local[:, :-1] = np.fmax(local[:, :-1], quartile[:, 1:])
    return local, ranked[rows, known // 4, None]


def _capped(limit: np.ndarray, quiet: np.ndarray, ceiling: float) -> np.ndarray:
    return np.minimum(limit, np.minimum(_LARGEST_RISE * (quiet + _HALF_STEP), ceiling))


def _above(packed: np.ndarray, limit: np.ndarray) -> np.ndarray:
    return packed > limit.repeat(_BLOCK, axis=1)


def _median_of_five(packed: np.ndarray, count: np.ndarray) -> np.ndarray:
    """Mirrored at both ends. NaN for a series of fewer than three values."""
    padded = np.full((len(packed), packed.shape[1] + 4), np.nan, np.float32)
    padded[:, 2:-2] = packed
    padded[:, :2] = packed[:, 2:0:-1]
    rows = np.arange(len(packed))[:, None]
    padded[rows, count[:, None] + [2, 3]] = packed[rows, count[:, None] - [2, 3]]
    lower, upper = np.minimum(padded[:, :-1], padded[:, 1:]), np.maximum(padded[:, :-1], padded[:, 1:])
    # Neither the lowest nor the highest of the four outer values can be the median.
    a, b = np.maximum(lower[:, :-3], lower[:, 3:]), np.minimum(upper[:, :-3], upper[:, 3:])
    return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), packed))
