"""Arrays as compact text within a page. `web/unpack.js` reads them back."""

import base64
import zlib
from typing import Any

import numpy as np

# Bits of the mantissa that are kept: enough for 2, 3 and 5 digits, and for any time.
ROUGH, FIGURE, FINE, EXACT = 7, 11, 17, 52


class Pack:
    """Doubles, rounded and laid out byte plane by byte plane, so that a figure deflates to about a byte."""

    def __init__(self) -> None:
        self._lengths: dict[str, int] = {}
        self._planes: list[bytes] = []

    def add(self, name: str, values: np.ndarray, bits: int = FIGURE) -> None:
        """Further dimensions are flattened. What is not finite becomes NaN."""
        values = np.asarray(values, "<f8").ravel()
        words = np.where(np.isfinite(values), values, np.nan).view("<u8")
        if dropped := EXACT - bits:
            words = (words + (1 << (dropped - 1))) >> dropped << dropped
        self._lengths[name] = len(values)
        self._planes.append(words.view(np.uint8).reshape(-1, 8).T.tobytes())

    def packed(self) -> dict[str, Any]:
        deflate = zlib.compressobj(strategy=zlib.Z_RLE)  # noise has no longer repeats to look for
        data = b"".join(map(deflate.compress, self._planes)) + deflate.flush()
        return {"lengths": list(self._lengths.items()), "bytes": base64.b64encode(data).decode()}
