"""Level-0 packets as stations and archives deliver them."""

import io
import struct
from itertools import pairwise

import ccsdspy
import ccsdspy.utils
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coldspace.catalog.errors import BadFile, ForeignFile
from coldspace.catalog.formats.atms import ccsds, level0
from coldspace.catalog.telemetry import COLD, WARM, Flag
from support.atms_files import (
    assert_same_lines,
    joined,
    packet_list,
    read,
    read_packets,
    scans,
    science_index,
)

TRUTH = scans(9)


@pytest.fixture
def packets():
    return packet_list(TRUTH)


def without(*views):
    """The truth, less some (target, view, scan)."""
    expected = TRUTH[np.arange(len(TRUTH))]
    for target, view, scan in views:
        expected.counts[target, :, view, scan] = 0
    return expected


def hand_made(first_microsecond, day, scans=3, cold_angle=81.7):
    """Science packets made from the published layout alone. Position p has the counts 1000 + p."""
    steps = [*range(96), *range(104, 108), *range(124, 128)]
    angles = [-52.72 + 1.11 * n for n in range(96)]
    angles += [cold_angle + 1.11 * n for n in range(4)] + [-166.6, -165.6, -164.5, -163.4]
    for scan in range(scans):
        for position, (step, angle) in enumerate(zip(steps, angles, strict=True)):
            elapsed = first_microsecond + 2_666_667 * scan + 18_018 * step + (7 * position) % 11 - 5
            late, elapsed = divmod(elapsed, 86_401_000_000)  # the tests' day has a leap second
            resolver = round(angle * 65_536 / 360 + 91) % 65_536
            header = struct.pack(">HHHHIH", 0x0A10, 0xC000, 55, day + late, *divmod(elapsed, 1000))
            yield header + struct.pack(
                ">HBB22H", resolver, 0x80 * (position == 0), 0, *[1000 + position] * 22
            )


@pytest.mark.parametrize("cold_angle", [81.7, 80.0, 78.3, 75.0])
def test_packets_made_from_the_layout_are_read_at_any_cold_position(cold_angle):
    telemetry = read_packets(hand_made(3_600_000_000, 21_549, cold_angle=cold_angle)).telemetry
    assert telemetry.time[0] == np.datetime64("2016-12-31T01:00:00")
    assert (np.arange(1096, 1100)[:, None] == telemetry.counts[COLD].T).all()
    assert (np.arange(1100, 1104)[:, None] == telemetry.counts[WARM].T).all()


@pytest.mark.parametrize("before_midnight", [3.0, 4.5, 2.2])
def test_a_leap_second_breaks_no_scan(before_midnight):
    reading = read_packets(hand_made(round((86_400 - before_midnight) * 1e6), 21_549, scans=4))
    assert reading.telemetry.counts.all()
    assert not [note for note in reading.notes if "packet" in note.lower()]
    assert sorted(np.diff(reading.telemetry.time).astype(int)) == pytest.approx([1667, 2667, 2667], abs=1)


def test_ccsdspy_finds_the_counts_that_we_wrote():
    science = ccsdspy.utils.split_by_apid(io.BytesIO(level0.FORMAT.write(TRUTH)[1]))[528]
    fields = [
        ccsdspy.PacketArray(name="head", data_type="uint", bit_length=16, array_shape=6),
        ccsdspy.PacketArray(name="counts", data_type="uint", bit_length=16, array_shape=22),
    ]
    counts = ccsdspy.FixedLength(fields).load(science)["counts"].reshape(9, 104, 22)
    np.testing.assert_array_equal(counts[:, 100:].T, TRUTH.counts[WARM])


def test_a_lost_packet_does_not_shift_the_views(packets):
    for scan, position in [(6, 101), (4, 97), (2, 50)]:
        del packets[science_index(packets, scan, position)]
    reading = read_packets(packets)
    assert_same_lines(reading.telemetry, without((WARM, 1, 6), (COLD, 1, 4)))
    assert reading.notes == ("Lost science packets: 3.",)


