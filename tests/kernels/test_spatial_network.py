"""The inversion of interferograms against least squares pixel by pixel."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from coldspace.kernels.spatial import network as module
from coldspace.kernels.spatial.network import Network, invert

pytestmark = pytest.mark.filterwarnings("error")


@st.composite
def stacks(draw):
    rng, dates = np.random.default_rng(draw(st.integers(0, 2**32))), draw(st.integers(2, 9))
    tree = [(rng.integers(date), date) for date in range(1, dates)]
    extra = [rng.choice(dates, 2, replace=False) for _ in range(draw(st.integers(0, 12)))]
    network = Network(rng.uniform(0.05, 0.5, dates).cumsum(), np.array(tree + extra))
    data = rng.standard_normal((len(network.pairs), 25))
    data[rng.random(data.shape) < draw(st.sampled_from([0, 0.1, 0.5]))] = np.nan
    return network, data, rng.uniform(0.2, 2, len(data))


@given(stacks(), st.sampled_from([0, 0.1, 1]), st.sampled_from([1, 100, 10_000]))
def test_the_inversion_equals_least_squares_on_the_increments(stack, smoothing, worth_a_block):
    network, data, weights = stack
    dates = len(network.times)
    summing = np.tril(np.ones((dates, dates - 1)), -1)
    g = weights[:, None] * (summing[network.pairs[:, 1]] - summing[network.pairs[:, 0]])
    gamma = smoothing * np.linalg.norm(g @ np.diff(network.times)) / np.sqrt(dates - 1)
    with patch.multiple(module, _WORTH_A_BLOCK=worth_a_block, _VALUES_AT_ONCE=200):
        found = invert(network, data, smoothing=smoothing, weights=weights)
    for pixel, phases in zip(data.T, found.T, strict=True):
        has = np.isfinite(pixel)
        system = np.vstack([g[has], gamma * network.curvature() @ summing])
        expected = summing @ np.linalg.lstsq(system, np.r_[(weights * pixel)[has], np.zeros(dates - 2)])[0]
        linked = Network(network.times, network.pairs[has]).groups()[0] if has.any() else [0]
        expected[[date not in linked or len(linked) == 1 for date in range(dates)]] = np.nan
        assert_allclose(phases, expected, atol=1e-6)


@given(stacks(), st.floats(0, 3))
def test_steady_motion_passes_any_smoothing(stack, smoothing):
    network, _, weights = stack
    phase = 3 * (network.times - network.times[0])
    assert_allclose(
        invert(network, network.design @ phase, smoothing=smoothing, weights=weights), phase, atol=1e-6
    )


def test_curvature_is_exact_for_a_quartic_on_uneven_dates():
    times = np.random.default_rng(0).uniform(0.1, 0.5, 9).cumsum()
    curvature = Network(times, np.array([[0, 1]])).curvature()[1:-1]
    assert_allclose((curvature @ times**4) / (curvature @ times**2), 6 * times[2:-2] ** 2)


@pytest.mark.parametrize("days", [12, 35])
def test_smoothing_is_a_time_constant_whatever_the_revisit_time(days):
    times = np.arange(0, 10, days / 365)
    network = Network(times, np.array([(i, i + step) for step in (1, 2) for i in range(len(times) - step)]))
    smoothed = invert(network, network.design @ np.sin(np.pi * times), smoothing=0.5)
    assert np.ptp(smoothed[abs(times - 5) < 1]) / 2 == pytest.approx(1 / (1 + (0.5 * np.pi) ** 2), rel=0.05)


def test_a_date_with_a_rough_atmosphere_weighs_less():
    network = Network(np.arange(5.0), np.array([(i, j) for i in range(5) for j in range(i + 1, 5)]))
    rough = (network.pairs == 2).any(axis=1)
    weights = network.weights(np.where(rough, 5, 1))
    assert_allclose(weights[rough], weights[~rough][0] / 3)


def test_a_disconnected_network_is_refused():
    with pytest.raises(ValueError, match="connect"):
        invert(Network(np.arange(4.0), np.array([[0, 1], [2, 3]])), np.zeros((2, 3)))
