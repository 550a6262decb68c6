from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coldspace.catalog.errors import BadFile
from coldspace.catalog.formats.times import from_day_of_year, to_day_of_year, with_sane_times
from support.telemetry import noisy_lines

LINES = noisy_lines(100)
HOUR = np.timedelta64(1, "h")


@given(st.datetimes(np.datetime64("1970-01-01T00").item(), np.datetime64("2099-12-31T23").item()))
def test_days_of_the_year_agree_with_the_calendar(moment):
    time = np.array([moment], "datetime64[ms]")
    year, day, milliseconds = to_day_of_year(time)
    assert (year, day) == (moment.year, moment.timetuple().tm_yday)
    assert from_day_of_year(year, day, milliseconds) == time


@pytest.mark.parametrize(
    "parts", [(2015, 366, 0), (2015, 0, 0), (2015, 1, 86_400_000), (0, 1, 0), (65_535, 1, 0)]
)
def test_a_time_that_does_not_exist_is_nat(parts):
    assert np.isnat(from_day_of_year(*parts))


@given(
    st.sets(st.integers(0, 99), max_size=30),
    st.dictionaries(st.integers(0, 69), st.integers(1000, 10**9) | st.integers(-(10**9), -1000), max_size=7),
)
def test_a_few_wild_times_are_repaired_wherever_lines_are_missing(missing, errors):
    numbers = np.array(sorted(set(range(100)) - missing))
    lines = LINES[numbers]
    time = lines.time.copy()
    time[list(errors)] += np.array(list(errors.values()), "timedelta64[s]")
    found, notes = with_sane_times(replace(lines, time=time), line_numbers=numbers)
    np.testing.assert_array_equal(found.time, lines.time)
    assert len(notes) == bool(errors)


def test_a_gap_that_the_line_numbers_do_not_count_is_still_a_gap():
    time = LINES.time + 2 * HOUR * (np.arange(100) >= 70)
    found, notes = with_sane_times(replace(LINES, time=time), line_numbers=np.arange(100))
    np.testing.assert_array_equal(found.time, time)
    assert notes == ()


def test_without_line_numbers_lines_may_be_in_any_order_and_stray_ones_are_dropped():
    lines = LINES[np.random.default_rng(0).permutation(100)]
    time = lines.time.copy()
    time[:4] = "NaT", "1970-01-01", "2060-01-01", "2015-03-02"
    time[50:] += 5 * HOUR
    found, _ = with_sane_times(replace(lines, time=time))
    np.testing.assert_array_equal(found.time, time[4:])
    np.testing.assert_array_equal(found.counts, lines.counts[..., 4:])


def test_times_that_follow_no_order_are_refused_rather_than_repaired():
    time = LINES.time[0] + np.random.default_rng(0).integers(86_400_000, size=100)
    with pytest.raises(BadFile, match="no order"):
        with_sane_times(replace(LINES, time=time), line_numbers=np.arange(100))


def test_lines_from_before_the_launch_are_refused():
    with pytest.raises(BadFile, match="launched on 2009-02-06"):
        with_sane_times(noisy_lines(10, start="2008-01-01"))
