"""The simulator's lines against its stated truth, measured with plain NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from pyorbital.astronomy import sun_zenith_angle

from coldspace.catalog.instruments.registry import get_sensor, sensor_ids
from coldspace.catalog.telemetry import COLD, WARM, Flag
from coldspace.tasks.simulation.lines import simulate_telemetry
from coldspace.tasks.simulation.model import true_values
from coldspace.tasks.simulation.truth import Change, Moon, Period, Truth

START = np.datetime64("2015-01-01", "ms")
MINUTE = np.timedelta64(1, "m")


def truth_of(sensor, minutes, **statements):
    return Truth(sensor=sensor, start=START, days=minutes / 1440, **statements)


def adev(counts, axis):
    """[target, channel], without the rounding's share."""
    return np.sqrt(np.mean(np.diff(counts.astype(float), axis=axis) ** 2, axis=(2, 3)) / 2 - 1 / 12)


def gain(telemetry):
    cold, warm = telemetry.counts.mean(axis=2)
    return (warm - cold) / get_sensor(telemetry.sensor).references(telemetry).span


@pytest.mark.parametrize("sensor", [id for id in sensor_ids() if get_sensor(id).views])
def test_every_sensor_has_its_true_gain(sensor):
    truth = Truth(sensor=sensor, days=400 * get_sensor(sensor).scan_period / 86_400, noise=1, heating=3)
    telemetry = simulate_telemetry(truth)
    true = true_values(truth, telemetry.time).gain
    np.testing.assert_allclose(gain(telemetry).mean(axis=1), true.mean(axis=1), rtol=0.002)


@pytest.mark.parametrize(("slope", "b1"), [(2, 0.685), (0, 1), (-1, 1.698), (-2, 4.47)])
@pytest.mark.parametrize(
    ("sensor", "minutes", "axis"), [("noaa19-avhrr-gac", 40, 2), ("noaa19-amsua", 1440, 3)]
)
def test_noise_has_the_stated_allan_deviation_and_colour(sensor, minutes, axis, slope, b1):
    telemetry = simulate_telemetry(truth_of(sensor, minutes, noise=3, warm_noise=5, slope=slope, heating=0))
    counts = telemetry.counts[:, -2:]
    np.testing.assert_allclose(adev(counts, axis), [[3, 3], [5, 5]], rtol=0.025)  # 4σ for AMSU-A
    tens = np.lib.stride_tricks.sliding_window_view(counts[WARM].astype(float), 10, axis=axis - 1)
    assert (tens.var(axis=-1, ddof=1).mean() - 1 / 12) / 25 == pytest.approx(b1, rel=0.05)


def test_red_noise_has_no_jumps_between_its_blocks():
    counts = simulate_telemetry(truth_of("noaa19-amsua", 1440, noise=10, slope=-2, heating=0)).counts
    assert np.mean(np.diff(counts.astype(float)) ** 2, axis=(0, 1, 2)).max() < 2.2 * 200


EVENTFUL = {
    "slope": {"4": -1},
    "pattern": 1,
    "garbled": 0.02,
    "noise_per_kelvin": 0.1,
    "changes": [Change(start=START + 4 * MINUTE, noise=2, gain=0.9, slope=2)],
    "moon": [Moon(start=START + 2 * MINUTE, stop=START + 7 * MINUTE)],
}


@pytest.mark.parametrize("sensor", ["noaa19-avhrr-gac", "noaa19-mhs"])
@given(start=st.integers(0, 600_000), length=st.integers(0, 100_000))
def test_a_line_is_the_same_in_any_range(sensor, start, length):
    truth = truth_of(sensor, 10, **EVENTFUL)
    start, stop = START + start, START + start + length
    whole, part = simulate_telemetry(truth), simulate_telemetry(truth, start, stop)
    expected = whole[(whole.time >= start) & (whole.time < stop)]
    np.testing.assert_array_equal(part.time, expected.time)
    np.testing.assert_array_equal(part.counts, expected.counts)
    np.testing.assert_equal(dict(part.housekeeping), dict(expected.housekeeping))


def test_seeds_and_sensors_have_their_own_noise():
    truths = [truth_of("noaa19-mhs", 60), truth_of("noaa19-mhs", 60, seed=1), truth_of("noaa18-mhs", 60)]
    series = [simulate_telemetry(truth).counts[COLD, 0].ravel() for truth in truths]
    assert abs(np.corrcoef(series) - np.eye(3)).max() < 0.06


def test_steps_episodes_and_deaths_touch_only_their_channels_and_times():
    changes = [
        Change(start=START + 100 * MINUTE, channels=["2"], noise=3, gain=0.8),
        Change(start=START + 100 * MINUTE, stop=START + 200 * MINUTE, channels=["2", "3"], noise=2),
        Change(start=START + 200 * MINUTE, channels=["5"], dead=True),
    ]
    truth = truth_of("noaa19-mhs", 300, noise=10, changes=changes)
    thirds = [
        simulate_telemetry(truth, START + n * MINUTE, START + (n + 100) * MINUTE) for n in (0, 100, 200)
    ]
    noise = [adev(third.counts, 3)[COLD] / 10 for third in thirds]
    np.testing.assert_allclose(noise, [[1, 1, 1, 1, 1], [1, 6, 2, 1, 1], [1, 3, 1, 1, 1]], rtol=0.04)
    ratio = gain(thirds[2]).mean(axis=1) / gain(thirds[0]).mean(axis=1)
    np.testing.assert_allclose(ratio, [1, 0.8, 1, 1, 0], atol=0.001)
    assert np.isnan(true_values(truth, thirds[2].time).nedt[:, 4]).all()


