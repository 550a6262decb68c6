import numpy as np
import pytest
from astropy.time import Time
from astropy.utils import iers
from hypothesis import given
from hypothesis import strategies as st

from coldspace.catalog.formats.atms import timescales

NEW_YEAR_2017 = int(timescales.iet_from_utc(np.datetime64("2017-01-01")))


@pytest.mark.parametrize(
    "utc",
    [
        "2011-10-28T09:48:01",
        "2012-06-30T23:59:59.500",
        "2012-07-01T00:00:00",
        "2015-06-30T23:59:59",
        "2015-07-01T00:00:00.001",
        "2016-12-31T23:59:59.999",
        "2017-01-01T00:00:00",
        "2025-06-01T12:00:00",
    ],
)
def test_atomic_times_agree_with_astropy(utc):
    with iers.conf.set_temp("auto_download", False):
        since_1958 = (Time(utc, scale="utc") - Time("1958-01-01", scale="tai")).sec
        since_1993 = (Time(utc, scale="utc") - Time("1993-01-01", scale="utc")).sec
    iet = timescales.iet_from_utc(np.datetime64(utc, "ms"))
    assert iet == pytest.approx(since_1958 * 1e6, abs=2)
    assert timescales.iet_from_tai93(np.array(since_1993)) == pytest.approx(iet, abs=2)
    assert timescales.utc_from_iet(iet) == np.datetime64(utc)


def test_a_packet_in_a_leap_second_keeps_its_day():
    assert timescales.packet_time_from_iet(np.array(NEW_YEAR_2017 - 400_000)) == (21_549, 86_400_600, 0)


@given(st.integers(-3_000_000, 3_000_000))
def test_packet_times_are_continuous_across_a_leap_second(microseconds):
    iet = np.array(NEW_YEAR_2017 + microseconds)
    assert timescales.iet_from_packet_time(*timescales.packet_time_from_iet(iet)) == iet
