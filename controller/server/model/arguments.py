"""An override's fields as a method's arguments, and back. Both the server and `cellctl` use this."""

import re
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from datetime import date
from functools import cache
from typing import Any, TypeVar

from asyncua import ua
from pydantic import AwareDatetime, ValidationError
from pydantic.alias_generators import to_camel

from controller.cell.overrides import AddOrder, ImportOrders, Override

Codes = ua.StatusCodes
MOST_ORDERS = 10_000  # in one import
Kind = TypeVar("Kind", bound=Override)
_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")  # the last stand for broken UTF-8
_VARIANTS: dict[Any, ua.VariantType] = {
    str: ua.VariantType.String,
    bool: ua.VariantType.Boolean,
    int: ua.VariantType.Int32,
    float: ua.VariantType.Double,
    date: ua.VariantType.String,  # a day is not an instant, and would shift with the client's time zone
    AwareDatetime: ua.VariantType.DateTime,
}


@dataclass(frozen=True, slots=True)
class Argument:
    name: str
    type: ua.VariantType
    description: str = ""
    array: bool = False


class ArgumentError(Exception):
    def __init__(self, code: int, reason: str, argument_codes: Sequence[int] = ()) -> None:
        super().__init__(reason)
        self.code = code
        self.argument_codes = list(argument_codes)


@cache
def arguments_of(kind: type[Override]) -> tuple[Argument, ...]:
    if kind is ImportOrders:  # AddOrder's arguments as arrays, with an entry for each order
        return tuple(
            Argument(each.name, each.type, each.description, True) for each in arguments_of(AddOrder)
        )
    return tuple(
        Argument(to_camel(name), _VARIANTS[field.annotation], field.description or "")
        for name, field in kind.model_fields.items()
    )


def to_variants(override: Override) -> list[ua.Variant]:
    def plain(value: object) -> object:
        return value.isoformat() if type(value) is date else value

    if isinstance(override, ImportOrders):
        columns = zip(*map(astuple, override.orders), strict=True)
        values: list[object] = [[plain(value) for value in column] for column in columns]
    else:
        values = [plain(value) for _, value in override]
    return [
        ua.Variant(value, each.type) for value, each in zip(values, arguments_of(type(override)), strict=True)
    ]


def checked_values(arguments: Sequence[Argument], given: Sequence[ua.Variant]) -> list[Any]:
    if len(given) != len(arguments):
        code = Codes.BadArgumentsMissing if len(given) < len(arguments) else Codes.BadTooManyArguments
        raise ArgumentError(code, f"It takes {', '.join(each.name for each in arguments) or 'no arguments'}.")
    problems = [_mismatch(wanted, variant) for wanted, variant in zip(arguments, given, strict=True)]
    _refuse_any(problems, Codes.BadTypeMismatch)
    return [variant.Value for variant in given]


def _mismatch(wanted: Argument, given: ua.Variant) -> str:
    if (
        given.VariantType is wanted.type
        and given.is_array == wanted.array
        and len(given.Dimensions or ()) < 2
    ):
        return ""
    return f"{wanted.name} must be {'an array' if wanted.array else 'one value'} of type {wanted.type.name}."


def build(kind: type[Kind], values: Sequence[Any], place: str = "") -> Kind:
    """From values of the right types. `place` goes before each complaint."""
    fields = {
        name: "" if value is None else value  # clients send a box left empty as a null string
        for name, value in zip(kind.model_fields, values, strict=True)
    }
    problems = dict.fromkeys(fields, "")
    for name, value in fields.items():
        if kind.model_fields[name].annotation is date and not re.fullmatch(r"\d{4}-\d\d-\d\d", str(value)):
            problems[name] = f"{place}{to_camel(name)}: Write the day as 2027-01-31."
        elif isinstance(value, str) and _CONTROL_CHARACTER.search(value):
            problems[name] = f"{place}{to_camel(name)}: Use plain text on one line."
    try:
        override = kind(**fields)
    except ValidationError as invalid:
        for error in invalid.errors():
            name = str(error["loc"][0])
            problems[name] = (
                problems[name] or f"{place}{to_camel(name)}: {error['msg'].replace('Input', 'It')}."
            )
    _refuse_any(list(problems.values()), Codes.BadOutOfRange)
    return override


def _refuse_any(problems: Sequence[str], code: int) -> None:
    if any(problems):
        codes = [code if problem else Codes.Good for problem in problems]
        raise ArgumentError(Codes.BadInvalidArgument, " ".join(filter(None, problems)), codes)
