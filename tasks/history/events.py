"""Events: their table, their wording, and which of them are news."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass, fields, replace

import numpy as np
import pandas as pd

from ...kernels.changes import Change
from .clock import day_of

ONGOING = np.datetime64("NaT", "ms")
_DAY = np.timedelta64(1, "D")
_SAME_TIME = 2 * _DAY  # of a change in the two targets
_SAME_EVENT = 7 * _DAY  # how far a new estimate may move an event


@dataclass(frozen=True)
class Event:
    time: np.datetime64
    end: np.datetime64
    channel: str
    target: str
    quantity: str
    kind: str
    size: float
    units: str
    confidence: float
    description: str


@dataclass(frozen=True)
class Quantity:
    """Something that is watched for changes. Units of "%" or "factor" mean that its logarithm is followed."""

    name: str
    words: str
    units: str
    least: float  # the smallest step worth telling

    def size(self, change: float) -> float:
        if self.units == "%":
            return float(100 * np.expm1(change))
        return float(np.exp(change)) if self.units == "factor" else change

    def amount(self, change: float) -> str:
        if self.units == "factor" or (self.units == "%" and abs(change) > np.log(3)):
            return f"a factor of {float(f'{np.exp(abs(change)):.2g}'):,g}"
        return f"{abs(self.size(change)):.1f} %" if self.units == "%" else f"{abs(change):.2f}"


NEDT = Quantity("nedt", "NEDT", "%", 0.03)
NOISE = Quantity("noise", "Noise", "%", 0.03)
SLOPE = Quantity("slope", "Spectral slope", "", 0.2)
GAIN = Quantity("gain", "Gain", "%", 0.005)
GAIN_SCATTER = Quantity("gain_scatter", "Scatter of the gain", "factor", np.log(2.5))


def describe(
    change: Change, quantity: Quantity, time: np.ndarray, channel: str, whose: str = "", target: str = ""
) -> Event:
    """The event of a change in a record with these times."""
    start, end = time[change.first], ONGOING if change.last is None else time[change.last]
    subject, amount = quantity.words + whose, quantity.amount(change.size)
    moved = f"{subject} {'rose' if change.size > 0 else 'fell'} by {amount}"
    if change.count > 1:
        text = f"{subject} was unsettled until {day_of(end)}, with {change.count} changes of up to {amount}"
    elif change.last is not None:
        text = f"{moved} {_duration(start, end)}"
    elif start - time[change.first - 1] > 2 * _DAY:
        text = f"{moved} since the previous data, of {day_of(time[change.first - 1])}"
    else:
        text = moved
    kind, size = "step" if change.last is None else "burst", quantity.size(change.size)
    confidence = change.confidence(len(time))
    return Event(
        start, end, channel, target, quantity.name, kind, size, quantity.units, confidence, text + "."
    )


def of_both_targets(warm: list[Event], cold: list[Event]) -> list[Event]:
    """One event where the two targets tell of the same; it has the warm target's figures."""
    events, cold = [], list(cold)
    for event in warm:
        twin = next((other for other in cold if _are_twins(event, other)), None)
        if twin:
            cold.remove(twin)
            event = replace(event, target="both", confidence=max(event.confidence, twin.confidence))
        events.append(event)
    places = {"warm": "on the warm target", "cold": "in the space view", "both": "on both targets"}
    return [
        replace(event, description=f"{event.description[:-1]}, {places[event.target]}.")
        for event in events + cold
    ]


def event_table(events: Iterable[Event]) -> pd.DataFrame:
    """In order of time; simultaneous events keep the order given."""
    types = {np.datetime64: "datetime64[ms]", float: "float64", str: "str"}
    table = pd.DataFrame(map(astuple, events), columns=[field.name for field in fields(Event)])
    table = table.astype({field.name: types[field.type] for field in fields(Event)})  # pyright: ignore
    return table.sort_values("time", kind="stable", ignore_index=True)


def new_events(events: pd.DataFrame, earlier: pd.DataFrame | None) -> pd.DataFrame:
    """The events that an earlier table did not tell of.

    More data move an event a little, and turn a step into a burst or a burst into an unsettled time. So an
    event is old if an earlier one of the same channel, quantity and direction began within a week of it.
    """
    if earlier is None or earlier.empty or events.empty:
        return events

    def keyed(table: pd.DataFrame) -> pd.DataFrame:
        kind = table["kind"].replace("burst", "step")
        start = table["time"].astype("datetime64[ms]")
        return table.assign(
            kind=kind, time=start, rise=table["size"] >= np.where(table["units"] == "factor", 1, 0)
        )

    pairs = keyed(events).assign(row=np.arange(len(events)))
    pairs = pairs.merge(keyed(earlier), on=["channel", "quantity", "kind"], suffixes=("", "_earlier"))
    near = (pairs["time"] - pairs["time_earlier"]).abs() <= _SAME_EVENT
    # An unsettled time takes the direction of its largest change, and so may turn round.
    alike = (pairs["rise"] == pairs["rise_earlier"]) | (pairs["time"] == pairs["time_earlier"])
    return events.loc[~np.isin(np.arange(len(events)), pairs.loc[near & alike, "row"])]


def _are_twins(warm: Event, cold: Event) -> bool:
    alike = warm.kind == cold.kind and 0.5 <= cold.size / warm.size <= 2
    return bool(alike and abs(warm.time - cold.time) <= _SAME_TIME)


def _duration(start: np.datetime64, end: np.datetime64) -> str:
    hours = (end - start) / np.timedelta64(1, "h")
    if hours < 1.5:
        return "briefly"
    return f"for {hours:.0f} hours" if hours < 48 else f"for {hours / 24:.0f} days"
