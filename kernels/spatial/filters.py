"""The two filters of the spatial Allan variance. Scales are in pixels; arrays are [y, x]."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import laplace
from scipy.special import j1

Form = Literal["hat", "xy"]


def xy_filter(scale_x: float, scale_y: float) -> np.ndarray:
    """The product of the classical filters along x and y: four rectangles of ±1 / (2 λx λy), eqs. 1-3."""
    if scale_x % 1 or scale_y % 1:
        raise ValueError("the XY form needs scales of whole pixels")
    along_x, along_y = (np.repeat([-1.0, 1.0], int(scale)) for scale in (scale_x, scale_y))
    return np.outer(along_y, along_x) / (2 * scale_x * scale_y)


def hat_filter(scale_x: float, scale_y: float) -> np.ndarray:
    """Allan's hat: an ellipse of +1 / (√2 π λx λy) inside a ring of equal area and opposite sign, eq. 10.

    Each pixel weighs what the continuous hat has over its area. That blurs the steps, and white noise would
    read low by about 0.4 / λ. So the steps are sharpened again, with just enough of their Laplacian that
    Σh² = 1 / (π λx λy), as for the continuous hat.
    """
    area = math.pi * scale_x * scale_y
    # The edges of the pixels, with a margin of one pixel for the Laplacian
    x, y = (
        np.arange(-(n := math.ceil(math.sqrt(2) * scale + 0.5)), n + 2) - 0.5 for scale in (scale_x, scale_y)
    )

    def ellipse(radius: float) -> np.ndarray:
        areas = _disc_within(x / (radius * scale_x), y[:, None] / (radius * scale_y))
        return np.diff(np.diff(areas, axis=0), axis=1) * radius**2 * scale_x * scale_y

    hat = 2 * ellipse(1) - ellipse(math.sqrt(2))
    hat[abs(hat) < 1e-8] = 0
    steps = -laplace(hat, mode="constant")
    a, b, c = np.vdot(steps, steps), np.vdot(hat, steps), np.vdot(hat, hat) - 2 * area
    return (hat + steps * (math.sqrt(b * b - a * c) - b) / a) / (math.sqrt(2) * area)


def _disc_within(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The signed area of the unit disc within the rectangle from the origin to (x, y)."""

    def under_arc(t: np.ndarray) -> np.ndarray:
        return (t * np.sqrt(1 - t**2) + np.arcsin(t)) / 2

    width, height = np.minimum(abs(x), 1), np.minimum(abs(y), 1)
    flat = np.sqrt(1 - height**2)  # up to here the top of the rectangle lies within the disc
    area = np.where(width <= flat, width * height, flat * height + under_arc(width) - under_arc(flat))
    return np.sign(x) * np.sign(y) * area


def hat_transfer(u: ArrayLike, v: ArrayLike, scale_x: float, scale_y: float) -> np.ndarray:
    """|H|² = 8 [J₁(k)/k − J₁(√2 k)/(√2 k)]², k = 2π √(λx² u² + λy² v²), for the continuous hat."""
    k = np.maximum(2 * np.pi * np.hypot(np.multiply(scale_x, u), np.multiply(scale_y, v)), 1e-30)
    return 8 * (j1(k) / k - j1(math.sqrt(2) * k) / (math.sqrt(2) * k)) ** 2


def xy_transfer(u: ArrayLike, v: ArrayLike, scale_x: float, scale_y: float) -> np.ndarray:
    """|H|² = 4 sin⁴(π λx u) sin⁴(π λy v) / [(π λx u)² (π λy v)²], eq. 6."""
    x, y = np.multiply(scale_x, u), np.multiply(scale_y, v)
    return 4 * (np.sin(np.pi * x) * np.sinc(x) * np.sin(np.pi * y) * np.sinc(y)) ** 2
