"""What kind of field an Allan variance surface shows."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .surface import Surface

Kind = Literal["white", "random-walk-like", "large-scale signal", "flat", "undetermined"]


@dataclass(frozen=True)
class Verdict:
    """The kind of field, and the slopes of log variance against log √(λx λy) that it rests on.

    White noise has the slope −2, a k⁻² field 0 and a smooth signal up to +4. The slopes are for all scales,
    and for their smaller and their larger half. ``flat`` is an image that the filter does not see at all.
    """

    kind: Kind
    slope: float = math.nan
    small_scale_slope: float = math.nan
    large_scale_slope: float = math.nan


def judge(surface: Surface) -> Verdict:
    """Tell white noise, a random walk and a signal apart, from the scale pairs that are nearly round."""
    measured = surface.variance[np.isfinite(surface.variance)]
    if measured.size and not measured.any():
        return Verdict("flat")
    log_x, log_y = np.meshgrid(np.log(surface.scales_x), np.log(surface.scales_y))
    # Below 2 pixels a filter is too coarse to respond as it should.
    chosen = (surface.variance > 0) & (np.minimum(log_x, log_y) >= math.log(2))
    round_enough = chosen & (abs(log_x - log_y) < math.log(2.1))
    if round_enough.sum() >= 3:
        chosen = round_enough
    size, log_variance = (log_x + log_y)[chosen] / 2, np.log(surface.variance[chosen])
    if len(np.unique(size.round(9))) < 3 or np.ptp(size) < math.log(1.9):
        return Verdict("undetermined")
    # The floor of 10 % keeps the many positions of the smallest scales from deciding alone.
    weights = 1 / np.sqrt(2 / surface.freedom[chosen] + 0.1**2)

    def slope(part: np.ndarray | slice) -> float:
        return float(np.polyfit(size[part], log_variance[part], 1, w=weights[part])[0])

    middle = size[np.argmin(abs(size - (size.min() + size.max()) / 2))]
    whole, small, large = slope(slice(None)), slope(size <= middle + 1e-9), slope(size >= middle - 1e-9)
    kind: Kind = "random-walk-like"
    # A smooth pattern whose size lies among the scales rises faster than any atmosphere, and then falls.
    steps, rises = (values - values[:, None] for values in (size, log_variance))
    steep = (steps > 0.3) & (rises - 2 * steps > 2 * np.hypot(1 / weights, 1 / weights[:, None]))
    if large > 1 or whole > 1 or steep.any():
        kind = "large-scale signal"
    elif small < -1 and large < -1:
        kind = "white"
    return Verdict(kind, whole, small, large)
