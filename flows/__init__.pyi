from .deployments import serve, trigger
from .launch import reprocess, run
from .maintenance import Verdict, verify
from .summary import Summary

__all__ = ["Summary", "Verdict", "reprocess", "run", "serve", "trigger", "verify"]
