"""Events, states and lines as the JSON that the journal stores."""

import hashlib
import json
import zlib
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, get_args

from pydantic import TypeAdapter
from pydantic_core import to_json

import controller.cell
from controller.cell.events import Event
from controller.cell.state import State
from controller.journal.migration import migrate_state
from controller.line.model import HOST_SETTINGS, Line

_EVENT_TYPES: dict[str, type] = {kind.__name__: kind for kind in get_args(Event)}


@cache
def this_release() -> str:
    """The version, and a digest of the core, whose rules can differ between two builds of one version."""
    digest = hashlib.sha256()
    for source in sorted(Path(controller.cell.__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    return f"{version('cellctl')}+{digest.hexdigest()[:8]}"


def checksum(position: int, *texts: str) -> int:
    return zlib.crc32("\n".join((str(position), *texts)).encode())


def encode(value: object) -> str:
    return to_json(value, inf_nan_mode="constants").decode()


def encode_line(line: Line) -> str:
    return line.model_dump_json(exclude=HOST_SETTINGS)


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


# Each of these raises ValueError if the text is not what it should be.


def decode_event(name: str, body: str) -> Event:
    if name not in _EVENT_TYPES:
        raise ValueError(f"there is no event {name}")
    event: Event = _adapter(_EVENT_TYPES[name]).validate_json(body)
    return event


def decode_state(text: str) -> State:
    state: State = _adapter(State).validate_json(json.dumps(migrate_state(json.loads(text))))
    return state


def decode_line(text: str, present: Line | None = None) -> Line:
    """The settings that are not stored are taken from `present`, or left at their defaults."""
    line = Line.model_validate(json.loads(text))
    return line.hosted_as(present) if present else line
