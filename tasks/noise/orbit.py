"""From the lines of one orbit to its sums."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...catalog.instruments.base import Sensor
from ...catalog.method import Method
from ...catalog.telemetry import WARM, Telemetry
from ...catalog.variables import AVERAGES, SQUARES
from ...kernels.crosstalk import correlate
from ...kernels.differences import (
    Differences,
    Scans,
    between_lines,
    lagged_squares,
    line_mean_spectrum,
    overlapping_allan,
    within_lines,
)
from ...kernels.regimes import find_regimes
from ...kernels.spectrum import SpectrumSums
from ...kernels.tallies import COUNT, TOTAL, mean, ratio, row_sums, tally
from .bins import Bins
from .gain import effective_gain, gain_tally
from .screen import follows_on, screen

_FEWEST_IN_WINDOW = 0.25  # of the differences in the fullest window


@dataclass(frozen=True)
class Windows:
    """
    Attributes
    ----------
    noise
        The plain Allan variance, the corrected one, and its weight in a regression, each [series, window].
    drivers
        Warm radiance and instrument temperature, [channel, driver, window].
    """

    noise: tuple[np.ndarray, np.ndarray, np.ndarray]
    drivers: np.ndarray


@dataclass(frozen=True)
class Orbit:
    """What one orbit's lines come to. Sums that are left out are zero.

    Attributes
    ----------
    usable, level
        Whether each line counts, and the mean of its views, [target, channel, line].
    position
        Latitude and share of daylight, [2, window].
    by_series
        More sums, with a row for each of the `series`.
    """

    usable: np.ndarray
    level: np.ndarray
    position: np.ndarray
    sums: dict[str, np.ndarray]
    by_series: dict[str, np.ndarray]
    windows: Windows | None = None

    @cached_property
    def series(self) -> tuple[np.ndarray, ...]:
        """The channel and the target of each series that has usable lines."""
        return np.nonzero(self.usable.any(axis=-1))[::-1]


def sum_orbit(
    sensor: Sensor, telemetry: Telemetry, seconds: np.ndarray, windows: Bins, method: Method
) -> Orbit:
    """`seconds` are the times of the lines from the start of the first window."""
    references = sensor.references(telemetry)
    screened = screen(sensor, telemetry, references, seconds, method)
    averages = {"gain": gain_tally(screened, seconds)}
    by_window, position = {}, position_by_window(telemetry, windows)
    for name in AVERAGES[1:]:
        total, count = windows.known(getattr(references, name))
        averages[name], by_window[name] = tally(total.sum(axis=1), count.sum(axis=1)), ratio(total, count)
    alive = screened.usable.any(axis=-1)
    sums = {
        "lines": np.array(len(telemetry)),
        "rejected": screened.rejected.swapaxes(0, 1),
        "sunlit": row_sums(screened.sunlit),
        "averages": np.stack([averages[name] for name in AVERAGES], axis=1)
        * alive.any(axis=0)[:, None, None],
    }
    target, channel = np.nonzero(alive)
    if not len(channel):
        return Orbit(screened.usable, screened.level, position, sums, {})

    usable, jumps = screened.usable[alive], screened.jumps[alive]
    counts = telemetry.counts[alive]
    counts *= usable[:, None]
    follows = follows_on(sensor, seconds)
    scans = Scans(counts.astype(np.float32), usable, follows & ~jumps)
    noise, by_series = _differences(sensor, scans)
    by_series["view_counts"] = scans.block_totals.sum(axis=2)
    by_series["jumps"] = row_sums(jumps[:, 1:] & usable[:, :-1] & follows[1:])  # across a gap, drift looks alike
    by_series |= _regimes(sensor, scans, noise, method)

    squares = _squares(telemetry, scans, noise, method)
    gain = effective_gain(screened, mean(averages["gain"]), channel, noise.by_line)
    in_counts = squares["adev"], squares["corrected"], _about_window_means(scans, windows, jumps)
    for name, parts in zip(("nedt", "nedt_corrected", "nedt_std"), in_counts, strict=True):
        squares[name] = tally(parts[:, TOTAL] / gain**2, parts[:, COUNT], parts[:, -1] / gain**4)
    by_series["squares"] = np.stack([squares[name] for name in SQUARES], axis=1)

    sums["correlation"] = _correlations(noise, channel, target, len(sensor.channels))

    plain, corrected, weight = _noise_by_window(scans, noise, windows)
    if screened.sunlit.any():  # the thermometers do not tell the radiance of a sunlit target
        weight[(windows.sums(screened.sunlit) > 0)[channel] & (target == WARM)[:, None]] = 0
    drivers = np.stack([by_window["warm_radiance"], by_window["instrument_temperature"]], axis=1)
    drivers[~alive.any(axis=0)] = np.nan
    return Orbit(
        screened.usable,
        screened.level,
        position,
        sums,
        by_series,
        Windows((plain, corrected, weight), drivers),
    )


def position_by_window(telemetry: Telemetry, windows: Bins) -> np.ndarray:
    unknown = np.full(len(telemetry), np.nan, np.float32)
    latitude, zenith = (telemetry.housekeeping.get(name, unknown) for name in ("latitude", "solar_zenith"))
    daylight = np.where(np.isnan(zenith), zenith, zenith < 90)
    return ratio(*windows.known(np.stack([latitude, daylight])))


def _differences(sensor: Sensor, scans: Scans) -> tuple[Differences, dict[str, np.ndarray]]:
    """The differences that the NEDT is taken from, and the sums of both directions."""
    within = within_lines(scans)
    if sensor.estimator == "adev_within":
        noise, along = within, line_mean_spectrum(scans)
        by_line, counted = lagged_squares(scans, 1)
        between = row_sums(by_line)[:, None], scans.views * row_sums(counted)[:, None]
    else:
        noise = between_lines(scans)
        between, along = (noise.squares, noise.pairs), noise.spectrum
    sums = {"within": within.squares, "between": np.stack(between, axis=-1), "between_shared": along.shared}
    return noise, sums | _stored("within", within.spectrum) | _stored("between", along)


def _stored(name: str, spectrum: SpectrumSums) -> dict[str, np.ndarray]:
    return {
        f"{name}_spectrum": np.stack([spectrum.total, spectrum.count], axis=-1),
        f"{name}_spectrum_error": np.stack([spectrum.variance, spectrum.floor], axis=-1),
    }


def _regimes(sensor: Sensor, scans: Scans, noise: Differences, method: Method) -> dict[str, np.ndarray]:
    regimes = find_regimes(noise.clean_by_line, noise.counted, noise.per_line, method.regime_ratio)
    sums: dict[str, np.ndarray] = {}
    if len(regimes.series):
        for index, (lines, core) in enumerate(zip(regimes.lines, regimes.cores, strict=True)):
            measure = within_lines if sensor.estimator == "adev_within" else between_lines
            part = measure(scans.only(regimes.series, core))
            found = _stored("regime", part.spectrum) | {
                "regime_squares": np.stack([part.squares, part.pairs], axis=-1),
                "regime_lines": row_sums(lines & scans.usable[regimes.series]),
            }
            for name, values in found.items():
                sums.setdefault(name, np.zeros((len(scans.usable), 2, *values.shape[1:])))[
                    regimes.series, index
                ] = values
    return sums


def _squares(telemetry: Telemetry, scans: Scans, noise: Differences, method: Method) -> dict[str, np.ndarray]:
    pairs = noise.pairs[:, 0]
    squares = {
        "adev": tally(noise.squares[:, 0] / 2, pairs, noise.variance / 4),
        "corrected": noise.corrected(),
        "bound": tally(noise.unrounded.bound * pairs / 2, pairs),
        "overlapping": overlapping_allan(scans, method.averaging_lines),
        "std": tally(scans.squares_about_views, scans.views * (scans.lines - 1)),
    }
    zenith = telemetry.housekeeping.get("solar_zenith", np.full(len(telemetry), np.nan))
    for name, lines in (("day", zenith < 90), ("night", zenith >= 90)):
        squares[name] = tally(
            row_sums(noise.by_line * lines) / 2, noise.per_line * row_sums(noise.counted & lines)
        )
    return squares


def _about_window_means(scans: Scans, windows: Bins, jumps: np.ndarray) -> np.ndarray:
    """Tally of the variance of all views about their window's mean, without windows that hold a jump."""
    lines, total = windows.sums(scans.usable), windows.sums(scans.departures)
    along = windows.sums(scans.departures**2) - total**2 / np.maximum(lines, 1)
    squares = windows.sums(scans.scatter) + scans.views * np.maximum(along, 0)
    whole = (lines > 0) & (windows.sums(jumps) == 0 if jumps.any() else True)
    return tally((squares * whole).sum(axis=1), ((scans.views * lines - 1) * whole).sum(axis=1))


