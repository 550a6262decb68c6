"""From simulated telemetry to the figures of orbits and days."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom, norm

from coldspace.catalog.instruments.registry import get_sensor
from coldspace.catalog.method import Method
from coldspace.catalog.slots import orbit_slices, orbit_starts
from coldspace.catalog.telemetry import COLD, WARM, Flag
from coldspace.tasks.analysis import analyse_day, orbit_detail, pool, usable_lines
from coldspace.tasks.simulation.model import true_values
from coldspace.tasks.simulation.truth import Truth
from support.orbits import DAY, analysed, labelled, simulated, word

GAC, AMSUA = "noaa19-avhrr-gac", "noaa19-amsua"
THERMAL = ["3b", "4", "5"]


@pytest.fixture(scope="module")
def day():
    gaps = [{"start": "2015-03-01T05:00", "stop": "2015-03-01T07:20"}]
    death = [{"start": "2015-03-01T12:30", "channels": [8], "dead": True}]
    telemetry = simulated(AMSUA, 1440, garbled=0.002, pattern=1, gaps=gaps, changes=death)
    return telemetry, analyse_day(telemetry, DAY, Method())


def added(telemetry, target, counts):
    """With `counts` [channel, view, line] more on one target."""
    changed = telemetry.counts.copy()
    changed[target] = np.rint(changed[target] + counts * (changed[target] > 0))
    return replace(telemetry, counts=changed)


@pytest.mark.parametrize("slope", [0, -1])
def test_nedt_and_slope_intervals_cover_the_truth_in_95_orbits_of_100(slope):
    truth = {"noise": 3, "slope": slope, "garbled": 0.001, "pattern": 2}
    figures = [
        analyse_day(simulated(AMSUA, 1440, seed=seed, **truth), DAY, Method()).orbits.figures
        for seed in range(3)
    ]
    orbits = {name: np.concatenate([each[name] for each in figures]) for name in figures[0]}
    gain = true_values(Truth(sensor=AMSUA, start=DAY), DAY).gain.reshape(-1, 1)
    plain, corrected = np.hypot(3, 12**-0.5) / gain, 3 / gain
    covered = [
        (orbits["nedt_low"] < plain) & (plain < orbits["nedt_high"]),
        (orbits["nedt_corrected_low"] < corrected) & (corrected < orbits["nedt_corrected_high"]),
        abs(orbits["slope"] - slope) < norm.ppf(0.975) * orbits["slope_uncertainty"],
    ]
    shares = np.mean(covered, axis=(1, 2, 3))
    assert ((shares >= 0.92) & (shares <= 0.98)).all(), shares


def test_an_orbit_depends_on_its_own_lines_alone(day):
    telemetry, result = day
    starts, slices = orbit_starts(DAY), orbit_slices(DAY, telemetry.time)
    for index in (0, 2, 7, 13):
        alone = orbit_detail(telemetry[slices[index]], Method(), starts[index]).figures
        for name, values in alone.items():
            np.testing.assert_allclose(result.orbits.figures[name][index], values, 1e-5, 1e-6, err_msg=name)
    assert not result.orbits.figures["lines"][3].any()


def test_a_days_allan_deviation_is_exactly_that_of_its_orbits_pairs(day):
    telemetry, result = day
    usable = usable_lines(telemetry, Method())
    paired = usable[..., 1:] & usable[..., :-1] & (np.diff(telemetry.time) == np.timedelta64(8, "s"))
    paired[..., [lines.start - 1 for lines in orbit_slices(DAY, telemetry.time)[1:]]] = False
    squares = (np.diff(telemetry.counts.astype(int)) ** 2).sum(axis=2)
    expected = np.stack([(squares * paired).sum(axis=-1).T, 2 * paired.sum(axis=-1).T], axis=-1)
    np.testing.assert_array_equal(result.daily.sums["between"][0, :, :, 0], expected)
    np.testing.assert_array_equal(result.daily.figures["lines_used"][0], usable.sum(axis=-1).T)


@settings(max_examples=8)
@given(starts=st.sets(st.integers(1, 13)))
def test_pooling_in_steps_equals_pooling_at_once(day, starts):
    sensor, result = get_sensor(AMSUA), day[1]
    parts = pool(sensor, result.orbits.sums, [0, *sorted(starts)], Method())
    whole = pool(sensor, parts.sums, [0], Method())
    for name, values in result.daily.sums.items():
        np.testing.assert_allclose(whole.sums[name], values, rtol=1e-14, err_msg=name)
    for name, values in result.daily.figures.items():
        np.testing.assert_allclose(whole.figures[name], values, rtol=1e-6, err_msg=name)


def test_every_line_is_used_or_has_one_cause_and_a_dead_channel_has_no_figures(day):
    orbits = labelled(AMSUA, day[1].orbits.figures).drop_isel(time=3)
    np.testing.assert_allclose(orbits.lines_used / orbits.lines + orbits.rejected.sum("cause"), 1, 1e-6)
    assert float(orbits.rejected.sel(cause="outlier", channel="1").mean()) == pytest.approx(0.002, rel=0.5)
    dead = orbits.isel(time=-1).sel(channel="8", target="warm")
    assert word(dead.status) == "dead" and np.isnan([dead.nedt, dead.gain, dead.slope]).all()


def test_garbled_lines_leave_the_nedt_as_it_was():
    clean, garbled = (analysed(simulated(AMSUA, garbled=share)) for share in (0, 0.01))
    np.testing.assert_allclose(garbled.nedt, clean.nedt, rtol=0.02)
    assert (garbled.rejected.sel(cause="outlier") > 0).all()


def test_a_flag_spoils_only_its_own_channel_and_target():
    telemetry = simulated(AMSUA)
    telemetry.flags[0, :100] |= np.uint8(Flag.BAD_COLD)
    lost = len(telemetry) - analysed(telemetry).lines_used.to_numpy()
    assert lost[0, COLD] == lost.sum() == 100


def test_the_standard_deviation_grows_with_the_window_and_the_allan_deviation_does_not():
    telemetry = simulated(AMSUA, heating=3)
    short, long = (analysed(telemetry, window_seconds=seconds).sel(target="warm") for seconds in (60, 6000))
    np.testing.assert_array_equal(short.nedt, long.nedt)
    np.testing.assert_allclose(short.nedt_std, short.nedt, rtol=0.15)
    assert (long.nedt_std > 2 * long.nedt).all()


def test_the_overlapping_deviation_of_white_noise_falls_with_the_root_of_the_lines():
    orbit = analysed(simulated(GAC, 30, noise=3), averaging_lines=16).sel(channel=THERMAL, target="cold")
    np.testing.assert_allclose(orbit.adev_overlapping, orbit.adev_between / 4, rtol=0.05)


def test_windows_follow_day_and_night_and_the_targets_are_compared():
    telemetry = simulated(GAC, noise=2, warm_noise=3)
    by_day = telemetry.housekeeping["solar_zenith"] < 90
    extra = np.random.default_rng(0).normal(0, 4, telemetry.counts.shape[1:]) * by_day
    ratio = analysed(telemetry).warm_cold_ratio.sel(channel=THERMAL)
    np.testing.assert_allclose(ratio, 1.5, rtol=0.015)
    orbit = analysed(added(telemetry, COLD, extra)).sel(channel="4", target="cold")
    np.testing.assert_allclose([orbit.adev_night, orbit.adev_day], [2, np.hypot(2, 4)], rtol=0.03)
    np.testing.assert_allclose(orbit.window_adev, np.sqrt(4 + 16 * orbit.window_daylight), rtol=0.06)
    assert orbit.window_latitude.min() < -70 and orbit.window_latitude.max() > 70


def test_the_slope_along_the_track_of_an_imager_is_reported_too():
    telemetry = simulated(GAC, noise=1)
    walk = np.random.default_rng(0).normal(0, 1, len(telemetry)).cumsum() / 3
    orbit = analysed(added(telemetry, WARM, walk)).sel(channel="4")
    np.testing.assert_allclose(orbit.slope, 0, atol=0.05)
    assert abs(orbit.cross_slope.sel(target="cold")) < 0.1 and orbit.cross_slope.sel(target="warm") < -0.5


def test_constant_rounded_noise_under_a_sweeping_target_is_not_called_correlated():
    orbits = [analysed(simulated(GAC, noise=0.25, heating=0.02 * 1.4**seed, seed=seed)) for seed in range(16)]
    p_values = np.array([orbit.radiance_p_value.sel(channel=THERMAL, target="warm") for orbit in orbits])
    assert np.isfinite(p_values).mean() > 0.9
    assert np.count_nonzero(p_values < 0.05) <= binom.ppf(0.999, p_values.size, 0.05)


def test_shot_noise_is_found_and_rises_with_radiance_although_the_counts_fall():
    telemetry = simulated(GAC, noise=1, heating=4)
    radiance = np.nan_to_num(get_sensor(GAC).references(telemetry).warm_radiance[3])
    shot = np.random.default_rng(0).normal(0, np.sqrt(3 * radiance / radiance.mean()), (6, 10, len(radiance)))
    orbit = analysed(added(telemetry, WARM, shot)).sel(channel="3b")
    warm = orbit.sel(target="warm")
    assert word(warm.shot_noise) == "found" and word(orbit.shot_noise.sel(target="cold")) == "not_found"
    assert warm.radiance_slope > 0 and warm.radiance_correlation > 0.9
    assert float(warm.shot_share) == pytest.approx(0.73, abs=0.1)


def test_a_days_orbits_pool_to_the_noises_dependence_on_temperature():
    telemetry = simulated(AMSUA, 1440, noise=4, heating=2, noise_per_kelvin=0.05)
    daily = labelled(AMSUA, analyse_day(telemetry, DAY, Method()).daily.figures)
    assert (daily.temperature_p_value < 1e-4).all()
    assert float(daily.temperature_slope.mean()) == pytest.approx(0.2, rel=0.05)


@pytest.mark.parametrize("flagged", [False, True])
def test_sunlight_on_the_warm_target_is_flagged_and_kept_out_of_the_gain(flagged):
    telemetry = simulated(GAC, heating=1.5)
    lit = abs(np.arange(len(telemetry)) - 6000) < 700
    clean = analysed(telemetry)
    telemetry.flags[3, lit] |= np.uint8(Flag.SUNLIGHT * flagged)
    orbit = analysed(added(telemetry, WARM, -20.0 * lit * (np.arange(6) == 3)[:, None, None]))
    assert clean.sunlit.max() == 0
    assert lit.mean() - 1e-6 <= orbit.sunlit.sel(channel="3b") < lit.mean() + 0.05
    assert orbit.sunlit.sel(channel="4") == 0
    np.testing.assert_allclose(orbit.gain, clean.gain, rtol=3e-4)  # the sunlight would add 1 %
    np.testing.assert_array_equal(orbit.lines_used, clean.lines_used)


@pytest.mark.parametrize("flagged", [False, True])
@pytest.mark.parametrize("sensor", [AMSUA, "metopb-mhs"])
def test_the_moon_is_kept_out_of_the_space_view_and_the_gain(sensor, flagged):
    moon = [{"start": "2015-03-01T00:40", "stop": "2015-03-01T00:52", "flagged": flagged}]
    clean, orbit = analysed(simulated(sensor)), analysed(simulated(sensor, moon=moon))
    share = orbit.rejected.sel(cause="moon")
    assert ((share.sel(target="cold") > 0.05) & (share.sel(target="cold") < 0.2)).all()
    assert not share.sel(target="warm").any() and not clean.rejected.any()
    np.testing.assert_allclose(orbit.gain, clean.gain, rtol=2e-4)  # the Moon would take 6e-4


def test_a_change_of_gain_within_an_orbit_is_no_noise():
    change = [{"start": "2015-03-01T00:50", "gain": 1.2}]
    clean, orbit = (
        analysed(simulated(AMSUA, changes=changes)).sel(target="warm") for changes in ([], change)
    )
    assert (orbit.jumps == 1).all()
    np.testing.assert_allclose(orbit.adev_between, clean.adev_between, rtol=0.05)
    np.testing.assert_allclose(orbit.nedt / clean.nedt, np.sqrt((1 + 1.2**-2) / 2), rtol=0.05)


def test_noise_that_two_channels_share_shows_in_their_correlation_in_each_orbit():
    telemetry = simulated(AMSUA, 1440, noise=3)
    common = np.random.default_rng(0).normal(0, 3, telemetry.counts.shape[2:])
    telemetry = added(telemetry, WARM, common * np.isin(np.arange(15), [2, 6])[:, None, None])
    result = analyse_day(telemetry, DAY, Method())
    expected = np.stack([np.eye(15), np.eye(15)], axis=1)
    expected[2, WARM, 6] = expected[6, WARM, 2] = 0.5
    assert abs(result.orbits.figures["channel_correlation"] - expected).max() < 0.17
    np.testing.assert_allclose(result.daily.figures["channel_correlation"][0], expected, atol=0.04)


def test_two_regimes_reach_the_figures():
    change = [{"start": "2015-03-01T00:20", "stop": "2015-03-01T00:45", "noise": 10, "slope": 2}]
    orbit = analysed(simulated(GAC, noise=1.5, changes=change)).sel(channel="4", target="warm")
    np.testing.assert_allclose(orbit.regime_share, [77 / 102, 25 / 102], atol=0.005)
    np.testing.assert_allclose(orbit.regime_adev, [1.53, 15], rtol=0.02)
    np.testing.assert_allclose(orbit.regime_slope, [0, 2], atol=0.12)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("lines", [0, 1, 2, 9, 64, 65])
@pytest.mark.parametrize("sensor", [GAC, AMSUA, "npp-atms", "npp-atms-sdr"])
def test_a_few_lines_give_what_they_can(sensor, lines):
    orbit = analysed(simulated(sensor, 10)[:lines]).isel(channel=-1)
    assert (orbit.lines_used == lines).all()
    assert lines < 64 or np.isfinite(orbit.nedt).all()
