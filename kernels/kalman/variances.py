"""How fast the level wanders and how noisy the sources are, by maximum likelihood."""

from dataclasses import dataclass, replace

import numpy as np

from .smoother import Observations, StateModel, smooth

DAY = 1 / 365.25  # times are in years
LEAST_NOISE = 1e-14  # variance; keeps noise-free data solvable
_PRIOR_WEIGHT = 0.3  # degrees of freedom: the usual values decide only what the data cannot
_MOST_ITERATIONS = 30
# Times the usual variance. A livelier rate would carry a passing slope far across a gap in the data.
_MOST_RATE_WANDER = 40**2
_SETTLED = 0.05  # in standard errors


@dataclass(frozen=True)
class Variances:
    """The model with its wander estimated, and the factor [source] on each source's scatter."""

    model: StateModel
    factor: np.ndarray


def bin_numbers(time: np.ndarray) -> np.ndarray:
    """Days, or halves, quarters and so on of a day if the record would otherwise have few of them."""
    span = max(time[-1] - time[0], 1e-9)
    width = DAY * min(1, 2 ** np.floor(np.log2(span / 256 / DAY)))
    return np.floor(time / width + 1e-6).astype(np.int64)


def estimate_variances(
    observations: Observations,
    floor: np.ndarray,
    start: Variances,
    usual: StateModel,
    adjust: np.ndarray,
) -> Variances:
    """Maximise the likelihood of each source's daily means.

    The noise variance of an observation is max(floor, factor × observations.noise); `adjust` [source] says
    whose factor is free. Daily means are quicker than single observations, and errors that a day's
    observations share then raise the factor, where they would otherwise pass for changes of the level.

    Each variance θ follows the fixed point of its score (Wood and Fasiolo, Biometrics 73, 2017),
    θ ← θ (θ Σ r² + ν θ_usual / θ) / (θ Σ N + ν), where ν is the weight of the usual value.
    """
    binned, binned_floor, per_bin = _daily_means(observations, floor, len(adjust))
    if len(binned.time) < 3:
        return start
    h = np.diff(binned.time, prepend=binned.time[0])
    rate_terms = np.array([h**3 / 3, h**2, h])
    # Where a bin holds one observation the scatter includes the level's own movement, and may be too high.
    least = np.concatenate([[0, 0], np.where(per_bin > 2, 1, 1e-3)])
    most = np.concatenate([[np.inf, _MOST_RATE_WANDER * usual.rate_wander], np.full(len(adjust), np.inf)])
    free = np.concatenate([[True, True], adjust])
    usual_values = np.concatenate([[usual.level_wander, usual.rate_wander], np.ones(len(adjust))])
    theta = np.concatenate([[start.model.level_wander, start.model.rate_wander], start.factor])
    stride, previous = np.ones(len(theta)), np.zeros(len(theta))
    for _ in range(_MOST_ITERATIONS):
        model = replace(start.model, level_wander=theta[0], rate_wander=theta[1])
        noise = np.maximum(binned_floor, theta[2:][binned.source] * binned.noise)
        s = smooth(replace(binned, noise=noise), model)
        rate_squares = (s.step_score**2, s.step_score * s.rate_score, s.rate_score**2)
        rate_information = (s.step_information, s.cross_information, s.rate_information)
        squares, freedom = (
            np.concatenate(
                [
                    [theta[0] * (h @ level), theta[1] * sum(map(np.dot, rate_terms, rate))],
                    np.bincount(binned.source, noise * own, len(adjust)),
                ]
            )
            for level, rate, own in (
                (rate_squares[0], rate_squares, s.noise_score**2),
                (s.step_information, rate_information, s.noise_information),
            )
        )
        ratio = (squares + _PRIOR_WEIGHT * usual_values / theta) / (freedom + _PRIOR_WEIGHT)
        move = np.where(free, np.log(np.clip(ratio, least / theta, most / theta)), 0)
        # A factor that has sunk so far that the floor rules has nothing more to say.
        above_floor = np.bincount(binned.source, noise > binned_floor, len(adjust)) > 0
        move[2:] *= above_floor | (move[2:] > 0)
        if np.all(np.abs(move) * np.sqrt(freedom / 2 + 1) < _SETTLED):
            break
        # The fixed point creeps where variances trade off, so lengthen the stride while the direction holds.
        stride = np.where(move * previous > 0, np.minimum(stride * 1.6, 16), np.maximum(stride / 3, 1))
        theta = np.clip(theta * np.exp(np.clip(stride * move, -3, 3)), least, most)
        previous = move
    return Variances(replace(start.model, level_wander=theta[0], rate_wander=theta[1]), theta[2:])


def _daily_means(
    observations: Observations, floor: np.ndarray, sources: int
) -> tuple[Observations, np.ndarray, np.ndarray]:
    """Weighted means that span no step, their floors, and each source's observations per mean."""
    used = np.isfinite(observations.value)
    time, source, value = observations.time[used], observations.source[used], observations.value[used]
    floor = floor[used]
    noise = np.maximum(observations.noise[used], LEAST_NOISE)
    steps = np.cumsum(observations.step)[used]
    # A new bin opens at each new day and at each step.
    opens = np.concatenate([[True], (np.diff(bin_numbers(time)) > 0) | (np.diff(steps) > 0)])
    group = np.cumsum(opens) - 1
    if sources > 1:
        group = np.unique(group * sources + source, return_inverse=True)[1]
    weight = 1 / np.maximum(noise, floor)
    total = np.bincount(group, weight)
    weight /= total[group]
    member = np.empty(len(total), int)
    member[group] = np.arange(len(group))
    mean_time = np.bincount(group, weight * time)
    order = np.lexsort((mean_time, steps[member]))
    binned = Observations(
        time=np.maximum.accumulate(mean_time[order]),
        source=source[member][order],
        value=np.bincount(group, weight * value)[order],
        noise=np.bincount(group, weight**2 * noise)[order],
        step=np.diff(steps[member][order], prepend=0),
    )
    counts = (np.bincount(each, minlength=sources) for each in (source, binned.source))
    per_bin = next(counts) / np.maximum(next(counts), 1)
    return binned, np.bincount(group, weight**2 * floor)[order], per_bin
