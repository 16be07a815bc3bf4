"""Reads a line from its cell.toml, and reports everything that is wrong with it at once."""

import re
import tomllib
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from os.path import isfile
from pathlib import Path
from typing import Any, get_origin

from controller.errors import BadInputError
from controller.line.checks import sense_problems
from controller.line.messages import quoted, suggestion
from controller.line.model import Line
from controller.line.problems import Key, Problem, dotted
from controller.line.routings import Routings
from controller.line.settings.planning import PlanningSettings
from controller.line.shape import UnreadableError, readable_part, shape_problems
from controller.line.sheets import SheetStyle, named_sheet, read_routings, read_tooling
from controller.line.text import decode, line_of, read_bytes
from controller.line.tooling import Tooling
from controller.line.track.lif import read_lif

FILE_NAME = "cell.toml"
MAX_MEGABYTES = 2
VERSION = Line.model_fields["version"].default

_BY_NAME = [name for name, field in Line.model_fields.items() if get_origin(field.annotation) is dict]
_TOML_CURES = {
    "twice": "Join the two.",
    "overwrite": "The key is given twice; take one out.",
    "Unescaped": "Write paths with /, or in 'single quotes'.",
    "hex value": "Write paths with /, or in 'single quotes'.",
    "Invalid value": 'Put text in straight "quotes", and write numbers like 4.5 and times like 06:00:00.',
}


def bundled(name: str) -> Path:
    """The cell.toml of a line that comes with cellctl: inside the package once installed, else in config/."""
    package = Path(__file__).resolve().parent
    root = package / "bundled" if (package / "bundled").is_dir() else package.parents[1] / "config"
    lines = {path.parent.name: path for path in sorted(root.glob(f"*/{FILE_NAME}"))}
    if name not in lines:
        raise BadInputError(f"There is no bundled line {quoted(name)}. {suggestion(name, lines)}")
    return lines[name]


def read_line(path: Path | None = None, overrides: Sequence[str] = ()) -> Line:
    """The reference line if there is no path. Each override is `KEY=VALUE`, as `--set` takes it."""
    path = path or bundled("reference")
    data = read_toml(path, VERSION)
    messages: list[str] = []
    overridden = []
    for override in overrides:
        try:
            overridden.append(_override(data, override))
        except BadInputError as error:
            messages += error.problems

    problems, unread = _settle_state_dir(path, data), set()
    for key, read in (("routings", _routings), ("tooling", _tooling)):
        sheet = data.get(key)
        if sheet is None:
            continue
        unread.add((key,))
        if not isinstance(sheet, str | dict):
            problems.append(Problem((key,), f'must name a file. Write it like "{key}.csv".'))
            continue
        try:
            name, style = named_sheet(key, sheet)
            data[key] = read(_beside(path, name), style, data)
            unread.remove((key,))
        except BadInputError as error:
            messages += (f"{path}: {key}: {problem}" for problem in error.problems)
    for (key,) in unread:
        data[key] = None
    _complete(data)
    try:
        _read_track(path, data)
    except BadInputError as error:
        messages += (f"{path}: transport.layout: {problem}" for problem in error.problems)

    faults = shape_problems(data)
    line = readable_part(data) if faults else Line.model_validate(data)
    problems += (fault for fault in faults if fault.key not in unread)
    problems += sense_problems(line)

    for problem in dict.fromkeys(problems):
        from_option = any(_lies_on(problem.key, key) for key in overridden)
        messages.append(f"--set {problem}" if from_option else f"{path}: {problem}")
    if messages:
        raise BadInputError(*messages)
    return line


def read_toml(path: Path, latest_version: int) -> dict[str, Any]:
    raw = read_bytes(path, MAX_MEGABYTES)
    try:
        # Text pasted from a web page has no-break spaces, and macOS keeps accents apart from their letters.
        data = tomllib.loads(unicodedata.normalize("NFC", decode(raw)).replace("\u00a0", " "))
    except UnicodeError as error:
        raise BadInputError(f"{path}: line {line_of(error)}: is not UTF-8. Save the file as UTF-8.") from None
    except (ValueError, RecursionError) as error:
        cures = (cure for sign, cure in _TOML_CURES.items() if sign in str(error))
        cure = next(cures, "Check the quotes, brackets, commas and decimal points there.")
        raise BadInputError(f"{path}: is not valid TOML: {error}. {cure}") from None
    version = data.get("version")
    if isinstance(version, int) and version > latest_version:
        # Its other keys would only add noise: they mean what the newer version says.
        raise BadInputError(
            f"{path}: version: is {version}, and this cellctl reads version {latest_version}. "
            "Upgrade cellctl."
        )
    return data


