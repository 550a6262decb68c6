"""Freedman and Byrne's Monte Carlo study, with their filter and ours on the same simulated runs."""

from itertools import product

import numpy as np
from matplotlib.figure import Figure

from ...catalog.history_settings import SourceModel
from ...catalog.storage import Location
from ..figures.canvas import new_figure
from ..figures.palette import BLACK, BLUE, GREEN, GREY, ORANGE, VERMILION
from ..history.channel_fusion import fuse_channel
from .freedman_mission import (
    DAYS,
    DIFFUSER_NOISE,
    MODELLED_THROUGHPUT,
    MODELS,
    SOLAR_NOISE,
    Case,
    Runs,
    fitted_throughput,
    paper_throughput,
    simulate_runs,
)
from .output import save_rows, save_simulated

RUNS = 100
CASES = [Case(*each) for each in product((-0.05, 0.05), (-0.05, 0.05), (0.025, 0.05))]

# The paper's Table 2: the mean and the standard deviation of the gain's error, in %, for each of CASES
PUBLISHED_MEAN = {
    "A": (-1.84, -2.03, 2.73, 1.02, -3.30, -1.86, -1.32, 0.65),
    "B": (-3.06, -3.26, -0.53, 1.02, -0.98, -5.84, -5.52, -5.84),
    "C": (-1.92, 3.70, -0.55, 0.75, -3.40, -2.01, -1.34, 0.44),
    "D": (-3.21, 3.70, -0.55, 0.74, -3.40, -5.99, -5.55, -1.55),
}
PUBLISHED_SCATTER = {
    "A": (1.69, 2.23, 1.39, 1.90, 1.65, 2.07, 1.49, 1.92),
    "B": (1.66, 2.22, 1.45, 1.90, 1.47, 2.27, 1.67, 2.27),
    "C": (1.77, 2.00, 1.50, 1.96, 1.72, 2.16, 1.53, 1.97),
    "D": (1.71, 1.90, 1.50, 1.96, 1.73, 2.35, 1.71, 2.08),
}
_LAUNCH = np.datetime64("1999-04-15", "ms")


def run(folder: Location, runs: int = RUNS) -> list[Location]:
    """Write the table of all eight cases, and a figure of one run beside a summary."""
    rows = [row for number in range(len(CASES)) for row in case_rows(number, runs)]
    title = "Fusing three calibrators on Freedman and Byrne's Landsat 7 mission"
    return [
        save_rows(rows, folder / "freedman-table2.csv"),
        save_simulated(_figure(rows), title, folder / "freedman-fusion.png"),
    ]


def source_models(ground_noise: float) -> dict[str, SourceModel]:
    """What our filter is told. It knows neither the true decay of any source nor the gain's own walk."""
    return {
        "diffuser": SourceModel(noise=DIFFUSER_NOISE, bias=0.044, drift=0.05, wander=0.07),
        "aperture": SourceModel(noise=SOLAR_NOISE, bias=0.10, drift=0.03),
        "ground": SourceModel(noise=ground_noise, bias=0.05),
    }


def observed_gains(runs: Runs, case: Case) -> np.ndarray:
    """[source, run, day], from the calibrators' values as modelled at launch."""
    return np.stack(
        [runs.diffuser / case.modelled_reflectivity, runs.aperture / MODELLED_THROUGHPUT, runs.ground]
    )


def our_estimates(gains: np.ndarray, ground_noise: float) -> np.ndarray:
    """[smoothed, its uncertainty, filtered, its uncertainty][run, day], by the path that `fuse` takes."""
    models = source_models(ground_noise)
    source, day = np.nonzero(np.isfinite(gains[:, 0]))
    time, unstated = _LAUNCH + DAYS[day].astype("timedelta64[D]"), np.full(len(day), np.nan)
    estimates = []
    for gain in gains[source, :, day].T:
        fusion = fuse_channel(time, source, gain, unstated, list(models), models)
        fused = fusion.fused
        columns = np.array([fused.gain, fused.uncertainty, fused.gain_filtered, fused.uncertainty_filtered])
        estimates.append(columns[:, fusion.last_of_each_time])
    return np.stack(estimates, axis=1)


