"""The noise that a digitiser was given, from the whole counts that it put out.

Below about half a count, what rounding adds depends on where the mean lies between two counts, and
subtracting 1/12 fails. For Gaussian noise the rounded mean and variance give the true mean μ and standard
deviation σ. The rounding error is the sawtooth Σ (−1)ⁿ sin(2πnx) / (πn), so the covariance of two rounded
samples is a fast series in their true covariance, which is solved for.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtr

from .scans import BLOCK, Scans, block_sums
from .tallies import or_zero, ratio

ROUNDING_VARIANCE = 1 / 12

_SIGMAS = np.geomspace(0.05, 0.8, 96)  # above these, rounding adds 1/12 wherever the mean lies
_POSITIONS = 512
_WIDE = 1.2  # mean squared difference from which subtracting 2/12 is right to 0.1 %
_FEWEST_SPILLS = 8
_HARMONICS = np.arange(1, 5)


@dataclass(frozen=True)
class Levels:
    """Where the counts of some series lie.

    Attributes
    ----------
    means
        [series, view, block]. A series that does not drift has its overall means in every block.
    lines
        Usable lines, [series, block].
    cells
        How many means were taken of each view.
    variance
        Mean square of the counts about those means.
    """

    means: np.ndarray
    lines: np.ndarray
    cells: np.ndarray
    variance: np.ndarray


@dataclass(frozen=True)
class Unrounded:
    """Mean squared differences before rounding.

    Attributes
    ----------
    squares
        [series, lag]. Where there is a `bound`, only their ratios are of use.
    response
        Change of the rounded mean square per change of the true one, at the first lag.
    relative_variance
        Of the first lag, from the uncertainty of σ alone.
    bound
        95 % upper limit on the first lag where the counts cannot decide, and NaN elsewhere.
    narrow
        Whether the position of the mean matters.
    """

    squares: np.ndarray
    response: np.ndarray
    relative_variance: np.ndarray
    bound: np.ndarray
    narrow: np.ndarray

    @property
    def decided(self) -> np.ndarray:
        """The first lag, or NaN where there is only a bound."""
        return np.where(np.isnan(self.bound), self.squares[:, 0], np.nan)


def find_levels(scans: Scans, wander: np.ndarray) -> Levels:
    """`wander` is the sum of squares of the counts about each view's overall mean."""
    lines, overall = scans.block_lines, scans.view_means[..., None]
    offsets = (scans.block_totals - overall * lines[:, None]) / np.maximum(lines, 1)[:, None]
    drift = np.vecdot(np.einsum("svb,svb->sb", offsets, offsets), lines)
    drifts = drift > wander / 8  # less than this passes for Gaussian scatter, and long means are better known
    variance = np.maximum(wander - drift * drifts, 0) / (scans.views * np.maximum(scans.lines, 1))
    cells = np.where(drifts, (lines > 0).sum(axis=1), 1)
    return Levels(overall + offsets * drifts[:, None, None], lines, cells, variance)


def unround(squares: np.ndarray, levels: Levels, pairing: np.ndarray) -> Unrounded:
    """Undo the rounding in `squares` [series, lag], the variances of differences between counts.

    `pairing` [lag, view, view] holds the share of each pair of views in each lag.
    """
    true = squares - 2 * ROUNDING_VARIANCE
    response, relative_variance = np.ones(len(squares)), np.zeros(len(squares))
    bound = np.full(len(squares), np.nan)
    narrow = squares.min(axis=1) < _WIDE
    if narrow.any():
        lines = levels.lines[narrow].sum(axis=1)
        weights = levels.lines[narrow] / lines[:, None]
        samples = lines * pairing.shape[-1]
        marginal = fit_marginal(levels.means[narrow], weights, levels.variance[narrow], samples)
        lost = levels.variance[narrow] * levels.cells[narrow] / np.maximum(lines - levels.cells[narrow], 1)
        solved, response[narrow] = _solve(squares[narrow], marginal, lost, weights, pairing)
        true[narrow] = np.where(squares[narrow] > 0, solved, np.nan)
        # An Allan variance is at most twice the variance, whatever the colour.
        bound[narrow] = np.where(marginal.decided, np.nan, 4 * marginal.highest_sigma**2)
        relative_variance[narrow] = np.log(marginal.highest_sigma / marginal.sigma) ** 2
    return Unrounded(true, response, relative_variance, bound, narrow)


