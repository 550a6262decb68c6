import json
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from coldspace.catalog.errors import ColdspaceError
from coldspace.catalog.instruments import avhrr, planck
from coldspace.catalog.instruments.registry import get_sensor, sensor_ids
from coldspace.catalog.instruments.thermometers import mean_of_agreeing
from coldspace.catalog.telemetry import Flag, Telemetry

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
NOAA_17 = get_sensor("noaa17-avhrr-gac")
NAN = np.nan
# NOAA-17's thermometers at 200, 210, 220 and 230 counts, worked out from the published coefficients.
KELVIN = np.array([286.87884, 287.30426, 288.04066, 288.46131])
GAC_CYCLE, LAC_CYCLE = [0, 220, 200, 230, 210], [0, 200, 210, 220, 230]


def blank_lines(sensor, scans):
    time = np.datetime64("2010-01-01", "ms") + np.rint(1000 * sensor.scan_period * scans).astype("m8[ms]")
    counts = np.zeros((2, len(sensor.channels), sensor.views, len(time)), np.uint16)
    return Telemetry(sensor.id, time, counts, np.zeros((len(sensor.channels), len(time)), np.uint8))


def with_prt(counts, scans=None, sensor=NOAA_17):
    lines = blank_lines(sensor, np.arange(len(counts)) if scans is None else scans)
    return replace(lines, housekeeping={"prt_counts": np.tile(np.array(counts, np.uint16), (3, 1))})


def assert_thermometers_right(telemetry):
    found = get_sensor(telemetry.sensor).thermometer_temperatures(telemetry)
    np.testing.assert_allclose(found.T, np.broadcast_to(KELVIN, found.T.shape), atol=1e-4)


def test_an_unknown_sensor_is_answered_with_near_names():
    with pytest.raises(ColdspaceError, match="Did you mean noaa19-amsua"):
        get_sensor("NOAA-19-AMSU-A")


def test_the_coefficients_of_all_17_avhrrs_are_those_of_pygac():
    pygac = find_spec("pygac") or pytest.skip("needs pygac")
    theirs = json.loads((Path(pygac.origin).parent / "data" / "calibration.json").read_text())
    assert {sensor.platform for sensor in avhrr.SENSORS} == set(theirs) - {"description"}
    keys = ["centroid_wavenumber", "to_eff_blackbody_intercept", "to_eff_blackbody_slope", "space_radiance"]
    for sensor in avhrr.SENSORS:
        table = theirs[sensor.platform]
        for name, band in sensor.bands.items():
            channel = table["channel_3b" if name == "3" else f"channel_{name}"]
            assert band == pytest.approx([channel[key] for key in [*keys, "b0", "b1", "b2"]], rel=1e-8, abs=0)
        polynomials = [
            [table[f"thermometer_{prt}"][f"d{power}"] for power in range(5)] for prt in (1, 2, 3, 4)
        ]
        np.testing.assert_allclose(sensor.thermometers, polynomials, rtol=1e-8)


def test_the_noaa_17_channel_4_nedt_vector():
    lines = blank_lines(NOAA_17, np.arange(20))
    kelvin = np.full(20, 288.2)
    lines = replace(lines, housekeeping=NOAA_17.simulated_housekeeping(lines.time, kelvin, kelvin))
    gain = (475.56 - 992.10) / NOAA_17.references(lines).span[4]
    assert 0.333 / gain == pytest.approx(0.040, abs=0.0005)


def test_planck_agrees_with_si_constants():
    h, c, k, per_metre = 6.62607015e-34, 299_792_458, 1.380649e-23, 92_830
    watts = 2 * h * c**2 * per_metre**3 / np.expm1(h * c * per_metre / (k * 300))
    assert planck.radiance(928.3, 300) == pytest.approx(watts * 1e5, rel=1e-7)
    slope = (planck.radiance(928.3, 300.01) - planck.radiance(928.3, 299.99)) / 0.02
    assert planck.radiance_per_kelvin(928.3, 300) == pytest.approx(slope, rel=1e-7)


@pytest.mark.parametrize("id", [id for id in sensor_ids() if "atms" not in id])
def test_references_undo_the_simulated_housekeeping(id):
    sensor = get_sensor(id)
    lines = blank_lines(sensor, np.arange(300))
    kelvin = np.linspace(288, 288.3, 300)
    found = sensor.references(
        replace(lines, housekeeping=sensor.simulated_housekeeping(lines.time, kelvin, kelvin))
    )
    thermal = np.array([channel.thermal for channel in sensor.channels])
    assert np.abs(found.warm_temperature[thermal] - kelvin).max() < 0.015
    assert np.abs(found.instrument_temperature - kelvin).max() < 0.015
    assert (found.warm_radiance[thermal] > 0).all()
    assert np.isnan(found.span[~thermal]).all()
    for bare in lines, lines[:0]:
        assert np.isnan(sensor.references(bare).span).all()


@pytest.mark.parametrize("first", range(5))
def test_gac_and_lac_read_the_thermometers_in_different_orders(first):
    assert_thermometers_right(with_prt((GAC_CYCLE * 4)[first:]))
    assert_thermometers_right(with_prt((LAC_CYCLE * 4)[first:], sensor=get_sensor("noaa17-avhrr-lac")))


@pytest.mark.parametrize("slip", range(5))
def test_the_cycle_may_slip_at_a_gap(slip):
    counts = (GAC_CYCLE * 5)[:22] + (GAC_CYCLE * 5)[slip:]
    assert_thermometers_right(with_prt(counts, np.r_[:22, 30 : 55 - slip]))


def test_missing_readings_are_not_resets():
    counts = np.array(GAC_CYCLE * 20)
    counts[[12, 23, *range(41, 58)]] = 0
    assert_thermometers_right(with_prt(counts))


def test_garbled_and_flagged_readings_are_left_out():
    lines = with_prt(GAC_CYCLE * 20)
    readings = lines.housekeeping["prt_counts"]
    readings[1, 7], readings[:, 33], readings[:, 51] = 712, 260, 222
    lines.flags[:, 51] = Flag.BAD_LINE
    assert_thermometers_right(lines)


def test_a_temperature_reaches_half_a_minute_from_its_readings():
    span = NOAA_17.references(with_prt(GAC_CYCLE * 4 + [0] * 200)).span[4]
    assert np.isfinite(span[:75]).all()
    assert np.isnan(span[80:]).all()


def test_a_stuck_ict_thermometer_is_dropped():
    found = NOAA_17.references(with_prt([0, 220, 500, 230, 210] * 10))
    assert found.warm_temperature[4] == pytest.approx(KELVIN[1:].mean(), abs=1e-4)


def test_an_implausible_ict_temperature_is_unknown():
    assert np.isnan(NOAA_17.references(with_prt([0, 1023, 1023, 1023, 1023] * 10)).span).all()


@pytest.mark.parametrize(
    ("readings", "mean"),
    [
        ([290.0, 290.2, 290.4], 290.2),
        ([317.3, 290.0, 290.2, 290.4, 290.6], 290.3),
        ([NAN, 290.0, 290.4, NAN], 290.2),
        ([280.0, 290.0, 300.0], NAN),
        ([280.0, 280.0, 300.0, 300.0], NAN),
        ([NAN, NAN], NAN),
    ],
)
def test_thermometers_count_only_where_most_agree(readings, mean):
    assert mean_of_agreeing(np.array(readings)[:, None]) == pytest.approx([mean], nan_ok=True)
