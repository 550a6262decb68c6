"""Fields are planted at the specifications' offsets, so that a slip in a layout cannot cancel out."""

import numpy as np
import pytest

from coldspace.catalog.instruments.registry import get_sensor
from coldspace.catalog.telemetry import COLD, WARM, Flag
from support.noaa_files import File, assert_same_views, flagged, simulated

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
humidity = pytest.mark.parametrize("format", ["amsub", "mhs"])
ALL = range(40)


def references(file):
    telemetry = file.read().telemetry
    return get_sensor(telemetry.sensor).references(telemetry)


@humidity
def test_counts_above_32767_are_unsigned(format):
    file = File(format)
    file.put(2, 2568 + 12, "6H", 999, 33_001, 33_002, 33_003, 33_004, 65_535)
    file.put(2, 2616 + 36, "6H", 999, 40_001, 40_002, 40_003, 40_004, 40_005)
    counts = file.read().telemetry.counts[..., 2]
    assert counts[COLD, :, 1].tolist() == [33_001, 33_002, 33_003, 33_004, 65_535]
    assert counts[WARM, :, 3].tolist() == [40_001, 40_002, 40_003, 40_004, 40_005]


@humidity
def test_32768_stored_as_0_is_restored_and_other_zeros_stay_missing(format):
    written = File(format).written
    written.counts[WARM, 0] = np.random.default_rng(0).normal(32_768, 4, (4, 40))
    written.counts[WARM, 0, :, 7] = written.counts[WARM, 1, 2, 9] = 0
    stored = written[np.arange(40)]
    stored.counts[stored.counts == 32_768] = 0
    assert np.count_nonzero(stored.counts != written.counts) > 5
    np.testing.assert_array_equal(File(format, stored).clean.counts, written.counts)


@pytest.mark.parametrize(
    ("format", "offset"), [("amsua", 652 + 14 * 8), ("amsub", 752 + 44 * 8), ("mhs", 752 + 44 * 8)]
)
def test_nadir_lies_between_the_middle_views_even_on_the_date_line(format, offset):
    file = File(format)
    file.put(0, offset, "4i", 100_000, 1_797_500, 105_000, -1_792_500)
    found = file.read().telemetry.housekeeping
    assert (found["latitude"][0], found["longitude"][0]) == (10.25, -179.75)


@pytest.mark.parametrize(
    ("format", "field", "flag", "channels"),
    [
        ("amsua", (32 + 2 * 14, "H", 1 << 5), Flag.BAD_WARM, "15"),
        ("amsua", (32, "H", 1 << 3), Flag.BAD_THERMOMETERS, "1"),
        ("amsua", (2502, "H", 14), Flag.SWITCHED_OFF, "1 2"),
        ("amsua", (2528 + 2, "B", 9), Flag.MOON, "3"),
        ("amsub", (34, "H", 1 << 4), Flag.BAD_COLD, "17"),
        ("amsub", (1472, "4H", 450, 330, 260, 190), Flag.MOON, "16 17 18 19 20"),
        ("amsub", (1472, "4H", 0, 0, 0, 0), Flag.MOON, ""),
        ("amsub", (24, "I", 1 << 25), Flag.COMMAND, "16 17 18 19 20"),
        ("amsub", (28, "I", 1 << 10), Flag.SWITCHED_OFF, "16 17 18 19 20"),
        ("mhs", (28, "I", 1 << 17), Flag.MOON, "1 2 3 4 5"),
        ("mhs", (1472, "4H", 450, 330, 260, 190), Flag.MOON, "1 2 3 4 5"),
        ("mhs", (28, "I", 1 << 11 | 1 << 14), Flag.BAD_LINE, ""),
    ],
)
def test_flags_reach_the_channels_that_they_concern(format, field, flag, channels):
    file = File(format)
    file.put(6, *field)
    found = file.read().telemetry
    assert flagged(found, 255) == flagged(found, flag) == {(name, 6) for name in channels.split()}


def test_amsu_a_moon_angles_count_only_where_the_header_reports_the_moon():
    file = File("amsua")
    file.put(5, 2544, "6h", 0, 0, 0, 0, 0, 0)
    file.put(6, 2544, "6h", 900, 900, -200, 900, 900, 150)
    assert flagged(file.read().telemetry, Flag.MOON) == set()
    file.put_header(2356, "h", 1)
    assert flagged(file.read().telemetry, Flag.MOON) == {("1", 6), ("2", 6)}


@pytest.mark.parametrize("format", ["amsua", "amsub", "mhs"])
@pytest.mark.parametrize("flag", list(Flag(255 - Flag.SUNLIGHT)))
def test_flags_can_be_written(format, flag):
    written = File(format).written
    written.flags[:, 10:13] = flag
    assert_same_views(File(format, written).clean, written)


