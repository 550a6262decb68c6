"""The ``coldspace`` command. Command modules import the heavy libraries only when they run."""

import importlib
import importlib.util
import os
import sys

import typer

from ..catalog.errors import ColdspaceError
from .console import print_error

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
        if importlib.util.find_spec(f".{name}", __package__):
            app.command(name, rich_help_panel=panel)(importlib.import_module(f".{name}", __package__).command)


@app.callback()
def _options() -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    try:
        app(arguments, prog_name="coldspace")
    except ColdspaceError as error:
        print_error(str(error))
        sys.exit(1)
    except BrokenPipeError:  # the reader of our output, such as head, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
