"""The methods of `Cell.Questions`: what-ifs and the earliest promise. None of them changes the cell."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from asyncua import ua

from controller.cell.order_book import MOST_PARTS
from controller.cell.overrides import RefusedError
from controller.cell.running import RunningCell
from controller.cell.views.forecast import EarliestPromise, Effect, Promise, WhatIf
from controller.errors import BadInputError, CannotError
from controller.line.calendar import local_time, parse_day
from controller.line.layout import Layout
from controller.line.messages import no_such
from controller.line.orders import Order
from controller.server.model.arguments import Argument, ArgumentError, checked_values
from controller.server.model.methods import REFUSAL_CODES, add_arguments
from controller.server.protocol.node_services import Outcome
from controller.server.protocol.space import Ids, Position, Space
from controller.server.protocol.wire import Codes, numeric_id
from controller.server.security.access import Login

_Type = ua.VariantType
_ENQUIRY = "~enquiry"
_PART = Argument("part", _Type.String, "The part type.")
_QUANTITY = Argument("quantity", _Type.Int32, "How many parts.")
_RESULT = Argument("result", _Type.String, "The answer in words, or why there is none.")
_EFFECT = (
    _RESULT,
    Argument("orders", _Type.String, "Each order that is added or moves.", array=True),
    Argument("finish", _Type.String, "Its finish then, as ISO 8601; empty if past the horizon.", array=True),
    Argument("late", _Type.Boolean, "Whether it is then late.", array=True),
    Argument("wasLate", _Type.Boolean, "Whether it is late as things stand.", array=True),
)


@dataclass(frozen=True, slots=True)
class _Method:
    name: str
    about: str
    inputs: tuple[Argument, ...]
    outputs: tuple[Argument, ...]


_METHODS = (
    _Method(
        "EarliestPromise",
        "The earliest day for which these parts can be promised, with nothing else made late.",
        (_PART, _QUANTITY),
        (
            _RESULT,
            Argument("day", _Type.String, "The production day, as 2027-01-31; empty if there is none."),
        ),
    ),
    _Method(
        "WhatIfDown",
        "What would change if this device were down from now on.",
        (Argument("device", _Type.String, "The device's name."),),
        _EFFECT,
    ),
    _Method(
        "WhatIfOrder",
        f"What would change with one more order, which the answer calls {_ENQUIRY}.",
        (_PART, _QUANTITY, Argument("due", _Type.String, "The production day, as 2027-01-31.")),
        _EFFECT,
    ),
)


class Questions:
    layout: Layout  # kept up to date by the model

    def __init__(self, space: Space, cell: Position, port: RunningCell) -> None:
        self._space, self._port = space, port
        self._at = cell.child("Questions")
        self.object = self._at.node
        self.by_node = {self._at.child(each.name).node: each for each in _METHODS}

    def build(self) -> None:
        about = "Questions about the coming days. They change nothing, and are answered one at a time."
        self._space.add_object(self._at, about, numeric_id(Ids.BaseObjectType))
        for each in _METHODS:
            method = self._at.child(each.name)
            self._space.add_method(method, f"{each.about} For any account.")
            add_arguments(self._space, method, "InputArguments", each.inputs)
            add_arguments(self._space, method, "OutputArguments", each.outputs)

    async def call(self, login: Login, method: _Method, given: Sequence[ua.Variant]) -> Outcome:
        if not login.is_at_least("viewer"):
            reason = f"{method.name} needs an account, over an encrypted channel."
            return Outcome(Codes.BadUserAccessDenied, reason)
        try:
            values = zip(method.inputs, checked_values(method.inputs, given), strict=True)
            answer = await self._port.ask(self._question({each.name: value for each, value in values}))
        except ArgumentError as error:
            return Outcome(error.code, str(error), error.argument_codes)
        except BadInputError as error:
            return Outcome(Codes.BadInvalidArgument, str(error))
        except RefusedError as error:
            return Outcome(REFUSAL_CODES[error.cause], str(error))
        except CannotError as error:
            return Outcome(Codes.BadResourceUnavailable, str(error))
        outputs = zip(self._outputs(answer), method.outputs, strict=True)
        return Outcome(outputs=[ua.Variant(value, each.type) for value, each in outputs])

    def _question(self, values: dict[str, Any]) -> EarliestPromise | WhatIf:
        name, known = ("device", self.layout.devices) if "device" in values else ("part", self.layout.routes)
        if problems := no_such(name, name, [values[name] or ""], known):
            raise RefusedError("unknown", problems[0])
        if name == "device":
            return WhatIf((values[name],), ())
        if not 1 <= values["quantity"] <= MOST_PARTS:
            raise BadInputError(f"quantity: give from 1 to {MOST_PARTS:,}.")
        if "due" not in values:
            return EarliestPromise(values["part"], values["quantity"])
        due = parse_day("due", values["due"] or "")
        return WhatIf((), (Order(_ENQUIRY, values["part"], values["quantity"], due),))

    def _outputs(self, answer: Promise | Effect) -> list[object]:
        if isinstance(answer, Promise):
            return [answer.text, str(answer.day or "")]
        calendar, shifts = self.layout.line.calendar, [each for each in answer.shifts if each.after.order]
        finishes = (each.after.finish for each in shifts)
        return [
            answer.text,
            [each.after.order for each in shifts],
            ["" if at is None else local_time(calendar, at).isoformat(timespec="seconds") for at in finishes],
            [each.after.late for each in shifts],
            [bool(each.before and each.before.late) for each in shifts],
        ]
