import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

from coldspace.kernels.running import RunningMeans


@given(st.integers(0, 99), st.integers(1, 9), st.integers(1, 9), st.sampled_from([0, 0.05]))
def test_running_means_and_their_differences_equal_plain_ones(seed, m, step, missing):
    rng = np.random.default_rng(seed)
    values = np.where(rng.random((60, 3)) < missing, np.nan, rng.normal(1e7, 1, (60, 3)))
    plain = sliding_window_view(values.T - 1e7, m, axis=1).mean(axis=-1)
    running = RunningMeans(values, axis=0)
    np.testing.assert_allclose(running.means(m, step) - 1e7, plain[:, ::step], atol=1e-8)
    differences = (plain[:, m:] - plain[:, :-m])[:, ::step]
    np.testing.assert_allclose(running.differences(m, step), differences, atol=1e-12)
    assert running.allan_variance(m, step)[1].tolist() == np.isfinite(differences).sum(axis=1).tolist()


def test_phase_is_the_running_sum():
    values = np.random.default_rng(0).normal(size=50)
    from_phase = RunningMeans(np.r_[0, values.cumsum()], phase=True)
    np.testing.assert_allclose(from_phase.differences(4), RunningMeans(values).differences(4), atol=1e-12)


def test_a_mean_longer_than_the_series_is_empty_and_one_of_no_samples_is_refused():
    assert RunningMeans(np.ones(5)).means(6).size == 0
    with pytest.raises(ValueError, match="at least 1"):
        RunningMeans(np.ones(5)).means(0)
