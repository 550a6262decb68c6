"""The scan lines of a simulated mission."""

from datetime import datetime
from functools import cache

import numpy as np

from ...catalog.instruments.base import Sensor
from ...catalog.instruments.registry import get_sensor
from ...catalog.telemetry import COLD, WARM, Flag, Telemetry
from . import draws
from .model import INSTRUMENT_OFFSET, MEAN_TEMPERATURE, TrueValues, channels_ever_with_slope, true_values
from .orbit import position
from .truth import Truth

_VIEWS_BEHIND_SCAN_DEVIATION = 4
_SPAN_CURVE_KELVIN = 10.0  # on each side of the mean temperature: the most that a truth can ask for


def simulate_telemetry(
    truth: Truth,
    start: datetime | np.datetime64 | str | None = None,
    stop: datetime | np.datetime64 | str | None = None,
) -> Telemetry:
    """The lines of a simulated mission from `start` up to `stop`, by default all of them, in memory.

    A line is the same in whichever range it is asked for, so overlapping ranges hold true copies.
    """
    sensor = get_sensor(truth.sensor)
    lines, time = _schedule(truth, sensor, start, stop)
    if not len(lines):  # one line shows which arrays there are
        return _scan(truth, sensor, np.array([0]), np.array([truth.start], "datetime64[ms]"))[:0]
    return _scan(truth, sensor, lines, time)


def _schedule(
    truth: Truth,
    sensor: Sensor,
    start: datetime | np.datetime64 | str | None,
    stop: datetime | np.datetime64 | str | None,
) -> tuple[np.ndarray, np.ndarray]:
    """The number and the time of each line that is recorded."""
    origin, end = np.datetime64(truth.start, "ms"), np.datetime64(truth.stop, "ms")
    start_ms, stop_ms = (
        np.array([start or origin, stop or end], "datetime64[ms]").clip(origin, end) - origin
    ).astype(int)
    period_ms = 1000 * sensor.scan_period
    lines = np.arange(int(start_ms / period_ms), int(stop_ms / period_ms) + 1)
    elapsed_ms = np.rint(lines * period_ms).astype(np.int64)
    time = origin + elapsed_ms.astype("timedelta64[ms]")
    kept = (elapsed_ms >= start_ms) & (elapsed_ms < stop_ms)
    if truth.sample_minutes:
        kept &= elapsed_ms % round(3_600_000 * truth.sample_every_hours) < 60_000 * truth.sample_minutes
    for gap in truth.gaps:
        kept &= ~gap.covers(time)
    return lines[kept], time[kept]


def _scan(truth: Truth, sensor: Sensor, lines: np.ndarray, time: np.ndarray) -> Telemetry:
    values = true_values(truth, time)
    temperature = values.warm_temperature
    housekeeping = position(time) | sensor.simulated_housekeeping(
        time, temperature, temperature + INSTRUMENT_OFFSET
    )
    flags = np.zeros(values.gain.shape, np.uint8)
    for passage in truth.moon:
        flags[:, passage.covers(time) & passage.flagged] |= np.uint8(Flag.MOON)

    counts = _noise(truth, sensor, lines, values)
    counts += _signal(truth, sensor, time, values)[:, :, None]
    if truth.pattern:
        offsets = draws.generator(truth, "pattern").standard_normal(counts.shape[:-1])
        offsets -= offsets.mean(axis=-1, keepdims=True)
        counts += (truth.pattern * offsets / offsets.std(axis=-1, keepdims=True))[..., None]
    full_scale = 1023 if sensor.instrument == "avhrr" else 65_535
    counts = np.rint(counts, out=counts).clip(1, full_scale, out=counts).astype(np.uint16)

    if truth.garbled:
        for index in np.flatnonzero(draws.by_line(truth, "garbled", lines, _uniform) < truth.garbled):
            rubbish = draws.generator(truth, "rubbish", int(lines[index]))
            counts[..., index] = rubbish.integers(1, min(full_scale, 32_767) + 1, counts.shape[:-1])
    counts[WARM, [not channel.thermal for channel in sensor.channels]] = 0
    _switch_channel_3(sensor, counts, flags, truth.daytime_3a & (housekeeping["solar_zenith"] < 90))

    if not sensor.views:  # the product keeps only the gain and the scatter within each scan
        gain = np.where(values.gain > 0, values.gain, np.nan)
        housekeeping["gain"] = gain.astype(np.float32)
        housekeeping["scan_nedt"] = (counts.std(axis=2, ddof=1) / gain).astype(np.float32)
        counts = counts[:, :, :0]
    return Telemetry(sensor.id, time, counts, flags, housekeeping)