def _routings(path: Path, style: SheetStyle, data: dict[str, Any]) -> Routings:
    line, fixtures, devices = readable_part(data), None, None
    with suppress(UnreadableError):
        fixtures = {face: None for each in line.pallets.values() for face in each.faces} or None
    with suppress(UnreadableError):
        devices = [*line.machines, *line.indexers]
    return read_routings(path, style, fixtures=fixtures, machines=devices)


def _tooling(path: Path, style: SheetStyle, data: dict[str, Any]) -> Tooling:
    return read_tooling(path, style, spellings=_operations(data))


def _read_track(path: Path, data: dict[str, Any]) -> None:
    transport = data.get("transport")
    if isinstance(transport, dict) and (name := transport.pop("layout", None)) is not None:
        if not isinstance(name, str):
            raise BadInputError('must name a file. Write it like "hall.lif.json".')
        chosen = [transport.get(key) for key in ("vehicle_type", "load_set")]
        transport["layout"] = read_lif(_beside(path, name), *(each and str(each) for each in chosen))


def _operations(data: dict[str, Any]) -> list[str]:
    line = readable_part(data)
    steps = [step for each in getattr(line, "fixtures", {}).values() for step in getattr(each, "steps", ())]
    if isinstance(routings := data.get("routings"), Routings):
        steps += (step for route in routings.parts.values() for setup in route for step in setup.steps)
    return list(dict.fromkeys(name for step in steps if (name := getattr(step, "operation", None))))


def _complete(data: dict[str, Any]) -> None:
    """Gives each part of the routings its entry, and with no tooling list, each operation its no cutters."""
    routings, parts = data.get("routings"), data.setdefault("parts", {})
    if isinstance(routings, Routings) and isinstance(parts, dict):
        parts |= {name: {} for name in routings.parts if name not in parts}
    if "tooling" not in data:
        data["tooling"] = Tooling(dict.fromkeys(_operations(data), frozenset()), {})
    # The default is the paper's, and is not meant for pallets that any part may use.
    planning, machines = data.setdefault("planning", {}), data.get("machines")
    if data.get("pallets") and isinstance(planning, dict) and isinstance(machines, dict):
        planning.setdefault("max_machines", max(len(machines), PlanningSettings().max_machines))


def _beside(config: Path, name: str) -> Path:
    return config.parent / name.replace("\\", "/")


def _settle_state_dir(path: Path, data: dict[str, Any]) -> list[Problem]:
    name = data.get("state_dir", str(Line.model_fields["state_dir"].default))
    if not isinstance(name, str):
        return []  # a fault of form
    try:
        data["state_dir"] = directory = _beside(path, name).expanduser().resolve()
    except (OSError, ValueError, RuntimeError):
        return [Problem(("state_dir",), "is not a usable path. Name a directory.")]
    # Unlike Path.is_file, this is content with a directory that only the daemon's user may enter.
    return [Problem(("state_dir",), "is a file. Name a directory.")] if isfile(directory) else []  # noqa: PTH113


def _lies_on(key: Key, other: Key) -> bool:
    """Whether one key is the other, or inside it."""
    return all(a == b for a, b in zip(key, other, strict=False))


def _override(data: dict[str, Any], override: str) -> Key:
    name, equals, text = (each.strip() for each in override.partition("="))
    key: list[str | int] = []
    for part in re.split(r'\.(?=(?:[^"]*"[^"]*")*[^"]*$)', name):  # a dot in quotes is part of a name
        found = re.fullmatch(r'"?([^"\[\]]+)"?(?:\[([1-9]\d{0,5})\])?', part)
        if not found or not equals:
            raise BadInputError(f"--set {quoted(name)}: write it as KEY=VALUE, such as trays.count=10.")
        key += [found[1], int(found[2]) - 1] if found[2] else [found[1]]
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        value = text  # a bare word, since a shell eats the quotes

    holder: Any = data
    for depth, step in enumerate(key):
        in_list = isinstance(step, int) and isinstance(holder, list) and step < len(holder)
        if not in_list and not (isinstance(step, str) and isinstance(holder, dict)):
            raise BadInputError(
                f"--set {dotted(tuple(key))}: {dotted(tuple(key[:depth]))} has no such entry. "
                "Set it as a whole, or pick from a list as in steps[1]."
            )
        needs_entry = key[0] in _BY_NAME and not (key[0] == "parts" and "routings" in data)
        if depth == 1 and len(key) > 2 and needs_entry and step not in holder:
            cure = suggestion(str(step), holder)
            raise BadInputError(f"--set {dotted(tuple(key[:2]))}: is not in the file. {cure}")
        if depth < len(key) - 1:
            holder = holder[step] if in_list else holder.setdefault(step, {})
    was_text = isinstance(holder[step] if in_list else holder.get(step), str)
    holder[step] = text if was_text and not isinstance(value, str) else value
    return tuple(key)
