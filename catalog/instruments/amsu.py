"""The microwave sounders of the NOAA KLM and Metop satellites: AMSU-A, AMSU-B and MHS."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..telemetry import Flag, Telemetry
from . import planck
from .base import Channel, References, Sensor
from .platforms import PLATFORMS
from .thermometers import mean_of_agreeing, plausible

KELVIN_RANGE = (250.0, 330.0)  # of a warm load or a receiver in orbit
_LARGEST_CORRECTION = 5.0  # K


class _Row(NamedTuple):
    name: str
    ghz: float
    sidebands: str
    load: int
    nedt_limit: float | None
    gain: float
    cold_counts: float
    noise_counts: float


# The loads are those of the units A1-1, A1-2 and A2. Typical values are NOAA-15's in 2011; its channels 11
# and 14 were dead, and have figures in line with their neighbours'.
_AMSU_A = [
    _Row("1", 23.8, "", 2, 0.30, 13.1, 12520, 2.4),
    _Row("2", 31.4, "", 2, 0.30, 13.5, 13260, 3.3),
    _Row("3", 50.3, "", 1, 0.40, 16.3, 12620, 3.2),
    _Row("4", 52.8, "", 1, 0.25, 15.8, 13040, 2.1),
    _Row("5", 53.596, " ± 0.115", 1, 0.25, 15.3, 10440, 2.0),
    _Row("6", 54.4, "", 0, 0.25, 16.6, 13070, 2.0),
    _Row("7", 54.94, "", 0, 0.25, 15.6, 11540, 2.0),
    _Row("8", 55.5, "", 1, 0.25, 15.4, 10690, 2.0),
    _Row("9", 57.29, "", 0, 0.25, 12.9, 12610, 2.0),
    _Row("10", 57.29, " ± 0.217", 0, 0.40, 15.4, 13090, 3.0),
    _Row("11", 57.29, " ± 0.3222 ± 0.048", 0, 0.40, 16.0, 14000, 3.6),
    _Row("12", 57.29, " ± 0.3222 ± 0.022", 0, 0.60, 16.3, 14460, 5.0),
    _Row("13", 57.29, " ± 0.3222 ± 0.010", 0, 0.80, 16.2, 14070, 7.2),
    _Row("14", 57.29, " ± 0.3222 ± 0.0045", 0, 1.20, 16.0, 14000, 12.4),
    _Row("15", 89.0, "", 0, 0.50, 8.6, 15460, 1.0),
]
# For these two the gains and counts are round figures, and the noise gives each channel's nominal NEDT.
_AMSU_B = [
    _Row("16", 89.0, " ± 0.9", 0, None, 30, 16000, 11),
    _Row("17", 150.0, " ± 0.9", 0, None, 20, 20000, 17),
    _Row("18", 183.31, " ± 1", 0, 1.1, 20, 28000, 21),
    _Row("19", 183.31, " ± 3", 0, 1.0, 20, 22000, 14),
    _Row("20", 183.31, " ± 7", 0, 1.2, 20, 18000, 12),
]
_MHS = [
    _Row("1", 89.0, "", 0, None, 80, 14000, 18),
    _Row("2", 157.0, "", 0, None, 80, 16000, 27),
    _Row("3", 183.311, " ± 1", 0, None, 60, 24000, 31),
    _Row("4", 183.311, " ± 3", 0, None, 60, 22000, 24),
    _Row("5", 190.311, "", 0, None, 70, 18000, 32),
]


@dataclass(frozen=True)
class Sounder(Sensor):
    """AMSU-A, AMSU-B or MHS.

    Each file carries its own thermometer coefficients, so the housekeeping is in kelvin, as ``float32``:

    - ``load_temperatures`` [thermometer, line], one load's thermometers after another's
    - ``receiver_temperatures`` [load, line]
    - ``warm_correction`` and ``cold_correction`` [channel, line], NOAA's additions to the targets
    """

    thermometers_per_load: tuple[int, ...]
    load_of_channel: tuple[int, ...]
    wavenumbers: tuple[float, ...]

    def references(self, telemetry: Telemetry) -> References:
        def housekeeping(name: str, rows: int, default: float) -> np.ndarray:
            return telemetry.housekeeping.get(name, np.full((rows, len(telemetry)), default))

        def correction(name: str) -> np.ndarray:
            kelvin = housekeeping(name, len(self.channels), 0.0).astype(np.float64)
            return plausible(kelvin, -_LARGEST_CORRECTION, _LARGEST_CORRECTION)

        sizes, load = self.thermometers_per_load, list(self.load_of_channel)
        readings = plausible(housekeeping("load_temperatures", sum(sizes), np.nan), *KELVIN_RANGE)
        loads = np.stack([mean_of_agreeing(part) for part in np.split(readings, np.cumsum(sizes)[:-1])])
        warm = loads[load] + correction("warm_correction")
        warm[(telemetry.flags & np.uint8(Flag.BAD_LINE | Flag.BAD_THERMOMETERS)) != 0] = np.nan
        receiver = housekeeping("receiver_temperatures", len(sizes), np.nan)[load].astype(np.float64)
        receiver[(telemetry.flags & np.uint8(Flag.BAD_LINE)) != 0] = np.nan
        return References(
            warm_temperature=warm,
            warm_radiance=planck.radiance(np.array(self.wavenumbers)[:, None], warm),
            instrument_temperature=plausible(receiver, *KELVIN_RANGE),
            span=warm - (planck.COSMIC_BACKGROUND + correction("cold_correction")),
        )

    def simulated_housekeeping(
        self, time: np.ndarray, warm_temperature: np.ndarray, instrument_temperature: np.ndarray
    ) -> dict[str, np.ndarray]:
        def rows(count: int, kelvin: float | np.ndarray) -> np.ndarray:
            return np.full((count, len(time)), kelvin, np.float32)

        return {
            "load_temperatures": rows(sum(self.thermometers_per_load), warm_temperature),
            "receiver_temperatures": rows(len(self.thermometers_per_load), instrument_temperature),
            "warm_correction": rows(len(self.channels), 0.0),
            "cold_correction": rows(len(self.channels), 1.0),
        }


def _sensors() -> Iterator[Sounder]:
    early, late = ["noaa15", "noaa16", "noaa17"], ["noaa18", "noaa19", "metopa", "metopb", "metopc"]
    for instrument, title, platforms, rows, views, scan_period, thermometers in [
        ("amsua", "AMSU-A", early + late, _AMSU_A, 2, 8.0, (5, 5, 7)),
        ("amsub", "AMSU-B", early, _AMSU_B, 4, 8 / 3, (7,)),
        ("mhs", "MHS", late, _MHS, 4, 8 / 3, (5,)),
    ]:
        channels = tuple(
            Channel(name, f"{ghz:g}{sidebands} GHz", True, limit, gain, cold_counts, noise_counts)
            for name, ghz, sidebands, _, limit, gain, cold_counts, noise_counts in rows
        )
        for platform in (PLATFORMS[id] for id in platforms):
            yield Sounder(
                id=f"{platform.id}-{instrument}",
                title=f"{platform.title} {title}",
                platform=platform.id,
                instrument=instrument,
                launch=platform.launch,
                channels=channels,
                views=views,
                scan_period=scan_period,
                estimator="adev_between",
                thermometers_per_load=thermometers,
                load_of_channel=tuple(row.load for row in rows),
                wavenumbers=tuple(row.ghz / planck.GHZ_PER_WAVENUMBER for row in rows),
            )


SENSORS = tuple(_sensors())
