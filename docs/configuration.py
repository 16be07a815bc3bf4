"""Writes configuration.md from the models, so that the two cannot differ. `make docs` runs it."""

import json
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic_core import to_jsonable_python

from controller.line.model import Device, Line
from controller.line.shape import section_in

PAGE = Path(__file__).with_suffix(".md")
INTRODUCTION = """\
# Configuration

Every key of `cell.toml`. [Describing your line](your-line.md) walks through them in order.
`cellctl check --config cell.toml` reports all faults at once, each with its key and its cure.
Commands that take `--set` can change any key for one run, as in
`--set fixtures.A-1.steps[1].minutes=30`.

A name has up to 32 letters, digits or `_`, with `-` or spaces inside. Minutes are plant time;
the seconds of links and servers are real time. A daemon reads its file once, at the start.

<!-- Written by docs/configuration.py. -->
"""


def _default(field):
    if field.is_required():
        return "required"
    return "" if field.default in (None, {}, ()) else f"`{json.dumps(to_jsonable_python(field.default))}`"


def _section(heading, model, without=(), note=""):
    fields = {name: field for name, field in model.model_fields.items() if name not in without}
    rows = []
    for name, field in fields.items():
        choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
        among = f" One of {', '.join(f'`{each}`' for each in choices)}." if len(choices) > 1 else ""
        if model is not Line or not section_in(field.annotation):
            default = "" if section_in(field.annotation) and not field.is_required() else _default(field)
            rows.append(f"| `{name}` | {default} | {field.description}{among} |\n")
    table = f"\n| Key | Default | Meaning |\n|---|---|---|\n{''.join(rows)}" if rows else ""
    yield f"\n## {heading}\n" + (f"\n{note}\n" if note else "") + table
    for name, field in fields.items():
        if inner := section_in(field.annotation):
            key = f"[{name}.NAME]" if get_origin(field.annotation) is dict else f"[{name}]"
            is_device = issubclass(inner, Device)
            more = " Each also has the keys of [every device](#every-device)." if is_device else ""
            title = f"`{key}`" if model is Line else f"Within it: `{name}`"
            yield from _section(
                title, inner, Device.model_fields if is_device else (), field.description + more
            )


def page():
    return "".join([INTRODUCTION, *_section("At the top", Line), *_section("Every device", Device)])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
