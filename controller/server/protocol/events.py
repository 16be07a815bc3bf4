"""Events, and the filters by which a client chooses them and their fields."""

import operator
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.ua.ua_binary import variant_to_binary

from controller.server.protocol import limits
from controller.server.protocol.wire import Codes, encoded_list, numeric_id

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


_OPERATORS: dict[ua.FilterOperator, Callable[..., Any]] = {
    ua.FilterOperator.Equals: operator.eq,
    ua.FilterOperator.IsNull: lambda value: value is None,
    ua.FilterOperator.GreaterThan: operator.gt,
    ua.FilterOperator.LessThan: operator.lt,
    ua.FilterOperator.GreaterThanOrEqual: operator.ge,
    ua.FilterOperator.LessThanOrEqual: operator.le,
    ua.FilterOperator.Not: operator.not_,
    ua.FilterOperator.Between: lambda value, low, high: low <= value <= high,
    ua.FilterOperator.InList: lambda value, *choices: value in choices,
    ua.FilterOperator.And: lambda one, other: one and other,
    ua.FilterOperator.Or: lambda one, other: one or other,
}


def _path(operand: ua.SimpleAttributeOperand) -> str:
    return "/".join(name.Name or "" for name in operand.BrowsePath)


class EventFilter:
    def __init__(self, asked: object) -> None:
        if not isinstance(asked, ua.EventFilter) or not asked.SelectClauses:
            raise ServiceError(Codes.BadEventFilterInvalid)
        self._where = asked.WhereClause.Elements
        terms = len(asked.SelectClauses) + sum(1 + len(each.FilterOperands) for each in self._where)
        if terms > limits.FILTER_TERMS:
            raise ServiceError(Codes.BadEventFilterInvalid)
        if any(each.FilterOperator not in (*_OPERATORS, ua.FilterOperator.OfType) for each in self._where):
            raise ServiceError(Codes.BadMonitoredItemFilterUnsupported)
        self._paths = [_path(clause) for clause in asked.SelectClauses]

    def select(self, event: Event) -> bytes:
        return encoded_list([event.encoded.get(path, _NULL) for path in self._paths])

    def passes(self, event: Event) -> bool:
        """An element may refer only to later ones, so going backwards works out each just once."""
        results: dict[int, Any] = {}

        def value(operand: object) -> Any:
            if isinstance(operand, ua.ElementOperand):
                return results.get(operand.Index)
            if isinstance(operand, ua.LiteralOperand):
                return operand.Value.Value
            if isinstance(operand, ua.SimpleAttributeOperand) and _path(operand) in event.fields:
                return event.fields[_path(operand)].Value
            return None

        operators = {**_OPERATORS, ua.FilterOperator.OfType: lambda kind: kind in event.types}
        for index, element in reversed(list(enumerate(self._where))):
            try:
                results[index] = operators[element.FilterOperator](*map(value, element.FilterOperands))
            except (TypeError, AttributeError):  # operands that cannot be compared, or too few
                results[index] = None
        return bool(results.get(0, True))
