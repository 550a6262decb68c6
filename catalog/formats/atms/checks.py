"""The last step of each reader of ATMS counts. No real file has confirmed them, so results are checked."""

import numpy as np

from ...instruments.atms import GAIN_FACTOR, TYPICAL_GAIN, count_difference
from ...instruments.atms_thermometers import load_temperatures
from ...instruments.registry import get_sensor
from ...telemetry import Telemetry
from ..base import Reading
from ..times import with_sane_times

_NOMINAL_SPAN = 280.0  # K


def checked(telemetry: Telemetry, notes: list[str], *, simulated: bool) -> Reading:
    """The reading, without lines at wild times and with a note for each implausible result."""
    telemetry, time_notes = with_sane_times(telemetry)
    notes = [*notes, *time_notes]

    references = get_sensor(telemetry.sensor).references(telemetry)
    measured = np.isfinite(load_temperatures(telemetry)).any(axis=0)
    if failed := np.count_nonzero(measured & np.isnan(references.warm_temperature).any(axis=0)):
        notes.append(
            f"The warm-load temperatures of {failed:,} scans are implausible, so these give no gain."
        )

    relative_gain = count_difference(telemetry) / (_NOMINAL_SPAN * TYPICAL_GAIN)
    implausible = (relative_gain < 1 / GAIN_FACTOR) | (relative_gain > GAIN_FACTOR)
    channels = np.flatnonzero(2 * implausible.sum(axis=1) > np.isfinite(relative_gain).sum(axis=1)) + 1
    if len(channels):
        notes.append(
            f"The gain is not within a factor of {GAIN_FACTOR:g} of the typical one "
            f"in channel {', '.join(map(str, channels))}."
        )
    return Reading(telemetry, tuple(notes), simulated)
