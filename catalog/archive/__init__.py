"""The archive: how telemetry, results and the record of what was done are stored."""
