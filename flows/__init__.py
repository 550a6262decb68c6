"""Prefect flows, and the Dask cluster that does their work."""

import os

import lazy_loader

# Prefect reads these when it is imported. Its analytics stay off unless the user has turned them on.
if os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false").lower() not in (
    "1",
    "true",
    "yes",
    "on",
):
    os.environ.setdefault("DO_NOT_TRACK", "1")

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
