"""Verify an archive, and repair it."""

from dataclasses import dataclass, field

from ..catalog.archive.layout import Layout
from ..catalog.archive.lock import WriterLock
from ..catalog.settings import PathLike, load_settings
from ..tasks.repair import prepare_repair
from ..tasks.rollup import stored_settings
from ..tasks.verification import Finding, find_problems
from .context import Progress


@dataclass(frozen=True)
class Verdict:
    """The outcome of `verify`.

    Attributes
    ----------
    found
        What was wrong. Each finding has a ``kind``, a ``where`` and a ``problem``.
    remaining
        What is wrong now: the same, unless a repair was asked for.
    notes
        Why something could not be repaired.
    """

    found: list[Finding]
    remaining: list[Finding]
    notes: list[str] = field(default_factory=list)

    @property
    def sound(self) -> bool:
        """Leftovers do no harm."""
        return all(finding.kind == "leftover" for finding in self.remaining)


def verify(
    archive: PathLike | None = None,
    *,
    config: PathLike | None = None,
    repair: bool = False,
    accept_loss: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Verdict:
    """Check every object of an archive against the manifest and the recorded checksums.

    Parameters
    ----------
    repair
        Remake results from telemetry, and telemetry from the sources, with the settings that made them.
    accept_loss
        With `repair`: drop damaged telemetry whose source files are gone, and the results that came from it.

    The other parameters are those of `run`.
    """
    settings = load_settings(config, archive=archive, workers=workers, scheduler=scheduler)
    layout = Layout(settings.archive_location())
    layout.require()
    if not repair:
        WriterLock(layout.root).refuse_if_held()
        found = find_problems(layout, progress)
        return Verdict(found, found)

    with WriterLock(layout.root):
        found = find_problems(layout, progress)
        if not found:
            return Verdict([], [])
        as_made = stored_settings(layout)
        sources, notes = prepare_repair(layout, found, settings.s3.sources.locate, accept_loss)

    from .launch import flow_context

    settings = settings.model_copy(
        update={**as_made, "sources": tuple(sources), "observations": (), "report": None}
    )
    with flow_context(settings, progress):
        from .pipeline import repair as remake

        remake()
    return Verdict(found, find_problems(layout), notes)
