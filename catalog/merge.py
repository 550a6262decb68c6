"""One line per scan, from files that overlap, repeat each other or each hold a part of a scan.

The outcome depends only on the set of copies, never on their order or on how often one is repeated.
"""

import zlib

import numpy as np
from numpy.typing import NDArray

from .telemetry import Flag, Telemetry

_SAME_SCAN = 0.4  # of a scan period
_NEIGHBOURS = 10  # on each side, to tell what a good line looks like
_WHOLE_LINE = np.uint8(Flag.BAD_LINE | Flag.SWITCHED_OFF)
_BAD_TARGET = np.array([Flag.BAD_COLD, Flag.BAD_WARM], np.uint8)[:, None, None]
_CIRCUMSTANCES = np.uint8(Flag.MOON | Flag.SUNLIGHT | Flag.COMMAND)


def distinct_lines(telemetry: Telemetry, scan_period: float) -> Telemetry:
    """Sort the lines by time and make one line of all the copies of a scan.

    For each channel and target the least damaged copy is kept. Values that it lacks come from the
    copies that do not contradict it.
    """
    tolerance = np.timedelta64(round(_SAME_SCAN * scan_period * 1000), "ms")
    if (np.diff(telemetry.time) >= tolerance).all():
        return telemetry
    order = np.argsort(telemetry.time, kind="stable")
    scan = np.cumsum(np.diff(telemetry.time[order], prepend=telemetry.time.min()) >= tolerance)
    order, scan = _without_repeats(telemetry, order, scan)

    merged = telemetry[order[_starts(scan)]]
    rivals = np.flatnonzero(np.bincount(scan)[scan] > 1)
    if len(rivals):
        copies = telemetry[order[rivals]]
        starts = _starts(scan[rivals])
        damage = _damage(telemetry, order, rivals, copies, starts)
        _choose(merged, scan[rivals][starts], copies, starts, damage)
    return merged


def _starts(scan: np.ndarray) -> NDArray[np.intp]:
    return np.flatnonzero(np.diff(scan, prepend=-1))


def _group_of(starts: np.ndarray, size: int) -> NDArray[np.intp]:
    return np.repeat(np.arange(len(starts)), np.diff(starts, append=size))


