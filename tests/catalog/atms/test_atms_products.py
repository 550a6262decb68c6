"""RDRs, level 1A and SDRs."""

import io
import subprocess
import sys

import h5py
import numpy as np
import pytest
import xarray as xr

from coldspace.catalog.errors import BadFile, ForeignFile
from coldspace.catalog.formats.atms import hdf5, l1a, level0, rdr, sdr
from coldspace.catalog.formats.atms.satellites import SATELLITES
from coldspace.catalog.instruments.registry import get_sensor
from coldspace.catalog.telemetry import COLD, WARM, Flag
from support.atms_files import assert_same_lines, edited, joined, read, scans

TRUTH = scans(150)
SDR = scans(36, "npp-atms-sdr")
SDR_DATA = "All_Data/ATMS-SDR_All"
references = get_sensor("npp-atms").references


def assert_same_result(telemetry, expected=TRUTH):
    assert_same_lines(telemetry, expected)
    found, true = references(telemetry), references(expected)
    assert np.isfinite(found.span).all() and np.isfinite(found.instrument_temperature).all()
    np.testing.assert_allclose(found.span, true.span, atol=1e-4)  # level 1A holds float32
    np.testing.assert_allclose(found.instrument_temperature, true.instrument_temperature, atol=1e-4)


def single_granules(telemetry):
    granules = rdr.make_granules(telemetry).items()
    return [rdr.write_granules(SATELLITES[0], {start: data}, (start, start)) for start, data in granules]


@pytest.mark.parametrize("module", [rdr, level0, l1a])
def test_one_truth_gives_the_same_result_in_each_format(module):
    reading = read(*module.FORMAT.write(TRUTH))
    assert_same_result(reading.telemetry)
    assert (reading.notes, reading.simulated) == ((), True)


def test_shuffled_single_granules_give_the_same_result():
    readings = [read(*file) for file in single_granules(TRUTH)]
    assert sum(len(reading.telemetry) for reading in readings) > len(TRUTH) + 10  # scans do straddle
    assert not any(reading.notes for reading in readings)
    np.random.default_rng(0).shuffle(readings)
    assert_same_result(joined(readings))


def test_formats_can_be_mixed_and_overlap():
    files = [rdr.FORMAT.write(TRUTH[:70]), l1a.FORMAT.write(TRUTH[50:120]), level0.FORMAT.write(TRUTH[100:])]
    assert_same_result(joined([read(*file) for file in files]))


@pytest.mark.parametrize("module", [rdr, level0, l1a, sdr])
@pytest.mark.parametrize("start", ["2016-12-31T23:59:40.5", "2019-12-31T23:59:41"], ids=["leap", "plain"])
def test_a_file_across_new_year_keeps_its_times(module, start):
    telemetry = scans(15, "npp-atms-sdr" if module is sdr else "npp-atms", start)
    assert_same_lines(read(*module.FORMAT.write(telemetry)).telemetry, telemetry)


def test_an_rdr_packaged_with_the_real_diary_is_read(real_data):
    data = bytearray(rdr.FORMAT.write(TRUTH)[1])
    with edited(data) as file, h5py.File(next(real_data.glob("*/RNSCA*"))) as real:
        real.copy("All_Data/SPACECRAFT-DIARY-RDR_All", file["All_Data"])
    assert_same_result(read("renamed", data).telemetry)


def test_empty_granules_and_damaged_granule_headers_cost_nothing():
    data = bytearray(rdr.FORMAT.write(TRUTH)[1])
    with edited(data) as file:
        group = file["All_Data/ATMS-SCIENCE-RDR_All"]
        group["RawApplicationPackets_40"] = np.zeros(0, np.uint8)
        group["RawApplicationPackets_3"][48:56] = 255
    assert_same_result(read("renamed", data).telemetry)


