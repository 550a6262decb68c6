import csv

import numpy as np
import pytest

from coldspace.catalog.formats.source import read_source
from coldspace.catalog.instruments.registry import get_sensor
from coldspace.catalog.merge import distinct_lines
from coldspace.catalog.storage import Location
from coldspace.catalog.telemetry import COLD, TARGETS, WARM, Flag, concatenate
from support.noaa_files import read
from support.telemetry import assert_same_lines

AMSU_A = ["NSS.AMAX.NK.D11171.S1811.E1941.B6812425.WI", "NSS.AMAX.NK.D14118.S0643.E0837.B8297374.WI"]
NOAA_17 = ["NSS.GHRR.NM.D10001.S0002.E0129.B3910101.GC.gz", "NSS.GHRR.NM.D10001.S0129.E0324.B3910202.GC.gz"]
TIROS_N, HRPT = "NSS.GHRR.TN.D80003.S1147.E1332.B0630506.GC", "20120130134635_NOAA_18.hmf"


@pytest.fixture(scope="module")
def readings(real_data):
    paths = {path.name: path for path in real_data.glob("orbits*/*")}
    return {
        name: next(read_source(Location.of(paths[name]))).reading
        for name in [*AMSU_A, *NOAA_17, TIROS_N, HRPT]
    }


def test_line_numbers_mean_counts_gains_and_nedt_agree_with_an_independent_script(real_data, readings):
    rows = [
        row
        for row in csv.DictReader((real_data / "expected.csv").read_text().splitlines())
        if row["status"] == "ok"
    ]
    assert {row["file"] for row in rows} == set(readings)
    for row in rows:
        telemetry = readings[row["file"]].telemetry
        sensor = get_sensor(telemetry.sensor)
        channel = [channel.name for channel in sensor.channels].index(row["channel"])
        good = telemetry.flags[channel] == 0
        means = telemetry.counts[:, channel][..., good].mean(axis=(1, 2))
        # The script takes the target's temperature from the whole file, also where channel 3B is off.
        gain = (means[WARM] - means[COLD]) / np.nanmean(sensor.references(telemetry).span[channel])
        assert good.sum() == int(row["lines_used"]), row
        assert means[TARGETS.index(row["target"])] == pytest.approx(float(row["mean_counts"]), abs=0.0051), (
            row
        )
        assert float(row[sensor.estimator]) / gain == pytest.approx(float(row["nedt"]), rel=0.005), row


@pytest.mark.parametrize("name", AMSU_A)
def test_noaas_own_coefficients_turn_the_counts_into_our_target_temperatures(real_data, readings, name):
    telemetry = readings[name].telemetry
    references = get_sensor(telemetry.sensor).references(telemetry)
    words = np.fromfile(real_data / "orbits" / name, ">i4").reshape(-1, 640)
    a2, a1, a0 = (words[1:, 20:65].reshape(-1, 15, 3) * [1e-19, 1e-13, 1e-9]).T
    wavenumbers = words[0, 172:217:3] * 1e-6
    ours = {WARM: references.warm_temperature, COLD: references.warm_temperature - references.span}
    for channel in sorted(set(range(15)) - {10, 13}):
        good, wavenumber = telemetry.flags[channel] == 0, wavenumbers[channel]
        for target, kelvin in ours.items():
            counts = telemetry.counts[target, channel].mean(axis=0)
            radiance = (a0[channel] + a1[channel] * counts + a2[channel] * counts**2)[good]
            theirs = 1.43877736 * wavenumber / np.log1p(1.191042952e-5 * wavenumber**3 / radiance)
            assert abs(np.median(theirs - kelvin[channel, good])) < 0.02


def test_the_four_prts_of_noaa_17_match_fiduceo(readings):
    telemetry = readings[NOAA_17[1]].telemetry
    kelvin = get_sensor(telemetry.sensor).thermometer_temperatures(telemetry)[:, telemetry.flags[-1] == 0]
    assert kelvin.mean(axis=1) == pytest.approx([288.258, 288.439, 287.869, 288.157], abs=0.01)


def test_the_overlapping_noaa_17_files_count_each_line_once(readings):
    both = concatenate([readings[name].telemetry for name in NOAA_17])
    assert np.count_nonzero(both.flags[-1] == 0) == 24_272
    assert np.count_nonzero(distinct_lines(both, 0.5).flags[-1] == 0) == 24_208


def test_real_files_are_not_simulated_and_only_the_cut_off_one_has_notes(readings):
    assert not any(reading.simulated for reading in readings.values())
    assert [name for name, reading in readings.items() if reading.notes] == [TIROS_N]


def test_the_garbled_amsu_a_line_is_flagged_and_the_moon_is_not_seen(readings):
    flags = readings[AMSU_A[1]].telemetry.flags
    assert np.flatnonzero(flags[0] & np.uint8(Flag.BAD_LINE)).tolist() == [0, 851]
    assert not (flags & np.uint8(Flag.MOON | Flag.SWITCHED_OFF)).any()


def test_the_nameless_tiros_n_file_is_read_under_any_name(real_data, readings):
    found = read((real_data / "orbits" / TIROS_N).read_bytes()).telemetry
    assert_same_lines(found, readings[TIROS_N].telemetry)
    assert (found.sensor, str(found.time[0])[:16]) == ("tirosn-avhrr-gac", "1980-01-03T11:47")
    assert found.housekeeping["solar_zenith"][0] == 94


def test_the_real_hrpt_frames_in_the_other_byte_order_and_with_the_year_as_an_option(real_data, readings):
    swapped = np.fromfile(real_data / "orbits" / HRPT, "u2").byteswap().tobytes()
    assert_same_lines(read(swapped, "result.hrpt", 2012).telemetry, readings[HRPT].telemetry)
