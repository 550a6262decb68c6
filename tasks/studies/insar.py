"""The figures of "Allan variance computed in space domain: application to InSAR data", on simulated data."""

from datetime import date, timedelta

import numpy as np
from matplotlib.figure import Figure

from ...catalog.images.image import Image
from ...catalog.storage import Location
from ...kernels.spatial.fields import hanssen_spectrum, simulate_exponential, simulate_field
from ...kernels.spatial.filters import hat_filter, hat_transfer, xy_filter, xy_transfer
from ...kernels.spatial.surface import Surface, default_scales, spatial_allan_variance
from ...kernels.spatial.variogram import fit_exponential, variogram
from ..figures.canvas import new_figure, save_figure
from ..figures.palette import GREY
from ..figures.spatial import draw_image, draw_surface, draw_variogram, series_figure
from ..imagery.history import time_series
from .output import save_rows, save_simulated

SIDE, PIXEL = 256, (640.0, 640.0)
DATES = [date(2003, 1, 1) + timedelta(140 * step) for step in range(18)]
EMERGENCE_YEARS = 3.0
RUNS = 50


def run(folder: Location) -> list[Location]:
    rng = np.random.default_rng(2015)
    filters = folder / "insar-filters.png"
    save_figure(_filters_figure(), filters.url)
    return [
        filters,
        save_simulated(_responses_figure(rng), "Responses of the two forms", folder / "insar-responses.png"),
        save_simulated(_atmosphere_figure(rng), "Atmospheres", folder / "insar-atmosphere.png"),
        save_simulated(
            series_figure(time_series(fault_network(EMERGENCE_YEARS, rng))),
            f"A creeping fault that equals the atmosphere after {EMERGENCE_YEARS:g} years",
            folder / "insar-series.png",
        ),
        save_rows(
            [_emergence(years, rng) for years in (1.5, 3, 4.5, np.inf)], folder / "insar-emergence.csv"
        ),
    ]


def fault_network(years: float, rng: np.random.Generator, side: int = 96) -> list[Image]:
    """32 interferograms of 18 dates: steady slip on a buried fault, under a new Hanssen atmosphere each date.

    At the largest scale, the slip's variance equals that of a pair of atmospheres after `years`.
    """
    y, x = np.mgrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j]
    slip = np.arctan((y - 0.3 * x) / 0.1)
    screens = [simulate_field("hanssen", (side, side), pixel_size=PIXEL, rng=rng) for _ in DATES]
    scale = default_scales(side)[-1]
    of_slip, *of_screens = (
        spatial_allan_variance(one, scale, scale).variance.item() for one in (slip, *screens)
    )
    rate = np.sqrt(2 * np.mean(of_screens) / of_slip) / years
    phases = [screen + rate * slip * _years(day) for screen, day in zip(screens, DATES, strict=True)]
    pairs = [(first, first + step) for step in (1, 2) for first in range(len(DATES) - step)][:32]
    return [Image("simulated", None, phases[j] - phases[i], PIXEL, (DATES[i], DATES[j])) for i, j in pairs]


def _years(day: date | None) -> float:
    return np.nan if day is None else (day - DATES[0]).days / 365.25


def _emergence(years: float, rng: np.random.Generator) -> dict[str, float]:
    results = [time_series(fault_network(years, rng)) for _ in range(RUNS)]
    row = {"simulated_years": years}
    for name in ("plain", "smoothed"):
        found = np.array([_years(getattr(result, name).emerges) for result in results])
        found = found[np.isfinite(found)]
        quantiles = np.quantile(found, [0.16, 0.5, 0.84]) if found.size else [np.nan] * 3
        row[f"{name}_share_found"] = found.size / RUNS
        row |= {
            f"{name}_{label}": value
            for label, value in zip(("low", "median", "high"), quantiles, strict=True)
        }
    return row


