"""Which lines of one orbit count for the noise, and which for the gain."""

import math
from dataclasses import dataclass

import numpy as np

from ...catalog.instruments.base import References, Sensor
from ...catalog.method import Method
from ...catalog.telemetry import COLD, WARM, Flag, Telemetry
from ...catalog.variables import CAUSES
from ...kernels.intrusions import find_intrusions
from ...kernels.screening import spikes_and_jumps, wide_lines
from ...kernels.tallies import ratio, row_sums
from .bins import Bins

FEWEST_LIVE = 0.1  # share of its lines with a gain, below which a channel is dead
_TIMING_TOLERANCE = 0.25  # of a scan period


class Ledger:
    """The lines [target, channel, line] that are still usable, and how many went for each cause."""

    def __init__(self, channels: int, lines: int) -> None:
        self.usable = np.ones((2, channels, lines), bool)
        self.rejected = np.zeros((2, channels, len(CAUSES)))

    def reject(self, cause: str, lines: np.ndarray) -> None:
        if lines.any():
            self.rejected[..., CAUSES.index(cause)] += row_sums(self.usable & lines)
            self.usable &= ~lines

    def declare_dead(self, channels: np.ndarray) -> None:
        """Whatever else was wrong with a dead channel's lines, it is the lesser cause."""
        self.usable[:, channels] = False
        self.rejected[:, channels, 1:] = 0
        self.rejected[:, channels, CAUSES.index("no_gain")] = (
            self.usable.shape[-1] - self.rejected[:, channels, 0]
        )


@dataclass(frozen=True)
class Screened:
    """
    Attributes
    ----------
    usable, level
        Whether a line counts for the noise, and the mean of its views, [target, channel, line].
    jumps
        The lines at which the level has changed by command or all at once, [target, channel, line].
    rejected
        Lines, [target, channel, cause].
    sunlit, for_gain
        [channel, line].
    contrast, span
        Warm minus cold, in counts and in K, both signed to be positive, and zero unless `for_gain`.
    """

    usable: np.ndarray
    level: np.ndarray
    jumps: np.ndarray
    rejected: np.ndarray
    sunlit: np.ndarray
    for_gain: np.ndarray
    contrast: np.ndarray
    span: np.ndarray


def flagged(telemetry: Telemetry, flags: Flag) -> np.ndarray:
    return (telemetry.flags & np.uint8(flags)) != 0


def reject_by_flags(telemetry: Telemetry, recorded: np.ndarray) -> Ledger:
    ledger = Ledger(*telemetry.flags.shape)
    ledger.reject("switched_off", flagged(telemetry, Flag.SWITCHED_OFF))
    ledger.reject("missing", ~recorded)
    bad = [flagged(telemetry, Flag.BAD_LINE | target) for target in (Flag.BAD_COLD, Flag.BAD_WARM)]
    ledger.reject("flagged", np.stack(bad))
    return ledger


def on_cold(lines: np.ndarray) -> np.ndarray:
    return np.stack([lines, np.zeros_like(lines)])


def follows_on(sensor: Sensor, seconds: np.ndarray) -> np.ndarray:
    """Whether each line comes one scan period after the one before it."""
    return abs(np.diff(seconds, prepend=-np.inf) / sensor.scan_period - 1) <= _TIMING_TOLERANCE


def minutes(seconds: np.ndarray) -> Bins:
    """Up to a day of them; the last takes whatever lies beyond."""
    return Bins(seconds, 60, min(int(seconds[-1] / 60) + 1, 1440))


