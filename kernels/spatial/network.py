"""From a network of interferograms to a time series (the paper's section III-D)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..masked import unmasked

_VALUES_AT_ONCE = 2_000_000
_WORTH_A_BLOCK = 20_000  # entries of normal matrices, which pixels with the same gaps can share


@dataclass(frozen=True)
class Network:
    """Which dates the interferograms join.

    Attributes
    ----------
    times
        Of the acquisitions, increasing.
    pairs
        [interferogram, 2]: indices into `times`. An interferogram is the phase at its second date less the
        phase at its first.
    """

    times: np.ndarray
    pairs: np.ndarray

    @property
    def design(self) -> np.ndarray:
        """[interferogram, date]: eq. 17's G, for phases rather than their increments."""
        dates = np.eye(len(self.times))
        return dates[self.pairs[:, 1]] - dates[self.pairs[:, 0]]

    def groups(self) -> list[np.ndarray]:
        """The sets of dates that interferograms connect. A time series needs there to be one."""
        links = coo_array((np.ones(len(self.pairs)), tuple(self.pairs.T)), shape=(len(self.times),) * 2)
        count, labels = connected_components(links, directed=False)
        return [np.flatnonzero(labels == label) for label in range(count)]

    def weights(self, scatter: ArrayLike) -> np.ndarray:
        """The W of eq. 18, given the standard deviation of each interferogram.

        One factor gives all dates about the same total weight. The other is 1 / (aᵢ + aⱼ), where the
        atmosphere a of a date is the median scatter of its interferograms.
        """
        scatter, uses = np.asarray(scatter, float), abs(self.design)
        atmosphere = np.array([np.median(scatter[used > 0]) for used in uses.T])
        atmosphere = np.maximum(atmosphere, 0.01 * atmosphere.max() or 1)
        return np.sqrt(uses @ (1 / uses.sum(axis=0))) / (uses @ (atmosphere / atmosphere.mean()))

    def curvature(self) -> np.ndarray:
        """[inner date, date]: second derivatives from five dates, or three next to the ends.

        Each row is weighted by the root of the time that its date stands for, relative to the mean.
        """
        dates = len(self.times)
        rows = np.zeros((max(dates - 2, 0), dates))
        for date in range(1, dates - 1):
            reach = min(2, date, dates - 1 - date)
            near = slice(date - reach, date + reach + 1)
            span = (self.times[date + 1] - self.times[date - 1]) / 2
            powers = np.vander((self.times[near] - self.times[date]) / span, increasing=True)
            share = span / np.diff(self.times).mean()
            rows[date - 1, near] = 2 * np.linalg.inv(powers)[2] / span**2 * np.sqrt(share)
        return rows


def invert(
    network: Network, interferograms: ArrayLike, *, smoothing: float = 0.0, weights: ArrayLike | None = None
) -> np.ndarray:
    """The phase φ of each pixel at each date, relative to the first date: eqs. 17 and 18.

    It minimises ‖W (d − G φ)‖² + γ² ‖φ″‖² over the interferograms d that the pixel has. A date that those do
    not connect to the first is NaN, with smoothing too.

    Parameters
    ----------
    interferograms
        [interferogram, ...], NaN where there are no data. The result is [date, ...].
    smoothing
        A time τ, in the network's unit. γ is set so that, whatever the network, steady motion passes
        unchanged and a slow oscillation shrinks by about 1 / (1 + τ² ω²).
    weights
        W, positive, for each interferogram; 1 by default.
    """
    data = unmasked(interferograms)
    if len(data) != len(network.pairs) or not 0 <= smoothing < np.inf:
        raise ValueError("there must be one interferogram for each pair, and smoothing must not be negative")
    if len(network.groups()) > 1:
        raise ValueError("the interferograms do not connect all dates")
    dates, design = len(network.times), network.design[:, 1:]
    weighted = design.T * (1 if weights is None else np.asarray(weights, float) ** 2)
    curvature, elapsed = network.curvature()[:, 1:], network.times[1:] - network.times[0]
    steady_motion = elapsed @ weighted @ design @ elapsed / (dates - 1)  # ‖W G t‖² for each date
    penalty = smoothing**2 * steady_motion * curvature.T @ curvature
    # What each interferogram adds to the flattened normal matrix: four entries at most
    first, second = np.repeat(network.pairs - 1, 2, axis=1), np.tile(network.pairs - 1, 2)
    pair, entry = np.nonzero((first >= 0) & (second >= 0))  # the first date is no unknown
    first, second = first[pair, entry], second[pair, entry]
    entries = weighted[first, pair] * design[pair, second]
    parts = coo_array((entries, (first * (dates - 1) + second, pair)), ((dates - 1) ** 2, len(design)))

    pixels = data.reshape(len(data), -1)
    series = np.zeros((dates, pixels.shape[1]), np.result_type(data, np.float32))
    for columns, alike in _blocks(np.isfinite(pixels), dates):
        block = pixels[:, columns]
        present = np.isfinite(block)
        patterns = present[:, :1] if alike else present
        reached = _reached(network, patterns)
        normal = (parts @ patterns).T.reshape(-1, dates - 1, dates - 1) + penalty
        # Tie what nothing determines to zero, so that the other dates can be solved.
        loose = ~patterns.T.any(axis=1, keepdims=True) if penalty.any() else ~reached[:, 1:]
        normal[:, range(dates - 1), range(dates - 1)] += loose * (1 + penalty.max())
        known, phases = weighted @ np.where(present, block, 0), np.zeros((dates, len(columns)))
        if alike:
            phases[1:] = np.linalg.inv(normal[0]) @ known
        else:
            phases[1:] = np.linalg.solve(normal, known.T[..., None])[..., 0].T
        reached[:, 0] = reached[:, 1:].any(axis=1)
        series[:, columns] = np.where(reached.T, phases, np.nan)
    return series.reshape(dates, *data.shape[1:])


def _blocks(present: np.ndarray, dates: int) -> Iterator[tuple[np.ndarray, bool]]:
    """Pixels to solve together, and whether all of them have the same interferograms, as most pixels do."""
    packed = np.ascontiguousarray(np.packbits(present, axis=0).T)
    _, which, counts = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), False, True, True)
    common, order, ends = (
        (counts > 2) & (counts * dates**2 >= _WORTH_A_BLOCK),
        np.argsort(which, kind="stable"),
        counts.cumsum(),
    )
    groups = [
        (order[end - count : end], True) for end, count in zip(ends[common], counts[common], strict=True)
    ]
    for columns, alike in [*groups, (np.flatnonzero(~common[which]), False)]:
        step = max(_VALUES_AT_ONCE // max(len(present), 1 if alike else dates**2), 1)
        for first in range(0, len(columns), step):
            yield columns[first : first + step], alike


def _reached(network: Network, patterns: np.ndarray) -> np.ndarray:
    """[pattern, date]: whether a chain of the pattern's interferograms leads there from the first date."""
    dates, (pair, pattern) = len(network.times), patterns.nonzero()
    ends = network.pairs[pair].T + dates * pattern  # one graph, with a copy of the dates for each pattern
    links = coo_array((np.ones(len(pair)), tuple(ends)), shape=(dates * patterns.shape[1],) * 2)
    labels = connected_components(links, directed=False)[1].reshape(-1, dates)
    return labels == labels[:, :1]
