"""Everything that users script against, a line each. Run as a module, it prints tests/public-surface.txt."""

import dataclasses
import enum
import importlib
import inspect
import re
import typing

import typer
from pydantic import BaseModel

from coldspace.catalog.settings import Settings
from coldspace.cli.app import app

PACKAGES = ("catalog", "flows", "kernels", "tasks")


def public_names():
    for package in PACKAGES:
        module = importlib.import_module(f"coldspace.{package}")
        yield from ((f"{package}.{name}", getattr(module, name)) for name in sorted(module.__all__))


def _signature(function):
    signature = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for name, p in signature.parameters.items() if name[0] != "_"]
    return re.sub(
        r" at 0x\w+", "", str(signature.replace(parameters=bare, return_annotation=signature.empty))
    )


def _members(name, kind):
    if issubclass(kind, enum.Enum):
        yield from (f"{name}.{member.name} = {member.value}" for member in kind)
        return
    if issubclass(kind, BaseModel):
        fields = list(kind.model_fields)
    elif dataclasses.is_dataclass(kind):
        fields = [field.name for field in dataclasses.fields(kind)]
    else:
        fields = []
        yield f"{name}{_signature(kind)}" if "__init__" in vars(kind) else name
    if fields := [field for field in fields if field[0] != "_"]:
        yield f"{name}: {', '.join(fields)}"
    for member, value in vars(kind).items():
        if member[0] != "_" and member not in fields and not member.startswith("model_"):
            yield f"{name}.{member}{_signature(value) if inspect.isfunction(value) else ''}"


def _settings(model, prefix=""):
    for name, field in model.model_fields.items():
        if inspect.isclass(field.annotation) and issubclass(field.annotation, BaseModel):
            yield from _settings(field.annotation, f"{prefix}{name}.")
        else:
            yield f"setting {prefix}{field.alias or name}"


def _our_classes(annotation):
    if inspect.isclass(annotation) and annotation.__module__.startswith("coldspace."):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _our_classes(argument)


def _results(annotation, seen):
    """The classes of which a result is made. Users read their attributes, though they never name them."""
    for kind in _our_classes(annotation):
        if kind not in seen:
            seen.add(kind)
            yield from _members(f"  {kind.__name__}", kind)
            for field in dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ():
                yield from _results(field.type, seen) if field.name[0] != "_" else ()


def surface():
    seen = {thing for _, thing in public_names()}
    for name, thing in public_names():
        if inspect.isclass(thing):
            yield from _members(name, thing)
        else:
            yield f"{name}{_signature(thing)}"
            yield from _results(inspect.signature(thing).return_annotation, seen)
    for name, command in sorted(typer.main.get_command(app).commands.items()):
        yield f"coldspace {name} {' '.join('|'.join([*p.opts, *p.secondary_opts]) for p in command.params)}"
    yield from _settings(Settings)


if __name__ == "__main__":
    print(*surface(), sep="\n")
