"""Filling in the templates. A page carries its styles, scripts and data, so it is replaced in one step."""

import base64
import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from jinja2.utils import htmlsafe_json_dumps

from ..figures import palette
from .folder import INDEX, page_name
from .health import STATES

_SHARED_SCRIPTS = ("elements.js", "unpack.js", "format.js", "scales.js", "marks.js", "figure.js", "chart.js")


def render(template: str, scripts: Sequence[str], data: Mapping[str, Any], **context: Any) -> str:
    """The page's security policy admits this one script, by its hash, and no request at all."""
    web = files(f"{__package__}.web")
    script = "\n".join((web / name).read_text("utf-8") for name in (*_SHARED_SCRIPTS, *scripts))
    return (
        _environment()
        .get_template(template)
        .render(
            context,
            style=(web / "report.css").read_text("utf-8"),
            script=script,
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
            data=htmlsafe_json_dumps(data, json.dumps, separators=(",", ":"), allow_nan=False),
        )
    )


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(f"{__package__}.web", ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    names = ("blue", "vermilion", "green", "orange", "purple", "sky")
    colours = {name: getattr(palette, name.upper()) for name in names} | palette.TARGET_COLOURS
    environment.globals.update(
        {"colours": colours, "index": INDEX, "states": STATES, "version": version("coldspace")}  # pyright: ignore
    )
    environment.filters.update(page=page_name, figure=_figure, counted=_counted, plural=_plural)
    return environment


def _figure(value: float, digits: int) -> str:
    """A positive value, with its trailing zeros."""
    decimals = digits - 1 - math.floor(math.log10(value))
    return f"{value:,.{max(decimals, 0)}f}"


def _counted(count: int, noun: str) -> str:
    return f"{count:,}\N{NO-BREAK SPACE}{_plural(noun, count)}"


def _plural(noun: str, count: int) -> str:
    return noun if count == 1 else f"{noun}s"
