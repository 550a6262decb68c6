"""The index page: all sensors, worst first; a channel across satellites; and the files set aside."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...catalog.storage import without_secrets
from .health import Summary
from .packing import EXACT, Pack
from .rendering import render
from .stored import milliseconds
from .thinning import extreme_rows, longest_join

_MOST_DAYS = 1000  # of one sensor, in the comparison
_MOST_FILES = 200  # in each list


def overview_page(
    name: str, summaries: Sequence[Summary], unread: Mapping[str, Exception], files: pd.DataFrame
) -> str:
    ranked = sorted(summaries, key=lambda summary: summary.badness, reverse=True)
    ingested = files["status"] == "ingested"
    return render(
        "overview.html",
        ("overview.js",),
        {"bands": _bands(summaries)},
        name=name,
        summaries=ranked,
        unread=unread,
        ingested=np.count_nonzero(ingested),
        set_aside=_listed(files.loc[~ingested]),
        mended=_listed(files.loc[ingested & (files["reason"].fillna("") != "")]),
    )


def _bands(summaries: Sequence[Summary]) -> list[dict[str, Any]]:
    """Channels are the same if their band is, whatever their number. The most widely flown come first."""
    members, packs = defaultdict(list), defaultdict(Pack)
    for summary in summaries:
        time = summary.days.astype("datetime64[ms]")
        join = longest_join(time, daily=True)
        for health in summary.channels:
            known = np.flatnonzero(np.isfinite(health.daily))
            if not (health.channel.thermal and len(known)):
                continue
            band, days = health.channel.band, milliseconds(time[known])
            rows, key = extreme_rows(health.daily[known], _MOST_DAYS), len(members[band])
            packs[band].add(f"{key}.time", days[rows], EXACT)
            packs[band].add(f"{key}.nedt", health.daily[known][rows])
            packs[band].add(f"{key}.stretch", np.cumsum(np.diff(days, prepend=days[0]) > join)[rows], EXACT)
            members[band].append(
                {
                    "title": summary.sensor.title,
                    "simulated": summary.simulated,
                    "channel": health.channel.name,
                    "limit": health.limit,
                    "launch": float(milliseconds(np.array(summary.sensor.launch))),
                }
            )
    order = sorted(members, key=lambda band: -len(members[band]))
    return [{"band": band, "members": members[band], "arrays": packs[band].packed()} for band in order]


def _listed(files: pd.DataFrame) -> dict[str, Any]:
    """Failures come first, and every reason is shown once before any is shown twice."""
    reason = files["reason"].fillna("")
    kind = reason.str.replace(r"\d+", "", regex=True)
    ordered = files.assign(reason=reason, turn=kind.groupby(kind).cumcount())
    shown = ordered.sort_values(["turn", "status"], kind="stable").head(_MOST_FILES)
    rows = [
        {**row, "file": without_secrets(row["file"]), "reason": without_secrets(row["reason"])}
        for row in shown.sort_values(["status", "file"]).to_dict("records")
    ]
    return {"count": len(files), "rows": rows}
