"""The demo's story: four simulated sensors over three years, and what befalls them.

None of it happened to the real instruments of these names.
"""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd

from ...catalog.instruments.registry import get_sensor
from .draws import generator
from .model import true_values
from .orbit import YEAR_S
from .truth import Change, Period, Truth

VICARIOUS = "vicarious"
VICARIOUS_NOISE, VICARIOUS_BIAS = 0.004, 0.002  # relative, 1σ
ONBOARD_DRIFT = 0.008  # per year: AVHRR's warm target degrades, which its own gain cannot show

_START, _DAYS = datetime(2015, 1, 1), 1096
_ORBIT_MINUTES = 102
_SAMPLES_PER_WHOLE_ORBIT = 26
_VICARIOUS_EVERY = np.timedelta64(30, "D")


@dataclass(frozen=True)
class Mission:
    """A truth, the format of its files, and whether some of its short files are to be whole orbits."""

    truth: Truth
    format: str | None = None
    whole_orbits: bool = False

    def samplings(self) -> list[Truth]:
        """The truths to write. A line is the same in each of them, so they may overlap."""
        hours = _SAMPLES_PER_WHOLE_ORBIT * self.truth.sample_every_hours
        whole = self.truth.model_copy(update={"sample_minutes": _ORBIT_MINUTES, "sample_every_hours": hours})
        return [self.truth, whole] if self.whole_orbits else [self.truth]


def missions() -> list[Mission]:
    """A file of each sensor every two weeks. Only the faults take a channel past its limit."""
    common = {"start": _START, "days": _DAYS, "sample_every_hours": 24 * 14, "annual_heating": 1.5}
    amsua = common | {"sample_minutes": _ORBIT_MINUTES, "noise": {"2": 2.6}, "gain_per_kelvin": -0.002}
    older = Truth(
        sensor="noaa18-amsua",
        **amsua,
        noise_ageing=0.06,
        gain_ageing=-0.01,
        changes=(
            _change("2016-03-10", "5", noise=1.35),
            _change("2017-06-15", "14", dead=True),
        ),
        gaps=(Period(start=datetime(2015, 8, 1), stop=datetime(2015, 9, 25)),),
    )
    newer = Truth(
        sensor="noaa19-amsua",
        **amsua,
        noise_ageing=0.01,
        garbled=0.002,
        changes=(
            _change("2016-08-25", "8", stop="2016-11-03", noise=3.0),
            _change("2015-11-05", "3", gain=0.97, noise=0.97),
        ),
    )
    atms = Truth(
        sensor="npp-atms",
        **common,
        sample_minutes=8,
        noise_ageing=0.02,
        gain_per_kelvin=-0.003,
        changes=(_change("2016-11-17", "16", slope=-1),),
    )
    avhrr = Truth(
        sensor="noaa19-avhrr-gac",
        **common,
        sample_minutes=5,
        noise={"1": 0.6, "2": 0.6, "3b": 0.78, "4": 0.55, "5": 0.6},
        slope={"3b": 2.0},
        heating=1.5,
        noise_per_kelvin=0.015,
        noise_ageing=0.04,
        gain_ageing=-0.012,
        changes=(_change("2017-02-09", "3b", noise=1.8),),
    )
    return [Mission(older), Mission(newer), Mission(atms, "atms-l0"), Mission(avhrr, whole_orbits=True)]


def planted(truth: Truth) -> list[tuple[datetime, str, str]]:
    """The time, the channels and the nature of all that happens to a sensor."""
    told = [(gap.start, "all", f"no data until {gap.stop:%Y-%m-%d}") for gap in truth.gaps]
    for change in truth.changes:
        parts = {
            "dies": change.dead,
            f"gain × {change.gain:g}": change.gain != 1,
            f"noise × {change.noise:g}": change.noise != change.gain,
            f"slope becomes {change.slope or 0:+g}": change.slope is not None,
        }
        what = ", ".join(part for part, applies in parts.items() if applies)
        until = f" until {change.stop:%Y-%m-%d}" if change.stop else ""
        told.append((change.start, ", ".join(change.channels or ["all"]), what + until))
    return sorted(told)


def vicarious_observations(truth: Truth) -> pd.DataFrame:
    """A noisy look at the actual gain every month, from which the on-board gain drifts away."""
    start = np.datetime64(truth.start, "D")
    time = np.arange(start + _VICARIOUS_EVERY // 2, np.datetime64(truth.stop, "D"), _VICARIOUS_EVERY)
    years = (time - start) / np.timedelta64(1, "s") / YEAR_S
    actual = true_values(truth, time).gain / (1 + ONBOARD_DRIFT * years)
    seen = actual * (1 + VICARIOUS_NOISE * generator(truth, VICARIOUS).standard_normal(actual.shape))
    return pd.concat(
        pd.DataFrame(
            {"time": time, "sensor": truth.sensor, "channel": channel.name, "source": VICARIOUS, "gain": gain}
        )
        for channel, gain in zip(get_sensor(truth.sensor).channels, seen.round(4), strict=True)
        if channel.thermal
    )


def _change(start: str, channel: str, **what: object) -> Change:
    return Change.model_validate({"start": start, "channels": [channel], **what})
