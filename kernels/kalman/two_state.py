"""Freedman and Byrne's own filter, kept for comparison: it follows two calibrators, and not the gain."""

import numpy as np


def two_state_filter(
    measured: np.ndarray,
    start: np.ndarray,
    start_error: np.ndarray,
    decay: np.ndarray,
    process_noise: np.ndarray,
    own_noise: np.ndarray,
    shared_noise: float,
) -> np.ndarray:
    """Estimate a diffuser's reflectivity ρ and an aperture's throughput τ on each day: [run, day, 2].

    These are the paper's eqs. 13-18, with eq. 14 divided through by H, which is diagonal. Eq. 18 as printed
    is singular; here R holds the ground look's error, which both measurements share, plus each one's own.

    Parameters
    ----------
    measured
        [run, day, 2]: H⁻¹ z, each calibrator's signal over the gain from a ground look; NaN on other days.
    start, start_error
        [2]: the state on the first day, and its relative 1σ error.
    decay
        [day, 2]: the factors by which the modelled state changes from the day before.
    process_noise, own_noise, shared_noise
        Relative 1σ: [2] per day, [2] per measurement, and of a ground look.
    """
    # Relative to the modelled course, the state changes only at a look, and all runs share a gain matrix.
    course, looks = np.cumprod(decay, axis=0), np.isfinite(measured).all(axis=(0, 2))
    states, previous = [np.tile(start, (len(measured), 1))], -1
    covariance, noise = np.diag(start_error**2), np.diag(own_noise**2) + shared_noise**2
    for day in np.flatnonzero(looks):
        covariance = covariance + (day - previous) * np.diag(process_noise**2)
        weight = covariance @ np.linalg.inv(covariance + noise)
        innovation = measured[:, day] / (states[-1] * course[day]) - 1
        states.append(states[-1] * (1 + innovation @ weight.T))
        covariance, previous = covariance - weight @ covariance, day
    return np.stack(states, axis=1)[:, np.cumsum(looks)] * course