@pytest.mark.parametrize("lost", [[0], [4], [8], list(range(9))], ids=["first", "middle", "last", "all"])
def test_scans_whose_start_is_lost_are_still_placed(packets, lost):
    for scan in reversed(lost):
        del packets[science_index(packets, scan, 0)]
    assert_same_lines(read_packets(packets).telemetry, TRUTH)


@pytest.mark.parametrize("position", [1, 2, 40, 97])
def test_a_false_start_flag_moves_nothing(packets, position):
    packets[science_index(packets, 3, position)][16] |= 0x80
    assert_same_lines(read_packets(packets).telemetry, TRUTH)


@pytest.mark.parametrize("milliseconds", [-18, 18, 36, 9, 1000])
def test_a_start_with_a_wrong_time_moves_nothing(packets, milliseconds):
    packet = packets[science_index(packets, 3, 0)]
    packet[8:12] = (int.from_bytes(packet[8:12]) + milliseconds).to_bytes(4)
    assert_same_lines(read_packets(packets).telemetry, TRUTH)


def test_repeated_and_shuffled_packets_count_once(packets):
    packets += packets[100:400]
    np.random.default_rng(0).shuffle(packets)
    reading = read_packets(packets)
    assert_same_lines(reading.telemetry, TRUTH)
    assert "Repeated" in reading.notes[0]


def test_foreign_packets_are_passed_over(packets):
    for index in (700, 300, 0):
        packets.insert(index, struct.pack(">HHH", 0x080B, 0xC000, 64) + bytes(range(65)))
    reading = read_packets(packets)
    assert_same_lines(reading.telemetry, TRUTH)
    assert reading.notes == ("Packets of other APIDs, passed over: 3.",)


@pytest.mark.parametrize("padding", [0, 5000])
def test_a_cut_off_last_packet_is_dropped(packets, padding):
    last = science_index(packets, 8, 103)
    reading = read_packets([*packets[:last], packets[last][:31], bytes(padding)])
    assert_same_lines(reading.telemetry, without((WARM, 3, 8)))
    assert "belong to no whole packet" in reading.notes[0]


def test_trailing_zeros_change_nothing(packets):
    assert_same_lines(read_packets([*packets, bytes(5000)]).telemetry, TRUTH)


@pytest.mark.parametrize("kept", [3, 7, 30, 58, 61])
def test_a_packet_cut_off_in_mid_stream_costs_only_itself(packets, kept):
    del packets[science_index(packets, 5, 98)][kept:]
    assert_same_lines(read_packets(packets).telemetry, without((COLD, 2, 5)))


@pytest.mark.parametrize(
    ("where", "value"),
    [
        (slice(4, 6), b"\x40\x00"),
        (slice(0, 6), b"\x08\x0b\xc0\x00\x40\x00"),
        (slice(6, 8), b"\x91\x00"),
        (slice(6, 8), b"\x00\x00"),
        (slice(14, 16), b"\x3a\x00"),
        (slice(16, 17), b"\x08"),
    ],
    ids=["length", "header", "day in 2059", "day in 1958", "cold angle", "parity flag"],
)
def test_a_damaged_packet_costs_only_itself(packets, where, value):
    packets[science_index(packets, 5, 102)][where] = value
    reading = read_packets(packets)
    assert_same_lines(reading.telemetry, without((WARM, 2, 5)))
    assert reading.notes


def test_a_whole_scan_on_a_wild_day_creates_no_day(packets):
    for index in range(science_index(packets, 4, 0), science_index(packets, 5, 0)):
        packets[index][6:8] = (int.from_bytes(packets[index][6:8]) + 512).to_bytes(2)
    assert_same_lines(read_packets(packets).telemetry, TRUTH[np.arange(9) != 4])


