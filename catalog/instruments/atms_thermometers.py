"""ATMS platinum thermometers (PRTs): from counts and the constants that the instrument sends, to kelvin.

The scalings of the constants are those of SatDump's ATMS decoder, the only public source.

Housekeeping, each [word, line] and zero on the lines in which no such packet fell:

``load_counts``
    8 PRTs of the KAV load, its reference resistor, 7 PRTs of the WG load, its reference resistor.
``health_counts``
    The `HEALTH_WORDS` of the health packet.
``constants``
    The `CONSTANT_WORDS` of the calibration packet.

NASA's level 1A has ``load_temperatures`` (15) and ``shelf_temperatures`` (4) in their place, in K.
"""

import numpy as np

from ..telemetry import Telemetry

ZERO_CELSIUS = 273.15
KAV, WG = slice(0, 8), slice(8, 15)  # the PRTs of each load

# Shelf PRTs (K/Ka, V, W, G), two-wire references 1 and 2, four-wire zero, two-wire zero, instrument mode.
HEALTH_WORDS = np.array([26, 28, 25, 27, 43, 44, 45, 46, 72])
_SHELVES, _SHELF_REFERENCES, _LOAD_ZERO, _SHELF_ZERO = slice(0, 4), [4, 4, 5, 5], 6, 7

_LOAD_PRTS = np.r_[0:8, 9:16]
_LOAD_REFERENCES = np.repeat([8, 16], [8, 7])

# 2 reference resistances; R0, α, δ, β of 15 load PRTs; R0, α, δ, cable of 4 shelves; 4 two-wire references.
CONSTANT_WORDS = np.r_[0:62, 139:155, 211:215]
_OFFSET, _SCALE = np.transpose(
    [(2300, 0.006)] * 2
    + [(1900, 0.003), (0.002, 5e-8), (0, 5e-5), (-2, 6e-5)] * 15
    + [(1900, 0.003), (0.002, 5e-8), (0, 5e-5), (0, 0.0003)] * 4
    + [(1900, 0.003)] * 4
)[..., None]


def load_temperatures(telemetry: Telemetry) -> np.ndarray:
    """K, [PRT, line]; NaN on lines without a reading."""
    kelvin = _stored(telemetry, "load_temperatures", 15)
    if found := _readings(telemetry, "load_counts"):
        lines, counts, health, constants = found
        reference, r0, alpha, delta, beta = _load_constants(constants)
        ratio = _ratio(counts[_LOAD_PRTS], counts[_LOAD_REFERENCES], health[_LOAD_ZERO])
        kelvin[:, lines] = _kelvin(reference * ratio / r0, alpha, delta, beta)
    return kelvin


def shelf_temperatures(telemetry: Telemetry) -> np.ndarray:
    """K, [shelf, line], of the K/Ka, V, W and G receivers; NaN on lines without a reading."""
    kelvin = _stored(telemetry, "shelf_temperatures", 4)
    if found := _readings(telemetry, "health_counts"):
        lines, counts, _, constants = found
        reference, r0, alpha, delta, cable = _shelf_constants(constants)
        ratio = _ratio(counts[_SHELVES], counts[_SHELF_REFERENCES], counts[_SHELF_ZERO])
        kelvin[:, lines] = _kelvin((reference * ratio - cable) / r0, alpha, delta, 0.0)
    return kelvin


