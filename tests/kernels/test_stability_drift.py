"""The fit of noise and drift, and the best switching cycle."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from coldspace.kernels.stability.drift import DriftFit, fit_drift
from coldspace.kernels.stability.simulation import simulate_drift
from coldspace.kernels.stability.spectrum import allan_map
from coldspace.kernels.stability.switching import drift_variance, optimum_phase, total_noise
from coldspace.tasks.studies.ossenkopf import coverage

pytestmark = pytest.mark.filterwarnings("error")

OPTIMA = {
    0.7: [(0.2340, 1.3214), (0.6601, 1.6519), (1.0565, 1.8830)],
    2: [(0.2626, 1.1486), (0.3774, 1.5394), (0.4196, 1.9892)],
    3: [(0.3202, 1.1052), (0.3693, 1.4646), (0.3488, 1.9944)],
}
RUNS = 80


@pytest.mark.parametrize("index", OPTIMA)
def test_the_optimum_table_is_met_to_four_digits(index):
    for dead_time, expected in zip((0.1, 0.5, 1), OPTIMA[index], strict=True):
        best = optimum_phase(dead_time, index)
        assert (round(best.phase, 4), round(best.total_noise, 4)) == expected


@given(st.floats(0.01, 10), st.floats(0, 10), st.floats(0.1, 3).filter(lambda index: abs(index - 1) > 0.01))
def test_the_drift_term_is_that_of_equation_23(x, d, index):
    p = index + 1
    printed = ((2 * x + d) ** p - 2 * (x + d) ** p + d**p - 2 * x**p) / (2 * (2**index - 2) * x**2)
    assert drift_variance(x, d, index) == pytest.approx(printed, rel=1e-6)


def test_flicker_drift_equals_the_integral_over_its_spectrum():
    def integral(x, d):
        def power(f):
            return (np.sinc(f * x) * np.sin(np.pi * f * (x + d))) ** 2 / f

        return sum(quad(power, start, start + 1)[0] for start in range(200))

    assert drift_variance(0.5, 0.8, 1) == pytest.approx(integral(0.5, 0.8) / integral(1, 0), rel=1e-4)


@given(st.floats(1e-6, 1e5), st.floats(0.05, 3))
def test_no_other_phase_beats_the_optimum(dead_time, index):
    best = optimum_phase(dead_time, index)
    assert best.total_noise <= total_noise(np.geomspace(1e-9, 1e9, 300), dead_time, index).min() * (1 + 1e-7)
    assert best.total_noise**2 * (1 - best.drift_share) == pytest.approx(1 + dead_time / (2 * best.phase))


def test_the_optimum_scales_with_the_stability_time():
    assert optimum_phase(15, 2, stability_time=30).phase == pytest.approx(30 * optimum_phase(0.5, 2).phase)


@pytest.fixture(scope="module")
def coverages():
    return {index: coverage(index, 2, runs=RUNS, seed=1) for index in (0.7, 2, 2.5)}


def binomial(share, runs):
    return pytest.approx(share, abs=3 * np.sqrt(share * (1 - share) / runs))


@pytest.mark.parametrize("index", [0.7, 2, 2.5])
def test_drift_index_and_stability_time_are_recovered_within_errors_that_cover(coverages, index):
    found = coverages[index]
    assert found["median_index"] == pytest.approx(index, abs=0.07)
    assert found["median_time"] == pytest.approx(20, rel=0.1)
    assert found["undetermined"] < 0.1
    for name in ("index", "time"):
        assert found[f"{name}_within_1_sigma"] == binomial(0.683, RUNS)
        assert found[f"{name}_within_2_sigma"] == binomial(0.954, RUNS)


def test_equation_20_needs_a_factor_of_two(coverages):
    def mean(name):
        return np.mean([found[name] for found in coverages.values()])

    assert mean("read_time_within_1_sigma") == binomial(0.683, 3 * RUNS)
    assert mean("eq_20_within_1_sigma") == binomial(0.383, 3 * RUNS)  # what ±½σ holds


def test_a_plain_random_walk_gives_its_known_stability_time():
    # Steps of variance q give 2 q L / 3 against 2 / L, so t = √(3 / q).
    rng = np.random.default_rng(2)
    signal = rng.standard_normal((4096, 60)) + np.sqrt(3) / 50 * rng.standard_normal((4096, 60)).cumsum(
        axis=0
    )
    signal[rng.random(signal.shape) < 0.0005] = np.nan
    for name in ("grand", "channel", "baseline"):
        for sampling, bandwidth in (("full", None), ("half", 4.0)):
            fit = fit_drift(
                allan_map(signal, sampling=sampling).summaries[name], interval=0.25, bandwidth=bandwidth
            )
            assert fit.status == "measured"
            assert fit.stability_time == pytest.approx(12.5, rel=0.05)
            assert fit.drift_index == pytest.approx(2, abs=0.1)
            assert 2 / fit.radiometric == pytest.approx(4, rel=0.03)


def test_white_noise_shows_no_drift_and_gives_a_lower_bound():
    noises = np.random.default_rng(3).standard_normal((150, 1024, 1))
    fits = [fit_drift(allan_map(noise).summaries["grand"]) for noise in noises]
    quiet = [fit for fit in fits if fit.status == "no drift"]
    assert len(quiet) >= 147
    assert np.isnan([fit.stability_time for fit in quiet]).all()
    assert np.median([fit.stable_until for fit in quiet]) >= 64
    assert np.mean([abs(fit.radiometric - 2) < fit.radiometric_error for fit in quiet]) == binomial(
        0.683, 150
    )


def test_drift_without_radiometric_noise_has_no_stability_time_unless_the_bandwidth_is_given():
    drift = simulate_drift(4096, 1, drift_index=2.5, stability_time=0.05, rng=4)
    spectrum = allan_map(drift - drift.mean()).summaries["grand"]
    assert fit_drift(spectrum).status in ("undetermined", "extrapolated")
    given_bandwidth = fit_drift(spectrum, bandwidth=1)
    assert given_bandwidth.status == "extrapolated"
    assert given_bandwidth.stability_time == pytest.approx(0.05, rel=0.3)


def test_a_periodic_disturbance_shows_as_misfit():
    signal = np.random.default_rng(5).standard_normal((4096, 20)) + np.sin(np.arange(4096) / 5)[:, None]
    assert fit_drift(allan_map(signal).summaries["grand"]).misfit > 5


def test_three_lags_are_too_few():
    assert (
        fit_drift(allan_map(np.random.default_rng(6).random((12, 4))).summaries["grand"]).status
        == "too short"
    )


def test_the_minimum_time_is_where_the_fitted_variance_is_least():
    fit, lags = DriftFit("measured", 2, drift_index=2.5, stability_time=30), np.linspace(1, 60, 5901)
    assert fit.minimum_time == pytest.approx(lags[fit.variance(lags).argmin()], abs=0.01)
    assert np.isnan(DriftFit("measured", 2, drift_index=0.7, stability_time=30).minimum_time)


def test_rescaling_predicts_the_stability_time_of_binned_channels():
    rng = np.random.default_rng(7)
    drift = simulate_drift(2048, 24, drift_index=2, stability_time=24, rng=rng)
    signal = rng.standard_normal((2048, 24, 9)) + drift[:, :, None]
    single, binned = (
        fit_drift(allan_map(x).summaries["grand"]) for x in (signal[:, :, 0], signal.mean(axis=2))
    )
    assert single.binned_stability_time(9) == pytest.approx(binned.stability_time, rel=0.07)
