import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coldspace.catalog.slots import orbit_starts
from coldspace.tasks.reporting.thinning import extreme_rows, longest_join

HOUR = 3_600_000


@given(st.integers(0, 2**32 - 1), st.integers(1, 3000), st.integers(4, 200))
def test_thinning_keeps_the_ends_and_the_extremes_within_the_budget(seed, length, most):
    rng = np.random.default_rng(seed)
    values = rng.standard_cauchy(length)
    values[1:][rng.random(length - 1) < 0.3] = np.nan
    rows = extreme_rows(values, most)
    assert len(rows) <= most
    assert (np.diff(rows) > 0).all()
    assert {0, length - 1, np.nanargmin(values), np.nanargmax(values)} <= set(rows)


def test_every_spike_that_stands_apart_survives():
    values = np.random.default_rng(0).standard_normal(100_000)
    spikes = np.arange(777, len(values), 1000)
    values[spikes] = np.resize([10, -10], len(spikes))
    assert set(spikes) <= set(extreme_rows(values, 1000))


@pytest.mark.parametrize(
    ("rows", "joined_hours", "broken_hours"),
    [
        (np.arange(100), 1.72, 3.4),  # every orbit
        (np.arange(0, 2000, 98), 168, 336),  # an orbit a week
        (np.array([0, 15_000]), 1.72, 48),  # two orbits, three years apart
    ],
)
def test_a_line_spans_the_usual_step_and_breaks_at_a_missing_one(rows, joined_hours, broken_hours):
    time = orbit_starts(np.datetime64("2010-01-01"), 1100)[rows]
    assert joined_hours * HOUR < longest_join(time, daily=False) < broken_hours * HOUR
