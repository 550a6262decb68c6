"""The state that the stages of one run share."""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from ..catalog.archive.layout import Layout
from ..catalog.archive.lock import WriterLock
from ..catalog.archive.manifest import FileRecord, Manifest
from ..catalog.selection import Selection
from ..catalog.settings import Settings, load_settings
from ..tasks.upkeep import begin_writing, end_writing, require_ledgers, was_interrupted
from .summary import Summary
from .workers import Workers

Progress = Callable[[str, int, int], None]


@dataclass(frozen=True)
class Request:
    """What a flow needs beside its parameters. Prefect stores those, and this may hold credentials."""

    settings: Settings
    progress: Progress | None = None


request: ContextVar[Request | None] = ContextVar("request", default=None)


class Run:
    """One writer's turn at an archive."""

    def __init__(self, asked: Request, selection: Selection, stack: ExitStack, log: logging.Logger) -> None:
        self.settings = asked.settings
        self.selection = selection
        self.layout = Layout(self.settings.archive_location())
        self.layout.check_writable()
        self._lock = stack.enter_context(WriterLock(self.layout.root))
        self.layout.create()
        self.manifest = Manifest.load(self.layout.manifest_file)
        require_ledgers(self.layout, self.manifest)
        self.workers = Workers(self.settings.cluster, stack)
        self.summary = Summary(str(self.layout.root))
        self.log = log
        self._progress = asked.progress
        self._counts: dict[str, tuple[int, int]] = {}
        self._follows_interruption = self._has_written = was_interrupted(self.layout)

    def __repr__(self) -> str:
        return f"Run({self.layout.root})"

    def sensors(self) -> list[str]:
        return [sensor for sensor in self.layout.sensor_ids() if self.selection.has_sensor(sensor)]

    def before_writing(self) -> None:
        self._lock.check()
        if not self._has_written:
            begin_writing(self.layout)
            self._has_written = True

    def finish(self) -> None:
        if self._has_written:
            self._lock.check()
            end_writing(self.layout, search=self._follows_interruption)

    def count(self, record: FileRecord) -> None:
        setattr(self.summary, record.status, getattr(self.summary, record.status) + 1)
        if record.status == "ingested":
            self.summary.usable = True
        else:
            self.summary.set_aside.append(
                {"file": record.file, "status": record.status, "reason": record.reason}
            )

    def note(self, text: str) -> None:
        if text not in self.summary.notes:
            self.summary.notes.append(text)
            self.log.warning("%s", text)

    def advance(self, stage: str, done: int = 0, more: int = 0) -> None:
        """Count work of a stage as done, or announce more of it."""
        so_far, total = self._counts.get(stage, (0, 0))
        self._counts[stage] = so_far, total = min(so_far + done, total + more), total + more
        if self._progress and total:
            self._progress(stage, so_far, total)


@contextmanager
def open_run(selection: Selection, log: logging.Logger, sources: list[str] | None = None) -> Iterator[Run]:
    """A flow that a deployment starts has no request, and finds its settings through COLDSPACE_CONFIG."""
    with ExitStack() as stack:
        run = Run(request.get() or Request(load_settings(sources=sources)), selection, stack, log)
        yield run
        run.finish()
