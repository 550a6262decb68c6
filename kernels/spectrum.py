"""The slope of the noise spectrum, S(f) ∝ f^slope, and which model of it the differences bear out.

Within a line the slope is the one whose B1, over all the views, equals the measured one (Mittaz, 2016).
Along the track, second differences take the place of first ones, so that drift does not pass for red noise.
"""

from dataclasses import dataclass, fields
from functools import cache, cached_property

import numpy as np
from scipy.special import chdtri

from .coloured import COLOURS, expected_squared_differences
from .tallies import ratio

SPACINGS = (1, 2, 3, 5, 8)  # lines, of the second differences along the track
COLOUR_NAMES = ("absent", *COLOURS)
VERDICTS = ("absent", "power_law", "mixture", "no_fit")

_SLOPES = np.r_[np.arange(-58, 80) / 20, np.arange(8, 41) / 2]
_WHITE = int(np.flatnonzero(_SLOPES == 0)[0])
_FEWEST_DIFFERENCES = 8  # at the longest lag
_VAGUEST = 4  # an uncertainty that spans all the colours, from red to violet
# A month of data would reject any model, so each mean square may be off by this share at no cost.
_TOLERANCE = 0.005


@dataclass(frozen=True)
class SpectrumSums:
    """What a spectrum is fitted to. The sums of parts add up to those of the whole.

    Attributes
    ----------
    total, count
        Of the squared differences without fixed pattern and rounding, [..., lag].
    variance
        Of the first lag's total.
    floor
        What rounding had added to the first lag's total.
    shared
        The part of `total` that the V views of a line have in common, times √(V − 1), [..., lag].
    """

    total: np.ndarray
    count: np.ndarray
    variance: np.ndarray
    floor: np.ndarray
    shared: np.ndarray

    def __getitem__(self, series: np.ndarray) -> "SpectrumSums":
        return SpectrumSums(*(getattr(self, field.name)[series] for field in fields(self)))

    def where(self, known: np.ndarray) -> "SpectrumSums":
        """Zero for the series that are not `known`."""
        if known.all():
            return self
        return SpectrumSums(*(np.where(known, getattr(self, field.name).T, 0).T for field in fields(self)))

    def scaled(self, factor: float) -> "SpectrumSums":
        total, floor, shared = factor * self.total, factor * self.floor, factor * self.shared
        return SpectrumSums(total, self.count, factor**2 * self.variance, floor, shared)


@dataclass(frozen=True)
class Design:
    """What unit Allan variance gives for each slope of the grid, with one choice of differences.

    The covariance of the mean squares is quadratic in the noise: `own` and `with_white` [slope, lag, lag]
    make up that of any mixture with white noise.
    """

    expected: np.ndarray
    own: np.ndarray
    with_white: np.ndarray
    weights: np.ndarray  # of the mean squares, in the ratio that the slope is read from
    along_track: bool

    @cached_property
    def curve(self) -> np.ndarray:
        """The logarithm of that ratio, which falls as the slope rises."""
        return np.log(self.expected @ self.weights / self.expected[:, 0])

    @cached_property
    def steepness(self) -> np.ndarray:
        return -np.gradient(self.curve, _SLOPES)


@dataclass(frozen=True)
class Mixture:
    """White noise plus one power law. The share is of the Allan variance, and `verdict` is in `VERDICTS`."""

    white_share: np.ndarray
    slope: np.ndarray
    verdict: np.ndarray


