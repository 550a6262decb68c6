"""The calibration product: each channel's on-board gain, fused with the user's observations."""

import numpy as np
import pandas as pd
import xarray as xr

from ...catalog.history_settings import ONBOARD, HistorySettings
from ...catalog.instruments.base import Sensor
from ...catalog.observations import COLUMNS, one_spelling
from ...catalog.tables import listed
from .channel_fusion import ChannelFusion, fuse_channel
from .record import ChannelRecord

_GAIN = "count K-1"
_SERIES, _BIASES, _SOURCES = ("time", "channel"), ("time", "channel", "source"), ("channel", "source")
_YES_OR_NO = {"flag_values": [0, 1], "flag_meanings": "no yes"}

# name: dimensions, type, units, long name
_VARIABLES = {
    "gain": (_SERIES, "f4", _GAIN, "fused gain, smoothed"),
    "uncertainty": (_SERIES, "f4", _GAIN, "standard uncertainty of the smoothed gain"),
    "gain_filtered": (_SERIES, "f4", _GAIN, "fused gain, from observations up to this time"),
    "uncertainty_filtered": (_SERIES, "f4", _GAIN, "standard uncertainty of the filtered gain"),
    "onboard_gain": (_SERIES, "f4", _GAIN, "gain from the orbit's calibration views"),
    "onboard_residual": (_SERIES, "f4", "1", "relative residual of the on-board gain, after its bias"),
    "onboard_innovation": (_SERIES, "f4", "1", "innovation of the on-board gain, in standard deviations"),
    "onboard_rejected": (_SERIES, "u1", None, "the on-board gain was rejected as an outlier"),
    "bias": (_BIASES, "f4", "1", "relative amount by which the source reads high"),
    "bias_uncertainty": (_BIASES, "f4", "1", "standard uncertainty of the bias"),
    "drift": (_SOURCES, "f8", "year-1", "steady change of the bias"),
    "drift_uncertainty": (_SOURCES, "f8", "year-1", "standard uncertainty of the drift"),
    "noise": (_SOURCES, "f8", "1", "relative scatter of the source about the fused gain"),
    "observations": (_SOURCES, "i4", "1", "number of observations"),
    "rejected": (_SOURCES, "i4", "1", "number of observations rejected"),
    "innovation_ratio": (_SOURCES, "f8", "1", "mean squared innovation over its predicted variance"),
    "consistent": (_SOURCES, "u1", None, "the source has observations, and they agree with its model"),
    "absolute_scale_checked": (("channel",), "u1", None, "a source other than the on-board one was used"),
}
_RESIDUAL_COLUMNS = {
    "time": "datetime64[ms]",
    "channel": "str",
    "source": "str",
    **dict.fromkeys(("gain", "uncertainty", "residual", "innovation"), "float64"),
    "rejected": "bool",
}


