"""Printing: results go to standard output, progress and warnings to standard error."""

import json
import math
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from rich.console import Console
from rich.table import Table


def _console(stderr: bool = False) -> Console:
    # Without markup, a file name with square brackets stays text. A pipe has no width to wrap at.
    stream = sys.stderr if stderr else sys.stdout
    return Console(
        file=stream, markup=False, highlight=False, emoji=False, width=None if stream.isatty() else 400
    )


def print_text(text: str) -> None:
    _console().print(_printable(text), soft_wrap=True)


def print_warning(text: str) -> None:
    _console(stderr=True).print(f"Warning: {_printable(text)}", style="yellow", soft_wrap=True)


def print_error(text: str) -> None:
    _console(stderr=True).print(f"Error: {_printable(text)}", style="red", soft_wrap=True)


def print_table(columns: Sequence[str], rows: Iterable[Sequence[Any]], title: str | None = None) -> None:
    """Numbers are right-aligned, with four significant digits; a dash stands for None and NaN."""
    rows = list(rows)
    if title:
        _console().print(_printable(title), style="bold", soft_wrap=True)
    table = Table(box=None, pad_edge=False, header_style="bold")
    for index, column in enumerate(columns):
        numeric = any(isinstance(row[index], int | float) for row in rows)
        table.add_column(column, justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(_cell, row))
    _console().print(table)


def print_json(records: Any) -> None:
    """Strict JSON: NaN and infinity become null."""
    print(json.dumps(_plain(records), indent=1, allow_nan=False, default=str))


def _cell(value: Any) -> str:
    value = _plain(value)
    if value is None:
        return "-"
    if isinstance(value, float):
        return f"{value:.0f}" if 1000 <= abs(value) < 1e7 else f"{value:#.4g}"
    return f"{value:,}" if type(value) is int else _printable(str(value))


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _printable(text: str) -> str:
    """File names can hold terminal control codes and undecodable bytes."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
