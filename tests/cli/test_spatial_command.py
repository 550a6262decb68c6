import io
import json
import sys
from datetime import date
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
import tifffile
import xarray as xr
from distributed import Client
from numpy.testing import assert_allclose

from coldspace.kernels.spatial.surface import spatial_allan_variance
from coldspace.tasks.imagery import history

IMAGE = np.random.default_rng(1).integers(1, 999, (24, 40)).astype(np.float32)
IMAGE[3, 5] = IMAGE[20, 30:33] = np.nan
COORDINATES = {
    "y": ("y", -20.0 * np.arange(24), {"units": "m"}),
    "x": ("x", 0.03 * np.arange(40), {"units": "km"}),
}
ARRAY = xr.DataArray(IMAGE, COORDINATES, ("y", "x"), "phase")
DATES = [date(2020, month, 1) for month in range(1, 7)]
PAIRS = [(0, 1), (1, 2), (0, 2), (2, 3), (4, 3), (4, 5), (3, 5)]
PHASES = np.random.default_rng(2).standard_normal((6, 24, 40)).astype(np.float32)


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


def geotiff(values, no_data=None, metadata=None, *, steps=(30, 20), corner=(0, 0), model=1, **options):
    tags = [
        (33550, "d", 3, (*steps, 0)),
        (33922, "d", 6, (0, 0, 0, *corner, 0)),
        (34735, "H", 8, (1, 1, 0, 1, 1024, 0, 1, model)),
        *[(code, "s", 0, text) for code, text in ((42113, no_data), (42112, metadata)) if text],
    ]
    tifffile.imwrite(buffer := io.BytesIO(), values, extratags=tags, metadata=None, **options)
    return buffer.getvalue()


def netcdf(array, **options):
    return lambda path: array.to_netcdf(path, **{"engine": "h5netcdf"} | options)


@pytest.fixture
def spatial(coldspace, tmp_path):
    def run(content, *options):
        path = tmp_path / "image"
        content(path) if callable(content) else path.write_bytes(content)
        return coldspace("spatial", path, *options)

    return run


def records(outcome):
    assert outcome.status == 0, outcome.err
    return pd.DataFrame(json.loads(outcome.out))


def interferograms(pairs=PAIRS, name="{:%Y%m%d}_{:%Y%m%d}.tif"):
    def write(folder):
        folder.mkdir()
        for offset, (i, j) in enumerate(pairs):
            (folder / name.format(DATES[i], DATES[j])).write_bytes(geotiff(PHASES[j] - PHASES[i] + offset))

    return write


