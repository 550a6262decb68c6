import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter
from scipy.stats import binom

from coldspace.catalog.instruments.registry import get_sensor
from coldspace.catalog.method import Method
from coldspace.tasks.noise.mission import COLUMNS, mission_correlations

SENSOR = get_sensor("npp-atms")
DAYS = np.arange(2000)[:, None, None]
SHAPE = (len(DAYS), len(SENSOR.channels), 2)
SEASON = np.sin(2 * np.pi * DAYS / 365.25)


def correlations(noise, warming, lines=1000):
    """Of simulated daily figures; the radiance rises by 4 % for each kelvin."""
    noise = noise * np.random.default_rng(0).normal(1, 0.02, SHAPE)
    warming, series = np.broadcast_to(warming, SHAPE)[..., 0], ("time", "channel", "target")
    figures = {
        "lines_used": (series, np.full(SHAPE, lines)),
        "adev_corrected": (series, noise),
        "nedt": (series, noise / 10),
        "warm_radiance": (series[:2], 1 + 0.04 * warming),
        "instrument_temperature": (series[:2], 288 + warming),
    }
    time = np.datetime64("2012-01-01", "ms") + DAYS.ravel() * np.timedelta64(1, "D")
    return mission_correlations(SENSOR, xr.Dataset(figures, {"time": time}), Method())


def test_a_seasonal_dependence_is_measured_despite_ageing():
    table = correlations(2 + 0.05 * SEASON + DAYS / 5000, SEASON + DAYS / 1000)
    rows = table.query("quantity == 'nedt' and driver == 'temperature'")
    assert len(rows) == 44 and (rows.p_value < 1e-4).all() and set(rows.units) == {"K / K"}
    assert rows.slope.mean() == pytest.approx(0.005, rel=0.05)


def test_shot_noise_is_found_over_a_mission():
    table = correlations(np.sqrt(1 + (1 + 0.04 * 3 * SEASON)), 3 * SEASON)
    assert set(table.query("quantity == 'adev_corrected' and driver == 'radiance'").shot_noise) == {"found"}


def test_ageing_and_wandering_beside_a_warming_orbit_are_no_dependence():
    p_values = []
    for seed in range(10):
        noise, warming = lfilter(
            [0.1], [1, -0.99], np.random.default_rng(seed).normal(size=(2, *SHAPE)), axis=1
        )
        table = correlations(2 + DAYS / 2000 + 0.05 * noise, DAYS / 500 + warming)
        p_values += table.query("quantity == 'nedt' and driver == 'temperature'").p_value.tolist()
    assert np.count_nonzero(np.less(p_values, 0.05)) <= binom.ppf(0.999, len(p_values), 0.05)


def test_a_mission_without_usable_lines_has_an_empty_table():
    table = correlations(2, SEASON, lines=0)
    assert table.empty and tuple(table.columns) == COLUMNS