def test_a_reversed_scan_is_flagged_and_gives_no_counts(packets):
    first = science_index(packets, 4, 0)
    scan = [packet for packet in packets[first : science_index(packets, 5, 0)] if len(packet) == 62]
    for packet, resolver in zip(scan, [packet[14:16] for packet in reversed(scan)], strict=True):
        packet[14:17] = resolver + bytes([packet[16] | 0x40])
    expected = without(*((target, view, 4) for target in (COLD, WARM) for view in range(4)))
    expected.flags[:, 4] = Flag.BAD_LINE
    reading = read_packets(packets)
    assert_same_lines(reading.telemetry, expected)
    assert reading.notes == ("Reversed scans, flagged: 1.",)


def test_the_good_copy_of_a_packet_wins_whichever_station_came_first(packets):
    damaged = packet_list(TRUTH)
    damaged[science_index(damaged, 2, 100)][16:20] = b"\x08\x00\xff\xff"
    damaged[science_index(damaged, 6, 96)][18:20] = b"\xee\xee"
    readings = [read_packets(packets), read_packets(damaged)]
    assert_same_lines(joined(readings), TRUTH)
    assert_same_lines(joined(readings[::-1]), TRUTH)


@given(st.lists(st.integers(1, 7), unique=True, min_size=1, max_size=3), st.integers(0, 103), st.randoms())
def test_a_stream_split_at_any_packets_joins_up_again(in_scans, position, random):
    packets = packet_list(TRUTH)
    cuts = [0, *(science_index(packets, scan, position) for scan in sorted(in_scans)), len(packets)]
    readings = [read_packets(packets[a:b]) for a, b in pairwise(cuts)]
    random.shuffle(readings)
    whole = joined(readings)
    assert_same_lines(whole, TRUTH)
    for name, words in whole.housekeeping.items():
        np.testing.assert_array_equal(words, TRUTH.housekeeping[name])


def test_counts_above_32767_stay_positive():
    telemetry = scans(3)
    telemetry.counts[...] += 25_000
    assert_same_lines(read(*level0.FORMAT.write(telemetry)).telemetry, telemetry)


def test_a_file_that_begins_within_a_packet_is_recognised(packets):
    assert_same_lines(read("npp", b"".join(packets)[17:]).telemetry, TRUTH)


@pytest.mark.parametrize(
    ("name", "sensor"),
    [
        ("8001234.P1590515ATMSSCIENCEAAT20061120001001.PDS", "noaa20-atms"),
        ("atms_J02_pass.dat", "noaa21-atms"),
        ("NOAA-20.pkt", "noaa20-atms"),
        ("snpp.bin", "npp-atms"),
    ],
)
def test_the_name_gives_the_satellite(name, sensor):
    assert read_packets(packet_list(scans(3, start="2024-01-01")), name).telemetry.sensor == sensor


@pytest.mark.parametrize("sensor", ["npp-atms", "noaa20-atms", "noaa21-atms"])
def test_the_scan_angles_give_the_satellite_of_a_renamed_file(sensor):
    reading = read_packets(packet_list(scans(3, sensor, "2024-01-01")), "renamed")
    assert reading.telemetry.sensor == sensor
    assert "no satellite" in reading.notes[0]


def test_an_unknown_satellite_is_not_guessed(packets):
    for scan in range(9):
        packets[science_index(packets, scan, 0)][14] += 1
    with pytest.raises(BadFile, match="Put npp, j01 or j02 into the file's name"):
        read_packets(packets, "renamed")


def test_the_companion_record_names_its_partner():
    record = (b"\0\0\1\0P1570515ATMSSCIENCEAAT16014150302000").ljust(760, b"\0")
    with pytest.raises(ForeignFile, match=r"01\.PDS"):
        read("renamed", record)


def test_endless_tiny_packets_are_refused(monkeypatch, packets):
    monkeypatch.setattr(ccsds, "_MOST_RUNS", 1000)
    with pytest.raises(BadFile, match="over 1,000 runs"):
        read_packets([*packets, ccsds.idle_packet(b"x") * 1000])