ZEROS, DEGREE = np.nan_to_num(IMAGE), 111_195
FILES = {
    "npy": (npy(IMAGE), "--pixel-size", "30,20"),
    "npy with zeros": (npy(ZEROS.astype(">i2")), "--pixel-size", "30,20", "--nodata", 0),
    "GeoTIFF": (geotiff(IMAGE),),
    "tiled LZW BigTIFF": (geotiff(ZEROS, "0", compression="lzw", tile=(16, 16), bigtiff=True),),
    "rounded no-data value": (geotiff(np.nan_to_num(IMAGE, nan=-9999.9), "-9999.9", byteorder=">"),),
    "scaled integers": (geotiff((2 * ZEROS).astype("i2"), "0", '<Item name="SCALE" sample="0">0.5</Item>'),),
    "degrees at 60 N": (geotiff(IMAGE, steps=(60 / DEGREE, 20 / DEGREE), corner=(10, 60), model=2),),
    "second band": (geotiff(np.dstack([ZEROS**2, IMAGE]), planarconfig="contig"), "--variable", 2),
    "netCDF 4, x first": (netcdf(ARRAY.T),),
    "packed netCDF 3": (
        netcdf(
            ARRAY, engine="scipy", encoding={"phase": {"dtype": "i2", "scale_factor": 0.5, "_FillValue": -1}}
        ),
    ),
    "Zarr": (
        lambda path: xr.Dataset({"a": ARRAY, "b": ARRAY**2}).to_zarr(path, zarr_format=2),
        "--variable",
        "a",
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_result(spatial, name):
    found = records(spatial(*FILES[name], "--scales", "2,5", "--scales-y", 3, "--json"))
    assert_allclose(found.avar, spatial_allan_variance(IMAGE, [2, 5], 3).variance[0], rtol=1e-5)
    assert_allclose(found[["scale_x_metres", "scale_y_metres"]], [[60, 60], [150, 60]], rtol=1e-3)


def test_the_method_options_reach_the_kernel(spatial):
    found = records(spatial(npy(IMAGE), "--form=xy", "--edges=wrap", "--coverage=1", "--scales=3", "--json"))
    expected = spatial_allan_variance(IMAGE, 3, 3, form="xy", edges="wrap", coverage=1)
    assert (found.avar[0], found.positions[0]) == (
        pytest.approx(expected.variance.item()),
        expected.positions.item(),
    )


@pytest.mark.parametrize(("kind", "verdict"), [("white", "white"), ("hanssen", "random-walk-like")])
def test_a_simulated_image_is_labelled_and_can_be_read_back(coldspace, tmp_path, kind, verdict):
    made = records(
        coldspace("spatial", "--simulate", kind, "--size", 96, "--save", tmp_path / "a.nc", "--json")
    )
    assert (made.file[0], made.verdict[0]) == (f"simulated {kind} field", verdict)
    read = records(coldspace("spatial", tmp_path / "a.nc", "--json"))
    assert_allclose(read[["avar", "scale_x_metres"]], made[["avar", "scale_x_metres"]])


def test_noise_is_simulated_from_a_real_interferogram(coldspace, real_data, tmp_path):
    file = real_data / "insar/geo_060619-061002_unw.tif"
    files = ("-o", tmp_path / "v.csv", "--save", tmp_path / "noise.npy", "--plot", tmp_path / "v.svg")
    assert "76.64 by 92.66 m" in coldspace("spatial", file, "--variogram", "--simulate=fitted", *files).out
    first, phase = pd.read_csv(tmp_path / "v.csv").iloc[0], np.ma.masked_equal(tifffile.imread(file), 0)
    neighbours = np.ma.concatenate([np.diff(phase, axis=axis).ravel() for axis in (0, 1)])
    assert (first.pairs, first.semivariance) == (
        neighbours.count(),
        pytest.approx((neighbours**2).mean() / 2),
    )
    assert first.amplitude + first.nugget == pytest.approx(phase.var(), rel=1e-4)
    noise = np.load(tmp_path / "noise.npy")
    assert np.mean(np.diff(noise) ** 2) / 2 == pytest.approx(first.semivariance, rel=0.15)
    assert "simulated exponential noise" in (tmp_path / "v.svg").read_text()


LAYERS = xr.DataArray([PHASES[j] - PHASES[i] for i, j in PAIRS], dims=("pair", "y", "x"), name="phase")
LABELS = [f"{DATES[i]:%Y%m%d}_{DATES[j]:%Y%m%d}" for i, j in PAIRS]
BANDS = "".join(f'<Item name="DESCRIPTION" sample="{n}">{label}</Item>' for n, label in enumerate(LABELS))
STACKS = {
    "dates in names": interferograms(),
    "short dates": interferograms(name="geo_{:%y%m%d}-{:%y%m%d}_unw.tif"),
    "bands": geotiff(LAYERS.values, metadata=BANDS, planarconfig="separate"),
    "labelled pairs": netcdf(LAYERS.assign_coords(pair=LABELS)),
    "one date each": netcdf(
        xr.DataArray(PHASES, {"time": pd.to_datetime(DATES)}, ("time", "y", "x")).transpose(..., "time")
    ),
}


@pytest.mark.parametrize("name", STACKS)
def test_every_kind_of_stack_gives_the_phases_back(spatial, tmp_path, name):
    found = records(spatial(STACKS[name], "--network", "--save", tmp_path / "series.nc", "--json"))
    assert found.date.tolist() == list(map(str, DATES))
    expected = PHASES - PHASES[0]
    expected -= expected.mean(axis=(1, 2), keepdims=True)
    assert_allclose(xr.load_dataarray(tmp_path / "series.nc").sel(inversion="plain"), expected, atol=1e-4)


def test_the_envisat_stack_inverts_to_13_dates(coldspace, real_data, tmp_path):
    files = ("--save", tmp_path / "series.nc", "--plot", tmp_path / "series.svg")
    assert "17 pairs of 13 dates" in coldspace("spatial", real_data / "insar", "--network", *files).out
    series = xr.load_dataarray(tmp_path / "series.nc").sel(inversion="plain")
    names = sorted((real_data / "insar").iterdir())
    days = series.time.dt.strftime("%y%m%d").values
    design = np.array([1.0 * (days == name.name[11:17]) - (days == name.name[4:10]) for name in names])
    data = np.array([tifffile.imread(name) for name in names])
    whole = (data != 0).all(axis=0)
    expected = np.linalg.lstsq(design[:, 1:], data[:, whole] - data[:, whole].mean(axis=1, keepdims=True))[0]
    assert series.shape == (13, 72, 47)
    assert_allclose(series.values[1:, whole], expected, atol=1e-4)


def test_a_disconnected_network_names_its_groups_and_a_bridge(spatial):
    outcome = spatial(interferograms([(0, 1), (1, 2), (3, 4)]), "--network")
    assert outcome.status == 1
    assert "3 dates from 2020-01-01 to 2020-03-01; 2 dates from 2020-04-01" in outcome.err
    assert "such as 2020-03-01 to 2020-04-01" in outcome.err


def test_a_stack_spread_over_dask_gives_the_same_result(coldspace, cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(history, "_TILE_VALUES", 2000)  # four tiles
    interferograms()(folder := tmp_path / "stack")
    for options, tasks in ((["--network"], 4 + 3 * len(DATES)), (["--scales", 2], len(PAIRS))):
        alone = records(coldspace("spatial", folder, *options, "--json"))
        with patch.object(Client, "submit", autospec=True, side_effect=Client.submit) as submit:
            spread = coldspace("spatial", folder, *options, "--json", "--scheduler", cluster.scheduler)
        assert submit.call_count == tasks
        pd.testing.assert_frame_equal(records(spread), alone)


def with_file(name, content):
    def write(folder):
        interferograms()(folder)
        (folder / name).write_bytes(content)

    return write


BAD = {
    "is empty": (b"",),
    "not a GeoTIFF": (b"\x89PNG\r\n\x1a\n",),
    "as TIFF": (geotiff(IMAGE)[:900],),
    "complex": (geotiff(IMAGE * 1j),),
    "no band": (geotiff(IMAGE), "--variable", 2),
    "no pixel has data": (geotiff(0 * ZEROS, "0"),),
    "1 dimensions": (npy(IMAGE[0]),),
    "--variable": (netcdf(xr.Dataset({"a": ARRAY, "b": ARRAY})),),
    "has no variables": (npy(IMAGE), "--variable", "a"),
    "smaller --scales": (npy(IMAGE), "--scales", 30),
    "folder holds no": (lambda path: path.mkdir(),),
    "has no dates": (npy(PHASES), "--network"),
    "same dates": (with_file("20200201_20200101.npy", npy(IMAGE)), "--network"),
    "one grid": (with_file("20200101_20200601.tif", geotiff(IMAGE, corner=(300, 0))), "--network"),
    "size or position": (with_file("20200101_20200601.tif", geotiff(IMAGE, steps=(60, 40))), "--network"),
    "one kind only": (with_file("20200601.npy", npy(IMAGE)), "--network"),
}


@pytest.mark.parametrize("cause", BAD)
def test_bad_input_is_named_with_its_cause(spatial, tmp_path, cause):
    outcome = spatial(*BAD[cause])
    assert (outcome.status, outcome.out) == (1, "")
    assert str(tmp_path / "image") in outcome.err
    assert cause in outcome.err


@pytest.mark.parametrize(
    "options", ["--scales 0", "--form xy --scales 2.5", "--smoothing 1", "--simulate white", "--coverage 2"]
)
def test_wrong_usage_exits_with_2(spatial, options):
    assert spatial(npy(IMAGE), *options.split()).status == 2


def test_an_input_is_never_overwritten(coldspace, tmp_path):
    (image := tmp_path / "a.npy").write_bytes(npy(IMAGE))
    assert coldspace("spatial", image, "--simulate", "fitted", "--save", image).status == 2
    assert image.read_bytes() == npy(IMAGE)


@pytest.mark.parametrize("module", ["tifffile", "imagecodecs"])
def test_a_missing_extra_is_named(spatial, monkeypatch, module):
    monkeypatch.setitem(sys.modules, module, None)
    outcome = spatial(*FILES["tiled LZW BigTIFF"])
    assert outcome.status == 1
    assert '".[images]"' in outcome.err
