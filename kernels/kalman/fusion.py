"""One gain from several calibration sources, after Freedman and Byrne's filter for Landsat 7.

Their filter follows two calibrators. This one follows the logarithm of the gain, its rate, and the bias and
drift of any number of sources, so that all errors are relative and the gain keeps its sign.
"""

from dataclasses import dataclass

import numpy as np

from .robust import Steps, Track, track
from .screening import running_median
from .smoother import StateModel, smooth_states

_USUAL_WANDER = 0.005  # of the gain per √year, and of its rate per year^1.5
_RATE_PRIOR = 0.1  # per year
_BREAKDOWN_SCATTER = 0.05
_FOREIGN_SCALE = np.log(2)


@dataclass(frozen=True)
class Sources:
    """What is known beforehand, as relative 1σ values [source].

    `noise` is per observation, and 0 where it is to be estimated. `bias` is at the first time, `drift` per
    year and `wander` per √year. A bias marked `assumed` is widened if the sources differ by more.
    """

    noise: np.ndarray
    bias: np.ndarray
    drift: np.ndarray
    wander: np.ndarray
    assumed: np.ndarray


@dataclass(frozen=True)
class SourceFit:
    """What the fusion found of each source. Values are relative, and [source] unless marked.

    Attributes
    ----------
    bias, bias_uncertainty
        [observation, source]: by how much the source reads high.
    drift, drift_uncertainty
        Per year.
    noise
        The root-mean-square residual of the observations used, allowing for the fit.
    stated_noise
        The root mean square of what was stated for them; 0 if nothing was.
    bias_prior
        The 1σ bias that was allowed.
    innovation_ratio
        The mean of innovation² / its predicted variance: 1 if the model is right, less if it is cautious.
    unexplained_drift
        The trend left in the source's residuals, in standard errors.
    foreign
        The source was set aside whole, since it differs from the others in sign or by a factor beyond 2.
    """

    bias: np.ndarray
    bias_uncertainty: np.ndarray
    drift: np.ndarray
    drift_uncertainty: np.ndarray
    observations: np.ndarray
    rejected: np.ndarray
    noise: np.ndarray
    stated_noise: np.ndarray
    bias_prior: np.ndarray
    innovation_ratio: np.ndarray
    unexplained_drift: np.ndarray
    foreign: np.ndarray


@dataclass(frozen=True)
class FusedGain:
    """Arrays [observation].

    `residual` is observed / expected − 1, with the source's bias allowed for. `innovation` is the same
    against earlier observations alone, in standard deviations. `steps` are in the logarithm of the gain,
    and `wander` is the gain's relative random walk per √year.
    """

    gain: np.ndarray
    uncertainty: np.ndarray
    gain_filtered: np.ndarray
    uncertainty_filtered: np.ndarray
    residual: np.ndarray
    innovation: np.ndarray
    rejected: np.ndarray
    steps: Steps
    wander: float
    sources: SourceFit


