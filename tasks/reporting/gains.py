"""The fused gain on a sensor's page, with its sources and their residuals."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...catalog.history_settings import ONBOARD
from .packing import EXACT, FINE, ROUGH, Pack
from .stored import Stored, milliseconds
from .thinning import MOST_ORBITS, day_starts, extreme_rows, extremes, longest_join, means

_SERIES = ("gain", "uncertainty", "onboard_gain", "onboard_residual", "onboard_rejected")
_OF_SOURCES = ("observations", "rejected", "noise", "drift", "drift_uncertainty", "consistent")
_MOST_OBSERVATIONS = 2000  # of one channel, shared among its outside sources
_MOST_REJECTED = 500


def add_gains(stored: Stored, shared: Pack, packs: Sequence[Pack]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Returns what all channels share, and by channel the description of its sources."""
    wanted = [*_SERIES, *_OF_SOURCES, "bias", "bias_uncertainty", "absolute_scale_checked"]
    calibration = stored.archive.dataset(stored.sensor.id, "calibration", variables=wanted)
    time = calibration["time"].to_numpy().astype("datetime64[ms]")
    daily = len(time) > MOST_ORBITS
    points, starts = day_starts(time) if daily else (time, np.arange(len(time)))
    shared.add("gain.time", milliseconds(points), EXACT)
    residuals, described = stored.table("residuals"), {}
    for channel, pack in zip(stored.sensor.channels, packs, strict=True):
        if channel.thermal:
            own = calibration.sel(channel=channel.name)
            _add_onboard(own, time, starts, pack)
            _add_observations(residuals.loc[residuals["channel"] == channel.name], own, pack)
            described[channel.name] = {
                "checked": bool(own["absolute_scale_checked"]),
                "sources": _sources(own),
            }
    join = longest_join(stored.time["daily" if daily else "orbits"], daily)
    return {"daily": daily, "join": join, "onboard": ONBOARD}, described


def _add_onboard(own: xr.Dataset, time: np.ndarray, starts: np.ndarray, pack: Pack) -> None:
    pack.add("gain", means(own["gain"].to_numpy(), starts), FINE)
    pack.add("gain.uncertainty", means(own["uncertainty"].to_numpy(), starts), ROUGH)
    rejected = own["onboard_rejected"].to_numpy() > 0
    rows = np.flatnonzero(rejected)
    rows = rows[extreme_rows(own["onboard_residual"].to_numpy()[rows], _MOST_REJECTED)]
    pack.add("rejected.time", milliseconds(time[rows]), EXACT)
    for name, bits in (("gain", FINE), ("residual", ROUGH)):
        values = own[f"onboard_{name}"].to_numpy()
        pack.add(f"rejected.{name}", values[rows], bits)
        kept = np.where(rejected, np.nan, values)
        pack.add(f"onboard.{name}", means(kept, starts), bits)
        if len(starts) < len(time):
            for end, extreme in zip(("lowest", "highest"), extremes(kept, starts), strict=True):
                pack.add(f"onboard.{name}.{end}", extreme, bits)


def _add_observations(residuals: pd.DataFrame, own: xr.Dataset, pack: Pack) -> None:
    """A source goes by its number, since its name is the user's text."""
    names = list(own["source"].to_numpy())
    most = _MOST_OBSERVATIONS // max(len(set(residuals["source"])), 1)
    for name, table in residuals.groupby("source"):
        rows, key = table.iloc[extreme_rows(table["residual"].to_numpy(), most)], f"source{names.index(name)}"
        pack.add(f"{key}.time", milliseconds(rows["time"].to_numpy()), EXACT)
        pack.add(f"{key}.gain", rows["gain"].to_numpy(), FINE)
        for column in ("uncertainty", "residual", "rejected"):
            pack.add(f"{key}.{column}", rows[column].to_numpy(), ROUGH)


def _sources(own: xr.Dataset) -> list[dict[str, Any]]:
    """Those with observations, each with its latest bias."""
    table = own[list(_OF_SOURCES)].to_dataframe().loc[:, list(_OF_SOURCES)]
    known = np.flatnonzero(np.isfinite(own["bias"].to_numpy()).any(axis=1))
    for name in ("bias", "bias_uncertainty"):
        table[name] = own[name].to_numpy()[known[-1]].astype(float) if len(known) else np.nan
    table = table.rename_axis("name").reset_index().rename_axis("number").reset_index()
    table = table.loc[table["observations"] > 0]
    return table.astype(object).where(table.notna(), None).to_dict("records")
