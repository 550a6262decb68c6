"""The look that all figures share, and saving them. Nothing here needs a screen or pyplot."""

import io
import os
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...catalog.errors import ColdspaceError
from ...catalog.storage import Location
from .palette import PALETTE

FILE_TYPES = ("png", "svg", "pdf")


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] | None = None, **options: Any
) -> tuple[Figure, np.ndarray]:
    """A figure and its [row, column] array of axes. The options go to `Figure.subplots`."""
    figure = Figure(figsize=size or (5.2 * columns, 3.3 * rows), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **options)
    for axis in axes.flat:
        axis.set_prop_cycle(color=PALETTE)
        axis.spines[["top", "right"]].set_visible(False)
        axis.grid(alpha=0.25, linewidth=0.6)
    return figure, axes


def literal(text: str) -> str:
    """A user's text, safe from being typeset as a formula."""
    return text.replace("$", r"\$")


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write PNG, SVG or PDF, as the name's ending says."""
    location = Location.of(path)
    file_type = location.name.rpartition(".")[2].lower()
    if file_type not in FILE_TYPES:
        raise ColdspaceError(
            f"{location}: cannot draw this type of file. End the name in .png, .svg or .pdf."
        )
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_type, dpi=130)
    location.write(buffer.getvalue())
