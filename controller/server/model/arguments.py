"""An override's fields as a method's arguments, and back. Both the server and `cellctl` use this."""

import re
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from datetime import date
from functools import cache
from typing import Any, TypeVar, get_origin

from asyncua import ua
from pydantic import AwareDatetime, ValidationError
from pydantic.alias_generators import to_camel
from pydantic.fields import FieldInfo

from controller.cell.overrides import OVERRIDES, AddOrder, ImportOrders, Override, Text
from controller.server.protocol.wire import NUMBER_TYPES

Codes = ua.StatusCodes
MOST_ORDERS = 10_000  # in one import
Kind = TypeVar("Kind", bound=Override)
_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")  # the last stand for broken UTF-8
_VARIANTS: dict[Any, ua.VariantType] = {
    str: ua.VariantType.String,
    tuple[Text, ...]: ua.VariantType.String,
    bool: ua.VariantType.Boolean,
    int: ua.VariantType.Int32,
    float: ua.VariantType.Double,
    date: ua.VariantType.String,  # a day is not an instant, and would shift with the client's time zone
    AwareDatetime: ua.VariantType.DateTime,
    date | None: ua.VariantType.String,
    int | None: ua.VariantType.String,  # a number has no way to be left empty
}
_MAY_BE_EMPTY = (date | None, int | None)
_WHOLE_RANGES = {ua.VariantType.Int32: range(-(2**31), 2**31), ua.VariantType.UInt32: range(2**32)}


@dataclass(frozen=True, slots=True)
class Argument:
    name: str
    type: ua.VariantType
    description: str = ""
    array: bool = False
    added: bool = False  # since the method was released, so that only its second form takes it


@dataclass(frozen=True, slots=True)
class Method:
    name: str
    kind: type[Override]
    arguments: tuple[Argument, ...]


class ArgumentError(Exception):
    def __init__(self, code: int, reason: str, argument_codes: Sequence[int] = ()) -> None:
        super().__init__(reason)
        self.code = code
        self.argument_codes = list(argument_codes)


def is_list(field: FieldInfo) -> bool:
    return get_origin(field.annotation) is tuple


@cache
def arguments_of(kind: type[Override]) -> tuple[Argument, ...]:
    arguments: list[Argument] = []
    for name, field in kind.model_fields.items():
        if name == "orders":  # AddOrder's arguments as arrays, with an entry for each order
            arguments += (replace(each, array=True) for each in arguments_of(AddOrder))
        else:
            variant, added = _VARIANTS[field.annotation], not field.is_required()
            arguments.append(
                Argument(to_camel(name), variant, field.description or "", is_list(field), added)
            )
    return tuple(arguments)


def _methods_of(kind: type[Override]) -> list[Method]:
    """OPC UA itself names a method's longer form so, as in ConditionRefresh2."""
    every = arguments_of(kind)
    first = Method(kind.__name__, kind, tuple(each for each in every if not each.added))
    return [first] if first.arguments == every else [first, Method(f"{kind.__name__}2", kind, every)]


METHODS = {method.name: method for kind in OVERRIDES.values() for method in _methods_of(kind)}


def method_for(override: Override) -> Method:
    """The first form if it says all, since a daemon of an earlier release has no other."""
    first, *others = _methods_of(type(override))
    if isinstance(override, ImportOrders):
        needs_more = override.dry_run or any(it.release or it.priority is not None for it in override.orders)
    else:
        needs_more = len(override.model_fields_set) > len(first.arguments)
    return others[0] if needs_more else first


def to_variants(override: Override) -> list[ua.Variant]:
    def plain(value: object, wanted: Argument) -> object:
        if isinstance(value, tuple):
            return [plain(each, wanted) for each in value]
        if wanted.type is ua.VariantType.String:
            return "" if value is None else str(value)
        return value

    values = [value for _, value in override]
    if isinstance(override, ImportOrders):
        values[:1] = zip(*map(astuple, override.orders), strict=True)
    pairs = zip(values, method_for(override).arguments, strict=False)
    return [ua.Variant(plain(value, each), each.type) for value, each in pairs]


def checked_values(arguments: Sequence[Argument], given: Sequence[ua.Variant]) -> list[Any]:
    if len(given) != len(arguments):
        code = Codes.BadArgumentsMissing if len(given) < len(arguments) else Codes.BadTooManyArguments
        raise ArgumentError(code, f"It takes {', '.join(each.name for each in arguments) or 'no arguments'}.")
    values, problems = [], []
    for wanted, variant in zip(arguments, given, strict=True):
        try:
            values.append(_converted(wanted, variant))
            problems.append("")
        except ValueError:
            shape = "an array" if wanted.array else "one value"
            problems.append(f"{wanted.name} must be {shape} of type {wanted.type.name}.")
    _refuse_any(problems, Codes.BadTypeMismatch)
    return values


def _converted(wanted: Argument, given: ua.Variant) -> Any:
    """Scripts seldom choose a number's type, so any will do that converts without loss."""
    if given.is_array != wanted.array or len(given.Dimensions or ()) > 1:
        raise ValueError("of another shape")
    if given.VariantType is wanted.type:
        return given.Value
    if given.VariantType not in NUMBER_TYPES or wanted.type not in NUMBER_TYPES:
        raise ValueError("of another type")
    if wanted.array:
        return [_without_loss(number, wanted.type) for number in given.Value or ()]
    return _without_loss(given.Value, wanted.type)


def _without_loss(number: float, kind: ua.VariantType) -> float:
    if kind is ua.VariantType.Double and (isinstance(number, float) or float(number) == number):
        return float(number)
    if kind in _WHOLE_RANGES and float(number).is_integer() and int(number) in _WHOLE_RANGES[kind]:
        return int(number)
    raise ValueError("it would change")


def build(kind: type[Kind], values: Sequence[Any], place: str = "") -> Kind:
    """From values of the right types, for the first so many fields. `place` goes before each complaint."""
    fields = {}
    for (name, field), value in zip(kind.model_fields.items(), values, strict=False):
        empty = None if field.annotation in _MAY_BE_EMPTY else () if is_list(field) else ""
        fields[name] = empty if value in (None, "") else value  # a box left empty comes as a null string
    problems = dict.fromkeys(fields, "")
    for name, value in fields.items():
        is_day = kind.model_fields[name].annotation in (date, date | None) and value is not None
        if is_day and not re.fullmatch(r"\d{4}-\d\d-\d\d", str(value)):
            problems[name] = f"{place}{to_camel(name)}: Write the day as 2027-01-31."
        elif any(
            _CONTROL_CHARACTER.search(str(it)) for it in (value if isinstance(value, list) else [value])
        ):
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