def case_rows(number: int, count: int = RUNS) -> list[dict]:
    """The errors, in %, of every method on the same runs of one case."""
    case = CASES[number]
    runs = simulate_runs(case, count, np.random.default_rng(number))

    def row(method: str, estimate: np.ndarray, **more: float) -> dict:
        error = 100 * (estimate / runs.gain[:, : estimate.shape[1]] - 1)
        figures = {"mean": error.mean(), "scatter_within_run": error.std(axis=1).mean()}
        figures |= {"scatter_pooled": error.std(), "rms": np.sqrt(np.mean(error**2)), **more}
        setting = {name: 100 * value for name, value in vars(case).items()}
        return (
            setting | {"method": method} | {name: round(float(value), 3) for name, value in figures.items()}
        )

    def covered(estimate: np.ndarray, sigma: np.ndarray) -> float:
        return 100 * float(np.mean(np.abs(estimate - runs.gain) <= 2 * sigma))

    rows = []
    for model in MODELS:
        throughput = paper_throughput(runs, case, model)
        mean, scatter = PUBLISHED_MEAN[model][number], PUBLISHED_SCATTER[model][number]
        estimate = runs.aperture / throughput
        rows.append(
            row(f"two-state filter {model}", estimate, published_mean=mean, published_scatter=scatter)
        )
    throughput = paper_throughput(runs, case, "A")
    for label, days in (("2.5", 913), ("5", 1825)):
        fitted = fitted_throughput(throughput, days)
        rows.append(row(f"curve fit after {label} years", runs.aperture[:, : fitted.shape[1]] / fitted))
    smoothed, sigma, filtered, filtered_sigma = our_estimates(observed_gains(runs, case), case.ground_noise)
    rows.append(row("coldspace filter", filtered, within_2_sigma=covered(filtered, filtered_sigma)))
    rows.append(row("coldspace smoother", smoothed, within_2_sigma=covered(smoothed, sigma)))
    return rows


def _figure(rows: list[dict]) -> Figure:
    figure, axes = new_figure(1, 3, (13.5, 4.2))
    sources, errors, summary = axes[0]
    case = Case(-0.05, 0.05, 0.025)  # the values of the paper's Table 1
    runs = simulate_runs(case, 1, np.random.default_rng(0))
    gains, truth = observed_gains(runs, case), runs.gain[0]
    smoothed, sigma, _, _ = our_estimates(gains, case.ground_noise)[:, 0]
    for name, gain, colour in zip(source_models(0), gains[:, 0], (ORANGE, GREY, GREEN), strict=True):
        sources.plot(DAYS, gain, ".", color=colour, ms=1.5 if name == "aperture" else 6, label=name)
    sources.plot(DAYS, truth, color=BLACK, lw=1, label="true gain")
    sources.set(title="What the sources say in one run", xlabel="days after launch", ylabel="gain")

    throughput = paper_throughput(runs, case, "A")
    styles = {
        "two-state filter A": (VERMILION, "s", (runs.aperture / throughput)[0]),
        "curve fit after 5 years": (ORANGE, "^", (runs.aperture / fitted_throughput(throughput, 1825))[0]),
        "coldspace smoother": (BLUE, "o", smoothed),
    }
    band = (100 * ((smoothed + side * 2 * sigma) / truth - 1) for side in (-1, 1))
    errors.fill_between(DAYS, *band, color=BLUE, alpha=0.12, lw=0, label="coldspace ±2σ")
    published = [row["published_scatter"] for row in rows if row["method"] == "two-state filter A"]
    summary.plot(published, "_", color=BLACK, ms=14, label="as published, A")
    for method, (colour, marker, estimate) in styles.items():
        errors.plot(DAYS, 100 * (estimate / truth - 1), color=colour, lw=0.6, label=method)
        own = [row for row in rows if row["method"] == method]
        summary.plot([row["scatter_pooled"] for row in own], marker, color=colour, label=method)
        summary.plot([row["scatter_within_run"] for row in own], marker, color=colour, mfc="none")
    errors.axhline(0, color=BLACK, lw=0.6)
    errors.set(title="The gain's error in that run", xlabel="days after launch", ylabel="error (%)")
    labels = [
        "{:+.0f}\n{:+.0f}\n{:g}".format(*(100 * value for value in vars(each).values())) for each in CASES
    ]
    summary.set_xticks(range(len(CASES)), labels)
    summary.set(title="Scatter, pooled (filled) and within a run (open)", ylabel="standard deviation (%)")
    summary.set(xlabel="error of ρ₀, ground-look bias, ground-look noise (%)", ylim=(0, 5.2))
    for axis in axes[0]:
        axis.legend(fontsize="small", ncols=2, loc="upper center", frameon=False)
    sources.margins(y=0.2)
    errors.margins(y=0.2)
    return figure