@cache
def within_design(views: int) -> Design:
    first, second = np.triu_indices(views, 1)
    by_lag = _squared_differences(views - 1)

    def between(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return by_lag[:, np.abs(a[:, None] - b)]

    covariance = (between(first, second) + between(second, first) - between(first, first)) / 2
    covariance -= between(second, second) / 2
    lags = np.arange(1, views)
    average = (second - first == lags[:, None]) / (views - lags[:, None])
    own, with_white = (
        2 * average @ (covariance * other) @ average.T for other in (covariance, covariance[_WHITE])
    )
    return Design(by_lag[:, 1:], own, with_white, (views - lags).astype(float), False)


@cache
def between_design() -> Design:
    spacing, offsets = np.array(SPACINGS), np.arange(-40, 41)
    by_lag = _squared_differences(offsets[-1] + 2 * SPACINGS[-1])
    taps = ((-1, 1), (0, -2), (1, 1))
    covariance = np.zeros((len(_SLOPES), len(spacing), len(spacing), len(offsets)))
    for a, first in taps:
        for b, second in taps:
            lag = abs(offsets + (a * spacing[:, None] - b * spacing)[..., None])
            covariance -= first * second * by_lag[:, lag] / 2
    own, with_white = (2 * (covariance * other).sum(axis=-1) for other in (covariance, covariance[_WHITE]))
    return Design(4 * by_lag[:, spacing] - by_lag[:, 2 * spacing], own, with_white, 1 / spacing, True)


def _squared_differences(max_lag: int) -> np.ndarray:
    return np.pad(expected_squared_differences(_SLOPES, max_lag), ((0, 0), (1, 0)))


def fit_slope(sums: SpectrumSums, design: Design) -> tuple[np.ndarray, np.ndarray]:
    """The slope, from −2.9 to 20, and its standard uncertainty. NaN where there is too little to go on."""
    slope, uncertainty = np.full((2, *sums.variance.shape), np.nan)
    known = _enough(sums)
    if design.expected.shape[1] < 2 or not known.any():
        return slope, uncertainty
    sums = sums[known]
    shape = _shape(sums)
    statistic = (shape * design.weights).sum(axis=1)
    slope[known] = fitted = np.interp(-np.log(statistic), -design.curve, _SLOPES)
    gradient = design.weights / statistic[:, None]
    gradient[:, 0] -= 1
    covariance = _covariance(sums, design, _node(fitted), np.zeros(len(fitted)))
    scatter = np.sqrt(np.einsum("sj,sjk,sk->s", gradient, covariance, gradient))
    uncertainty[known] = scatter / np.interp(fitted, _SLOPES, design.steepness)
    vague = uncertainty > _VAGUEST
    slope[vague] = uncertainty[vague] = np.nan
    return slope, uncertainty


def fit_mixture(sums: SpectrumSums, design: Design, slope: np.ndarray, significance: float) -> Mixture:
    """The best mixture by generalised least squares, and the simplest model that a χ² test lets stand."""
    share, mixed_slope = np.full((2, *slope.shape), np.nan)
    verdict = np.zeros(slope.shape, np.uint8)
    known, lags = np.isfinite(slope), design.expected.shape[1]
    if lags < 4 or not known.any():  # a mixture has three parameters
        return Mixture(share, mixed_slope, verdict)
    sums, node = sums[known], _node(slope[known])
    shape = _shape(sums)
    best, misfit, white_share, pure = _misfits(
        shape, design, _covariance(sums, design, node, np.zeros(len(node)))
    )
    rows = np.arange(len(node))
    # A parabola through three nodes finds the least misfit between them.
    centre = pure.argmin(axis=1).clip(1, len(_SLOPES) - 2)
    before, least, after = (pure[rows, centre + step] for step in (-1, 0, 1))
    bend = np.maximum(before + after - 2 * least, abs(after - before) / 2 + 1e-12)
    least = least - (after - before) ** 2 / (8 * bend)
    one_law = (least <= chdtri(lags - 2, significance / 2)) & (least - misfit <= chdtri(1, significance))
    white = one_law & (pure[:, _WHITE] - misfit <= chdtri(2, significance))
    fits = one_law.copy()
    if (again := ~one_law).any():  # judge a mixture by its own covariance
        covariance = _covariance(sums[again], design, best[again], white_share[again])
        best[again], misfit, white_share[again], _ = _misfits(shape[again], design, covariance)
        fits[again] = misfit <= chdtri(lags - 3, significance)
    share[known] = np.where(white, 1, np.where(fits, white_share, np.nan))
    mixed_slope[known] = np.where(fits & ~white, _SLOPES[best], np.nan)
    verdict[known] = np.where(one_law, 1, np.where(fits, 2, 3))
    return Mixture(share, mixed_slope, verdict)


def nearest_colour(slope: np.ndarray) -> np.ndarray:
    """Index into `COLOUR_NAMES`."""
    distance = abs(np.nan_to_num(slope)[..., None] - list(COLOURS.values()))
    return np.where(np.isnan(slope), 0, 1 + distance.argmin(axis=-1)).astype(np.uint8)


def _enough(sums: SpectrumSums) -> np.ndarray:
    return np.all((sums.count >= _FEWEST_DIFFERENCES) & (sums.total > 0), axis=-1)


def _shape(sums: SpectrumSums) -> np.ndarray:
    squares = sums.total / sums.count
    return squares / squares[:, :1]


def _node(slope: np.ndarray) -> np.ndarray:
    return np.rint(np.interp(slope, _SLOPES, np.arange(len(_SLOPES)))).astype(np.intp)


def _covariance(sums: SpectrumSums, design: Design, node: np.ndarray, white_share: np.ndarray) -> np.ndarray:
    """Of the mean squares, relative to the first. The model gives its form, and the data its size."""
    white_first = design.expected[_WHITE, 0]
    first = (1 - white_share) * design.expected[node, 0] + white_share * white_first
    coloured = (1 - white_share)[:, None, None]
    white = (white_share + sums.floor / sums.total[:, 0] * first / white_first)[:, None, None]
    covariance = coloured**2 * design.own[node] + 2 * coloured * white * design.with_white[node]
    covariance += white**2 * design.own[_WHITE]
    if design.along_track:  # views that move together tell less, and gaps cost the longer spacings more
        together = np.maximum(sums.shared / sums.total, 0)
        covariance *= 1 + together[:, :, None] * together[:, None]
        scarcity = np.sqrt(ratio(sums.count[:, :1], sums.count))
        covariance *= scarcity[:, :, None] * scarcity[:, None]
    return covariance * (sums.variance / sums.total[:, 0] ** 2 / covariance[:, 0, 0])[:, None, None]


def _misfits(shape: np.ndarray, design: Design, covariance: np.ndarray) -> tuple[np.ndarray, ...]:
    """The node, χ² and white share of the best mixture, and χ² of each power law of the grid alone."""
    precision = np.linalg.inv(covariance + (_TOLERANCE * shape[:, None]) ** 2 * np.eye(shape.shape[1]))
    laws = design.expected
    weighted, weighted_white = np.einsum("sjk,sk->sj", precision, shape), precision @ laws[_WHITE]
    yy = np.einsum("sj,sj->s", weighted, shape)[:, None]
    gy, gw = weighted @ laws.T, weighted_white @ laws.T
    gg = precision.reshape(len(shape), -1) @ (laws[:, :, None] * laws[:, None]).reshape(len(laws), -1).T
    wy, ww = gy[:, _WHITE, None], gg[:, _WHITE, None]
    pure = yy - np.maximum(gy, 0) ** 2 / gg
    coloured, white = gy * ww - wy * gw, wy * gg - gy * gw  # both still to be divided by the determinant
    inside = (coloured > 0) & (white > 0)
    inside[:, _WHITE] = False
    with np.errstate(all="ignore"):
        misfit = np.where(inside, yy - (coloured * gy + white * wy) / (gg * ww - gw**2), pure)
    at = np.arange(len(shape)), misfit.argmin(axis=1)
    share = np.where(inside[at], ratio(white[at], white[at] + coloured[at]), 0)
    return at[1], misfit[at], share, pure
