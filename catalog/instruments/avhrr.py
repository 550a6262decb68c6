"""AVHRR and its thermal calibration (NOAA KLM User's Guide, section 7.1.2.4)."""

import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from ..telemetry import Flag, Telemetry
from . import planck, prt_cycle
from .base import Channel, References, Sensor
from .platforms import PLATFORMS
from .thermometers import counts_for, mean_of_agreeing, plausible

SCENE_KELVIN = 300.0
_ICT_RANGE = (275.0, 320.0)
_ICT_GRADIENT = 3.0  # K from the median; sunlight warms one side of the target

# Typical values of 3B, 4 and 5 are near NOAA-17's in 2010. The limit is the requirement on AVHRR/3 at 300 K.
_CHANNELS = {
    name: Channel(name, band, gain is not None, 0.12 if gain else None, gain, cold, noise)
    for name, band, gain, cold, noise in [
        ("1", "0.63 µm", None, 40.0, 0.4),
        ("2", "0.86 µm", None, 40.0, 0.4),
        ("3", "3.7 µm", 15.0, 990.0, 1.5),
        ("3a", "1.6 µm", None, 40.0, 0.5),
        ("3b", "3.7 µm", 9.6, 992.0, 0.5),
        ("4", "10.8 µm", 8.4, 992.0, 0.35),
        ("5", "12.0 µm", 8.6, 991.0, 0.45),
    ]
}


class Band(NamedTuple):
    """The calibration constants of a thermal channel."""

    wavenumber: float
    intercept: float
    slope: float
    space_radiance: float
    b0: float
    b1: float
    b2: float

    def radiance(self, kelvin: float | np.ndarray) -> np.ndarray:
        return planck.radiance(self.wavenumber, self.intercept + self.slope * kelvin)

    def kelvin_per_linear_radiance(self) -> np.ndarray:
        """At the standard scene: (1 + b₁ + 2 b₂ N) / (dN/dT)."""
        effective = self.intercept + self.slope * SCENE_KELVIN
        per_kelvin = self.slope * planck.radiance_per_kelvin(self.wavenumber, effective)
        return (1 + self.b1 + 2 * self.b2 * self.radiance(SCENE_KELVIN)) / per_kelvin


@dataclass(frozen=True)
class Avhrr(Sensor):
    """An AVHRR. Its housekeeping is ``prt_counts``, ``uint16`` [3, line]: three readings of one thermometer.

    The telemetry frame has no calibrated temperature of the housing. The ICT is not heated and follows the
    housing, so its temperature stands for the instrument's.
    """

    thermometers: np.ndarray = field(compare=False, repr=False)  # [PRT, power of the count]
    bands: dict[str, Band] = field(compare=False, repr=False)

    def thermometer_temperatures(self, telemetry: Telemetry) -> np.ndarray:
        """[PRT 1 to 4, line] in K, interpolated between each thermometer's turns."""
        kelvin = np.full((len(self.thermometers), len(telemetry)), np.nan)
        if "prt_counts" not in telemetry.housekeeping or not len(telemetry):
            return kelvin
        counts = prt_cycle.line_counts(telemetry.housekeeping["prt_counts"])
        counts[(telemetry.flags[-1] & np.uint8(Flag.BAD_LINE | Flag.BAD_THERMOMETERS)) != 0] = np.nan
        milliseconds = (telemetry.time - telemetry.time[0]).astype(np.float64)
        turn = prt_cycle.turns(milliseconds, counts, self.scan_period)
        for index, polynomial in enumerate(self.thermometers):
            lines = np.flatnonzero(turn == index + 1)
            readings = plausible(polyval(counts[lines], polynomial), *_ICT_RANGE)
            kelvin[index] = prt_cycle.on_every_line(milliseconds, lines, readings)
        return kelvin

    def references(self, telemetry: Telemetry) -> References:
        ict = mean_of_agreeing(self.thermometer_temperatures(telemetry), _ICT_GRADIENT)
        temperature, radiance, span = np.empty((3, len(self.channels), len(telemetry)))
        for index, channel in enumerate(self.channels):
            if band := self.bands.get(channel.name):
                temperature[index] = ict
                radiance[index] = band.radiance(ict)
                span[index] = (band.space_radiance - radiance[index]) * band.kelvin_per_linear_radiance()
            else:
                temperature[index] = radiance[index] = span[index] = np.nan
        return References(temperature, radiance, np.broadcast_to(ict, temperature.shape), span)

    def simulated_housekeeping(
        self, time: np.ndarray, warm_temperature: np.ndarray, instrument_temperature: np.ndarray
    ) -> dict[str, np.ndarray]:
        scan = np.rint(time.astype("datetime64[ms]").astype(np.int64) / (1000 * self.scan_period))
        turn = prt_cycle.turn_after_reset(scan.astype(np.int64), self.scan_period)
        counts = np.zeros(len(time))
        for index, polynomial in enumerate(self.thermometers):
            lines = turn == index + 1
            counts[lines] = counts_for(warm_temperature[lines], polynomial, range(1024))
        dither = np.array(
            [[1 / 6], [3 / 6], [5 / 6]]
        )  # so that the mean of three resolves a third of a count
        return {"prt_counts": (counts + dither).astype(np.uint16)}


def _sensors() -> Iterator[Avhrr]:
    tables = tomllib.loads(Path(__file__).with_name("avhrr_coefficients.toml").read_text("utf-8"))
    for id, table in tables.items():
        platform = PLATFORMS[id]
        bands = {name: Band(*row) for name, row in table["channels"].items()}
        visible = ["1", "2", "3a"] if "3b" in bands else ["1", "2"]
        for stream, scan_period in ("gac", 1 / 2), ("lac", 1 / 6):
            yield Avhrr(
                id=f"{id}-avhrr-{stream}",
                title=f"{platform.title} AVHRR {stream.upper()}",
                platform=id,
                instrument="avhrr",
                launch=platform.launch,
                channels=tuple(_CHANNELS[name] for name in [*visible, *bands]),
                views=10,
                scan_period=scan_period,
                estimator="adev_within",
                thermometers=np.broadcast_to(table["thermometers"], (4, 5)),
                bands=bands,
            )


SENSORS = tuple(_sensors())
