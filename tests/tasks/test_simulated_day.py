"""A simulated day, written to files, read back and analysed, gives the NEDT that was put in."""

from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binom

from coldspace.catalog.formats.source import read_source
from coldspace.catalog.instruments.registry import get_sensor
from coldspace.catalog.merge import distinct_lines
from coldspace.catalog.method import Method
from coldspace.catalog.storage import Location
from coldspace.catalog.telemetry import concatenate
from coldspace.tasks.analysis import analyse_day
from coldspace.tasks.simulation.files import file_periods, write_file
from coldspace.tasks.simulation.model import true_values
from coldspace.tasks.simulation.truth import Period, Truth

DAY = np.datetime64("2015-03-01")
CONFIDENCE = 0.95
DEFECTS = {
    "file_minutes": 102,
    "overlap_minutes": 3,
    "garbled": 0.001,
    "gaps": [Period(start="2015-03-01T05:00", stop="2015-03-01T05:20")],
}


def through_files(truth, folder, format=None):
    parts = []
    for period in file_periods(truth):
        file = write_file(truth, period, folder, format=format)
        parts += [member.reading.telemetry for member in read_source(Location.of(file))]
        Path(file).unlink()  # a day of AVHRR has 0.8 GB
    return distinct_lines(concatenate(parts), get_sensor(truth.sensor).scan_period)


@pytest.mark.parametrize(
    ("sensor", "statements"),
    [
        ("noaa19-avhrr-gac", {"noise": 2}),
        ("noaa19-amsua", {}),
        ("noaa16-amsub", {}),
        ("metopb-mhs", {}),
        ("npp-atms", {}),
        ("npp-atms-sdr", {"garbled": 0}),
    ],
)
def test_a_days_nedt_lies_within_its_confidence_interval(tmp_path, sensor, statements):
    truth = Truth(sensor=sensor, start=DAY, **DEFECTS | statements)
    result = analyse_day(through_files(truth, tmp_path), DAY, Method())

    values = true_values(truth, DAY)
    nedt = (np.hypot(values.noise, 12**-0.5) / values.gain)[..., 0].T  # rounding is part of the NEDT
    thermal = np.isfinite(nedt)
    for figures in (result.orbits.figures, result.daily.figures):
        low, high = figures["nedt_low"][:, thermal], figures["nedt_high"][:, thermal]
        covered = (low <= nedt[thermal]) & (nedt[thermal] <= high)
        # Too many hits would mean that the intervals are too wide.
        fewest, most = binom.interval(0.999, covered.size, CONFIDENCE)
        assert fewest <= covered.sum() <= most
    assert np.mean(result.daily.figures["nedt"][0, thermal] / nedt[thermal]) == pytest.approx(1, abs=0.003)


def test_one_atms_truth_gives_the_same_figures_as_rdr_level_0_and_level_1a(tmp_path):
    truth = Truth(sensor="npp-atms", start=DAY, days=0.05, garbled=0.002, pattern=2, slope={"17": -1})
    rdr, level0, level1a = (
        analyse_day(through_files(truth, tmp_path, format), DAY, Method()).daily.figures
        for format in ("atms-rdr", "atms-l0", "atms-l1a")
    )
    assert np.isfinite(rdr["nedt"]).all()
    np.testing.assert_equal(level0, rdr)
    for name in ("lines_used", "adev_between", "b1", "slope", "gain", "nedt", "instrument_temperature"):
        np.testing.assert_allclose(level1a[name], rdr[name], rtol=1e-6)
