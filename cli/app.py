"""The ``coldspace`` command. Command modules import the heavy libraries only when they run."""

import gc
import importlib
import os
import sys
from typing import Annotated

import typer

from ..catalog.errors import ColdspaceError
from .console import print_error

_INTERRUPTED = 130
PANELS = {
    "Missions": ("demo", "inspect", "run", "reprocess", "status", "export", "report", "plot", "simulate"),
    "Operations": ("serve", "trigger", "verify"),
    "Any data": ("allan", "fuse", "stability", "spatial", "study"),
}

app = typer.Typer(
    help="Noise and calibration histories of weather-satellite instruments, from their calibration views.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for panel, names in PANELS.items():
    for name in names:
        app.command(name, rich_help_panel=panel)(importlib.import_module(f".{name}", __package__).command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"coldspace {version('coldspace')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    gc.set_threshold(100_000)  # the default spends a third of the import time on objects that all stay
    try:
        app(arguments, prog_name="coldspace")
    except SystemExit as stop:
        if stop.code == _INTERRUPTED:
            print_error("Interrupted. Nothing is lost; the same command carries on from the last commit.")
        raise
    except Exception as error:
        if os.environ.get("COLDSPACE_DEBUG"):
            raise
        print_error(_explain(error))
        sys.exit(1)


def _explain(error: Exception) -> str:
    if isinstance(error, ColdspaceError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The memory ran out. Choose less data at a time, or use a larger machine."
    from ..catalog.storage import without_secrets

    cause = without_secrets(f"{type(error).__name__}: {error}")
    return f"Unforeseen failure ({cause}). Set COLDSPACE_DEBUG=1 to see where, and please report it."
