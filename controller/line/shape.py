"""Whether a configuration's keys and values have the form that the model asks for.

pydantic gives all of a model or none of it. `readable_part` gives what can be had of a faulty one, so that
the checks of its sense can run in the same pass as those of its form.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from types import SimpleNamespace
from typing import Annotated, Any, NoReturn, cast, get_args, get_origin

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from controller.line.messages import closest, listed, quoted
from controller.line.model import Line
from controller.line.problems import Key, Problem
from controller.line.settings.base import Section

_WHOLE = "must be a whole number, such as 3."
_NUMBER = "must be a number with no unit, such as 4.5."
_LIST = "must be a list. Put it in square brackets."
_TABLE = "must be a table. Write it as {{ key = value }}, or under a [heading]."
_DATE = "must be a date, such as 2027-12-25."
_TIME = "must be a time of day, such as 06:00:00."
# By the start of pydantic's name for the error. No value is repeated: it may be a misplaced secret.
_WORDING = {
    "int_": _WHOLE,
    "float_": _NUMBER,
    "finite_number": _NUMBER,
    "bool_": "must be true or false.",
    "string_type": "must be text. Put it in quotes.",
    "path_type": "must be a path. Put it in quotes.",
    "tuple_type": _LIST,
    "list_type": _LIST,
    "dict_type": _TABLE,
    "model_type": _TABLE,
    "date_": _DATE,
    "time_": _TIME,
    "too_short": "is empty. Give at least {min_length}.",
    "greater_than_equal": "is too small. Give {ge:g} or more.",
    "greater_than": "is too small. Give more than {gt:g}.",
    "less_than_equal": "is too large. Give {le:g} or less.",
    "string_too_short": "is empty. Fill it in.",
    "string_too_long": "is too long. Keep to {max_length} characters.",
    "value_error": "{error}.",
}
_PATTERN_WORDING = {
    r"^\w": "is not a usable name. Use letters, digits and _, with - or spaces only in between.",
    r"^[^": "is not a usable part number. Give it no line break, and no space at either end.",
    r"^\d{4}": "is not a month. Write it like 2027-01.",
}


class UnreadableError(AttributeError):
    """The value asked for has a fault of form, which is reported already."""


class _ReadablePart(SimpleNamespace):
    def __getattr__(self, name: str) -> NoReturn:
        raise UnreadableError(name)


def section_in(annotation: object) -> type[Section] | None:
    """The section that a field holds, whether alone, optional, in a list or by name."""
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(section_in, get_args(annotation))), None)


def shape_problems(data: Mapping[str, Any], root: type[Section] = Line) -> list[Problem]:
    # pydantic takes true for the number 1, and does not take "true" for it.
    as_numbers = [
        error for error in _errors(root, _truth_as_text(data)) if error["input"] in ("true", "false")
    ]
    errors = [*_errors(root, data), *(e for e in as_numbers if e["type"] in ("int_parsing", "float_parsing"))]
    problems: dict[Key, Problem] = {}
    for error in errors:
        # A list whose only entry is faulty is also reported as empty.
        if not (error["type"] == "too_short" and error["input"]):
            for problem in _explain(root, error, data):
                problems.setdefault(problem.key, problem)
    return list(problems.values())


def readable_part(data: Mapping[str, Any]) -> Line:
    """Looks like a line, but raises UnreadableError for each value that is faulty, missing or misspelt."""
    return cast(Line, _salvage(Line, data))


def _errors(root: type[Section], data: object) -> list[ErrorDetails]:
    try:
        root.model_validate(data)
    except ValidationError as error:
        return error.errors()
    return []


def _truth_as_text(value: object) -> object:
    if isinstance(value, dict):
        return {key: _truth_as_text(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_truth_as_text(each) for each in value]
    return str(value).lower() if isinstance(value, bool) else value


def _explain(root: type[Section], error: ErrorDetails, data: Mapping[str, Any]) -> Iterator[Problem]:
    kind, context = error["type"], error.get("ctx", {})
    key, section, table = _locate(root, error["loc"], data)
    name = str(key[-1])
    if kind == "extra_forbidden":
        if meant := _misspelt(section, table).get(name) or closest(name, section.model_fields, 0.85):
            yield Problem(key, f"is not a known key. Did you mean {quoted(meant)}?")
        else:
            yield Problem(key, f"is not a known key. {_home_of(root, name, section)}")
    elif kind == "missing":
        if name not in _misspelt(section, table).values():
            yield Problem(key, f"is missing. Add it. {section.model_fields[name].description or ''}".strip())
    elif kind in ("literal_error", "enum"):
        choices = context["expected"].replace("'", '"')
        meant = closest(str(error["input"]), choices.split('"')[1::2])
        cure = f"Did you mean {quoted(meant)}?" if meant else f"Use {choices}."
        yield Problem(key, f"is not one of the choices. {cure}")
    else:
        pattern = context.get("pattern", "")
        wordings = [text for start, text in _PATTERN_WORDING.items() if pattern.startswith(start)]
        wordings += [text.format(**context) for start, text in _WORDING.items() if _is(kind, start)]
        yield Problem(key, wordings[0] if wordings else f"{error['msg']}.")


def _is(kind: str, start: str) -> bool:
    return kind.startswith(start) if start.endswith("_") else kind == start


def _locate(
    root: type[Section], location: Key, data: Mapping[str, Any]
) -> tuple[Key, type[Section], Mapping[str, Any]]:
    """The key as the file has it, and the innermost section around it with that section's table."""
    section, table = root, data
    inner: type[Section] | None = root
    value: Any = data
    skip = False
    key: list[str | int] = []
    for part in location:
        if part == "[key]" or not isinstance(value, list if isinstance(part, int) else dict):
            break  # the rest is pydantic's own: which member of a union it tried
        key.append(part)
        if skip:
            skip = False
        elif inner is not None and isinstance(value, dict):
            section, table = inner, value
            field = section.model_fields.get(str(part))
            inner = section_in(field.annotation) if field else None
            skip = field is not None and get_origin(field.annotation) in (dict, tuple)
        # A list's index is always there, and a table's key is not if the fault is that it is missing.
        value = value.get(part) if isinstance(value, dict) else value[int(part)]
    return tuple(key), section, table


