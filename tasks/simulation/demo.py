"""The demo's folder. Nothing in it is ever deleted, and nothing of the user's is written over."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import xxhash

from ...catalog.errors import ColdspaceError
from ...catalog.storage import Location
from ...catalog.table_output import write_table
from . import story
from .files import file_periods, write_file

_MARK = "# Written by `coldspace demo`. Everything that these settings name is simulated."
_SETTINGS = """{mark}
# Story {fingerprint}
sources = ["files"]
observations = ["vicarious.csv"]
archive = "archive"
report = "report"

[history.sources.{source}]
noise = {noise}
bias = {bias}
"""
_CUT_AT = 300  # bytes: before the first scan line


@dataclass(frozen=True)
class Demo:
    settings: Location
    files: Location
    observations: Location
    archive: Location
    report: Location

    @classmethod
    def inside(cls, folder: Location) -> "Demo":
        return cls(*(folder / name for name in ("demo.toml", "files", "vicarious.csv", "archive", "report")))


def prepare_demo(
    folder: Location, missions: Sequence[story.Mission], progress: Callable[[str, int, int], None]
) -> Demo:
    """Write whichever of the demo's inputs are not there yet."""
    demo = Demo.inside(folder)
    _claim(folder, demo, xxhash.xxh3_64_hexdigest(repr(missions).encode()))
    if not demo.observations.exists():
        imager = next(mission.truth for mission in missions if "avhrr" in mission.truth.sensor)
        write_table(story.vicarious_observations(imager), demo.observations)

    broken = demo.files / "broken-download.gz"  # written last, so that it also says that the rest is there
    if not broken.exists():
        jobs = [
            (truth, period, mission.format)
            for mission in missions
            for truth in mission.samplings()
            for period in file_periods(truth)
        ]
        files = []
        for done, (truth, period, format) in enumerate(jobs, 1):
            files.append(write_file(truth, period, demo.files / truth.sensor, format=format, gzip=True))
            progress("Simulating files", done, len(jobs))
        broken.write(Location.of(next(filter(None, files))).read()[:_CUT_AT])
    return demo


def _claim(folder: Location, demo: Demo, fingerprint: str) -> None:
    """The settings file comes first, and marks the names beside it as the demo's own."""
    found = (demo.settings.read_if_present() or b"").decode(errors="replace")
    if _MARK in found:
        if fingerprint not in found:
            raise ColdspaceError(
                f"{folder} holds the demo of another release. Remove it, or name another folder."
            )
        return
    if taken := [each.name for each in vars(demo).values() if each.exists()]:
        raise ColdspaceError(
            f"{folder} already holds {', '.join(map(repr, taken))}, which the demo did not make and would "
            "write to. Name another folder: `coldspace demo DIR`."
        )
    text = _SETTINGS.format(
        mark=_MARK,
        fingerprint=fingerprint,
        source=story.VICARIOUS,
        noise=story.VICARIOUS_NOISE,
        bias=story.VICARIOUS_BIAS,
    )
    demo.settings.write(text.encode())
