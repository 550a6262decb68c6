"""The sums of a product that has no counts, but a gain and a within-scan standard deviation for each line."""

import numpy as np

from ...catalog.instruments.base import Sensor
from ...catalog.method import Method
from ...catalog.telemetry import Flag, Telemetry
from ...catalog.variables import AVERAGES, SQUARES
from ...kernels.screening import wide_lines
from ...kernels.tallies import ratio, row_sums, tally, variance_of_total
from .bins import Bins
from .orbit import Orbit, position_by_window
from .screen import FEWEST_LIVE, flagged, on_cold, reject_by_flags

_VIEWS = 4  # behind each standard deviation


def sum_scan_deviations(
    sensor: Sensor, telemetry: Telemetry, seconds: np.ndarray, windows: Bins, method: Method
) -> Orbit:
    unknown = np.full((2, *telemetry.flags.shape), np.nan, np.float32)
    nedt, gain = (
        telemetry.housekeeping.get("scan_nedt", unknown),
        telemetry.housekeeping.get("gain", unknown[0]),
    )
    ledger = reject_by_flags(telemetry, np.isfinite(nedt) & (nedt >= 0))
    typical_gain = np.array([channel.typical_gain or 1.0 for channel in sensor.channels])[:, None]
    gainless = gain < method.minimum_gain * typical_gain
    active = ledger.usable.any(axis=-1)
    if active.any():
        outliers = np.zeros_like(ledger.usable)
        spread = 2 * (nedt * typical_gain)[active]  # four views span about two standard deviations
        outliers[active] = wide_lines(spread, ledger.usable[active], _VIEWS, method.outlier_threshold)
        ledger.reject("outlier", outliers.any(axis=0))
    ledger.reject("no_gain", gainless)
    ledger.declare_dead(row_sums(np.isfinite(gain) & ~gainless) < FEWEST_LIVE * row_sums(np.isfinite(gain)))
    moon, sunlit = flagged(telemetry, Flag.MOON), flagged(telemetry, Flag.SUNLIGHT)
    ledger.reject("moon", on_cold(moon))

    bad = Flag.BAD_COLD | Flag.BAD_WARM | Flag.BAD_THERMOMETERS
    used = ledger.usable.any(axis=0) & np.isfinite(gain) & ~(moon | sunlit | flagged(telemetry, bad))
    lines, gain = row_sums(used), np.where(used, gain, 0).astype(float)
    # The product smooths its gain, so the scatter of its values is all that can be said of their error.
    scatter = ratio(row_sums(((gain - ratio(row_sums(gain), lines)[:, None]) * used) ** 2), lines - 1)
    averages = np.zeros((len(lines), len(AVERAGES), 3))
    averages[:, AVERAGES.index("gain")] = tally(row_sums(gain), lines, np.nan_to_num(scatter) * lines)

    alive = ledger.usable.any(axis=-1)
    usable = ledger.usable[alive]
    by_line = np.where(usable, nedt[alive], 0).astype(float) ** 2
    squares = np.zeros((len(usable), len(SQUARES), 3))
    variance = variance_of_total(by_line, usable, 2 / (_VIEWS - 1))
    squares[:, SQUARES.index("nedt")] = tally(row_sums(by_line), row_sums(usable), variance)
    sums = {
        "lines": np.array(len(telemetry)),
        "rejected": ledger.rejected.swapaxes(0, 1),
        "sunlit": row_sums(sunlit),
        "averages": averages,
    }
    return Orbit(ledger.usable, unknown, position_by_window(telemetry, windows), sums, {"squares": squares})
