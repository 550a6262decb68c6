"""Fusing the calibration sources of any instrument."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ..catalog.errors import BadFile, ColdspaceError
from ..catalog.history_settings import FusionModel, name_key
from ..catalog.observations import observations_of
from ..catalog.storage import Location
from ..catalog.tables import Table, listed, read_table
from ..catalog.toml_files import read_toml, validate
from .history.channel_fusion import ChannelFusion, fuse_channel
from .history.events import event_table

_LABELS = ["sensor", "channel"]


@dataclass(frozen=True)
class Fusion:
    """The result of `fuse`. Each table has the columns ``sensor`` and ``channel`` too if the input had them.

    Attributes
    ----------
    gain
        A row per time: ``time``, the smoothed ``gain`` and its 1σ ``uncertainty``, and the running estimate
        ``gain_filtered`` and ``uncertainty_filtered``.
    sources
        A row per source: ``observations``, ``rejected``, the relative ``noise``, ``bias`` (at the first time)
        and ``drift`` (per year) with their uncertainties, ``innovation_ratio`` and ``consistent``.
    residuals
        A row per observation: the input, its source's ``bias`` at that time, the relative ``residual``, the
        ``innovation`` in standard deviations, and whether it was ``rejected``.
    events
        Steps and bursts of the gain, and of each source's scatter.
    notes
        Warnings, in plain words.
    """

    gain: pd.DataFrame
    sources: pd.DataFrame
    residuals: pd.DataFrame
    events: pd.DataFrame
    notes: tuple[str, ...]


def fuse(
    table: str | os.PathLike[str] | pd.DataFrame,
    model: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    *,
    robust: bool = True,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> Fusion:
    """Estimate an instrument's gain from calibration sources that each have their own errors.

    Source s observes log gain(t) + bias_s(t) + noise. The logarithm of the gain has a rate and a random
    walk, whose sizes are estimated, and each bias has a drift and a random walk. A Kalman filter gives the
    running estimate, and a smoother the history. This generalises Freedman and Byrne, "Combining multiple
    sources for radiometric calibration of Landsat 7 using a Kalman filter".

    Parameters
    ----------
    table
        A CSV or Parquet file, or a data frame, with the columns ``time``, ``source``, ``gain`` and, if known,
        ``uncertainty`` (1σ, in the units of the gain), ``channel`` and ``sensor``. The rows may come in any
        order. One without a gain asks for the estimate at its time.
    model
        A TOML file, or the same as a dictionary: ``{"sources": {"diffuser": {"bias": 0.044}}}``. The keys
        are ``noise``, ``bias``, ``drift`` and ``wander``, as relative 1σ values.
    robust
        Reject outliers, let steps through and follow changing scatter. If false, every value counts.
    decimal, date_order, encoding
        For a file that leaves them open: "." or ",", "dmy" or "mdy", and the code page.

    Examples
    --------
    >>> fusion = fuse("gains.csv", "model.toml")  # doctest: +SKIP
    >>> fusion.gain.plot(x="time", y="gain")  # doctest: +SKIP
    """
    if model is None or isinstance(model, Mapping):
        models = validate(model or {}, FusionModel, source="the model").sources
    else:
        models = read_toml(Location.of(model), FusionModel).sources
    if isinstance(table, pd.DataFrame):
        name, observations = "the table", observations_of(_as_table(table))
    else:
        name = Location.of(table)
        cells = read_table(name, decimal=decimal, date_order=date_order, encoding=encoding)
        observations = observations_of(cells)

    notes = list(observations.attrs["notes"])
    present = set(map(name_key, observations["source"].unique()))
    if unknown := sorted(each for each in models if name_key(each) not in present):
        notes.append(f"the model names sources that {name} lacks: {listed(unknown)}. Check their spelling.")
    labels = [label for label in _LABELS if np.any(observations[label] != "")]
    parts, assumed = [], set()
    for _, rows in observations.groupby(_LABELS, sort=True):
        label = {each: str(rows.iloc[0][each]) for each in _LABELS}
        title = " of ".join(filter(None, (label["channel"], label["sensor"])))
        if not np.any(rows["gain"].fillna(0)):
            notes += [f"channel {title} has no gain other than zero, and was left out."] * bool(title)
            continue
        fusion = _fuse_rows(rows, models, robust)
        parts.append([_labelled(part, label, labels) for part in _tables(fusion, robust)])
        notes += fusion.notes(title)
        assumed.update(np.array(fusion.names, object)[fusion.priors.assumed])
        if not fusion.scale_checked:
            notes.append("with one source, the absolute scale is unchecked: the gain shares its errors.")
    if not parts:
        raise BadFile(f"{name}: has no gain other than zero. Check the column 'gain'.")
    if assumed:
        notes.append(
            f"no bias was given for {listed(sorted(assumed))}, so the uncertainty of the absolute scale "
            "rests on an assumed one. Give each source's bias in a model file."
        )
    gain, sources, residuals, events = (
        pd.concat(each, ignore_index=True) for each in zip(*parts, strict=True)
    )
    return Fusion(gain, sources, residuals, events, tuple(dict.fromkeys(notes)))


def _as_table(frame: pd.DataFrame) -> Table:
    if frame.empty:
        raise ColdspaceError("the table has no rows. Give at least one observation.")
    frame = frame.reset_index() if frame.index.name == "time" and "time" not in frame else frame
    columns = {
        str(name): pa.array(column.astype("string") if column.dtype == object else column)
        for name, column in frame.items()
    }
    whole = {
        name: each.combine_chunks() if isinstance(each, pa.ChunkedArray) else each
        for name, each in columns.items()
    }
    return Table(Location("the table"), whole)


def _fuse_rows(rows: pd.DataFrame, models: Mapping[str, Any], robust: bool) -> ChannelFusion:
    source, names = pd.factorize(rows["source"].where(rows["gain"].notna()), sort=True)
    time, gain, uncertainty = (rows[name].to_numpy() for name in ("time", "gain", "uncertainty"))
    return fuse_channel(time, np.maximum(source, 0), gain, uncertainty, list(names), models, robust=robust)


def _tables(fusion: ChannelFusion, robust: bool) -> tuple[pd.DataFrame, ...]:
    rows, fused = fusion.last_of_each_time, fusion.fused
    estimates = ("gain", "uncertainty", "gain_filtered", "uncertainty_filtered")
    gain = pd.DataFrame(
        {"time": fusion.time[rows]} | {name: getattr(fused, name)[rows] for name in estimates}
    )
    rows = np.flatnonzero(np.isfinite(fusion.gain))
    residuals = pd.DataFrame(fusion.residuals(rows))
    residuals.insert(4, "bias", fused.sources.bias[rows, fusion.source[rows]])
    events = event_table(fusion.events("") if robust else []).drop(columns=["channel", "target"])
    return gain, fusion.sources(), residuals, events


def _labelled(table: pd.DataFrame, label: Mapping[str, str], names: list[str]) -> pd.DataFrame:
    for name in reversed(names):
        table.insert(int("time" in table), name, label[name])
    return table