def _without_repeats(
    telemetry: Telemetry, order: np.ndarray, scan: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Drop identical copies, and put the rest of each scan in an order that only their content decides."""
    shared = np.flatnonzero(np.bincount(scan)[scan] > 1)
    fingerprint = _fingerprints(telemetry[order[shared]])
    ranking = np.lexsort((fingerprint, scan[shared]))
    order[shared], fingerprint = order[shared[ranking]], fingerprint[ranking]
    repeats = shared[1:][(np.diff(fingerprint) == 0) & (np.diff(scan[shared]) == 0)]
    return np.delete(order, repeats), np.delete(scan, repeats)


def _fingerprints(lines: Telemetry) -> NDArray[np.uint64]:
    """A hash of each line, to which missing values add nothing."""
    arrays = {
        "time": lines.time.view(np.int64),
        "counts": lines.counts,
        "flags": lines.flags,
        **lines.housekeeping,
    }
    total = np.zeros(len(lines), np.uint64)
    for name, array in arrays.items():
        if array.size:
            words = np.where(_is_missing(array), 0, array.view(f"u{array.itemsize}")).reshape(-1, len(lines))
            weights = np.random.PCG64(zlib.crc32(name.encode())).random_raw(len(words)) | np.uint64(1)
            total += np.einsum("w,wl->l", weights, words, dtype=np.uint64)
    return total


def _is_missing(array: np.ndarray) -> NDArray[np.bool_]:
    return np.isnan(array) if array.dtype.kind == "f" else array == 0


def _damage(
    telemetry: Telemetry, order: np.ndarray, rivals: np.ndarray, copies: Telemetry, starts: np.ndarray
) -> NDArray[np.float64]:
    """[target, channel, copy]: the mean distance of a copy's counts from those of the lines around it."""
    group = _group_of(starts, len(copies))
    differs = (copies.counts != copies.counts.take(starts[group], axis=-1)).any(axis=(0, 1, 2))
    disputed = np.logical_or.reduceat(differs, starts)[group]
    damage = np.zeros((2, *copies.flags.shape))
    if disputed.any():
        window = (rivals[starts[group[disputed]], None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)) % len(
            order
        )
        nearby, window = np.unique(window, return_inverse=True)
        around = telemetry.counts.take(order[nearby], axis=-1)
        level = _densest(_mean_of_present(around, around != 0).take(window, axis=-1))
        counts = copies.counts[..., disputed]
        damage[..., disputed] = _mean_of_present(np.abs(counts - level[:, :, None]), counts != 0)
    return np.nan_to_num(damage, nan=65536.0)


def _mean_of_present(values: np.ndarray, present: np.ndarray) -> NDArray[np.float32]:
    with np.errstate(invalid="ignore"):
        return values.sum(axis=2, where=present, dtype=np.float32) / present.sum(axis=2, dtype=np.float32)


def _densest(values: np.ndarray) -> np.ndarray:
    """The middle of the tightest third. Unlike a median, it holds when every other line is garbled."""
    third = values.shape[-1] // 3
    values = np.sort(values, axis=-1)
    width = np.nan_to_num(values[..., third:] - values[..., :-third], nan=np.inf)
    middle = np.take_along_axis(values, width.argmin(axis=-1, keepdims=True) + third // 2, axis=-1)[..., 0]
    return np.where(np.isnan(middle), values[..., 0], middle)


def _choose(
    merged: Telemetry, lines: np.ndarray, copies: Telemetry, starts: np.ndarray, damage: np.ndarray
) -> None:
    """Overwrite these lines of `merged` with the best of their copies, which begin at `starts`."""
    unusable = (copies.flags & (_WHOLE_LINE | _BAD_TARGET)) != 0
    cost = damage + 2.0**17 * unusable
    bad_thermometers = copies.flags & np.uint8(Flag.BAD_THERMOMETERS)
    best_views = _cheapest(cost, starts)
    best_line = _cheapest(cost.sum(axis=(0, 1)) + 2.0**17 * (bad_thermometers != 0).sum(axis=0), starts)

    counts = np.take_along_axis(copies.counts, best_views[:, :, None], axis=-1)
    group = _group_of(starts, len(copies))
    chosen = counts.take(group, axis=-1)
    agrees = ((copies.counts == chosen) | (copies.counts == 0) | (chosen == 0)).all(axis=2)
    merged.counts[..., lines] = _filled(counts, copies.counts, (agrees & ~unusable)[:, :, None], starts)

    sound = agrees.all(axis=(0, 1)) & ((copies.flags & np.uint8(Flag.BAD_LINE)) == 0).any(axis=0)
    for name, array in copies.housekeeping.items():
        best = array.take(best_line, axis=-1)
        is_flag_word = name.startswith("raw_")  # where 0 is a value
        merged.housekeeping[name][..., lines] = best if is_flag_word else _filled(best, array, sound, starts)

    all_unusable = np.logical_and.reduceat(unusable, starts, axis=-1)
    whole_line = np.bitwise_and.reduceat(copies.flags, starts, axis=-1) & _WHOLE_LINE
    merged.flags[:, lines] = (
        whole_line
        | (all_unusable * _BAD_TARGET).sum(axis=0, dtype=np.uint8) * (whole_line == 0)
        | bad_thermometers.take(best_line, axis=-1)
        | np.bitwise_or.reduceat(copies.flags * sound, starts, axis=-1) & _CIRCUMSTANCES
    )
    merged.time[lines] = copies.time[best_line]


def _cheapest(cost: np.ndarray, starts: np.ndarray) -> NDArray[np.intp]:
    """Along the last axis, the index of the first smallest cost in each group."""
    size = cost.shape[-1]
    least = np.minimum.reduceat(cost, starts, axis=-1).take(_group_of(starts, size), axis=-1)
    return np.minimum.reduceat(np.where(cost == least, np.arange(size), size), starts, axis=-1)


def _filled(best: np.ndarray, copies: np.ndarray, may_give: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """`best`, with each missing value taken from the first copy that has it and may give it."""
    gives = may_give & ~_is_missing(copies)
    wanted = _is_missing(best) & np.logical_or.reduceat(gives, starts, axis=-1)
    if not wanted.any():
        return best
    return np.where(wanted, np.take_along_axis(copies, _cheapest(~gives, starts), axis=-1), best)
