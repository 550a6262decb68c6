"""Time and peak memory for an image of 2,048 pixels a side, and for a network of interferograms.

The data are simulated. Each case runs in a process of its own, so that its peak memory, which includes
Python and the input, is its own.
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from coldspace.kernels.spatial.fields import simulate_field
from coldspace.kernels.spatial.network import Network, invert
from coldspace.kernels.spatial.surface import spatial_allan_variance
from coldspace.kernels.spatial.variogram import variogram

from .measure import in_new_process, peak_megabytes

SIDE, SCALES = 2048, 2 ** np.arange(1, 9)


def image(gaps: bool = False) -> np.ndarray:
    field = simulate_field("hanssen", (SIDE, SIDE), rng=0).astype(np.float32)
    if gaps:  # lakes, and scattered pixels
        field[(field > 1.5) | (np.random.default_rng(1).random(field.shape) < 0.03)] = np.nan
    return field


def surface(gaps: bool = False, **options: str) -> Callable[[], object]:
    return partial(spatial_allan_variance, image(gaps), SCALES, SCALES, **options)


def variograms() -> Callable[[], object]:
    return partial(variogram, image(gaps=True))


def inversion(dates: int, side: int, missing: float) -> Callable[[], object]:
    rng = np.random.default_rng(2)
    pairs = [(first, first + step) for step in (1, 2, 3) for first in range(dates - step)]
    stack = rng.standard_normal((len(pairs), side, side), np.float32)
    stack[rng.random(stack.shape, np.float32) < missing] = np.nan
    return partial(invert, Network(np.arange(dates) / 30, np.array(pairs)), stack, smoothing=0.5)


CASES = {
    "hat, 64 pairs of scales": surface,
    "hat, 64 pairs, wrapped edges": partial(surface, edges="wrap"),
    "XY form, 64 pairs": partial(surface, form="xy"),
    "hat, 64 pairs, 10 % without data": partial(surface, gaps=True),
    "variograms, 10 % without data": variograms,
    "inversion: 18 dates, 512², 2 % missing": partial(inversion, 18, 512, 0.02),
    "inversion: 200 dates, 256², complete": partial(inversion, 200, 256, 0),
    "inversion: 200 dates, 64², 2 % missing": partial(inversion, 200, 64, 0.02),
}


def measure(name: str) -> tuple[float, float, float]:
    work = CASES[name]()
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    return wall, cpu, peak_megabytes() / 1000


def main() -> None:
    print(f"{'':<42}wall s   CPU s  peak GB")
    for name in CASES:
        wall, cpu, peak = in_new_process(measure, name)
        print(f"{name:<42}{wall:6.2f}  {cpu:6.2f}  {peak:7.2f}", flush=True)


if __name__ == "__main__":
    main()
