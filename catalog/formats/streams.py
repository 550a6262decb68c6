"""Bytes that arrive in pieces, and their decompression in bounded steps."""

import bz2
from collections.abc import Callable, Iterator
from typing import Any, cast

import numpy as np
from isal import igzip_lib

from ..errors import BadFile

CHUNK = 2**18  # small enough to be still in the cache when it is copied
_SMALL_FILE, _LARGE_FILE = 3 * 2**20, 2**26  # an orbit of AMSU-A, and one of GAC
_ZEROS = bytes(CHUNK)
_TRAILER_ZEROS = 16  # a stream ends with fewer zero bytes than this

CUT_OFF = "what came before the cut was used."
GZIP, BZIP2 = b"\x1f\x8b\x08", b"BZh"
_CODECS: dict[bytes, tuple[str, Callable[[], Any]]] = {
    GZIP: ("gzip", lambda: igzip_lib.IgzipDecompressor(flag=igzip_lib.DECOMP_GZIP)),
    BZIP2: ("bzip2", bz2.BZ2Decompressor),
}
_ERRORS = (cast(type[Exception], igzip_lib.IsalError), OSError, EOFError)


class Stream:
    """A file that can be read, looked ahead in and skipped through, but not rewound."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._ahead = b""
        self._position = 0

    def peek(self, size: int) -> bytes:
        while len(self._ahead) < size and (chunk := next(self._chunks, None)) is not None:
            self._ahead += chunk
        return self._ahead[:size]

    def take(self, size: float = float("inf")) -> Iterator[bytes]:
        """The next `size` bytes in pieces, or as many as there are."""
        end = self._position + size
        while self._position < end and self.peek(1):
            length = int(min(end - self._position, len(self._ahead)))
            piece, self._ahead = self._ahead[:length], self._ahead[length:]
            self._position += length
            yield piece

    def read(self, size: int) -> bytes:
        if size > 4 * CHUNK:  # only the headers of a tar file are read whole
            raise BadFile("a tar header is larger than 1 MiB. The file is damaged: get it again.")
        return b"".join(self.take(size))

    def tell(self) -> int:
        return self._position

    def seek(self, position: float) -> None:
        for _ in self.take(position - self._position):
            pass


def gathered(
    chunks: Iterator[bytes], limit: int, too_large: BadFile, wanted: Callable[[memoryview], bool] = bool
) -> memoryview:
    """All the bytes in one buffer, or only the first 64 MiB if they show that the rest is not `wanted`."""
    buffer = np.zeros(_SMALL_FILE, np.uint8)
    size = written = 0
    for chunk in chunks:
        start, size = size, size + len(chunk)
        if size > limit:
            raise too_large
        if size > len(buffer):
            if size > _LARGE_FILE and not wanted(buffer.data[:start]):
                return buffer.data[:start]
            # Generous, since pages that are never written take no memory.
            larger = np.zeros(_LARGE_FILE if size <= _LARGE_FILE else min(4 * size, limit), np.uint8)
            larger[:written] = buffer[:written]
            buffer = larger
        if not _ZEROS.startswith(chunk):
            buffer.data[start:size] = chunk
            written = size
    return buffer.data[:size].toreadonly()


def decompressed(stream: Stream, notes: list[str]) -> Iterator[bytes]:
    """The content of a gzip or bzip2 stream and of any that follow it, as far as it goes."""
    magic = stream.peek(3)
    name, new_decompressor = _CODECS[magic]
    decompressor = new_decompressor()
    zeros = bytearray()
    chunks = _without_trailing_zeros(stream.take(), zeros)
    data = content = b""
    try:
        while data or content or not decompressor.needs_input or (data := next(chunks, b"")):
            data, content = b"", decompressor.decompress(data, CHUNK)
            yield content
            if decompressor.eof:
                data = decompressor.unused_data.lstrip(b"\0")
                while len(data) < len(magic) and (more := next(chunks, b"")):
                    data = (data + more).lstrip(b"\0")
                if not data.startswith(magic):
                    if data:
                        notes.append(f"Bytes after the end of the {name} stream were ignored.")
                    return
                decompressor = new_decompressor()
        if (rest := _ending(decompressor, bytes(zeros))) is None:
            notes.append(f"The {name} stream is cut off; {CUT_OFF}")
        else:
            yield rest
    except _ERRORS as error:
        raise BadFile(f"the {name} stream is damaged ({error}). Get the file again.") from None


def _without_trailing_zeros(chunks: Iterator[bytes], zeros: bytearray) -> Iterator[bytes]:
    """An unfinished download is often padded with zeros, which would decompress to nonsense.

    The first few may be the end of the stream's trailer, and are left in `zeros`.
    """
    held = 0
    for chunk in chunks:
        if chunk != _ZEROS and (body := chunk.rstrip(b"\0")):
            for start in range(0, held, CHUNK):
                yield _ZEROS[: held - start]
            yield body
            held = -len(body)
        held += len(chunk)
    zeros += bytes(min(held, _TRAILER_ZEROS))


def _ending(decompressor: Any, zeros: bytes) -> bytes | None:
    """The last of the content if the stream lacks only the zeros of its own trailer, or else None."""
    try:
        content = decompressor.decompress(zeros, CHUNK)
    except _ERRORS as error:
        if "checksum" in str(error):
            raise
        return None
    return content if decompressor.eof else None
