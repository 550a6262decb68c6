"""Steps and bursts in a long record, told briefly enough for a person to read."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import erfc

from .kalman.robust import Steps, track
from .kalman.screening import resolution, running_median
from .kalman.smoother import StateModel
from .kalman.variances import DAY
from .trend import Trend, fit_trend

_FEWEST_GROUPS = 6
_FEWEST_DAYS = 15  # in a shorter record each observation stands for itself
_USUAL_WANDER = 0.02
_BURST_SIGMAS = 7.0
_SAME_EVENT = 3 * DAY
_LONGEST_BURST = 90 * DAY
_UNSETTLED_SPACING = 60 * DAY
_UNSETTLED_COUNT = 3
_SCATTER_BLOCK = 14


@dataclass(frozen=True)
class Change:
    """A step, or a burst if it has a `last` observation.

    `size` is the jump, or a burst's departure from the level around it, and `sigmas` its significance.
    A `count` above 1 marks an unsettled time: that many changes, of which `size` is the largest.
    """

    first: int
    last: int | None
    size: float
    sigmas: float
    count: int = 1

    def confidence(self, observations: int) -> float:
        """The probability that normal noise would give nothing as strong anywhere in such a record."""
        return float(np.exp(-observations * erfc(self.sigmas / np.sqrt(2))))


@dataclass(frozen=True)
class Groups:
    """Neighbouring observations, usually a day's, as one: where each group starts, and its summary."""

    first: np.ndarray
    time: np.ndarray
    value: np.ndarray
    stated: np.ndarray


@dataclass(frozen=True)
class Course:
    """How a quantity behaved. `level` and its 1σ `uncertainty` are [observation], and include the bursts."""

    changes: list[Change]
    trend: Trend
    level: np.ndarray
    uncertainty: np.ndarray


def daily_medians(time: np.ndarray, value: np.ndarray, stated: np.ndarray) -> Groups:
    """Of finite values at sorted times in years, with their 1σ noise or zeros."""
    first = np.flatnonzero(np.diff(np.floor(time / DAY + 1e-6), prepend=-np.inf))
    count = np.diff(first, append=len(time))
    mean_time, mean_stated = (np.add.reduceat(each, first) / count for each in (time, stated))
    return Groups(first, mean_time, _medians(value, first), mean_stated / np.sqrt(count))


def follow(
    time: np.ndarray, value: np.ndarray, stated: np.ndarray, *, least: float, rises_only: bool
) -> Course:
    """Find the steps, bursts, trend and annual cycle of finite values at sorted times in years.

    Steps are sought in daily medians, by a smoother whose flexibility is fitted to the record, and are then
    dated to the observation. `least` is the smallest step worth telling; a burst must be three times that for
    a day, and more for one observation. With `rises_only`, a short dip is no burst.
    """
    stated = np.maximum(stated, resolution(value))
    days = daily_medians(time, value, stated)
    if len(days.first) < _FEWEST_DAYS:
        days = Groups(np.arange(len(time)), time, value, stated)
    day = np.repeat(np.arange(len(days.first)), np.diff(days.first, append=len(time)))
    if len(days.first) < _FEWEST_GROUPS:
        return Course([], fit_trend(days.time, days.value), days.value[day], days.stated[day])
    # Without its annual cycle the record needs a less flexible smoother, which sees smaller steps.
    cycle = _first_guess_of_cycle(days)
    steps, baseline, spread, noise = _track(replace(days, value=days.value - cycle))
    baseline += cycle
    trend = fit_trend(days.time, days.value, np.searchsorted(steps.index, np.arange(len(cycle)), "right"))
    changes = _dated(steps, days, baseline, value)
    level = _spread_out(baseline, days, changes, steps, len(time))

    residual = value - level
    typical = 1.4826 * running_median(_medians(np.abs(residual), days.first))
    sigmas = residual / np.maximum(np.maximum(np.hypot(typical, spread)[day], stated), 1e-9)
    daily = _medians(residual, days.first)
    daily_sigmas = daily / np.hypot(noise, spread)
    odd_day = (np.abs(daily_sigmas) > _BURST_SIGMAS) & (np.abs(daily) > 3 * least)
    odd = odd_day[day] & (residual * daily[day] > daily[day] ** 2 / 2)
    sigmas = np.maximum(np.abs(sigmas), np.abs(daily_sigmas[day]) * odd)
    odd |= (sigmas > _BURST_SIGMAS) & (np.abs(residual) > _least_spike(residual[~odd], least))
    if rises_only:
        odd &= residual > 0
    changes += _bursts(time, residual, sigmas, odd)
    changes = summarise(changes, time, level, least, rises_first=rises_only)
    uncertainty = np.where(odd_day, noise, spread)[day]
    return Course(changes, trend, level + (daily * odd_day)[day], uncertainty)


