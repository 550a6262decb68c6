"""The studies by name."""

import importlib
import os

from ...catalog.errors import ColdspaceError
from ...catalog.storage import Location

STUDIES = ("mittaz", "tian", "freedman", "ossenkopf", "insar")


def study(name: str, folder: str | os.PathLike[str]) -> list[str]:
    """Recompute a paper's simulations, and return the figures and tables that were written to `folder`.

    The studies are "mittaz", "tian", "freedman", "ossenkopf" and "insar". All are seeded.
    """
    if name not in STUDIES:
        raise ColdspaceError(f"no study is called {name!r}. Choose from {', '.join(STUDIES)}.")
    return [str(file) for file in importlib.import_module(f".{name}", __package__).run(Location.of(folder))]
