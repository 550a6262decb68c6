import numpy as np
import pytest

from coldspace.catalog.variables import ORBIT_SECONDS
from coldspace.tasks.reporting.months import fold, orbit_phase, places_of_windows

WINDOWS, SECTORS = 21, 20


def track(orbits, period=6060.0, inclination=98.9):
    """The true phase of each window's middle, and the mean latitude over it."""
    seconds = (np.arange(orbits * WINDOWS * 30) + 0.5) * ORBIT_SECONDS / (WINDOWS * 30)
    turns = (seconds / period).reshape(orbits, WINDOWS, 30)
    latitude = np.degrees(np.arcsin(np.sin(np.radians(inclination)) * np.sin(2 * np.pi * turns)))
    return turns.mean(axis=-1) % 1, latitude.mean(axis=-1)


def test_the_phase_follows_from_the_latitudes_to_within_a_sector():
    truth, latitude = track(200)
    error = (orbit_phase(latitude) - truth + 0.5) % 1 - 0.5
    assert np.abs(error).max() < 1 / SECTORS
    assert np.median(np.abs(error)) < 0.002


def test_a_cycle_that_follows_the_orbit_survives_a_month_of_drifting_slots():
    truth, latitude = track(420)
    noise = 1 + 0.5 * np.sin(2 * np.pi * truth)
    place, lone = places_of_windows(orbit_phase(latitude), np.zeros(420, int), np.ones(420), 1, SECTORS)
    middles = (np.arange(SECTORS) + 0.5) / SECTORS
    assert list(lone) == [-1]
    assert fold(noise, place, SECTORS, 2).ravel() == pytest.approx(
        1 + 0.5 * np.sin(2 * np.pi * middles), abs=0.02
    )
    assert np.ptp(noise.mean(axis=0)) < 0.1  # the mean by window would have lost it


def test_a_month_without_positions_shows_its_fullest_orbit():
    latitude = np.vstack([track(1)[1], np.full((2, WINDOWS), np.nan)])
    month, lines = np.array([0, 1, 1]), np.array([5, 5, 9])
    place, lone = places_of_windows(orbit_phase(latitude), month, lines, 2, SECTORS)
    values = np.repeat([[1.0], [2.0], [3.0]], WINDOWS, axis=1)
    assert list(lone) == [-1, 2]
    assert fold(values, place, 2 * SECTORS, 2).ravel()[SECTORS:] == pytest.approx(3)