def test_ageing_and_the_annual_cycle_show_in_sparse_samples():
    truth = Truth(
        sensor="noaa19-mhs",
        start=START,
        days=800,
        noise=20,
        heating=0,
        annual_heating=2,
        noise_per_kelvin=0.1,
        noise_ageing=0.2,
        gain_ageing=-0.05,
        sample_minutes=60,
        sample_every_hours=24 * 182.625,
    )
    for half_years, kelvin in [(0, 2), (1, -2), (4, 2)]:
        start = START + half_years * 262_980 * MINUTE
        telemetry = simulate_telemetry(truth, start, start + 1000 * MINUTE)
        assert len(telemetry) == 1350
        expected = 20 * np.exp(0.1 * kelvin + 0.1 * half_years)
        assert adev(telemetry.counts, 3).mean() == pytest.approx(expected, rel=0.02)
        typical = get_sensor(truth.sensor).channels[0].typical_gain
        assert gain(telemetry)[0].mean() == pytest.approx(typical * np.exp(-0.025 * half_years), rel=0.001)


def test_the_thermometers_follow_the_orbital_heating():
    truth = truth_of("noaa19-avhrr-gac", 102, heating=2)
    temperature = get_sensor(truth.sensor).references(simulate_telemetry(truth)).warm_temperature[-1]
    assert np.nanmax(temperature) - np.nanmin(temperature) == pytest.approx(4, abs=0.1)


def test_the_fixed_pattern_has_the_stated_size():
    counts = simulate_telemetry(truth_of("noaa19-mhs", 60, noise=1, pattern=2)).counts
    np.testing.assert_allclose(counts.mean(axis=-1).std(axis=-1), 2, rtol=0.03)


def test_gaps_have_no_lines_and_garbled_lines_no_flag():
    gap = Period(start=START + 20 * MINUTE, stop=START + 40 * MINUTE)
    clean = simulate_telemetry(truth_of("noaa19-mhs", 220, gaps=[gap]))
    garbled = simulate_telemetry(truth_of("noaa19-mhs", 220, gaps=[gap], garbled=0.1))
    assert len(clean) == 4500 and np.diff(clean.time).max() > 20 * MINUTE
    assert (clean.counts != garbled.counts).any(axis=(0, 1, 2)).mean() == pytest.approx(0.1, abs=0.015)
    assert not garbled.flags.any()


@pytest.mark.parametrize("sensor", ["noaa19-mhs", "noaa19-avhrr-gac"])
def test_the_moon_warms_the_space_view(sensor):
    moon = Moon(start=START + 2 * MINUTE, stop=START + 6 * MINUTE, kelvin=20)
    without, telemetry = (simulate_telemetry(truth_of(sensor, 8, moon=passes)) for passes in ([], [moon]))
    assert (1 - gain(telemetry)[-1] / gain(without)[-1]).max() == pytest.approx(
        20 / abs(np.nanmean(get_sensor(sensor).references(without).span[-1])), rel=0.03
    )
    np.testing.assert_array_equal(telemetry.counts[WARM], without.counts[WARM])
    np.testing.assert_array_equal(telemetry.flags[-1] == Flag.MOON, moon.covers(telemetry.time))


def test_channel_3b_is_off_by_day():
    telemetry = simulate_telemetry(truth_of("noaa17-avhrr-gac", 102, daytime_3a=True))
    day = telemetry.housekeeping["solar_zenith"] < 90
    assert 0.4 < day.mean() < 0.6
    np.testing.assert_array_equal(telemetry.flags[2:4] == Flag.SWITCHED_OFF, [~day, day])
    np.testing.assert_array_equal(telemetry.counts[COLD, 2:4, 0] == 0, [~day, day])


def test_the_solar_zenith_angle_fits_the_position_according_to_pyorbital():
    telemetry = simulate_telemetry(truth_of("noaa19-amsua", 1440))
    place = telemetry.housekeeping
    theirs = sun_zenith_angle(telemetry.time, place["longitude"], place["latitude"])
    np.testing.assert_allclose(place["solar_zenith"], theirs, atol=2)  # we have no equation of time


def test_the_sdr_carries_the_scatter_of_four_counts():
    truth = truth_of("npp-atms-sdr", 200)
    telemetry = simulate_telemetry(truth)
    assert telemetry.counts.shape == (2, 22, 0, 4500)
    found = np.sqrt(np.mean(telemetry.housekeeping["scan_nedt"] ** 2, axis=-1))
    np.testing.assert_allclose(found, true_values(truth, START).nedt[..., 0], rtol=0.03)


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ({"slope": {"1": -3}}, "a number from -2 to 4"),
        ({"start": "2001-01-01"}, "was launched on 2009-02-06"),
        ({"noise": {"16": 1}}, "has no channel 16"),
        ({"daytime_3a": True}, "no channel 3a"),
        ({"gaps": [{"start": "2015-02-01", "stop": "2015-01-01"}]}, "stop must be later"),
        ({"moon": [{"start": "2015-02-01"}]}, "needs a stop"),
        ({"sample_minutes": 90, "sample_every_hours": 1}, "must fit"),
        ({"start": "9999-12-31"}, "within 35 years"),
    ],
)
def test_an_impossible_truth_is_refused(statement, message):
    with pytest.raises(ValidationError, match=message):
        Truth(**{"sensor": "noaa19-amsua"} | statement)
