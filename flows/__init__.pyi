from .deployments import serve, trigger
from .launch import reprocess, run
from .maintenance import Verdict, verify
from .spread import spread_over_dask
from .summary import Summary

__all__ = ["Summary", "Verdict", "reprocess", "run", "serve", "spread_over_dask", "trigger", "verify"]
