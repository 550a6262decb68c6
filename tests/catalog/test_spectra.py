"""What is particular to SDFITS and filterbank files. The command's tests compare all formats."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from coldspace.catalog.errors import BadFile
from coldspace.catalog.spectra import sigproc
from coldspace.catalog.spectra.reader import read_dumps
from coldspace.catalog.storage import Location
from support.spectra_files import filterbank, sdfits

COUNTS = np.random.default_rng(0).integers(1, 200, (12, 8)).astype(np.float32)


@pytest.fixture
def read(tmp_path):
    def run(content, **options):
        (tmp_path / "spectra").write_bytes(content)
        return read_dumps(Location.of(tmp_path / "spectra"), **options)

    return run


@pytest.mark.parametrize(
    ("header", "data", "expected"),
    [
        ({"nbits": 1}, b"\x03", [1, 1, 0, 0, 0, 0, 0, 0]),
        ({"nbits": 2}, b"\xe4", [0, 1, 2, 3]),
        ({"nbits": 4}, b"\x2f", [15, 2]),
        ({"nbits": 8}, b"\x01\xff", [1, 255]),
        ({"nbits": 8, "signed": -1}, b"\x01\xff", [1, -1]),
        ({"nbits": 16}, b"\x01\xff", [65281]),
        ({"nbits": 32}, b"\0\0\xc0\x3f", [1.5]),
    ],
)
def test_filterbank_samples_of_every_depth_are_unpacked(read, header, data, expected):
    dumps = read(filterbank(data * 3, nchans=len(expected), **header))
    assert dumps.counts.tolist() == [expected] * 3
    assert (dumps.interval, dumps.channel_width) == (0.5, 250e3)


def test_one_if_of_a_filterbank_is_averaged_across_blocks(read, monkeypatch):
    monkeypatch.setattr(sigproc, "_VALUES_AT_ONCE", 24)
    content = filterbank(COUNTS.tobytes() + b"\0", nbits=32, nchans=4, nifs=2)
    dumps = read(content, select={"if": "1"}, average=5)
    assert_allclose(dumps.counts, COUNTS[:10, 4:].reshape(2, 5, 4).mean(axis=1), rtol=1e-6)
    assert dumps.interval == 2.5
    assert "ends within a spectrum" in dumps.notes[0]
    with pytest.raises(BadFile, match="--select IF=0"):
        read(content)


def test_sdfits_rows_are_chosen_across_tables(read):
    first, second = (
        {"DATA": COUNTS[rows], "MJD": 6e4 + np.arange(12.0)[rows], "CAL": [True, False] * 3}
        for rows in (slice(6), slice(6, 12))
    )
    content = sdfits(first, second, EXPOSURE=0.4, CDELT1=-1e3)
    dumps = read(content, select={"cal": "f"})
    assert_array_equal(dumps.counts, COUNTS[1::2])
    assert_allclose(np.diff(dumps.times), 2 * 86400)
    assert (dumps.exposure, dumps.channel_width) == (0.4, 1e3)
    for select, remedy in (({}, "--select CAL=F"), ({"CAL": "on"}, "Choose from"), ({"FEED": "1"}, "'CAL'")):
        with pytest.raises(BadFile, match=remedy):
            read(content, select=select)


def test_sdfits_with_polarisations_flags_and_seconds_of_the_day(read):
    data = COUNTS.reshape(12, 1, 1, 2, 4)
    columns = {"DATA": data, "FLAGGED": (data > 180).astype("u1"), "TIME": 100 + 5.0 * np.arange(12)}
    content = sdfits(columns | {"DATE-OBS": [b"2010-03-04"] * 12})
    dumps = read(content, select={"POL": "1"})
    assert_array_equal(dumps.counts, np.where(COUNTS > 180, np.nan, COUNTS)[:, 4:])
    assert dumps.times[1] == np.datetime64("2010-03-04T00:01:45")
    with pytest.raises(BadFile, match="--select POL=0"):
        read(content)