def screen(
    sensor: Sensor, telemetry: Telemetry, references: References, seconds: np.ndarray, method: Method
) -> Screened:
    """Apply the file's flags, and then what the counts themselves give away."""
    counts = telemetry.counts
    lowest, highest = counts.min(axis=2), counts.max(axis=2)
    fits_16_bits = int(highest.max()) * sensor.views < 2**16
    level = counts.sum(axis=2, dtype=np.uint16 if fits_16_bits else np.uint32).astype(np.float32)
    level /= sensor.views
    recorded = lowest > 0
    ledger = reject_by_flags(telemetry, recorded)
    outliers, jumps = _garbled(sensor, level, highest - lowest, ledger.usable, method)
    ledger.reject("outlier", outliers)

    span = references.span.astype(np.float32)
    has_span = np.isfinite(span) & ~flagged(telemetry, Flag.BAD_THERMOMETERS)
    span[~has_span] = 0
    mean_span = ratio(row_sums(span), row_sums(has_span))
    sign = np.where(mean_span < 0, -1, 1).astype(np.float32)[:, None]
    span *= sign
    contrast = (level[WARM] - level[COLD]) * sign
    typical_gain = np.array([channel.typical_gain or 1.0 for channel in sensor.channels])
    gainless = contrast < (method.minimum_gain * typical_gain * abs(mean_span)).astype(np.float32)[:, None]
    if gainless.any():
        judged = ledger.usable.all(axis=0)
        # Files flag a channel that they know to be dead, so where no line is left the flagged ones tell.
        unflagged = recorded.all(axis=0) & ~flagged(telemetry, Flag.BAD_LINE | Flag.SWITCHED_OFF)
        judged |= unflagged & ~ledger.usable.any(axis=(0, 2))[:, None]
        ledger.reject("no_gain", gainless & judged)
        ledger.declare_dead(row_sums(judged & ~gainless) < FEWEST_LIVE * row_sums(judged))

    ledger.reject("moon", on_cold(flagged(telemetry, Flag.MOON)))
    sunlit = flagged(telemetry, Flag.SUNLIGHT)
    bins = minutes(seconds)
    moon, sunlight = _intrusions(sensor, bins, level * sign, span, ledger.usable, has_span & ~sunlit, method)
    if moon.any():
        ledger.reject("moon", on_cold(bins.to_lines(moon)))
    if sunlight.any():
        sunlit |= bins.to_lines(sunlight)
    sunlit &= ledger.usable[WARM]
    for_gain = ledger.usable.all(axis=0) & has_span & ~sunlit
    jumps |= flagged(telemetry, Flag.COMMAND)
    return Screened(
        ledger.usable, level, jumps, ledger.rejected, sunlit, for_gain, contrast * for_gain, span * for_gain
    )


def _garbled(
    sensor: Sensor, level: np.ndarray, spread: np.ndarray, usable: np.ndarray, method: Method
) -> tuple[np.ndarray, np.ndarray]:
    """Outliers [channel, line], which spoil both targets, and jumps [target, channel, line]."""
    outliers, jumps = np.zeros((2, *usable.shape), bool)
    active = usable.any(axis=-1)
    if active.any():
        present, threshold = usable[active], method.outlier_threshold
        # No instrument is so noisy as to cover half of its range of counts.
        ceiling = max(channel.typical_cold_counts for channel in sensor.channels) / 2 or math.inf
        wide = wide_lines(spread[active], present, sensor.views, threshold, ceiling)
        spikes, jumps[active] = spikes_and_jumps(level[active], present & ~wide, threshold, ceiling)
        outliers[active] = wide | spikes
    outliers = outliers.any(axis=0)
    # A line that is wild in most channels is garbled, even where its counts happen to look right.
    suspects = np.flatnonzero(outliers.any(axis=0))
    votes, voters = outliers[:, suspects].sum(axis=0), usable[..., suspects].any(axis=0).sum(axis=0)
    outliers[:, suspects[2 * votes > voters]] = True
    return outliers, jumps


def _intrusions(
    sensor: Sensor,
    bins: Bins,
    level: np.ndarray,
    span: np.ndarray,
    usable: np.ndarray,
    has_span: np.ndarray,
    method: Method,
) -> tuple[np.ndarray, np.ndarray]:
    calibrated = usable[WARM] & has_span
    cold, warm = bins.means(level[COLD], usable[COLD]), bins.means(level[WARM], calibrated)
    kelvin = bins.means(span, calibrated)
    both = np.isfinite(warm - cold)
    contrast = ratio(np.nansum(warm - cold, axis=1), both.sum(axis=1))
    gain = ratio(contrast, ratio(np.where(both, kelvin, 0).sum(axis=1), both.sum(axis=1)))
    # Where the warm view is unknown, a thermal channel's drift cannot be told from the Moon.
    cold[[channel.thermal for channel in sensor.channels] & np.isnan(gain)] = np.nan
    limits = method.moon_threshold * contrast, method.sunlight_threshold * contrast
    return find_intrusions(cold, warm - gain[:, None] * kelvin, *limits)
