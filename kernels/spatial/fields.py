"""Simulated Gaussian noise in two dimensions. Shapes are (y, x), and pixel sizes (x, y)."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

FieldKind = Literal["white", "random-walk", "hanssen"]
Seed = np.random.Generator | int | None


def hanssen_spectrum(wavenumber: ArrayLike) -> np.ndarray:
    """P(k) = k (k^(−8/3) + k^(−2/3) / 4) / (k + 0.5), with k in cycles per km: eq. 14 for h = 1."""
    k = np.asarray(wavenumber, float)
    return k * (k ** (-8 / 3) + k ** (-2 / 3) / 4) / (k + 0.5)


def simulate_field(
    kind: FieldKind,
    shape: tuple[int, int],
    *,
    pixel_size: tuple[float, float] = (640.0, 640.0),
    rng: Seed = None,
) -> np.ndarray:
    """White noise, a k⁻² field or Hanssen's atmosphere, with an expected variance of 1.

    The field is periodic, so that both edge rules suit it. Pixel sizes are in metres.
    """
    spectra: dict[str, Callable[[np.ndarray], np.ndarray]] = {
        "white": np.ones_like,
        "random-walk": lambda k: k**-2.0,
        "hanssen": hanssen_spectrum,
    }
    if kind not in spectra:
        raise ValueError(f"kind must be one of {', '.join(spectra)}, not {kind!r}")
    if min(shape) < 2 or not min(pixel_size) > 0:
        raise ValueError("a field needs at least 2 by 2 pixels, of a positive size")
    v, u = (np.fft.fftfreq(n, size / 1000) for n, size in zip(shape, pixel_size[::-1], strict=True))
    k = np.hypot(u, v[:, None])
    k[0, 0] = 1
    power = spectra[kind](k)
    power[0, 0] = 0
    return _filtered_noise(power[:, : shape[1] // 2 + 1] / power.mean(), shape, rng)


def simulate_exponential(
    shape: tuple[int, int],
    amplitude: float,
    length: float,
    *,
    nugget: float = 0.0,
    pixel_size: tuple[float, float] = (1.0, 1.0),
    rng: Seed = None,
) -> np.ndarray:
    """Noise with the covariance C(h) = amplitude · exp(−h / length), plus white noise of variance `nugget`.

    It is cut from a periodic field of twice the size (circulant embedding). That is exact unless the length
    nears the size of the image, when a little negative power has to be dropped.
    """
    if not (amplitude >= 0 and nugget >= 0 and length > 0):
        raise ValueError("amplitude and nugget must not be negative, and length must be positive")
    torus = (2 * shape[0], 2 * shape[1])
    y, x = (np.fft.fftfreq(n) * n * size for n, size in zip(torus, pixel_size[::-1], strict=True))
    power = np.fft.rfft2(amplitude * np.exp(-np.hypot(x, y[:, None]) / length)).real.clip(0) + nugget
    return _filtered_noise(power, torus, rng)[: shape[0], : shape[1]].copy()


def _filtered_noise(power: np.ndarray, shape: tuple[int, int], rng: Seed) -> np.ndarray:
    white = np.random.default_rng(rng).standard_normal(shape)
    return np.fft.irfft2(np.fft.rfft2(white) * np.sqrt(power), shape)
