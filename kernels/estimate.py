"""The noise of calibration counts in a plain array."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .bins import Bins
from .coloured import b1_from_squared_differences
from .crosstalk import correlate
from .differences import Between, Differences, Within
from .regimes import sum_regimes
from .scans import Scans, padded_length
from .screening import spikes_and_jumps, wide_lines
from .spectrum import (
    COLOUR_NAMES,
    VERDICTS,
    between_design,
    fit_mixture,
    fit_slope,
    nearest_colour,
    within_design,
)
from .tallies import mean, median, or_zero, ratio, root_interval, root_or_bound

Along = Literal["views", "lines"]

_MOST_VIEWS = 16
_FINE = 1000.0  # values that are not whole numbers are scaled to this noise, beside which rounding is nothing


@dataclass(frozen=True)
class NoiseEstimate:
    """Each attribute has the leading axes of the counts. What the counts cannot tell is NaN or "absent".

    Attributes
    ----------
    adev, adev_low, adev_high
        The plain Allan deviation between neighbours, and its 95 % interval.
    corrected, corrected_low, corrected_high
        The same without fixed pattern and rounding. Where `corrected` is NaN, `corrected_high` is a bound.
    pattern
        Each view's mean minus the mean of all, [..., view].
    b1
        Plain B1(M) from M = 2 up, [..., M].
    slope, slope_uncertainty, colour
        S(f) ∝ f^slope without pattern, rounding and drift; 1σ; the nearest colour's name.
    verdict, white_share, mixture_slope
        "power_law", "mixture" or "no_fit"; and the best mixture of white noise and one power law.
    window_adev, window_corrected
        [..., window].
    regime_share, regime_adev, regime_slope
        [..., (quiet, noisy)], where the noise has two levels.
    """

    adev: np.ndarray
    adev_low: np.ndarray
    adev_high: np.ndarray
    corrected: np.ndarray
    corrected_low: np.ndarray
    corrected_high: np.ndarray
    pattern: np.ndarray
    b1: np.ndarray
    slope: np.ndarray
    slope_uncertainty: np.ndarray
    colour: np.ndarray
    verdict: np.ndarray
    white_share: np.ndarray
    mixture_slope: np.ndarray
    window_adev: np.ndarray
    window_corrected: np.ndarray
    regime_share: np.ndarray
    regime_adev: np.ndarray
    regime_slope: np.ndarray


@dataclass(frozen=True)
class Screening:
    """Masks [..., line]: lines to leave out, and lines at which the level has jumped."""

    outliers: np.ndarray
    jumps: np.ndarray


def measure_noise(
    counts: ArrayLike,
    *,
    along: Along = "views",
    usable: ArrayLike = True,
    breaks: ArrayLike = False,
    window: int = 600,
    regime_ratio: float = 2.0,
    significance: float = 0.01,
) -> NoiseEstimate:
    """Level and spectrum of the noise in the views of a calibration target.

    The Allan variance is ½ mean (C₂ − C₁)² over neighbouring counts (Tian, Weng and Sun), and
    B1(M) is the M-sample variance over it (Mittaz, 2016). Nothing is screened: see `screen_lines`.

    Parameters
    ----------
    counts
        [..., line, view], with up to 16 views. A line with a NaN is left out. A series of whole numbers
        is taken to have been rounded to them.
    along
        "views" compares the neighbours within a line, as suits AVHRR. "lines" compares each view with
        itself on the next line, as suits the microwave sounders.
    usable, breaks
        Masks [..., line]: the lines to use, and the lines that come after a gap or a jump.
    window
        Lines in each window.
    regime_ratio
        Smallest ratio of two noise levels that makes them two regimes.
    significance
        False-alarm probability of rejecting a model of the spectrum.

    Examples
    --------
    >>> counts = np.rint(np.random.default_rng(0).normal(992.5, 0.3, (12_000, 10)))
    >>> noise = measure_noise(counts)
    >>> print(f"{noise.adev:.2f} {noise.corrected:.1f} {noise.colour}")
    0.50 0.3 white
    """
    if window < 2:
        raise ValueError(f"window must be at least 2 lines, not {window}")
    noise, scale = _differences(counts, along, usable, breaks)
    *leading, lines, views = np.shape(counts)
    design = within_design(views) if along == "views" else between_design()
    plain, spectrum = noise.plain(), noise.spectrum()
    slope, uncertainty = fit_slope(spectrum, design)
    mixture = fit_mixture(spectrum, design, slope, significance)
    by_window = noise.by_window(
        Bins.of([np.arange(lines)], window, -(-lines // window))[np.zeros(len(scale), int)]
    )[:2]
    share, level, regime_slope = np.full((3, len(scale), 2), np.nan)
    if regimes := sum_regimes(noise, regime_ratio):
        share[regimes.series] = regimes.lines / noise.scans.lines[regimes.series, None]
        level[regimes.series] = np.sqrt(ratio(regimes.squares[..., 0], 2 * regimes.pairs[..., 0]))
        regime_slope[regimes.series] = fit_slope(regimes.spectrum, design)[0]
    means = ratio(noise.scans.view_totals, noise.scans.lines[:, None])
    levels = np.sqrt(mean(plain)), *root_interval(plain), *root_or_bound(noise.corrected(), noise.bound())
    results = (
        *(values / scale for values in levels),
        (means - means.mean(axis=1, keepdims=True)) / scale[:, None],
        b1_from_squared_differences(ratio(noise.squares, noise.pairs)),
        slope,
        uncertainty,
        np.array(COLOUR_NAMES)[nearest_colour(slope)],
        np.array(VERDICTS)[mixture.verdict],
        mixture.white_share,
        mixture.slope,
        *(np.sqrt(variance.clip(0)) / scale[:, None] for variance in by_window),
        share,
        level / scale[:, None],
        regime_slope,
    )
    return NoiseEstimate(*(values.reshape((*leading, *values.shape[1:]))[()] for values in results))


def channel_correlation(
    counts: ArrayLike, *, along: Along = "views", usable: ArrayLike = True, breaks: ArrayLike = False
) -> np.ndarray:
    """The correlation of noise between channels, [channel, channel], from `counts` [channel, line, view].

    It is Pearson's coefficient of simultaneous differences between views, or of second differences between
    lines, so that neither a common pattern nor a common drift counts. The options are `measure_noise`'s.
    """
    if np.ndim(counts) != 3:
        raise ValueError(f"counts must be [channel, line, view], not of shape {np.shape(counts)}")
    return correlate(*_differences(counts, along, usable, breaks)[0].residuals())[0]


def screen_lines(counts: ArrayLike, *, threshold: float = 15.0) -> Screening:
    """Find garbled lines and jumps in `counts` [..., line, view], and keep noise that comes in bursts.

    A line is an outlier if it holds a NaN, or if its views differ from each other, or their mean from the
    median of five lines, by more than `threshold` standard deviations of the 33 lines around it. Pass
    ``~outliers`` and ``jumps`` to `measure_noise` as `usable` and `breaks`.
    """
    if not threshold > 0:
        raise ValueError(f"threshold must be positive, not {threshold}")
    values, present, _ = _prepared(counts, True)
    views = values.shape[1]
    present &= ~wide_lines(np.ptp(values, axis=1), present, views, threshold)
    spikes, jumps = spikes_and_jumps(values.mean(axis=1), present, views, threshold)
    return Screening(*(mask.reshape(np.shape(counts)[:-1]) for mask in (spikes | ~present, jumps)))


def _differences(
    counts: ArrayLike, along: Along, usable: ArrayLike, breaks: ArrayLike
) -> tuple[Differences, np.ndarray]:
    if along not in ("views", "lines"):
        raise ValueError(f'along must be "views" or "lines", not {along!r}')
    values, present, scale = _prepared(counts, usable)
    if along == "views" and values.shape[1] < 2:
        raise ValueError('a line needs two views or more; for a single one use along="lines"')
    jumps = np.broadcast_to(np.asarray(breaks, bool), np.shape(counts)[:-1]).reshape(present.shape)
    filling = (0, padded_length(present.shape[1]) - present.shape[1])
    values, present, jumps = (
        np.pad(each, [(0, 0)] * (each.ndim - 1) + [filling]) for each in (values, present, jumps)
    )
    within = Within(Scans.of(values, present, np.zeros(present.shape, np.float32), jumps))
    return within if along == "views" else Between(within), scale


def _prepared(counts: ArrayLike, usable: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Values [series, view, line] near zero, the lines that count, and the factor applied to each series."""
    counts = np.ma.filled(np.ma.asarray(counts, float), np.nan)
    if counts.ndim < 2 or not counts.size or counts.shape[-1] > _MOST_VIEWS:
        raise ValueError(
            f"counts must be [..., line, view] with 1 to {_MOST_VIEWS} views, not of shape {counts.shape}"
        )
    values = np.ascontiguousarray(counts.reshape(-1, *counts.shape[-2:]).mT)
    present = np.broadcast_to(np.asarray(usable, bool), counts.shape[:-1]).reshape(len(values), -1)
    present = present & np.isfinite(values).all(axis=1)
    values = np.where(present[:, None], values, 0)
    first = np.where(present, values[:, 0], np.nan)
    whole = (values == np.rint(values)).all(axis=(1, 2))
    values -= or_zero(median(first))[:, None, None] * present[:, None]
    scale = np.ones(len(values))
    if not whole.all():
        steps = np.abs(np.diff(first, axis=1, append=np.nan))
        usual = np.fmax(median(steps), 1e-4 * np.abs(values).mean(axis=(1, 2)))
        scale = np.where(whole | (usual == 0), 1, ratio(_FINE, usual))
        values *= scale[:, None, None]
    return values, present, scale
