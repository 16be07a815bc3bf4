"""A sheet that cell.toml names. No command has options for it, so its style is written beside its name."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from pydantic import TypeAdapter, ValidationError

from controller.errors import BadInputError
from controller.line.messages import quoted, suggestion
from controller.line.sheets.style import SheetStyle


@dataclass(frozen=True, slots=True)
class _WrittenStyle(SheetStyle):
    """Its questions show the whole line that cell.toml should have."""

    key: str = ""
    written: Mapping[str, Any] = field(default_factory=dict, hash=False)

    def option(self, setting: str, value: str) -> str:
        return f"{self.key} = {_toml({**self.written, setting: value})}"

    def column_option(self, column: str, title: str) -> str:
        return f"{self.key} = {_toml({**self.written, 'columns': {**self.columns, column: title}})}"


def named_sheet(key: str, value: object) -> tuple[str, SheetStyle]:
    """The file and style of `key = "FILE"`, or of `key = { file = "FILE", sheet = "NAME" }` and the like."""
    written = value if isinstance(value, dict) else {"file": value}
    if not isinstance(name := written.get("file"), str):
        raise BadInputError(f'must name a file. Write it like "{key}.csv", or {{ file = "{key}.csv" }}.')
    known = [each.name for each in fields(SheetStyle)]
    settings = {setting: each for setting, each in written.items() if setting != "file"}
    if unknown := [setting for setting in settings if setting not in known]:
        raise BadInputError(
            *(f"has no setting {quoted(each)}. {suggestion(each, known)}" for each in unknown)
        )
    try:
        style = TypeAdapter(SheetStyle).validate_python(settings) if settings else SheetStyle()
    except ValidationError as error:
        first = error.errors()[0]
        raise BadInputError(f"{first['loc'][0]}: {first['msg']}.") from None
    return name, _WrittenStyle(**{each: getattr(style, each) for each in known}, key=key, written=written)


def _toml(value: object) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_toml(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    escaped = (
        char if char.isprintable() and char not in '"\\' else f"\\U{ord(char):08X}" for char in str(value)
    )
    return f'"{"".join(escaped)}"'
