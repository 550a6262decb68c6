"""A creeping fault under simulated atmospheres."""

from datetime import date

import numpy as np

from coldspace.tasks.imagery.history import time_series
from coldspace.tasks.studies.insar import DATES, fault_network


def years_until_emergence(years, seed):
    series = time_series(fault_network(years, np.random.default_rng(seed)))
    return [((one.emerges or date.max) - DATES[0]).days / 365.25 for one in (series.plain, series.smoothed)]


def test_a_signal_emerges_when_it_equals_the_atmosphere_and_sooner_with_smoothing():
    for years in (2, 4):
        plain, smoothed = np.transpose([years_until_emergence(years, seed) for seed in range(7)])
        assert abs(np.median(plain) - years) < 0.77  # two acquisitions
        assert np.all(smoothed < plain)


def test_atmosphere_alone_does_not_emerge():
    assert np.min([years_until_emergence(np.inf, seed) for seed in range(7)]) > 100
