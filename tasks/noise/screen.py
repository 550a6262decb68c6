"""Which lines of an orbit count for the noise, and which for the gain."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...catalog.instruments.base import Sensor
from ...catalog.method import Method
from ...catalog.telemetry import COLD, WARM, Flag, Telemetry
from ...catalog.variables import ORBIT_SECONDS
from ...kernels.bins import Bins
from ...kernels.intrusions import find_intrusions
from ...kernels.screening import spikes_and_jumps, wide_lines
from ...kernels.tallies import or_zero, ratio
from .ledger import Ledger, typical_gains
from .stack import Stack

_MOST_MINUTES = 1440  # the last takes whatever lies beyond


@dataclass(frozen=True)
class Screened:
    """
    Attributes
    ----------
    usable, level
        Whether a line counts for the noise, and the mean of its views, [target, row, line].
    jumps
        The lines at which the level has changed by command or all at once, [target, row, line].
    rejected
        Lines, [target, row, cause].
    sunlit, for_gain
        [row, line].
    by_minute
        Of the lines that are `for_gain`: their number, and the sums of warm minus cold counts and of the
        span, both signed to be positive, [3, row, minute].
    """

    usable: np.ndarray
    level: np.ndarray
    jumps: np.ndarray
    rejected: np.ndarray
    sunlit: np.ndarray
    for_gain: np.ndarray
    by_minute: np.ndarray


def screen(
    sensor: Sensor, telemetry: Telemetry, span: np.ndarray, seconds: np.ndarray, method: Method
) -> Screened:
    """Of one orbit, whose lines come so many `seconds` after its start. The rows are its channels."""
    stack = Stack(sensor, [telemetry], [seconds], max(ORBIT_SECONDS, seconds[-1]))
    screened = screen_stack(stack, stack.rows([span], np.nan), method)
    by_line = "usable", "level", "jumps", "sunlit", "for_gain"
    return replace(screened, **{name: getattr(screened, name)[..., : len(seconds)] for name in by_line})


def screen_stack(stack: Stack, span: np.ndarray, method: Method) -> Screened:
    """Apply the file's flags, and then what the counts themselves give away."""
    sensor, counts = stack.sensor, stack.counts
    lowest, highest = counts.min(axis=2), counts.max(axis=2)
    fits_16_bits = int(highest.max()) * sensor.views < 2**16
    level = counts.sum(axis=2, dtype=np.uint16 if fits_16_bits else np.uint32) * np.float32(1 / sensor.views)
    level, recorded = level.astype(np.float32, copy=False), lowest > 0
    ledger = Ledger(stack, recorded)
    outliers, jumps = _garbled(stack, level, highest - lowest, ledger.usable, method)
    ledger.reject("outlier", outliers)
    jumps |= ledger.flagged(Flag.COMMAND)

    span = span.astype(np.float32)
    sign = np.where(np.fmax.reduce(span, axis=1) < 0, np.float32(-1), np.float32(1))[:, None]
    span *= sign
    contrast = (level[WARM] - level[COLD]) * sign
    least = method.minimum_gain * typical_gains(stack) * np.fmin.reduce(span, axis=1)[:, None]
    gainless = contrast < least.astype(np.float32)
    if gainless.any():
        # Files flag a channel that they know to be dead, so where no line is left the flagged ones tell.
        whole = recorded[COLD] & recorded[WARM] & ~ledger.flagged(Flag.BAD_LINE | Flag.SWITCHED_OFF)
        whole &= ~np.any(ledger.usable, axis=(0, 2))[:, None]
        ledger.reject_gainless(gainless, whole | (ledger.usable[COLD] & ledger.usable[WARM]))
    ledger.reject("moon", ledger.flagged(Flag.MOON), COLD)

    cold, warm = ledger.usable
    sunlit = ledger.flagged(Flag.SUNLIGHT) & warm
    for_gain = cold & warm & np.isfinite(span) & ~(sunlit | ledger.flagged(Flag.BAD_THERMOMETERS))
    thermal = stack.by_row([channel.thermal for channel in sensor.channels])
    minutes = Bins.of(stack.seconds, 60, min(math.ceil(stack.duration / 60), _MOST_MINUTES))[
        stack.orbit_of_row
    ]
    weight = (for_gain | (cold & ~thermal)).astype(np.float32)
    lines, space, contrast, span = (
        minutes.sums(values)
        for values in (weight, level[COLD] * weight, contrast * weight, np.fmax(span, 0) * weight)
    )
    by_minute = np.stack([lines, contrast, span]) * thermal
    moon, sunlight = _intrusions(ratio(space * sign, lines), by_minute, method)
    if moon.any() or sunlight.any():
        ledger.reject("moon", minutes.to_lines(moon, stack.length), COLD)
        sunlit |= minutes.to_lines(sunlight, stack.length) & warm
        for_gain &= ~minutes.to_lines(moon | sunlight, stack.length)
        by_minute *= ~(moon | sunlight)
    return Screened(ledger.usable, level, jumps, ledger.rejected, sunlit, for_gain, by_minute)


def _garbled(
    stack: Stack, level: np.ndarray, spread: np.ndarray, usable: np.ndarray, method: Method
) -> tuple[np.ndarray, np.ndarray]:
    """Outliers [row, line], which spoil both targets, and jumps [target, row, line]."""
    sensor, shape, threshold = stack.sensor, usable.shape, method.outlier_threshold
    level, spread, present = (values.reshape(-1, shape[-1]) for values in (level, spread, usable))
    # No instrument is so noisy as to cover half of its range of counts.
    ceiling = max(channel.typical_cold_counts for channel in sensor.channels) / 2 or math.inf
    wide = wide_lines(spread, present, sensor.views, threshold, ceiling)
    spikes, jumps = spikes_and_jumps(level, present & ~wide, sensor.views, threshold, ceiling)
    outliers = np.any((wide | spikes).reshape(shape), axis=0)
    by_orbit = stack.by_orbit(outliers)
    orbit, line = np.divmod(np.flatnonzero(by_orbit.any(axis=1)), stack.length)
    if len(line):
        # A line that is wild in most channels is garbled, even where its counts happen to look right.
        voters = stack.by_orbit(usable[COLD] | usable[WARM])[orbit, :, line].sum(axis=1)
        garbled = 2 * by_orbit[orbit, :, line].sum(axis=1) > voters
        by_orbit[orbit[garbled], :, line[garbled]] = True
    return outliers, jumps.reshape(shape)


def _intrusions(cold: np.ndarray, by_minute: np.ndarray, method: Method) -> tuple[np.ndarray, np.ndarray]:
    lines, contrast, span = by_minute
    all_lines, all_contrast, all_span = by_minute.sum(axis=2)
    unexplained = ratio(contrast - or_zero(ratio(all_contrast, all_span))[:, None] * span, lines)
    usual = ratio(all_contrast, all_lines)
    return find_intrusions(
        cold, cold + unexplained, method.moon_threshold * usual, method.sunlight_threshold * usual
    )
