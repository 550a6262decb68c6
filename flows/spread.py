"""Spreading the images, tiles or days of one command over Dask. No Prefect flow is involved."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from ..catalog.errors import ColdspaceError
from ..tasks.spread import Spread

# Less data than this is done before a cluster has started.
LARGE = 2**24


@contextmanager
def spread_over_dask(*, workers: int | None = None, scheduler: str | None = None) -> Iterator[Spread]:
    """Yield the `spread` argument for `spatial`, `time_series` and `sensor_stability`.

    With neither option, a local cluster with a worker for each core starts only for more than 2²⁴ values.
    """
    with ExitStack() as stack:
        clusters = []

        def spread(work: Callable[[Any], Any], items: Iterable[Any], values: int) -> Iterator[Any]:
            if not (workers or scheduler or values > LARGE):
                yield from map(work, items)
                return
            from ..catalog.settings import Cluster
            from .workers import Lost, Workers

            if not clusters:
                stack.enter_context(warnings.catch_warnings())
                # Workers may not see the user's files, so the pixels travel with the tasks, a few at a time.
                warnings.filterwarnings("ignore", "Sending large graph")
                clusters.append(
                    Workers(Cluster.model_validate({"workers": workers, "scheduler": scheduler}), stack)
                )
            early, wanted = {}, 0
            for (index, _), result in clusters[0].map(_numbered, enumerate(items), work):
                if isinstance(result, Lost):
                    raise ColdspaceError(
                        "Dask workers died, most likely for lack of memory. Try fewer --workers."
                    )
                early[index] = result
                while wanted in early:
                    yield early.pop(wanted)
                    wanted += 1

        yield spread


def _numbered(numbered: tuple[int, Any], work: Callable[[Any], Any]) -> Any:
    return work(numbered[1])