def _noise_by_window(scans: Scans, noise: Differences, windows: Bins) -> tuple[np.ndarray, ...]:
    pairs = noise.per_line * windows.sums(noise.counted)
    totals = windows.sums(noise.corrected_by_line(scans))
    offset = noise.unrounded.decided[:, None] / 2 - ratio(totals.sum(axis=1), pairs.sum(axis=1))[:, None]
    pairs *= pairs >= _FEWEST_IN_WINDOW * pairs.max(axis=1, keepdims=True)
    return ratio(windows.sums(noise.by_line) / 2, pairs), ratio(totals, pairs) + offset, pairs


def _correlations(noise: Differences, channel: np.ndarray, target: np.ndarray, channels: int) -> np.ndarray:
    """[pair of channels, target, (correlation × lines, lines)]."""
    square = np.zeros((channels, channels, 2, 2))
    colds = np.count_nonzero(target != WARM)
    for index, rows in enumerate((slice(colds), slice(colds, None))):
        if len(channel[rows]) > 1 and noise.residual_lines.size:
            correlation, lines = correlate(noise.residuals[rows], noise.residual_lines[rows])
            square[channel[rows, None], channel[rows], index] = tally(correlation * lines, lines)[..., :2]
    return square[np.arange(channels)[:, None] < np.arange(channels)]
