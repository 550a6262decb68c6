"""The table of docs/settings.md. To print it: python tests/support/settings_reference.py"""

import json
import typing

from pydantic import BaseModel

from coldspace.catalog.settings import Settings


def rows(model=Settings, prefix=""):
    for name, field in model.model_fields.items():
        key, kind = prefix + (field.alias or name), field.annotation
        item = typing.get_args(kind)[-1] if typing.get_origin(kind) is dict else None
        if name == "s3":
            yield from rows(kind.model_fields["archive"].annotation, "s3.SIDE.")
        elif isinstance(kind, type) and issubclass(kind, BaseModel):
            yield from rows(kind, f"{key}.")
        elif isinstance(item, type) and issubclass(item, BaseModel):
            yield from rows(item, f"{key}.NAME.")
        else:
            default = field.get_default(call_default_factory=True)
            shown = "" if default in (None, (), {}) else f"`{json.dumps(default)}`"
            yield f"| `{key}` | {shown} | {field.description} |"


def table():
    return "\n".join(["| Key | Default | Meaning |", "|---|---|---|", *rows()])


if __name__ == "__main__":
    print(table())
