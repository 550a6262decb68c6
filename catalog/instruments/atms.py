"""The Advanced Technology Microwave Sounder on Suomi NPP, NOAA-20 and NOAA-21."""

from dataclasses import dataclass

import numpy as np

from ..telemetry import Telemetry
from .atms_thermometers import KAV, WG, load_temperatures, nearest, shelf_temperatures, simulated_readings
from .base import Channel, References, Sensor
from .planck import COSMIC_BACKGROUND, GHZ_PER_WAVENUMBER, radiance
from .platforms import PLATFORMS
from .thermometers import mean_of_agreeing, plausible

SCAN_PERIOD = 8 / 3  # s

# GHz, sidebands, specified NEDT in K (NOAA's MiRS pages), and for Suomi NPP: gain in counts per K and
# warm NEDT in K (an SDR granule of 2018), and cold counts (2016; 12,000 where none are published).
_TABLE = [
    (23.8, "", 0.9, 38.7, 0.22, 3899),
    (31.4, "", 0.9, 48.8, 0.21, 11_340),
    (50.3, "", 1.2, 39.1, 0.36, 12_000),
    (51.76, "", 0.75, 36.8, 0.28, 12_000),
    (52.8, "", 0.75, 34.5, 0.24, 12_000),
    (53.596, " ± 0.115", 0.75, 35.5, 0.26, 12_000),
    (54.4, "", 0.75, 28.4, 0.21, 12_000),
    (54.94, "", 0.75, 33.1, 0.27, 12_000),
    (55.5, "", 0.75, 33.3, 0.27, 12_000),
    (57.29, "", 0.75, 34.9, 0.38, 12_000),
    (57.29, " ± 0.217", 1.2, 35.1, 0.48, 12_000),
    (57.29, " ± 0.322 ± 0.048", 1.2, 39.5, 0.61, 12_000),
    (57.29, " ± 0.322 ± 0.022", 1.5, 40.5, 0.93, 12_000),
    (57.29, " ± 0.322 ± 0.010", 2.4, 42.6, 0.99, 12_000),
    (57.29, " ± 0.322 ± 0.0045", 3.6, 41.4, 2.08, 12_000),
    (88.2, "", 0.5, 35.6, 0.21, 12_000),
    (165.5, "", 0.6, 16.2, 0.30, 12_000),
    (183.31, " ± 7", 0.8, 13.8, 0.29, 12_000),
    (183.31, " ± 4.5", 0.8, 14.4, 0.38, 12_000),
    (183.31, " ± 3", 0.8, 16.0, 0.45, 12_000),
    (183.31, " ± 1.8", 0.8, 15.6, 0.38, 20_196),
    (183.31, " ± 1", 0.9, 14.8, 0.60, 18_657),
]
CHANNELS = tuple(
    Channel(str(number), f"{ghz}{sidebands} GHz", True, limit, gain, cold, round(gain * nedt, 1))
    for number, (ghz, sidebands, limit, gain, nedt, cold) in enumerate(_TABLE, 1)
)
LOAD_OF_CHANNEL = np.repeat([0, 1], [15, 7])  # KAV, WG
BEAM_WIDTH = np.repeat([5.2, 2.2, 1.1], [2, 14, 6])  # degrees
TYPICAL_GAIN = np.array([channel.typical_gain for channel in CHANNELS], float)[:, None]
GAIN_FACTOR = 4.0  # a gain is plausible within this factor of Suomi NPP's

_SHELF_OF_CHANNEL = np.repeat([0, 1, 2, 3], [2, 13, 1, 6])
_WAVENUMBER = np.array([row[0] for row in _TABLE])[:, None] / GHZ_PER_WAVENUMBER
_PLAUSIBLE_KELVIN = (245.0, 330.0)
_LONGEST_CARRY = np.timedelta64(60, "s")  # over which a temperature stands in for a missing one


@dataclass(frozen=True)
class Atms(Sensor):
    """ATMS counts. `atms_thermometers` describes the housekeeping."""

    def references(self, telemetry: Telemetry) -> References:
        prts = plausible(load_temperatures(telemetry), *_PLAUSIBLE_KELVIN)
        loads = np.stack([mean_of_agreeing(prts[KAV]), mean_of_agreeing(prts[WG])])
        loads = _carried(telemetry.time, loads)[LOAD_OF_CHANNEL]
        shelves = _carried(telemetry.time, plausible(shelf_temperatures(telemetry), *_PLAUSIBLE_KELVIN))
        span = loads - COSMIC_BACKGROUND
        # Checked here and not by the readers, since the two targets of a scan can lie in different files.
        # A gain near zero passes, for that is how a dead channel is recognised.
        relative_gain = count_difference(telemetry) / (span * TYPICAL_GAIN)
        span[(relative_gain > GAIN_FACTOR) | (relative_gain < -1 / GAIN_FACTOR)] = np.nan
        return References(loads, radiance(_WAVENUMBER, loads), shelves[_SHELF_OF_CHANNEL], span)

    def simulated_housekeeping(
        self, time: np.ndarray, warm_temperature: np.ndarray, instrument_temperature: np.ndarray
    ) -> dict[str, np.ndarray]:
        return simulated_readings(time, warm_temperature, instrument_temperature)


@dataclass(frozen=True)
class AtmsSdr(Sensor):
    """NOAA's sensor data record, which has no counts and no temperatures.

    Its housekeeping is ``gain`` [channel, line] in counts per K, and ``scan_nedt`` [target, channel, line]
    in K: the standard deviation of a scan's four counts over the gain, which is not an Allan deviation.
    """

    def references(self, telemetry: Telemetry) -> References:
        return References(*np.full((4, len(self.channels), len(telemetry)), np.nan))

    def simulated_housekeeping(
        self, time: np.ndarray, warm_temperature: np.ndarray, instrument_temperature: np.ndarray
    ) -> dict[str, np.ndarray]:
        return {}


def count_difference(telemetry: Telemetry) -> np.ndarray:
    """Mean warm minus mean cold counts, [channel, line]; NaN where a target has none."""
    with np.errstate(invalid="ignore"):
        present = (telemetry.counts != 0).sum(axis=2, dtype=np.uint8)
        cold, warm = telemetry.counts.sum(axis=2, dtype=np.float32) / present
    return warm - cold


def _carried(time: np.ndarray, kelvin: np.ndarray) -> np.ndarray:
    """Each row, with the closest known value on the lines that have none."""
    for row in kelvin:
        known = np.flatnonzero(np.isfinite(row))
        if 0 < len(known) < len(row):
            source = known[nearest(time[known], time)]
            row[:] = np.where(abs(time[source] - time) <= _LONGEST_CARRY, row[source], np.nan)
    return kelvin


SENSORS: tuple[Sensor, ...] = tuple(
    kind(
        id=f"{platform.id}-{instrument}",
        title=f"{platform.title} {title}",
        platform=platform.id,
        instrument=instrument,
        launch=platform.launch,
        channels=CHANNELS,
        views=views,
        scan_period=SCAN_PERIOD,
        estimator=estimator,  # type: ignore[arg-type]
    )
    for platform in (PLATFORMS["npp"], PLATFORMS["noaa20"], PLATFORMS["noaa21"])
    for kind, instrument, title, views, estimator in (
        (Atms, "atms", "ATMS", 4, "adev_between"),
        (AtmsSdr, "atms-sdr", "ATMS SDR", 0, "scan_deviation"),
    )
)
