"""The smoother made fit for real records: unknown and changing noise, outliers and steps."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from .screening import OUTLIER_SIGMAS, WINDOW, local_variance, plain_steps, screen
from .smoother import Observations, Smoothing, StateModel, smooth
from .variances import LEAST_NOISE, Variances, estimate_variances

STEP_SIGMAS = 5.0
_CONFIRMING_SIGMAS = 3.5
_WORTH_TRYING, _PROVEN_SIGMAS = 3.0, 6.0
_MOST_ROUNDS = 10
_STEP_ROUNDS = 6
_LONGEST_BLIP = 2  # observations
_LONE_NOISE = 0.05  # of an observation of which nothing is stated and nothing can be estimated


@dataclass(frozen=True)
class Steps:
    """Jumps of the level: the first observation after each, its size and the size's standard error."""

    index: np.ndarray
    size: np.ndarray
    uncertainty: np.ndarray


@dataclass(frozen=True)
class Track:
    """A record as the smoother should see it, and what it made of it.

    In `observations`, rejected values are NaN, and the noise and the steps are filled in. `scatter` is the
    noise variance of each observation alone, before allowing for errors that it shares with its neighbours.
    """

    observations: Observations
    model: StateModel
    smoothing: Smoothing
    scatter: np.ndarray
    rejected: np.ndarray
    steps: Steps


def track(
    time: np.ndarray,
    source: np.ndarray,
    value: np.ndarray,
    stated: np.ndarray,
    usual: StateModel,
    *,
    robust: bool = True,
    breakdown: float = np.inf,
) -> Track:
    """Find the noise, the wander, the outliers and the steps of a record.

    Outliers and steps are found by the auxiliary residuals of de Jong and Penzer (JASA 93, 1998), which test
    every observation and every interval in one pass of the smoother. What they find changes the variances,
    so the two alternate until nothing new turns up.

    Parameters
    ----------
    time, source, value
        Sorted times in years, source numbers, and values near zero, of which at least one is not NaN.
    stated
        1σ noise, or 0 where it is unknown. It is raised where the scatter is larger, and never lowered.
    usual
        The priors, with a wander to fall back on where the data say little.
    robust
        If false, all values count, there are no steps, and stated noise stands.
    breakdown
        See `screen`.
    """
    present = np.isfinite(value)
    rejected, broken, steady = np.zeros((3, len(time)), bool)
    scatter, floor = np.full(len(time), _LONE_NOISE**2), np.maximum(stated**2, LEAST_NOISE)
    adjust = np.zeros(len(usual.bias), bool)
    for number in range(len(usual.bias)):
        own = np.flatnonzero(present & (source == number))
        if len(own) < 3 or (not robust and stated[own].all()):
            scatter[own] = np.where(stated[own] > 0, floor[own], _LONE_NOISE**2)
            continue
        adjust[number] = True
        if robust:
            found = screen(value[own], stated[own], breakdown=breakdown)
            scatter[own], broken[own], steady[own] = found.variance, found.broken, found.steady
            rejected[own] = found.outlier | found.broken
        else:
            scatter[own] = local_variance(value[own], stated[own], np.ones(len(own), bool)).mean()
    if not (present & ~rejected).any():
        rejected[:] = broken[:] = False

    variances = Variances(usual, np.ones(len(adjust)))
    step = np.zeros(len(time))
    if robust:  # in a short record a large step would pass for wander, and so hide itself
        used = present & ~rejected
        main = np.flatnonzero(used & (source == np.bincount(source[used]).argmax()))
        after = plain_steps(value[main], stated[main])
        after = after[time[main[after]] > time[main[after - 1]]]
        step[np.searchsorted(time, time[main[after]])] = usual.level
    readmitted = tried = False
    rounds = 0
    while True:
        rounds += 1
        observations = Observations(time, source, np.where(rejected, np.nan, value), scatter, step)
        variances = estimate_variances(observations, floor, variances, usual, adjust)
        noise = np.maximum(floor, variances.factor[source] * scatter)
        observations = replace(observations, noise=noise)
        smoothing = smooth(observations, variances.model)
        if not robust or rounds == _MOST_ROUNDS:
            break
        z = np.abs(value - smoothing.signal) / np.sqrt(_residual_variance(smoothing, noise, rejected))
        z = np.where(present, z, 0)
        if blips := _blips(observations, smoothing):
            step = step.copy()
            for away, back in blips:
                step[[away, back]] = 0
                broken[away:back] = rejected[away:back] = present[away:back]
            continue
        revised = _revise_steps(observations, variances.model, smoothing, z)
        settled = np.array_equal(revised, step)
        if settled and not tried:
            tried, revised = True, _try_a_step(observations, floor, variances, usual, adjust, smoothing)
            settled = np.array_equal(revised, step)
        step = revised
        # The neighbours of a step that is not yet in the model would pass for outliers.
        if not settled and rounds <= _STEP_ROUNDS:
            continue
        verdict = broken | _revise_outliers(z * ~steady, rejected, readmit=not readmitted)
        changes, rejected, readmitted = np.count_nonzero(verdict != rejected), verdict, True
        # A few more outliers among thousands change no variance, and need only the last pass.
        if settled and changes <= len(time) // 200:
            if changes:
                observations = replace(observations, value=np.where(rejected, np.nan, value))
                smoothing = smooth(observations, variances.model)
            break
    scatter = np.maximum(floor, np.minimum(variances.factor, 1)[source] * scatter)
    return Track(observations, variances.model, smoothing, scatter, rejected, _measure(step, smoothing))


