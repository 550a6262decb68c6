"""What the user knows of calibration sources, and the noise that the user will tolerate."""

import re
import unicodedata
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

# Raise this when the same orbits would give another history, so that archives rebuild theirs.
HISTORY_VERSION = 1

ONBOARD = "onboard"  # the source name of an instrument's own per-orbit gain


def name_key(name: str) -> str:
    """What spellings of one name share: "Libya_4", "libya 4" and "LIBYA-4." are the same source."""
    return re.sub(r"(?<=\w)[\s_-]+(?=\w)|\s+", " ", unicodedata.normalize("NFKC", name).casefold()).strip(
        ". "
    )


def _each_once(sources: dict[str, "SourceModel"]) -> dict[str, "SourceModel"]:
    if len(set(map(name_key, sources))) < len(sources):
        raise ValueError("names one source twice, in different spellings. Keep one")
    return sources


def _not_a_percentage(value: float) -> float:
    if value > 1:
        raise ValueError("is above 1. Give a fraction: 0.05 for 5 %")
    return value


# Strict, so that `true` is not read as 1
_Fraction = Annotated[float, Field(ge=0, strict=True, allow_inf_nan=False), AfterValidator(_not_a_percentage)]
_Kelvin = Annotated[float, Field(gt=0, strict=True, allow_inf_nan=False)]


class SourceModel(BaseModel):
    """The errors of one calibration source, as relative 1σ values: 0.02 means 2 %."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    noise: _Fraction | None = Field(
        default=None, description="Random error of one observation. Estimated from the data if left out."
    )
    bias: _Fraction | None = Field(
        default=None,
        description="Error of scale at the start. If left out: 0 for a lone source; among several, "
        "0.05 for `onboard` and 0.02 for any other, or more if they disagree by more.",
    )
    drift: _Fraction | None = Field(
        default=None,
        description="Steady change of the bias per year. If left out: 0, "
        "but 0.01 for `onboard` among several.",
    )
    wander: _Fraction = Field(default=0.0, description="Random walk of the bias per square root of a year.")


class FusionModel(BaseModel):
    """The model file of ``coldspace fuse``."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    sources: Annotated[dict[str, SourceModel], AfterValidator(_each_once)] = Field(
        default_factory=dict,
        description="What is known of each calibration source, by name. The per-orbit gain is `onboard`.",
    )


class HistorySettings(FusionModel):
    """The settings on which events and the fused calibration depend."""

    limits: dict[str, dict[str, _Kelvin]] = Field(
        default_factory=dict,
        description="NEDT limits in kelvin, by sensor and then channel. They replace the specified ones.",
    )
