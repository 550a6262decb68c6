"""Gathering dated images into one array, with the network of dates that they make."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import numpy as np

from ...catalog.errors import BadFile, ColdspaceError
from ...catalog.images.image import Image
from ...kernels.spatial.network import Network

MAX_PIXELS = 2**29
_DAYS_PER_YEAR = 365.25


@dataclass(frozen=True)
class Stack:
    """Interferograms [pair, y, x] and their network, whose times are years from the first date."""

    dates: list[date]
    network: Network
    interferograms: np.ndarray
    pixel_size: tuple[float, float] | None


def gather(images: Iterable[Image], count: int, pixels: int) -> Stack:
    """Check that the images share a grid and connect all dates, and take out their arbitrary offsets.

    Images with one date each are a time series already. They count as differences from the first.
    """
    if count * pixels > MAX_PIXELS:
        raise ColdspaceError(
            f"{count:,} images of {pixels:,} pixels are past the limit of {MAX_PIXELS:,} in all. "
            "Crop or multilook them."
        )
    by_dates: dict[tuple[date, ...], Image] = {}
    for image in images:
        _check(image, next(iter(by_dates.values()), image))
        if twin := by_dates.get(image.dates) or by_dates.get(image.dates[::-1]):
            raise BadFile(f"{image}: has the same dates as {twin}. Leave one out.")
        by_dates[image.dates] = image
    dates = sorted({day for pair in by_dates for day in pair})
    first = by_dates[min(by_dates)]
    if len(dates) < 2:
        raise BadFile(f"{first}: one date makes no time series. Give more images.")
    reference = by_dates.pop(first.dates).values if len(first.dates) == 1 else 0
    keys = sorted(by_dates)  # so that the order of the files does not matter
    pairs = [[dates.index(day) for day in (dates[0], *key)[-2:]] for key in keys]
    network = Network(np.array([(day - dates[0]).days / _DAYS_PER_YEAR for day in dates]), np.array(pairs))
    _require_connected(network, dates)

    layers = np.empty((len(keys), *first.values.shape), np.float32)
    for index, key in enumerate(keys):
        layers[index] = by_dates.pop(key).values - reference
    # Offsets that do not close around a loop would show as steps wherever an interferogram has a gap.
    shared = np.isfinite(layers).all(axis=0)
    for layer in layers:
        if (used := shared if shared.any() else np.isfinite(layer)).any():
            layer -= layer.mean(dtype=float, where=used)
    return Stack(dates, network, layers, first.pixel_size)


def _check(image: Image, first: Image) -> None:
    if not image.dates:
        raise BadFile(
            f"{image}: has no dates. Put them in its name, as in 20060619_20061002.tif, or in a time "
            "coordinate. Of a file with several bands, choose one with --variable."
        )
    if len(image.dates) != len(first.dates):
        raise BadFile(
            f"{image}: has {len(image.dates)} date(s), but {first} has {len(first.dates)}. "
            "Give one kind only."
        )
    shifted = image.origin and first.origin and not np.allclose(image.origin, first.origin, rtol=0, atol=0.5)
    stretched = (
        image.pixel_size and first.pixel_size and not np.allclose(image.pixel_size, first.pixel_size, 1e-3)
    )
    if image.values.shape != first.values.shape or shifted or stretched:
        raise BadFile(
            f"{image}: its size or position differs from that of {first}. Resample them to one grid."
        )
    if not np.isfinite(image.values).any():
        raise BadFile(f"{image}: no pixel has data. Leave it out.")


def _require_connected(network: Network, dates: list[date]) -> None:
    groups = [[dates[index] for index in group] for group in network.groups()]
    if len(groups) > 1:
        spans = "; ".join(f"{len(group)} dates from {group[0]} to {group[-1]}" for group in groups[:6])
        bridge = min(((a, b) for a in groups[0] for b in groups[1]), key=lambda pair: abs(pair[0] - pair[1]))
        raise ColdspaceError(
            f"The network is disconnected: no interferogram links its {len(groups)} groups ({spans}). "
            f"Add one between groups, such as {min(bridge)} to {max(bridge)}, or give one group only."
        )
