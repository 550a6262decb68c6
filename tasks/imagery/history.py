"""The time series of a stack, its largest-scale variance by date, and when a signal emerges."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ...catalog.errors import ColdspaceError
from ...kernels.spatial.emergence import FEWEST_DATES, Emergence, find_emergence, steady_residuals
from ...kernels.spatial.filters import Form
from ...kernels.spatial.network import invert
from ...kernels.spatial.surface import COVERAGE, Edges, Surface, default_scales, spatial_allan_variance
from ..spread import Spread, in_turn
from .sources import PixelSize, Source, open_images
from .stacks import Stack, gather
from .synthetic import pixel_coordinates

SMOOTHING = 0.5  # years
_TILE_VALUES = 2**22
_LEAST_FREEDOM = 5


@dataclass(frozen=True)
class Inversion:
    """The phase [date, y, x] relative to the first date, its largest-scale variance, and the date on which a
    signal emerges from the atmosphere, if one does."""

    phase: np.ndarray
    largest_scale: Emergence
    emerges: date | None


@dataclass(frozen=True)
class TimeSeries:
    """A stack, inverted without and with smoothing.

    Attributes
    ----------
    pairs
        [interferogram, 2]: indices into `dates`.
    scale
        (x, y) in pixels, at which the variance is taken.
    share_complete
        The share of the pixels that have a value on every date. The variances use only those.
    """

    dates: list[date]
    pairs: np.ndarray
    pixel_size: tuple[float, float] | None
    scale: tuple[float, float]
    share_complete: float
    plain: Inversion
    smoothed: Inversion

    def records(self) -> list[dict[str, Any]]:
        """A flat record for each date."""
        records = [
            {"date": str(day), "scale_x": self.scale[0], "scale_y": self.scale[1]} for day in self.dates
        ]
        for suffix, inversion in (("", self.plain), ("_smoothed", self.smoothed)):
            for index, record in enumerate(records):
                record[f"avar{suffix}"] = float(inversion.largest_scale.variance[index])
                record[f"atmosphere{suffix}"] = float(inversion.largest_scale.atmosphere[index])
                record[f"emerged{suffix}"] = self.dates[index] >= (inversion.emerges or date.max)
        return records

    def to_array(self) -> xr.DataArray:
        """Both series as [inversion, time, y, x]."""
        coordinates = {
            "inversion": ["plain", "smoothed"],
            "time": np.array(self.dates, "datetime64[s]"),
            **pixel_coordinates(self.plain.phase.shape, self.pixel_size),
        }
        values = np.stack([self.plain.phase, self.smoothed.phase])
        return xr.DataArray(values, coordinates, ("inversion", "time", "y", "x"), "phase")


def time_series(
    sources: Source | Sequence[Source],
    *,
    smoothing: float = SMOOTHING,
    scale: tuple[float, float] | None = None,
    form: Form = "hat",
    edges: Edges = "valid",
    coverage: float = COVERAGE,
    variable: str | None = None,
    no_data: float | None = None,
    pixel_size: PixelSize = None,
    spread: Spread = in_turn,
    progress: Callable[[str, int, int], None] | None = None,
) -> TimeSeries:
    """Invert a network of interferograms, and find the date on which a signal emerges from the atmosphere.

    Parameters
    ----------
    sources
        Interferograms with two dates each, or images with one date each.
    smoothing
        The time constant of the smoothing, in years.
    scale
        (x, y) in pixels; by default the largest default scales at which the filter has room.

    The other options are those of `spatial`.
    """
    stack = gather(*open_images(sources, variable, no_data, pixel_size))
    options = {"form": form, "edges": edges, "coverage": coverage}
    return analyse_stack(stack, smoothing, scale, options, spread, progress)


def analyse_stack(
    stack: Stack,
    smoothing: float = SMOOTHING,
    scale: tuple[float, float] | None = None,
    options: dict[str, Any] | None = None,
    spread: Spread = in_turn,
    progress: Callable[[str, int, int], None] | None = None,
) -> TimeSeries:
    """`time_series`, for a stack in memory. The options go to `spatial_allan_variance`."""
    network, layers, dates = stack.network, stack.interferograms, len(stack.dates)

    def run(stage: str, work: Callable[[Any], Any], items: Iterable[Any], count: int) -> Iterator[Any]:
        for done, result in enumerate(spread(work, items, layers.size), 1):
            if progress:
                progress(stage, done, count)
            yield result

    weights = network.weights([np.nanstd(layer) for layer in layers])
    solvers = (partial(invert, network), partial(invert, network, smoothing=smoothing, weights=weights))
    rows = max(_TILE_VALUES // layers[:, 0].size, 1)
    tiles = [slice(top, top + rows) for top in range(0, layers.shape[1], rows)]
    phases = np.empty((2, dates, *layers.shape[1:]), np.float32)
    solved = run("Inversion", partial(_solve, solvers), (layers[:, tile] for tile in tiles), len(tiles))
    for tile, both in zip(tiles, solved, strict=True):
        phases[:, :, tile] = both

    complete = np.isfinite(phases[0]).all(axis=0)
    measure = partial(spatial_allan_variance, **options or {})
    chosen = _largest_scale(np.where(complete, 0.0, np.nan), scale, measure)
    measure = partial(measure, scales_x=chosen.scales_x, scales_y=chosen.scales_y)
    series = [*phases, *([steady_residuals(network.times, phases[0])] if dates >= FEWEST_DATES else [])]
    images = (np.where(complete, image, np.nan) for one in series for image in one)
    variances = np.full((3, dates), np.nan)
    variances.flat[: len(series) * dates] = [
        s.variance.item() for s in run("Variances", measure, images, len(series) * dates)
    ]

    inversions = []
    for phase, variance, solve in zip(phases, variances[:2], solvers, strict=True):
        found = find_emergence(variance, variances[2], solve(network.design), chosen.freedom.item())
        inversions.append(Inversion(phase, found, None if found.index is None else stack.dates[found.index]))
    scale = (chosen.scales_x.item(), chosen.scales_y.item())
    return TimeSeries(
        stack.dates, network.pairs, stack.pixel_size, scale, float(complete.mean()), *inversions
    )


def _solve(solvers: Sequence[Callable[[np.ndarray], np.ndarray]], tile: np.ndarray) -> list[np.ndarray]:
    return [solve(tile) for solve in solvers]


def _largest_scale(
    blank: np.ndarray, given: tuple[float, float] | None, measure: Callable[..., Surface]
) -> Surface:
    largest = np.array([default_scales(pixels)[-1] for pixels in blank.shape[::-1]])
    smaller = (
        np.maximum(np.round(largest * 0.8**step), 1)
        for step in range(math.ceil(math.log(largest.max(), 1.25)) + 1)
    )
    for scale_x, scale_y in [given] if given else smaller:
        surface = measure(blank, scale_x, scale_y)
        if surface.freedom.item() > (1 if given else _LEAST_FREEDOM):
            return surface
    raise ColdspaceError(
        f"The filter has no room among the {np.isfinite(blank).sum():,} pixels with a value on every date. "
        "Leave out the interferograms with the most gaps, or give smaller --scales or a lower --coverage."
    )
