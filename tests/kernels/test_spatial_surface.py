"""The spatial Allan variance against direct sums and against theory."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose

from coldspace.kernels.spatial import surface
from coldspace.kernels.spatial.fields import hanssen_spectrum, simulate_exponential, simulate_field
from coldspace.kernels.spatial.filters import hat_filter, hat_transfer, xy_filter, xy_transfer
from coldspace.kernels.spatial.surface import spatial_allan_variance
from coldspace.kernels.spatial.variogram import fit_exponential, variogram
from coldspace.kernels.spatial.verdict import judge

pytestmark = pytest.mark.filterwarnings("error")


@st.composite
def images(draw, least=14, most=30):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape = draw(st.integers(least, most)), draw(st.integers(least, most))
    image = rng.standard_normal(shape).cumsum(axis=draw(st.integers(0, 1))) + draw(st.floats(-1e4, 1e4))
    image[rng.random(shape) < draw(st.sampled_from([0, 0.01, 0.15]))] = np.nan
    return image * 10.0 ** draw(st.integers(-20, 20))


def sine(wavelength, degrees, side=256):
    y, x = np.mgrid[:side, :side]
    return np.sin(
        2 * np.pi * (x * np.cos(np.radians(degrees)) + y * np.sin(np.radians(degrees))) / wavelength
    )


def direct(image, weights, edges, coverage):
    present = np.isfinite(image)
    if edges == "valid":
        design = np.column_stack([np.ones(present.sum()), *present.nonzero()])
        image = image.copy()
        image[present] -= design @ np.linalg.lstsq(design, image[present])[0]
    noise = np.nanmean(np.r_[np.diff(image, axis=0).ravel(), np.diff(image, axis=1).ravel()] ** 2) / 2
    if edges == "wrap":
        image = np.pad(image, [(0, side - 1) for side in weights.shape], "wrap")
    squares = []
    for window in sliding_window_view(image, weights.shape).reshape(-1, *weights.shape):
        has, lobes = np.isfinite(window), (weights.clip(0), (-weights).clip(0))
        shares = [lobe[has].sum() / lobe.sum() for lobe in lobes]
        if min(shares) >= coverage - 1e-9:
            plus, minus = (lobe.sum() * np.average(window[has], weights=lobe[has]) for lobe in lobes)
            excess = sum(
                np.sum(lobe[has] ** 2) / share**2 - np.sum(lobe**2)
                for lobe, share in zip(lobes, shares, strict=True)
            )
            squares.append((plus - minus) ** 2 - noise * excess)
    return (max(np.mean(squares), 0) if squares else np.nan), len(squares)


@given(
    images(),
    st.tuples(st.integers(1, 3), st.integers(1, 3)),
    st.sampled_from(["hat", "xy"]),
    st.sampled_from(["valid", "wrap"]),
    st.sampled_from([1, 0.75, 0.4]),
)
def test_the_fft_equals_a_window_moved_over_the_image(image, scales, form, edges, coverage):
    weights = (hat_filter if form == "hat" else xy_filter)(*scales)
    with patch.object(surface, "_VALUES_AT_ONCE", 100):
        found = spatial_allan_variance(image, *scales, form=form, edges=edges, coverage=coverage)
    variance, positions = direct(image, weights, edges, coverage)
    assert found.positions.item() == positions
    assert_allclose(found.variance.item(), variance, rtol=2e-4)


@given(st.floats(3, 30), st.floats(3, 30), st.floats(0, np.pi), st.floats(4, 30))
def test_the_hat_on_pixels_follows_the_bessel_transfer_function(scale_x, scale_y, angle, wavelength):
    hat = hat_filter(scale_x, scale_y)
    u, v = np.cos(angle) / (wavelength * scale_x), np.sin(angle) / (wavelength * scale_y)
    y, x = np.indices(hat.shape)
    response = abs(np.sum(hat * np.exp(2j * np.pi * (u * x + v * y)))) ** 2
    assert response == pytest.approx(hat_transfer(u, v, scale_x, scale_y), rel=0.06)


def test_the_xy_form_follows_its_transfer_function():
    y, x = np.mgrid[:240, :240]
    found = spatial_allan_variance(np.sin(2 * np.pi * (x / 40 + y / 60)), 8, 12, form="xy", edges="wrap")
    assert found.variance.item() == pytest.approx(xy_transfer(1 / 40, 1 / 60, 8, 12) / 2, rel=0.01)


@pytest.mark.parametrize(("form", "area"), [("hat", np.pi), ("xy", 1)])
@pytest.mark.parametrize(("edges", "gaps"), [("valid", 0), ("wrap", 0), ("valid", 0.15)])
def test_white_noise_follows_its_law_within_sampling_error(form, area, edges, gaps):
    rng, scales = np.random.default_rng(0), np.array([1, 2, 5, 12])
    ratios = []
    for _ in range(16):
        image = np.where(rng.random((128, 160)) < gaps, np.nan, rng.normal(7, 3, (128, 160)))
        found = spatial_allan_variance(image, scales, scales[1:], form=form, edges=edges)
        ratios.append(found.variance * area * np.outer(scales[1:], scales) / 9)
    assert np.all(abs(np.mean(ratios, axis=0) - 1) < 4 * np.std(ratios, axis=0, ddof=1) / 4)


def test_a_random_walk_is_flat_under_the_hat_and_not_under_the_xy_form():
    image, scales = simulate_field("random-walk", (1024, 1024), rng=0), [2, 5, 14, 32]
    hat, xy = (spatial_allan_variance(image, scales, scales, form=form).variance for form in ("hat", "xy"))
    assert np.ptp(np.log10(hat)) < 0.2
    assert np.ptp(np.log10(xy)) > 0.5


def test_rotating_a_sine_barely_changes_the_hat_and_can_null_the_xy_form():
    scales = [2, 4, 8, 12]
    hat, xy = (
        np.array(
            [
                np.diag(spatial_allan_variance(sine(32, a), scales, scales, form=form).variance)
                for a in (0, 20, 45, 90)
            ]
        )
        for form in ("hat", "xy")
    )
    assert np.all(hat.max(axis=0) / hat.min(axis=0) < 1.03)
    assert np.all(xy[[0, 3]] == 0)
    assert np.all(xy[2] > hat[2] / 2)


def test_a_plane_shows_only_when_the_image_wraps():
    y, x = np.mgrid[:96, :96]
    plane = np.where((x - 40) ** 2 + (y - 50) ** 2 < 30, np.nan, 5 + 0.3 * x - 0.1 * y)
    assert judge(spatial_allan_variance(plane)).kind == "flat"
    wrapped = np.diag(spatial_allan_variance(plane, edges="wrap").variance)
    assert np.all(np.diff(wrapped) > 0)


def test_a_filter_without_room_gives_no_variance():
    found = spatial_allan_variance(np.random.default_rng(0).random((20, 40)), [2, 12, 1e8], [2, 9])
    assert np.isfinite(found.variance).tolist() == [[True, True, False], [False] * 3]
    assert np.isnan(spatial_allan_variance(np.full((20, 20), np.nan)).variance).all()


@pytest.mark.parametrize("seed", range(3))
def test_verdicts_tell_the_fields_apart(seed):
    white, walk, hanssen = (
        simulate_field(k, (128, 128), rng=seed) for k in ("white", "random-walk", "hanssen")
    )
    fields = [
        white,
        walk,
        hanssen,
        white + 2 * sine(50, 30, 128),
        walk + 5 * sine(50, 30, 128),
        sine(12, 10, 128),
    ]
    expected = ["white", *["random-walk-like"] * 2, *["large-scale signal"] * 3]
    assert [judge(spatial_allan_variance(field)).kind for field in fields] == expected
    assert judge(spatial_allan_variance(white[:16, :16])).kind == "undetermined"


def test_hanssens_spectrum_has_its_three_regimes():
    slopes = [np.log2(hanssen_spectrum(2 * k) / hanssen_spectrum(k)) for k in (1e-5, 0.65, 1e4)]
    assert slopes == [
        pytest.approx(-5 / 3, abs=0.01),
        pytest.approx(-2, abs=0.1),
        pytest.approx(-2 / 3, abs=0.01),
    ]


def test_a_simulated_atmosphere_has_that_spectrum_on_oblong_pixels():
    image = simulate_field("hanssen", (256, 384), pixel_size=(30, 90), rng=0)
    k = np.hypot(np.fft.fftfreq(384, 0.03), np.fft.fftfreq(256, 0.09)[:, None])
    ratio = abs(np.fft.fft2(image))[k > 0] ** 2 / hanssen_spectrum(k[k > 0])
    for low, high in ((0.1, 1), (1, 4), (8, 20)):
        assert ratio[(k[k > 0] > low) & (k[k > 0] < high)].mean() == pytest.approx(ratio.mean(), rel=0.15)


@given(images(5, 12), st.sampled_from([(1, 1), (30, 47), (2.2, 1)]), st.floats(1.5, 14))
def test_variograms_equal_a_sum_over_all_pairs(image, pixel_size, reach):
    found = variogram(image, pixel_size=pixel_size, max_distance=reach * min(pixel_size))
    y, x = np.isfinite(image).nonzero()
    values, (i, j) = image[y, x] - np.nanmean(image), np.triu_indices(len(x), 1)
    distance = np.hypot((x[i] - x[j]) * pixel_size[0], (y[i] - y[j]) * pixel_size[1])
    bins = np.where(
        distance <= reach * min(pixel_size) * (1 + 1e-9), np.floor(distance / min(pixel_size) + 0.5), 0
    )
    groups = [bins == number for number in np.unique(bins[bins > 0])]
    assert found.pairs.tolist() == [group.sum() for group in groups]
    for name, by_pair in {
        "distance": distance,
        "semivariance": (values[i] - values[j]) ** 2 / 2,
        "covariance": values[i] * values[j],
    }.items():
        assert_allclose(
            getattr(found, name), [by_pair[group].mean() for group in groups], atol=1e-9 * by_pair.max()
        )


def test_noise_simulated_from_an_exponential_gives_it_back():
    size = (30, 50)
    fields = [
        simulate_exponential((256, 256), 2, 200, nugget=0.5, pixel_size=size, rng=seed) for seed in range(6)
    ]
    fits = [fit_exponential(variogram(field, pixel_size=size)) for field in fields]
    assert_allclose(
        np.mean([(fit.amplitude, fit.length, fit.nugget) for fit in fits], axis=0), (2, 200, 0.5), rtol=0.1
    )


def test_white_noise_is_all_nugget():
    fit = fit_exponential(variogram(simulate_field("white", (64, 64), rng=0)))
    assert (fit.amplitude, fit.nugget) == (0, pytest.approx(1, rel=0.1))


def test_masked_pixels_have_no_data():
    masked = np.ma.masked_greater(simulate_field("white", (32, 32), rng=0), 1.5)
    for measure in (lambda x: spatial_allan_variance(x).variance, lambda x: variogram(x).semivariance):
        assert_allclose(measure(masked), measure(masked.filled(np.nan)))
