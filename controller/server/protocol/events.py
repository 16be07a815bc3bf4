"""Events, and the filters by which a client chooses them and their fields."""

import operator
import re
import secrets
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.ua.ua_binary import variant_to_binary
from asyncua.ua.uaprotocol_auto import DataChangeFilter

from controller.server.protocol import limits
from controller.server.protocol.like import like_pattern
from controller.server.protocol.wire import Codes, encoded_list, numeric_id, status

#: A client selects the id of an event's condition by an empty browse path.
CONDITION_ID = ""
_NULL = variant_to_binary(ua.Variant())


class Event:
    def __init__(self, event_id: bytes, types: tuple[int, ...], fields: dict[str, ua.Variant]) -> None:
        """`types` is the event's type and then its supertypes. A field's key is its path, joined by `/`."""
        self.types = [numeric_id(kind) for kind in (*types, ua.ObjectIds.BaseEventType)]
        now = ua.Variant(datetime.now(UTC), ua.VariantType.DateTime)
        self.fields = {
            "EventId": ua.Variant(event_id, ua.VariantType.ByteString),
            "EventType": ua.Variant(self.types[0]),
            "Time": now,
            "ReceiveTime": now,
            **fields,
        }
        self.encoded = {path: variant_to_binary(value) for path, value in self.fields.items()}


def server_event(types: tuple[int, ...], message: str) -> Event:
    """One that is about the server itself."""
    fields = {
        "SourceNode": ua.Variant(numeric_id(ua.ObjectIds.Server)),
        "SourceName": ua.Variant("Server"),
        "Message": ua.Variant(ua.LocalizedText(message, "en")),
        "Severity": ua.Variant(1, ua.VariantType.UInt16),
    }
    return Event(secrets.token_bytes(16), types, fields)


def _either(decisive: bool, *truths: object) -> bool | None:
    """`And` and `Or`, in a logic whose third value is None: unknown."""
    if any(each is decisive for each in truths):
        return decisive
    return not decisive if all(isinstance(each, bool) for each in truths) else None


_Op = ua.FilterOperator
#: Each operator's function, and its number of operands. `InList` may have more.
_OPERATORS: dict[ua.FilterOperator, tuple[Callable[..., Any], int]] = {
    _Op.Equals: (operator.eq, 2),
    _Op.IsNull: (lambda value: value is None, 1),
    _Op.GreaterThan: (operator.gt, 2),
    _Op.LessThan: (operator.lt, 2),
    _Op.GreaterThanOrEqual: (operator.ge, 2),
    _Op.LessThanOrEqual: (operator.le, 2),
    _Op.Like: (lambda text, pattern: isinstance(text, str) and bool(pattern.fullmatch(text)), 2),
    _Op.Not: (operator.not_, 1),
    _Op.Between: (lambda value, low, high: low <= value <= high, 3),
    _Op.InList: (lambda value, *choices: value in choices, 2),
    _Op.And: (lambda *truths: _either(False, *truths), 2),
    _Op.Or: (lambda *truths: _either(True, *truths), 2),
    _Op.BitwiseAnd: (operator.and_, 2),
    _Op.BitwiseOr: (operator.or_, 2),
    _Op.OfType: (lambda kind, types: kind in types, 1),
}
_TAKE_NULLS = (_Op.IsNull, _Op.And, _Op.Or)
#: An operand's value, from the event and the results of the elements so far.
_Operand = Callable[[Event, dict[int, Any]], Any]


def _path(operand: ua.SimpleAttributeOperand) -> str:
    return "/".join(name.Name or "" for name in operand.BrowsePath)


def _plain(variant: ua.Variant | None) -> Any:
    """A text compares with a string, whatever its language."""
    value = variant.Value if variant else None
    if isinstance(value, ua.LocalizedText):
        return value.Text
    return value.Name if isinstance(value, ua.QualifiedName) else value


def _constant(value: object) -> _Operand:
    return lambda *_: value


class EventFilter:
    def __init__(self, asked: object) -> None:
        if isinstance(asked, DataChangeFilter | ua.AggregateFilter):
            raise ServiceError(Codes.BadFilterNotAllowed)
        if not isinstance(asked, ua.EventFilter) or not asked.SelectClauses:
            raise ServiceError(Codes.BadEventFilterInvalid)
        where = asked.WhereClause.Elements or []
        terms = len(asked.SelectClauses) + sum(1 + len(each.FilterOperands or ()) for each in where)
        if terms > limits.FILTER_TERMS:
            raise ServiceError(Codes.BadEventFilterInvalid)
        if any(each.IndexRange for each in asked.SelectClauses):
            raise ServiceError(Codes.BadMonitoredItemFilterUnsupported)
        self._paths = [_path(clause) for clause in asked.SelectClauses]
        self._pattern_characters = 0
        self._where = [
            (each.FilterOperator, self._operands(each, range(index + 1, len(where))))
            for index, each in enumerate(where)
        ]

    def _operands(self, element: ua.ContentFilterElement, later: range) -> list[_Operand]:
        kind, given = element.FilterOperator, element.FilterOperands or []
        if kind not in _OPERATORS:
            raise ServiceError(Codes.BadMonitoredItemFilterUnsupported)
        _, wanted = _OPERATORS[kind]
        if len(given) < wanted or (len(given) > wanted and kind != _Op.InList):
            raise ServiceError(Codes.BadEventFilterInvalid)
        operands = [_operand(each, later) for each in given]
        if kind == _Op.Like:
            operands[1] = _constant(self._pattern(given[1]))
        elif kind == _Op.OfType:
            operands.append(lambda event, _: event.types)
        return operands

    def _pattern(self, operand: object) -> re.Pattern[str]:
        text = _plain(operand.Value) if isinstance(operand, ua.LiteralOperand) else None
        if not isinstance(text, str):
            raise ServiceError(Codes.BadMonitoredItemFilterUnsupported)
        self._pattern_characters += len(text)
        if self._pattern_characters > limits.PATTERN_CHARACTERS:
            raise ServiceError(Codes.BadEventFilterInvalid)
        try:
            return like_pattern(text)
        except re.error:
            raise ServiceError(Codes.BadEventFilterInvalid) from None

    def select(self, event: Event) -> bytes:
        return encoded_list([event.encoded.get(path, _NULL) for path in self._paths])

    def select_nothing(self, code: int) -> bytes:
        return encoded_list([variant_to_binary(ua.Variant(status(code)))] * len(self._paths))

    def passes(self, event: Event) -> bool:
        """An element may refer only to later ones, so going backwards works out each just once."""
        results: dict[int, Any] = {}
        for index, (kind, operands) in reversed(list(enumerate(self._where))):
            values = [operand(event, results) for operand in operands]
            known = kind in _TAKE_NULLS or all(each is not None for each in values)
            try:
                results[index] = _OPERATORS[kind][0](*values) if known else None
            except (TypeError, AttributeError):  # operands that cannot be compared
                results[index] = False
        return bool(results.get(0, True))


def _operand(operand: object, later: range) -> _Operand:
    if isinstance(operand, ua.LiteralOperand):
        return _constant(_plain(operand.Value))
    if isinstance(operand, ua.SimpleAttributeOperand):
        path = _path(operand)
        return lambda event, _: _plain(event.fields.get(path))
    if isinstance(operand, ua.ElementOperand) and operand.Index in later:
        return lambda _, results: results[operand.Index]
    raise ServiceError(Codes.BadEventFilterInvalid)
