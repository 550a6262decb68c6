"""The look that all figures share, and saving them. Nothing here needs a screen or pyplot."""

import io
import os
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font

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
    """A user's text, safe from being typeset as a formula. What the font cannot draw is spelt as its code."""
    font = get_font(findfont(FontProperties()))
    drawable = (
        c if c == "\n" or (c.isprintable() and font.get_char_index(ord(c))) else ascii(c)[1:-1] for c in text
    )
    return "".join(drawable).replace("$", r"\$")


def figure_type(location: Location) -> str:
    """From the name's ending. A command calls it before its work, to refuse a wrong name at once."""
    file_type = location.name.rpartition(".")[2].lower()
    if file_type not in FILE_TYPES:
        raise ColdspaceError(
            f"{location}: cannot draw this type of file. End the name in .png, .svg or .pdf."
        )
    return file_type


def save_figure(figure: Figure, path: str | os.PathLike[str] | Location, dpi: int = 130) -> None:
    """Write PNG, SVG or PDF, as the name's ending says."""
    location, buffer = Location.of(path), io.BytesIO()
    with rc_context({"pdf.fonttype": 42}):  # journals refuse the default, Type 3 fonts
        figure.savefig(buffer, format=figure_type(location), dpi=dpi)
    location.write(buffer.getvalue())
