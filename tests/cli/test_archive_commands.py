import json
import subprocess
import sys
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from coldspace.catalog import Archive
from coldspace.catalog.archive.layout import STORES, TABLES
from coldspace.flows import reprocess, run


def test_the_real_archive_opens_without_coldspace(real_archive):
    script = (
        "import sys, glob; sys.modules['coldspace'] = None; import xarray\n"
        "print(len([xarray.open_zarr(store).load() for store in glob.glob(sys.argv[1] + '/*/*.zarr')]))"
    )
    result = subprocess.run(
        [sys.executable, "-W", "error", "-c", script, real_archive], capture_output=True, text=True
    )
    assert (result.stdout, result.stderr) == ("20\n", "")


def test_the_overlapping_real_orbits_count_each_line_once(real_archive):
    daily = xr.open_zarr(real_archive / "noaa17-avhrr-gac/daily.zarr").sel(channel="4", target="cold")
    outliers = round(float(daily.rejected.sel(cause="outlier").sum() * daily.lines.sum()))
    assert int(daily.lines_used.sum()) + outliers == 24_208
    assert outliers < 5


def test_a_missing_orbit_is_visible(real_archive):
    orbits = xr.open_zarr(real_archive / "noaa15-amsua/orbits.zarr").sel(channel="5", target="warm")
    assert orbits.sizes["time"] == 14 * (1 + (pd.Timestamp("2014-04-28") - pd.Timestamp("2011-06-20")).days)
    assert (int(orbits.lines.sum()), int(orbits.nedt.count())) == (673 + 852, 2 + 3)


def test_status_has_a_record_for_each_file(coldspace, real_archive):
    records = json.loads(coldspace("status", "--archive", real_archive, "--json").out)
    assert {record["status"] for record in records} == {"ingested"}
    assert Counter(record["sensor"] for record in records) == {
        "noaa15-amsua": 2,
        "noaa17-avhrr-gac": 2,
        "noaa18-avhrr-lac": 1,
        "npp-atms-sdr": 1,
        "tirosn-avhrr-gac": 1,
    }
    assert "cut off" in next(record["reason"] for record in records if record["sensor"] == "tirosn-avhrr-gac")
    lines = coldspace("status", "--archive", real_archive).out.splitlines()
    assert lines[1].split() == ["noaa15-amsua", "2011-06-20", "2014-04-28", "2", "2", "1,525", "real"]


def test_an_exported_table_holds_the_stores_values(coldspace, real_archive, tmp_path):
    for name in ("daily.csv", "daily.parquet", "daily.nc"):
        arguments = (
            "--archive",
            real_archive,
            "--sensor",
            "noaa15-amsua",
            "--product",
            "daily",
            "-o",
            tmp_path / name,
        )
        assert coldspace("export", *arguments).status == 0
    stored = xr.open_zarr(real_archive / "noaa15-amsua/daily.zarr").sel(time=["2011-06-20", "2014-04-28"])
    for table in (
        pd.read_csv(tmp_path / "daily.csv", dtype={"channel": str}),
        pd.read_parquet(tmp_path / "daily.parquet"),
    ):
        assert set(table.channel[table.status == "dead"]) == {"11", "14"}
        assert not table.simulated.any()
        np.testing.assert_allclose(table.nedt, stored.nedt.values.ravel(), rtol=1e-6)
        np.testing.assert_allclose(table.b1_10, stored.b1.sel(m=10).values.ravel(), rtol=1e-6)
        np.testing.assert_allclose(table.gain, stored.gain.values.repeat(2), rtol=1e-6)
    with xr.open_dataset(tmp_path / "daily.nc") as netcdf:
        np.testing.assert_array_equal(netcdf.nedt.sel(channel="5"), stored.nedt.sel(channel="5"))
        assert netcdf.nedt.units == "K"


@pytest.mark.parametrize("sensor", ["noaa15-amsua", "tirosn-avhrr-gac", "npp-atms-sdr"])
@pytest.mark.parametrize("product", [*STORES, *TABLES])
def test_every_product_exports_to_csv_and_netcdf(coldspace, real_archive, tmp_path, sensor, product):
    counts = []
    for name in ("x.csv", "x.nc"):
        outcome = coldspace(
            "export",
            "--archive",
            real_archive,
            "--sensor",
            sensor,
            "--product",
            product,
            "-o",
            tmp_path / name,
        )
        assert (outcome.status, outcome.err) == (0, "")
        counts.append(int(outcome.out.split()[1].replace(",", "")))
    assert len(pd.read_csv(tmp_path / "x.csv")) == counts[0]
    with xr.open_dataset(tmp_path / "x.nc") as netcdf:
        assert netcdf.sizes["time" if product in STORES else "row"] == counts[1]