def test_the_whole_scans_of_a_cut_off_rdr_are_used():
    name, data = rdr.FORMAT.write(TRUTH)
    reading = read(name, data[: len(data) // 2])
    whole = reading.telemetry[:-1]
    assert len(whole) > 60
    assert_same_lines(whole, TRUTH[: len(whole)])
    assert "cut off" in reading.notes[0] and reading.simulated


def test_xarray_opens_our_level_1a():
    with xr.open_dataset(io.BytesIO(l1a.FORMAT.write(TRUTH)[1]), engine="h5netcdf") as dataset:
        assert dataset.hot_rad_cnts.dims == ("atrack", "bbxtrack", "channel")
        np.testing.assert_array_equal(dataset.hot_rad_cnts.T, TRUTH.counts[WARM])
        assert dataset.kkav_wl_4wprt.mean().item() == pytest.approx(15, abs=1)


def test_level_1a_fill_values_and_states_are_honoured():
    data = bytearray(l1a.FORMAT.write(TRUTH)[1])
    with edited(data) as file:
        file["hot_rad_cnts"][3, 1, 4] = 65_535
        file["hot_instrument_state"][5, 2] = 2
        file["cold_instrument_state"][6, 0] = 1
        file["cold_err_status"][7, 3] = 0x08
        file["cold_scan_time"][8, 0] = 0
        file["moon_ang"][9, 2] = 2.0  # within the wider beams only
        file["kkav_wl_4wprt"][10] = file["kkav_wl_4wprt"].fillvalue
        for name in ("hot_scan_time", "cold_scan_time"):
            file[name][149] = file[name].fillvalue
    expected = TRUTH[np.arange(149)]
    expected.counts[WARM, 4, 1, 3] = expected.counts[WARM, :, 2, 5] = expected.counts[COLD, :, 3, 7] = 0
    expected.flags[:, 6], expected.flags[:16, 9] = Flag.BAD_COLD, Flag.MOON
    reading = read("renamed", data)
    assert_same_lines(reading.telemetry, expected)
    assert reading.notes == ("1 of 150 scans are fill.",)
    assert references(reading.telemetry).span[0, 10] == pytest.approx(references(TRUTH).span[0, 10], abs=0.01)


def test_level_1b_names_the_product_to_order():
    dataset = xr.Dataset({"antenna_temp": (("atrack", "xtrack", "channel"), np.zeros((2, 96, 22)))})
    with pytest.raises(ForeignFile, match=r"level 1B.*Order level 1A"):
        read("renamed", dataset.to_netcdf(engine="h5netcdf"))


def assert_same_sdr(telemetry, expected):
    assert_same_lines(telemetry, expected)
    for name in ("gain", "scan_nedt"):
        np.testing.assert_array_equal(telemetry.housekeeping[name], expected.housekeeping[name])


@pytest.mark.parametrize("byte_order", "<>")
@pytest.mark.parametrize("user_block", [0, 512, 4096])
def test_an_aggregated_sdr_is_read_in_either_byte_order_after_any_user_block(byte_order, user_block):
    buffer = io.BytesIO()
    with (
        h5py.File(io.BytesIO(sdr.FORMAT.write(SDR)[1])) as ours,
        h5py.File(buffer, "w", userblock_size=user_block) as file,
    ):
        file.attrs["Platform_Short_Name"] = ours.attrs["Platform_Short_Name"]
        file.create_group("All_Data/ATMS-SDR-GEO_All")
        for name, array in ours[SDR_DATA].items():
            file[f"{SDR_DATA}/{name}"] = array[()].astype(array.dtype.newbyteorder(byte_order))
    assert_same_sdr(read("renamed", buffer.getvalue()).telemetry, SDR)


def with_fill_granules(*granules):
    data = bytearray(sdr.FORMAT.write(SDR)[1])
    with edited(data) as file:
        for granule in granules:
            file[f"Data_Products/ATMS-SDR/ATMS-SDR_Gran_{granule}"].attrs["N_Number_Of_Scans"] = [[-993]]
            for name, array in file[SDR_DATA].items():
                fill = -993 if name == "BeamTime" else 249 if name.startswith("QF") else -999.3
                array[12 * granule : 12 * granule + 12] = fill
    return data


def test_a_fill_granule_with_a_negative_scan_count_is_left_out():
    reading = read("renamed", with_fill_granules(1))
    assert_same_sdr(reading.telemetry, SDR[np.r_[:12, 24:36]])
    assert reading.notes == ("12 of 36 scans are fill.",)


def test_an_sdr_that_is_all_fill_says_so():
    with pytest.raises(BadFile, match="all of its granules are fill"):
        read("renamed", with_fill_granules(0, 1, 2))


def test_sdr_fill_values_wild_times_and_quality_flags_are_honoured():
    data = bytearray(sdr.FORMAT.write(SDR)[1])
    with edited(data) as file:
        group = file[SDR_DATA]
        group["NEdTWarm"][1, 2], group["GainCalibration"][2, 3], group["GainCalibration"][3, 3] = (
            -999.5,
            -999.8,
            900,
        )
        group["BeamTime"][4, :3] = [-998, 0, 2**62]
        group["BeamTime"][35] += 10**14
        group["QF19_SCAN_ATMSSDR"][5:9] = [0x01, 0x08, 0x10, 0x02]
        group["QF20_ATMSSDR"][9, 0], group["QF21_ATMSSDR"][10, 1] = 0x01, 0x20
    expected = SDR[np.arange(35)]
    expected.housekeeping["gain"][3, 2:4] = np.nan
    expected.housekeeping["scan_nedt"][WARM, 2, 1] = expected.housekeeping["scan_nedt"][:, 3, 2:4] = np.nan
    flags = expected.flags
    flags[:, 5], flags[15:, 6], flags[:, 7] = Flag.BAD_LINE, Flag.BAD_THERMOMETERS, Flag.BAD_COLD
    flags[0, 9], flags[1, 10] = Flag.MOON, Flag.BAD_WARM
    reading = read("renamed", data)
    assert_same_sdr(reading.telemetry, expected)
    assert len(reading.notes) == 2


def test_a_subset_without_the_nedt_says_what_it_lacks():
    data = bytearray(sdr.FORMAT.write(SDR)[1])
    with edited(data) as file:
        del file[f"{SDR_DATA}/NEdTCold"]
    with pytest.raises(BadFile, match="lacks the array NEdTCold"):
        read("renamed", data)


def test_a_small_file_with_huge_arrays_is_refused():
    data = bytearray(sdr.FORMAT.write(SDR)[1])
    with edited(data) as file:
        del file[f"{SDR_DATA}/BeamTime"]
        file[SDR_DATA].create_dataset("BeamTime", (10**8, 96), "i8", chunks=(12, 96))
    with pytest.raises(BadFile, match="past the limit of 512 MiB"):
        read("renamed", data)


def test_a_file_on_which_the_hdf5_library_loops_fails_and_the_next_is_read(monkeypatch):
    name, data = l1a.FORMAT.write(TRUTH)
    heap = data.index(b"GCOL")  # the library never gets past an object of no size in a global heap
    monkeypatch.setattr(hdf5, "_BASE_SECONDS", 0.3)
    with pytest.raises(BadFile, match="crashed or did not finish"):
        read(name, data[: heap + 16] + bytes(16) + data[heap + 32 :])
    assert_same_lines(read(name, data).telemetry, TRUTH)


def test_the_registry_does_not_import_h5py():
    program = (
        "import sys, coldspace.catalog.formats.registry as r; r.formats(); sys.exit('h5py' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
