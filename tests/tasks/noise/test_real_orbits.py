"""What Mittaz (2016) reports of real instruments, and replicas of their noise."""

import numpy as np
import pytest

from coldspace.catalog.errors import ColdspaceError
from coldspace.catalog.formats.source import read_source
from coldspace.catalog.instruments.registry import get_sensor
from coldspace.catalog.merge import distinct_lines
from coldspace.catalog.storage import Location
from coldspace.kernels.coloured import expected_b1
from coldspace.kernels.estimate import measure_noise
from coldspace.tasks.noise.replica import reproduce_noise
from support.orbits import analysed, simulated, word

FILES = {
    "tirosn": "orbits/NSS.GHRR.TN.D80003.S1147.E1332.B0630506.GC",
    "noaa17": "orbits-rebuilt/NSS.GHRR.NM.D10001.S0129.E0324.B3910202.GC.gz",
    "noaa15": "orbits/NSS.AMAX.NK.D11171.S1811.E1941.B6812425.WI",
    "noaa15-later": "orbits/NSS.AMAX.NK.D14118.S0643.E0837.B8297374.WI",
}


@pytest.fixture(scope="module")
def real(real_data):
    orbits = {}
    for name, file in FILES.items():
        (member,) = read_source(Location.of(real_data / file))
        telemetry = member.reading.telemetry
        orbits[name] = analysed(distinct_lines(telemetry, get_sensor(telemetry.sensor).scan_period))
    return orbits


def test_tiros_n_channel_3_is_steeper_than_violet_and_its_noise_survives_screening(real):
    orbit = real["tirosn"].sel(channel="3", target="warm")
    assert orbit.adev_within > 45 and orbit.rejected.sel(cause="outlier") == 0
    assert float(orbit.b1[-1]) == pytest.approx(0.58, abs=0.02) and orbit.b1[-1] < expected_b1(2)[-1]
    assert orbit.slope - 1.96 * orbit.slope_uncertainty > 2


def test_noaa_17_channel_4_is_near_white_and_3b_has_a_fixed_pattern(real):
    orbit = real["noaa17"].sel(channel="4")
    assert (abs(orbit.slope) < 0.3).all() and word(orbit.colour.sel(target="warm")) == "white"
    assert (orbit.adev_corrected < orbit.adev_within).all() and (orbit.adev_within < 0.55).all()
    pattern = real["noaa17"].pattern
    spread = pattern.max("view") - pattern.min("view")
    assert (spread.sel(channel="3b") > 0.5).all() and (spread.sel(channel="4") < 0.2).all()


def test_noaa_15s_garbled_line_and_dead_channels_do_no_harm(real):
    orbits = real["noaa15"], real["noaa15-later"]
    assert max(orbit.rejected.sel(cause=["missing", "flagged", "outlier"]).max() for orbit in orbits) > 0
    for orbit in orbits:
        assert [word(orbit.status.sel(channel=name, target="warm")) for name in ("11", "14")] == ["dead"] * 2
        assert orbit.nedt.max() < 1


@pytest.mark.parametrize(
    ("name", "channel", "target"),
    [("noaa17", "4", "cold"), ("noaa17", "4", "warm"), ("noaa17", "3b", "cold"), ("noaa15", "5", "warm")],
)
def test_a_replica_has_a_real_orbits_level_spectrum_and_rounding(real, name, channel, target):
    orbit = real[name].sel(channel=channel, target=target)
    along, plain = ("views", orbit.adev_within) if name == "noaa17" else ("lines", orbit.adev_between)
    replica = measure_noise([reproduce_noise(orbit, rng=seed) for seed in range(8)], along=along)
    assert replica.adev.mean() == pytest.approx(float(plain), rel=0.04)
    assert replica.corrected.mean() == pytest.approx(float(orbit.adev_corrected), rel=0.04)
    assert replica.slope.mean() == pytest.approx(float(orbit.slope), abs=0.15)
    np.testing.assert_allclose(replica.pattern.mean(axis=0), orbit.pattern, atol=0.03)


@pytest.mark.parametrize(("noise", "slope"), [(0.3, 0), (0.5, -1), (0.5, 1), (3, 2)])
@pytest.mark.parametrize("target", ["cold", "warm"])
def test_a_replica_of_a_simulated_orbit_has_its_truth(noise, slope, target):
    orbit = analysed(simulated("noaa19-avhrr-gac", noise=noise, slope=slope, pattern=0.3))
    orbit = orbit.sel(channel="4", target=target)
    counts = reproduce_noise(orbit, rng=0)
    replica = measure_noise(counts)
    assert counts.shape == (orbit.lines_used, 10) and (counts == np.rint(counts)).all()
    assert replica.adev == pytest.approx(float(orbit.adev_within), rel=0.02)
    assert replica.corrected == pytest.approx(noise, rel=0.03)
    assert replica.slope == pytest.approx(slope, abs=0.1)
    np.testing.assert_array_equal(np.rint(reproduce_noise(orbit, rounded=False, rng=0)), counts)


def test_a_replica_needs_one_series_that_has_figures():
    orbit = analysed(simulated("noaa19-avhrr-gac", 5))
    assert reproduce_noise(orbit.sel(channel="4", target="cold"), lines=7).shape == (7, 10)
    with pytest.raises(ColdspaceError, match="choose one time"):
        reproduce_noise(orbit)
    with pytest.raises(ColdspaceError, match="no slope"):
        reproduce_noise(orbit.sel(channel="1", target="warm"))
