import gzip
import io
import json
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr
from numpy.testing import assert_allclose

from coldspace.catalog.archive.reader import Archive
from coldspace.kernels.stability.switching import optimum_phase
from support.spectra_files import filterbank, sdfits

COUNTS = np.random.default_rng(1).normal(1000, 30, (32, 4)).round().astype(np.float32)
SECONDS = 0.5 * np.arange(32)
TIMES = np.datetime64("2024-01-31T23:59:50") + (1000 * SECONDS).astype("timedelta64[ms]")
TABLE = pd.DataFrame(COUNTS, columns=list("abcd"))
ARRAY = xr.DataArray(COUNTS, {"time": TIMES}, ("time", "channel"), "power")
TOTAL_POWER = ("--normalisation", "total-power")


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


def csv(table=TABLE, *, header=True, **first):
    return pd.concat([pd.DataFrame(first), table], axis=1).to_csv(index=False, header=header).encode()


def adev(counts):
    return np.sqrt(np.nanmean(np.diff(counts / np.nanmean(counts, axis=0), axis=0) ** 2) / 2)


@pytest.fixture
def stability(coldspace, tmp_path):
    def run(content, *options):
        path = tmp_path / "dumps"
        content(path) if callable(content) else path.write_bytes(content)
        return coldspace("stability", path, *options)

    return run


def records(outcome):
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)


FILES = {
    "npy": (npy(COUNTS), "--interval", 0.5),
    "gzipped big-endian npy": (gzip.compress(npy(COUNTS.astype(">i2"))), "--interval", 0.5),
    "bare csv": (csv(header=False), "--interval", 0.5),
    "dates": (csv(when=TIMES),),
    "date and time": (csv(date=pd.DatetimeIndex(TIMES).date, time=pd.DatetimeIndex(TIMES).time),),
    "unnamed seconds": (csv(header=False, s=SECONDS),),
    "milliseconds": (csv(**{"Time (ms)": 1000 * SECONDS}),),
    "time_ms": (csv(time_ms=1000 * SECONDS),),
    "mjd": (csv(mjd=6e4 + SECONDS / 86400),),
    "spreadsheet days": (csv(time=45000 + SECONDS / 86400), "--time-unit", "d"),
    "clock past midnight": (csv(time=pd.DatetimeIndex(TIMES).time),),
    "row numbers": (TABLE.to_csv().encode(), "--interval", 0.5),
    "numbered channels": (pd.DataFrame(COUNTS).to_csv().encode(), "--interval", 0.5),
    "frequencies as names": (csv(TABLE.set_axis([1420.1, 1420.2, 1420.3, 1420.4], axis=1), time=SECONDS),),
    "newest first": (csv(TABLE[::-1].reset_index(drop=True), time=SECONDS[::-1]),),
    "spreadsheet": (TABLE.assign(time=SECONDS).to_csv(sep=";", decimal=",", index=False).encode("utf-16"),),
    "two feeds": (
        pd.concat([TABLE.assign(time=SECONDS, feed="A"), (TABLE**2).assign(time=SECONDS, feed="B")])
        .to_csv(index=False)
        .encode(),
        *("--select", "feed=A"),
    ),
    "parquet": (TABLE.assign(time=TIMES).to_parquet(),),
    "netCDF 4": (lambda path: ARRAY.T.to_netcdf(path, engine="h5netcdf"),),
    "netCDF 3": (lambda path: ARRAY.assign_coords(time=SECONDS).to_netcdf(path, engine="scipy"),),
    "netCDF cube": (
        lambda path: xr.Dataset(
            {"a": xr.concat([ARRAY**2, ARRAY], pd.Index([3, 7], name="feed")), "b": ARRAY.expand_dims("x")}
        ).to_netcdf(path, engine="h5netcdf"),
        *("--variable", "a", "--select", "feed=7"),
    ),
    "Zarr 2": (lambda path: ARRAY.to_zarr(path, zarr_format=2),),
    "Zarr 3": (lambda path: ARRAY.to_zarr(path, consolidated=False),),
    "Zarr array": (lambda path: zarr.save_array(path, COUNTS), "--interval", 0.5),
    "SDFITS": (sdfits({"DATA": COUNTS, "DATE-OBS": TIMES.astype("S23")}),),
    "filterbank": (filterbank(COUNTS.astype("<u2").tobytes(), nbits=16, nchans=4),),
}


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_result(stability, name):
    (found,) = records(stability(*FILES[name], *TOTAL_POWER, "--lags", 1, "--json"))
    assert (found["dumps"], found["channels"]) == (32, "0-3")
    assert found["interval"] == pytest.approx(0.5, rel=1e-6)
    assert found["spectrum"][0]["adev"] == pytest.approx(adev(COUNTS), rel=1e-5)