def _residual_variance(smoothing: Smoothing, noise: np.ndarray, rejected: np.ndarray) -> np.ndarray:
    """An observation that was used pulled the estimate towards itself; one that was rejected did not."""
    used = np.maximum(noise**2 * smoothing.noise_information, 1e-12 * noise)
    return np.where(rejected, noise + smoothing.signal_variance, used)


def _measure(step: np.ndarray, smoothing: Smoothing) -> Steps:
    index = np.flatnonzero(step)
    prior = step[index]
    variance = np.maximum(prior - prior**2 * smoothing.step_information[index], LEAST_NOISE)
    return Steps(index, prior * smoothing.step_score[index], np.sqrt(variance))


def _blips(observations: Observations, smoothing: Smoothing) -> list[tuple[int, int]]:
    """Steps away and back with so few observations between them that those are better taken for outliers."""
    steps = _measure(observations.step, smoothing)
    before = np.append(0, np.cumsum(np.isfinite(observations.value)))[steps.index]
    undone = np.abs(steps.size[1:] + steps.size[:-1]) < np.abs(steps.size[1:] - steps.size[:-1]) / 4
    pairs = np.flatnonzero(undone & (np.diff(before) <= _LONGEST_BLIP))
    return [(steps.index[pair], steps.index[pair + 1]) for pair in pairs]


def _revise_steps(
    observations: Observations, model: StateModel, smoothing: Smoothing, outlier_z: np.ndarray
) -> np.ndarray:
    """Drop the steps that others have explained away, and add the strongest in each neighbourhood."""
    revised = observations.step.copy()
    known = _measure(revised, smoothing)
    revised[known.index[np.abs(known.size) < (STEP_SIGMAS - 1) * known.uncertainty]] = 0

    used = np.flatnonzero(np.isfinite(observations.value))
    z = _step_sigmas(smoothing, used)
    z[np.diff(observations.time[used], prepend=np.inf) <= 0] = 0  # no step within one instant
    if z.max() > STEP_SIGMAS:
        # A lone outlier looks like two steps, but more like an outlier. At an end they look the same.
        z[z <= 1.001 * np.maximum(outlier_z[used], np.roll(outlier_z[used], 1))] = 0
        # Only the peak of a run of high scores is a step; the rest is its flank.
        run = np.cumsum(np.concatenate([[0], np.diff(z > STEP_SIGMAS / 2)]))
        peak = np.maximum.reduceat(z, np.flatnonzero(np.diff(run, prepend=-1)))[run]
        new = used[(z > STEP_SIGMAS) & (z == peak) & (z == maximum_filter1d(z, WINDOW))]
        if len(new):  # a bend that the model is too stiff for scores high too, but not with a suppler model
            supple = replace(model, level_wander=4 * model.level_wander, rate_wander=30 * model.rate_wander)
            supple = replace(supple, rate=30 * model.rate)
            new = new[_step_sigmas(smooth(observations, supple), new) > _CONFIRMING_SIGMAS]
        # The jump belongs before all observations of that instant, the rejected ones included.
        revised[np.searchsorted(observations.time, observations.time[new])] = model.level
    return revised


def _try_a_step(
    observations: Observations,
    floor: np.ndarray,
    variances: Variances,
    usual: StateModel,
    adjust: np.ndarray,
    smoothing: Smoothing,
) -> np.ndarray:
    """Add the likeliest step if it holds once the wander, which it may have raised, is fitted anew."""
    used = np.flatnonzero(np.isfinite(observations.value))
    used = used[1:][np.diff(observations.time[used]) > 0][1:-1]
    z = _step_sigmas(smoothing, used)
    if not len(z) or z.max() < max(_WORTH_TRYING, np.sqrt(2 * np.log(len(z)))):  # what chance reaches
        return observations.step
    at = np.searchsorted(observations.time, observations.time[used[z.argmax()]])
    trial = replace(observations, step=observations.step.copy())
    trial.step[at] = usual.level
    refit = estimate_variances(trial, floor, replace(variances, factor=np.ones(len(adjust))), usual, adjust)
    steps = _measure(trial.step, smooth(trial, refit.model))
    proven = (np.abs(steps.size) > _PROVEN_SIGMAS * steps.uncertainty)[steps.index == at].all()
    return trial.step if proven else observations.step


def _step_sigmas(smoothing: Smoothing, rows: np.ndarray) -> np.ndarray:
    return np.abs(smoothing.step_score[rows]) / np.sqrt(np.maximum(smoothing.step_information[rows], 1e-12))


def _revise_outliers(z: np.ndarray, rejected: np.ndarray, readmit: bool) -> np.ndarray:
    """Reject only the worst in each neighbourhood, since an outlier makes its neighbours look bad too."""
    suspect = np.where(rejected, 0, z)
    worst = (suspect > OUTLIER_SIGMAS) & (suspect >= maximum_filter1d(suspect, 7))
    return worst | (rejected & (z > OUTLIER_SIGMAS) if readmit else rejected)
