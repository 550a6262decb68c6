"""Tables of calibration observations: pre-launch, vicarious, inter-satellite or any other."""

import re

import numpy as np
import pandas as pd

from .errors import BadFile
from .history_settings import ONBOARD, name_key
from .storage import Location
from .tables import Table, listed, read_table

COLUMNS = ("time", "source", "gain", "uncertainty", "channel", "sensor")
MOST_SOURCES = 50  # the filter's cost grows with the cube of their number
_EARLIEST, _LATEST = np.datetime64("1900-01-01"), np.datetime64("2200-01-01")


def read_observations(location: Location) -> pd.DataFrame:
    """Read and check a CSV or Parquet table for a run, which has no options for what a table leaves open."""
    try:
        return observations_of(read_table(location))
    except BadFile as error:
        remedy = "Save it as CSV in UTF-8, with commas, decimal points and dates like 2024-01-31."
        raise BadFile(re.sub(r"Give --.*", remedy, str(error))) from None


def observations_of(table: Table) -> pd.DataFrame:
    """The checked observations of a table.

    The result has all of `COLUMNS`: naive UTC times, NaN for a missing gain or uncertainty, and "" for a
    missing channel or sensor. ``attrs["notes"]`` holds warnings for the user.
    """
    time, source, gain = table.require("time", "date", "datetime"), *map(table.require, ("source", "gain"))
    uncertainty, channel, sensor = map(table.find, COLUMNS[3:])
    frame = pd.DataFrame(
        {
            "time": table.times(time).astype("datetime64[ms]"),
            "source": table.text(source),
            "gain": table.numbers(gain),
            "uncertainty": table.numbers(uncertainty) if uncertainty else np.nan,
            "channel": table.text(channel) if channel else "",
            "sensor": table.text(sensor) if sensor else "",
        }
    )
    for name in ("source", "channel", "sensor"):
        frame[name] = one_spelling(frame.loc[:, name])
    if uncertainty and table.unit(uncertainty) == "%" and table.unit(gain) != "%":
        frame["uncertainty"] *= frame["gain"].abs() / 100
    known = (time, source, gain, uncertainty, channel, sensor)
    if others := [name for name in table.names if name not in known and table.kind(name) != "empty"]:
        table.notes.append(f"{table.location}: these columns were not used: {listed(others)}.")

    has_gain, dated = frame["gain"].notna(), frame["time"].notna()
    problems = {
        "has a gain but no time. Add the time, or remove the row.": has_gain & ~dated,
        "has a gain but no source. Name the source, or remove the row.": has_gain & (frame["source"] == ""),
        "has a time outside the years 1900 to 2199. Correct it.": dated
        & ~frame["time"].between(_EARLIEST, _LATEST),
        "has a negative uncertainty. Give 1σ, or leave the cell empty.": has_gain
        & (frame["uncertainty"] < 0),
    }
    for name in ("channel", "sensor"):
        blank = frame[name] == ""
        problems[f"has no {name}, though other rows have. Fill it in."] = has_gain & blank & ~blank.all()
    for problem, rows in problems.items():
        if np.any(rows):
            raise BadFile(f"{table.where(int(np.argmax(rows)))}: {problem}")
    if not np.any(has_gain):
        raise BadFile(f"{table.location}: no row has a gain. Check the column {gain!r}.")
    sources = max(frame[has_gain].groupby(["sensor", "channel"])["source"].nunique())
    if sources > MOST_SOURCES:
        raise BadFile(
            f"{table.location}: has {sources:,} sources for one channel, and the limit is {MOST_SOURCES}. "
            "Give observations that share their errors one source name."
        )
    frame = frame.loc[dated].reset_index(drop=True)
    frame.attrs["notes"] = list(table.notes)
    return frame


def one_spelling(names: pd.Series) -> pd.Series:
    """Each name in its commonest spelling. A slip would otherwise count as one more independent source."""
    counts, usual = names.value_counts().to_dict(), {}
    for name in sorted(counts, key=lambda name: (-counts[name], name)):
        usual.setdefault(name_key(name), name)
    return names.map({name: usual[name_key(name)] for name in counts})


def check_for_archive(observations: pd.DataFrame, name: str) -> None:
    """Refuse observations that cannot be set beside an instrument's own gain."""
    if np.any(observations["gain"].notna() & (observations["channel"] == "")):
        raise BadFile(f"{name}: has no column 'channel'. Add one that says which channel each gain is of.")
    if ONBOARD in map(name_key, observations["source"].unique()):
        raise BadFile(f"{name}: the source name {ONBOARD!r} is kept for the per-orbit gain. Choose another.")
