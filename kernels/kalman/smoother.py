"""The linear Gaussian filter and smoother, with every variance given."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from . import recursions as rows
from .recursions import backward, forward

_BLOCK_ELEMENTS = 2**23  # of covariance held at once; longer records are filtered again block by block


@dataclass(frozen=True)
class StateModel:
    """A level with a rate, seen by sources that each add a bias with a drift.

    The state is (level, rate, bias₀, drift₀, bias₁, drift₁, ...), with a prior mean of zero. Over a time h,

        level ← level + h rate + w,   rate ← rate + w′,   bias ← bias + h drift + w″
        cov(w, w′) = level_wander [[h, 0], [0, 0]] + rate_wander [[h³/3, h²/2], [h²/2, h]]
        var(w″) = wander h

    and source s observes level + bias_s + noise. All attributes are variances; the last three are [source].
    """

    level: float
    rate: float
    level_wander: float
    rate_wander: float
    bias: np.ndarray
    drift: np.ndarray
    wander: np.ndarray

    @cached_property
    def pairs(self) -> np.ndarray:
        """Each source's place among the state's pairs. An exact source needs none, and has 0."""
        inexact = self.bias + self.drift + self.wander > 0
        return np.cumsum(inexact) * inexact


@dataclass(frozen=True)
class Observations:
    """Arrays [observation], in order of time.

    A NaN `value` asks for the estimate at that time. `noise` is a variance. `step` is the variance of a jump
    of the level just before the observation, usually zero.
    """

    time: np.ndarray
    source: np.ndarray
    value: np.ndarray
    noise: np.ndarray
    step: np.ndarray


@dataclass(frozen=True)
class States:
    """Means and variances [observation, state]. Filtered ones include the observation itself."""

    filtered: np.ndarray
    filtered_variance: np.ndarray
    smoothed: np.ndarray
    smoothed_variance: np.ndarray


@dataclass(frozen=True)
class Smoothing:
    """What one forward and one backward pass say of each observation.

    Attributes
    ----------
    prediction, prediction_variance
        Of level + bias, from earlier observations.
    signal, signal_variance
        Of level + bias, from all observations.
    noise_score, noise_information
        Durbin and Koopman's u and D. u / √D tests the observation against all others.
    step_score, step_information
        The level's elements of their r and N. r / √N tests for a jump just before the observation.
    rate_score, cross_information, rate_information
        The rate's elements of the same.
    """

    prediction: np.ndarray
    prediction_variance: np.ndarray
    signal: np.ndarray
    signal_variance: np.ndarray
    noise_score: np.ndarray
    noise_information: np.ndarray
    step_score: np.ndarray
    rate_score: np.ndarray
    step_information: np.ndarray
    cross_information: np.ndarray
    rate_information: np.ndarray


def smooth(observations: Observations, model: StateModel) -> Smoothing:
    """Filter and smooth without keeping the states, which is all that tests and likelihoods need."""
    return _run(observations, model, keep_states=False)[0]


def smooth_states(observations: Observations, model: StateModel) -> tuple[Smoothing, States]:
    """Filter and smooth. Time and memory grow linearly with the number of observations."""
    return _run(observations, model, keep_states=True)


def _run(observations: Observations, model: StateModel, keep_states: bool) -> tuple[Smoothing, States]:
    time, y, noise, step = (
        np.ascontiguousarray(array, float)
        for array in (observations.time, observations.value, observations.noise, observations.step)
    )
    dt = np.diff(time, prepend=time[:1])
    if not len(time) or not (dt.min() >= 0 and noise.min() > 0):
        raise ValueError("there must be observations, in order of time, each with a noise above zero")
    inexact = model.pairs > 0
    source_priors = np.column_stack([model.bias, model.drift])[inexact].ravel()
    p = np.diag(np.concatenate([[model.level, model.rate], source_priors]))
    wander = np.concatenate([[model.level_wander], model.wander[inexact]])
    count, size = len(time), len(p)
    given = (dt, model.pairs[observations.source], y, noise)
    record, ph = np.empty((rows.RECORD_ROWS, count)), np.empty((count, size))
    states = States(*np.empty((4, count * keep_states, size)))
    block = min(count, max(_BLOCK_ELEMENTS // size**2, 1)) if keep_states else count
    kept = np.empty((block * keep_states, size)), np.empty((block * keep_states, size, size))

    def advance(start: int, x: np.ndarray, p: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x, p, stop = x.copy(), p.copy(), min(start + block, count)
        dynamics = (step, wander, float(model.rate_wander))
        forward(start, stop, *given, *dynamics, x, p, record, ph, *kept, work=(stop - start) * size**2)
        return x, p

    starts = range(0, count, block)
    checkpoints = [(np.zeros(size), p)]
    for start in starts[:-1]:
        checkpoints.append(advance(start, *checkpoints[-1]))
    r, n = np.zeros(size), np.zeros((size, size))
    for start in reversed(starts):
        advance(start, *checkpoints.pop())
        stop = min(start + block, count)
        states.filtered[start:stop] = kept[0][: stop - start]
        states.filtered_variance[start:stop] = kept[1][: stop - start].diagonal(axis1=1, axis2=2)
        smoothed = (states.smoothed, states.smoothed_variance)
        backward(start, stop, *given, r, n, record, ph, *kept, *smoothed, work=(stop - start) * size**2)
    return Smoothing(*record), states
