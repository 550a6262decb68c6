import gzip
import io
import json

import allantools
import numpy as np
import pandas as pd
import pytest

VALUES = np.random.default_rng(1).normal(size=64).round(5)
TIMES = pd.date_range("2024-01-31 23:55", periods=64, freq="8s")
SECONDS = 8.0 * np.arange(64)


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


def csv(header=True, sep=",", index=False, **columns):
    return pd.DataFrame(columns).to_csv(index=index, header=header, sep=sep).encode()


@pytest.fixture
def allan(coldspace, tmp_path):
    def run(content, *options):
        (tmp_path / "series").write_bytes(content)
        return coldspace("allan", tmp_path / "series", *options)

    return run


FILES = {
    "text": (csv(False, v=VALUES), "--interval", 8),
    "gzipped": (gzip.compress(csv(v=VALUES)), "--interval", 8),
    "npy": (npy(VALUES), "--interval", 8),
    "gzipped big-endian npy": (gzip.compress(npy(np.c_[SECONDS, VALUES].astype(">f8"))),),
    "npy rows": (npy([SECONDS, VALUES]),),
    "npy records": (npy(np.rec.fromarrays([TIMES.to_numpy(), VALUES], names="when,v")),),
    "parquet": (pd.DataFrame({"when": TIMES, "v": VALUES}).to_parquet(),),
    "dates": (csv(when=TIMES, v=VALUES),),
    "newest first": (csv(False, a=SECONDS[::-1], v=VALUES[::-1]),),
    "index": (csv(index=True, time=TIMES, v=VALUES),),
    "row numbers": (csv(index=True, v=VALUES), "--interval", 8),
    "T for temperature": (csv(T=VALUES, seconds=SECONDS),),
    "clock past midnight": (csv(time=TIMES.time, v=VALUES),),
    "compact dates": (csv(time=TIMES.strftime("%Y%m%d%H%M%S"), v=VALUES),),
    "milliseconds": (csv(time_ms=1.7e12 + 1000 * SECONDS, v=VALUES),),
    "mjd": (csv(mjd=(59000 + SECONDS / 86400).round(8), v=VALUES),),
    "bare mjd": (csv(False, " ", t=(59000 + SECONDS / 86400).round(8), v=VALUES), "--time-unit", "d"),
    "column by name": (csv(t=SECONDS, a=2 * VALUES, b=VALUES), "--column", "B"),
    "column by number": (csv(False, t=SECONDS, a=2 * VALUES, b=VALUES), "--column", 3),
    "stamps ignored": (csv(t=SECONDS**2, v=VALUES), "--time", "none", "--interval", 8),
    "averaged": (csv(t=[*SECONDS, *SECONDS + 3], v=[*VALUES + 1, *VALUES - 1]), "--interval", 8, "--average"),
    "phase": (csv(x=8 * np.r_[0, VALUES.cumsum()]), "--interval", 8, "--phase"),
    "nominal": (csv(hertz=50 * (1 + VALUES)), "--interval", 8, "--nominal", 50),
}


@pytest.mark.parametrize("kind", FILES)
def test_every_kind_of_file_gives_the_same_deviations(allan, kind):
    records = json.loads(allan(*FILES[kind], "--json").out)
    tau, deviation, _, pairs = allantools.oadev(VALUES, 1 / 8, "freq", "octave")
    assert list(records[0]) == ["tau", "oadev", "low", "high", "pairs"]
    found = [[record[key] for record in records[: tau.size]] for key in ("tau", "oadev", "pairs")]
    np.testing.assert_allclose(found, [tau, deviation, pairs], rtol=1e-9)
    assert all(record["low"] < record["oadev"] < record["high"] for record in records)


def test_gaps_are_respected_and_reported(allan):
    kept = np.r_[:20, 30:64]
    outcome = allan(csv(time=TIMES[kept], v=VALUES[kept] + 1000 * (kept > 20)), "--json")
    records = json.loads(outcome.out)
    assert [record["pairs"] for record in records] == [52, 48, 40, 24, 3]
    assert records[0]["oadev"] < 2
    assert "10 of 64 samples missing" in outcome.err


def test_the_table_shows_stable32s_digits(coldspace, real_data):
    file = real_data / "clocks/ocxo_frequency.txt"
    outcome = coldspace("allan", file, "--nominal", "10e6", "--taus", "2,3", "--no-overlap")
    assert [line.split()[1] for line in outcome.out.splitlines()[1:]] == ["adev", "3.9987e-11", "2.5582e-11"]


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("values", [VALUES, np.ones(100)])
def test_the_result_is_plotted(allan, tmp_path, values):
    assert allan(csv(v=values), "--taus", "all", "--plot", tmp_path / "plot.png").status == 0
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (csv(a=VALUES, b=VALUES), "'a', 'b' with --column"),
        (csv(date=45000 + SECONDS, v=VALUES), "--time-unit"),
        (b"t,v\n0,1\n1,2\n1,3\n2,4\n", "line 4: the time is there twice"),
        (b"t,v\n0,1\n,2\n2,3\n", "line 3: the time is missing"),
        (b"1\n2\n9.91e37\n", "line 3: 9.91e+37 looks like a fill value"),
        (b"0,(1.5)\n2,(2.5)\n4,(1.5)\n6,2.5\n8,(1.5)\n10,(3.5)\n", "line 1: '(1.5)'"),
        (csv(time=SECONDS), "no numbers but times"),
        (b"1.5\n", "1 usable value"),
        (b"t,v\n0,\n1,\n", "0 usable values"),
        (npy(VALUES)[:-9], "cut off"),
        (npy(np.array([1, "a"], object)), "Python objects"),
        (npy(np.ones((3, 3, 3))), "shape (3, 3, 3)"),
        (npy(VALUES * 1j), "complex"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_get_a_message(allan, content, message):
    outcome = allan(content)
    assert (outcome.status, outcome.out) == (1, "")
    assert "series" in outcome.err
    assert message in outcome.err


@pytest.mark.parametrize(
    "options",
    ["--taus x", "--interval 0", "--confidence 95", "--average", "--nominal 1 --phase", "--decimal x"],
)
def test_wrong_usage_exits_with_2(allan, options):
    assert allan(csv(v=VALUES), *options.split()).status == 2
