"""The methods of `Cell.Overrides`, one for each override: their nodes, and what a call comes to."""

import inspect
from collections.abc import Sequence

import structlog
from asyncua import ua

from controller.cell.overrides import AddOrder, ImportOrders, Override, RefusedError
from controller.cell.running import RunningCell
from controller.errors import CannotError
from controller.server.model.arguments import (
    METHODS,
    MOST_ORDERS,
    Argument,
    ArgumentError,
    Method,
    build,
    checked_values,
)
from controller.server.protocol.node_services import Outcome
from controller.server.protocol.pace import Pace
from controller.server.protocol.sample import Sample
from controller.server.protocol.space import Ids, Position, Space
from controller.server.protocol.wire import Codes, numeric_id
from controller.server.security.access import Login

log = structlog.get_logger()
REFUSAL_CODES = {
    "unknown": Codes.BadNotFound,
    "invalid": Codes.BadInvalidArgument,
    "state": Codes.BadInvalidState,
}
_RESULT = Argument("result", ua.VariantType.String, "What was done, or why it was refused.")


def add_arguments(space: Space, method: Position, name: str, arguments: Sequence[Argument]) -> None:
    described = [
        ua.Argument(
            Name=ua.String(each.name),
            DataType=numeric_id(each.type.value),
            ValueRank=ua.Int32(ua.ValueRank.OneDimension if each.array else ua.ValueRank.Scalar),
            ArrayDimensions=[ua.UInt32(0)] if each.array else [],
            Description=ua.LocalizedText(each.description),
        )
        for each in arguments
    ]
    value = ua.Variant(described, ua.VariantType.ExtensionObject)
    at = method.child(name, Ids.HasProperty, namespace=0)
    space.add_variable(at, "The method's arguments, in order.", Ids.Argument, array=True, value=value)


class Methods:
    def __init__(self, space: Space, cell: Position, port: RunningCell, pace: Pace) -> None:
        self._space = space
        self._port = port
        self._pace = pace
        self._at = cell.child("Overrides")
        self.object = self._at.node
        self.by_node = {self._at.child(name).node: method for name, method in METHODS.items()}
        self._last_refusal = space.live(self._at.child("LastRefusal").node)
        self._last_refusal.set(Sample.of(ua.Variant("")))

    async def build(self) -> None:
        self._space.add_object(self._at, "Ways to overrule the controller.", numeric_id(Ids.BaseObjectType))
        about = "Why the latest refused override was refused, for clients that show only a status code."
        self._space.add_variable(self._at.child("LastRefusal"), about, Ids.String)
        for name, each in METHODS.items():
            await self._pace.breathe()
            method = self._at.child(name)
            self._space.add_method(method, f"{inspect.getdoc(each.kind)} For an {each.kind.role}.")
            if each.arguments:
                add_arguments(self._space, method, "InputArguments", each.arguments)
            add_arguments(self._space, method, "OutputArguments", [_RESULT])

    async def call(self, login: Login, method: Method, given: Sequence[ua.Variant]) -> Outcome:
        kind = method.kind
        if denial := self.denial(login, kind):
            return denial
        try:
            override = await self._parse(method, given)
        except ArgumentError as error:
            return self._refuse(login, kind, Outcome(error.code, str(error), error.argument_codes))
        return await self.submit(login, override)

    def denial(self, login: Login, kind: type[Override]) -> Outcome | None:
        if login.is_at_least(kind.role):
            return None
        reason = f"{kind.__name__} needs an {kind.role}'s account, over an encrypted channel."
        return self._refuse(login, kind, Outcome(Codes.BadUserAccessDenied, reason))

    async def _parse(self, method: Method, given: Sequence[ua.Variant]) -> Override:
        values = checked_values(method.arguments, given)
        if method.kind is not ImportOrders:
            return build(method.kind, values)
        columns = values[: sum(each.array for each in method.arguments)]
        lengths = {len(column or ()) for column in columns}
        if len(lengths) > 1 or not 0 < max(lengths) <= MOST_ORDERS:
            reason = f"Give each array one entry for every order, and from 1 to {MOST_ORDERS} orders."
            raise ArgumentError(Codes.BadInvalidArgument, reason)
        orders = []
        for number, row in enumerate(zip(*columns, strict=True), 1):
            await self._pace.breathe()
            orders.append(build(AddOrder, row, f"Entry {number}, ").as_order())
        return ImportOrders(orders=tuple(orders), dry_run=any(values[len(columns) :]))

    async def submit(self, login: Login, override: Override) -> Outcome:
        try:
            return Outcome(text=await self._port.submit(override, login.name) or "Done.")
        except RefusedError as error:
            outcome = Outcome(REFUSAL_CODES[error.cause], str(error))
        except CannotError as error:
            outcome = Outcome(Codes.BadResourceUnavailable, str(error))
        return self._refuse(login, type(override), outcome)

    def _refuse(self, login: Login, kind: type[Override], outcome: Outcome) -> Outcome:
        if login.role:  # or anyone could fill the log, and wipe out the reason that an operator is reading
            log.info("override refused", override=kind.__name__, user=login.name, reason=outcome.text)
            self._last_refusal.set(Sample.of(ua.Variant(f"{kind.__name__}: {outcome.text}")))
        return outcome