def _misspelt(section: type[Section], table: Mapping[str, Any]) -> dict[str, str]:
    """For each unknown key that looks like one that the table lacks, that one."""
    absent = [name for name in section.model_fields if name not in table]
    guesses = {
        key: closest(key, absent) or next((name for name in absent if name.startswith(f"{key}_")), None)
        for key in table
        if key not in section.model_fields
    }
    return {key: meant for key, meant in guesses.items() if meant}


def _home_of(root: type[Section], name: str, section: type[Section]) -> str:
    """In TOML a key belongs to the last heading above it, which is easily the wrong one."""
    if name in root.model_fields:
        return "Move it to the top of the file, above the first [heading]."
    for heading, field in root.model_fields.items():
        home = section_in(field.annotation)
        if home is field.annotation and home is not None and name in home.model_fields:
            return f"Take it out, or move it under [{heading}]."
    return f"Take it out, or use one of {listed(section.model_fields)}."


def _salvage(section: type[Section], table: object) -> _ReadablePart:
    part = _ReadablePart()
    if not isinstance(table, dict):
        return part
    meant = _misspelt(section, table).values()
    for name, field in section.model_fields.items():
        inner, container = section_in(field.annotation), get_origin(field.annotation)
        if name not in table:
            if not field.is_required() and name not in meant:
                setattr(part, name, field.get_default(call_default_factory=True))
        elif inner is None:
            with suppress(ValidationError):
                setattr(part, name, _adapter(section, name).validate_python(table[name]))
        elif container not in (dict, tuple):
            setattr(part, name, _salvage(inner, table[name]))
        elif container is dict and isinstance(table[name], dict):
            setattr(part, name, {key: _salvage(inner, each) for key, each in table[name].items()})
        elif container is tuple and isinstance(table[name], list):
            setattr(part, name, tuple(_salvage(inner, each) for each in table[name]))
    return part


@cache
def _adapter(section: type[Section], name: str) -> TypeAdapter[Any]:
    field = section.model_fields[name]
    annotation: Any = Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation
    return TypeAdapter(annotation)