def _filters_figure() -> Figure:
    figure, axes = new_figure(2, 2, size=(9, 6))
    u = np.linspace(-0.3, 0.3, 121)
    forms = (
        ("XY form, 4 by 3 (figs. 3, 4)", xy_filter(4, 3), xy_transfer(u, u[:, None], 4, 3)),
        ("Allan's hat, 8 by 6 (figs. 8, 9)", hat_filter(8, 6), hat_transfer(u, u[:, None], 8, 6)),
    )
    for (left, right), (title, weights, transfer) in zip(axes, forms, strict=True):
        draw_image(left, weights, title)
        picture = right.imshow(transfer, extent=(u[0], u[-1], u[0], u[-1]), interpolation="nearest")
        right.set(xlabel="u (cycles per pixel)", ylabel="v (cycles per pixel)")
        right.grid(False)
        figure.colorbar(picture, ax=right, label="|H|²")
    return figure


def _responses_figure(rng: np.random.Generator) -> Figure:
    y, x = np.mgrid[:SIDE, :SIDE]
    turned = x * np.cos(np.pi / 6) + y * np.sin(np.pi / 6)
    patterns = {
        "White noise (figs. 6, 13)": simulate_field("white", (SIDE, SIDE), rng=rng),
        "Random walk (figs. 6, 13)": simulate_field("random-walk", (SIDE, SIDE), rng=rng),
        "Sine (figs. 5, 10)": np.sin(2 * np.pi * x / 64),
        "The same, turned by 30°": np.sin(2 * np.pi * turned / 64),
        "Drift, wrapped (fig. 12)": x / SIDE,
    }
    figure, axes = new_figure(len(patterns), 3, size=(9.6, 2.2 * len(patterns)))
    for row, (title, image) in zip(axes, patterns.items(), strict=True):
        draw_image(row[0], image[::8, ::8], title, image.shape)
        for axis, form, name in zip(row[1:], ("xy", "hat"), ("XY form", "Allan's hat"), strict=True):
            surface = spatial_allan_variance(image, form=form, edges="wrap" if "wrap" in title else "valid")
            if not surface.variance.any():
                axis.set_axis_off()
                axis.text(0.5, 0.5, f"{name}: zero at all scales", ha="center")
            else:
                draw_surface(axis, surface, name)
    return figure


def _atmosphere_figure(rng: np.random.Generator) -> Figure:
    figure, (top, bottom) = new_figure(2, 3, size=(11.5, 6.2))
    k = np.geomspace(0.0025, 20)
    top[0].loglog(k, hanssen_spectrum(k), label="Hanssen")
    top[0].loglog(k, hanssen_spectrum(0.3) * (k / 0.3) ** -2, "--", color=GREY, label="k⁻²")
    top[0].set(xlabel="k (cycles per km)", ylabel="Power")
    top[0].set_title("Spectrum (fig. 18)", fontsize="medium")
    top[0].legend(frameon=False)
    screens = [simulate_field("hanssen", (SIDE, SIDE), pixel_size=PIXEL, rng=rng) for _ in range(25)]
    draw_image(top[1], screens[0][::4, ::4], "Hanssen's atmosphere (fig. 19)", (SIDE, SIDE))
    draw_surface(top[2], _mean_surface(screens), "Mean of 25 (fig. 20)")

    curves = variogram(screens[0], pixel_size=PIXEL)
    fit = fit_exponential(curves)
    like = [
        simulate_exponential(
            (SIDE, SIDE), fit.amplitude, fit.length, nugget=fit.nugget, pixel_size=PIXEL, rng=rng
        )
        for _ in screens
    ]
    draw_variogram(bottom[0], curves, fit, "m")
    bottom[0].set_title("Variograms of that image (fig. 22)", fontsize="medium")
    draw_image(bottom[1], like[0][::4, ::4], "Noise from the fit (fig. 23)", (SIDE, SIDE))
    draw_surface(bottom[2], _mean_surface(like), "Mean of 25")
    return figure


def _mean_surface(images: list[np.ndarray]) -> Surface:
    surfaces = [spatial_allan_variance(image) for image in images]
    variance = np.mean([surface.variance for surface in surfaces], axis=0)
    return Surface(surfaces[0].scales_x, surfaces[0].scales_y, variance, surfaces[0].positions)
