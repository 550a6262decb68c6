"""The settings of the analysis. An archive records them, and redoes its analysis when they change."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

# Raise it with any change to the code that changes a stored figure.
METHOD_VERSION = 1


class Method(BaseModel):
    """How telemetry becomes noise figures."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    window_seconds: float = Field(
        default=300.0,
        ge=5,
        le=6200,
        description="Length of the windows around the orbit, adjusted so that a whole number fills it.",
    )
    outlier_threshold: float = Field(
        default=15.0,
        ge=4,
        le=1000,
        description="Lines beyond this many local standard deviations are left out.",
    )
    minimum_gain: float = Field(
        default=0.02,
        gt=0,
        le=0.9,
        description="Lines with less than this share of the channel's typical gain count as dead.",
    )
    moon_threshold: float = Field(
        default=0.002,
        gt=0,
        le=1,
        description="Smallest rise of the space view, as a share of warm minus cold, taken for the Moon.",
    )
    sunlight_threshold: float = Field(
        default=0.01,
        gt=0,
        le=1,
        description="Smallest rise of the warm view, as a share of warm minus cold, taken for sunlight.",
    )
    regime_ratio: float = Field(
        default=2.0,
        ge=1.5,
        le=1000,
        description="Smallest ratio of two noise levels in one orbit that makes them two regimes.",
    )
    averaging_lines: Literal[2, 4, 8, 16, 32, 64] = Field(
        default=4, description="Lines that the overlapping Allan deviation averages over."
    )
    significance: float = Field(
        default=0.01,
        ge=1e-6,
        le=0.2,
        description="False-alarm probability of the shot-noise test and of rejecting a spectral model.",
    )
