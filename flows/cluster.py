"""The Dask cluster of a run: local, an existing scheduler, or any cluster class."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.machinery import ModuleSpec
from pkgutil import resolve_name
from typing import Any

import dask.config
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster

from ..catalog.errors import ColdspaceError
from ..catalog.settings import Cluster
from ..catalog.storage import without_secrets

_LOCAL_CONFIG = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    # Dask's own watchfulness takes a tenth of a small machine.
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.worker.memory.monitor-interval": "500ms",
    "distributed.scheduler.active-memory-manager.start": False,
    # Workers hold no results, so there is nothing to spill, and pausing would free nothing.
    "distributed.worker.memory.target": False,
    "distributed.worker.memory.spill": False,
    "distributed.worker.memory.pause": False,
    # By default each large array is mapped anew, and the next orbit pays to fault it in again.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**29,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_MAX_": 0,
    "distributed.nanny.pre-spawn-environ.MALLOC_ARENA_MAX": 1,
}


@contextmanager
def connect(settings: Cluster) -> Iterator[Client]:
    """A client. A cluster that is started for it is shut down with it."""
    with ExitStack() as stack:
        stack.enter_context(_quiet_dask())
        try:
            if settings.scheduler:
                cluster = settings.scheduler
            elif settings.class_name:
                cluster = stack.enter_context(resolve_name(settings.class_name)(**settings.options))
                if settings.workers:
                    cluster.scale(settings.workers)
            else:
                cluster = stack.enter_context(_local_cluster(settings))
            timeout = min(settings.wait_seconds, 30)
            client = stack.enter_context(Client(cluster, timeout=timeout, set_as_default=False))
        except Exception as error:  # cluster classes raise what they like
            raise ColdspaceError(_explain(settings, error)) from None
        yield client


@contextmanager
def _local_cluster(settings: Cluster) -> Iterator[Any]:
    with (
        dask.config.set(_LOCAL_CONFIG),
        _without_main_module(),
        LocalCluster(
            n_workers=settings.workers or CPU_COUNT,
            threads_per_worker=1,
            memory_limit=settings.memory_limit,
            host="127.0.0.1",
            dashboard_address=None,  # type: ignore[arg-type]
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL + 1,
            preload=[f"{__package__}.worker_setup"],
        ) as cluster,
    ):
        yield cluster


@contextmanager
def _without_main_module() -> Iterator[None]:
    """Keep workers from running the caller's script again, so that it needs no ``__main__`` guard."""
    main = sys.modules["__main__"]
    spec, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec


@contextmanager
def _quiet_dask() -> Iterator[None]:
    loggers = [logging.getLogger(name) for name in ("distributed", "tornado")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.NOTSET if os.environ.get("COLDSPACE_DEBUG") else logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def _explain(settings: Cluster, error: BaseException) -> str:
    while isinstance(error, RuntimeError) and error.__cause__:  # Dask's own text is "failed to start"
        error = error.__cause__
    cause = without_secrets(str(error) or type(error).__name__).rstrip(".")
    if settings.scheduler:
        return (
            f"The Dask scheduler at {settings.scheduler} does not answer ({cause}). "
            "Start it, or correct the address."
        )
    if settings.class_name:
        return (
            f"The cluster {settings.class_name} did not start ({cause}). "
            "Install its package, and check cluster.class and cluster.options."
        )
    return f"The local Dask cluster did not start ({cause}). Try fewer workers."
