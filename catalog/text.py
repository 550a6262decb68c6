"""Bytes and text of the files that people save or type: gzip, byte-order marks, line ends, code pages."""

import codecs
import gzip
import io
import re
import zlib
from typing import cast

from .errors import BadFile, ColdspaceError
from .storage import Location

MAX_BYTES = 256 * 2**20

# UTF-32's little-endian mark begins with UTF-16's, so the order matters.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a spreadsheet or a zip archive. Save it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Office document. Save it as CSV",
    b"\x89HDF": "an HDF5 file. Export the values as CSV",
    b"BZh9": "compressed with bzip2. Unpack it, or use gzip",
    b"\xfd7zXZ": "compressed with xz. Unpack it, or use gzip",
    b"{\\rtf": "rich text. Save it as plain text",
}
UNDECODED = re.compile("[\udc80-\udcff]")


def read_bytes(location: Location, limit: int = MAX_BYTES) -> bytes:
    """The content of a file, unpacked if it is gzipped. More than `limit` bytes are refused."""
    with location.access("read") as (fs, path):
        too_large = (fs.info(path).get("size") or 0) > limit
        with open(path, "rb") if location.is_local else fs.open(path, "rb") as file:  # fsspec takes no pipes
            data = b"" if too_large else cast(bytes, file.read(limit + 1))  # a pipe has no size
    if data.startswith(b"\x1f\x8b") and len(data) <= limit:
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limit + 1)
        except (OSError, EOFError, zlib.error):
            raise BadFile(f"{location}: the gzip data are damaged or cut off. Copy the file again.") from None
    if too_large or len(data) > limit:
        raise BadFile(f"{location}: holds more than the limit of {limit / 2**20:g} MiB. Use a part of it.")
    return data


def decode_text(data: bytes, location: Location, encoding: str | None = None) -> str:
    """Text with plain line ends, and without byte-order marks or the fence of a Markdown code block.

    Where neither the file nor `encoding` names the encoding it is UTF-8, and bytes that do not fit are
    kept as the characters of `UNDECODED`: whether they matter is for the caller to say.
    """
    for magic, advice in _NOT_TEXT.items():
        if data.startswith(magic):
            raise BadFile(f"{location}: this is not plain text but {advice}.")
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(data[:2000])
    try:
        text = data.decode(
            encoding or "utf-8", "surrogateescape" if encoding in (None, "utf-8") else "strict"
        )
    except LookupError:
        raise ColdspaceError(f"{location}: no encoding is called {encoding!r}. Try cp1252 or gbk.") from None
    except UnicodeError:
        raise BadFile(f"{location}: this is not valid {encoding} text. Save it as UTF-8.") from None
    head = text[:4000].rstrip("\0\x1a")
    if len(re.findall("[\0-\x08\x0e-\x1a]", head)) > 2 + len(head) / 20:
        raise BadFile(f"{location}: holds binary data, not text. Check that it is the file you meant.")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    for invisible in "\ufeff\u200b\0\x1a":
        text = text.replace(invisible, "")
    return re.sub(r"(?m)^```\w*[ \t]*$", "", text) if "```" in text else text


def as_western_code_page(text: str) -> str:
    """Read the undecoded bytes as cp1252, which Windows uses in western Europe and the Americas."""
    return text.translate(
        {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    )


def undecoded_line(text: str) -> int | None:
    """The number of the first line with a byte that was not UTF-8."""
    found = None if text.isascii() else UNDECODED.search(text)
    return text.count("\n", 0, found.start()) + 1 if found else None


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 3 and min(even, odd) < len(head) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
