"""From the lines of one orbit to its sums."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...catalog.instruments.base import Sensor
from ...catalog.method import Method
from ...catalog.telemetry import WARM, Telemetry
from ...catalog.variables import AVERAGES, SQUARES
from ...kernels.bins import Bins
from ...kernels.crosstalk import correlate
from ...kernels.differences import Between, Differences, Within, line_mean_spectrum
from ...kernels.regimes import sum_regimes
from ...kernels.scans import Scans, overlapping_allan
from ...kernels.spectrum import SpectrumSums
from ...kernels.tallies import count, dot, mean, ratio, tally
from .gain import effective_gain, gain_tally
from .screen import screen

_TIMING_TOLERANCE = 0.25  # of a scan period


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
    screened = screen(sensor, telemetry, references.span, seconds, method)
    position = position_by_window(telemetry, windows)
    sums = {"rejected": screened.rejected.swapaxes(0, 1), "sunlit": count(screened.sunlit)}
    alive = screened.usable.any(axis=-1)
    target, channel = np.nonzero(alive)
    if not len(channel):
        return Orbit(screened.usable, screened.level, position, sums, {})

    usable, jumps = screened.usable[alive], screened.jumps[alive]
    follows = np.zeros(len(seconds), bool)
    follows[1:] = (
        abs(seconds[1:] - seconds[:-1] - sensor.scan_period) <= _TIMING_TOLERANCE * sensor.scan_period
    )
    scans = Scans.of(telemetry.counts[alive], usable, follows, jumps)
    within = Within(scans)
    along_track = sensor.estimator == "adev_between"
    between = Between(within) if along_track else Between(within, lags=1)
    noise = between if along_track else within
    by_series = _both_directions(within, between, along_track) | _regimes(noise, method)
    if jumps.any():  # across a gap, drift looks like a jump
        by_series["jumps"] = count(jumps[:, 1:] & usable[:, :-1] & follows[1:])

    line_variance = np.bincount(channel, ratio(between.squares, between.pairs)[:, 0], len(sensor.channels))
    averages = [gain_tally(screened, line_variance / (2 * sensor.views))]
    by_window = {name: windows.known(getattr(references, name)) for name in AVERAGES[1:]}
    averages += [tally(total.sum(axis=1), lines.sum(axis=1)) for total, lines in by_window.values()]
    sums["averages"] = np.stack(averages, axis=1) * alive.any(axis=0)[:, None, None]
    sums["correlation"] = _correlations(noise, channel, target, len(sensor.channels))

    squares = _squares(telemetry, within, noise, method)
    gain = effective_gain(screened, references.span, mean(averages[0]), channel, noise.by_line)
    in_counts = np.stack([squares["adev"], squares["corrected"], _about_window_means(within, windows, jumps)])
    in_kelvin = np.where(gain[:, None] > 0, in_counts / gain[:, None] ** [2, 0, 4], 0)
    squares["nedt"], squares["nedt_corrected"], squares["nedt_std"] = in_kelvin
    by_series["squares"] = np.stack([squares[name] for name in SQUARES], axis=1)

    plain, corrected, weight = noise.by_window(windows)
    if screened.sunlit.any():  # the thermometers do not tell the radiance of a sunlit target
        weight[
            (windows.sums(screened.sunlit.astype(np.float32)) > 0)[channel] & (target == WARM)[:, None]
        ] = 0
    drivers = np.stack(
        [ratio(*by_window[name]) for name in ("warm_radiance", "instrument_temperature")], axis=1
    )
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
    latitude, daylight = position = np.full((2, len(telemetry)), np.nan, np.float32)
    latitude[:] = telemetry.housekeeping.get("latitude", np.nan)
    if (zenith := telemetry.housekeeping.get("solar_zenith")) is not None:
        np.copyto(daylight, zenith < 90, where=~np.isnan(zenith))
    return ratio(*windows.known(position))


def _both_directions(within: Within, between: Between, along_track: bool) -> dict[str, np.ndarray]:
    # An imager's slope along the track is second in rank, and its ten views would cost ten times as much.
    along = between.spectrum() if along_track else line_mean_spectrum(within.scans)
    sums = {
        "view_counts": within.scans.view_totals,
        "within": within.squares,
        "between": _pair(between.squares, between.pairs),
        "between_shared": along.shared,
    }
    if within.scans.views > 2 or not along_track:
        sums |= _stored("within", within.spectrum())
    return sums | _stored("between", along)


def _pair(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.concatenate([first[..., None], second[..., None]], axis=-1)


def _stored(name: str, spectrum: SpectrumSums) -> dict[str, np.ndarray]:
    return {
        f"{name}_spectrum": _pair(spectrum.total, spectrum.count),
        f"{name}_spectrum_error": _pair(spectrum.variance, spectrum.floor),
    }


def _regimes(noise: Differences, method: Method) -> dict[str, np.ndarray]:
    regimes = sum_regimes(noise, method.regime_ratio)
    if regimes is None:
        return {}
    found = _stored("regime", regimes.spectrum)
    found |= {"regime_squares": _pair(regimes.squares, regimes.pairs), "regime_lines": regimes.lines}
    sums = {name: np.zeros((len(noise.squares), *values.shape[1:])) for name, values in found.items()}
    for name, values in found.items():
        sums[name][regimes.series] = values
    return sums


def _squares(
    telemetry: Telemetry, within: Within, noise: Differences, method: Method
) -> dict[str, np.ndarray]:
    scans = noise.scans
    squares = {
        "adev": noise.plain(),
        "corrected": noise.corrected(),
        "bound": noise.bound(),
        "overlapping": overlapping_allan(scans, method.averaging_lines),
        "std": tally(within.wander, scans.views * (scans.lines - 1)),
    }
    zenith = np.full(scans.usable.shape[1], np.nan, np.float32)
    zenith[: len(telemetry)] = telemetry.housekeeping.get("solar_zenith", np.nan)
    for name, lines in (("day", zenith < 90), ("night", zenith >= 90)):
        counted = noise.counted * lines.astype(np.float32)
        squares[name] = tally(dot(noise.by_line, counted) / 2, noise.per_line * dot(counted, counted))
    return squares


def _about_window_means(within: Within, windows: Bins, jumps: np.ndarray) -> np.ndarray:
    """Tally of the variance of all views about their window's mean, or their line's if the level jumps."""
    scans, departures = within.scans, within.scans.departures.astype(float)
    lines = windows.sums(scans.usable)
    along = windows.sums(departures * departures) - windows.sums(departures) ** 2 / np.maximum(lines, 1)
    whole = (lines > 0) & (windows.sums(jumps.astype(np.float32)) == 0 if jumps.any() else True)
    freedom = (scans.views - 1) * scans.lines + ((lines - 1) * whole).sum(axis=1)
    return tally(within.scatter + (np.maximum(along, 0) * whole).sum(axis=1) / scans.views, freedom)


def _correlations(noise: Differences, channel: np.ndarray, target: np.ndarray, channels: int) -> np.ndarray:
    """[pair of channels, target, (correlation × lines, lines)]."""
    square = np.zeros((channels, channels, 2, 2))
    residuals, counted = noise.residuals()
    colds = np.count_nonzero(target != WARM)
    for index, rows in enumerate((slice(colds), slice(colds, None))):
        if len(channel[rows]) > 1:
            correlation, lines = correlate(residuals[rows], counted[rows])
            square[channel[rows, None], channel[rows], index] = tally(correlation * lines, lines)[..., :2]
    return square[np.arange(channels)[:, None] < np.arange(channels)]
