"""Planck's law in the units of the NOAA KLM User's Guide: cm⁻¹, K and mW / (m² sr cm⁻¹)."""

import numpy as np

C1 = 1.191042972e-5
C2 = 1.438776877
GHZ_PER_WAVENUMBER = 29.9792458
COSMIC_BACKGROUND = 2.73  # K, as NOAA's calibration rounds it


def radiance(wavenumber: float | np.ndarray, kelvin: float | np.ndarray) -> np.ndarray:
    """N = c₁ ν³ / (exp(c₂ ν / T) − 1)."""
    return C1 * wavenumber**3 / (np.exp(C2 * wavenumber / kelvin) - 1)


def radiance_per_kelvin(wavenumber: float, kelvin: float) -> np.ndarray:
    """dN/dT = N x / (T (1 − exp(−x))), with x = c₂ ν / T."""
    x = C2 * wavenumber / kelvin
    return radiance(wavenumber, kelvin) * x / (kelvin * -np.expm1(-x))
