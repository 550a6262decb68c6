"""The Allan map of 4,096 dumps by 2,000 channels, against allantools channel by channel.

The data are simulated; times are CPU seconds, the best of three.
Both sides start from the counts, normalise them and take the same eleven lags, 1 to 1,024.
"""

import time
import timeit
from collections.abc import Callable

import allantools
import numpy as np

from coldspace.kernels.stability.normalisation import normalise
from coldspace.kernels.stability.spectrum import allan_map
from coldspace.tasks.spectrometers.files import stability

DUMPS, CHANNELS, LAGS = 4096, 2000, 2 ** np.arange(11)


def report(name: str, work: Callable[[], object]) -> float:
    seconds = min(timeit.repeat(work, timer=time.process_time, number=1, repeat=3))
    print(f"{name:<66}{seconds:8.3f} s")
    return seconds


def by_channel(counts: np.ndarray) -> np.ndarray:
    return np.array([allantools.oadev(c / c.mean() - 1, 1, "freq", LAGS)[1] for c in counts.T])


def main() -> None:
    rng = np.random.default_rng(0)
    counts = 1000 + rng.standard_normal((DUMPS, CHANNELS)) + 0.02 * rng.standard_normal((DUMPS, 1)).cumsum(0)
    counts = counts.astype(np.float32)
    expected = np.sqrt(np.mean(by_channel(counts[:, :100].astype(float)) ** 2, axis=0))
    difference = abs(allan_map(normalise(counts[:, :100]), LAGS).adev / expected - 1).max()
    print(f"Largest relative difference from allantools, over 100 channels: {difference:.1e}")

    theirs = report("allantools.oadev, channel by channel", lambda: by_channel(counts))
    ours = report("allan_map, with errors and the four summaries", lambda: allan_map(normalise(counts), LAGS))
    print(f"  {theirs / ours:.1f} times as fast")
    report("stability: 20 lags, both normalisations and the fits", lambda: stability(counts, interval=1))
    counts[rng.random(counts.shape) < 0.001] = np.nan
    report("allan_map, with 0.1 % of the values missing", lambda: allan_map(normalise(counts), LAGS))


if __name__ == "__main__":
    main()
