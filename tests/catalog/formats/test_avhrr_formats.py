import numpy as np
import pytest

from coldspace.catalog.errors import BadFile, ForeignFile
from coldspace.catalog.formats.registry import formats_for
from coldspace.catalog.instruments.registry import get_sensor
from coldspace.catalog.telemetry import COLD, WARM, Flag
from support.noaa_files import File, assert_same_views, flagged, read, simulated

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
AVHRR = ["avhrr-klm", "avhrr-pod", "avhrr-hrpt"]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("sensor", "reader"),
    [
        ("noaa17-avhrr-gac", "gac_klm.GACKLMReader"),
        ("metopb-avhrr-lac", "lac_klm.LACKLMReader"),
        ("noaa14-avhrr-gac", "gac_pod.GACPODReader"),
        ("noaa7-avhrr-gac", "gac_pod.GACPODReader"),
        ("noaa11-avhrr-lac", "lac_pod.LACPODReader"),
    ],
)
@pytest.mark.parametrize("archive_header", [False, True])
def test_pygac_reads_the_counts_that_we_wrote(sensor, reader, archive_header, tmp_path):
    module, _, kind = reader.partition(".")
    pygac = getattr(pytest.importorskip(f"pygac.{module}"), kind)()
    written = simulated(sensor, 60)
    size = archive_header * (512 if "klm" in module else 122)
    name, data = formats_for(sensor)[0].write(written, archive_header=size)
    (tmp_path / name).write_bytes(data)

    pygac.read(str(tmp_path / name))
    prt, ict, space = pygac.get_telemetry()
    assert pygac.spacecraft_name == get_sensor(sensor).platform
    np.testing.assert_array_equal(ict.T, written.counts[WARM, -3:].mean(axis=1))
    np.testing.assert_array_equal(space.T, written.counts[COLD, -3:].mean(axis=1))
    np.testing.assert_array_equal(prt, written.housekeeping["prt_counts"].mean(axis=0))
    assert np.abs(pygac.get_times() - written.time).max() <= np.timedelta64(1, "ms")


def with_3a_on(lines, sensor):
    written = simulated(sensor)
    written.counts[:, 3, :, lines], written.flags[3, lines] = 0, Flag.SWITCHED_OFF
    written.counts[COLD, 2, :, lines], written.flags[2, lines] = 41, 0
    return written


@pytest.mark.parametrize("lines", [slice(10, 25), slice(None)])
@pytest.mark.parametrize(
    ("format", "sensor"), [("avhrr-klm", "noaa17-avhrr-gac"), ("avhrr-hrpt", "noaa18-avhrr-lac")]
)
def test_channel_3b_may_be_off_for_part_or_all_of_a_file(format, sensor, lines):
    file = File(format, with_3a_on(lines, sensor))
    assert_same_views(file.clean, file.written)


def test_the_counts_overrule_a_wrong_3a_bit():
    file = File("avhrr-klm", with_3a_on(slice(10, 25), "noaa17-avhrr-gac"))
    file.put(range(40), 12, "H", 0)
    assert_same_views(file.read().telemetry, file.written)


def test_a_garbled_line_follows_the_sense_that_the_3a_bit_has_in_its_file():
    written = simulated("noaa17-avhrr-gac")
    written.counts[COLD, 3, :, 5] = np.arange(50, 1000, 100)
    file = File("avhrr-klm", written)
    file.put(range(40), 12, "H", 1)
    assert_same_views(file.read().telemetry, written)


def test_a_channel_3_that_sends_nothing_is_switched_off():
    written = simulated("noaa17-avhrr-gac")
    written.counts[:, 3, :, 10:12] = 0
    found = File("avhrr-klm", written).clean
    assert {pair for pair in flagged(found, Flag.SWITCHED_OFF) if pair[0] != "3a"} == {("3b", 10), ("3b", 11)}


def test_a_line_on_which_channel_3_switches_belongs_to_neither_half():
    file = File("avhrr-klm")
    file.put(9, 12, "H", 2)
    found = file.read().telemetry
    assert {("3a", 9), ("3b", 9)} <= flagged(found, Flag.SWITCHED_OFF)
    assert not found.counts[:, 2:4, :, 9].any()


@pytest.mark.parametrize("format", AVHRR)
@pytest.mark.parametrize(("target", "flag"), [(COLD, Flag.BAD_COLD), (WARM, Flag.BAD_WARM)])
def test_missing_thermal_counts_spoil_nothing_else(format, target, flag):
    written = File(format).written
    written.counts[target, -1] = 0
    written.counts[target, -2, :, 4] = 3
    found = File(format, written).clean
    np.testing.assert_array_equal(found.counts, written.counts)
    assert flagged(found, 255 - Flag.SWITCHED_OFF) == flagged(found, flag) == {("4", 4)}


