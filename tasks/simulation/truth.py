"""The statement of what a simulated mission is like."""

from collections.abc import Callable, Mapping
from datetime import UTC, datetime, timedelta
from typing import Annotated, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    WrapValidator,
    model_validator,
)

from ...catalog.instruments.registry import get_sensor

_LONGEST_MISSION_YEARS = 35  # the readers take later times for damage


def _as_datetime(value: object) -> object:
    if isinstance(value, str) and value.isdigit():  # pydantic would take 20150101 for seconds since 1970
        return datetime.fromisoformat(value)
    return value.astype("datetime64[ms]").item() if isinstance(value, np.datetime64) else value


def _as_utc(time: datetime) -> datetime:
    return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time


def _expecting(what: str) -> WrapValidator:
    """One message for a wrong value, where pydantic would give one for each member of a union."""

    def validate(value: object, handler: Callable[[object], object]) -> object:
        try:
            return handler(value)
        except ValidationError:
            raise ValueError(f"give {what}, for all channels or in a table by channel") from None

    return WrapValidator(validate)


Time = Annotated[datetime, BeforeValidator(_as_datetime), AfterValidator(_as_utc)]
Counts = Annotated[float, Field(ge=0, le=10_000)]
Slope = Annotated[float, Field(ge=-2, le=4)]
CountsByChannel = Annotated[Counts | dict[str, Counts], _expecting("a number from 0 to 10,000")]
SlopeByChannel = Annotated[Slope | dict[str, Slope], _expecting("a number from -2 to 4")]
Factor = Annotated[float, Field(gt=0, le=1000)]


class _Statement(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)


class Period(_Statement):
    """From `start` up to, but not including, `stop`, in UTC. Without a `stop` it never ends."""

    start: Time
    stop: Time | None = None

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.stop is not None and self.stop <= self.start:
            raise ValueError("stop must be later than start")
        return self

    def covers(self, time: np.ndarray) -> np.ndarray:
        begun = time >= np.datetime64(self.start, "ms")
        return begun if self.stop is None else begun & (time < np.datetime64(self.stop, "ms"))


class Change(Period):
    """A step, or with a `stop` an episode. Factors of changes that overlap are multiplied."""

    channels: tuple[str, ...] | None = Field(None, description="All, unless given.")
    noise: Factor = Field(1.0, description="Factor on the noise in counts.")
    gain: Factor = Field(1.0, description="Factor on the gain.")
    slope: Slope | None = Field(None, description="The new spectral slope.")
    dead: bool = Field(False, description="The gain is zero.")


class Moon(Period):
    """The Moon crosses the space view: the cold counts rise and fall as sin²."""

    kelvin: float = Field(3.0, gt=0, le=200, description="The peak, in K at the channel's gain.")
    flagged: bool = Field(True, description="The lines carry a Moon flag, where the format has one.")

    @model_validator(mode="after")
    def _ends(self) -> Self:
        if self.stop is None:
            raise ValueError("a passage of the Moon needs a stop")
        return self


class Truth(_Statement):
    """What a simulated mission is like. All but the sensor has a default.

    A noise level is the Allan deviation, in counts and before rounding, that the sensor's NEDT is taken
    from: between the views of a line for AVHRR, and between lines for the sounders. The fixed pattern and
    the heating come on top of it. `noise`, `warm_noise` and `slope` are each one number for all channels,
    or a mapping from channel names to numbers.

    Examples
    --------
    >>> step = Change(start="2020-01-15", channels=["7"], noise=2.0)
    >>> truth = Truth(sensor="noaa19-amsua", start="2020-01-01", days=30, changes=[step])
    """

    sensor: str
    start: Time = Field(description="The first scan line. Default: New Year after the launch.", default=None)  # type: ignore[assignment]
    days: float = Field(1.0, ge=1e-6, le=20_000)
    seed: int = Field(0, ge=0)

    noise: CountsByChannel = Field({}, description="Both targets. Default: typical values.")
    warm_noise: CountsByChannel = Field({}, description="Replaces `noise` on the warm target.")
    slope: SlopeByChannel = Field(0.0, description="S(f) ∝ f^slope.")
    pattern: float = Field(0.0, ge=0, le=100, description="Root mean square of the views' offsets, counts.")

    heating: float = Field(0.5, ge=0, le=5, description="Amplitude of the orbital temperature cycle, K.")
    annual_heating: float = Field(0.0, ge=0, le=5, description="Amplitude of the annual cycle, K.")
    noise_per_kelvin: float = Field(0.0, ge=-1, le=1, description="Relative change with temperature.")
    gain_per_kelvin: float = Field(0.0, ge=-1, le=1, description="Relative change with temperature.")
    noise_ageing: float = Field(0.0, ge=-5, le=5, description="Relative change per year.")
    gain_ageing: float = Field(0.0, ge=-5, le=5, description="Relative change per year.")

    changes: tuple[Change, ...] = ()
    gaps: tuple[Period, ...] = ()
    moon: tuple[Moon, ...] = ()
    garbled: float = Field(0.0, ge=0, le=1, description="Share of lines with random counts and no flag.")
    daytime_3a: bool = Field(False, description="AVHRR/3 sends 3A by day, and 3B only by night.")

    file_minutes: float | None = Field(None, ge=0.5, le=150, description="Default: as the real files.")
    overlap_minutes: float = Field(0.0, ge=0, le=30, description="A file runs on into the next.")
    sample_minutes: float | None = Field(None, ge=0.1, description="Keep only so much data ...")
    sample_every_hours: float = Field(24.0, ge=0.02, le=100_000, description="... in each such interval.")

    @property
    def stop(self) -> datetime:
        return self.start + timedelta(days=self.days)

    @model_validator(mode="before")
    @classmethod
    def _starts_after_launch(cls, values: object) -> object:
        if isinstance(values, Mapping) and isinstance(values.get("sensor"), str):
            launch = get_sensor(values["sensor"]).launch
            return {"start": launch.astype("datetime64[Y]") + 1, **values}
        return values

    @model_validator(mode="after")
    def _fits_the_sensor(self) -> Self:
        sensor = get_sensor(self.sensor)
        if np.datetime64(self.start) < sensor.launch:
            raise ValueError(f"{sensor.title} was launched on {sensor.launch}: start later")
        days_since_launch = (np.datetime64(self.start) - sensor.launch) / np.timedelta64(1, "D")
        if days_since_launch + self.days > 365 * _LONGEST_MISSION_YEARS:
            raise ValueError(
                f"end the mission within {_LONGEST_MISSION_YEARS} years of the launch on {sensor.launch}"
            )
        known = [channel.name for channel in sensor.channels]
        named = [name for change in self.changes for name in change.channels or ()]
        for setting in (self.noise, self.warm_noise, self.slope):
            named += list(setting) if isinstance(setting, dict) else []
        if unknown := sorted(set(named) - set(known)):
            raise ValueError(f"{sensor.title} has no channel {unknown[0]}: choose from {', '.join(known)}")
        if self.daytime_3a and "3a" not in known:
            raise ValueError(f"{sensor.title} has no channel 3a: leave out daytime_3a")
        if self.sample_minutes and self.sample_minutes > 60 * self.sample_every_hours:
            raise ValueError("sample_minutes must fit into sample_every_hours")
        return self
