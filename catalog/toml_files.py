"""TOML files that people type. No message repeats a value, since it may be a secret."""

import difflib
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from .errors import BadFile
from .storage import Location
from .text import decode_text, read_bytes, undecoded_line

MAX_TOML_BYTES = 2**20

Model = TypeVar("Model", bound=BaseModel)

# What a line that does not parse looks like, and the remedy.
_SLIPS = {
    "[“”„‘’«»]": 'Replace the typographic quotes with straight ones (").',
    "[\xa0\u2000-\u200a\u202f\u3000]": "Replace the no-break or wide space with an ordinary one.",
    "[−–—]": "Replace the dash with an ordinary minus sign (-).",
    r"=\s*(#.*)?$": "Give the key a value, or remove the line.",
    r"=\s*[-+]?\d+,\d": "Write numbers with a decimal point and without commas.",
    r"=\s*[-+]?(\.\d|\d+\.(\D|$))": "Write a digit on both sides of the decimal point.",
    r"=\s*[-+\d.]+\s*%": "Write a share as a fraction: 0.05 for 5 %.",
    r"=\s*(True|False|TRUE|FALSE|[Yy]es|[Nn]o)\b": "Write true or false, in lower case.",
    r'=\s*".*\\': "Put text with backslashes in single quotes.",
    r"=\s*[^\s\"'\[{\d+-]": "Put text in quotes.",
    r"^\s*[\w.-]+\s*:": "Write key = value, with an equals sign.",
    r"^\s*(;|//)": "Begin comments with #.",
}


def read_toml(location: Location, model: type[Model]) -> Model:
    """The content of a TOML file, checked against a pydantic model."""
    return validate(parse_toml(location), model, source=str(location))


def parse_toml(location: Location) -> dict[str, Any]:
    """The content of a TOML file, in UTF-8 or UTF-16. Comments may be in any code page."""
    text = decode_text(read_bytes(location, MAX_TOML_BYTES), location)
    not_utf8 = f"{location}, line {undecoded_line(text)}: the text is not UTF-8. Save the file as UTF-8."
    try:
        content = tomllib.loads(text)
    except RecursionError:
        raise BadFile(f"{location}: the values are nested too deeply. Check the brackets.") from None
    except ValueError as error:
        raise BadFile(not_utf8 if undecoded_line(text) else _syntax_advice(location, text, error)) from None
    for string in _strings(content):
        if undecoded_line(string):
            raise BadFile(not_utf8)
        if re.match(r"[A-Za-z]:[\b\t\n\f\r]", string):
            raise BadFile(f"{location}: a path's backslash was read as an escape. Put it in single quotes.")
    return content


def validate(content: Mapping[str, Any], model: type[Model], *, source: str) -> Model:
    """Check parsed content against a model. `source` says in errors where the content came from."""
    try:
        return model.model_validate(content)
    except ValidationError as error:
        problems = list(dict.fromkeys(_describe(problem, model) for problem in error.errors()))
    if len(problems) > 10:
        problems[10:] = [f"and {len(problems) - 10} more."]
    raise BadFile(f"{source}:" + (" " if len(problems) == 1 else "\n  ") + "\n  ".join(problems))


def _syntax_advice(location: Location, text: str, error: ValueError) -> str:
    cause, _, place = str(error).partition(" (at ")
    lines = text.rstrip().split("\n")
    number = min(int(found[1]), len(lines)) if (found := re.match(r"line (\d+)", place)) else len(lines)
    if re.search("overwrite|twice", cause):
        return f"{location}, line {number}: this key or section is given twice. Keep one."
    remedies = (remedy for slip, remedy in _SLIPS.items() if re.search(slip, lines[number - 1][:500]))
    remedy = next(remedies, "Write key = value or [section], and close all quotes and brackets.")
    return f"{location}, line {number}: not valid TOML ({cause[0].lower()}{cause[1:]}). {remedy}"


def _describe(problem: Mapping[str, Any], model: type[BaseModel]) -> str:
    path = problem["loc"]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")
    if problem["type"] == "missing":
        return f"{key} is missing. Add it."
    if problem["type"] == "extra_forbidden":
        return f"{key} is not a known key. {_suggestion(model, path)}"
    if problem["type"] in ("model_type", "dict_type"):
        return f"{key} should be a section of keys, such as [{key}], not a single value."
    message = problem["msg"].removeprefix("Value error, ").rstrip(".")
    if problem["type"] in ("value_error", "assertion_error", "union_tag_invalid"):  # these may quote input
        given = problem["input"]
        for string in filter(None, _strings(list(given.values()) if isinstance(given, dict) else given)):
            message = re.sub(rf"(?<!\w){re.escape(string)}(?!\w)", "…", message)
    if message.startswith("Input should"):
        return f"{key}{message.removeprefix('Input')}."
    return f"{key}: {message}." if key else f"{message}."


def _suggestion(model: type[BaseModel], path: Sequence[str | int]) -> str:
    for part in path[:-1]:  # parts that are no fields index a list or a dictionary of the model
        if isinstance(part, str) and (field := model.model_fields.get(part)):
            model = next(_models(field.annotation), model)
    keys = {field.alias or name: field for name, field in model.model_fields.items()}
    unknown = str(path[-1]).lower().replace("-", "_")
    for section, field in keys.items():
        if any(unknown in inner.model_fields for inner in _models(field.annotation)):
            return f"It belongs under {section}."
    if near := difflib.get_close_matches(unknown, keys, 1):
        return f"Did you mean {near[0]}?"
    return f"The keys here are {', '.join(keys)}."


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    if arguments := get_args(annotation):
        for argument in arguments:
            yield from _models(argument)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation


def _strings(content: Any) -> Iterator[str]:
    if isinstance(content, str):
        yield content
    elif isinstance(content, dict):
        yield from _strings([*content, *content.values()])
    elif isinstance(content, list):
        for item in content:
            yield from _strings(item)
