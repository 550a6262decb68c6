"""Loops that are interpreted while there is little to do, and compiled by numba once that pays."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

# About the work that the interpreter gets through in the time that numba takes to load.
_BREAK_EVEN = 200_000


class Loop:
    """A function of arrays that uses only +, −, × and ÷, so that both ways of running it agree to the bit."""

    work_done = 0  # by all loops together, since they share the cost of loading numba

    def __init__(self, function: Callable[..., None]) -> None:
        self.interpreted = function

    @cached_property
    def compiled(self) -> Callable[..., None]:
        import numba

        try:
            return numba.njit(self.interpreted, cache=True, nogil=True, error_model="numpy")
        except RuntimeError:  # neither the installation nor the user's cache folder can be written
            return numba.njit(self.interpreted, nogil=True, error_model="numpy")

    def __call__(self, *arguments: Any, work: int) -> None:
        """Run the function; `work` is the number of matrix elements that it will visit."""
        Loop.work_done += work
        if Loop.work_done > _BREAK_EVEN:
            self.compiled(*arguments)
        else:  # a memoryview hands out plain floats, several times faster than an array does its scalars
            self.interpreted(*(each.data if isinstance(each, np.ndarray) else each for each in arguments))
