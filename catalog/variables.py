"""The variables of the orbit, daily and monthly stores, and the sums behind them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .instruments.base import Sensor
from .method import Method
from .slots import ORBITS_PER_DAY
from .telemetry import TARGETS

ORBIT_SECONDS = 86_400 / ORBITS_PER_DAY
STATUSES = ("absent", "ok", "dead")
GAIN_CHECKS = ("absent", "plausible", "implausible")
CAUSES = (
    "switched_off",
    "missing",
    "flagged",
    "outlier",
    "no_gain",
    "moon",
)  # a line has the first that fits
SQUARES = (
    "adev",
    "corrected",
    "bound",
    "overlapping",
    "std",
    "day",
    "night",
    "nedt",
    "nedt_corrected",
    "nedt_std",
)
AVERAGES = ("gain", "warm_temperature", "instrument_temperature", "warm_radiance")
DRIVERS = ("radiance", "temperature")

_RADIANCE = "mW m-2 sr-1 cm"
_CHANNEL, _SERIES = ("channel",), ("channel", "target")


@dataclass(frozen=True)
class Variable:
    """`dims` leave out the leading time. A category is stored as its index in `flag_meanings`."""

    dims: tuple[str, ...]
    dtype: str
    units: str
    long_name: str
    flag_meanings: tuple[str, ...] = ()

    @property
    def attributes(self) -> dict[str, Any]:
        if not self.flag_meanings:
            return {"long_name": self.long_name, "units": self.units}
        flags = {
            "flag_values": list(range(len(self.flag_meanings))),
            "flag_meanings": " ".join(self.flag_meanings),
        }
        return {"long_name": self.long_name, **flags}

    @property
    def empty(self) -> float:
        """What an orbit without lines holds. Sums, which are all double precision, hold zero."""
        return np.nan if self.dtype == "float32" else 0


def _figure(units: str, long_name: str, *more: str, dims: tuple[str, ...] = _SERIES) -> Variable:
    return Variable((*dims, *more), "float32", units, long_name)


def _category(long_name: str, meanings: tuple[str, ...], dims: tuple[str, ...] = _SERIES) -> Variable:
    return Variable(dims, "uint8", "1", long_name, meanings)


def _against(driver: str, name: str, slope_units: str) -> dict[str, Variable]:
    return {
        f"{driver}_correlation": _figure(
            "1", f"correlation of the noise variance with {name}, within orbits"
        ),
        f"{driver}_slope": _figure(slope_units, f"change of the noise with {name}"),
        f"{driver}_p_value": _figure("1", f"probability of such a correlation with {name} by chance"),
    }


_FIGURES = {
    "status": _category("whether the channel gave usable lines", STATUSES),
    "lines": Variable(_SERIES, "int32", "1", "scan lines seen"),
    "lines_used": Variable(_SERIES, "int32", "1", "scan lines left after screening"),
    "rejected": _figure("1", "share of the lines seen that was left out, by cause", "cause"),
    "sunlit": _figure("1", "share of the lines seen that had sunlight on the warm target", dims=_CHANNEL),
    "jumps": Variable(
        _SERIES, "int32", "1", "commanded or sudden changes of level, which no difference spans"
    ),
    "mean_counts": _figure("count", "mean of the counts"),
    "std_counts": _figure("count", "standard deviation about each view's mean over an orbit"),
    "pattern": _figure("count", "fixed pattern: mean of a view minus the mean of all views", "view"),
    "gain": _figure("count K-1", "gain; for an imager at a 300 K scene", dims=_CHANNEL),
    "gain_uncertainty": _figure("count K-1", "standard uncertainty of the gain, from noise", dims=_CHANNEL),
    "gain_check": _category("whether the gain is within a factor of 3 of the usual", GAIN_CHECKS, _CHANNEL),
    "warm_temperature": _figure("K", "temperature of the warm target", dims=_CHANNEL),
    "instrument_temperature": _figure("K", "temperature of the instrument", dims=_CHANNEL),
    "warm_radiance": _figure(_RADIANCE, "radiance of the warm target", dims=_CHANNEL),
    "adev_within": _figure("count", "Allan deviation between neighbouring views of a line"),
    "adev_between": _figure("count", "Allan deviation between neighbouring lines, view by view"),
    "adev_overlapping": _figure(
        "count", "overlapping Allan deviation of means over {averaging} lines, view by view"
    ),
    "adev_day": _figure("count", "{adev} with the Sun above the horizon at nadir"),
    "adev_night": _figure("count", "{adev} with the Sun below the horizon at nadir"),
    "adev_corrected": _figure("count", "{adev} without fixed pattern and rounding"),
    "adev_corrected_low": _figure("count", "lower end of the 95 % interval of adev_corrected"),
    "adev_corrected_high": _figure(
        "count", "upper end of that interval; a bound where adev_corrected is null"
    ),
    "warm_cold_ratio": _figure("1", "adev_corrected of the warm target over that of space", dims=_CHANNEL),
    "warm_cold_ratio_uncertainty": _figure("1", "standard uncertainty of warm_cold_ratio", dims=_CHANNEL),
    "nedt": _figure("K", "noise-equivalent temperature difference, from {estimator}"),
    "nedt_low": _figure("K", "lower end of the 95 % interval of nedt"),
    "nedt_high": _figure("K", "upper end of the 95 % interval of nedt"),
    "nedt_std": _figure("K", "NEDT from the standard deviation about each window's mean"),
    "nedt_corrected": _figure("K", "NEDT without fixed pattern and rounding"),
    "nedt_corrected_low": _figure("K", "lower end of the 95 % interval of nedt_corrected"),
    "nedt_corrected_high": _figure("K", "upper end of the 95 % interval of nedt_corrected"),
    "b1": _figure("1", "M-sample variance over Allan variance, {direction}", "m"),
    "slope": _figure("1", "exponent of the noise spectrum {direction}, without pattern, rounding and drift"),
    "slope_uncertainty": _figure("1", "standard uncertainty of slope"),
    "colour": _category("colour nearest to slope", ("absent", "violet", "blue", "white", "pink", "red")),
    "verdict": _category(
        "simplest model of the spectrum that fits", ("absent", "power_law", "mixture", "no_fit")
    ),
    "white_share": _figure("1", "white share of the Allan variance, in a mixture with one power law"),
    "mixture_slope": _figure("1", "exponent of the power law that makes up the rest"),
    "cross_slope": _figure("1", "exponent of the noise spectrum in the other direction: {other}"),
    "cross_slope_uncertainty": _figure("1", "standard uncertainty of cross_slope"),
    "regime_share": _figure("1", "share of the lines used that lies in each of two noise levels", "regime"),
    "regime_adev": _figure("count", "{adev} of each regime", "regime"),
    "regime_b1": _figure("1", "b1 of each regime", "regime", "m"),
    "regime_slope": _figure("1", "slope of each regime", "regime"),
    "regime_slope_uncertainty": _figure("1", "standard uncertainty of regime_slope", "regime"),
    **_against("radiance", "the warm target's radiance", "count mW-1 m2 sr cm-1"),
    **_against("temperature", "the instrument's temperature", "count K-1"),
    "shot_noise": _category(
        "whether the variance rises in line with radiance", ("absent", "not_found", "found", "too_steep")
    ),
    "shot_share": _figure("1", "share of the variance that is proportional to radiance, where found"),
    "channel_correlation": _figure("1", "correlation of the noise with another channel's", "other_channel"),
}

_WINDOWS = {
    "window_adev": _figure("count", "{adev} in each window", "window"),
    "window_adev_corrected": _figure("count", "adev_corrected in each window", "window"),
    "window_radiance": _figure(_RADIANCE, "warm_radiance in each window", "window", dims=_CHANNEL),
    "window_latitude": _figure("degrees_north", "mean latitude at nadir", dims=("window",)),
    "window_daylight": _figure("1", "share of the lines with the Sun above the horizon", dims=("window",)),
}


def variables(sensor: Sensor, method: Method, product: str) -> dict[str, Variable]:
    """The figures of "orbits", "daily" or "monthly". Only orbits have windows."""
    directions = ["within lines", "along the track"]
    if sensor.estimator != "adev_within":
        directions.reverse()
    words = {
        "adev": "adev_within" if sensor.estimator == "adev_within" else "adev_between",
        "estimator": sensor.estimator if sensor.views else "the within-scan standard deviation (not Allan's)",
        "direction": directions[0],
        "other": directions[1],
        "averaging": method.averaging_lines,
    }
    return {
        name: replace(variable, long_name=variable.long_name.format_map(words))
        for name, variable in (_FIGURES | (_WINDOWS if product == "orbits" else {})).items()
        if sensor.views or "view" not in variable.dims
    }


def _sum(long_name: str, *more: str, dims: tuple[str, ...] = _SERIES) -> Variable:
    return Variable((*dims, *more), "float64", "1", long_name)


def _spectrum(name: str, *dims: str) -> dict[str, Variable]:
    return {
        f"{name}_spectrum": _sum(
            "squared differences without pattern, rounding and drift", *dims, "pair_part"
        ),
        f"{name}_spectrum_error": _sum(
            "variance and rounding of their first total", *dims[:-1], "error_part"
        ),
    }


def sum_variables(sensor: Sensor, method: Method) -> dict[str, Variable]:
    """What each orbit, day and month stores so that longer periods can be pooled by addition."""
    sums = {
        "lines": Variable((), "int32", "1", "scan lines seen"),
        "rejected": Variable((*_SERIES, "cause"), "int32", "1", "lines left out"),
        "sunlit": Variable(_CHANNEL, "int32", "1", "lines with sunlight on the warm target"),
        "jumps": _FIGURES["jumps"],
        "averages": _sum("values of each line", "average", "part", dims=_CHANNEL),
        "squares": _sum("squares behind each root mean square", "square", "part"),
    }
    if not sensor.views:
        return sums
    within = sensor.estimator == "adev_within"
    sums |= {
        "view_counts": _sum("counts of each view", "view"),
        "within": _sum("squared differences between views", "view_lag"),
        "between": _sum("squared differences between lines", "line_lag", "pair_part"),
        **_spectrum("within", "view_lag"),
        **_spectrum("between", "spacing"),
        "between_shared": _sum("the part of between_spectrum that the views share", "spacing"),
        "regime_lines": Variable((*_SERIES, "regime"), "int32", "1", "lines in each regime"),
        "regime_squares": _sum(
            "squared differences", "regime", "view_lag" if within else "line_lag", "pair_part"
        ),
        **_spectrum("regime", "regime", "view_lag" if within else "spacing"),
        "dependence": _sum("regression of the windows' variances", "driver", "moment"),
        "correlation": _sum("correlations, weighted by lines", "pair_part", dims=("channel_pair", "target")),
    }
    return sums


def coordinates(sensor: Sensor, method: Method) -> dict[str, np.ndarray]:
    """The labels of every dimension but time. A window's is its middle, in seconds from the orbit's start."""
    names = [channel.name for channel in sensor.channels]
    windows = window_count(method)
    labels = {
        "channel": names,
        "other_channel": names,
        "target": TARGETS,
        "cause": CAUSES,
        "regime": ("quiet", "noisy"),
        "m": np.arange(2, 11),
        "view": np.arange(1, sensor.views + 1),
        "window": (np.arange(windows) + 0.5) * ORBIT_SECONDS / windows,
        "view_lag": np.arange(1, sensor.views),
        "line_lag": np.arange(1, 2 if sensor.estimator == "adev_within" else 10),
        "spacing": (1, 2, 3, 5, 8),
        "channel_pair": [f"{a}-{b}" for index, a in enumerate(names) for b in names[index + 1 :]],
        "average": AVERAGES,
        "square": SQUARES,
        "driver": DRIVERS,
        "moment": ("weight", "x", "y", "xx", "xy", "yy", "xy_variance", "freedom"),
        "part": ("total", "count", "variance"),
        "pair_part": ("total", "count"),
        "error_part": ("variance", "rounding"),
    }
    return {name: np.asarray(values) for name, values in labels.items()}


def window_count(method: Method) -> int:
    return max(round(ORBIT_SECONDS / method.window_seconds), 1)