def fuse_gains(
    time: np.ndarray,
    source: np.ndarray,
    gain: np.ndarray,
    uncertainty: np.ndarray,
    sources: Sources,
    *,
    robust: bool = True,
) -> FusedGain:
    """Filter and smooth observed gains.

    Parameters
    ----------
    time, source
        Years, sorted, and source numbers.
    gain
        NaN asks for the estimate at that time. Zeros, and values of the minority's sign, are rejected.
    uncertainty
        1σ, in the units of the gain; NaN or 0 where there is none. The source's `noise` is its least value.
    robust
        If false, there are no outliers and no steps, and stated noise is taken as it is.
    """
    present = np.isfinite(gain)
    if not np.any(gain[present]):
        raise ValueError("there is no gain other than zero")
    count = len(sources.noise)
    main = np.bincount(source[present & (gain != 0)], minlength=count).argmax()
    voters = gain[present & (gain != 0) & (source == main)]
    scale = np.sort(voters)[len(voters) // 2]
    value = np.log(np.where(present & (gain * np.sign(scale) > 0), gain / scale, np.nan))

    stated, offset, offset_variance = np.zeros(len(time)), np.full(count, np.nan), np.zeros(count)
    own = [np.flatnonzero(np.isfinite(value) & (source == number)) for number in range(count)]
    for number, rows in enumerate(own):
        if len(rows):
            # Dividing by each row's own gain would give more weight to the rows that happen to be high.
            level = abs(scale) * np.exp(running_median(value[rows], 9))
            stated[rows] = np.fmax(uncertainty[rows] / level, sources.noise[number])
            if number != main:
                apart = value[rows] - np.interp(time[rows], time[own[main]], running_median(value[own[main]]))
                offset[number] = np.median(apart)
                offset_variance[number] = np.median(stated[rows]) ** 2 / len(rows)
    offset[main] = 0
    foreign = ~(np.abs(offset) <= _FOREIGN_SCALE + 3 * np.hypot(sources.bias, sources.bias[main]))
    value[foreign[source]] = np.nan
    bias = _widened(sources, offset, offset_variance, ~foreign)

    usual = StateModel(
        1.0, _RATE_PRIOR**2, _USUAL_WANDER**2, _USUAL_WANDER**2, bias**2, sources.drift**2, sources.wander**2
    )
    found = track(time, source, value, stated, usual, robust=robust, breakdown=_BREAKDOWN_SCATTER)
    smoothing, states = smooth_states(found.observations, found.model)
    used = np.isfinite(found.observations.value)
    innovation = (value - smoothing.prediction) / np.sqrt(
        smoothing.prediction_variance + found.observations.noise
    )
    smoothed, filtered = (scale * np.exp(mean[:, 0]) for mean in (states.smoothed, states.filtered))
    at, inexact = 2 * found.model.pairs, found.model.pairs > 0
    return FusedGain(
        gain=smoothed,
        uncertainty=np.abs(smoothed) * np.sqrt(states.smoothed_variance[:, 0]),
        gain_filtered=filtered,
        uncertainty_filtered=np.abs(filtered) * np.sqrt(states.filtered_variance[:, 0]),
        residual=gain / (scale * np.exp(smoothing.signal)) - 1,
        innovation=innovation,
        rejected=present & ~used,
        steps=found.steps,
        wander=float(np.sqrt(found.model.level_wander)),
        sources=SourceFit(
            bias=np.expm1(states.smoothed[:, at]) * inexact,
            bias_uncertainty=np.sqrt(states.smoothed_variance[:, at]) * inexact,
            drift=states.smoothed[-1, at + 1] * inexact,
            drift_uncertainty=np.sqrt(states.smoothed_variance[-1, at + 1]) * inexact,
            observations=np.bincount(source[present], minlength=count),
            rejected=np.bincount(source[present & ~used], minlength=count),
            bias_prior=bias,
            foreign=foreign & (np.bincount(source[present], minlength=count) > 0),
            **_residual_statistics(found, stated, innovation),
        ),
    )


def _widened(sources: Sources, offset: np.ndarray, variance: np.ndarray, among: np.ndarray) -> np.ndarray:
    """The biases, with the assumed ones multiplied by the offsets' Birge ratio if that is above 1."""
    if among.sum() < 2 or not sources.assumed.any():
        return sources.bias
    weight = 1 / np.maximum(sources.bias**2 + variance, 1e-12)[among]
    chi_squared = weight @ (offset[among] - np.average(offset[among], weights=weight)) ** 2
    return sources.bias * np.where(sources.assumed, max(np.sqrt(chi_squared / (among.sum() - 1)), 1), 1)


def _residual_statistics(found: Track, stated: np.ndarray, innovation: np.ndarray) -> dict[str, np.ndarray]:
    observations, smoothing = found.observations, found.smoothing
    names = ("noise", "stated_noise", "innovation_ratio", "unexplained_drift")
    table = np.full((len(found.model.bias), len(names)), np.nan)
    for number in range(len(table)):
        rows = np.flatnonzero(np.isfinite(observations.value) & (observations.source == number))
        if not len(rows):
            continue
        score, information = smoothing.noise_score[rows], smoothing.noise_information[rows]
        noise = observations.noise[rows]
        freedom = noise @ information
        elapsed = observations.time[rows] - observations.time[rows].mean()
        table[number] = (
            np.sqrt(np.sum((noise * score) ** 2) / freedom) if freedom > 1 else np.nan,
            np.sqrt(np.mean(stated[rows] ** 2)),
            np.mean(innovation[rows] ** 2),
            score @ elapsed / np.sqrt(max(information @ elapsed**2, 1e-12)),
        )
    return dict(zip(names, table.T, strict=True))