def _uniform(rng: np.random.Generator, count: int) -> np.ndarray:
    return rng.random(count)


def _noise(truth: Truth, sensor: Sensor, lines: np.ndarray, values: TrueValues) -> np.ndarray:
    """[target, channel, view, line] in counts."""
    views = sensor.views or _VIEWS_BEHIND_SCAN_DEVIATION
    draw = draws.noise_between_lines if sensor.estimator == "adev_between" else draws.noise_within_lines
    noise = np.zeros((2, len(sensor.channels), views, len(lines)))
    for slope in np.unique(values.slope).tolist():
        # Coloured noise is dear, so only these channels get it. They do not depend on the range of lines.
        channels = channels_ever_with_slope(truth, slope)
        drawn = draw(truth, lines, (2, len(channels), views), slope)
        for index, channel in enumerate(channels):
            np.copyto(noise[:, channel], drawn[:, index], where=values.slope[channel] == slope)
    noise *= values.noise[:, :, None]
    return noise


def _signal(truth: Truth, sensor: Sensor, time: np.ndarray, values: TrueValues) -> np.ndarray:
    """The counts of an instrument without noise, [target, channel, line]."""
    span = np.polynomial.polynomial.polyval(
        values.warm_temperature - MEAN_TEMPERATURE, _span_curve(sensor.id)
    )
    gain = np.nan_to_num(values.gain)
    signal = np.empty((2, *gain.shape))
    signal[:] = np.array([channel.typical_cold_counts for channel in sensor.channels])[:, None]
    signal[WARM] += gain * span
    for passage in truth.moon:
        during = passage.covers(time)
        begin, end = np.array([passage.start, passage.stop], "datetime64[ms]")
        kelvin = passage.kelvin * np.sin(np.pi * ((time[during] - begin) / (end - begin))) ** 2
        signal[COLD][:, during] += (gain * np.sign(span))[:, during] * kelvin
    return signal


@cache
def _span_curve(sensor_id: str) -> np.ndarray:
    """Coefficients [power, channel] of the sensor's span against the departure from the mean temperature.

    Asking the sensor line by line would make the counts depend on the range of lines, since it smooths
    its thermometers. So it is asked once, on a slow ramp.
    """
    sensor = get_sensor(sensor_id)
    channels = len(sensor.channels)
    if not sensor.views:
        return np.full((1, channels), MEAN_TEMPERATURE)
    ramp = np.linspace(-_SPAN_CURVE_KELVIN, _SPAN_CURVE_KELVIN, 3000)
    elapsed = np.rint(1000 * sensor.scan_period * np.arange(len(ramp))).astype("timedelta64[ms]")
    time = sensor.launch + np.timedelta64(365, "D") + elapsed
    temperature = MEAN_TEMPERATURE + ramp
    housekeeping = sensor.simulated_housekeeping(time, temperature, temperature + INSTRUMENT_OFFSET)
    counts = np.zeros((2, channels, sensor.views, len(ramp)), np.uint16)
    telemetry = Telemetry(sensor.id, time, counts, np.zeros((channels, len(ramp)), np.uint8), housekeeping)
    inner = slice(100, -100)  # clear of a smoothing window's ends
    coefficients = np.zeros((5, channels))
    for index, span in enumerate(sensor.references(telemetry).span[:, inner]):
        if sensor.channels[index].thermal:
            known = np.isfinite(span)
            coefficients[:, index] = np.polynomial.polynomial.polyfit(ramp[inner][known], span[known], 4)
    return coefficients


def _switch_channel_3(sensor: Sensor, counts: np.ndarray, flags: np.ndarray, sends_3a: np.ndarray) -> None:
    names = [channel.name for channel in sensor.channels]
    if "3a" in names:
        for name, off in (("3a", ~sends_3a), ("3b", sends_3a)):
            counts[:, names.index(name), :, off] = 0
            flags[names.index(name), off] = Flag.SWITCHED_OFF
