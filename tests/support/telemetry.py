"""Small pieces of made-up telemetry, for tests that need no instrument."""

import numpy as np

from coldspace.catalog.telemetry import Telemetry


def noisy_lines(lines, seed=0, start="2015-03-01T00:00"):
    rng = np.random.default_rng(seed)
    counts = np.rint(rng.normal(np.array([12_000, 17_000])[:, None, None, None], 3, (2, 3, 2, lines)))
    return Telemetry(
        "noaa19-amsua",
        np.datetime64(start, "ms") + np.arange(lines) * np.timedelta64(8, "s"),
        counts.astype(np.uint16),
        np.zeros((3, lines), np.uint8),
        {
            "kelvin": rng.normal(290, 0.1, lines).astype(np.float32),
            "raw_quality": np.zeros((2, lines), np.uint32),
        },
    )


def assert_same_lines(found, expected):
    assert found.sensor == expected.sensor
    assert found.housekeeping.keys() == expected.housekeeping.keys()
    for name in ("time", "counts", "flags"):
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name), name, strict=True)
    for name, values in expected.housekeeping.items():
        np.testing.assert_array_equal(found.housekeeping[name], values, name, strict=True)
