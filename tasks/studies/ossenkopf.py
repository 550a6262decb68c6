"""The figures of Ossenkopf, "A unified Allan variance computation scheme" (2003).

His measurements are not public. A simulated spectrometer stands in, with the figures that he reports: four
subbands, a bandwidth of 1.6 MHz, 1/f^0.7 gain noise that is stable for seconds, and 1/f² spectroscopic drift
that is stable for 400 to 900 s.
"""

import numpy as np
from matplotlib.figure import Figure

from ...catalog.storage import Location
from ...kernels.stability.drift import fit_drift, read_stability_time
from ...kernels.stability.normalisation import normalise
from ...kernels.stability.simulation import simulate_drift
from ...kernels.stability.spectrum import allan_map
from ...kernels.stability.switching import optimum_phase, total_noise
from ..figures.canvas import new_figure, save_figure
from ..figures.palette import BLUE, VERMILION
from ..figures.stability import draw_map, draw_subbands, draw_summaries
from ..spectrometers.files import stability
from ..spectrometers.results import Stability
from .output import save_rows, save_simulated

BANDWIDTH, DUMPS, CHANNELS = 1.6e6, 8192, 64  # Hz; dumps of 1 s; in each subband
TOTAL_POWER_TIMES, SPECTROSCOPIC_TIMES = (2, 2, 5, 5), (400, 550, 700, 900)  # s, by subband
INDICES = (0.7, 1, 1.5, 2, 2.5, 3)
RUNS = 400


def run(folder: Location) -> list[Location]:
    counts = _spectrometer(np.random.default_rng(2003))
    result = stability(counts, subbands=4, interval=1.0, bandwidth=BANDWIDTH)
    optimum = folder / "ossenkopf-optimum.png"
    save_figure(_optimum_figure(), optimum.url)
    optima = [
        {"drift_index": index, "dead_time": d, **vars(optimum_phase(d, index))}
        for index in INDICES
        for d in (0.1, 0.5, 1)
    ]
    coverages = [
        coverage(index, channels, runs=RUNS, seed=seed)
        for seed, (channels, index) in enumerate((n, index) for n in (1, 16) for index in (0.7, 2, 2.5))
    ]
    return [
        save_simulated(_series_figure(counts), "Normalisation and sampling", folder / "ossenkopf-series.png"),
        save_simulated(
            _spectra_figure(result), "A spectrometer of four subbands", folder / "ossenkopf-spectra.png"
        ),
        optimum,
        save_rows(optima, folder / "ossenkopf-optimum.csv"),
        save_rows(coverages, folder / "ossenkopf-coverage.csv"),
    ]


def coverage(
    drift_index: float, channels: int, *, runs: int, seed: int, dumps: int = 4096, stability_time: float = 20
) -> dict[str, float]:
    """How often the errors hold the truth, for channels with their own white noise and a common drift.

    The fit is not told the bandwidth. The reading off the curve is told both it and the drift index.
    """
    rng = np.random.default_rng(seed)
    drifts = simulate_drift(dumps, runs, drift_index=drift_index, stability_time=stability_time, rng=rng)
    rows = []
    for drift in drifts.T:
        signal = rng.standard_normal((dumps, channels), np.float32) + (drift - drift.mean())[:, None]
        spectrum = allan_map(signal).summaries["grand"]
        fit = fit_drift(spectrum)
        fitted = (fit.drift_index, fit.drift_index_error, fit.stability_time, fit.stability_time_error)
        rows.append((*fitted, *read_stability_time(spectrum, 2.0, drift_index)))
    index, index_error, time, time_error, read, read_error = np.transpose(rows)
    sigmas = {
        "index": abs(index - drift_index) / index_error,
        "time": abs(np.log(time / stability_time)) * time / time_error,
        "read_time": abs(np.log(read / stability_time)) * read / read_error,
    }
    sigmas["eq_20"] = 2 * sigmas["read_time"]
    return {
        "simulated_drift_index": drift_index,
        "simulated_stability_time": stability_time,
        "channels": channels,
        "median_index": float(np.nanmedian(index)),
        "median_time": float(np.nanmedian(time)),
        "undetermined": float(np.isnan(time).mean()),
        **{
            f"{name}_within_{n}_sigma": float(np.mean(values[np.isfinite(values)] < n))
            for name, values in sigmas.items()
            for n in (1, 2)
        },
    }


