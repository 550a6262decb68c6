from dataclasses import astuple, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from coldspace.kernels.kalman import compiled, smoother
from coldspace.kernels.kalman.robust import track
from coldspace.kernels.kalman.smoother import Observations, StateModel, smooth, smooth_states

# The last source is exact, and the one before it has a drift but no bias at the start.
MODEL = StateModel(
    1.0,
    0.01,
    1e-3,
    4e-3,
    bias=np.array([2e-3, 1e-2, 0, 0]),
    drift=np.array([2e-3, 0, 1e-3, 0]),
    wander=np.array([5e-3, 0, 0, 0]),
)


def record(count=150, seed=1):
    """Irregular times with ties, missing values and one step."""
    rng = np.random.default_rng(seed)
    time = np.sort(np.round(rng.uniform(0, 5, count), 2))
    value = 0.02 * time + 0.03 * rng.standard_normal(count)
    value[rng.random(count) < 0.1] = np.nan
    step = np.where(np.arange(count) == count // 2, 0.04, 0)
    return Observations(time, rng.integers(0, 4, count), value, rng.uniform(0.005, 0.05, count) ** 2, step)


def by_statsmodels(observations, model):
    """The model written out as dense matrices, with a bias and a drift for every source."""
    count, size = len(observations.time), 2 + 2 * len(model.bias)
    design, transition, walk = np.zeros((1, size, count)), *np.zeros((2, size, size, count))
    for t, h in enumerate(np.diff(observations.time, append=observations.time[-1])):
        design[0, [0, 2 + 2 * observations.source[t]], t] = 1
        transition[..., t] = np.kron(np.eye(size // 2), [[1, h], [0, 1]])
        walk[..., t] = np.kron(np.diag([model.level_wander, *model.wander]), [[h, 0], [0, 0]])
        walk[:2, :2, t] += model.rate_wander * np.array([[h**3 / 3, h**2 / 2], [h**2 / 2, h]])
        walk[0, 0, t] += observations.step[(t + 1) % count]
    oracle = KalmanSmoother(1, size, size, tolerance=0)
    oracle.bind(observations.value[:, None].copy())
    oracle["design"], oracle["transition"], oracle["state_cov"] = design, transition, walk
    oracle["selection"], oracle["obs_cov"] = np.eye(size), observations.noise[None, None]
    priors = [model.level, model.rate, *np.column_stack([model.bias, model.drift]).ravel()]
    oracle.initialize_known(np.zeros(size), np.diag(priors))
    return oracle.smooth()


def assert_agrees_with_statsmodels(observations, model):
    smoothing, states = smooth_states(observations, model)
    oracle, size = by_statsmodels(observations, model), states.filtered.shape[1]
    pairs = [
        (states.filtered, oracle.filtered_state.T[:, :size]),
        (states.smoothed, oracle.smoothed_state.T[:, :size]),
        (states.filtered_variance**0.5, np.abs(oracle.filtered_state_cov.diagonal()[:, :size]) ** 0.5),
        (states.smoothed_variance**0.5, np.abs(oracle.smoothed_state_cov.diagonal()[:, :size]) ** 0.5),
        (smoothing.prediction, oracle.forecasts[0]),
        (smoothing.prediction_variance + observations.noise, oracle.forecasts_error_cov[0, 0]),
    ]
    seen = 2 + 2 * observations.source, np.arange(len(observations.time))
    pairs.append((smoothing.signal, oracle.smoothed_state[0] + oracle.smoothed_state[seen]))
    covariance = oracle.smoothed_state_cov
    variance = covariance[0, 0] + 2 * covariance[0][seen] + covariance[seen[0], *seen]
    pairs.append((smoothing.signal_variance**0.5, variance**0.5))
    for ours, theirs in pairs:
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-8)


def test_filter_and_smoother_agree_with_statsmodels():
    assert_agrees_with_statsmodels(record(), MODEL)


def test_with_robustness_off_every_value_counts_as_in_statsmodels():
    given = record()
    value = given.value + 0.5 * (given.time > 3)
    value[20] = 2.0
    found = track(given.time, given.source, value, given.noise**0.5, MODEL, robust=False)
    np.testing.assert_array_equal(found.observations.value, value)
    np.testing.assert_allclose(found.observations.noise[np.isfinite(value)], given.noise[np.isfinite(value)])
    assert not found.observations.step.any()
    assert_agrees_with_statsmodels(found.observations, found.model)


def test_compiled_interpreted_and_blockwise_runs_agree_to_the_bit(monkeypatch):
    def results():
        return [array for part in smooth_states(record(), MODEL) for array in astuple(part)]

    monkeypatch.setattr(compiled, "_BREAK_EVEN", np.inf)
    interpreted = results()
    monkeypatch.setattr(compiled, "_BREAK_EVEN", -1)
    whole = results()
    monkeypatch.setattr(smoother, "_BLOCK_ELEMENTS", 64 * 7)
    for one, other, blockwise in zip(interpreted, whole, results(), strict=True):
        np.testing.assert_array_equal(one, other)
        np.testing.assert_array_equal(one, blockwise)


def test_a_loop_compiles_where_no_cache_can_be_written(monkeypatch):
    from numba.core.caching import CacheImpl

    def double(values):
        values[0] *= 2

    monkeypatch.setattr(CacheImpl, "_locator_classes", [])  # as when every folder is read-only
    values = np.ones(1)
    compiled.Loop(double).compiled(values)
    assert values[0] == 2


@given(st.integers(0, 999), st.floats(-12, 0), st.floats(-14, 0), st.floats(-6, 1))
def test_variances_stay_valid_at_any_precision(seed, log_noise, log_wander, log_span):
    given = record(60, seed)
    given = replace(given, time=given.time * 10**log_span, noise=np.full(60, 10**log_noise))
    _, states = smooth_states(given, replace(MODEL, level_wander=10**log_wander, rate_wander=10**log_wander))
    assert np.isfinite(astuple(states)).all()
    assert (states.filtered_variance[:, 0] > 0).all()
    assert (states.smoothed_variance <= states.filtered_variance * (1 + 1e-6) + 1e-15).all()


def test_a_long_and_very_precise_record_has_the_variance_of_its_mean():
    count, exact = 100_000, np.zeros(1)
    zeros = np.zeros(count)
    given = Observations(np.linspace(0, 10, count), zeros.astype(int), zeros, zeros + 1e-10, zeros)
    _, states = smooth_states(given, StateModel(1.0, 0.0, 0.0, 0.0, exact, exact, exact))
    np.testing.assert_allclose(states.smoothed_variance[:, 0], 1e-10 / count, rtol=1e-4)


def test_unsorted_times_are_refused():
    given = record()
    with pytest.raises(ValueError, match="order of time"):
        smooth(replace(given, time=given.time[::-1]), MODEL)