class CalibrationBuilder:
    """Fills the product channel by channel, so that only one channel's filter is in memory at a time."""

    def __init__(
        self, sensor: Sensor, orbits: np.ndarray, observations: pd.DataFrame | None, settings: HistorySettings
    ) -> None:
        self.notes: list[str] = []
        self._sensor, self._models = sensor, settings.sources
        self._channels = [channel.name for channel in sensor.channels if channel.thermal]
        self._observations = self._own(observations)
        self._sources = [ONBOARD, *sorted(set(self._observations["source"]))]
        self._time = np.union1d(orbits, self._observations["time"].to_numpy("datetime64[ms]"))
        self._residuals: list[pd.DataFrame] = []
        sizes = {"time": len(self._time), "channel": len(self._channels), "source": len(self._sources)}
        self._arrays = {
            name: np.full([sizes[dim] for dim in dims], np.nan if dtype[0] == "f" else 0, dtype)
            for name, (dims, dtype, _, _) in _VARIABLES.items()
        }

    def add(self, record: ChannelRecord) -> ChannelFusion | None:
        """Fuse a channel, if it has any gain. There is an estimate for each orbit in which it worked."""
        own = self._observations.loc[self._observations["channel"] == record.channel.name]
        working = record.present & ~record.dead
        gain = np.concatenate([record.gain[working], own["gain"].to_numpy(float)])
        if not np.any(gain[np.isfinite(gain)]):
            return None
        source, names = pd.factorize(own["source"], sort=True)
        has_onboard = bool(np.isfinite(record.gain[working]).any())
        fusion = fuse_channel(
            np.concatenate([record.time[working], own["time"].to_numpy("datetime64[ms]")]),
            np.concatenate([np.zeros(working.sum(), int), source + has_onboard]),
            gain,
            np.concatenate([record.gain_uncertainty[working], own["uncertainty"].to_numpy(float)]),
            [ONBOARD] * has_onboard + list(names),
            self._models,
        )
        self._store(fusion, record.channel.name, has_onboard)
        return fusion

    def dataset(self) -> xr.Dataset:
        variables = {
            name: (
                dims,
                self._arrays[name],
                {"long_name": title, **({"units": units} if units else _YES_OR_NO)},
            )
            for name, (dims, _, units, title) in _VARIABLES.items()
        }
        coordinates = {
            "time": (
                "time",
                self._time,
                {"standard_name": "time", "long_name": "start of orbit, or observation"},
            ),
            "channel": ("channel", np.array(self._channels, object), {"long_name": "channel"}),
            "source": ("source", np.array(self._sources, object), {"long_name": "calibration source"}),
        }
        title = f"Fused calibration of {self._sensor.title}"
        return xr.Dataset(variables, coordinates, {"title": title, "absolute_scale": self._verdict()})

    def residuals(self) -> pd.DataFrame:
        table = pd.concat(self._residuals) if self._residuals else pd.DataFrame()
        table = table.reindex(columns=list(_RESIDUAL_COLUMNS)).astype(_RESIDUAL_COLUMNS)
        return table.sort_values("time", kind="stable", ignore_index=True)

    def _own(self, observations: pd.DataFrame | None) -> pd.DataFrame:
        """This sensor's observations. A row that came in two tables counts once."""
        if observations is None:
            return pd.DataFrame(columns=list(COLUMNS))
        own = observations.loc[observations["sensor"].str.lower().isin(["", self._sensor.id])]
        channel = own["channel"].str.lower().str.replace(r"^0+(?=\d)|\.0$", "", regex=True)
        own = own.assign(channel=channel, source=one_spelling(own["source"]), sensor="")
        own = own.dropna(subset="gain").drop_duplicates()
        if unknown := sorted(set(own["channel"]) - set(self._channels)):
            self.notes.append(
                f"observations of {listed(unknown)} were not used: the channels with a gain are "
                f"{', '.join(self._channels)}."
            )
        return own.loc[own["channel"].isin(self._channels)]

    def _store(self, fusion: ChannelFusion, name: str, has_onboard: bool) -> None:
        arrays, fused, channel = self._arrays, fusion.fused, self._channels.index(name)
        slot = np.searchsorted(self._time, fusion.time)
        rows, sources = fusion.last_of_each_time, [self._sources.index(each) for each in fusion.names]
        for variable in ("gain", "uncertainty", "gain_filtered", "uncertainty_filtered"):
            arrays[variable][slot[rows], channel] = getattr(fused, variable)[rows]
        for variable in ("bias", "bias_uncertainty"):
            arrays[variable][slot[rows, None], channel, sources] = getattr(fused.sources, variable)[rows]
        for variable, column in fusion.sources().items():
            if variable in _VARIABLES and _VARIABLES[str(variable)][0] == _SOURCES:
                arrays[str(variable)][channel, sources] = column
        arrays["absolute_scale_checked"][channel] = fusion.scale_checked

        onboard = (fusion.source == 0) & has_onboard
        arrays["onboard_gain"][slot[onboard], channel] = fusion.gain[onboard]
        for variable in ("residual", "innovation", "rejected"):
            arrays[f"onboard_{variable}"][slot[onboard], channel] = getattr(fused, variable)[onboard]
        if len(others := np.flatnonzero(~onboard & np.isfinite(fusion.gain))):
            self._residuals.append(pd.DataFrame({**fusion.residuals(others), "channel": name}))

    def _verdict(self) -> str:
        checked = [
            name
            for name, flag in zip(self._channels, self._arrays["absolute_scale_checked"], strict=True)
            if flag
        ]
        caveat = "rests on one source alone, and its uncertainty leaves out that source's errors of scale"
        if not checked:
            return f"The absolute scale is unchecked: the gain {caveat}."
        if len(checked) == len(self._channels):
            return "The absolute scale of every channel is checked against other sources."
        return (
            f"The absolute scale is checked against other sources for channel {', '.join(checked)}. "
            f"Elsewhere it is unchecked: the gain {caveat}."
        )
