"""How a task hands out independent pieces of work without knowing who does them."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")

Spread = Callable[[Callable[[Any], Any], Iterable[Any], int], Iterator[Any]]
"""``spread(work, items, values)`` yields ``work(item)`` in order. `values` is the size of the data."""


def in_turn(work: Callable[[T], R], items: Iterable[T], values: int) -> Iterator[R]:
    """The `Spread` that does everything in this process."""
    return map(work, items)
