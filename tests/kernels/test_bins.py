import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from coldspace.kernels.bins import Bins


@given(st.lists(st.integers(0, 20), min_size=1, max_size=4), st.integers(1, 9))
def test_each_row_is_summed_over_its_own_times(lines, count):
    rng = np.random.default_rng(lines)
    seconds = [np.sort(rng.uniform(0, 100, size)) for size in lines]
    values = np.where(rng.random((len(lines), 20)) < 0.1, np.nan, rng.normal(size=(len(lines), 20)))
    bins = Bins.of(seconds, 15, count)
    sums, counts = bins.known(values)
    odd = bins.to_lines(np.tile(np.arange(count) % 2 == 1, (len(lines), 1)), 20)
    for row, times in enumerate(seconds):
        index, own = np.minimum(times // 15, count - 1).astype(int), values[row, : len(times)]
        np.testing.assert_allclose(sums[row], np.bincount(index, np.nan_to_num(own), count), atol=1e-12)
        np.testing.assert_array_equal(counts[row], np.bincount(index, np.isfinite(own), count))
        np.testing.assert_array_equal(np.flatnonzero(odd[row]), np.flatnonzero(index % 2))
