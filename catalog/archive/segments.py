"""A day of telemetry as one object: a zipped Zarr group with the lines of each source file, end to end.

Overlapping copies of a line are all kept. So the lines of a file that changes can be taken out again, and
the choice between two stations' copies does not depend on which came first.
"""

import io
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import xxhash

from ..telemetry import TARGETS, Telemetry, concatenate
from .zarr3 import ROOT, Array, Group

_HOUSEKEEPING = "housekeeping/"
_FEW_VIEWS = 4  # of a sounder, whose noise fills a byte. That of an imager is under one count


@dataclass(frozen=True)
class Segment:
    """The lines that one file has in one day."""

    content: str  # the file's `content_id`
    simulated: bool
    telemetry: Telemetry


def content_id(telemetry: Telemetry) -> str:
    """Names a file by its telemetry, so that a renamed, moved or recompressed copy is stored only once."""
    digest = xxhash.xxh3_64(telemetry.sensor.encode())
    housekeeping = [telemetry.housekeeping[name] for name in sorted(telemetry.housekeeping)]
    for array in (telemetry.time, telemetry.counts, telemetry.flags, *housekeeping):
        digest.update(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
    return digest.hexdigest()


@dataclass(frozen=True)
class Segments:
    """The segments of a day, joined."""

    telemetry: Telemetry
    content: np.ndarray
    simulated: np.ndarray
    lines: np.ndarray

    @classmethod
    def join(cls, segments: Iterable[Segment]) -> "Segments":
        """Each content once, in an order that does not depend on the order given."""
        distinct = {segment.content: segment for segment in segments}.values()
        ordered = sorted(distinct, key=lambda segment: (segment.telemetry.time[0], segment.content))
        return cls(
            concatenate([segment.telemetry for segment in ordered]),
            np.array([segment.content for segment in ordered], object),
            np.array([segment.simulated for segment in ordered]),
            np.array([len(segment.telemetry) for segment in ordered], np.uint32),
        )

    def split(self) -> list[Segment]:
        ends = np.cumsum(self.lines).tolist()
        return [
            Segment(content, bool(simulated), self.telemetry[end - int(lines) : end])
            for content, simulated, lines, end in zip(
                self.content, self.simulated, self.lines, ends, strict=True
            )
        ]

    def pack(self, quick: bool = False) -> bytes:
        telemetry = self.telemetry
        contents = {
            "time": (("line",), telemetry.time),
            "target": (("target",), np.array(TARGETS)),
            "counts": (("target", "channel", "view", "line"), telemetry.counts),
            "flags": (("channel", "line"), telemetry.flags),
            "file_content": (("file",), self.content),
            "file_simulated": (("file",), self.simulated),
            "file_lines": (("file",), self.lines),
        } | {
            _HOUSEKEEPING + name: ((*(f"{name}_{axis}" for axis in range(array.ndim - 1)), "line"), array)
            for name, array in sorted(telemetry.housekeeping.items())
        }
        # A chunk for each series of counts, since an empty one (a visible channel's warm view) costs nothing.
        chunks = {"counts": (1, 1, *telemetry.counts.shape[2:])}
        bitwise = {"counts": telemetry.counts.shape[2] > _FEW_VIEWS}
        arrays = {
            path: Array.like(values, dims, None, chunks.get(path), quick, bitwise.get(path, False))
            for path, (dims, values) in contents.items()
        }
        group = Group(arrays, {"sensor": telemetry.sensor})
        objects = {ROOT: group.root()} | ({} if quick else group.node_documents())
        objects |= group.chunks({path: values for path, (_, values) in contents.items()})

        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as container:
            for key, data in objects.items():
                member = zipfile.ZipInfo(key)  # with a fixed date
                container.writestr(member, data, zipfile.ZIP_DEFLATED if key == ROOT else zipfile.ZIP_STORED)
        return buffer.getvalue()

    @classmethod
    def unpack(cls, data: bytes) -> "Segments":
        group, values = _read(data)
        housekeeping = {
            path.removeprefix(_HOUSEKEEPING): array
            for path, array in values.items()
            if path.startswith(_HOUSEKEEPING)
        }
        telemetry = Telemetry(
            group.attributes["sensor"], values["time"], values["counts"], values["flags"], housekeeping
        )
        return cls(telemetry, values["file_content"], values["file_simulated"], values["file_lines"])


def lines_by_content(data: bytes) -> dict[str, int]:
    """What a packed day holds, without decoding its telemetry."""
    _, values = _read(data, ("file_content", "file_lines"))
    return dict(zip(values["file_content"], values["file_lines"].tolist(), strict=True))


def _read(data: bytes, paths: Iterable[str] | None = None) -> tuple[Group, dict[str, np.ndarray]]:
    with zipfile.ZipFile(io.BytesIO(data)) as container:
        stored = set(container.namelist())
        group = Group.from_root(container.read(ROOT))

        def whole(path: str) -> np.ndarray:
            return group.arrays[path].assemble(
                lambda key: container.read(name) if (name := f"{path}/{key}") in stored else None
            )

        return group, {path: whole(path) for path in paths or group.arrays}
