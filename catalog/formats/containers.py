"""The members of tar and zip files, one at a time and without unpacking to disk."""

import copy
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO, cast

from ..errors import BadFile
from .streams import CHUNK, CUT_OFF, Stream

# A member's path, its bytes, and notes that are complete once the bytes have been read.
Entry = tuple[str, Iterator[bytes], list[str]]

ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, OSError, RuntimeError, struct.error)


def is_tar(head: bytes) -> bool:
    """By the checksum of the first header, which even the oldest kind has."""
    try:
        tarfile.TarInfo.frombuf(head[: tarfile.BLOCKSIZE], "utf-8", "replace")
    except tarfile.HeaderError:
        return False
    return True


def tar_entries(stream: Stream) -> Iterator[Entry]:
    """Every entry, with no bytes for a folder or a link. Raises `BadFile` where the file breaks off."""
    last = "its start"
    try:
        # The members are read from the stream itself: tarfile would withhold the last part of a cut-off one.
        with tarfile.TarFile(fileobj=cast(IO[bytes], stream), encoding="utf-8", errors="replace") as tar:
            while info := tar.next():
                notes: list[str] = []
                yield info.name if info.isfile() else "", _tar_bytes(stream, info, notes), notes
                last = info.name
                tar.members.clear()  # pyright: ignore[reportAttributeAccessIssue]
                if tar.offset < stream.tell():
                    break
                stream.seek(tar.offset)
                if stream.peek(tarfile.BLOCKSIZE) == bytes(tarfile.BLOCKSIZE):
                    stream.seek(float("inf"))  # so that the checksum of a compressed file is tested
                    return
    except (tarfile.TarError, ValueError):
        pass
    raise BadFile(f"the tar file is cut off or damaged after {last}; later members are lost. Get it again.")


def _tar_bytes(stream: Stream, info: tarfile.TarInfo, notes: list[str]) -> Iterator[bytes]:
    if info.issparse():
        raise BadFile("this tar member is stored as a sparse file. Repack it without --sparse.")
    end = stream.tell() + info.size
    yield from stream.take(info.size)
    if stream.tell() < end:
        notes.append(f"The tar file ends within this member; {CUT_OFF}")


def zip_entries(file: IO[bytes]) -> Iterator[Entry]:
    try:
        archive = zipfile.ZipFile(file)
    except _ZIP_ERRORS as error:
        raise BadFile(f"the zip file is cut off or damaged ({error}). Get it again.") from None
    with archive:
        for info in sorted(archive.infolist(), key=lambda info: info.header_offset):
            yield "" if info.filename.endswith("/") else info.filename, _zip_bytes(archive, info), []


def _zip_bytes(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> Iterator[bytes]:
    if info.flag_bits & 1:
        raise BadFile("this zip member is encrypted. Unpack it with its password.")
    if info.compress_type == zipfile.ZIP_BZIP2:
        # zipfile puts no bound on one step of bzip2, so hand the stream on as it is stored.
        info = copy.copy(info)
        info.compress_type, info.file_size = zipfile.ZIP_STORED, info.compress_size
        del info.CRC
    if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise BadFile(
            f"this zip member is packed with method {info.compress_type}. Unpack it, or use deflate."
        )
    try:
        with archive.open(info) as member:
            while chunk := member.read(CHUNK):
                yield chunk
    except _ZIP_ERRORS as error:
        raise BadFile(f"this zip member is damaged ({error}). Get the zip file again.") from None
