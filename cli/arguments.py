"""Declaring and checking the options of `stability` and `spatial`."""

import math
from collections.abc import Iterable
from typing import Any

import typer


def option(
    text: str, metavar: str | None = None, panel: str | None = None, *names: str, **settings: Any
) -> Any:
    return typer.Option(
        *names, help=text, metavar=metavar, rich_help_panel=panel, show_default=False, **settings
    )


def positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter("give a number above 0.")
    return value


def not_negative(value: float | None) -> float | None:
    if value is not None and not 0 <= value < math.inf:
        raise typer.BadParameter("give a number from 0 up.")
    return value


def number_list(
    text: str | None, name: str, *, least: float, whole: bool = False, most: int = 256
) -> list[float] | None:
    """Numbers with commas between them."""
    if text is None:
        return None
    try:
        numbers = [float(number) for number in text.replace(",", " ").split()]
    except ValueError:
        numbers = []
    if not 0 < len(numbers) <= most or not all(least <= n < 1e9 and not (whole and n % 1) for n in numbers):
        kind = "whole numbers" if whole else "numbers"
        raise typer.BadParameter(
            f"give up to {most} {kind} from {least:g} up, with commas between.", param_hint=name
        )
    return numbers


def refuse(given: dict[str, Any], reason: str) -> None:
    """Wrong usage if any of these options was given, so that none is ignored in silence."""
    for name, value in given.items():
        if value is not None and value is not False:
            raise typer.BadParameter(f"{name} {reason}.")


def check_outputs(outputs: Iterable[str | None], inputs: Iterable[str | None]) -> None:
    from ..catalog.storage import Location

    taken = {Location.of(name).url for name in inputs if name}
    for location in (Location.of(name) for name in outputs if name):
        if location.url in taken:
            raise typer.BadParameter(f"{location} would be overwritten. Choose another name.")
