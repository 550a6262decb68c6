"""Files as archives deliver them give the lines of a clean file."""

import numpy as np
import pytest

from coldspace.catalog.errors import BadFile, ForeignFile
from coldspace.catalog.formats.registry import get_format
from coldspace.catalog.telemetry import Flag
from support.noaa_files import LEVEL_1B, NOAA_FORMATS, File, assert_same_views, flagged, read, simulated
from support.telemetry import assert_same_lines

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
every_format = pytest.mark.parametrize("format", NOAA_FORMATS)
level_1b = pytest.mark.parametrize("format", LEVEL_1B)
KLM = [name for name in LEVEL_1B if name != "avhrr-pod"]
COUNT_AT = {"avhrr-klm": 128, "avhrr-pod": 8, "amsua": 144, "amsub": 132, "mhs": 132}


@level_1b
@pytest.mark.parametrize("name", ["ascii", "cp500", bytes(42), b" " * 42, bytes(range(128, 170))])
@pytest.mark.parametrize("archive_header", [0, 122, 512])
def test_any_data_set_name_behind_any_archive_header(format, name, archive_header):
    file = File(format)
    name = file.name.encode(name) if isinstance(name, str) else name
    file.put_header(40 if format == "avhrr-pod" else 22, "42s", name)
    header = (b" " * 30 + name).ljust(archive_header)[:archive_header]
    assert_same_lines(read(header + file.data, f"2345678901.{file.name}").telemetry, file.clean)


@level_1b
def test_a_wild_time_in_the_header_does_no_harm(format):
    file = File(format)
    file.put_header(2 if format == "avhrr-pod" else 84, "6s", b"\xff" * 6)
    file.put_header(40 if format == "avhrr-pod" else 22, "42s", b"")
    assert_same_lines(file.read().telemetry, file.clean)


@pytest.mark.parametrize(
    "sensor", ["noaa17-avhrr-gac", "metopb-avhrr-lac", "noaa9-avhrr-gac", "noaa12-avhrr-lac"]
)
@pytest.mark.parametrize("word_size", [8, 16])
def test_word_size_and_channel_selection_are_found_with_or_without_an_archive_header(sensor, word_size):
    written = simulated(sensor, 15)
    write = get_format(
        "avhrr-klm" if sensor in ("noaa17-avhrr-gac", "metopb-avhrr-lac") else "avhrr-pod"
    ).write
    for channels in range(1, 6):
        for header in 0, 122, 512:
            reading = read(write(written, word_size=word_size, channels=channels, archive_header=header)[1])
            assert_same_views(reading.telemetry, written)
            assert reading.notes == ()


@pytest.mark.parametrize("byte_order", "<>")
@pytest.mark.parametrize("format", [*KLM, "avhrr-hrpt"])
def test_aapp_and_hrpt_files_in_either_byte_order(format, byte_order):
    write, options = get_format(format).write, {"aapp": True} if format == "avhrr-klm" else {}
    written = simulated("noaa19-avhrr-lac" if options else NOAA_FORMATS[format][0])
    name, data = write(written, byte_order=byte_order, **options)
    assert data[0 if format == "avhrr-hrpt" else 76 :][:2].index(2 if format == "avhrr-hrpt" else 0) == (
        byte_order == "<"
    )
    assert_same_lines(read(data, name).telemetry, read(write(written)[1], name).telemetry)


@level_1b
@pytest.mark.parametrize("stated", [0, 10, 13_000])
def test_a_wrong_line_count_is_noted_and_every_line_is_read(format, stated):
    file = File(format)
    file.put_header(COUNT_AT[format], "H", stated)
    assert_same_lines(file.read().telemetry, file.clean)
    assert file.read().notes == (f"The header announces {stated} lines, and the file has 40.",)


@pytest.mark.parametrize("format", KLM)
def test_further_header_records_are_skipped_only_where_they_exist(format):
    file = File(format)
    file.put_header(14, "H", 2)
    assert_same_lines(file.read().telemetry, file.clean)
    file.data[file.length : file.length] = b"\x01" * file.length
    assert_same_lines(file.read().telemetry, file.clean)


def test_pod_padding_records_that_look_like_scans_are_not_lines():
    file, longer = File("avhrr-pod", lines=39), File("avhrr-pod", lines=40)
    next_scan = longer.data[longer.start(39) :]
    file.data[file.start(-1) : file.start(0)] = file.data[file.start(39) :] = next_scan
    assert_same_views(file.read().telemetry, file.written)
    assert file.read().notes == ()


@every_format
def test_the_whole_lines_of_a_cut_off_file_are_used(format):
    file = File(format)
    del file.data[file.start(25) + 1500 :]
    assert_same_lines(file.read().telemetry, file.clean[:25])
    assert "cut off" in file.read().notes[0]


@every_format
@pytest.mark.parametrize("end", [-20, 0, 1000])
def test_a_file_without_a_whole_line_is_refused(format, end):
    file = File(format)
    with pytest.raises(BadFile, match=r"cut off.*get it again"):
        get_format(format).read(memoryview(file.data[: max(file.start(0) + end, 0)]), None)


