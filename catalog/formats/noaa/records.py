"""Files of fixed-length records, of which only a few fields are wanted."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...errors import BadFile

_SAMPLE_BYTES = 2**19
_CACHE_LINE = 64
_CACHE_BYTES = 2**16  # a transposition is fastest in blocks of this size


def layout(**fields: tuple[int, Any]) -> np.dtype:
    """A big-endian record type from a table of name=(offset, type)."""
    offsets, formats = zip(*fields.values(), strict=True)
    return np.dtype({"names": list(fields), "formats": formats, "offsets": offsets}).newbyteorder(">")


def view(data: memoryview | bytearray, fields: np.dtype, length: int, skip: int = 0) -> np.ndarray:
    """The whole records after the first `skip`, without a copy."""
    count = len(data) // length - skip
    if count <= 0:
        return np.zeros(0, fields)
    return np.ndarray(count, fields, data, skip * length, (length,))


def first(data: memoryview, fields: np.dtype) -> np.void:
    """A copy of the header at the start of the data."""
    if len(data) < fields.itemsize:
        raise BadFile("the file ends within its header. It was cut off: get it again.")
    return np.frombuffer(bytes(data[: fields.itemsize]), fields)[0]


def best_length(
    data: memoryview, lengths: Iterable[int], lines_found: Callable[[memoryview, int], int]
) -> int:
    """The record length at which most scan lines are found.

    Headers do not state it reliably. A divisor of the true length finds as many, so the longer wins a tie.
    """
    found, length = max((lines_found(data[:_SAMPLE_BYTES], length), length) for length in lengths)
    if found < 8 and len(data) > _SAMPLE_BYTES:
        found, length = max((lines_found(data, length), length) for length in lengths)
    if not found:
        raise BadFile("no whole scan line follows the header. The file is cut off or damaged: get it again.")
    return length


def scan_lines(
    data: memoryview, fields: np.dtype, length: int, *, skip: int, stated: int | None, padded: bool = False
) -> tuple[np.ndarray, list[str]]:
    """A compact copy of these fields of each scan line, and notes on how the file differs from its header.

    `stated` is the header's count of lines, and `padded` says that an odd count is followed by a junk record.
    """
    lines = view(data, fields, length, skip)
    rest = data[(skip + len(lines)) * length :]
    notes = []
    if len(lines) and not lines[-1:].view(f"V{fields.itemsize}").tobytes().strip(b"\0"):
        used = np.flatnonzero(
            view(data, np.dtype("u8"), length, skip)
        )  # a line begins with its time or a sync
        blank, lines = len(lines), lines[: used[-1] + 1 if len(used) else 0]
        if not (padded and stated == len(lines) == blank - 1):
            notes.append(f"{blank - len(lines)} records of zeros at the end were ignored.")
    if not len(lines):
        raise BadFile("the file has no whole scan line. It is cut off or blank: get it again.")
    if bytes(rest).strip(b"\0"):
        notes.append("The last line is cut off, and was ignored.")
    if padded and stated == len(lines) - 1 and len(lines) % 2 == 0:
        lines = lines[:-1]
    if stated is not None and stated != len(lines):
        notes.append(f"The header announces {stated} lines, and the file has {len(lines)}.")
    return _compact(lines), notes


def _compact(lines: np.ndarray) -> np.ndarray:
    """A copy without the bytes between the fields. Neighbours go together, to miss the cache only once."""
    fields = {name: entry[:2] for name, entry in (lines.dtype.fields or {}).items()}
    spans: list[list[int]] = []
    offsets, left_out = {}, 0
    for name, (kind, start) in sorted(fields.items(), key=lambda field: field[1][1]):
        end = spans[-1][1] if spans else 0
        if not spans or start > end + _CACHE_LINE:
            spans.append([start, start])
            left_out += start - end
        spans[-1][1], offsets[name] = max(end, start + kind.itemsize), start - left_out
    blocks = [(f"from_{start}", f"V{end - start}") for start, end in spans]
    copy = np.empty(len(lines), blocks)
    for (name, kind), (start, _) in zip(blocks, spans, strict=True):
        copy[name] = lines.getfield(kind, start)
    kinds = [fields[name][0] for name in offsets]
    return copy.view(np.dtype({"names": list(offsets), "formats": kinds, "offsets": list(offsets.values())}))


def line_last(field: np.ndarray) -> np.ndarray:
    """[line, ...] to a contiguous [..., line] in this machine's byte order."""
    result = np.empty((*field.shape[1:], len(field)), field.dtype.newbyteorder("="))
    line_first = np.moveaxis(result, -1, 0)
    block = max(_CACHE_BYTES // max(field[:1].nbytes, 1), 1)
    for start in range(0, len(field), block):
        line_first[start : start + block] = field[start : start + block].astype(result.dtype)
    return result


def bit(words: np.ndarray, *positions: int) -> NDArray[np.bool_]:
    """Whether any of these bits is set. Bit 0 is the least significant."""
    return (words & sum(1 << position for position in positions)) != 0


def as_bit(condition: ArrayLike, position: int) -> np.ndarray:
    return np.asarray(condition, np.uint32) << position
