"""What the package needs to know of any instrument."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..telemetry import Telemetry

Estimator = Literal["adev_within", "adev_between", "scan_deviation"]


@dataclass(frozen=True)
class Channel:
    name: str  # "1", "3b", "15"
    band: str  # "10.8 µm", "23.8 GHz"
    thermal: bool = True  # False for a visible channel, which has space views only and no gain
    nedt_limit: float | None = None  # K, where a specification is known
    typical_gain: float | None = None  # counts per K, roughly; for plausibility checks and the simulator
    typical_cold_counts: float = 0.0
    typical_noise_counts: float = 0.0


@dataclass(frozen=True)
class References:
    """What the thermometers say on each line: [channel, line], NaN where unknown or implausible.

    Attributes
    ----------
    warm_temperature
        Of the warm target, in K, with the channel's correction.
    warm_radiance
        Of the warm target, in mW / (m² sr cm⁻¹).
    instrument_temperature
        Of the receiver or detector housing, in K.
    span
        In K, such that gain = (warm counts − cold counts) / span is in counts per kelvin. For a microwave
        sounder it is the temperature difference of the targets. For AVHRR it is the radiance difference
        expressed at a 300 K scene, and negative, because counts fall as radiance rises.
    """

    warm_temperature: np.ndarray
    warm_radiance: np.ndarray
    instrument_temperature: np.ndarray
    span: np.ndarray


@dataclass(frozen=True)
class Sensor(ABC):
    """One instrument on one platform in one data stream."""

    id: str  # "noaa18-avhrr-lac"
    title: str  # "NOAA-18 AVHRR LAC"
    platform: str  # "noaa18"
    instrument: str  # "avhrr", "amsua", "amsub", "mhs", "atms", "atms-sdr"
    launch: np.datetime64
    channels: tuple[Channel, ...]
    views: int  # of each target on each line; 0 for a product without counts
    scan_period: float  # s
    estimator: Estimator  # what the NEDT is taken from

    @abstractmethod
    def references(self, telemetry: Telemetry) -> References:
        """Turn the housekeeping of sorted, distinct lines into temperatures, leaving out bad thermometers."""

    @abstractmethod
    def simulated_housekeeping(
        self, time: np.ndarray, warm_temperature: np.ndarray, instrument_temperature: np.ndarray
    ) -> dict[str, np.ndarray]:
        """The thermometer readings of an instrument at these temperatures [line]: `references` in reverse."""
