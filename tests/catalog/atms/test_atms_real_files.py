"""Files that NOAA and NASA wrote."""

import io

import ccsdspy.utils
import h5py
import numpy as np
import pytest

from coldspace.catalog.errors import ForeignFile
from coldspace.catalog.formats.atms import ccsds, rdr
from coldspace.catalog.formats.atms.packets import SIZES
from support.atms_files import read

# Root mean squares over the granule's 12 scans, and mean gains, worked out apart from the package.
WARM = ".22 .21 .36 .28 .24 .26 .21 .27 .27 .38 .48 .61 .93 .99 2.08 .21 .30 .29 .38 .45 .38 .60"
COLD = ".10 .12 .18 .16 .14 .14 .14 .12 .15 .19 .29 .27 .40 .57 .85 .15 .33 .20 .25 .26 .31 .41"
GAIN = (
    "38.66 48.76 39.12 36.81 34.51 35.46 28.35 33.14 33.32 34.86 35.14 39.46 40.50 42.60 41.39 "
    "35.59 16.21 13.83 14.41 15.95 15.58 14.83"
)


def real(folder, pattern):
    (path,) = folder.glob(f"*/{pattern}")
    return path


@pytest.fixture(scope="module")
def sdr(real_data):
    return read("renamed", real(real_data, "SATMS*").read_bytes())


def test_the_sdr_granule_has_the_known_nedt_and_gain(sdr):
    housekeeping = sdr.telemetry.housekeeping
    found = [*np.sqrt(np.mean(housekeeping["scan_nedt"] ** 2, axis=-1)), housekeeping["gain"].mean(axis=-1)]
    expected = [[float(value) for value in row.split()] for row in (COLD, WARM, GAIN)]
    np.testing.assert_allclose(found, expected, atol=0.00501)


def test_the_sdr_granule_starts_when_its_name_says(sdr):
    assert (sdr.telemetry.sensor, sdr.notes, sdr.simulated) == ("npp-atms-sdr", (), False)
    assert sdr.telemetry.time[0] == np.datetime64("2018-10-22T00:22:21.351")
    assert sdr.telemetry.counts.shape == (2, 22, 0, 12)
    assert not sdr.telemetry.flags.any()


def test_sdr_nedt_is_the_standard_deviation_of_four_integers(sdr):
    housekeeping = sdr.telemetry.housekeeping
    squares = 12 * (housekeeping["scan_nedt"].astype(float) * housekeeping["gain"]) ** 2
    assert abs(squares - np.rint(squares)).max() < 0.05
    assert set(np.rint(squares).ravel() % 8) == {0, 3, 4}


def assert_walk_agrees_with_ccsdspy(stream, sizes):
    packets = ccsds.walk(stream, sizes)
    theirs = ccsdspy.utils.read_primary_headers(io.BytesIO(stream))
    np.testing.assert_array_equal(packets.apid, theirs["CCSDS_APID"])
    np.testing.assert_array_equal(packets.size, theirs["CCSDS_PACKET_LENGTH"].astype(int) + 7)
    assert packets.stray_bytes == 0
    return packets, theirs


@pytest.mark.parametrize("sizes", [SIZES, {11: 71}], ids=["one by one", "as a run"])
def test_real_packets_are_walked_as_ccsdspy_walks_them(real_data, sizes):
    packets, theirs = assert_walk_agrees_with_ccsdspy(real(real_data, "J01_G011*").read_bytes(), sizes)
    headers = packets.records(11, np.dtype(ccsds.HEADER))
    np.testing.assert_array_equal(headers["sequence"] % 16_384, theirs["CCSDS_SEQUENCE_COUNT"])
    assert len(headers) == 7200
    assert np.datetime64("1958-01-01") + headers["day"][0].astype(int) == np.datetime64("2021-04-09")


@pytest.mark.parametrize(("collection", "number"), [("SPACECRAFT-DIARY-RDR", 5), ("OMPS-NPSCIENCE-RDR", 1)])
def test_a_real_rdr_holds_the_packets_that_its_trackers_list(real_data, collection, number):
    path = real(real_data, "RNSCA*")
    granules, attributes = rdr.load_granules(memoryview(path.read_bytes()), collection)
    assert (len(granules), attributes["Platform_Short_Name"]) == (number, "J01")
    for index, granule in enumerate(granules):
        packets, _ = assert_walk_agrees_with_ccsdspy(rdr.packet_storage(granule), SIZES)
        header = np.frombuffer(granule, rdr.STATIC_HEADER, 1)[0]
        entries = np.frombuffer(granule, rdr.APID_ENTRY, header["apids"], header["apid_list_start"])
        trackers = np.frombuffer(granule[header["trackers_start"] : header["storage_start"]], rdr.TRACKER)
        trackers = np.sort(trackers[trackers["offset"] >= 0], order="offset")
        np.testing.assert_array_equal(packets.offset, trackers["offset"])
        assert [np.count_nonzero(packets.apid == apid) for apid in entries["apid"]] == list(
            entries["received"]
        )
        with h5py.File(path) as file:
            stated = file[f"Data_Products/{collection}/{collection}_Gran_{index}"].attrs
            assert header["start"] == stated["N_Beginning_Time_IET"].item()
        if "DIARY" in collection:  # NOAA's own IET of each packet, against ours from the packet's UTC
            ours = ccsds.times(packets.records(11, np.dtype(ccsds.HEADER)))
            np.testing.assert_array_equal(ours, trackers["time"][packets.apid == 11])


@pytest.mark.parametrize(
    ("pattern", "what"),
    [("TATMS*", "TDR"), ("GATMO*", "geolocation"), ("RNSCA*", "OMPS"), ("J01_G011*", "diary packets")],
)
def test_products_without_calibration_views_name_the_one_to_order(real_data, pattern, what):
    with pytest.raises(ForeignFile, match=f"{what}.*RATMS"):
        read("renamed", real(real_data, pattern).read_bytes())


def test_a_product_is_also_known_without_its_user_block(real_data):
    data = real(real_data, "TATMS*").read_bytes()
    with pytest.raises(ForeignFile, match="TDR"):
        read("renamed", bytes(2048) + data[2048:])