def _spectrometer(rng: np.random.Generator) -> np.ndarray:
    # Standing waves: slow ripples across the band, which hold no power on average over it
    waves = np.exp(2j * np.pi * np.outer(np.arange(1, 5), np.arange(CHANNELS)) / CHANNELS)
    ripples = np.concatenate([np.real(waves), np.imag(waves)]) / 2
    subbands = []
    for total, spectroscopic in zip(TOTAL_POWER_TIMES, SPECTROSCOPIC_TIMES, strict=True):
        gain = simulate_drift(DUMPS, 1, drift_index=0.7, stability_time=total, rng=rng)
        drift = (
            simulate_drift(DUMPS, len(ripples), drift_index=2, stability_time=spectroscopic, rng=rng)
            @ ripples
        )
        subbands.append(1 + (rng.standard_normal((DUMPS, CHANNELS)) + gain + drift) / np.sqrt(BANDWIDTH))
    bandpass = 1000 * (1.2 - np.linspace(-1, 1, CHANNELS) ** 2)
    return np.hstack([bandpass * subband for subband in subbands])


def _series_figure(counts: np.ndarray) -> Figure:
    figure, ((*maps, curves),) = new_figure(1, 3, size=(11, 3.4))
    for axis, spectroscopic, title in zip(maps, (False, True), ("Total power", "Spectroscopic"), strict=True):
        signal = np.hstack([normalise(band, spectroscopic=spectroscopic) for band in np.hsplit(counts, 4)])
        means = 1000 * signal.reshape(32, -1, signal.shape[1] // 4, 4).mean(axis=(1, 3))
        extent = (0, signal.shape[1], 0, DUMPS)
        picture = axis.imshow(
            means,
            "RdBu_r",
            aspect="auto",
            interpolation="nearest",
            vmin=-0.6,
            vmax=0.6,
            origin="lower",
            extent=extent,
        )
        axis.set(title=f"{title} (fig. 1)", xlabel="Channel", ylabel="Time (s)")
        axis.grid(False)
        if spectroscopic:
            figure.colorbar(picture, ax=axis, label="Deviation (‰)")
    one = normalise(counts[:2048, :CHANNELS], spectroscopic=True)[:, :1]
    lags = np.unique(np.geomspace(1, 512, 60).astype(int))
    full, half = (
        allan_map(one, lags, sampling=sampling).summaries["channel"] for sampling in ("full", "half")
    )
    curves.fill_between(lags, full.variance - full.error, full.variance + full.error, alpha=0.25, linewidth=0)
    curves.loglog(lags, full.variance, color=BLUE, label="Full convolution, with its error")
    curves.loglog(lags, half.variance, ".", color=VERMILION, label="Every L/2")
    curves.set(title="One channel (fig. 2)", xlabel="Lag (s)", ylabel="Allan variance")
    curves.legend(frameon=False, fontsize="small")
    return figure


def _spectra_figure(result: Stability) -> Figure:
    figure, axes = new_figure(2, 2, size=(9.5, 6.4))
    total, spectroscopic = result.subbands[::2], result.subbands[1::2]
    draw_map(axes[0, 0], total, 1, "s")
    draw_subbands(axes[0, 1], total, 1, "s")
    draw_map(axes[1, 0], spectroscopic, 1, "s", drift_only=True)
    draw_summaries(axes[1, 1], spectroscopic[0], 1, "s")
    titles = (
        "Total power (fig. 3)",
        "Total power, by subband (fig. 5)",
        "Spectroscopic drift (fig. 6)",
        "Spectroscopic, first subband (fig. 4)",
    )
    for axis, title in zip(axes.flat, titles, strict=True):
        axis.set_title(title)
    return figure


def _optimum_figure() -> Figure:
    figure, axes = new_figure(2, 2, size=(9, 6.2))
    (noise, phase), (least, drift) = axes
    x = np.geomspace(0.01, 10, 200)
    for d in (0.03, 0.1, 0.3, 1):
        best = optimum_phase(d, 0.7)
        (line,) = noise.semilogx(x, total_noise(x, d, 0.7), label=f"d = {d:g}")
        noise.plot(best.phase, best.total_noise, "o", color=line.get_color())
    noise.set(
        title="Drift index 0.7 (fig. 7)",
        xlabel="Phase / stability time",
        ylabel="Total noise / ideal",
        ylim=(1, 3.2),
    )
    noise.legend(frameon=False, loc="upper right", ncols=2, fontsize="small")
    dead_times = 2 * np.linspace(0, 1, 40) ** 2
    for index in INDICES:
        optima = [optimum_phase(d, index) for d in dead_times]
        shares = np.array([best.drift_share for best in optima])
        phase.plot(dead_times, [best.phase for best in optima], label=f"α = {index:g}")
        least.plot(dead_times, [best.total_noise for best in optima])
        drift.plot(dead_times, np.sqrt(shares / (1 - shares)))
    across = "Dead time / stability time, d"
    phase.set(title="Best phase (fig. 8)", xlabel=across, ylabel="Phase / stability time")
    least.set(title="Noise at the best phase (fig. 9)", xlabel=across, ylabel="Total noise / ideal")
    drift.set(title="Drift at the best phase (fig. 10)", xlabel=across, ylabel="Drift / radiometric noise")
    phase.legend(frameon=False, ncols=2)
    return figure
