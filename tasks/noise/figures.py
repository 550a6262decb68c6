"""The figures that follow from sums, whether of an orbit, a day or a month. Time is the first axis."""

from collections.abc import Mapping

import numpy as np

from ...catalog.instruments.base import Sensor
from ...catalog.method import Method
from ...catalog.telemetry import COLD, WARM
from ...catalog.variables import AVERAGES, CAUSES, DRIVERS, SQUARES, STATUSES
from ...kernels.coloured import b1_from_squared_differences
from ...kernels.dependence import SHOT_VERDICTS, fit_dependence
from ...kernels.spectrum import (
    SpectrumSums,
    between_design,
    fit_mixture,
    fit_slope,
    nearest_colour,
    within_design,
)
from ...kernels.tallies import COUNT, TOTAL, VARIANCE, mean, ratio, root_interval, root_or_bound

Arrays = Mapping[str, np.ndarray]

_PLAUSIBLE_GAIN_FACTOR = 3.0


def figures_from(sensor: Sensor, sums: Arrays, method: Method) -> dict[str, np.ndarray]:
    """All figures but the windows. Those that the sensor cannot have are left out."""
    figures = _lines(sums) | _calibration(sensor, sums)
    squares = {name: sums["squares"][..., index, :] for index, name in enumerate(SQUARES)}
    figures["nedt_low"], figures["nedt_high"] = root_interval(squares["nedt"])
    figures |= {name: _root(squares[name]) for name in ("nedt", "nedt_std")}
    if sensor.views:
        figures |= _levels(sensor, sums, squares, figures["lines_used"])
        figures |= _spectra(sensor, sums, method)
        figures |= _regimes(sensor, sums, figures["lines_used"])
        figures |= _dependence(sums, method)
        figures["channel_correlation"] = _square_of_correlations(
            sums["correlation"], figures["lines_used"] > 0
        )
    return figures


def _root(parts: np.ndarray) -> np.ndarray:
    return np.sqrt(mean(parts))


def _lines(sums: Arrays) -> dict[str, np.ndarray]:
    rejected = sums["rejected"]
    lines = np.broadcast_to(sums["lines"][:, None, None], rejected.shape[:-1])
    used = lines - rejected.sum(axis=-1)
    dead = rejected[..., CAUSES.index("no_gain")] > 0
    return {
        "status": np.where(used > 0, STATUSES.index("ok"), dead * STATUSES.index("dead")),
        "lines": lines,
        "lines_used": used,
        "rejected": ratio(rejected, lines[..., None]),
        "sunlit": ratio(sums["sunlit"], (lines * (used > 0))[..., WARM]),
        "jumps": sums["jumps"],
    }


def _calibration(sensor: Sensor, sums: Arrays) -> dict[str, np.ndarray]:
    figures = {name: mean(sums["averages"][..., index, :]) for index, name in enumerate(AVERAGES)}
    gain = sums["averages"][..., AVERAGES.index("gain"), :]
    figures["gain_uncertainty"] = ratio(
        np.sqrt(gain[..., VARIANCE]), gain[..., COUNT] * (gain[..., COUNT] > 1)
    )
    relative = figures["gain"] / [channel.typical_gain or np.nan for channel in sensor.channels]
    plausible = (relative > 1 / _PLAUSIBLE_GAIN_FACTOR) & (relative < _PLAUSIBLE_GAIN_FACTOR)
    figures["gain_check"] = np.where(np.isnan(relative), 0, np.where(plausible, 1, 2))
    return figures


