from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coldspace.catalog.formats.source import read_source
from coldspace.catalog.merge import distinct_lines
from coldspace.catalog.storage import Location
from coldspace.catalog.telemetry import COLD, WARM, Flag, Telemetry, concatenate
from support.telemetry import assert_same_lines, noisy_lines

PERIOD = 8.0


def copy(lines):
    return lines[np.arange(len(lines))]


def merged(*parts):
    return distinct_lines(concatenate(parts), PERIOD)


@given(st.lists(st.tuples(st.integers(0, 59), st.integers(1, 60)), max_size=6), st.randoms())
def test_overlapping_and_repeated_files_count_each_line_once(spans, random):
    lines = noisy_lines(60)
    parts = [lines[:30], lines[30:], *(lines[start : start + length] for start, length in spans)]
    random.shuffle(parts)
    assert_same_lines(merged(*parts), lines)


@given(st.permutations(range(4)), st.integers(0, 3), st.integers(0, 1000))
def test_the_order_of_contradicting_copies_does_not_matter(order, repeated, seed):
    rng = np.random.default_rng(seed)
    copies = [noisy_lines(30, seed=seed + index) for index in range(4)]
    for lines in copies:
        lines.flags[...] = rng.choice([0, 0, 1, 2, 4, 8, 32], lines.flags.shape)
        lines.counts[rng.random(lines.counts.shape) < 0.2] = 0
    assert_same_lines(merged(*(copies[index] for index in [*order, repeated])), merged(*copies))


@pytest.mark.parametrize("flagged", [True, False])
@pytest.mark.parametrize("damaged_lines", [slice(20, 21), slice(0, 3), slice(10, 50), slice(None)])
@pytest.mark.parametrize("damaged_first", [True, False])
def test_the_good_copy_wins_over_a_garbled_one(flagged, damaged_lines, damaged_first):
    good = noisy_lines(60)
    bad = replace(copy(good), time=good.time + np.timedelta64(3, "ms"))
    garbled = bad.counts[..., damaged_lines]
    garbled[...] = np.random.default_rng(1).integers(1, 65535, garbled.shape)
    bad.housekeeping["kelvin"][damaged_lines] = 17
    bad.flags[:, damaged_lines] = Flag.BAD_LINE * flagged

    result = merged(bad, good) if damaged_first else merged(good, bad)
    assert_same_lines(replace(result, time=good.time), good)


def test_each_copy_gives_the_channels_that_it_has_whole():
    good = noisy_lines(40)
    first, second = copy(good), copy(good)
    first.counts[:, 0, :, 7] += 4096
    second.counts[:, 1, :, 7], second.flags[1, 7] = 9, Flag.BAD_WARM | Flag.BAD_COLD
    assert_same_lines(merged(first, second), good)


def test_the_halves_of_a_scan_are_joined():
    whole = noisy_lines(20)
    early, late = copy(whole[:11]), copy(whole[10:])
    early.counts[WARM, :, :, -1] = early.counts[COLD, :, 1, -1] = 0
    early.housekeeping["kelvin"][-1] = np.nan
    late.counts[COLD, :, 0, 0] = 0
    assert_same_lines(merged(late, early), whole)


def test_a_line_that_is_bad_in_every_copy_stays_flagged():
    first, second = noisy_lines(5, seed=1), noisy_lines(5, seed=2)
    first.flags[:, 2], second.flags[:, 2] = Flag.BAD_LINE, Flag.BAD_WARM
    assert merged(first, second).flags[:, 2].tolist() == [Flag.BAD_WARM] * 3


def test_a_product_without_counts_is_merged_too():
    lines = noisy_lines(10)
    lines = Telemetry(lines.sensor, lines.time, lines.counts[:, :, :0], lines.flags, lines.housekeeping)
    gappy = copy(lines)
    gappy.housekeeping["kelvin"][4] = np.nan
    assert_same_lines(merged(gappy, lines[3:]), lines)


def test_the_real_overlapping_orbits_have_24208_usable_lines(real_data):
    files = sorted((real_data / "orbits-rebuilt").iterdir())
    parts = [next(iter(read_source(Location.of(file)))).reading.telemetry for file in files]

    def usable(lines):
        return np.count_nonzero(lines.flags[-1] & Flag.BAD_LINE == 0)

    assert sum(map(usable, parts)) == 24_272
    assert usable(distinct_lines(concatenate(parts), 0.5)) == 24_208