@dataclass(frozen=True)
class Marginal:
    """The Gaussians behind rounded counts: one `sigma` per series, and `means` [series, view, block]."""

    means: np.ndarray
    sigma: np.ndarray
    highest_sigma: np.ndarray  # two standard errors up
    decided: np.ndarray
    rounded_variance: np.ndarray  # [series, view], as these Gaussians predict it


def fit_marginal(
    means: np.ndarray, weights: np.ndarray, variance: np.ndarray, samples: np.ndarray
) -> Marginal:
    """The Gaussians whose rounded values have these `means`, and this `variance` about them.

    Counts with a mean f from a whole number have a variance of at least f (1 − f). Only the excess, from
    samples that spill into a third count, says anything about σ.
    """
    true_offsets, spills = _tables()
    series, views, _ = means.shape
    nearest = np.rint(means)
    offset = np.abs(means - nearest)
    column = np.rint(np.sqrt(2 * offset) * (_POSITIONS - 1)).astype(np.intp)
    least = np.einsum("svb,sb->sv", offset * (1 - offset), weights)
    spill = np.maximum(variance - least.mean(axis=1), 0)
    shares = np.bincount(
        (column + _POSITIONS * np.arange(series)[:, None, None]).ravel(),
        np.broadcast_to(weights[:, None] / views, means.shape).ravel(),
        series * _POSITIONS,
    )
    expected = np.log(np.einsum("sp,gp->sg", shares.reshape(series, -1), spills))
    events = spill * samples / 2
    counted = np.log(2 / samples * [np.maximum(events, 0.1), events + 2 * np.sqrt(events + 0.5) + 1.6])
    steps = np.arange(len(_SIGMAS))
    row = np.array([np.interp(counted[:, index], expected[index], steps) for index in range(series)]).T
    wide = row[0] == steps[-1]
    sigma, highest = np.exp(np.interp(row, steps, np.log(_SIGMAS)))
    sigma[wide] = highest[wide] = np.sqrt(variance[wide] - ROUNDING_VARIANCE)

    lower = np.minimum(row[0].astype(np.intp), steps[-2])[:, None, None]
    above = row[0][:, None, None] - lower
    cell = lower * _POSITIONS + column

    def looked_up(table: np.ndarray) -> np.ndarray:
        return table.take(cell) * (1 - above) + table.take(cell + _POSITIONS) * above

    rounded_variance = least + np.einsum("svb,sb->sv", looked_up(spills), weights)
    rounded_variance += (variance - rounded_variance.mean(axis=1))[:, None]
    true_means = nearest + np.copysign(looked_up(true_offsets), means - nearest)
    return Marginal(true_means, sigma, highest, events >= _FEWEST_SPILLS, rounded_variance)


@cache
def _tables() -> tuple[np.ndarray, np.ndarray]:
    """The true offset of the mean, and the excess variance, by [σ, √(2 × offset of the rounded mean)]."""
    true = np.linspace(0, 0.5, 201)
    k = np.arange(1, 6)[:, None, None]
    up, down = (ndtr((sign * true + 0.5 - k) / _SIGMAS[:, None]) for sign in (1, -1))  # P(≥ k), P(≤ −k)
    rounded, spill = (up - down).sum(axis=0), (2 * (k - 1) * up + 2 * k * down).sum(axis=0)
    wanted = np.linspace(0, 1, _POSITIONS) ** 2 / 2
    offsets = np.array([np.interp(wanted, curve, true) for curve in rounded])
    logs = [np.interp(at, true, np.log(curve)) for at, curve in zip(offsets, spill, strict=True)]
    return offsets, np.exp(logs)