@pytest.mark.parametrize("format", AVHRR)
def test_a_file_without_prt_counts_keeps_its_views_and_has_no_temperature(format):
    written = File(format).written
    written.housekeeping["prt_counts"][:] = 0
    found = File(format, written).clean
    assert_same_views(found, written)
    assert np.isnan(get_sensor(found.sensor).references(found).span).all()


@pytest.mark.parametrize(("format", "offset"), [("avhrr-klm", 1058), ("avhrr-pod", 310), ("avhrr-hrpt", 2)])
def test_broken_sync_words_mark_the_line(format, offset):
    file = File(format)
    file.put([0, 1, 2, 3, 8], offset, "H", 5)
    assert {line for _, line in flagged(file.read().telemetry, Flag.BAD_LINE)} == {0, 1, 2, 3, 8}


def test_a_file_that_has_no_sync_words_at_all_is_not_condemned():
    file = File("avhrr-klm")
    file.put(range(40), 1056, "12s", b"")
    assert_same_views(file.read().telemetry, file.clean)


@pytest.mark.parametrize(
    ("format", "field", "flag", "channels"),
    [
        ("avhrr-klm", (24, "I", 1 << 6), Flag.SUNLIGHT, "3b"),
        ("avhrr-klm", (24, "I", 3 << 2), Flag.SUNLIGHT, "5"),
        ("avhrr-klm", (24, "I", 1 << 25), Flag.COMMAND, "1 2 3a 3b 4 5"),
        ("avhrr-klm", (24, "I", 1 << 20), Flag.BAD_LINE, "1 2 3a 3b 4 5"),
        ("avhrr-klm", (28, "I", 1 << 13), Flag.BAD_THERMOMETERS, "3b 4 5"),
        ("avhrr-klm", (34, "H", 1 << 5), Flag.BAD_WARM, "4"),
        ("avhrr-klm", (32, "H", 1 << 4), Flag.BAD_COLD, "3b"),
        ("avhrr-pod", (8, "I", 1 << 18), Flag.SUNLIGHT, "3"),
        ("avhrr-pod", (8, "I", 1 << 24), Flag.BAD_LINE, "1 2 3 4 5"),
    ],
)
def test_flags_reach_the_channels_that_they_concern_and_can_be_written(format, field, flag, channels):
    file = File(format)
    file.put(6, *field)
    found = file.read().telemetry
    assert (
        flagged(found, 255 - Flag.SWITCHED_OFF)
        == flagged(found, flag)
        == {(name, 6) for name in channels.split()}
    )
    assert_same_views(File(format, found).clean, found)


@pytest.mark.parametrize("platform", ["tirosn", "noaa6", "noaa8", "noaa10"])
def test_four_channel_instruments_have_no_channel_5(platform):
    file = File("avhrr-pod", simulated(f"{platform}-avhrr-gac"))
    assert [channel.name for channel in get_sensor(file.clean.sensor).channels] == ["1", "2", "3", "4"]
    assert_same_views(file.clean, file.written)


def test_noaa_13_is_not_taken_for_noaa_6():
    with pytest.raises(ForeignFile, match="NOAA-13"):
        File("avhrr-pod", simulated("noaa6-avhrr-gac", start="1993-08-15"))


@pytest.mark.parametrize(
    ("name", "option", "year"),
    [
        ("20060301120001_NOAA_18.hmf", None, 2006),
        ("hrpt_noaa18_20070301_1200_12345.raw16", 2010, 2007),
        ("2009-03-01T120001Z.raw16", None, 2009),
        ("n18.2011060.1200.hrpt", None, 2011),
        ("result.hrpt", 2013, 2013),
        ("noaa18_2014.hrpt", None, 2014),
        ("copied-20240815.hrpt", 2013, 2013),
    ],
)
def test_the_year_of_hrpt_frames_comes_from_the_name_or_the_option(name, option, year):
    assert read(File("avhrr-hrpt").data, name, option).telemetry.time[0] == np.datetime64(
        f"{year}-03-01T12:00:01"
    )


@pytest.mark.parametrize(
    ("name", "year"), [("result.hrpt", None), ("copied-20240815.hrpt", None), ("a", 2005), ("a", 12)]
)
def test_hrpt_frames_without_a_possible_year_are_refused(name, year):
    with pytest.raises(BadFile, match="year"):
        read(File("avhrr-hrpt").data, name, year)


def test_an_unknown_hrpt_address_needs_the_satellite_in_the_name():
    file = File("avhrr-hrpt", simulated("noaa17-avhrr-lac"))
    assert read(file.data, "hrpt_noaa17_20030301.hmf").telemetry.sensor == "noaa17-avhrr-lac"
    with pytest.raises(BadFile, match="satellite in the name"):
        read(file.data, "20030301.hmf")


def test_an_hrpt_recording_may_begin_in_the_middle_of_a_frame():
    file = File("avhrr-hrpt")
    assert_same_views(read(file.data[5001:], file.name).telemetry, file.clean[1:])
