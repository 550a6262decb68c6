"""Temperatures and gains, and the checks of their plausibility."""

import numpy as np
import pytest

from coldspace.catalog.formats.atms import level0
from coldspace.catalog.instruments.atms import count_difference
from coldspace.catalog.instruments.atms_thermometers import load_temperatures
from coldspace.catalog.instruments.registry import get_sensor
from coldspace.catalog.telemetry import COLD, WARM
from support.atms_files import read, scans

ATMS = get_sensor("npp-atms")


def at(kelvin, shelf=290.0):
    telemetry = scans(30)
    constant = np.ones(30)
    telemetry.housekeeping.update(
        ATMS.simulated_housekeeping(telemetry.time, kelvin * constant, shelf * constant)
    )
    return telemetry


@pytest.mark.parametrize(("celsius", "ohm"), [(-20, 92.16), (0, 100.0), (10, 103.90), (30, 111.67)])
def test_a_standard_prt_reads_as_in_iec_60751(celsius, ohm):
    telemetry = at(288)
    housekeeping = telemetry.housekeeping
    # A reference of 2,600 ohm; R0 = 2,000 ohm, alpha = 0.00385055, delta = 1.4999, beta = 0.10863.
    words = np.array([50_000, 50_000, 33_333, 37_011, 29_998, 35_144], np.uint16)
    housekeeping["constants"][:6] = words[:, None] * housekeeping["constants"].any(axis=0)
    housekeeping["load_counts"][0] = round(1459 + (62_965 - 1459) * 20 * ohm / 2600)
    np.testing.assert_allclose(load_temperatures(telemetry)[0] - 273.15, celsius, atol=0.02)


def test_a_count_is_worth_what_it_is_in_nasas_level_1a():
    telemetry = at(282.15)
    before = load_temperatures(telemetry)[0, 0]
    telemetry.housekeeping["load_counts"][0] += 100
    assert (load_temperatures(telemetry)[0, 0] - before) / 100 == pytest.approx(5.18e-3, rel=0.02)


def test_published_counts_give_the_gains_of_the_sdr():
    telemetry, channels = at(282.1), [0, 1, 20, 21]
    telemetry.counts[WARM, channels] = np.array([14_660, 24_946, 24_509, 22_761])[:, None, None]
    telemetry.counts[COLD, channels] = np.array([3899, 11_340, 20_196, 18_657])[:, None, None]
    gain = (count_difference(telemetry) / ATMS.references(telemetry).span)[channels, 0]
    np.testing.assert_allclose(gain, [38.66, 48.76, 15.58, 14.83], rtol=0.012)


def test_constants_and_shelves_are_carried_to_the_lines_that_lack_them():
    telemetry = at(285.0, shelf=293.0)
    telemetry.housekeeping["constants"][:, 3:] = 0
    references = ATMS.references(telemetry)
    np.testing.assert_allclose(references.warm_temperature, 285, atol=0.003)
    np.testing.assert_allclose(references.instrument_temperature, 293, atol=0.006)


def test_channels_16_to_22_see_the_other_load():
    telemetry = at(285)
    telemetry.housekeeping["load_counts"][9:] = at(290).housekeeping["load_counts"][9:]
    np.testing.assert_allclose(
        ATMS.references(telemetry).warm_temperature[:, 0], [285] * 15 + [290] * 7, atol=0.003
    )


def test_stuck_and_missing_prts_do_no_harm():
    telemetry = at(285)
    counts = telemetry.housekeeping["load_counts"]
    counts[2] += 900
    counts[4], counts[10], counts[:, 7] = 0, 65_535, 0
    np.testing.assert_allclose(ATMS.references(telemetry).warm_temperature, 285, atol=0.003)


def test_a_temperature_is_not_carried_for_more_than_a_minute():
    telemetry = at(285)
    telemetry.housekeeping["load_counts"][:, 1:] = 0
    assert np.isfinite(ATMS.references(telemetry).span[0]).tolist() == [True] * 23 + [False] * 7


@pytest.mark.parametrize("name", ["load_counts", "health_counts", "constants"])
def test_without_one_kind_of_packet_there_is_no_temperature(name):
    telemetry = at(285)
    telemetry.housekeeping[name][:] = 0
    assert np.isnan(ATMS.references(read(*level0.FORMAT.write(telemetry)).telemetry).span).all()


def test_implausible_temperatures_give_no_gain_and_a_note():
    telemetry = at(285)
    telemetry.housekeeping["load_counts"][[8, 16]] = 50_021  # as if these were other words
    reading = read(*level0.FORMAT.write(telemetry))
    assert np.isnan(ATMS.references(reading.telemetry).span).all()
    assert reading.notes == (
        "The warm-load temperatures of 30 scans are implausible, so these give no gain.",
    )


def test_implausible_gains_are_flagged_but_a_dead_channel_keeps_its_span():
    telemetry = at(285)
    telemetry.counts[:, 2] = telemetry.counts[::-1, 2].copy()
    telemetry.counts[WARM, 17] += 30_000
    telemetry.counts[WARM, 5] = telemetry.counts[COLD, 5]
    reading = read(*level0.FORMAT.write(telemetry))
    assert np.flatnonzero(np.isnan(ATMS.references(reading.telemetry).span[:, 0])).tolist() == [2, 17]
    assert reading.notes[0].endswith("in channel 3, 6, 18.")
