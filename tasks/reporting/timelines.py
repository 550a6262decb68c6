"""The timelines of a sensor's page: noise, slope, rejected lines, and what the noise may depend on."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...catalog.variables import CAUSES
from .packing import EXACT, FIGURE, FINE, ROUGH, Pack
from .stored import Stored, milliseconds, targets_of
from .thinning import MOST_ORBITS, day_starts, extremes, longest_join


def add_timelines(stored: Stored, shared: Pack, packs: Sequence[Pack]) -> dict[str, Any]:
    """A point for each orbit. A long record has the pooled days instead, with their extreme orbits."""
    daily = len(stored.time["orbits"]) > MOST_ORBITS
    product = "daily" if daily else "orbits"

    def add(name: str, values: np.ndarray, bits: int = FIGURE) -> None:
        add_by_target(stored, packs, name, values, bits)

    shared.add("time", milliseconds(stored.time[product]), EXACT)
    shared.add("lines", stored.lines[product], EXACT)
    add("noise", stored.noise(product))
    add("low", stored.noise(product, "nedt_low", None))
    add("high", stored.noise(product, "nedt_high", None))
    add("std", stored.noise(product, "nedt_std", "std_counts"))
    if daily:
        lowest, highest = extremes(stored.noise("orbits"), day_starts(stored.time["orbits"])[1])
        add("lowest", lowest)
        add("highest", highest)
    add("slope", stored.read(product, "slope"), ROUGH + 1)
    add("slope_uncertainty", stored.read(product, "slope_uncertainty"), ROUGH)
    add("corrected", stored.read(product, "adev_corrected"))
    for cause, share in zip(CAUSES, np.moveaxis(stored.read(product, "rejected"), -1, 0), strict=True):
        add(cause, share, ROUGH)
    for name, variable in (("radiance", "warm_radiance"), ("temperature", "instrument_temperature")):
        for pack, values in zip(packs, stored.read(product, variable).T, strict=True):
            pack.add(name, values, FINE)
    return {"daily": daily, "join": longest_join(stored.time[product], daily)}


def add_by_target(
    stored: Stored, packs: Sequence[Pack], name: str, values: np.ndarray, bits: int = FIGURE
) -> None:
    """Give each channel its part of [time, channel, target, ...], as "warm.name" and "cold.name"."""
    for index, (channel, pack) in enumerate(zip(stored.sensor.channels, packs, strict=True)):
        for target, column in targets_of(channel).items():
            pack.add(f"{target}.{name}", values[:, index, column], bits)