@pytest.mark.parametrize("stamps", [{"time": SECONDS}, {"dump": range(32)}])
def test_missing_dumps_and_cells_cost_only_their_own_pairs(stability, stamps):
    counts = COUNTS.copy()
    counts[5, 1] = counts[10:13] = np.nan
    content = pd.DataFrame(counts).add_prefix("c").assign(**stamps).drop([10, 11, 12]).to_csv(index=False)
    (found,) = records(stability(content.encode(), *TOTAL_POWER, "--json"))
    assert found["spectrum"][0]["adev"] == pytest.approx(adev(counts), rel=1e-5)


def test_zero_levels_come_from_a_number_or_a_file(stability, tmp_path):
    zeros = np.array([100, 500, 250, 900])
    (tmp_path / "row.csv").write_text("a,b,c,d\n100,500,250,900\n")
    (tmp_path / "column.txt").write_text("zero;channel\n100;0\n500;1\n250;2\n900;3\n")
    for given, levels in ((tmp_path / "row.csv", zeros), (tmp_path / "column.txt", zeros), (600, 600)):
        (found,) = records(stability(npy(COUNTS), "--zero", given, *TOTAL_POWER, "--json"))
        assert found["spectrum"][0]["adev"] == pytest.approx(adev(COUNTS - levels), rel=1e-5)


def test_a_drifting_spectrometer_gets_its_times_cycle_and_files(stability, tmp_path):
    # Steps of variance q on unit noise have the stability time √(3 / q) dumps: here 20 s and 40 s.
    rng, steps = np.random.default_rng(2), np.sqrt(3) / np.repeat([40, 80], 48)
    noise = rng.standard_normal((2048, 96)) + steps * rng.standard_normal((2048, 96)).cumsum(axis=0)
    content = npy(500 * (1 + noise / np.sqrt(1e6 * 0.5)))
    options = ("--interval", 0.5, "--subbands", 2, "--dead-time", 10, "--binning", 4)
    files = ("-o", tmp_path / "t.csv", "--save-map", tmp_path / "m.nc", "--plot", tmp_path / "p.svg")
    found = records(stability(content, *options, *files, "--json"))
    for band, time in zip(found, (20, 20, 40, 40), strict=True):
        expected = {
            "drift_index": 2,
            "bandwidth": 1e6,
            "stability_time": time,
            "minimum_time": time,
            "binned_stability_time": time / 2,
            "optimum_phase": optimum_phase(10, 2, stability_time=time).phase,
        }
        assert {name: band[name] for name in expected} == pytest.approx(expected, rel=0.08)
    table = pd.read_csv(tmp_path / "t.csv").query("normalisation == 'spectroscopic' and channels == '48-95'")
    saved = xr.load_dataarray(tmp_path / "m.nc").sel(normalisation="spectroscopic", channel=slice(48, 95))
    assert_allclose(saved.mean("channel"), table.channel, rtol=1e-5)
    assert_allclose(saved.lag, table.lag)
    assert "Spectroscopic, by subband" in (tmp_path / "p.svg").read_text()
    text = stability(content, *options, "--bandwidth", 1e6, "--sampling", "half", "--summary", "baseline").out
    assert text.count("Stability time: ") == text.count("Best phase: ") == 2


@pytest.mark.parametrize(("state", "expected"), [(-1, (3.56e-3, 1.77e-3)), (1, (9.84e-3, 1.76e-3))])
def test_green_bank_deviations_equal_an_independent_computation(coldspace, real_data, state, expected):
    file = real_data / "spectrometer/TRCO_230413_Ka_scan43.fits"
    rows = [f"--select={choice}" for choice in ("FDNUM=0", "CAL=F", f"SUBREF_STATE={state}")]
    found = records(coldspace("stability", file, *rows, "--channels", "100-923", "--json"))
    assert [band["spectrum"][0]["adev"] for band in found] == pytest.approx(expected, rel=0.005)


def test_a_green_bank_file_says_what_to_choose(coldspace, real_data):
    file = real_data / "spectrometer/TRCO_230413_Ka_scan43.fits"
    assert "--select FDNUM=0 --select CAL=F" in coldspace("stability", file).err
    nodding = coldspace("stability", file, "--select", "FDNUM=0", "--select", "CAL=F")
    assert "--select SUBREF_STATE=" in nodding.err
    assert "120 dumps" in nodding.out
    assert "radiometer equation gives an adev of 1.65" in nodding.out


