"""What is said of a sensor at a glance: its span, its coverage and the state of each channel."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...catalog.instruments.base import Channel, Sensor
from ...catalog.slots import ORBITS_PER_DAY
from ...catalog.variables import STATUSES
from .stored import Stored, targets_of

# Worst first. A channel without a limit counts as "ok" while it works.
STATES = {
    "dead": "dead",
    "over": "over its limit",
    "near": "near its limit",
    "off": "off",
    "ok": "working",
}
_NEAR = 0.9  # of the limit
_RECENT_ORBITS, _RECENT_TIME = ORBITS_PER_DAY, np.timedelta64(30, "D")
_LATEST_EVENTS = 3
_FEWEST_BARS, _MOST_BARS, _CELLS = 7, 30, 90


@dataclass(frozen=True)
class ChannelHealth:
    """
    Attributes
    ----------
    noise
        The median of the last orbits: the warm target's NEDT, or a visible channel's noise in counts.
    daily
        The same figure for each of the sensor's days.
    peaks
        The highest day in each equal stretch of the sensor's span.
    """

    channel: Channel
    state: str
    noise: float | None
    limit: float | None
    daily: np.ndarray
    peaks: np.ndarray

    @property
    def share(self) -> float | None:
        """Of its limit."""
        return self.noise / self.limit if self.noise is not None and self.limit else None

    @property
    def full_scale(self) -> float:
        """Of the small picture of `peaks`. A wild day is cut off, so that the usual level stays in view."""
        peaks = self.peaks[self.peaks > 0]
        mark = self.limit or (float(np.median(peaks)) if len(peaks) else 1)
        return float(np.clip(peaks.max(initial=0), 1.15 * mark, 2 * mark))


@dataclass(frozen=True)
class Summary:
    """`coverage` is the share of days with data, in equal stretches of the span."""

    sensor: Sensor
    simulated: bool
    days: np.ndarray
    orbits: int
    lines: int
    coverage: np.ndarray
    channels: list[ChannelHealth]
    event_count: int
    latest_events: list[dict[str, Any]]

    @property
    def span_days(self) -> int:
        return int((self.days[-1] - self.days[0]).astype(int)) + 1

    def in_state(self, state: str) -> list[str]:
        return [each.channel.name for each in self.channels if each.state == state]

    @property
    def badness(self) -> tuple[int, int, int, float]:
        dead, over, near = (len(self.in_state(state)) for state in ("dead", "over", "near"))
        return dead + over, dead, near, max(each.share or 0 for each in self.channels)


def summarise(stored: Stored) -> Summary:
    days = stored.time["daily"].astype("datetime64[D]")
    offsets = (days - days[0]).astype(int)
    span = int(offsets[-1]) + 1
    time = stored.time["orbits"]
    latest = np.flatnonzero(time > time[-1] - _RECENT_TIME)[-_RECENT_ORBITS:]
    daily, orbits = stored.noise("daily"), stored.noise("orbits")[latest]
    present = stored.read("orbits", "status")[latest] != STATUSES.index("absent")
    events = stored.events
    dead = set(events.loc[(events["kind"] == "death") & events["end"].isna(), "channel"])

    channels, bars = [], min(span, _MOST_BARS, max(len(days), _FEWEST_BARS))
    for index, channel in enumerate(stored.sensor.channels):
        at = (slice(None), index, next(iter(targets_of(channel).values())))
        recent, limit = orbits[at][np.isfinite(orbits[at])], stored.limits[channel.name]
        noise = float(np.median(recent)) if len(recent) and channel.name not in dead else None
        state = "dead" if channel.name in dead else _state(noise, limit) if present[at].any() else "off"
        peaks = np.full(bars, np.nan)
        np.fmax.at(peaks, offsets * len(peaks) // span, daily[at])
        channels.append(ChannelHealth(channel, state, noise, limit, daily[at].copy(), peaks))

    cells = min(_CELLS, span)
    coverage = np.bincount(offsets * cells // span) / np.bincount(np.arange(span) * cells // span)
    return Summary(
        stored.sensor,
        stored.simulated,
        days,
        len(time),
        int(stored.lines["daily"].sum(dtype=np.int64)),
        coverage,
        channels,
        len(events),
        events.tail(_LATEST_EVENTS).iloc[::-1].to_dict("records"),  # pyright: ignore[reportArgumentType]
    )


def _state(noise: float | None, limit: float | None) -> str:
    if noise is None or not limit:
        return "ok"
    return "over" if noise > limit else "near" if noise > _NEAR * limit else "ok"
