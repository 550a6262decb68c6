"""The story of an instrument, from its orbits: events, trends, usable periods and fused calibration."""
