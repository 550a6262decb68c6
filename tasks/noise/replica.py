"""Simulated counts with the noise of a stored orbit, for Monte Carlo work."""

from typing import TYPE_CHECKING

import numpy as np

from ...catalog.errors import ColdspaceError
from ...kernels.coloured import coloured_noise
from ...kernels.marginal import fit_marginal
from ...kernels.spectrum import VERDICTS

if TYPE_CHECKING:
    import xarray as xr


def reproduce_noise(
    orbit: "xr.Dataset",
    *,
    lines: int | None = None,
    rounded: bool = True,
    rng: np.random.Generator | int | None = None,
) -> np.ndarray:
    """Simulated counts [line, view] with the level, spectrum, fixed pattern and rounding of a stored orbit.

    Gaussian noise of Allan deviation ``adev_corrected`` gets the orbit's mixture if its verdict asks for one,
    and its ``slope`` otherwise. It is coloured in the direction that the sensor's NEDT is taken in. The mean
    is put where the true one lay between two counts, and drifts as far as ``std_counts`` says that it did.

    Parameters
    ----------
    orbit
        One time, channel and target of an orbit, daily or monthly store.
    lines
        By default as many as the orbit used.
    rounded
        False gives the counts as they were before the digitiser.
    rng
        A generator or a seed.

    Examples
    --------
    >>> orbits = xarray.open_zarr("archive/noaa17-avhrr-gac/orbits.zarr")  # doctest: +SKIP
    >>> counts = reproduce_noise(orbits.isel(time=1).sel(channel="4", target="cold"), rng=0)  # doctest: +SKIP
    """
    if "pattern" not in orbit or "nedt_estimator" not in orbit.attrs:
        raise ColdspaceError(
            "this is not from the orbit, daily or monthly store of a sensor that has counts."
        )
    if orbit["slope"].size != 1:
        raise ColdspaceError(
            'choose one time, channel and target, as in .isel(time=0).sel(channel="4", target="cold").'
        )
    names = "adev_corrected", "slope", "white_share", "mixture_slope", "mean_counts", "std_counts", "verdict"
    adev, slope, white_share, mixture_slope, mean, std, verdict = (
        orbit[name].to_numpy().item() for name in names
    )
    if np.isnan(adev) or np.isnan(slope):
        raise ColdspaceError(
            "this orbit has no adev_corrected or no slope. Choose one with more usable lines."
        )
    used = int(orbit["lines_used"].to_numpy().item())
    lines = used if lines is None else lines
    if lines < 1:
        raise ValueError(f"lines must be at least 1, not {lines}")
    slope, white_share = (mixture_slope, white_share) if verdict == VERDICTS.index("mixture") else (slope, 0)

    means = mean + orbit["pattern"].to_numpy().ravel().astype(float)
    marginal = fit_marginal(
        means[None, :, None],
        np.ones((1, 1)),
        np.array([std**2]),
        np.array([used * len(means)]),
        np.array([False]),
    )
    within = orbit.attrs["nedt_estimator"] == "adev_within"
    # The drift is sized on a draw of the orbit's own length, so that a short replica is a piece of an orbit.
    shape = max(lines, min(used, 20_000)), len(means)
    noise = coloured_noise(shape, slope, adev=adev, white_share=white_share, axis=int(within), rng=rng)
    spare = marginal.sigma[0] ** 2 - noise.var(axis=0).mean()
    if spare > 0:  # a triangle, which favours no position between two counts
        phase = np.arange(len(noise)) / min(used, len(noise)) % 1
        noise += (np.sqrt(3 * spare) * (4 * abs(phase - 0.5) - 1))[:, None]
    elif within:  # the instrument's clamp holds the lines closer together than the spectrum alone would
        level = noise.mean(axis=1, keepdims=True)
        noise -= level * (1 - np.sqrt(max(1 + spare / level.var(), 0)))
    counts = (noise - noise.mean(axis=0) + marginal.means[0, :, 0])[:lines]
    return np.rint(counts) if rounded else counts