BAD = {
    "is empty": (b"",),
    "as .npy": (npy(COUNTS)[:-50],),
    "pickled": (npy(np.array([{}] * 5)),),
    "complex": (npy(COUNTS * 1j),),
    "past the limit": (npy(COUNTS).replace(b"(32, 4), }" + b" " * 10, b"(9999999, 999999), }"),),
    "3 dimensions": (npy(COUNTS.reshape(8, 4, 4)),),
    "as netCDF": (b"\x89HDF\r\n\x1a\n" + bytes(99),),
    "as SDFITS": (FILES["SDFITS"][0][:6000],),
    "as a SIGPROC": (FILES["filterbank"][0][:40],),
    "nbits=3": (filterbank(bytes(99), nbits=3, nchans=8),),
    "coldspace spatial": (b"II*\0" + bytes(9),),
    "not a Zarr": (lambda path: path.mkdir(),),
    "no column of numbers": (b"a,b\nx,y\n",),
    "at least 4": (npy(COUNTS[:3]),),
    "no channel gives": (npy(np.ones((9, 3))),),
    "line 5": (csv(time=np.r_[0, 1, 2, 2:31]),),
    "--time-unit": (csv(time=45000 + SECONDS / 86400),),
    "within 0-3": (npy(COUNTS), "--channels", "2-4"),
    "equal subbands": (npy(COUNTS), "--subbands", 3),
    "shorter --lags": (npy(COUNTS), "--lags", 17),
    "Give --interval": (npy(COUNTS), "--dead-time", 1),
    "for filterbank": (npy(COUNTS), "--average", 2),
    "has no variables": (csv(), "--variable", "a"),
}


@pytest.mark.parametrize("cause", BAD)
def test_bad_input_is_named_with_its_cause(stability, tmp_path, cause):
    outcome = stability(*BAD[cause])
    assert (outcome.status, outcome.out) == (1, "")
    assert str(tmp_path / "dumps") in outcome.err
    assert cause in outcome.err


@pytest.mark.parametrize(
    "options",
    ["--interval 0", "--lags 1.5", "--select CAL", "--workers 2", "--sensor noaa19-amsua", "--dead-time nan"],
)
def test_wrong_usage_exits_with_2(stability, options):
    assert stability(npy(COUNTS), *options.split()).status == 2


def test_a_missing_extra_is_named(stability, monkeypatch):
    monkeypatch.setitem(sys.modules, "astropy.io.fits", None)
    outcome = stability(*FILES["SDFITS"])
    assert outcome.status == 1
    assert '".[spectrometer]"' in outcome.err


def test_a_real_sounder_gets_stability_times_and_averaging_lengths(coldspace, real_archive):
    options = ("--archive", real_archive, "--sensor", "noaa15-amsua")
    found = records(coldspace("stability", *options, "--json"))
    assert {view["channel"] for view in found} == {str(n) for n in range(1, 16)} - {"11", "14"}
    for view in found:
        assert (view["status"], view["simulated"]) == ("measured", False)
        # At the stability time, the measured curve is twice the radiometric one.
        lags, variances = np.log([(row["lag"], row["variance"]) for row in view["spectrum"]]).T
        measured = np.exp(np.interp(np.log(view["stability_time"]), lags, variances))
        assert measured * view["stability_time"] / view["radiometric"] == pytest.approx(2, rel=0.25)
        assert 3 < view["best_lines"] < 100
    assert "Change --since" in coldspace("stability", *options, "--since", "2020-01-01").err


def test_a_stored_sensor_equals_its_telemetry_and_is_labelled(coldspace, mission, cluster, tmp_path):
    options = ("--archive", mission.archive, "--sensor", "noaa19-amsua", "--until", "2015-03-01")
    outcome = coldspace("stability", *options, "-o", tmp_path / "t.csv", "--scheduler", cluster.scheduler)
    assert "noaa19-amsua (simulated)" in outcome.out
    table = pd.read_csv(tmp_path / "t.csv").query("target == 'warm' and lag == 8")
    stored = Archive(mission.archive)
    warm = stored.telemetry("noaa19-amsua", stored.days("noaa19-amsua")[0]).counts[1]
    steps = np.diff(warm.mean(axis=1).T, axis=0)
    clean = abs(steps) < 10 * np.median(abs(steps), axis=0)  # without the garbled lines
    assert_allclose(table.variance, steps.var(axis=0, where=clean), rtol=0.03)
