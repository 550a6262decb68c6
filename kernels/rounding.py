"""The noise that a digitiser was given, from the whole counts that it put out.

Below about half a count, what rounding adds depends on where the mean lies between two counts, and
subtracting 1/12 fails. `marginal` finds the true mean μ and standard deviation σ of Gaussian noise. The
rounding error is the sawtooth Σ (−1)ⁿ sin(2πnx) / (πn), so the covariance of two rounded samples is a fast
series in their true covariance, which is solved for.
"""

from dataclasses import dataclass

import numpy as np

from .marginal import ROUNDING_VARIANCE, Marginal, fit_marginal
from .scans import BLOCK, Scans, block_sums
from .tallies import or_zero, ratio

_WIDE = 1.2  # mean squared difference from which subtracting 2/12 is right to 0.1 %
_DEAF = 0.005  # response below which the differences say nothing
_FEWEST_COINCIDENCES = 8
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
        marginal = fit_marginal(
            levels.means[narrow], weights, levels.variance[narrow], samples, levels.cells[narrow] > 1
        )
        lost = levels.variance[narrow] * levels.cells[narrow] / np.maximum(lines - levels.cells[narrow], 1)
        solved, response[narrow] = _solve(squares[narrow], marginal, lost, weights, pairing)
        # Where flips are rare, a correlation shows only in how often two of them coincide.
        solved[samples * levels.variance[narrow] ** 2 < _FEWEST_COINCIDENCES, 1:] = np.nan
        true[narrow] = np.where(squares[narrow] > 0, solved, np.nan)
        # An Allan variance is at most twice the variance, whatever the colour.
        decided = marginal.decided & (response[narrow] > _DEAF)
        bound[narrow] = np.where(decided, np.nan, 4 * marginal.highest_sigma**2)
        relative_variance[narrow] = np.log(marginal.highest_sigma / marginal.sigma) ** 2
    return Unrounded(true, response, relative_variance, bound, narrow)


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
    variance = marginal.sigma[:, None] ** 2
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

    # The series converges badly as the correlation nears −1, so start well clear of that and keep a bracket.
    low, high = np.zeros_like(squares), 2 * np.sqrt(variance) + np.zeros_like(squares)
    d = np.minimum(np.sqrt(np.maximum(squares - 2 * ROUNDING_VARIANCE, squares / 3 + 1e-4)), 0.8 * high)
    slope = np.ones_like(squares)
    for _ in range(5):
        c = variance - d**2 / 2
        x = rate * c[..., None]
        rising, falling = (sines + cosines) * np.exp(damping + x), (sines - cosines) * np.exp(damping - x)
        slope = np.maximum(linear + (rising - falling) @ rate, 1e-3)
        excess = c * linear + (rising + falling).sum(axis=-1) - wanted
        low, high = np.where(excess > 0, d, low), np.where(excess > 0, high, d)
        d = d + excess / (slope * d)
        d = np.where((d >= low) & (d <= high) & (d > 0), d, (low + high) / 2)
    return d**2, slope[:, 0]


def rounding_ripple(squares: np.ndarray, counted: np.ndarray, scans: Scans, narrow: np.ndarray) -> np.ndarray:
    """The part of each line's `squares` [series, line] that follows the mean's position between counts.

    In the `narrow` series, a block's mean square is regressed on the least variance f (1 − f) that its means
    allow, and on three harmonics of its mean count, each weakened by the drift within the block.
    """
    lines, totals = block_sums(counted, BLOCK), block_sums(squares, BLOCK)
    means = ratio(scans.block_totals, scans.block_lines[:, None])
    levels = means.mean(axis=1)
    steps = np.full((2, *levels.shape), np.nan)
    steps[0, :, 1:] = steps[1, :, :-1] = abs(levels[:, 1:] - levels[:, :-1])
    drift = or_zero(np.where(np.isnan(steps).any(axis=0), np.fmin(*steps), steps.mean(axis=0)))
    turn = (np.pi * _HARMONICS[:3, None]).astype(np.float32)
    angle = 2 * turn * or_zero(levels - np.rint(levels)).astype(np.float32)[:, None]
    sweep = turn * (drift + 1e-6).astype(np.float32)[:, None]
    weakening = np.sin(sweep) / sweep
    fraction = or_zero(means - np.floor(means))
    least = 4 * (fraction * (1 - fraction)).mean(axis=1, keepdims=True)
    waves = np.concatenate([least, np.cos(angle) * weakening, np.sin(angle) * weakening], axis=1)
    all_lines = np.maximum(lines.sum(axis=1), 1)[:, None, None]
    waves -= waves @ lines[..., None] / all_lines
    normal = (waves * lines[:, None]) @ waves.mT + 1e-3 * all_lines * np.eye(waves.shape[1])
    ripple = (np.linalg.solve(normal, waves @ totals[..., None]).mT @ waves)[:, 0] * narrow[:, None]
    return (counted.reshape(*ripple.shape, BLOCK) * ripple.astype(np.float32)[..., None]).reshape(
        counted.shape
    )