def _levels(sensor: Sensor, sums: Arrays, squares: Arrays, used: np.ndarray) -> dict[str, np.ndarray]:
    view_means = ratio(sums["view_counts"], used[..., None])
    within = ratio(sums["within"], used[..., None] * np.arange(sensor.views - 1, 0, -1))
    between = mean(sums["between"])
    corrected, low, high = root_or_bound(squares["corrected"], squares["bound"])
    relative_variance = ratio(squares["corrected"][..., VARIANCE], 4 * squares["corrected"][..., TOTAL] ** 2)
    nedt = np.where(np.isnan(corrected), np.nan, _root(squares["nedt_corrected"]))
    warm_over_cold = ratio(corrected[..., WARM], corrected[..., COLD])
    return {
        "mean_counts": view_means.mean(axis=-1),
        "std_counts": _root(squares["std"]),
        "pattern": view_means - view_means.mean(axis=-1, keepdims=True),
        "adev_within": np.sqrt(within[..., 0] / 2),
        "adev_between": np.sqrt(between[..., 0] / 2),
        **{f"adev_{name}": _root(squares[name]) for name in ("overlapping", "day", "night")},
        "adev_corrected": corrected,
        "adev_corrected_low": low,
        "adev_corrected_high": high,
        "nedt_corrected": nedt,
        "nedt_corrected_low": nedt * ratio(low, corrected),
        "nedt_corrected_high": nedt * ratio(high, corrected),
        "warm_cold_ratio": warm_over_cold,
        "warm_cold_ratio_uncertainty": warm_over_cold * np.sqrt(relative_variance.sum(axis=-1)),
        "b1": b1_from_squared_differences(within if sensor.estimator == "adev_within" else between),
    }


def _spectrum(sums: Arrays, name: str) -> SpectrumSums:
    squares, error = sums[f"{name}_spectrum"], sums[f"{name}_spectrum_error"]
    shared = sums.get(f"{name}_shared", np.zeros(squares.shape[:-1]))
    return SpectrumSums(squares[..., TOTAL], squares[..., COUNT], error[..., 0], error[..., 1], shared)


def _spectra(sensor: Sensor, sums: Arrays, method: Method) -> dict[str, np.ndarray]:
    within = _spectrum(sums, "within"), within_design(sensor.views)
    between = _spectrum(sums, "between"), between_design()
    main, other = (within, between) if sensor.estimator == "adev_within" else (between, within)
    figures = {}
    figures["slope"], figures["slope_uncertainty"] = fit_slope(*main)
    figures["cross_slope"], figures["cross_slope_uncertainty"] = fit_slope(*other)
    mixture = fit_mixture(*main, figures["slope"], method.significance)
    return figures | {
        "colour": nearest_colour(figures["slope"]),
        "verdict": mixture.verdict,
        "white_share": mixture.white_share,
        "mixture_slope": mixture.slope,
    }


def _regimes(sensor: Sensor, sums: Arrays, used: np.ndarray) -> dict[str, np.ndarray]:
    lines = sums["regime_lines"]
    if not lines.any():
        return {}
    squares = mean(sums["regime_squares"])
    design = within_design(sensor.views) if sensor.estimator == "adev_within" else between_design()
    slope, uncertainty = fit_slope(_spectrum(sums, "regime"), design)
    return {
        "regime_share": ratio(lines, used[..., None] * (lines > 0)),
        "regime_adev": np.sqrt(squares[..., 0] / 2),
        "regime_b1": b1_from_squared_differences(squares),
        "regime_slope": slope,
        "regime_slope_uncertainty": uncertainty,
    }


def _dependence(sums: Arrays, method: Method) -> dict[str, np.ndarray]:
    fit = fit_dependence(sums["dependence"], method.significance)
    figures = {
        f"{driver}_{name}": getattr(fit, name)[..., index]
        for index, driver in enumerate(DRIVERS)
        for name in ("correlation", "slope", "p_value")
    }
    radiance = DRIVERS.index("radiance")
    verdict = fit.shot_noise[..., radiance]
    share = np.minimum(fit.proportional_share[..., radiance], 1)
    return figures | {
        "shot_noise": verdict,
        "shot_share": np.where(verdict == SHOT_VERDICTS.index("found"), share, np.nan),
    }


def _square_of_correlations(triangle: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """[time, channel, target, other channel] from the sums of [time, pair, target]."""
    times, channels, targets = usable.shape
    square = np.empty((times, channels, channels, targets), np.float32)
    first, second = np.triu_indices(channels, 1)
    square[:, first, second] = square[:, second, first] = mean(triangle)
    square[:, np.arange(channels), np.arange(channels)] = np.where(usable, 1, np.nan)
    return square.swapaxes(2, 3)
