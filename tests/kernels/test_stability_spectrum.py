"""The Allan map against the paper's equations, written out slowly, and against allantools."""

import allantools
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from coldspace.kernels.stability import spectrum as spectrum_module
from coldspace.kernels.stability.averaging import averaging_errors
from coldspace.kernels.stability.normalisation import normalise
from coldspace.kernels.stability.spectrum import allan_map, pool

pytestmark = pytest.mark.filterwarnings("error")


@st.composite
def counts(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape = draw(st.integers(24, 90)), draw(st.integers(2, 7))
    noise = rng.standard_normal(shape) + draw(st.floats(0, 1)) * rng.standard_normal(shape).cumsum(axis=0)
    values = rng.uniform(50, 500, shape[1]) * (1 + 10.0 ** draw(st.integers(-8, -2)) * noise)
    values[rng.random(shape) < draw(st.sampled_from([0, 0.02, 0.1]))] = np.nan
    return values


def direct_differences(signal, lag, step):
    starts = range(0, len(signal) - 2 * lag + 1, step)
    means = [signal[t + lag : t + 2 * lag].mean(axis=0) - signal[t : t + lag].mean(axis=0) for t in starts]
    return np.ma.masked_invalid(means)


@given(counts(), st.booleans())
def test_normalisation_follows_equations_1_and_2(values, spectroscopic):
    zero = np.arange(values.shape[1])
    expected = np.ma.masked_invalid((values - zero) / np.nanmean(values - zero, axis=0) - 1)
    if spectroscopic:
        expected[expected.count(axis=1) < 2] = np.ma.masked
        expected -= expected.mean(axis=1, keepdims=True)
    found = normalise(values, zero=zero, spectroscopic=spectroscopic)
    assert_allclose(found, expected.filled(np.nan), atol=1e-6 * abs(expected).max())


@given(
    counts(), st.sampled_from(["full", "half"]), st.sets(st.integers(1, 12), min_size=1), st.integers(1, 400)
)
def test_the_map_and_its_summaries_equal_a_direct_computation(values, sampling, lags, block):
    signal = normalise(values)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(spectrum_module, "_VALUES_AT_ONCE", block)
        found = allan_map(signal, sorted(lags), sampling=sampling)
    tiny = 1e-6 * np.nanvar(signal)
    for row, lag in enumerate(sorted(lags)):
        step = max(lag // 2, 1) if sampling == "half" else 1
        d = direct_differences(signal.astype(float), lag, step)
        variance = np.ma.masked_where(d.count(axis=0) < 2, d.var(axis=0))
        assert_allclose(found.variance[row], variance.filled(np.nan), rtol=1e-4, atol=tiny)
        if not variance.count():
            continue
        fourth = ((d - d.mean(axis=0)) ** 4).mean(axis=0)
        independent = 1 + np.maximum(d.count(axis=0) - 1, 0) * step / lag
        squared_error = ((fourth - variance**2) / independent).filled(np.nan)
        assert_allclose(found.error[row] ** 2, squared_error, rtol=1e-3, atol=10 * tiny * variance.max())
        across = d.var(axis=1)[d.count(axis=1) > 1]
        expected = {
            "channel": variance.mean(),
            "baseline": across.mean() if across.size else np.nan,
            "grand": d.var(),
            "worst": variance.max(),
        }
        for name, value in expected.items():
            assert_allclose(found.summaries[name].variance[row], value, rtol=1e-4, atol=tiny, err_msg=name)
        assert_allclose(found.adev[row], np.sqrt((d**2).mean() / 2), rtol=1e-4)


def test_the_classical_deviation_equals_allantools():
    rng = np.random.default_rng(0)
    values = 1e4 + rng.standard_normal(3000) + 0.05 * rng.standard_normal(3000).cumsum()
    found = allan_map(normalise(values[:, None]))
    expected = allantools.oadev(values / values.mean() - 1, data_type="freq", taus=found.lags)[1]
    assert_allclose(found.adev, expected, rtol=1e-5)


def test_a_steep_ramp_leaves_the_variance_unchanged():
    noise = np.random.default_rng(1).standard_normal((4096, 3))
    ramp = np.linspace(-500, 500, 4096)[:, None]
    assert_allclose(allan_map(noise + ramp).variance, allan_map(noise).variance, rtol=2e-3)


def test_heavy_tails_widen_the_error_bars_as_they_widen_the_scatter():
    rng = np.random.default_rng(2)
    relative = []
    for noise in (rng.standard_normal((1000, 400)), rng.laplace(size=(1000, 400))):
        found = allan_map(noise, [1])
        relative.append(found.error.mean() / found.variance.mean())
        # Neighbouring differences share a value, which eq. 11 ignores: at one dump it is 20 to 25 % low.
        assert 0.65 < found.error.mean() / found.variance.std() < 0.95
    assert relative[1] / relative[0] == pytest.approx(np.sqrt(3.5 / 2), rel=0.05)


def test_the_error_of_an_average_knows_whether_channels_are_independent():
    noise = np.random.default_rng(3).standard_normal((4000, 64))
    apart, together = (allan_map(x, [1]).summaries["grand"] for x in (noise, noise[:, [0] * 64]))
    assert together.error[0] / apart.error[0] == pytest.approx(8, rel=0.15)


def test_dead_channels_are_left_out():
    values = 100 + np.random.default_rng(4).standard_normal((200, 5))
    damaged = np.column_stack([values, np.zeros(200), np.full(200, 0.1), np.full(200, np.nan)])
    found, expected = (allan_map(normalise(x, spectroscopic=True)) for x in (damaged, values))
    assert np.isnan(found.variance[:, 5:]).all()
    assert_allclose(found.summaries["grand"].variance, expected.summaries["grand"].variance, rtol=1e-5)


def test_pooled_halves_give_the_spectrum_of_the_whole():
    noise = np.random.default_rng(5).standard_normal((6000, 1))
    noise[2000], noise[:2000] = np.nan, 2 * noise[:2000]
    first, second, whole = (
        allan_map(x, [1, 4]).summaries["channel"] for x in (noise[:2000], noise[2001:], noise)
    )
    assert_allclose(pool(first, second).variance, whole.variance, rtol=1e-3)
    assert_allclose(pool(first, second).starts, whole.starts)


@pytest.mark.parametrize("lags", [[0], [1.5], [6], []])
def test_impossible_lags_are_refused(lags):
    with pytest.raises(ValueError, match="lags"):
        allan_map(np.zeros((10, 2)), lags)


@given(counts())
def test_averaging_errors_equal_a_direct_computation(values):
    looks, lengths = values[:, 0] - np.nanmean(values[:, 0]), [3, 5, 9]
    found = averaging_errors(looks, lengths)
    scans = [
        t
        for t in range(4, len(looks) - 4)
        if np.isfinite(looks[t - 1 : t + 2]).all()
        and min(np.isfinite(looks[t - 4 : t]).sum(), np.isfinite(looks[t + 1 : t + 5]).sum()) >= 2
    ]
    expected = [
        sum(
            (looks[t] - np.nanmean(np.r_[looks[t - n // 2 : t], looks[t + 1 : t + n // 2 + 1]])) ** 2
            for t in scans
        )
        for n in lengths
    ]
    assert found.scans == len(scans)
    assert_allclose(found.squares, expected, rtol=1e-6)


def test_the_best_average_over_a_random_walk_is_the_theoretical_one():
    rng = np.random.default_rng(6)
    looks = rng.standard_normal(200_000) + np.sqrt(12) / 21 * rng.standard_normal(200_000).cumsum()
    found = averaging_errors(looks, range(3, 61, 2))
    m = found.lengths // 2
    theory = 1 / (2 * m) + 12 / 21**2 * (m + 1) * (2 * m + 1) / (12 * m)  # beside the scan's own noise
    assert_allclose(found.rms**2, 1 + theory, rtol=0.01)
    assert theory[found.best_length // 2 - 1] < 1.02 * theory.min()  # the minimum is too flat to pin a length


def test_masked_counts_are_missing():
    values = np.random.default_rng(7).integers(90, 110, (40, 3))
    expected = normalise(np.where(values == 100, np.nan, values))
    assert np.isnan(expected).any()
    assert_allclose(normalise(np.ma.masked_equal(values, 100)), expected)
