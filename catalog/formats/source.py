"""From a path or URL to telemetry: unwrap the containers, recognise each file by its content, and read it."""

import io
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import IO, cast

from ..errors import BadFile, ColdspaceError, ForeignFile, StorageError
from ..instruments.registry import get_sensor
from ..storage import Location
from ..telemetry import TARGETS
from . import containers, streams
from .base import Format, Hints, Reading
from .foreign import refusal
from .registry import formats
from .streams import Stream

MAX_FILE_BYTES = 2 * 2**30  # of one file or member, unpacked; a 16-bit FRAC orbit has 0.8 GiB
MAX_SOURCE_BYTES = 256 * 2**30  # of a tar or zip file
MAX_MEMBERS = 200_000  # two months of ATMS granules
MAX_LAYERS = 5  # of compression, tar and zip around one file
MAX_EXPANSION = 5000  # unpacked bytes for each byte of the source, beyond an allowance for small ones
_ALLOWANCE = 2**27
_FETCH_WHOLE = 2**27  # a remote file up to this size takes a single request, and no support for ranges
_HEAD = 512


@dataclass(frozen=True)
class Member:
    """One file of a source, with either its reading or the reason why there is none.

    `name` is the path inside a tar or zip file, and "" for the source itself.
    """

    name: str
    format: str | None
    reading: Reading | None
    error: BadFile | ForeignFile | None


def read_source(location: Location, *, year: int | None = None, size: int = 0) -> Iterator[Member]:
    """Read a file, or each file in a container, with one in memory at a time.

    Yields at least one `Member`, and raises only `StorageError`. `year` is for formats that hold none.
    The `size` from a listing spares a remote file one request.
    """
    if location.is_local or not size:
        with location.access("read") as (fs, path):
            info = fs.info(path)
        if location.is_local and info["type"] == "other":  # opening a pipe would wait for ever
            yield _failed(
                "", ForeignFile("this is a pipe or a device. Save the data to a file, and name that.")
            )
            return
        size = info.get("size") or 0
    try:
        if size > MAX_SOURCE_BYTES:
            raise _PastLimit(f"the file is larger than {MAX_SOURCE_BYTES >> 30} GiB. Split it.")
        if location.is_local or size > _FETCH_WHOLE:
            with location.open() as file:
                source = _Source(location.name, size, year)
                yield from source.members(cast(IO[bytes], _Guarded(file, location)), location.view)
        else:
            data = location.read() if size else _fetch_of_unknown_size(location)
            yield from _Source(location.name, len(data), year).members(
                io.BytesIO(data), lambda: memoryview(data)
            )
    except _PastLimit as error:
        yield _failed("", error)


class _PastLimit(BadFile):
    """Ends the work on the whole source."""


def _too_large(kind: type[BadFile] = BadFile) -> BadFile:
    return kind(
        f"the content is larger than {MAX_FILE_BYTES >> 30} GiB, more than any orbit. "
        "Give single orbits, or a tar or zip file of them."
    )


class _Guarded:
    """An open file that fails with `StorageError`, so that an outage is never taken for damage."""

    def __init__(self, file: IO[bytes], location: Location) -> None:
        self._location, self._file = location, file
        self.seek, self.tell, self.seekable = file.seek, file.tell, file.seekable

    def read(self, size: int = -1) -> bytes:
        try:
            return self._file.read(size)
        except Exception:
            with self._location.access("read"):
                raise


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: file.read(streams.CHUNK), b"")


def _fetch_of_unknown_size(location: Location) -> bytes:
    with location.open() as file:
        chunks = _chunks(cast(IO[bytes], _Guarded(file, location)))
        return bytes(streams.gathered(chunks, MAX_FILE_BYTES, _too_large(_PastLimit)))


