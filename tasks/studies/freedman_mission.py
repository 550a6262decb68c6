"""The simulated Landsat 7 mission of Freedman and Byrne (sections 3 to 5, Table 1), and their estimates."""

from dataclasses import dataclass

import numpy as np

from ...kernels.kalman.two_state import two_state_filter

DAYS = np.arange(16, 1826)  # after launch; the partial aperture is used on each
DIFFUSER_DAYS = np.isin(DAYS, [16, 24, 32, 40, *range(48, 1826, 45)])
GROUND_DAYS = np.isin(DAYS, [16, 32, *range(48, 1826, 90)])

REFLECTIVITY, THROUGHPUT = 0.9, 0.06  # true, at launch
MODELLED_THROUGHPUT = 0.054
SOLAR_NOISE, DIFFUSER_NOISE, APERTURE_NOISE, GAIN_WALK = 0.0018, 0.017, 0.0002, 0.002

# The paper's four models of decay: whether ρ, and whether τ, is asymptotic rather than exponential
MODELS = {"A": (True, False), "B": (False, False), "C": (True, True), "D": (False, True)}
_HALF_TIME = 120.77295  # days, of the asymptotic decay in eq. 1


@dataclass(frozen=True)
class Case:
    reflectivity_error: float
    ground_bias: float
    ground_noise: float

    @property
    def modelled_reflectivity(self) -> float:
        return REFLECTIVITY * (1 + self.reflectivity_error)


@dataclass(frozen=True)
class Runs:
    """Arrays [run, day]: the true gain, and each source's counts over its estimated radiance, or NaN."""

    gain: np.ndarray
    diffuser: np.ndarray
    aperture: np.ndarray
    ground: np.ndarray


def simulate_runs(case: Case, runs: int, rng: np.random.Generator) -> Runs:
    """Eqs. 1-12, with Table 1's percentages taken as relative errors."""

    def noise(sigma: float) -> np.ndarray:
        return sigma * rng.standard_normal((runs, len(DAYS)))

    gain = 1 - 0.0000444227 * DAYS + np.cumsum(noise(GAIN_WALK), axis=1)
    reflectivity = (24.154589 / (DAYS + _HALF_TIME) + 0.7) * (1 + noise(DIFFUSER_NOISE))
    throughput = THROUGHPUT * np.exp(-0.000028 * DAYS) * (1 + noise(APERTURE_NOISE))
    return Runs(
        gain=gain,
        diffuser=np.where(DIFFUSER_DAYS, gain * reflectivity * (1 + noise(SOLAR_NOISE)), np.nan),
        aperture=gain * throughput * (1 + noise(SOLAR_NOISE)),
        ground=np.where(GROUND_DAYS, gain / (1 + case.ground_bias + noise(case.ground_noise)), np.nan),
    )


def paper_throughput(runs: Runs, case: Case, model: str) -> np.ndarray:
    """The two-state filter's τ [run, day]. The paper's gain is the partial aperture's signal over it."""
    # The initial bias removal: the diffuser is taken to be right at the first three ground looks.
    first = np.flatnonzero(GROUND_DAYS)[:3]
    radiance = 1 / runs.ground
    bias = np.mean(radiance[:, first] - case.modelled_reflectivity / runs.diffuser[:, first], axis=1)
    radiance = radiance * (1 - bias / radiance[:, first].mean(axis=1))[:, None]

    days = np.append(0, DAYS)
    course = np.column_stack(
        [
            _asymptotic(days, 0.2 / 0.9) if MODELS[model][0] else np.exp(-0.0000577 * days),
            _asymptotic(days, 0.18) if MODELS[model][1] else np.exp(-0.0001 * days),
        ]
    )
    return two_state_filter(
        measured=np.stack([runs.diffuser * radiance, runs.aperture * radiance], axis=-1),
        start=np.array([case.modelled_reflectivity, MODELLED_THROUGHPUT]),
        start_error=np.array([0.044, 0.10]),
        decay=course[1:] / course[:-1],
        # Eqs. 15-16 add these to ρ and τ themselves, each day.
        process_noise=np.array([DIFFUSER_NOISE / REFLECTIVITY, APERTURE_NOISE / THROUGHPUT]),
        own_noise=np.hypot([SOLAR_NOISE, SOLAR_NOISE], GAIN_WALK),
        shared_noise=case.ground_noise,
    )[..., 1]


def fitted_throughput(throughput: np.ndarray, days: int) -> np.ndarray:
    """The paper's fit after the fact: least squares of τ₀ exp(−αt) to the filter's τ up to some day."""
    time, values = DAYS[days >= DAYS] / days, throughput[:, days >= DAYS]
    design = np.column_stack([np.ones(len(time)), time])
    parameters = np.linalg.lstsq(design, np.log(values).T)[0].T
    for _ in range(3):  # Gauss-Newton, from the fit to the logarithm
        fit = np.exp(parameters @ design.T)
        normal = np.einsum("rt,ti,tj->rij", fit**2, design, design)
        parameters += np.linalg.solve(normal, ((fit * (values - fit)) @ design)[..., None])[..., 0]
    return np.exp(parameters @ design.T)


def _asymptotic(days: np.ndarray, final_loss: float) -> np.ndarray:
    return 1 - final_loss * days / (days + _HALF_TIME)
