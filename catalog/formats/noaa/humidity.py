"""What the level-1b records of AMSU-B and MHS share (AAPP Data Formats, sections 12 and 13)."""

from typing import Any

import numpy as np

from ...telemetry import Flag, Telemetry
from . import klm, sounder
from .fields import as_flag, has_flag
from .records import line_last

LENGTH = 3072
LINE: dict[str, tuple[int, Any]] = dict(
    klm.LINE,
    channel_quality=(32, "5u2"),
    angles=(476, "(2,3)i2"),  # 0.01°; this and the position are those of the two middle Earth views
    position=(1104, "(2,2)i4"),  # 0.0001°
    moon_angles=(1472, "4u2"),  # 0.01° from each space view
    views=(2568, "(2,4,6)u2"),  # [cold / warm, view, antenna position and five channels]
)
MOON_DEGREES = 2.0  # AAPP's threshold
_MIDSCALE = 32768


def decode(
    lines: np.ndarray, moon_degrees: float = MOON_DEGREES
) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    """Counts, flags, and the housekeeping apart from temperatures."""
    counts = line_last(lines["views"][..., 1:].swapaxes(2, 3))
    _restore_midscale(counts)
    flags, housekeeping = sounder.flags_and_housekeeping(lines)
    angles = line_last(lines["moon_angles"])
    flags |= as_flag(((angles > 0) & (angles < 100 * moon_degrees)).any(axis=0), Flag.MOON)
    return counts, flags, housekeeping


def _restore_midscale(counts: np.ndarray) -> None:
    """NOAA wrote 32,768 as 0 until the end of 2005. Undo that where the line's other views lie so near it."""
    for target, channel in np.argwhere((counts == 0).any(axis=(2, 3))):
        views = counts[target, channel]
        whole = views[:, views.all(axis=0)]
        if whole.size:
            reach = 3 * np.median(np.ptp(whole, axis=0)) + 2
            near = (np.abs(views.astype(np.int32) - _MIDSCALE) <= reach) | (views == 0)
            views[(views == 0) & near.all(axis=0) & views.any(axis=0)] = _MIDSCALE


def draft(
    telemetry: Telemetry, kind: tuple[str, int], layouts: tuple[np.dtype, np.dtype], order: klm.ByteOrder
) -> klm.Draft:
    """Like `sounder.draft`, with all that `decode` reads."""
    file = sounder.draft(telemetry, kind, layouts, LENGTH, order)
    file.lines["views"][..., 1:] = telemetry.counts.transpose(3, 0, 2, 1)
    moon = has_flag(telemetry.flags, Flag.MOON).any(axis=0)
    file.lines["moon_angles"] = np.where(moon, 50, 9000)[:, None]
    file.header["references"][:] = 28_000, 29_000, 30_000
    return file
