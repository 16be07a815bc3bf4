"""Reads a line from its cell.toml, and reports everything that is wrong with it at once."""

import re
import tomllib
import unicodedata
from collections.abc import Sequence
from os.path import isfile
from pathlib import Path
from typing import Any, get_origin

from controller.errors import BadInputError
from controller.line.checks import sense_problems
from controller.line.model import Line
from controller.line.problems import Key, Problem, dotted
from controller.line.shape import readable_part, shape_problems
from controller.line.sheets import named_sheet, read_tooling
from controller.line.text import decode, line_of, read_bytes
from controller.line.wording import quoted, suggestion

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

    sheet = data.pop("tooling", None)
    problems = []
    if isinstance(sheet, str | dict):
        try:
            name, style = named_sheet("tooling", sheet)
            data["tooling"] = read_tooling(_beside(path, name), style, spellings=_operations(data))
        except BadInputError as error:
            messages += (f"{path}: tooling: {problem}" for problem in error.problems)
    elif sheet is not None:
        problems.append(Problem(("tooling",), 'must name a file. Write it like "tooling.csv".'))
    problems += _settle_state_dir(path, data)

    faults = shape_problems(data)
    line = readable_part(data) if faults else Line.model_validate(data)
    problems += (fault for fault in faults if fault.key != ("tooling",) or sheet is None)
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


def _operations(data: dict[str, Any]) -> set[str]:
    fixtures = getattr(readable_part(data), "fixtures", {}).values()
    steps = (step for fixture in fixtures for step in getattr(fixture, "steps", ()))
    return {name for step in steps if (name := getattr(step, "operation", None))}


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
    for part in name.split("."):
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
        if depth == 1 and len(key) > 2 and key[0] in _BY_NAME and step not in holder:
            cure = suggestion(str(step), holder)
            raise BadInputError(f"--set {dotted(tuple(key[:2]))}: is not in the file. {cure}")
        if depth < len(key) - 1:
            holder = holder[step] if in_list else holder.setdefault(step, {})
    was_text = isinstance(holder[step] if in_list else holder.get(step), str)
    holder[step] = text if was_text and not isinstance(value, str) else value
    return tuple(key)
