from .exporting import export
from .fusion import fuse
from .imagery.history import time_series
from .imagery.survey import spatial
from .inspection import inspect
from .noise.replica import reproduce_noise
from .plotting import plot, plot_file
from .reporting.site import report
from .series import allan
from .simulation.files import simulate
from .simulation.lines import simulate_telemetry
from .simulation.model import true_values
from .simulation.truth import Truth
from .spectrometers.files import stability
from .spectrometers.sensors import sensor_stability

__all__ = [
    "Truth",
    "allan",
    "export",
    "fuse",
    "inspect",
    "plot",
    "plot_file",
    "report",
    "reproduce_noise",
    "sensor_stability",
    "simulate",
    "simulate_telemetry",
    "spatial",
    "stability",
    "time_series",
    "true_values",
]
