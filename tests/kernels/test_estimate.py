"""Level, spectrum, regimes and screening of simulated counts in plain arrays."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from coldspace.kernels.coloured import coloured_noise
from coldspace.kernels.estimate import channel_correlation, measure_noise, screen_lines

BURSTS = (12_000, 10)
POSITIONS = 500 + np.linspace(0, 0.5, 6)[:, None, None]  # of the mean, from a whole count to half-way
ORBIT = np.sin(np.linspace(0, 2 * np.pi, BURSTS[0]))[:, None]


def counts(shape, slope=0.0, adev=1.0, mean=500.0, seed=0, **options):
    return coloured_noise(shape, slope, adev=adev, mean=mean, rounded=True, rng=seed, **options)


@given(st.integers(0, 999), st.integers(2, 10), st.integers(30, 200), st.sampled_from([1, 30, 3000]))
def test_plain_figures_equal_their_definitions(seed, views, lines, noise):
    rng = np.random.default_rng(seed)
    values = np.rint(rng.normal(30_000, noise, (lines, views)))
    usable, breaks = rng.random(lines) > 0.1, rng.random(lines) < 0.05
    within, between = (
        measure_noise(values, along=along, usable=usable, breaks=breaks) for along in ("views", "lines")
    )
    allan = np.mean(np.diff(values[usable]) ** 2) / 2

    assert within.adev**2 == pytest.approx(allan, rel=1e-12)
    assert within.b1[-1] == pytest.approx(np.var(values[usable], axis=-1, ddof=1).mean() / allan, rel=1e-12)
    paired = usable[1:] & usable[:-1] & ~breaks[1:]
    assert between.adev**2 == pytest.approx(np.mean(np.diff(values, axis=0)[paired] ** 2) / 2, rel=1e-12)


@pytest.mark.parametrize("slope", np.arange(-2, 2.1, 0.5))
@pytest.mark.parametrize(("adev", "tolerance"), [(1, 0.1), (0.5, 0.15)])
def test_one_orbit_gives_any_slope_and_the_level_before_rounding(slope, adev, tolerance):
    noise = measure_noise(counts((6, *BURSTS), slope, adev, POSITIONS))
    assert abs(noise.slope - slope).max() < tolerance
    np.testing.assert_allclose(noise.corrected, adev, rtol=0.02)


def test_each_colour_gets_its_name():
    values = [counts(BURSTS, slope) for slope in (2, 1, 0, -1, -2)]
    assert measure_noise(values).colour.tolist() == ["violet", "blue", "white", "pink", "red"]


@pytest.mark.parametrize("drift", [0, 3, 20])
def test_white_noise_of_a_third_of_a_count_is_found_wherever_its_mean_lies(drift):
    noise = measure_noise(counts((6, *BURSTS), adev=0.3, mean=POSITIONS + drift * ORBIT))
    np.testing.assert_allclose(noise.corrected, 0.3, rtol=0.05)
    assert abs(noise.slope).max() < 0.1
    assert noise.adev[-1] > 0.4  # the plain figure stays plain


@pytest.mark.parametrize("adev", [0.08, 0.1, 0.15])
def test_noise_that_rounding_hides_gets_a_bound_and_no_false_slope(adev):
    noise = measure_noise(counts((6, *BURSTS), adev=adev, mean=POSITIONS))
    assert np.isnan(noise.corrected).all()
    assert ((noise.corrected_high > adev) & (noise.corrected_high < 0.4)).all()
    assert not (abs(noise.slope) > 4 * noise.slope_uncertainty).any()


def test_the_slopes_interval_holds_where_the_counts_seldom_leave_a_whole_number():
    noise = measure_noise(counts((400, 3000, 10), adev=0.24))
    assert 0.92 <= np.mean(abs(noise.slope) < norm.ppf(0.975) * noise.slope_uncertainty) <= 0.98


def test_constant_counts_have_no_noise_and_no_slope():
    noise = measure_noise(np.full((500, 10), 992))
    assert noise.adev == 0 and np.isnan(noise.corrected) and np.isnan(noise.slope)
    assert noise.verdict == noise.colour == "absent"


@pytest.mark.parametrize("slope", [0, -1])
@pytest.mark.parametrize("adev", [2, 0.5])
@pytest.mark.parametrize(("along", "shape", "axis"), [("views", (1000, 10), 2), ("lines", (771, 2), 1)])
def test_intervals_cover_the_truth_95_times_in_100(along, shape, axis, adev, slope):
    mean = 500 + np.linspace(0, 1, 800)[:, None, None]
    noise = measure_noise(counts((800, *shape), slope, adev, mean, axis=axis), along=along)
    covered = [
        (noise.corrected_low < adev) & (adev < noise.corrected_high),
        abs(noise.slope - slope) < norm.ppf(0.975) * noise.slope_uncertainty,
    ]
    if adev > 1:
        with_rounding = np.hypot(adev, 12**-0.5)
        covered.append((noise.adev_low < with_rounding) & (with_rounding < noise.adev_high))
    shares = np.mean(covered, axis=1)
    assert ((shares >= 0.92) & (shares <= 0.98)).all(), shares
    assert np.mean(noise.verdict == "power_law") > 0.97
    assert np.isnan(noise.regime_share).all()


def test_a_fixed_pattern_is_measured_and_colours_only_the_plain_figures():
    pattern = np.linspace(-1.2, 1.2, 10) + 0.3 * (-1) ** np.arange(10)
    noise = measure_noise(counts(BURSTS, adev=0.5, mean=500.2 + pattern))
    np.testing.assert_allclose(noise.pattern, pattern, atol=0.02)
    assert noise.adev > 0.7 and noise.b1[-1] > 1.4
    assert noise.corrected == pytest.approx(0.5, rel=0.01)
    assert noise.slope == pytest.approx(0, abs=0.05)


def test_thermal_drift_raises_b1_but_is_not_taken_for_red_noise():
    drift = 150 * np.sin(np.linspace(0, 2 * np.pi, 771))[:, None]
    noise = measure_noise(counts((50, 771, 2), adev=2, mean=15_000 + drift), along="lines")
    assert noise.b1[:, -1].min() > 2
    assert noise.slope.mean() == pytest.approx(0, abs=0.05)


@pytest.mark.parametrize(("along", "shape", "axis"), [("views", BURSTS, 1), ("lines", (30_000, 4), 0)])
def test_a_mixture_is_told_from_a_power_law(along, shape, axis):
    noise = measure_noise(counts(shape, -2, 3, white_share=0.7, axis=axis), along=along)
    assert noise.verdict == "mixture"
    assert noise.white_share == pytest.approx(0.7, abs=0.08)
    assert noise.mixture_slope == pytest.approx(-2, abs=0.4)


def test_no_model_fits_a_hum():
    phase = np.random.default_rng(1).uniform(0, 2 * np.pi, (BURSTS[0], 1))
    noise = measure_noise(counts(BURSTS, mean=500 + 2 * np.sin(phase + np.pi / 2 * np.arange(10))))
    assert noise.verdict == "no_fit" and np.isnan(noise.white_share)


def test_two_levels_of_noise_each_get_their_share_level_and_slope():
    noisy = np.arange(BURSTS[0])[:, None] % 1000 < 300
    noise = measure_noise(np.where(noisy, counts(BURSTS, 2, 40), counts(BURSTS, -1, 3, seed=1)))
    np.testing.assert_allclose(noise.regime_share, [0.7, 0.3], atol=0.02)
    np.testing.assert_allclose(noise.regime_adev, [3, 40], rtol=0.02)
    np.testing.assert_allclose(noise.regime_slope, [-1, 2], atol=0.1)


def test_noise_that_swings_smoothly_is_followed_by_the_windows_and_has_one_regime():
    adev = 4 * 2**ORBIT
    noise = measure_noise(counts(BURSTS, adev=adev), window=500)
    expected = np.sqrt((adev**2).reshape(-1, 500).mean(axis=1))
    np.testing.assert_allclose(noise.window_corrected, expected, rtol=0.05)
    assert np.isnan(noise.regime_share).all()


@pytest.mark.parametrize("scale", [1e-6, 0.37, 1e6])
def test_values_that_are_not_counts_scale_and_are_not_unrounded(scale):
    values = coloured_noise((2000, 10), -1, adev=0.2, mean=280, rng=0)
    noise = measure_noise(scale * values)
    assert noise.adev / scale == pytest.approx(np.sqrt(np.mean(np.diff(values) ** 2) / 2), rel=1e-5)
    assert noise.corrected == pytest.approx(noise.adev, rel=1e-3)


@pytest.mark.parametrize("along", ["views", "lines"])
@pytest.mark.parametrize("missing", [0, 0.2])
def test_the_correlation_between_channels_ignores_common_pattern_and_drift(along, missing):
    truth = np.array([[1, 0.6, 0], [0.6, 1, -0.3], [0, -0.3, 1]])
    rng = np.random.default_rng(0)
    noise = np.moveaxis(rng.multivariate_normal(np.zeros(3), 25 * truth, BURSTS), -1, 0)
    values = np.rint(500 + noise + 300 * ORBIT + rng.normal(0, 20, 10))
    usable = rng.random(values.shape[:2]) >= missing
    np.testing.assert_allclose(channel_correlation(values, along=along, usable=usable), truth, atol=0.025)


def test_screening_drops_garbled_lines_and_keeps_bursts_of_noise():
    bursts = np.arange(BURSTS[0])[:, None] % 600 < 40
    values = counts(BURSTS, adev=np.where(bursts, 50, 2))
    assert not screen_lines(values).outliers.any()
    values[100] = np.random.default_rng(1).integers(0, 1024, 10)
    values[2000, 3] += 256
    values[5000] += 200
    values[7000, 0] = np.nan
    assert np.flatnonzero(screen_lines(values).outliers).tolist() == [100, 2000, 5000, 7000]


def test_screening_keeps_the_rare_flips_of_counts_that_hardly_move():
    screening = screen_lines(counts(BURSTS, adev=0.2))
    assert not screening.outliers.any() and not screening.jumps.any()


def test_a_jump_of_the_level_is_found_and_costs_no_line():
    values = counts((771, 2), adev=2, mean=15_000 + 400 * (np.arange(771)[:, None] >= 300))
    screening = screen_lines(values)
    assert np.flatnonzero(screening.jumps).tolist() == [300] and not screening.outliers.any()
    assert measure_noise(values, along="lines", breaks=screening.jumps).adev == pytest.approx(2, rel=0.07)


@given(st.integers(1, 70), st.integers(1, 16), st.sampled_from([0, 0.5, 1]))
def test_any_small_array_gives_figures_or_nan_without_a_warning(lines, views, missing):
    values = counts((lines, views), adev=0.4)
    values[np.random.default_rng(lines).random(lines) < missing] = np.nan
    with np.errstate(all="raise", under="ignore"):
        assert screen_lines(values).outliers.shape == (lines,)
        for along in ["lines", "views"][: min(views, 2)]:
            assert not measure_noise(values, along=along).adev < 0


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((9,), {}),
        ((9, 17), {}),
        ((0, 4), {}),
        ((9, 1), {}),
        ((9, 4), {"along": "x"}),
        ((9, 4), {"window": 1}),
    ],
)
def test_impossible_arrays_and_options_are_refused(shape, options):
    with pytest.raises(ValueError, match=r"must be|needs two"):
        measure_noise(np.ones(shape), **options)
