import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import binom, linregress

from coldspace.kernels.coloured import coloured_noise
from coldspace.kernels.dependence import SHOT_VERDICTS, noise_dependence
from coldspace.kernels.estimate import measure_noise


def at_most_by_chance(p_values, level):
    return np.count_nonzero(p_values < level) <= binom.ppf(0.999, p_values.size, level)


def test_the_line_is_that_of_least_squares():
    rng = np.random.default_rng(0)
    driver = rng.normal(90, 5, 200)
    variance = 4 + 0.05 * driver + rng.normal(0, 1, 200)
    fit, line = noise_dependence(np.sqrt(variance), driver), linregress(driver, variance)
    twice_noise = 2 * np.sqrt(variance.mean())
    assert fit.correlation == pytest.approx(line.rvalue)
    assert fit.slope == pytest.approx(line.slope / twice_noise)
    assert fit.slope_uncertainty == pytest.approx(line.stderr / twice_noise, rel=0.03)


def test_series_that_only_wander_are_not_called_correlated():
    noise, driver = lfilter([1], [1, -0.9], np.random.default_rng(0).normal(size=(2, 2000, 300)))
    assert np.mean(linregress(driver, noise, axis=1).pvalue < 0.05) > 0.4
    assert at_most_by_chance(noise_dependence(np.sqrt(50 + noise), 90 + driver).p_value, 0.05)


@pytest.mark.parametrize("adev", [0.2, 0.3])
def test_rounding_under_a_sweeping_target_is_not_called_correlated(adev):
    rng = np.random.default_rng(0)
    orbits, lines, window = 300, 4000, 200
    phase, swing, level = rng.random((3, orbits, 1))
    sweep = np.sin(2 * np.pi * (np.arange(lines) / lines + phase))
    mean = 400 + level - 0.1 * 100**swing * sweep  # by 0.1 to 10 counts
    counts = coloured_noise((orbits, lines, 10), adev=adev, mean=mean[..., None], rounded=True, rng=rng)
    noise, radiance = measure_noise(counts, window=window), 90 + sweep.reshape(orbits, -1, window).mean(-1)
    assert not at_most_by_chance(noise_dependence(noise.window_adev, radiance).p_value, 0.05)
    corrected = noise_dependence(noise.window_corrected, radiance).p_value
    assert np.isfinite(corrected).mean() > 0.7
    assert at_most_by_chance(corrected, 0.05) and at_most_by_chance(corrected, 0.01)


@pytest.mark.parametrize(
    ("law", "verdict"),
    [
        (lambda radiance: 1 + radiance, "found"),
        (lambda radiance: 3 * radiance - 2, "too_steep"),
        (lambda radiance: 3 - radiance, "not_found"),
    ],
)
def test_shot_noise_is_a_variance_that_rises_at_most_in_proportion(law, verdict):
    radiance = 1 + 0.2 * np.sin(np.linspace(0, 2 * np.pi, 40))
    variance = law(radiance) * np.random.default_rng(0).normal(1, 0.01, 40)
    fit = noise_dependence(np.sqrt(variance), radiance)
    assert SHOT_VERDICTS[fit.shot_noise] == verdict
    if verdict == "found":
        assert fit.proportional_share == pytest.approx(0.5, abs=0.04)


@pytest.mark.parametrize("driver", [np.full(20, 290.0), np.r_[np.arange(7), np.full(13, np.nan)]])
def test_a_steady_driver_or_too_few_points_give_no_line(driver):
    fit = noise_dependence(np.arange(20) % 3 + 1, driver)
    assert np.isnan(fit.p_value) and SHOT_VERDICTS[fit.shot_noise] == "absent"
