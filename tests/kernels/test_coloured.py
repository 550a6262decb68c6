import numpy as np
import pytest
from scipy import integrate, signal

from coldspace.kernels.coloured import COLOURS, coloured_noise, expected_b1, expected_squared_differences

# B1(3), B1(4), B1(10), then B1(10) after rounding noise of 3 counts and of 0.5 counts
B1_TABLE = {
    "violet": (0.8425, 0.7865, 0.685, 0.688, 0.763),
    "blue": (0.9039, 0.8611, 0.776, 0.778, 0.833),
    "white": (1, 1, 1, 1, 1),
    "pink": (1.1596, 1.2771, 1.698, 1.688, 1.521),
    "red": (1.4446, 1.8796, 4.47, 4.44, 3.60),
}


def allan_variance(noise, axis=-1):
    return np.mean(np.diff(noise, axis=axis) ** 2) / 2


def test_expected_b1_matches_the_reference_table():
    table = np.array([B1_TABLE[colour] for colour in COLOURS])
    b1 = expected_b1(list(COLOURS.values()))
    np.testing.assert_allclose(b1[:, 1:3], table[:, :2], atol=1e-4)
    np.testing.assert_allclose(b1[:, -1], table[:, 2], rtol=1e-3)


@pytest.mark.parametrize("slope", [-2.8, -1, 0.3, 4])
def test_squared_differences_match_adaptive_quadrature(slope):
    def integral(lag):
        return integrate.quad(
            lambda f: (lag * np.sinc(f * lag)) ** 2, 0, 0.5, weight="alg", wvar=(slope + 2, 0), limit=200
        )[0]

    expected = [2 * integral(lag) / integral(1) for lag in range(1, 31)]
    np.testing.assert_allclose(expected_squared_differences(slope, 30), expected, rtol=1e-7)


@pytest.mark.parametrize("colour", COLOURS)
@pytest.mark.parametrize(("adev", "rounded", "column"), [(1, False, 2), (3, True, 3), (0.5, True, 4)])
def test_bursts_have_the_tabulated_b1(colour, adev, rounded, column):
    mean = np.linspace(0, 1, 60_000)[:, None]
    bursts = coloured_noise((60_000, 10), COLOURS[colour], adev=adev, mean=mean, rounded=rounded, rng=1)
    b1 = bursts.var(axis=1, ddof=1).mean() / allan_variance(bursts)
    assert b1 == pytest.approx(B1_TABLE[colour][column], rel=0.01)


@pytest.mark.parametrize("slope", [-2.7, -2, -1, 0.5, 2, 4])
@pytest.mark.parametrize("length", [2, 100, 129])
def test_short_and_long_series_have_the_expected_differences(slope, length):
    noise = coloured_noise((length, 8000), slope, adev=3, axis=0, rng=2)
    expected = 9 * expected_squared_differences(slope, length - 1)
    for lag in {1, length // 2, length - 1}:
        assert np.mean((noise[lag:] - noise[:-lag]) ** 2) == pytest.approx(expected[lag - 1], rel=0.06)


@pytest.mark.parametrize("slope", COLOURS.values())
def test_the_spectrum_has_its_slope_up_to_the_nyquist_frequency(slope):
    frequency, power = signal.welch(coloured_noise(200_000, slope, rng=3), nperseg=1024)
    assert np.polyfit(np.log(frequency[8:-1]), np.log(power[8:-1]), 1)[0] == pytest.approx(slope, abs=0.02)


def test_the_white_share_is_a_share_of_the_allan_variance():
    noise = coloured_noise((50_000, 10), -2, white_share=0.7, rng=4)
    assert allan_variance(noise) == pytest.approx(1, rel=0.01)
    assert noise.var(axis=1, ddof=1).mean() == pytest.approx(0.7 + 0.3 * 4.47, rel=0.01)


@pytest.mark.parametrize("slope", [-1e-6, 1e-6])
def test_nearly_white_bursts_differ_between_bursts_as_within(slope):
    assert allan_variance(coloured_noise((30_000, 4), slope, rng=5), axis=0) == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize("shape", [0, 1, (0, 5), (3, 1), (2, 0, 300)])
def test_degenerate_shapes_are_kept(shape):
    noise = coloured_noise(shape, -1, rng=6)
    assert noise.shape == np.empty(shape).shape
    assert np.isfinite(noise).all()


@pytest.mark.parametrize("options", [{"slope": -3}, {"slope": np.nan}, {"adev": -1}, {"white_share": 1.5}])
def test_impossible_noise_is_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        coloured_noise(10, **options)
