"""The words in which `nodes.py` describes the address space."""

import re
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from datetime import UTC, datetime
from operator import attrgetter
from typing import Any

from asyncua import ua
from pydantic.alias_generators import to_snake

from controller.cell.views import CellView
from controller.line.layout import Layout

NAMESPACE = "urn:cellctl:cell"
NO_TIME = datetime(1601, 1, 1, tzinfo=UTC)  # OPC UA's null
Getter = Callable[[Any], Any]


def clock_time(minute: float | None) -> datetime:
    return NO_TIME if minute is None else datetime.fromtimestamp(round(minute * 60), UTC)


@dataclass(frozen=True, slots=True)
class Type:
    variant: ua.VariantType
    convert: Getter
    array: bool = False

    def array_of(self) -> "Type":
        return Type(self.variant, lambda values: [self.convert(value) for value in values], array=True)

    def wrap(self, converted: object) -> ua.Variant:
        return ua.Variant(converted, self.variant, is_array=self.array)


TEXT = Type(ua.VariantType.String, str)
TEXT_OR_EMPTY = Type(ua.VariantType.String, lambda value: "" if value is None else str(value))
FLAG = Type(ua.VariantType.Boolean, bool)
COUNT = Type(ua.VariantType.Int32, lambda count: min(int(count), 2**31 - 1))
NUMBER = Type(ua.VariantType.Double, float)
#: For figures that creep with the clock, which would otherwise be sent with every view.
TENTHS = Type(ua.VariantType.Double, lambda number: round(float(number), 1))
WHOLE = Type(ua.VariantType.Double, lambda number: float(round(number)))
TIME = Type(ua.VariantType.DateTime, clock_time)
TEXTS = TEXT.array_of()


class Variable:
    #: Whether it is a device's own word, which is uncertain while the device cannot be reached.
    is_reported = False
    #: The plant time at which it took its value, from the section's subject, if the cell keeps that.
    since: Getter | None = None

    def __init__(self, name: str, kind: Type, description: str, get: Getter | str = "") -> None:
        """`get` takes the value from its section's subject. By default it is the attribute of that name."""
        self.name = name
        self.type = kind
        self.description = description
        self.get: Getter = attrgetter(get or to_snake(name)) if isinstance(get, str) else get


@dataclass(frozen=True, slots=True)
class Group:
    name: str
    description: str
    members: Sequence["Variable | Group"]


@dataclass(frozen=True, slots=True)
class Section:
    """Nodes that show one piece of the view, and are not looked at while that piece stays the same."""

    subject: Callable[[CellView, str], Any]  # from the view and the object's name
    members: Sequence[Variable | Group]


@dataclass(frozen=True, slots=True)
class Folder:
    """Objects of one type, one for each name."""

    name: str
    type_name: str
    description: str  # of one object
    names: Callable[[Layout], Iterable[str]]
    sections: Sequence[Section]

    def id_of(self, name: str) -> str:
        """An object's node id. One more dot tells part `4711.Good` from the variable of part `4711`."""
        ending = re.search(r"\.(\w+)\.*$", name)
        is_ambiguous = ending and any(_has(section.members, ending[1]) for section in self.sections)
        return f"Cell.{self.name}.{name}{'.' if is_ambiguous else ''}"


def _has(members: Sequence[Variable | Group], name: str) -> bool:
    return any(it.name == name or (isinstance(it, Group) and _has(it.members, name)) for it in members)


def reported(*variables: Variable) -> list[Variable]:
    """Variables that are only as good as the link to the device whose object they are in."""
    for variable in variables:
        variable.is_reported = True
    return list(variables)


def dated(since: Getter, *variables: Variable) -> list[Variable]:
    for variable in variables:
        variable.since = since
    return list(variables)


def table(name: str, description: str, rows: Getter, *columns: Variable) -> Group:
    """A list, as one array for each column: any panel can show those, while few can decode a structure."""

    def whole(column: Variable) -> Variable:
        def cells(subject: object) -> list[Any]:
            return [column.get(row) for row in rows(subject)]

        return Variable(column.name, column.type.array_of(), column.description, cells)

    count = Variable("Count", COUNT, "How many entries each array has.", lambda subject: len(rows(subject)))
    return Group(name, description, [count, *map(whole, columns)])


def optional(pick: Getter, *variables: Variable) -> list[Variable]:
    """Variables of something that may be absent. They are then empty, or zero."""

    def guarded(variable: Variable) -> Variable:
        blank = "" if variable.type is TEXT or variable.type.array else None if variable.type is TIME else 0

        def get(subject: object) -> Any:
            return blank if (thing := pick(subject)) is None else variable.get(thing)

        result = copy(variable)
        result.get = get
        return result

    return [guarded(variable) for variable in variables]
