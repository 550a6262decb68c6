"""The steps from telemetry to noise figures: screening, sums, and the figures that follow from sums."""