def _solve(
    squares: np.ndarray, marginal: Marginal, lost: np.ndarray, weights: np.ndarray, pairing: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Newton's method for the true variance d² of each difference; `lost` is what taking means absorbed.

    With c = σ² − d²/2 the true covariance, aₘ = (−1)ᵐ exp(−2π²m²σ²) and x = 4π²mnc, two rounded samples have

        cov = c (1 + 2 Σ aₘ (cos 2πmμ₁ + cos 2πmμ₂))
              + Σ aₘaₙ / (π²mn) (cos 2πmμ₁ cos 2πnμ₂ sinh x + sin 2πmμ₁ sin 2πnμ₂ (cosh x − 1)).
    """
    series, views, _ = marginal.means.shape
    m, n = _HARMONICS[:, None], _HARMONICS
    variance = (marginal.sigma**2 + lost)[:, None]
    phase = (2 * np.pi * (marginal.means - np.rint(marginal.means))).astype(np.float32)
    angle = phase[:, None] * m[..., None].astype(np.float32)  # [series, harmonic, view, block]
    cosine, sine, weights = np.cos(angle), np.sin(angle), weights.astype(np.float32)
    by_view = pairing.sum(axis=1) + pairing.sum(axis=2)

    def paired(wave: np.ndarray) -> np.ndarray:
        flat = wave.reshape(series, len(n) * views, -1)
        products = ((flat * weights[:, None]) @ flat.mT).reshape(series, len(n), views, len(n), views)
        products = products.transpose(0, 1, 3, 2, 4).reshape(series, len(n) ** 2, -1)
        return (products @ pairing.reshape(len(pairing), -1).T).mT * ((-1.0) ** (m + n) / (m * n)).ravel()

    cosines, sines = paired(cosine) / (2 * np.pi**2), paired(sine) / (2 * np.pi**2)  # [series, lag, m × n]
    first_order = (-1.0) ** n * np.exp(-2 * np.pi**2 * n**2 * variance)
    linear = 1 + 2 * np.einsum(
        "sm,smv,kv->sk", first_order, np.einsum("smvb,sb->smv", cosine, weights), by_view
    )
    damping = -2 * np.pi**2 * (m**2 + n**2).ravel() * variance[..., None]
    rate = 4 * np.pi**2 * (m * n).ravel()
    wanted = (np.einsum("sv,kv->sk", marginal.rounded_variance + lost[:, None], by_view) - squares) / 2
    wanted += 2 * (sines * np.exp(damping)).sum(axis=-1)

    largest = 2 * np.sqrt(variance)
    d, slope = np.clip(np.sqrt(squares), 0.02, largest), np.ones_like(squares)
    for _ in range(6):
        c = variance - d**2 / 2
        x = rate * c[..., None]
        rising, falling = (sines + cosines) * np.exp(damping + x), (sines - cosines) * np.exp(damping - x)
        slope = np.maximum(linear + (rising - falling) @ rate, 1e-3)
        excess = c * linear + (rising + falling).sum(axis=-1) - wanted
        d = np.clip(d + excess / (slope * d), d / 2, largest)
    return d**2, slope[:, 0]


def rounding_ripple(squares: np.ndarray, counted: np.ndarray, scans: Scans, narrow: np.ndarray) -> np.ndarray:
    """The part of each line's `squares` [series, line] that follows the mean's position between counts.

    In the `narrow` series, a block's mean square is regressed on three harmonics of its mean count, each
    weakened by the drift within the block.
    """
    lines, totals = block_sums(counted, BLOCK), block_sums(squares, BLOCK)
    levels = ratio(scans.block_totals.mean(axis=1), scans.block_lines)
    steps = np.full((2, *levels.shape), np.nan)
    steps[0, :, 1:] = steps[1, :, :-1] = abs(levels[:, 1:] - levels[:, :-1])
    drift = or_zero(np.where(np.isnan(steps).any(axis=0), np.fmin(*steps), steps.mean(axis=0)))
    turn = (np.pi * _HARMONICS[:3, None]).astype(np.float32)
    angle = 2 * turn * or_zero(levels - np.rint(levels)).astype(np.float32)[:, None]
    sweep = turn * (drift + 1e-6).astype(np.float32)[:, None]
    weakening = np.sin(sweep) / sweep
    waves = np.concatenate([np.cos(angle) * weakening, np.sin(angle) * weakening], axis=1, dtype=float)
    all_lines = np.maximum(lines.sum(axis=1), 1)[:, None, None]
    waves -= waves @ lines[..., None] / all_lines
    normal = (waves * lines[:, None]) @ waves.mT + 1e-3 * all_lines * np.eye(waves.shape[1])
    ripple = (np.linalg.solve(normal, waves @ totals[..., None]).mT @ waves)[:, 0] * narrow[:, None]
    return (counted.reshape(*ripple.shape, BLOCK) * ripple.astype(np.float32)[..., None]).reshape(
        counted.shape
    )
