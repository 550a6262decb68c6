"""How well the noise figures recover a simulated truth: the tables of docs/methods.md."""

import numpy as np

from coldspace.catalog.method import Method
from coldspace.kernels.coloured import COLOURS, coloured_noise
from coldspace.kernels.dependence import noise_dependence
from coldspace.kernels.estimate import measure_noise
from coldspace.tasks.analysis import analyse_day
from coldspace.tasks.simulation.lines import simulate_telemetry
from coldspace.tasks.simulation.model import true_values
from coldspace.tasks.simulation.truth import Truth

BURSTS = (12_000, 10)
FIRST_DAY = np.datetime64("2015-03-01")


def recovery(rng: np.random.Generator) -> None:
    print("Largest error in 12 orbits, with means from 0 to 1/2 count: slope / level in % (bounds only)")
    mean = 500 + np.linspace(0, 0.5, 12)[:, None, None]
    for adev in (3, 1, 0.5, 0.3):
        cells = []
        for name, slope in COLOURS.items():
            counts = coloured_noise((12, *BURSTS), slope, adev=adev, mean=mean, rounded=True, rng=rng)
            noise = measure_noise(counts)
            errors = abs(noise.slope - slope).max(), 100 * np.nanmax(abs(noise.corrected / adev - 1))
            cells.append(f"{name} {errors[0]:.2f} / {errors[1]:.1f} ({np.isnan(noise.corrected).sum()})")
        print(f"{adev:4} counts:", "  ".join(cells))


def coverage(sensor: str, noise: float, slope: float, days: int) -> None:
    truth = Truth(sensor=sensor, start=FIRST_DAY, days=days, noise=noise, slope=slope, garbled=0.001)
    gain, hits = true_values(truth, FIRST_DAY).gain.reshape(-1, 1), []
    for day in FIRST_DAY + np.arange(days):
        figures = analyse_day(simulate_telemetry(truth, day, day + 1), day, Method()).orbits.figures
        inside = [
            (figures[f"{name}_low"] < level / gain) & (level / gain < figures[f"{name}_high"])
            for name, level in (("nedt", np.hypot(noise, 12**-0.5)), ("nedt_corrected", noise))
        ]
        inside.append(abs(figures["slope"] - slope) < 1.96 * figures["slope_uncertainty"])
        hits.append(np.array(inside)[:, np.isfinite(figures["nedt"])])
    hits = np.concatenate(hits, axis=1)
    plain, corrected, slopes = (f"{share:.1%}" for share in hits.mean(axis=1))
    plain = plain if noise >= 1 else "-"  # below that, rounding does not simply add 1/12
    print(f"{sensor:17} {noise:4} {slope:3} {hits.shape[1]:5}", plain, corrected, slopes)


def false_alarms(rng: np.random.Generator, adev: float, orbits: int = 600) -> None:
    lines, p_values = BURSTS[0], []
    for _ in range(orbits // 20):
        phase, swing, level = rng.random((3, 20, 1))
        sweep = np.sin(2 * np.pi * (np.arange(lines) / lines + phase))
        mean = (400 + level - 0.1 * 100**swing * sweep)[..., None]
        noise = measure_noise(coloured_noise((20, *BURSTS), adev=adev, mean=mean, rounded=True, rng=rng))
        radiance = 90 + sweep.reshape(20, 20, -1).mean(axis=-1)
        p_values.append(noise_dependence([noise.window_adev, noise.window_corrected], radiance).p_value)
    for name, p in zip(("plain", "corrected"), np.concatenate(p_values, axis=1), strict=True):
        p = p[np.isfinite(p)]
        print(f"{adev} counts, {name}: of {len(p)}, {np.mean(p < 0.05):.1%} and {np.mean(p < 0.01):.1%}")


def main() -> None:
    rng = np.random.default_rng(0)
    recovery(rng)
    print("\n95 % intervals that hold the truth: sensor, counts, slope, series, nedt, nedt_corrected, slope")
    for sensor, noise, days in [
        ("noaa19-avhrr-gac", 2, 6),
        ("noaa19-avhrr-gac", 0.4, 6),
        ("noaa19-amsua", 3, 5),
    ]:
        for slope in (0, -1):
            coverage(sensor, noise, slope, days)
    print("\nConstant noise under a sweep of 0.1 to 10 counts, called correlated at 5 % and at 1 %")
    for adev in (0.2, 0.3):
        false_alarms(rng, adev)


if __name__ == "__main__":
    main()