class _Source:
    """The walk through one source, with what is left of its limits."""

    def __init__(self, name: str, size: int, year: int | None) -> None:
        self._name, self._size, self._year = name, size, year
        self._bytes_left = _ALLOWANCE + MAX_EXPANSION * size
        self._members_left = MAX_MEMBERS

    def members(self, file: IO[bytes], view: Callable[[], memoryview]) -> Iterator[Member]:
        head = file.read(_HEAD)
        file.seek(0)
        if containers.is_tar(head) or head.startswith((streams.GZIP, streams.BZIP2)):
            yield from _or_failure("", self._unwrap("", Stream(_chunks(file)), [], 0))
        elif head.startswith(containers.ZIP):
            yield from _or_failure("", self._entries("", containers.zip_entries(file), 1))
        elif self._size > MAX_FILE_BYTES:
            yield _failed("", _too_large())
        else:
            yield self._read("", view(), [])

    def _unwrap(self, name: str, stream: Stream, notes: list[str], layers: int) -> Iterator[Member]:
        if layers > MAX_LAYERS:
            raise BadFile(f"the file is packed in more than {MAX_LAYERS} layers. Unpack it first.")
        head = stream.peek(_HEAD)
        if containers.is_tar(head):
            yield from self._entries(name, containers.tar_entries(stream), layers + 1)
        elif head.startswith((streams.GZIP, streams.BZIP2)):
            content = Stream(self._counted(streams.decompressed(stream, notes)))
            yield from self._unwrap(name, content, notes, layers + 1)
        elif head.startswith(containers.ZIP):  # its directory is at its end
            file = io.BytesIO(streams.gathered(stream.take(), MAX_FILE_BYTES, _too_large()))
            yield from self._entries(name, containers.zip_entries(file), layers + 1)
        else:
            data = streams.gathered(
                stream.take(), MAX_FILE_BYTES, _too_large(), lambda head: bool(_format_of(head))
            )
            yield self._read(name, data, notes)

    def _entries(self, container: str, entries: Iterator[containers.Entry], layers: int) -> Iterator[Member]:
        empty = True
        for path, chunks, notes in entries:
            self._members_left -= 1
            if self._members_left < 0:
                raise _PastLimit(f"the file has more than {MAX_MEMBERS:,} members. Split it.")
            if path:
                empty = False
                name = f"{container}/{path}" if container else path
                yield from _or_failure(name, self._unwrap(name, Stream(self._counted(chunks)), notes, layers))
        if empty:
            raise ForeignFile("this container holds no files. Check the order that it came from.")

    def _counted(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        for chunk in chunks:
            self._bytes_left -= len(chunk)
            if self._bytes_left < 0:
                raise _PastLimit(
                    f"the file unpacks to more than {MAX_EXPANSION} times its size, which no orbit does. "
                    "If it is sound, unpack it first."
                )
            yield chunk

    def _read(self, name: str, data: memoryview, notes: list[str]) -> Member:
        hints = Hints((name or self._name).rpartition("/")[2], self._year)
        format = _format_of(data)
        if format is None:
            cut_off = BadFile("the file is cut off before any known content. Get it again.")
            return _failed(name, cut_off if streams.CUT_OFF in " ".join(notes) else refusal(data, hints.name))
        try:
            reading = _checked(format.read(data, hints))
        except StorageError:
            raise
        except Exception as error:  # whatever a reader does with a file, the run goes on
            return _failed(name, error, format.name)
        return Member(name, format.name, replace(reading, notes=(*notes, *reading.notes)), None)


def _format_of(data: memoryview) -> Format | None:
    for format in formats() if data else ():
        with suppress(Exception):  # a plug-in that raises here must not stop the other formats
            if format.recognises(data):
                return format
    return None


def _checked(reading: Reading) -> Reading:
    """Keep a plug-in's mistake out of the archive."""
    telemetry = reading.telemetry
    sensor, lines = get_sensor(telemetry.sensor), len(telemetry)
    for name, dtype, shape in [
        ("time", "datetime64[ms]", (lines,)),
        ("counts", "uint16", (len(TARGETS), len(sensor.channels), sensor.views, lines)),
        ("flags", "uint8", (len(sensor.channels), lines)),
    ]:
        array = getattr(telemetry, name)
        if array.dtype != dtype or array.shape != shape:
            raise TypeError(f"{name} must be {dtype} {shape}, not {array.dtype} {array.shape}")
    return reading


def _or_failure(name: str, members: Iterator[Member]) -> Iterator[Member]:
    try:
        yield from members
    except (StorageError, _PastLimit):
        raise
    except Exception as error:
        yield _failed(name, error)


def _failed(name: str, error: Exception, format: str | None = None) -> Member:
    """With a new error, since a traceback would keep the file's bytes alive."""
    if isinstance(error, ColdspaceError):
        return Member(
            name, format, None, (ForeignFile if isinstance(error, ForeignFile) else BadFile)(str(error))
        )
    message = (
        f"{f'the {format} reader' if format else 'unpacking'} failed ({type(error).__name__}: {error}). "
        "The file is probably damaged: get it again, and report this if the new copy fails too."
    )
    return Member(name, format, None, BadFile(message))
