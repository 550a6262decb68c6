"""How well a noise step is dated, and how often a false event is told, on simulated ten-year missions."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from coldspace.catalog.history_settings import HistorySettings
from coldspace.catalog.instruments.registry import get_sensor
from coldspace.catalog.slots import ORBITS_PER_DAY
from coldspace.tasks.history.build import build_history
from tests.support.missions import Mission

MISSIONS = 4  # of 15 channels


def plain(mission: Mission) -> None:
    pass


def one_orbit_a_day(mission: Mission) -> None:
    mission.seen[:] = np.arange(len(mission.time)) % ORBITS_PER_DAY == 0


def heavy_tails(mission: Mission) -> None:
    """Student's t with 4 degrees of freedom, of which the stated uncertainties know nothing."""
    for name, size in (("nedt", 0.02), ("gain", 0.001)):
        mission.truth[name] *= np.exp(size * mission.rng.standard_t(4, mission.status.shape))


def wander(mission: Mission) -> None:
    """1 % of noise and 0.2 % of gain, with a memory of five days."""
    memory = np.exp(-1 / (5 * ORBITS_PER_DAY))
    for name, size in (("nedt", 0.01), ("gain", 0.002)):
        shocks = size * np.sqrt(1 - memory**2) * mission.rng.standard_normal(mission.status.shape)
        mission.truth[name] *= np.exp(lfilter([1], [1, -memory], shocks, axis=0))


# the step, the precision of an orbit's NEDT, and what else disturbs the record
CASES = [
    (0.10, 0.025, plain),
    (0.10, 0.06, plain),
    (0.10, 0.015, one_orbit_a_day),
    (0.10, 0.025, heavy_tails),
    (0.10, 0.025, wander),
    (0.05, 0.025, plain),
]


def score(step: float, precision: float, disturb: Callable[[Mission], None], seed: int) -> np.ndarray:
    """Channels, steps dated within a day, and all other events."""
    mission = Mission(get_sensor("noaa15-amsua"), 3652, seed=seed, precision=precision)
    disturb(mission)
    steps = {channel: mission.rng.choice(mission.time[500:-500]) for channel in mission.channels}
    for channel, time in steps.items():
        mission.scale("nedt", channel, 1 + step, time)
    events = build_history(mission.sensor, *mission.datasets(), None, HistorySettings()).events
    near = (events["time"] - events["channel"].map(steps)).abs() <= pd.Timedelta(days=1)
    true = near & (events["quantity"] == "nedt") & (events["kind"] == "step")
    return np.array([len(steps), events.loc[true, "channel"].nunique(), np.count_nonzero(~true)])


def main() -> None:
    print("step  precision  record           dated within a day  false events per channel and decade")
    for step, precision, disturb in CASES:
        channels, dated, false = np.sum(
            [score(step, precision, disturb, seed) for seed in range(MISSIONS)], 0
        )
        case = f"{step:4.0%}  {precision:9.1%}  {disturb.__name__.replace('_', ' '):15}"
        print(f"{case}  {dated:12} of {channels}  {false / channels:.2f}", flush=True)


if __name__ == "__main__":
    main()
