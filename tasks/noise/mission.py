"""Noise against the warm target's radiance and the instrument's temperature, over a whole mission."""

from itertools import product
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...catalog.instruments.base import Sensor
from ...catalog.method import Method
from ...catalog.telemetry import TARGETS
from ...catalog.variables import DRIVERS
from ...kernels.dependence import SHOT_VERDICTS, fit_dependence, regression_moments
from ...kernels.tallies import or_zero, ratio

if TYPE_CHECKING:
    import xarray as xr

_QUANTITIES = {"adev_corrected": "count", "nedt": "K"}
_DRIVER_VARIABLES = {"warm_radiance": "(mW m-2 sr-1 cm)", "instrument_temperature": "K"}
MISSION_VARIABLES = ("lines_used", *_QUANTITIES, *_DRIVER_VARIABLES)
COLUMNS = (
    *("channel", "target", "quantity", "driver", "points"),
    *("correlation", "slope", "slope_uncertainty", "units", "p_value", "shot_noise"),
)

# Single orbits are mostly scatter, which would hide how slowly the residuals wander.
_MOST_POINTS = 120


def mission_correlations(sensor: Sensor, orbits: "xr.Dataset", method: Method) -> pd.DataFrame:
    """A row for each channel, target, quantity and driver that has enough values, from orbits or days.

    Successive values are pooled into at most 120 points. A steady trend in time is taken out of both sides,
    since ageing and a drifting orbit would otherwise pass for cause and effect.
    """
    lines = orbits["lines_used"].transpose("time", "channel", "target").to_numpy()
    rows = np.flatnonzero(lines.any(axis=(1, 2)))
    if not len(rows):
        return pd.DataFrame(columns=list(COLUMNS))
    time, lines = orbits["time"].to_numpy()[rows], lines[rows]
    days = ((time - time[0]) / np.timedelta64(1, "D"))[:, None, None]
    starts = np.unique(np.arange(_MOST_POINTS) * len(rows) // _MOST_POINTS)
    records = []
    for quantity, (driver, variable) in product(_QUANTITIES, zip(DRIVERS, _DRIVER_VARIABLES, strict=True)):
        variance = orbits[quantity].transpose("time", "channel", "target").to_numpy()[rows].astype(float) ** 2
        x = orbits[variable].transpose("time", "channel").to_numpy()[rows, :, None].astype(float)
        weights = lines * np.isfinite(variance + x)
        weight = np.add.reduceat(weights, starts, dtype=float).transpose(1, 2, 0)
        variance, x, t = (
            ratio(np.add.reduceat(or_zero(values) * weights, starts).transpose(1, 2, 0), weight)
            for values in (variance, x, days)
        )
        moments = regression_moments(
            _detrended(variance, t, weight), _detrended(x, t, weight), weight, fitted=3
        )
        fit = fit_dependence(moments, method.significance)
        tests_shot_noise = (quantity, driver) == ("adev_corrected", "radiance")
        for at in zip(*np.nonzero(np.isfinite(fit.slope)), strict=True):
            label = (
                sensor.channels[at[0]].name,
                TARGETS[at[1]],
                quantity,
                driver,
                np.count_nonzero(weight[at]),
            )
            line = fit.correlation[at], fit.slope[at], fit.slope_uncertainty[at]
            units = f"{_QUANTITIES[quantity]} / {_DRIVER_VARIABLES[variable]}"
            verdict = SHOT_VERDICTS[fit.shot_noise[at]] if tests_shot_noise else ""
            records.append((at, (*label, *line, units, fit.p_value[at], verdict)))
    records.sort(key=lambda record: record[0])
    return pd.DataFrame([record for _, record in records], columns=list(COLUMNS))


def _detrended(values: np.ndarray, time: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Along the last axis, keeping the mean."""

    def total(terms: np.ndarray) -> np.ndarray:
        return (or_zero(terms) * weight).sum(axis=-1, keepdims=True)

    time = time - ratio(total(time), weight.sum(axis=-1, keepdims=True))
    return values - time * ratio(total(time * values), total(time * time))
