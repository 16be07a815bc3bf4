"""What outside programs can rely on, as lines of text, each one fact.

A line that starts with `needs` is something that the outside must supply. All others are offered to it.
Names of the line's own things, such as `MSR-4`, are written `*`.
"""

import csv
import dataclasses
import importlib
import inspect
import io
import json
import re
from enum import Enum
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

import typer
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from controller import handshake
from controller.cli.main import build_app
from controller.line.model import Line
from simulator_plc.virtual.scenario import Scenario
from tests.support.commands import run

ARCHITECTURE = Path(__file__).parents[2] / "docs/architecture.md"
#: The models of the files as people write them.
FILES = {"cell.toml": Line, "scenario": Scenario}
_NEEDS = re.compile(r"needs (.*) for (.*)")
_SMALL_LINE = {"housing", "cover", "rough", "bore", "drill"}


def breaks(released, today):
    """Each way in which `today` would fail a program written against `released`."""
    gone = [f"gone: {fact}" for fact in released - today if not _NEEDS.match(fact)]
    needs = (_NEEDS.match(fact) for fact in today - released)
    return sorted(gone + [f"new: {it[0]}" for it in needs if it and it[2] in released])


def _plain(value):
    return json.dumps(to_jsonable_python(value))


def _choices(annotation):
    """Each type and each fixed value that is allowed, so that allowing more is no break."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        yield from _choices(arguments[0])
    elif origin in (Union, UnionType):
        for each in arguments:
            yield from _choices(each)
    elif origin is Literal:
        yield from arguments
    elif isinstance(annotation, type) and issubclass(annotation, Enum):
        yield from (each.value for each in annotation)
    elif annotation is float:
        yield from (int, float)
    elif annotation is not NoneType:
        yield annotation


def _takes(place, annotation):
    for choice in _choices(annotation):
        origin, arguments = get_origin(choice), get_args(choice)
        if origin in (tuple, list):
            yield from _takes(f"{place}[]", arguments[0])
        elif origin is dict:
            yield from _takes(f"{place}.*", arguments[1])
        elif not isinstance(choice, type):
            yield f"{place} takes {_plain(choice)}"
        elif issubclass(choice, BaseModel):
            yield from _keys(place, choice)
        elif not dataclasses.is_dataclass(choice):  # those are read from a sheet that the key names
            yield f"{place} takes {choice.__name__}"


def _keys(place, model):
    yield place
    for name, field in model.model_fields.items():
        key = f"{place}.{field.alias or name}"
        yield key
        yield from _takes(key, field.annotation)
        if field.is_required():
            yield f"needs {name} for {place}"
        elif field.default not in (None, {}, ()) and not isinstance(field.default, BaseModel):
            yield f"{key} defaults to {_plain(field.default).removesuffix('.0')}"


def file_keys():
    for name, model in FILES.items():
        yield from _keys(f"file {name}", model)


def commands(command=None, words="cellctl"):
    """Each command's words, with the command."""
    command = command or typer.main.get_command(build_app())
    yield words, command
    for name, each in getattr(command, "commands", {}).items():
        yield from commands(each, f"{words} {name}")


def command_line():
    for words, command in commands():
        yield (place := f"command {words}")
        arguments = [it for it in command.params if it.param_type_name == "argument"]
        for it in command.params:
            names = (
                [f"argument {arguments.index(it) + 1}"] if it in arguments else it.opts + it.secondary_opts
            )
            for name in names:
                if getattr(it, "is_flag", False):
                    yield f"{place} {name} is a flag"
                    continue
                yield f"{place} {name}"
                for fact in _takes(f"{place} {name}", it.type_descriptor.annotation):
                    yield fact.replace("[] takes", " takes")
                if it.multiple:
                    yield f"{place} {name} may be repeated"
                if it.default not in (None, ""):
                    yield f"{place} {name} defaults to {_plain(it.default).removesuffix('.0')}"
            if it.required:
                yield f"needs {names[0]} for {place}"


def _signature(place, function):
    yield place
    for position, it in enumerate(inspect.signature(function).parameters.values(), 1):
        by_position = it.kind in (it.POSITIONAL_ONLY, it.POSITIONAL_OR_KEYWORD)
        yield f"{place} takes {it.name}" + (f" at position {position}" if by_position else "")
        if it.kind is it.POSITIONAL_OR_KEYWORD or it.kind is it.KEYWORD_ONLY:
            yield f"{place} takes {it.name} by name"
        if it.default is not it.empty:
            yield f"{place} {it.name} defaults to {it.default!r}"
        elif it.kind not in (it.VAR_POSITIONAL, it.VAR_KEYWORD):
            yield f"needs {it.name} for {place}"


def python_api():
    table = ARCHITECTURE.read_text().partition("The Python API is")[2].partition("```")[0]
    for module, names in re.findall(r"^\| `([\w.]+)` \| (.*) \|$", table, re.MULTILINE):
        for name in re.findall(r"`(\w+)`", names):
            place, it = f"python {module}.{name}", getattr(importlib.import_module(module), name)
            yield place
            if not isinstance(it, type):
                yield from _signature(place, it)
                continue
            if issubclass(it, Exception):
                yield f"{place} is an exception"
            if "__init__" in vars(it):
                yield from _signature(place, it)
            for field in dataclasses.fields(it) if dataclasses.is_dataclass(it) else ():
                yield f"{place}.{field.name}"
            for member, function in vars(it).items():
                if inspect.isfunction(function) and not member.startswith("_"):
                    yield from _signature(f"{place}.{member}", function)


def device_handshake():
    for row in csv.DictReader(io.StringIO(run("tags").out)):
        kind = re.sub(r"-?\d+$", "", row["device"])
        yield (place := f"handshake of {kind}")
        node = row["node_id"].replace(row["device"], "*")
        yield f"{place}: {row['tag']} is {row['type']}, {row['access']}, at {node}"
        if row["required"] == "yes":
            yield f"needs {row['tag']} for {place}"
    for codes in (handshake.Action, handshake.Result, handshake.Health):
        yield from (f"handshake {codes.__name__} {each.value} is {each.name}" for each in codes)


def is_name(key):
    return key in _SMALL_LINE or not re.fullmatch(r"[a-z][a-z0-9_]*", key)


def shape(place, value):
    """Every key of a JSON value, and the type of what it holds. A null says nothing of the type."""
    yield place
    if isinstance(value, dict):
        for key, each in value.items():
            yield from shape(f"{place}.{'*' if is_name(key) else key}", each)
    elif isinstance(value, list):
        for each in value:
            yield from shape(f"{place}[]", each)
    if value is not None:
        kinds = {
            dict: "an object",
            list: "a list",
            str: "text",
            bool: "a flag",
            int: "a number",
            float: "a number",
        }
        yield f"{place} is {kinds[type(value)]}"
