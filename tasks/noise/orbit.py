"""From the lines of orbits to their sums."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ...catalog.method import Method
from ...catalog.telemetry import WARM
from ...catalog.variables import AVERAGES, SQUARES, window_count
from ...kernels.bins import Bins
from ...kernels.crosstalk import correlate
from ...kernels.differences import Between, Differences, Within, line_mean_spectrum
from ...kernels.regimes import sum_regimes
from ...kernels.scans import Scans, overlapping_allan
from ...kernels.spectrum import SpectrumSums
from ...kernels.tallies import count, dot, mean, ratio, tally
from .gain import effective_gain, gain_tally
from .screen import screen_stack
from .stack import Stack

_TIMING_TOLERANCE = 0.25  # of a scan period


@dataclass(frozen=True)
class Windows:
    """
    Attributes
    ----------
    noise
        The plain Allan variance, the corrected one, and its weight in a regression, each [series, window].
    drivers
        Warm radiance and instrument temperature, [orbit, channel, driver, window].
    """

    noise: tuple[np.ndarray, np.ndarray, np.ndarray]
    drivers: np.ndarray


@dataclass(frozen=True)
class Orbits:
    """What the lines of a `Stack` come to. Sums that are left out are zero.

    Attributes
    ----------
    usable, level
        Whether each line counts, and the mean of its views, [target, row, line].
    position
        Latitude and share of daylight, [2, orbit, window].
    sums
        [orbit, ...].
    by_series
        More sums, for each target and row that has usable lines.
    """

    usable: np.ndarray
    level: np.ndarray
    position: np.ndarray
    sums: dict[str, np.ndarray]
    by_series: dict[str, np.ndarray]
    windows: Windows | None = None


def sum_orbits(stack: Stack, method: Method) -> Orbits:
    sensor, windows = stack.sensor, stack.windows(window_count(method))
    references = [sensor.references(orbit) for orbit in stack.orbits]
    span = stack.rows((each.span.astype(np.float32) for each in references), np.nan)
    screened = screen_stack(stack, span, method)
    position = position_by_window(stack, windows)
    sums = {
        "rejected": stack.by_orbit(screened.rejected.swapaxes(0, 1)),
        "sunlit": stack.by_orbit(count(screened.sunlit)),
    }
    alive = np.any(screened.usable, axis=-1)
    target, row = np.nonzero(alive)
    if not len(row):
        return Orbits(screened.usable, screened.level, position, sums, {})

    orbit, usable, jumps = stack.orbit_of_row[row], screened.usable[alive], screened.jumps[alive]
    follows = _follows(stack)
    runs = np.cumsum(~follows, axis=1, dtype=np.float32)
    within = Within(Scans.of(stack.counts[alive], usable, runs[orbit], jumps))
    along_track = sensor.estimator == "adev_between"
    between = Between(within) if along_track else Between(within, lags=1)
    noise = between if along_track else within
    by_series = _both_directions(within, between, along_track) | _regimes(noise, method)
    if jumps.any():  # across a gap, drift looks like a jump
        by_series["jumps"] = count(jumps[:, 1:] & usable[:, :-1] & follows[orbit, 1:])

    line_variance = np.bincount(row, ratio(between.squares, between.pairs)[:, 0], len(span))
    averages = [gain_tally(screened, line_variance / (2 * sensor.views))]
    row_windows, series_windows = windows[stack.orbit_of_row], windows[orbit]
    by_window = {
        name: row_windows.known(stack.rows((getattr(each, name) for each in references), np.nan))
        for name in AVERAGES[1:]
    }
    averages += [tally(total.sum(axis=1), lines.sum(axis=1)) for total, lines in by_window.values()]
    sums["averages"] = stack.by_orbit(np.stack(averages, axis=1) * np.any(alive, axis=0)[:, None, None])
    sums["correlation"] = _correlations(stack, noise, alive)

    squares = _squares(stack.housekeeping("solar_zenith"), orbit, within, noise, method)
    gain = effective_gain(screened, span, mean(averages[0]), row, noise.by_line)[:, None]
    in_counts = [squares["adev"], squares["corrected"], _about_window_means(within, series_windows, jumps)]
    in_kelvin = np.where(gain > 0, np.stack(in_counts) / gain ** [2, 0, 4], 0)
    squares["nedt"], squares["nedt_corrected"], squares["nedt_std"] = in_kelvin
    by_series["squares"] = np.stack([squares[name] for name in SQUARES], axis=1)

    plain, corrected, weight = noise.by_window(series_windows)
    if screened.sunlit.any():  # the thermometers do not tell the radiance of a sunlit target
        sunlit = row_windows.sums(screened.sunlit.astype(np.float32)) > 0
        weight[sunlit[row] & (target == WARM)[:, None]] = 0
    drivers = np.stack([ratio(*by_window[name]) for name in ("warm_radiance", "instrument_temperature")], 1)
    drivers[~alive.any(axis=0)] = np.nan
    in_windows = Windows((plain, corrected, weight), stack.by_orbit(drivers))
    return Orbits(screened.usable, screened.level, position, sums, by_series, in_windows)


def position_by_window(stack: Stack, windows: Bins) -> np.ndarray:
    zenith = stack.housekeeping("solar_zenith")
    daylight = np.where(np.isnan(zenith), zenith, zenith < 90)
    return np.stack([ratio(*windows.known(values)) for values in (stack.housekeeping("latitude"), daylight)])


def _follows(stack: Stack) -> np.ndarray:
    """[orbit, line]: whether a line comes one scan period after the one before."""
    seconds, period = stack.rows((times[None] for times in stack.seconds), np.nan), stack.sensor.scan_period
    follows = np.zeros(seconds.shape, bool)
    follows[:, 1:] = abs(seconds[:, 1:] - seconds[:, :-1] - period) <= _TIMING_TOLERANCE * period
    return follows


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
    zenith: np.ndarray, orbit: np.ndarray, within: Within, noise: Differences, method: Method
) -> dict[str, np.ndarray]:
    scans = noise.scans
    squares = {
        "adev": noise.plain(),
        "corrected": noise.corrected(),
        "bound": noise.bound(),
        "overlapping": overlapping_allan(scans, method.averaging_lines),
        "std": tally(within.wander, scans.views * (scans.lines - 1)),
    }
    for name, lines in (("day", zenith < 90), ("night", zenith >= 90)):
        counted = noise.counted * lines.astype(np.float32)[orbit]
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


def _correlations(stack: Stack, noise: Differences, alive: np.ndarray) -> np.ndarray:
    """[orbit, pair of channels, target, (correlation × lines, lines)]."""
    groups = alive.reshape(2 * len(stack.orbits), -1)  # the channels of one target and orbit
    channels, (residuals, counted) = groups.shape[1], noise.residuals()
    square = np.zeros((len(groups), channels, channels, 2))
    first_group = first_series = 0
    for key, alike in groupby(map(tuple, groups.tolist())):
        size, present = len(list(alike)), np.flatnonzero(key)
        series = slice(first_series, first_series + size * len(present))
        if len(present) > 1:
            parts = (each[series].reshape(size, -1, *each.shape[1:]) for each in (residuals, counted))
            correlation, lines = correlate(*parts)
            sums = tally(correlation * lines, lines)[..., :2]
            square[first_group : first_group + size, present[:, None], present] = sums
        first_group, first_series = first_group + size, series.stop
    pairs = square[:, np.arange(channels)[:, None] < np.arange(channels)]
    return pairs.reshape(2, len(stack.orbits), *pairs.shape[1:]).transpose(1, 2, 0, 3)