@every_format
@pytest.mark.parametrize("zeros", [100, 100_000])
def test_trailing_zeros_are_not_lines(format, zeros):
    file = File(format)
    file.data += bytes(zeros)
    assert_same_lines(file.read().telemetry, file.clean)


@every_format
@pytest.mark.parametrize("line", [0, 1, 17, 39])
@pytest.mark.parametrize("wrong", ["1970-01-01", "2060-07-01", 86_400, -86_400, 3000, -3000])
def test_one_wild_time_is_repaired(format, line, wrong):
    file = File(format)
    file.put_time(
        line, wrong if isinstance(wrong, str) else file.clean.time[line] + np.timedelta64(wrong, "s")
    )
    assert_same_views(file.read().telemetry, file.clean)
    assert file.read().notes == ("The times of 1 of 40 lines were wrong, and were repaired.",)


@every_format
@pytest.mark.parametrize("fault", ["stuck", "backward", "a day late"])
@pytest.mark.parametrize("block", [range(10, 26), range(28, 40)])
def test_a_block_of_wrong_times_is_repaired(format, fault, block):
    file = File(format)
    time = file.clean.time
    wrong = {
        "stuck": np.full(40, time[block[0] - 1]),
        "backward": np.roll(time, 5),
        "a day late": time + 86_400_000,
    }
    for line in block:
        file.put_time(line, wrong[fault][line])
    assert_same_views(file.read().telemetry, file.clean)


@every_format
def test_a_date_that_stands_still_at_midnight_is_moved_on(format):
    file = File(format, start="2013-05-05T23:59:59" if format != "avhrr-pod" else "1999-05-05T23:59:59")
    for line in np.flatnonzero(file.clean.time.astype("M8[D]") > file.clean.time[0]):
        file.put_time(line, file.clean.time[line] - np.timedelta64(1, "D"))
    assert_same_views(file.read().telemetry, file.clean)


@level_1b
@pytest.mark.parametrize("lines", [[0], [5, 6, 30], [39], range(40)])
@pytest.mark.parametrize("number", [0, 31_000])
def test_wild_line_numbers_leave_good_times_alone(format, lines, number):
    file = File(format, simulated(NOAA_FORMATS[format][0], 50)[np.r_[:20, 30:50]])
    for line in lines:
        file.put_number(line, number)
    assert_same_lines(file.read().telemetry, file.clean)
    assert file.read().notes == ()


def test_a_line_number_that_jumps_one_line_after_a_gap_moves_no_line():
    file = File("avhrr-pod", simulated("noaa14-avhrr-gac", 50)[np.r_[:20, 30:50]])
    file.put_number(20, 21)
    assert_same_lines(file.read().telemetry, file.clean)


@level_1b
def test_a_line_whose_time_and_number_are_both_wild_is_placed_between_its_neighbours_or_dropped(format):
    file = File(format)
    for line in 20, 39:
        file.put_time(line, "2060-01-01")
        file.put_number(line, 9999)
    assert_same_views(file.read().telemetry, file.clean[:39])
    assert "dropped" in file.read().notes[1]


@level_1b
def test_repeated_and_swapped_records_keep_their_own_times(format):
    order = np.r_[:20, 16:20, 21, 20, 22:40]
    file = File(format)
    file.data[file.start(0) :] = b"".join(
        file.data[file.start(line) : file.start(line + 1)] for line in order
    )
    assert_same_lines(file.read().telemetry, file.clean[order])


@level_1b
def test_a_file_without_a_possible_time_is_refused(format):
    file = File(format)
    for line in range(40):
        file.put_time(line, "2060-01-01")
    with pytest.raises(BadFile):
        file.read()


@level_1b
def test_a_line_marked_do_not_use_stays_with_its_flag_and_its_raw_word(format):
    file = File(format)
    file.put(3, 8 if format == "avhrr-pod" else 24, "I", 1 << 31 | 1 << 29)
    found = file.read().telemetry
    assert {line for _, line in flagged(found, Flag.BAD_LINE)} == {3}
    assert found.housekeeping["raw_quality"][3] == 0xA000_0000
    np.testing.assert_array_equal(found.counts, file.clean.counts)


@level_1b
def test_a_line_without_a_location_is_still_good(format):
    file = File(format)
    file.put(3, *((8, "I", 1 << 26) if format == "avhrr-pod" else (24, "I", 1 << 27)))
    found = file.read().telemetry
    assert_same_views(found, file.clean)
    assert np.flatnonzero(np.isnan(found.housekeeping["latitude"])).tolist() == [3]


@pytest.mark.parametrize("format", KLM)
def test_an_unknown_spacecraft_id_falls_back_on_the_name(format):
    file = File(format)
    file.put_header(72, "H", 14)
    assert file.read().telemetry.sensor == file.written.sensor
    file.put_header(22, "42s", b"")
    with pytest.raises(ForeignFile, match="spacecraft 14"):
        file.read()


def test_an_instrument_that_the_platform_lacks_is_refused():
    file = File("mhs")
    file.put_header(72, "H", 4)
    with pytest.raises(BadFile, match="NOAA-15 does not carry"):
        file.read()
