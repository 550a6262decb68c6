"""What a sensor's page shows of one month at a time: B1, correlations, and the noise around the orbit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ...catalog.telemetry import TARGETS
from ...catalog.variables import ORBIT_SECONDS
from ...kernels.tallies import or_zero, ratio
from .packing import EXACT, FIGURE, FINE, ROUGH, Pack
from .stored import Stored, milliseconds
from .timelines import add_by_target

_FIGURES = {
    "b1": FIGURE,
    "slope": FIGURE,
    "slope_uncertainty": ROUGH,
    "verdict": ROUGH,
    "white_share": ROUGH,
    "mixture_slope": ROUGH,
    "regime_share": ROUGH,
    "regime_adev": FIGURE,
    "regime_b1": FIGURE,
    "radiance_correlation": ROUGH,
    "radiance_p_value": ROUGH,
    "shot_noise": ROUGH,
}
_INCLINATION = np.radians(98.7)  # of all these Sun-synchronous orbits, to within half a degree
_MOST_SECTORS = 20
_ORBITS_AT_ONCE = 2048


def add_months(stored: Stored, shared: Pack, packs: Sequence[Pack]) -> dict[str, Any]:
    months = stored.time["monthly"]
    shared.add("month", milliseconds(months), EXACT)
    shared.add("month.lines", stored.lines["monthly"], EXACT)
    for name, bits in _FIGURES.items():
        add_by_target(stored, packs, f"month.{name}", stored.read("monthly", name), bits)
    correlation = stored.read("monthly", "channel_correlation")
    for index, target in enumerate(TARGETS):
        shared.add(f"{target}.correlation", correlation[:, :, index], ROUGH)

    latitude = stored.read("orbits", "window_latitude")
    month = np.searchsorted(months, stored.time["orbits"], "right") - 1
    sectors = min(latitude.shape[1], _MOST_SECTORS)
    place, lone_orbit = places_of_windows(
        orbit_phase(latitude), month, stored.lines["orbits"], len(months), sectors
    )

    def mean(values: np.ndarray, power: int = 1) -> np.ndarray:
        pooled = fold(values, place, len(months) * sectors, power)
        return np.moveaxis(pooled.reshape(len(months), sectors, *values.shape[2:]), 1, -1)

    def windows(name: str) -> np.ndarray:
        return np.moveaxis(stored.read("orbits", name), -1, 1)

    lone_time = np.where(lone_orbit < 0, np.nan, milliseconds(stored.time["orbits"])[lone_orbit])
    shared.add("month.lone_orbit", lone_time, EXACT)
    shared.add("sector.daylight", mean(windows("window_daylight")), ROUGH)
    add_by_target(stored, packs, "sector.noise", mean(windows("window_adev"), 2))
    add_by_target(stored, packs, "sector.corrected", mean(windows("window_adev_corrected"), 2))
    for pack, radiance in zip(packs, mean(windows("window_radiance")).swapaxes(0, 1), strict=True):
        pack.add("sector.radiance", radiance, FINE)
    return {"sectors": sectors, "orbitMinutes": ORBIT_SECONDS / 60}


def orbit_phase(latitude: np.ndarray) -> np.ndarray:
    """Turns since the northbound equator crossing, from latitudes [orbit, window].

    A slot is longer than a revolution, so the same window lies elsewhere in each. The phase is NaN where no
    neighbouring window tells which way the satellite was heading.
    """
    sine = np.clip(np.sin(np.radians(latitude)) / np.sin(_INCLINATION), -1, 1)
    around = np.pad(sine, ((0, 0), (1, 1)), constant_values=np.nan)
    # sin(u ± step) = sin u cos step ± cos u sin step: so either neighbour gives the sign of cos u.
    step = 2 * np.pi / latitude.shape[1]
    heading = or_zero(around[:, 2:] - sine * np.cos(step)) + or_zero(sine * np.cos(step) - around[:, :-2])
    heading *= step < np.pi
    northbound = np.arcsin(sine) / (2 * np.pi)
    return np.where(heading > 0, northbound % 1, np.where(heading < 0, 0.5 - northbound, np.nan))


def places_of_windows(
    phase: np.ndarray, month: np.ndarray, lines: np.ndarray, months: int, sectors: int
) -> tuple[np.ndarray, np.ndarray]:
    """Which month and sector each window counts for, and each month's lone orbit; -1 for none.

    A month without positions cannot be folded. It shows its fullest orbit alone, along time.
    """
    sector = np.where(np.isfinite(phase), or_zero(phase) * sectors % sectors, -1).astype(int)
    lone_orbit = np.full(months, -1)
    for index in np.setdiff1d(month, month[(sector >= 0).any(axis=1)]):
        rows = np.flatnonzero(month == index)
        lone_orbit[index] = rows[lines[rows].argmax()]
        sector[lone_orbit[index]] = (np.arange(phase.shape[1]) + 0.5) * sectors // phase.shape[1]
    return np.where(sector < 0, -1, month[:, None] * sectors + sector), lone_orbit


def fold(values: np.ndarray, place: np.ndarray, places: int, power: int) -> np.ndarray:
    """The mean, or the root mean square, of values [orbit, window, ...] in each place."""
    total, count = np.zeros((2, places, values[0, 0].size))
    for start in range(0, len(values), _ORBITS_AT_ONCE):
        where = place[start : start + _ORBITS_AT_ONCE].ravel()
        part = values[start : start + _ORBITS_AT_ONCE].reshape(len(where), -1)
        used = np.flatnonzero(where >= 0)
        adding = csr_array((np.ones(len(used), np.float32), (where[used], used)), (places, len(where)))
        total += adding @ or_zero(part) ** power
        count += adding @ np.isfinite(part).astype(np.float32)
    return ratio(total, count) ** (1 / power)
