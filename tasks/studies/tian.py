"""The comparisons of Tian, Weng and Sun, "SI Traceable NEDT Algorithm for Microwave Sensors" (NOAA)."""

import numpy as np
from matplotlib.figure import Figure

from ...catalog.storage import Location
from ...kernels.allan import allan_deviation
from ...kernels.running import octaves
from ..figures.canvas import new_figure
from ..figures.palette import BLACK, BLUE, GREY, VERMILION
from .output import save_rows, save_simulated

SCANS, RUNS = 2034, 200
WINDOWS = (10, 30, 100, 300, 1000, SCANS)
AMPLITUDE = 3.0  # of the sine, in units of the noise
AMPLITUDES = np.linspace(0, 10, 11)

_ESTIMATORS = {"std": ("Standard deviation", BLUE), "adev": ("Two-sample Allan deviation", VERMILION)}


def run(folder: Location) -> list[Location]:
    noise = np.random.default_rng(2015).standard_normal((RUNS, SCANS))
    sine = np.sin(2 * np.pi * np.arange(SCANS) / SCANS)
    signals = {"constant": noise, "sine": noise + AMPLITUDE * sine}
    by_window = [{"window": window, **_estimates(signals["sine"], window)} for window in WINDOWS]
    by_amplitude = [{"amplitude": size, **_estimates(noise + size * sine, SCANS)} for size in AMPLITUDES]
    by_factor = [row for name, counts in signals.items() for row in _overlapping(name, counts)]
    return [
        save_simulated(
            _window_figure(by_window, by_amplitude),
            "Noise of 1 on an orbital sine: only the standard deviation depends on the window",
            folder / "tian-windows.png",
        ),
        save_simulated(
            _overlap_figure(signals, by_factor),
            "Two-sample against overlapping Allan deviation",
            folder / "tian-overlapping.png",
        ),
        save_rows(by_window, folder / "tian-windows.csv"),
        save_rows(by_amplitude, folder / "tian-amplitudes.csv"),
        save_rows(by_factor, folder / "tian-overlapping.csv"),
    ]


def _estimates(counts: np.ndarray, window: int) -> dict[str, float]:
    """Both estimates of the noise, as the root mean square over back-to-back windows."""
    windows = counts[:, : SCANS // window * window].reshape(-1, window)
    return {
        "simulated_std": _rms(windows.std(axis=1, ddof=1)),
        "simulated_adev": _rms(allan_deviation(windows, taus=1).deviation),
    }


def _overlapping(signal: str, counts: np.ndarray) -> list[dict]:
    factors = octaves(SCANS // 4, per_octave=2)
    standard = allan_deviation(counts, taus=factors).deviation
    return [
        {
            "signal": signal,
            "m": m,
            "simulated_oadev": _rms(deviation),
            # The slides square each difference before they sum m of them, not the sum.
            "simulated_as_printed": _rms(counts[:, m:] - counts[:, :-m]) / np.sqrt(2 * m),
            "relative_scatter": deviation.std() / deviation.mean(),
        }
        for m, deviation in zip(factors, standard.T, strict=True)
    ]


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _window_figure(by_window: list[dict], by_amplitude: list[dict]) -> Figure:
    figure, axes = new_figure(1, 2, size=(9, 3.6))
    for axis, rows, across in zip(axes[0], (by_window, by_amplitude), ("window", "amplitude"), strict=True):
        for key, (label, colour) in _ESTIMATORS.items():
            estimates = [row[f"simulated_{key}"] for row in rows]
            axis.plot([row[across] for row in rows], estimates, "o-", color=colour, label=label)
        axis.set(ylabel="Estimated noise", ylim=(0, None))
    axes[0, 0].set(xscale="log", xlabel="Window (scans)", title=f"Amplitude of {AMPLITUDE:g}")
    axes[0, 1].set(xlabel="Amplitude of the sine", title=f"Window of {SCANS:,} scans")
    axes[0, 0].legend(frameon=False)
    return figure


def _overlap_figure(signals: dict[str, np.ndarray], by_factor: list[dict]) -> Figure:
    figure, axes = new_figure(2, 2, size=(9, 5.6), sharey="row", height_ratios=(1, 2))
    for (top, bottom), (name, counts) in zip(axes.T, signals.items(), strict=True):
        top.plot(counts[0], linewidth=0.4)
        top.set(title=f"{name.capitalize()} and white noise", xlabel="Scan")
        m, standard, printed = np.transpose(
            [
                (row["m"], row["simulated_oadev"], row["simulated_as_printed"])
                for row in by_factor
                if row["signal"] == name
            ]
        )
        bottom.axhline(1, color=BLACK, linewidth=1, label="True noise")
        bottom.plot(1, standard[0], "o", color=VERMILION, label="Two-sample", zorder=3)
        bottom.loglog(m, standard, color=BLUE, label="Overlapping")
        bottom.loglog(m, printed, "--", color=GREY, label="Overlapping, as printed")
        bottom.set_xlabel("Scans averaged, m")
    axes[0, 0].set_ylabel("Counts")
    axes[1, 0].set_ylabel("Allan deviation")
    axes[1, 0].legend(frameon=False)
    return figure
