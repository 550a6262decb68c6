"""Fusing one channel's observations, and saying what came of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtri

from ...catalog.history_settings import ONBOARD, SourceModel, name_key
from ...kernels.changes import scatter_changes, steps_as_changes, summarise
from ...kernels.kalman.fusion import FusedGain, Sources, fuse_gains
from .clock import years
from .events import GAIN, GAIN_SCATTER, Event, describe

_ASSUMED_BIAS, _ONBOARD_BIAS, _ONBOARD_DRIFT = 0.02, 0.05, 0.01
_BY_CHANCE = 1e-3  # how often a check may fail a source that is as its model says
_BEYOND_PRIOR = 3.3  # sigmas; the same chance
_EXCESS_VARIANCE = 2.0  # thousands of observations prove any excess, so a smaller one is let pass
_MOST_REJECTED = 0.25


@dataclass(frozen=True)
class ChannelFusion:
    """Observations in order of time, and their fusion. `source` numbers the `names`."""

    names: Sequence[str]
    time: np.ndarray
    source: np.ndarray
    gain: np.ndarray
    uncertainty: np.ndarray
    priors: Sources
    fused: FusedGain

    @property
    def last_of_each_time(self) -> np.ndarray:
        """The rows whose filtered estimate includes all observations of that instant."""
        return np.flatnonzero(np.append(self.time[1:] != self.time[:-1], True))

    @property
    def scale_checked(self) -> bool:
        return int(np.count_nonzero(self.fused.sources.observations > self.fused.sources.rejected)) > 1

    def residuals(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """The columns of the table of residuals, for some of the rows."""
        return {
            "time": self.time[rows],
            "source": np.array(self.names, object)[self.source[rows]],
            "gain": self.gain[rows],
            "uncertainty": self.uncertainty[rows],
            "residual": self.fused.residual[rows],
            "innovation": self.fused.innovation[rows],
            "rejected": self.fused.rejected[rows],
        }

    def sources(self) -> pd.DataFrame:
        """A row per source, with its bias at the first time."""
        fit = self.fused.sources
        problems = [self.problem(number) for number in range(len(self.names))]
        table = {"source": self.names, "observations": fit.observations, "rejected": fit.rejected}
        table |= {"noise": fit.noise, "bias": fit.bias[0], "bias_uncertainty": fit.bias_uncertainty[0]}
        table |= {"drift": fit.drift, "drift_uncertainty": fit.drift_uncertainty}
        table |= {"innovation_ratio": fit.innovation_ratio, "consistent": [not each for each in problems]}
        return pd.DataFrame(table)

    def problem(self, number: int) -> str:
        """How a source contradicts what was said of it, with the remedy; empty if it does not."""
        fit = self.fused.sources
        used = fit.observations[number] - fit.rejected[number]
        excess = max(_EXCESS_VARIANCE, chdtri(max(used, 1), _BY_CHANCE) / max(used, 1))
        bias, drift, stated = fit.bias[0, number], fit.drift[number], fit.stated_noise[number]
        if fit.foreign[number]:
            return (
                "was not used: it differs from the rest in sign, or by over a factor of 2. Check its units."
            )
        if fit.rejected[number] > _MOST_REJECTED * fit.observations[number]:
            return (
                f"had {fit.rejected[number]:,} of {fit.observations[number]:,} values rejected. Check them."
            )
        if abs(np.log1p(bias)) > _BEYOND_PRIOR * fit.bias_prior[number]:
            return f"reads {bias:+.1%} off, far more than its bias allows. Raise its bias."
        if abs(drift) > _BEYOND_PRIOR * self.priors.drift[number] or abs(fit.unexplained_drift[number]) > 4:
            return "drifts against the others by more than its model allows. Raise its drift or wander."
        # An orbit's stated uncertainty covers the noise of its counts alone, so more scatter is normal.
        onboard = name_key(self.names[number]) == ONBOARD
        if not onboard and stated > 0 and fit.noise[number] ** 2 > excess * stated**2:
            return f"scatters by {fit.noise[number]:.2%}, where {stated:.2%} was stated. Raise its noise."
        if fit.innovation_ratio[number] > excess:
            return "departs from the filter's predictions by more than expected. Raise its noise or wander."
        return ""

    def notes(self, channel: str) -> list[str]:
        where = f" of channel {channel}" if channel else ""
        problems = {name: self.problem(number) for number, name in enumerate(self.names)}
        return [f"source {name!r}{where} {problem}" for name, problem in problems.items() if problem]

    def events(self, channel: str) -> list[Event]:
        """Steps and bursts of the gain, and of the scatter of each source."""
        time, level = years(self.time), np.log(np.abs(self.fused.gain))
        changes = summarise(steps_as_changes(self.fused.steps), time, level, GAIN.least)
        events = [describe(change, GAIN, self.time, channel) for change in changes]
        for number, name in enumerate(self.names):
            own = (self.source == number) & np.isfinite(self.gain)
            if not self.fused.sources.foreign[number]:
                whose = f" from {name}" if len(self.names) > 1 else ""
                changes = scatter_changes(time[own], self.fused.residual[own], least=GAIN_SCATTER.least)
                events += [describe(each, GAIN_SCATTER, self.time[own], channel, whose) for each in changes]
        return events


def fuse_channel(
    time: np.ndarray,
    source: np.ndarray,
    gain: np.ndarray,
    uncertainty: np.ndarray,
    names: Sequence[str],
    models: Mapping[str, SourceModel],
    *,
    robust: bool = True,
) -> ChannelFusion:
    """Fuse observations given in any order. `source` numbers the `names`; a NaN gain asks for an estimate."""
    if not (time[1:] > time[:-1]).all():
        # Ties are broken by a hash of the gain, so that the order of the rows cannot matter. The gain itself
        # would put like beside like, and hide the scatter.
        shuffled = pd.util.hash_array(gain)  # pyright: ignore[reportAttributeAccessIssue]
        order = np.lexsort((uncertainty, shuffled, source, time))
        time, source, gain, uncertainty = (column[order] for column in (time, source, gain, uncertainty))
    priors = source_priors(names, models)
    fused = fuse_gains(years(time), source, gain, uncertainty, priors, robust=robust)
    return ChannelFusion(names, time, source, gain, uncertainty, priors, fused)


def source_priors(names: Sequence[str], models: Mapping[str, SourceModel]) -> Sources:
    """The models as arrays, with what they leave out filled in. A lone source defines the scale."""
    several = len(names) > 1
    rows, models = [], {name_key(name): model for name, model in models.items()}
    for name in map(name_key, names):
        model = models.get(name, SourceModel())
        bias, drift = (_ONBOARD_BIAS, _ONBOARD_DRIFT) if name == ONBOARD else (_ASSUMED_BIAS, 0.0)
        bias = bias * several if model.bias is None else model.bias
        drift = drift * several if model.drift is None else model.drift
        rows.append((model.noise or 0.0, bias, drift, model.wander, several and model.bias is None))
    return Sources(*map(np.array, zip(*rows, strict=True)))