def test_an_mhs_gain_or_offset_command_marks_the_first_line_after_it():
    file = File("mhs")
    file.put(range(10, 40), 2734 + 2, "B", 77)
    file.put(range(20, 40), 2740, "3B", 1 << 2, 0, 2 << 5)
    file.put(30, 2734, "5B", 1, 2, 3, 4, 5)
    file.put(30, 24, "I", 1 << 31)
    assert flagged(file.read().telemetry, Flag.COMMAND) == {("3", 10), ("2", 20), ("5", 20)}


def test_mhs_lines_in_another_mode_than_scanning_are_switched_off():
    file = File("mhs")
    file.put(6, 22, "B", 4)
    file.put(6, 2686, "B", 4 << 4)
    assert flagged(file.read().telemetry, Flag.SWITCHED_OFF) == {(name, 6) for name in "12345"}


def test_mhs_temperatures_with_the_corrections_of_the_space_view_profile():
    file = File("mhs")
    file.put(ALL, 2768, "5I", 284_000, 284_100, 284_200, 284_300, 291_000)
    file.put(ALL, 2695, "4B", 1, 1, 1, 100)
    file.put(1, 2726, "B", 2 << 4)
    file.put_header(588, "5i", 3_559_982, -2_392_780, -48_571_200, 35_983_800, -80_265_200)
    file.put_header(198, "3h", 28_000, 30_000, 32_000)
    file.put_header(210 + 14, "7h", 0, 100, 300, 690, 700, 800, 900)
    found = references(file)
    receiver = 355.9982 - 23.9278 - 48.5712 + 35.9838 - 8.02652
    warm = 284.15 + 0.1 + 0.2 * (receiver - 300) / 20
    assert found.instrument_temperature[1, 0] == pytest.approx(receiver, abs=0.01)
    assert found.span[1, :2] == pytest.approx([warm - 2.73 - 0.69, warm - 2.73 - 0.8], abs=0.002)


def test_uncalibrated_mhs_lines_get_their_temperatures_from_the_reference_resistors():
    file = File("mhs")
    file.put_header(860 + 12, "3i", 1_179_880, 952_890, 806_020)
    file.put_header(672 + 80, "20i", *[26_479_220, 2_381_473, 7_897_082, 6_277_443] * 5)
    file.put(3, 2686, "B", 3 << 4 | 1 << 3)
    file.put(3, 2750, "5H3H", *[2600] * 5, 3799, 1529, 60)  # 100 counts for each ohm above 80
    file.put([3, 4], 2768, "20s", b"")
    kelvin = 26.47922 + 2.381473 * 106 + 7.897082e-4 * 106**2 + 6.277443e-7 * 106**3
    assert references(file).warm_temperature[0, 3:5] == pytest.approx([kelvin, np.nan], abs=0.01, nan_ok=True)


def test_amsu_b_temperatures_from_unsigned_counts():
    file = File("amsub")
    file.put(ALL, 2700, "7H", *[40_000] * 6, 20_000)
    file.put(ALL, 2684, "3H", 30_000, 1, 1)
    file.put_header(560, "28h", *[26_000, 7000, 1000, 500] * 7)
    file.put_header(496, "4h", 26_000, 10_000, 0, 0)
    file.put_header(192, "h", 1)
    file.put_header(208 + 32, "4h", 50, 50, 50, 800)
    found = references(file)
    assert found.span[4] == pytest.approx(260 + 28 + 1.6 + 0.032 + 0.05 - 2.73 - 0.8, abs=0.002)
    assert found.instrument_temperature == pytest.approx(290)


def test_amsu_a_on_its_spare_oscillator_takes_the_spare_corrections():
    file = File("amsua")
    before = references(file).warm_temperature
    file.put_header(384, "18h", *[250] * 18)
    file.put(5, 2142, "H", 1 << 9)
    expected = np.zeros((15, 40))
    expected[8:14, 5] = 0.25
    np.testing.assert_allclose(references(file).warm_temperature - before, expected, atol=1e-3)


@pytest.mark.parametrize("format", ["amsua", "amsub", "mhs"])
def test_missing_or_implausible_thermometers_give_no_temperature(format):
    written = simulated(File(format).written.sensor)
    written.housekeeping["load_temperatures"][:, :5] = np.nan
    file = File(format, written)
    assert np.flatnonzero(np.isnan(references(file).span).all(axis=0)).tolist() == [0, 1, 2, 3, 4]
    assert "temperatures of 5 lines are missing or implausible" in file.read().notes[0]
    if format == "mhs":
        file.put(ALL, 2768, "5I", *[28_400] * 5)
    else:
        file.put_header(496, "2000s", b"")
    assert np.isnan(references(file).span).all()
    assert_same_views(file.read().telemetry, written)
