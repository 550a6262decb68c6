"""From what a user names to images, one file at a time."""

import os
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from ...catalog.errors import ColdspaceError
from ...catalog.images.image import Image, with_gaps
from ...catalog.images.reader import image_files, read_images
from ...catalog.storage import Location
from ...kernels.masked import unmasked

Source = str | os.PathLike[str] | Location | np.ndarray | Image
PixelSize = float | tuple[float, float] | None


def open_images(
    sources: Source | Sequence[Source], variable: str | None, no_data: float | None, pixel_size: PixelSize
) -> tuple[Iterator[Image], int, int]:
    """The images, and how many there are and how many pixels each has, judged by the first file."""
    given = (
        [sources] if isinstance(sources, str | os.PathLike | Location | np.ndarray | Image) else list(sources)
    )
    items = [
        item
        for one in given
        for item in ([one] if isinstance(one, np.ndarray | Image) else image_files(Location.of(one)))
    ]
    if not items:
        raise ColdspaceError("No image was given. Name at least one.")
    size = None
    if pixel_size is not None:
        x, y = np.broadcast_to(pixel_size, 2).tolist()
        if not (0 < x < np.inf and 0 < y < np.inf):
            raise ValueError(f"pixel_size must be positive, not {pixel_size}")
        size = (x, y)

    def read(item: Location | np.ndarray | Image) -> list[Image]:
        if isinstance(item, Image):
            return [item]
        if isinstance(item, Location):
            return read_images(item, variable=variable, no_data=no_data, pixel_size=size)
        return [Image("array", None, with_gaps(unmasked(item), no_data), size)]

    first = read(items[0])
    return (
        chain(first, chain.from_iterable(map(read, items[1:]))),
        len(first) * len(items),
        first[0].values.size,
    )
