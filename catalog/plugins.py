"""What other packages add through entry points."""

import logging
from importlib.metadata import entry_points
from typing import TypeVar

T = TypeVar("T")

_log = logging.getLogger(__name__)


def load_plugins(group: str, kind: type[T]) -> list[T]:
    """The objects of an entry-point group, each entry naming one or several. A broken one is left out."""
    found: list[T] = []
    for entry in sorted(entry_points(group=group), key=lambda entry: entry.name):
        try:
            loaded = entry.load()
            items = list(loaded) if isinstance(loaded, list | tuple) else [loaded]
            if not all(isinstance(item, kind) for item in items):
                raise TypeError(f"{entry.value} is not a {kind.__name__} or a sequence of them")
        except (Exception, SystemExit) as error:  # importing foreign code can raise anything
            _log.warning(
                "The plug-in %r is left out: %s. Update or uninstall its package.", entry.name, error
            )
        else:
            found += items
    return found
