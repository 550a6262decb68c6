import numpy as np
import pytest
from scipy.signal import lfilter

from coldspace.kernels.changes import Change, follow, summarise
from coldspace.kernels.trend import fit_trend


def times(days, per_day=14):
    return (np.arange(days * per_day) + 0.5) / per_day / 365.25


def changes_in(time, value, sigma=0.0):
    return follow(time, value, np.full(len(time), sigma), least=0.03, rises_only=True).changes


@pytest.mark.parametrize(("days", "per_day"), [(4, 14), (12, 14), (40, 14), (12, 1), (100, 1)])
def test_a_step_is_dated_to_the_observation_in_a_short_record(days, per_day):
    time, rng = times(days, per_day), np.random.default_rng(days)
    at = len(time) * 2 // 3
    (step,) = changes_in(time, 0.02 * rng.standard_normal(len(time)) + 0.4 * (time >= time[at]), 0.02)
    assert (step.first, step.last) == (at, None)
    assert step.size == pytest.approx(0.4, abs=0.05)


@pytest.mark.parametrize("orbits", [1, 5, 14, 60, 400])
def test_a_burst_of_any_length_is_one_change_with_its_start_and_end(orbits):
    time, rng = times(400), np.random.default_rng(orbits)
    value = 0.025 * rng.standard_normal(len(time))
    value[2005 : 2005 + orbits] += 0.7
    (burst,) = changes_in(time, value, 0.025)
    assert (burst.first, burst.last) == (2005, 2004 + orbits)
    assert burst.size == pytest.approx(0.7, abs=0.08)


def test_wander_correlated_noise_and_rounded_values_are_no_changes():
    time, rng = times(3650, 1), np.random.default_rng(0)
    white, other = rng.standard_normal((2, len(time)))
    records = [
        0.02 * white + 0.005 * other.cumsum(),
        0.01 * white + 0.01 * lfilter([1], [1, -0.9], other),
        np.round(0.03 * white + 0.2 * np.sin(2 * np.pi * time), 1),
        np.zeros(len(time)),
        0.3 * time,
    ]
    assert [changes_in(time, value) for value in records] == [[]] * len(records)


def test_among_habitual_spikes_only_an_outstanding_one_is_a_burst():
    time, rng = times(1500), np.random.default_rng(0)
    value = 0.02 * rng.standard_normal(len(time))
    value[100::300] += 0.25
    value[5000] += 0.8
    assert [(each.first, each.last) for each in changes_in(time, value)] == [(5000, 5000)]


def test_noise_that_falls_rises_and_falls_is_a_step_and_a_burst():
    changes = [Change(first, None, size, 9.0) for first, size in [(10, -1), (60, 1), (130, -1)]]
    told = summarise(changes, times(200, 1), np.zeros(200), 0.03, rises_first=True)
    assert [(each.first, each.last, each.size) for each in told] == [(10, None, -1), (60, 129, 1)]


def test_a_flurry_keeps_its_first_latest_and_outstanding_changes():
    sizes = [0.1, 0.1, 0.12, 0.9, 0.1, 0.1, 0.1]
    changes = [Change(10 * (1 + number), None, size, 9.0) for number, size in enumerate(sizes)]
    told = summarise(changes, times(100, 1), np.zeros(100), 0.03)
    assert [(each.first, each.last, each.count) for each in told] == [
        (10, None, 1),
        (20, 60, 4),
        (40, None, 1),
        (70, None, 1),
    ]


def test_the_trend_and_cycle_are_untouched_by_steps_and_outliers():
    time, rng = times(3650, 1), np.random.default_rng(2)
    value = 0.01 * time + 0.05 * np.cos(2 * np.pi * (time - 0.3)) + 0.01 * rng.standard_normal(len(time))
    value += 0.3 * (time > 6) + 2.0 * (rng.random(len(time)) < 0.1)
    trend = fit_trend(time, value, time > 6)
    assert trend.slope == pytest.approx(0.01, abs=5e-4)
    assert (trend.amplitude, trend.peak) == pytest.approx((0.05, 0.3), abs=0.003)


@pytest.mark.parametrize("memory", [0, 0.95])
def test_the_trend_s_uncertainty_allows_for_autocorrelation(memory):
    time, rng = times(1500, 1), np.random.default_rng(3)
    trends = [fit_trend(time, lfilter([1], [1, -memory], rng.standard_normal(1500))) for _ in range(150)]
    assert 0.7 < np.std([each.slope / each.slope_uncertainty for each in trends]) < 1.3


def test_a_short_record_gives_no_cycle_and_a_shorter_one_no_trend():
    year, month = (fit_trend(time, time) for time in (times(300, 1), times(30, 1)))
    assert year.slope == pytest.approx(1)
    assert np.isnan([year.amplitude, month.slope]).all()