def test_an_export_can_be_narrowed_and_says_that_it_is_simulated(coldspace, mission, tmp_path):
    options = (
        "--variable",
        "nedt",
        "--since",
        "2015-03-02",
        "--until",
        "2015-03-02",
        "-o",
        tmp_path / "x.csv",
    )
    coldspace("export", "--archive", mission.archive, "--sensor", "noaa19-amsua", *options)
    table = pd.read_csv(tmp_path / "x.csv")
    assert list(table) == ["time", "sensor", "channel", "target", "nedt", "simulated"]
    assert (len(table), table.simulated.all()) == (14 * 15 * 2, True)


def test_observations_are_kept_fused_and_replaced(cluster, mission, tmp_path):
    run(mission.files, archive := tmp_path / "archive", sensors="noaa19-amsua")
    alone = Archive(archive).dataset("noaa19-amsua", "calibration").sel(channel="5")
    assert not alone.absolute_scale_checked

    for factor in (1.04, 0.96):
        gain = factor * float(alone.gain.mean())
        rows = [f"2015-03-02T{hour:02}:00,ocean,5,{gain},{gain / 1000},buoy" for hour in range(0, 24, 3)]
        (tmp_path / "ocean.csv").write_text("\n".join(["time,source,channel,gain,uncertainty,by", *rows]))
        summary = run(mission.files, archive, sensors="noaa19-amsua", observations=tmp_path / "ocean.csv")
        assert summary.days == {}
        assert any("these columns were not used" in note for note in summary.notes)
        (tmp_path / "ocean.csv").unlink()
        reprocess(archive)
        fused = Archive(archive).dataset("noaa19-amsua", "calibration").sel(channel="5")
        assert fused.absolute_scale_checked
        assert float(fused.gain.mean()) == pytest.approx(gain, rel=0.01)
        assert len(Archive(archive).table("noaa19-amsua", "residuals")) == 8


def test_a_run_prints_its_summary_and_fails_only_if_nothing_is_usable(cluster, coldspace, mission, tmp_path):
    (tmp_path / "empty").touch()
    outcome = coldspace("run", tmp_path / "empty", "--archive", tmp_path / "archive")
    assert (outcome.status, "No usable file" in outcome.err) == (1, True)
    assert "0 ingested, 0 skipped, 1 failed" in outcome.out
    outcome = coldspace(
        "run", tmp_path / "empty", mission.files, "--archive", tmp_path / "archive", "--retry-failed"
    )
    assert outcome.status == 0
    assert "failed: empty: " in outcome.out
    assert "Reading files" in outcome.err


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("run {files}", 2, "--archive"),
        ("run --archive {new}", 2, "SOURCE"),
        ("run {files} --archive {new} --workers 2 --scheduler tcp://127.0.0.1:1", 2, "not both"),
        ("run {files} --archive {new} --since yesterday", 2, "--since"),
        ("run {files} --archive {new} --since 2020-02-01 --until 2020-01-01", 1, "Swap the dates"),
        ("run {files} --archive {new} --sensor noaa19-amsu", 1, "noaa19-amsua"),
        ("run {files}/nothing --archive {new}", 1, "nothing does not exist"),
        ("run nowhere://x --archive {new}", 1, "Check the URL"),
        ("run {files} --archive {archive}/archive.json", 1, "is a file"),
        ("status --archive {new}", 1, "no archive at"),
        ("reprocess --archive {new}", 1, "no archive at"),
        (
            "export --archive {archive} --sensor npp-atms -o {new}.csv",
            1,
            "It has: noaa18-avhrr-gac, noaa19-amsua",
        ),
        ("export --archive {archive} --sensor noaa19-amsua -o {new}.xlsx", 1, ".csv, .parquet or .nc"),
        ("export --archive {archive} --sensor noaa19-amsua --variable nedd -o {new}.csv", 1, "nedt"),
        ("trigger", 1, "needs a Prefect server"),
    ],
)
def test_mistakes_get_a_message_and_leave_nothing_behind(
    coldspace, mission, tmp_path, arguments, status, message
):
    outcome = coldspace(
        *arguments.format(files=mission.files, archive=mission.archive, new=tmp_path / "new").split()
    )
    assert (outcome.status, outcome.out) == (status, "")
    assert message in outcome.err
    assert list(tmp_path.iterdir()) == []
