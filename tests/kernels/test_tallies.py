import numpy as np
import pytest
from scipy.stats import chi2

from coldspace.kernels.tallies import dot, products, root_interval, shorten, tally


def test_the_interval_is_that_of_chi_square():
    freedom = np.geomspace(1, 1e7, 200)
    low, high = root_interval(tally(freedom, freedom, 2 * freedom))
    np.testing.assert_allclose(low, np.sqrt(freedom / chi2.ppf(0.975, freedom)), rtol=1e-5)
    np.testing.assert_allclose(high, np.sqrt(freedom / chi2.ppf(0.025, freedom)), rtol=1e-5)


@pytest.mark.parametrize("largest", [3, 65_535])
def test_sums_of_products_of_counts_are_exact(largest):
    whole = np.random.default_rng(0).integers(-largest, largest, (3, 5000))
    rows = whole.astype(np.float32)
    np.testing.assert_array_equal(products(rows), whole @ whole.T)
    np.testing.assert_array_equal(dot(rows, rows), (whole * whole).sum(axis=1))


def test_shortening_spares_exact_sums():
    sums = np.array([2.0**40 + 1, 2.0**40 + 0.5, np.pi])
    shorten(sums)
    assert sums.tolist() == [2.0**40 + 1, 2.0**40 + 0.5, float(np.float32(np.pi))]