def steps_as_changes(steps: Steps) -> list[Change]:
    sigmas = np.abs(steps.size) / steps.uncertainty
    return [
        Change(int(index), None, float(size), float(z))
        for index, size, z in zip(steps.index, steps.size, sigmas, strict=True)
    ]


def scatter_changes(time: np.ndarray, residual: np.ndarray, *, least: float) -> list[Change]:
    """Changes in the logarithm of the mean size of relative residuals, outliers included."""
    size = np.clip(np.abs(residual), 1e-6, 1)
    blocks = len(time) // _SCATTER_BLOCK
    if blocks < _FEWEST_GROUPS:
        return []
    first = np.arange(blocks) * _SCATTER_BLOCK
    # Leaving out the largest of each block keeps a lone wild value from counting as scatter.
    kept = np.sort(size[: blocks * _SCATTER_BLOCK].reshape(blocks, -1))[:, :-1]
    chance = np.full(blocks, 0.75 / np.sqrt(_SCATTER_BLOCK))  # of the mean of half-normal values
    groups = Groups(first, time[first + _SCATTER_BLOCK // 2], np.log(kept.mean(axis=1)), chance)
    steps, level, _, _ = _track(groups, prior=25.0)
    changes = _dated(steps, groups, level, np.log(size))
    level = _spread_out(level, groups, changes, steps, len(time))
    return summarise(changes, time, level, least, rises_first=True)


def summarise(
    changes: list[Change], time: np.ndarray, level: np.ndarray, least: float, *, rises_first: bool = False
) -> list[Change]:
    """Tell a quick ramp as one step, a step and its return as a burst, and a flurry as an unsettled time.

    With `rises_first`, as for noise, a fall, a rise and a fall are a step and a burst, not a lull and a step.
    """
    told: list[Change] = []
    for change in sorted(changes, key=lambda change: change.first):
        if told and _is_ramp(told[-1], change, time):
            earlier = told.pop()
            change = replace(max(earlier, change, key=_magnitude), size=earlier.size + change.size)
        told.append(change)
    told = [change for change in told if abs(change.size) >= least]
    if rises_first:
        told = _paired(told, time, level, dips=False)
    told = _paired(told, time, level, dips=True)

    flurries: list[list[Change]] = []
    for change in told:
        if not flurries or time[change.first] - time[_last(flurries[-1][-1])] > _UNSETTLED_SPACING:
            flurries.append([])
        flurries[-1].append(change)
    return sorted((each for flurry in flurries for each in _folded(flurry)), key=lambda change: change.first)


def _track(groups: Groups, prior: float = 1.0) -> tuple[Steps, np.ndarray, np.ndarray, np.ndarray]:
    """The steps, the level, its standard error, and each group's noise."""
    centre, exact = np.median(groups.value), np.zeros(1)
    usual = StateModel(prior, prior, prior * _USUAL_WANDER**2, prior * _USUAL_WANDER**2, exact, exact, exact)
    found = track(groups.time, np.zeros(len(groups.time), int), groups.value - centre, groups.stated, usual)
    level, variance = found.smoothing.signal + centre, found.smoothing.signal_variance
    return _whole(found.steps, level), level, np.sqrt(variance), np.sqrt(found.observations.noise)


def _whole(steps: Steps, level: np.ndarray) -> Steps:
    """A step within a group shows on both sides of it. Join the two, and give the group the earlier level."""
    size, keep = steps.size.copy(), np.ones(len(steps.size), bool)
    for half in np.flatnonzero((np.diff(steps.index) == 1) & (size[1:] * size[:-1] > 0)):
        if half == 0 or keep[half - 1]:
            size[half + 1] += size[half]
            keep[half], level[steps.index[half]] = False, level[steps.index[half] - 1]
    return Steps(steps.index[keep], size[keep], steps.uncertainty[keep])


def _first_guess_of_cycle(days: Groups) -> np.ndarray:
    """The cycle, with the record cut wherever its running median jumps."""
    jumps = np.abs(np.diff(running_median(days.value), prepend=days.value[0]))
    return fit_trend(
        days.time, days.value, np.cumsum(jumps > 5 * np.median(np.abs(np.diff(days.value))))
    ).cycle


def _medians(value: np.ndarray, first: np.ndarray) -> np.ndarray:
    count = np.diff(first, append=len(value))
    medians = np.empty(len(first))
    for length in np.unique(count):
        alike = count == length
        ordered = np.sort(value[first[alike, None] + np.arange(length)])
        medians[alike] = (ordered[:, length // 2] + ordered[:, (length - 1) // 2]) / 2
    return medians


def _dated(steps: Steps, groups: Groups, level: np.ndarray, value: np.ndarray) -> list[Change]:
    """Place each step where it best divides the observations of the groups on either side of it."""
    edges = np.append(groups.first, len(value))
    changes = []
    for change in steps_as_changes(steps):
        start, stop = edges[change.first - 1], edges[change.first + 1]
        progress = np.clip((value[start:stop] - level[change.first - 1]) / change.size, -0.5, 1.5)
        changes.append(replace(change, first=int(start + 1 + np.cumsum(progress - 0.5)[:-1].argmin())))
    return changes


def _spread_out(
    level: np.ndarray, groups: Groups, dated: list[Change], steps: Steps, count: int
) -> np.ndarray:
    """The groups' level at each observation, with the steps at their own dates."""
    spread = np.repeat(level, np.diff(groups.first, append=count))
    for change, group in zip(dated, steps.index, strict=True):
        spread[change.first : groups.first[group]] = level[group]
        spread[groups.first[group] : change.first] = level[group - 1]
    return spread


def _least_spike(residual: np.ndarray, least: float) -> float:
    """Where spikes are a habit of the record, only one that dwarfs the others is news."""
    rank = len(residual) - max(10, len(residual) // 1000)
    habit = np.partition(np.abs(residual), rank)[rank] if rank > 0 else 0
    return float(np.clip(3 * habit, 6 * least, 20 * least))


def _bursts(time: np.ndarray, residual: np.ndarray, sigmas: np.ndarray, odd: np.ndarray) -> list[Change]:
    where = np.flatnonzero(odd)
    apart = (np.diff(time[where]) > _SAME_EVENT) | (np.diff(np.sign(residual[where])) != 0)
    return [
        Change(int(run[0]), int(run[-1]), float(np.median(residual[run])), float(sigmas[run].max()))
        for run in np.split(where, np.flatnonzero(apart) + 1)
        if len(run)
    ]


def _magnitude(change: Change) -> float:
    return abs(change.size)


def _last(change: Change) -> int:
    return change.first if change.last is None else change.last


def _is_ramp(earlier: Change, later: Change, time: np.ndarray) -> bool:
    steps = earlier.last is None and later.last is None
    return steps and earlier.size * later.size > 0 and time[later.first] - time[earlier.first] <= _SAME_EVENT


def _is_return(earlier: Change, later: Change, time: np.ndarray, level: np.ndarray) -> bool:
    steps = earlier.last is None and later.last is None and later.first > earlier.first
    left = max(abs(earlier.size + later.size), abs(level[later.first] - level[earlier.first - 1]) / 2)
    undone = left <= 0.35 * max(abs(earlier.size), abs(later.size))
    return steps and undone and time[later.first] - time[earlier.first] <= _LONGEST_BURST


def _paired(changes: list[Change], time: np.ndarray, level: np.ndarray, *, dips: bool) -> list[Change]:
    told: list[Change] = []
    for change in changes:
        if told and (dips or change.size < 0) and _is_return(told[-1], change, time, level):
            earlier = told.pop()
            sigmas = min(earlier.sigmas, change.sigmas)
            change = Change(earlier.first, change.first - 1, (earlier.size - change.size) / 2, sigmas)
        told.append(change)
    return told


def _folded(flurry: list[Change]) -> list[Change]:
    """The flurry's first, latest and outstanding changes, and the rest as one."""
    outstanding = 3 * np.median([abs(change.size) for change in flurry])
    rest = [change for change in flurry[1:-1] if abs(change.size) <= outstanding]
    if len(rest) < _UNSETTLED_COUNT:
        return flurry
    largest = max(rest, key=_magnitude)
    folded = replace(largest, first=rest[0].first, last=max(map(_last, rest)), count=len(rest))
    return [flurry[0], folded, *(each for each in flurry[1:-1] if abs(each.size) > outstanding), flurry[-1]]
