"""NASA's ATMS level 1A: six minutes of unpacked counts and converted temperatures, in netCDF-4."""

import io

import numpy as np

from ...errors import BadFile
from ...instruments.atms import BEAM_WIDTH
from ...instruments.atms_thermometers import KAV, WG, ZERO_CELSIUS, load_temperatures, shelf_temperatures
from ...telemetry import COLD, WARM, Flag, Telemetry
from ..base import Format, Hints, Reading
from . import hdf5
from .checks import checked
from .packets import HEALTH, REVERSED, SAMPLE_ERRORS, SCAN, STEP, TARGET_STEPS, error_flags, sample_times
from .satellites import SIMULATED_MARK, satellite_named, satellite_of
from .timescales import iet_from_tai93, scan_starts, tai93_from_iet, utc_from_iet

_TARGETS = ((COLD, "cold", "spacextrack", Flag.BAD_COLD), (WARM, "hot", "bbxtrack", Flag.BAD_WARM))
_ARRAYS = (
    "(cold|hot)_(rad_cnts|scan_time|err_status|instrument_state)"
    "|(kkav|wg)_wl_4wprt|shelf_prt|eng_hs_time|moon_ang"
)
_USABLE, _SPECIAL, _BAD, _MISSING = range(4)  # instrument_state
_MOON_BEAM_WIDTHS = 1.25  # a Moon closer than this to a cold view is flagged
_COUNT_FILL, _FLOAT_FILL = 65_535, 9.969209968386869e36  # netCDF's defaults


def _read(data: memoryview, hints: Hints) -> Reading:
    group = hdf5.load(data, "/", _ARRAYS)
    satellite = satellite_named(group.attributes.get("product_name_platform", ""), *hints.name.split("."))
    scans = len(group.array("hot_rad_cnts", None, 4, 22))
    counts = np.zeros((2, 22, 4, scans), np.uint16)
    flags = np.zeros((22, scans), np.uint8)
    for target, prefix, _, unusable in _TARGETS:
        values = group.array(f"{prefix}_rad_cnts", scans, 4, 22)
        errors = hdf5.as_bits(group.array(f"{prefix}_err_status", scans, 4, default=0))
        state = group.array(f"{prefix}_instrument_state", scans, 4, default=_USABLE)
        sound = ((state < _BAD) & (errors & (SAMPLE_ERRORS | REVERSED) == 0))[..., None]
        counts[target] = np.where(sound & (values > 0) & (values < _COUNT_FILL), values, 0).T
        flags[:, (state == _SPECIAL).any(axis=1)] |= np.uint8(unusable)
        flags[:, ((errors & REVERSED != 0) & (state != _MISSING)).any(axis=1)] |= np.uint8(Flag.BAD_LINE)
    moon = group.array("moon_ang", scans, 4, default=np.nan)
    in_beam = (moon >= 0) & (moon < _MOON_BEAM_WIDTHS * BEAM_WIDTH[:, None, None])
    flags[in_beam.any(axis=2)] |= np.uint8(Flag.MOON)

    times = np.hstack([group.array(f"{prefix}_scan_time", scans, 4) for _, prefix, *_ in _TARGETS])
    starts = scan_starts(iet_from_tai93(times), TARGET_STEPS.ravel() * STEP)
    if not starts.any():
        raise BadFile("all of its scans are fill. Nothing was received then.")
    lines = np.flatnonzero(starts)[np.argsort(starts[starts > 0], kind="stable")]
    loads = np.hstack([group.array("kkav_wl_4wprt", scans, 8), group.array("wg_wl_4wprt", scans, 7)])
    housekeeping = {
        "load_temperatures": _kelvin(loads[lines].T),
        "shelf_temperatures": _kelvin(_shelves(group, starts[lines])),
    }
    sensor = f"{satellite.platform}-atms"
    telemetry = Telemetry(
        sensor, utc_from_iet(starts[lines]), counts.take(lines, -1), flags.take(lines, -1), housekeeping
    )
    notes = [f"{scans - len(lines):,} of {scans:,} scans are fill."] if len(lines) < scans else []
    return checked(telemetry, notes, simulated=hdf5.SIMULATED_ATTRIBUTE in group.attributes)


def _shelves(group: hdf5.Group, starts: np.ndarray) -> np.ndarray:
    """[shelf, line] in °C, on the lines in which a health packet fell."""
    time = iet_from_tai93(group.array("eng_hs_time", None, default=np.nan))
    celsius = group.array("shelf_prt", len(time), 4, default=np.nan)
    line = np.searchsorted(starts, time, side="right") - 1
    within = (line >= 0) & (time - starts[line] < SCAN)
    shelves = np.full((4, len(starts)), np.nan)
    shelves[:, line[within]] = celsius[within].T
    return shelves


def _kelvin(celsius: np.ndarray) -> np.ndarray:
    return np.where(abs(celsius) < 1000, celsius + ZERO_CELSIUS, np.nan).astype(np.float32, order="C")


def _write(telemetry: Telemetry) -> tuple[str, bytes]:
    import h5netcdf

    loads = (load_temperatures(telemetry).T - ZERO_CELSIUS).astype(np.float32)
    shelves = (shelf_temperatures(telemetry).T - ZERO_CELSIUS).astype(np.float32)
    health = np.isfinite(shelves).any(axis=1)
    moon = np.where((telemetry.flags & np.uint8(Flag.MOON)).any(axis=0), 0.5, 90).astype(np.float32)
    errors = error_flags(telemetry)
    variables = {
        "kkav_wl_4wprt": ("atrack kav4wtemp", loads[:, KAV]),
        "wg_wl_4wprt": ("atrack wg4wtemp", loads[:, WG]),
        "shelf_prt": ("engtrack shelftemp", shelves[health]),
        "eng_hs_time": ("engtrack", tai93_from_iet(sample_times(telemetry, HEALTH.step)[health])),
        "moon_ang": ("atrack spacextrack", moon[:, None].repeat(4, axis=1)),
    }
    for target, prefix, views, _ in _TARGETS:
        counts = telemetry.counts[target].T
        state = np.where(counts.any(axis=2), _USABLE, _MISSING).astype(np.uint8)
        times = tai93_from_iet(sample_times(telemetry, TARGET_STEPS[target]))
        variables |= {
            f"{prefix}_rad_cnts": (f"atrack {views} channel", np.where(counts, counts, _COUNT_FILL)),
            f"{prefix}_scan_time": (f"atrack {views}", times),
            f"{prefix}_err_status": (f"atrack {views}", errors[:, None].repeat(4, axis=1)),
            f"{prefix}_instrument_state": (f"atrack {views}", state),
        }

    platform = satellite_of(telemetry.sensor).nasa_name
    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        file.attrs.update({"product_name_platform": platform, hdf5.SIMULATED_ATTRIBUTE: SIMULATED_MARK})
        for name, (dimensions, values) in variables.items():
            fill = _FLOAT_FILL if values.dtype.kind == "f" else np.iinfo(values.dtype).max
            stored = np.nan_to_num(values, nan=fill)
            file.create_variable(name, tuple(dimensions.split()), data=stored, fillvalue=fill)
    first = telemetry.time[0].item()
    granule = (60 * first.hour + first.minute) // 6 + 1
    name = f"SNDR.{platform}.ATMS.{first:%Y%m%dT%H%M}.m06.g{granule:03}.L1A.simulated.v01.T"
    return f"{name}.{first:%y%m%d%H%M%S}.nc", buffer.getvalue()


FORMAT = Format("atms-l1a", lambda data: hdf5.mentions(data, "hot_rad_cnts"), _read, _write)