def simulated_readings(time: np.ndarray, load: np.ndarray, shelf: np.ndarray) -> dict[str, np.ndarray]:
    """The housekeeping of an instrument with made-up constants and Suomi NPP's reference counts."""
    spread = np.linspace(-3, 3, 15)  # unlike PRTs, so that they do not all round the same way
    values = np.r_[
        [2490, 2491],
        np.ravel([(2000 + ohm, 0.00385, 1.5, 0.11) for ohm in spread]),
        np.ravel([(2000 + ohm, 0.00385, 1.5, 2.0) for ohm in spread[:4]]),
        [2000, 2015.5, 2000, 2015.5],
    ]
    words = np.rint((values[:, None] - _OFFSET) / _SCALE)
    constants = _OFFSET + _SCALE * words

    health = np.array([0, 0, 0, 0, 50_021, 50_403, 1459, 992, 5368.0])[:, None].repeat(len(time), axis=1)
    reference, r0, alpha, delta, cable = _shelf_constants(constants)
    ohm = r0 * _relative_resistance(shelf - ZERO_CELSIUS, alpha, delta, 0.0) + cable
    health[_SHELVES] = health[_SHELF_ZERO] + ohm / reference * (
        health[_SHELF_REFERENCES] - health[_SHELF_ZERO]
    )

    loads = np.full((17, len(time)), 62_965.0)
    reference, r0, alpha, delta, beta = _load_constants(constants)
    ohm = r0 * _relative_resistance(load - ZERO_CELSIUS, alpha, delta, beta)
    loads[_LOAD_PRTS] = health[_LOAD_ZERO] + ohm / reference * (loads[_LOAD_REFERENCES] - health[_LOAD_ZERO])

    slow = time.astype("datetime64[ms]").astype(np.int64) % 8000 < 2667  # these packets come every 8 s
    arrays = {"load_counts": loads, "health_counts": health * slow, "constants": words * slow}
    return {name: np.rint(array).astype(np.uint16) for name, array in arrays.items()}


def nearest(time: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """For each wanted time, the index of the closest of some sorted times."""
    return np.searchsorted(time[:-1] + np.diff(time) // 2, wanted)


def _stored(telemetry: Telemetry, name: str, sensors: int) -> np.ndarray:
    return np.array(telemetry.housekeeping.get(name, np.full((sensors, len(telemetry)), np.nan)), float)


def _readings(telemetry: Telemetry, name: str) -> tuple[np.ndarray, ...] | None:
    """The lines that have these counts; the counts; and the closest health counts and constants."""
    found = []
    for each in (name, "health_counts", "constants"):
        words = telemetry.housekeeping.get(each)
        if words is None or not len(lines := np.flatnonzero(words.any(axis=0))):
            return None
        found.append((lines, words))
    wanted = found[0][0]
    counts, health, constants = (
        words.take(lines[nearest(telemetry.time[lines], telemetry.time[wanted])], axis=1).astype(float)
        for lines, words in found
    )
    return wanted, counts, health, _OFFSET + _SCALE * constants


def _load_constants(constants: np.ndarray) -> tuple[np.ndarray, ...]:
    return np.repeat(constants[:2], [8, 7], axis=0), *constants[2:62].reshape(15, 4, -1).swapaxes(0, 1)


def _shelf_constants(constants: np.ndarray) -> tuple[np.ndarray, ...]:
    # No source gives the order of the four two-wire references. The wrong one would be 2 K off.
    return constants[[78, 78, 79, 79]], *constants[62:78].reshape(4, 4, -1).swapaxes(0, 1)


def _ratio(counts: np.ndarray, reference: np.ndarray, zero: np.ndarray) -> np.ndarray:
    return (counts - zero) / np.where(reference > zero, reference - zero, np.nan)


def _relative_resistance(
    celsius: np.ndarray, alpha: np.ndarray, delta: np.ndarray, beta: np.ndarray | float
) -> np.ndarray:
    """R / R0, after Callendar and Van Dusen."""
    x = celsius / 100
    return 1 + alpha * (celsius - (x - 1) * x * (delta + beta * x * x))


def _kelvin(
    relative: np.ndarray, alpha: np.ndarray, delta: np.ndarray, beta: np.ndarray | float
) -> np.ndarray:
    """Invert `_relative_resistance`. It is nearly straight: each step gains a factor of about 50."""
    celsius = np.zeros_like(relative)
    for _ in range(5):
        celsius += (relative - _relative_resistance(celsius, alpha, delta, beta)) / alpha
        celsius = celsius.clip(-200, 200)  # a wild reading would diverge
    return celsius + ZERO_CELSIUS
