"""Random numbers that belong to a scan line, whichever range of lines they are asked for in."""

import zlib
from collections.abc import Callable

import numpy as np

from ...kernels.coloured import coloured_noise
from .truth import Truth

_BLOCK = 256  # lines that are drawn from one seed
_FADE = 1024  # lines over which one block of noise that is coloured along the track fades into the next


def generator(truth: Truth, purpose: str, block: int = 0) -> np.random.Generator:
    return np.random.default_rng([truth.seed, zlib.crc32(f"{truth.sensor} {purpose}".encode()), block])


def by_line(
    truth: Truth,
    purpose: str,
    lines: np.ndarray,
    draw: Callable[[np.random.Generator, int], np.ndarray],
    block: int = _BLOCK,
) -> np.ndarray:
    """The values [..., line] of some rising line numbers, where ``draw(rng, n)`` makes those of n lines."""
    blocks, which = np.unique(lines // block, return_inverse=True)
    drawn = np.concatenate([draw(generator(truth, purpose, b), block) for b in blocks.tolist()], axis=-1)
    return drawn.take(which * block + lines % block, axis=-1)


def noise_within_lines(truth: Truth, lines: np.ndarray, shape: tuple[int, ...], slope: float) -> np.ndarray:
    """Noise [..., view, line] with unit Allan deviation between views. Lines are independent."""

    def draw(rng: np.random.Generator, count: int) -> np.ndarray:
        size = (*shape, count)
        return coloured_noise(size, slope, axis=-2, rng=rng) if slope else rng.standard_normal(size)

    return by_line(truth, "noise", lines, draw)


def noise_between_lines(truth: Truth, lines: np.ndarray, shape: tuple[int, ...], slope: float) -> np.ndarray:
    """Noise [..., view, line] with unit Allan deviation between lines. Views are independent."""
    if slope == 0:
        return noise_within_lines(truth, lines, shape, 0)
    # Blocks of red noise laid end to end would jump at the joins. Two series of blocks, half a block
    # apart, under a sine and a cosine window keep the power constant and have no joins.
    window = np.sin(np.pi * (np.arange(2 * _FADE) + 0.5) / (2 * _FADE))

    def draw(rng: np.random.Generator, count: int) -> np.ndarray:
        noise = coloured_noise((*shape, count), slope, rng=rng)
        return window * (noise - noise.mean(axis=-1, keepdims=True))

    even = by_line(truth, "even noise", lines, draw, 2 * _FADE)
    return even + by_line(truth, "odd noise", lines + _FADE, draw, 2 * _FADE)
