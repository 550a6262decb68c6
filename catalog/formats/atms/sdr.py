"""The ATMS sensor data record (SATMS), of which only the gain, the NEDT and the flags of each scan are read.

A granule's ``N_Number_Of_Scans`` can itself be a fill value, so the times say which scans exist.
"""

import numpy as np

from ...errors import BadFile
from ...instruments.atms import GAIN_FACTOR, LOAD_OF_CHANNEL, TYPICAL_GAIN
from ...telemetry import COLD, WARM, Flag, Telemetry
from ..base import Format, Hints, Reading
from ..times import with_sane_times
from . import hdf5
from .jpss import product_file
from .packets import EARTH_STEPS, STEP, sample_times
from .satellites import satellite_named, satellite_of
from .timescales import scan_starts, utc_from_iet

_COLLECTION = "ATMS-SDR"
_SCANS_PER_GRANULE = 12
_MISSING, _DOES_NOT_EXIST = -999.8, -993
_SCAN_FLAGS, _CHANNEL_FLAGS = "QF19_SCAN_ATMSSDR", ("QF20_ATMSSDR", "QF21_ATMSSDR", "QF22_ATMSSDR")
_ARRAYS = "|".join(["BeamTime", "GainCalibration", "NEdTCold", "NEdTWarm", _SCAN_FLAGS, *_CHANNEL_FLAGS])
_MOST_NEDT = 1000.0  # K

# Quality flag, its bits (for each channel where they differ), and their meaning here.
_MEANINGS = [
    (19, 0x01, Flag.BAD_LINE),  # timing
    (19, 0x04 << LOAD_OF_CHANNEL[:, None], Flag.BAD_THERMOMETERS),  # too few PRTs on the KAV, the WG load
    (19, 0x10, Flag.BAD_COLD),  # pointing
    (19, 0x20, Flag.BAD_WARM),
    (20, 0x01, Flag.MOON),
    (20, 0x02, Flag.BAD_LINE),  # warm not above cold
    (20, 0x08, Flag.BAD_COLD),  # too few samples
    (20, 0x10, Flag.BAD_WARM),
    (21, 0x0F, Flag.BAD_COLD),  # a sample is out of range
    (21, 0xF0, Flag.BAD_WARM),
    (22, 0x0F, Flag.BAD_COLD),  # a sample disagrees with the others
    (22, 0xF0, Flag.BAD_WARM),
]


def _read(data: memoryview, hints: Hints) -> Reading:
    group = hdf5.load(data, f"All_Data/{_COLLECTION}_All", _ARRAYS)
    beam_time = group.array("BeamTime", None, len(EARTH_STEPS))
    satellite = satellite_named(group.attributes.get("Platform_Short_Name", ""), *hints.name.split("_"))
    scans = len(beam_time)
    starts = scan_starts(np.where(abs(beam_time) < 2**53, beam_time, 0).astype(np.int64), EARTH_STEPS * STEP)
    if not starts.any():
        raise BadFile("all of its granules are fill. Nothing was received then.")

    quality = {19: hdf5.as_bits(group.array(_SCAN_FLAGS, scans, default=0))}
    for number, name in enumerate(_CHANNEL_FLAGS, 20):
        quality[number] = hdf5.as_bits(group.array(name, scans, 22, default=0)).T
    flags = np.zeros((22, scans), np.uint8)
    for number, bits, flag in _MEANINGS:
        flags |= np.uint8(flag) * (quality[number] & bits != 0)

    gain = group.array("GainCalibration", scans, 22).T
    nedt = np.stack([group.array(name, scans, 22).T for name in ("NEdTCold", "NEdTWarm")])
    implausible = gain > GAIN_FACTOR * TYPICAL_GAIN
    known = (gain > 0) & ~implausible  # the fill values are negative
    housekeeping = {
        "gain": np.where(known, gain, np.nan).astype(np.float32),
        "scan_nedt": np.where(known & (nedt >= 0) & (nedt < _MOST_NEDT), nedt, np.nan).astype(np.float32),
    } | {f"raw_qf{number}": bits for number, bits in quality.items()}

    counts = np.zeros((2, 22, 0, scans), np.uint16)
    telemetry = Telemetry(f"{satellite.platform}-atms-sdr", utc_from_iet(starts), counts, flags, housekeeping)
    telemetry, notes = with_sane_times(telemetry[starts > 0])
    if fill := np.count_nonzero(starts == 0):
        notes += (f"{fill:,} of {scans:,} scans are fill.",)
    if implausible.any():
        notes += (
            f"{implausible.sum():,} gains of over {GAIN_FACTOR:g} times the typical one were left out.",
        )
    return Reading(telemetry, notes, simulated=hdf5.SIMULATED_ATTRIBUTE in group.attributes)


def _write(telemetry: Telemetry) -> tuple[str, bytes]:
    def padded(values: np.ndarray, fill: float) -> np.ndarray:
        """To whole granules."""
        rest = np.full((-len(values) % _SCANS_PER_GRANULE, *values.shape[1:]), fill, values.dtype)
        return np.concatenate([np.nan_to_num(values, nan=fill), rest])

    beam_time = sample_times(telemetry, EARTH_STEPS)
    nedt = telemetry.housekeeping["scan_nedt"]
    qf20 = sum(bits * (telemetry.flags & flag != 0) for number, bits, flag in _MEANINGS if number == 20)
    no_flags = np.zeros((len(telemetry), 22), np.uint8)
    arrays = {
        "BeamTime": padded(beam_time, _DOES_NOT_EXIST),
        "GainCalibration": padded(telemetry.housekeeping["gain"].T, _MISSING),
        "NEdTCold": padded(nedt[COLD].T, _MISSING),
        "NEdTWarm": padded(nedt[WARM].T, _MISSING),
        _SCAN_FLAGS: padded(no_flags[:, 0], 0),
        "QF20_ATMSSDR": padded(np.transpose(qf20).astype(np.uint8), 0),
        "QF21_ATMSSDR": padded(no_flags, 0),
        "QF22_ATMSSDR": padded(no_flags, 0),
    }
    granules = [
        {
            "N_Beginning_Time_IET": times[0, 0],
            "N_Ending_Time_IET": times[-1, -1],
            "N_Number_Of_Scans": len(times),
        }
        for times in np.split(beam_time, range(_SCANS_PER_GRANULE, len(beam_time), _SCANS_PER_GRANULE))
    ]
    span = beam_time[0, 0], beam_time[-1, -1]
    return product_file(satellite_of(telemetry.sensor), "SATMS", _COLLECTION, arrays, granules, span)


FORMAT = Format("atms-sdr", lambda data: hdf5.mentions(data, f"{_COLLECTION}_All"), _read, _write)
