"""The sums of a product that has no counts, but each line's gain and within-scan standard deviation."""

import numpy as np

from ...catalog.method import Method
from ...catalog.telemetry import COLD, Flag
from ...catalog.variables import AVERAGES, SQUARES, window_count
from ...kernels.screening import wide_lines
from ...kernels.tallies import count, tally, variance_of_total
from .ledger import Ledger, typical_gains
from .orbit import Orbits, position_by_window
from .stack import Stack

_VIEWS = 4  # behind each standard deviation


def sum_scan_deviations(stack: Stack, method: Method) -> Orbits:
    channels = len(stack.sensor.channels)
    nedt, gain = stack.housekeeping("scan_nedt", (2, channels), 1), stack.housekeeping("gain", (channels,))
    ledger = Ledger(stack, np.isfinite(nedt) & (nedt >= 0))
    typical_gain = typical_gains(stack)
    spread = 2 * nedt * typical_gain  # in counts: four views span about two standard deviations
    rows = (-1, stack.length)
    wide = wide_lines(spread.reshape(rows), ledger.usable.reshape(rows), _VIEWS, method.outlier_threshold)
    ledger.reject("outlier", np.any(wide.reshape(nedt.shape), axis=0))
    ledger.reject_gainless(gain < method.minimum_gain * typical_gain, np.isfinite(gain))
    ledger.reject("moon", ledger.flagged(Flag.MOON), COLD)

    spoilt = ledger.flagged(Flag.BAD_COLD | Flag.BAD_WARM | Flag.BAD_THERMOMETERS | Flag.MOON | Flag.SUNLIGHT)
    used = ledger.usable.any(axis=0) & np.isfinite(gain) & ~spoilt
    lines, gain = count(used), np.where(used, gain, 0).astype(float)
    # The product smooths its gain, so the scatter of its values is all that can be said of their error.
    offsets = (gain - (gain.sum(axis=1) / np.maximum(lines, 1))[:, None]) * used
    variance = (offsets**2).sum(axis=1) / np.maximum(lines - 1, 1) * lines
    averages = np.zeros((len(lines), len(AVERAGES), 3))
    averages[:, AVERAGES.index("gain")] = tally(gain.sum(axis=1), lines, variance)

    alive = ledger.usable.any(axis=-1)
    usable = ledger.usable[alive]
    by_line = np.where(usable, nedt[alive], 0) ** 2
    squares = np.zeros((len(usable), len(SQUARES), 3))
    variance = variance_of_total(by_line, usable.astype(np.float32), 2 / (_VIEWS - 1))
    squares[:, SQUARES.index("nedt")] = tally(by_line.sum(axis=1, dtype=float), count(usable), variance)
    sums = {
        "rejected": stack.by_orbit(ledger.rejected.swapaxes(0, 1)),
        "sunlit": stack.by_orbit(count(ledger.flagged(Flag.SUNLIGHT))),
        "averages": stack.by_orbit(averages),
    }
    position = position_by_window(stack, stack.windows(window_count(method)))
    return Orbits(ledger.usable, np.full_like(nedt, np.nan), position, sums, {"squares": squares})
