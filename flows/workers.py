"""Hand work to Dask, with a bounded number of tasks in flight."""

import queue
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeVar

from ..catalog.errors import ColdspaceError
from ..catalog.settings import Cluster
from ..tasks.on_worker import guarded, other_version

if TYPE_CHECKING:
    from distributed import Client, Future

T = TypeVar("T")
R = TypeVar("R")
_TASKS_PER_THREAD = 3


@dataclass(frozen=True)
class Lost:
    """Stands for the result of a task that has taken down several workers."""


class Workers:
    """The cluster is started when it is first needed, and ends with `stack`."""

    def __init__(self, settings: Cluster, stack: ExitStack) -> None:
        self._settings, self._stack = settings, stack
        self._version = version("coldspace")

    @property
    def threads(self) -> int:
        """Of all workers, once there is at least one."""
        deadline = time.monotonic() + self._settings.wait_seconds
        while not (threads := self._count_threads()):
            if time.monotonic() > deadline:
                raise ColdspaceError(
                    f"The Dask cluster has had no worker for {self._settings.wait_seconds:g} s. "
                    "Start some, or raise cluster.wait_seconds."
                )
            time.sleep(0.2)
        return threads

    def map(self, work: Callable[..., R], items: Iterable[T], *shared: Any) -> Iterator[tuple[T, R | Lost]]:
        """Each item with ``work(item, *shared)``, as the results come in."""
        waiting = iter(items)
        running: dict[Future, T] = {}
        finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        limit = _TASKS_PER_THREAD * self.threads
        try:
            while True:
                for item in islice(waiting, max(limit - len(running), 0)):
                    future = self._client.submit(
                        guarded, self._version, _Call(work, (item, *shared)), pure=False
                    )
                    running[future] = item
                    future.add_done_callback(finished.put)
                if not running:
                    return
                try:
                    future = finished.get(timeout=2)
                except queue.Empty:
                    limit = _TASKS_PER_THREAD * self.threads  # also notices when all workers have gone
                    continue
                yield running.pop(future), _result(future)
        finally:
            for future in running:
                future.release()

    @cached_property
    def _client(self) -> "Client":
        from .cluster import connect

        client = self._stack.enter_context(connect(self._settings))
        # A plain library function, since a worker without coldspace could not unpickle one of ours.
        versions: Any = client.run(version, "coldspace", on_error="return")
        for address, found in versions.items():
            if found != self._version:
                raise other_version(
                    f"The worker at {address}", found if isinstance(found, str) else None, self._version
                )
        return client

    def _count_threads(self) -> int:
        client = self._client
        try:
            return sum(client.nthreads().values())  # type: ignore[union-attr]
        except Exception:  # how a lost connection shows depends on the moment
            raise _scheduler_lost() from None


class _Call:
    """Opaque to Dask, which would otherwise search the arguments for its own objects and log them."""

    def __init__(self, work: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self._work, self._arguments = work, arguments

    def __call__(self) -> Any:
        return self._work(*self._arguments)


def _result(future: "Future") -> Any:
    from distributed import KilledWorker

    try:
        result = future.result()
    except KilledWorker:
        return Lost()
    except CancelledError:
        raise _scheduler_lost() from None
    except ImportError as error:
        raise ColdspaceError(
            f"A Dask process lacks a package ({error}). Install the same coldspace on all."
        ) from None
    finally:
        future.release()
    if isinstance(result, ColdspaceError):
        raise result
    return result


def _scheduler_lost() -> ColdspaceError:
    return ColdspaceError(
        "The connection to the Dask scheduler was lost. Run again when it is back; nothing is lost."
    )
