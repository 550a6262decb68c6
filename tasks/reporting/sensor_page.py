"""The page of one sensor: the data that `web/sensor.js` draws."""

import json
from typing import Any

import numpy as np
import pandas as pd

from ...catalog.variables import CAUSES
from ...kernels.coloured import COLOURS, expected_b1
from ...kernels.dependence import SHOT_VERDICTS
from ...kernels.spectrum import VERDICTS
from .gains import add_gains
from .health import ChannelHealth, Summary
from .months import add_months
from .packing import Pack
from .rendering import render
from .stored import Stored, targets_of
from .timelines import add_timelines

_SCRIPTS = (
    "matrix.js",
    "sensor-timelines.js",
    "sensor-gain.js",
    "sensor-month.js",
    "sensor-events.js",
    "sensor.js",
)


def sensor_page(stored: Stored, summary: Summary) -> str:
    shared, packs = Pack(), [Pack() for _ in summary.channels]
    timeline, months = add_timelines(stored, shared, packs), add_months(stored, shared, packs)
    gain, sources = add_gains(stored, shared, packs)
    channels = [
        {
            "name": health.channel.name,
            "band": health.channel.band,
            "thermal": health.channel.thermal,
            "targets": list(targets_of(health.channel)),
            "limit": health.limit,
            "state": health.state,
            "calibration": sources.get(health.channel.name),
            "arrays": pack.packed(),
        }
        for health, pack in zip(summary.channels, packs, strict=True)
    ]
    data = {
        "simulated": stored.simulated,
        "hasCounts": stored.sensor.views > 0,
        "isImager": stored.sensor.estimator == "adev_within",
        "timeline": timeline,
        "months": months,
        "gain": gain,
        "arrays": shared.packed(),
        "channels": channels,
        "firstChannel": max(summary.channels, key=lambda each: _interest(each, stored.events)).channel.name,
        "colours": [
            {"name": name, "slope": slope, "b1": expected_b1(slope).round(4).tolist()}
            for name, slope in COLOURS.items()
        ],
        "causes": CAUSES,
        "verdicts": VERDICTS,
        "shotVerdicts": SHOT_VERDICTS,
        "events": _records(stored.events),
        "trends": _records(stored.table("trends")),
        "correlations": _records(stored.table("correlations")),
    }
    return render("sensor.html", _SCRIPTS, data, summary=summary)


def _interest(health: ChannelHealth, events: pd.DataFrame) -> tuple[bool, bool, int, bool, float]:
    """The page opens on the channel that has most to show."""
    count = list(events["channel"]).count(health.channel.name)
    has_data = bool(np.isfinite(health.daily).any())
    return has_data, health.state == "over", count, health.channel.thermal, health.share or 0


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """With times in milliseconds, and null for what is missing."""
    times = table.select_dtypes("datetime")
    table = table.assign(**{name: (times[name] - pd.Timestamp(0)) / pd.Timedelta(1, "ms") for name in times})
    return json.loads(table.to_json(orient="records") or "[]")
