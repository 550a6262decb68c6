from .allan import allan_deviation, barnes_b1, m_sample_variance
from .coloured import coloured_noise, expected_b1
from .dependence import noise_dependence
from .estimate import channel_correlation, measure_noise, screen_lines
from .spatial.fields import simulate_exponential, simulate_field
from .spatial.surface import spatial_allan_variance
from .spatial.variogram import fit_exponential, variogram
from .stability.drift import fit_drift
from .stability.normalisation import normalise
from .stability.simulation import simulate_drift
from .stability.spectrum import allan_map
from .stability.switching import optimum_phase

__all__ = [
    "allan_deviation",
    "allan_map",
    "barnes_b1",
    "channel_correlation",
    "coloured_noise",
    "expected_b1",
    "fit_drift",
    "fit_exponential",
    "m_sample_variance",
    "measure_noise",
    "noise_dependence",
    "normalise",
    "optimum_phase",
    "screen_lines",
    "simulate_drift",
    "simulate_exponential",
    "simulate_field",
    "spatial_allan_variance",
    "variogram",
]
