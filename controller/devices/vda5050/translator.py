"""One vehicle's side of the handshake, worked out from its states. It does no I/O and reads no clock.

Messages get lost, so nothing here counts on one having arrived. `wanted` compares the latest state with the
latest command, and gives the one message that would bring them closer; the link sends it until they agree.

A vehicle knows neither our carriers' names nor its own boot count. Those are carried forward in `status`,
which the journal keeps, and from which a new translator starts.
"""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field, replace

import structlog

from controller.devices.vda5050 import readings
from controller.devices.vda5050.messages import Error, Json, State, shown
from controller.devices.vda5050.orders import (
    CANCEL,
    DROP,
    PICK,
    STOP_CHARGING,
    OrderWriter,
    action_id,
    command_id,
    handlings,
    instant_action,
    order_id,
)
from controller.handshake import Action, Command, Health, Result, Status
from controller.line.layout import Layout
from controller.line.track.model import CHARGE_ACTION

log = structlog.get_logger()

UNKNOWN_LOAD = "an unknown load"
_FAILURES = {PICK: Result.NO_CARRIER, DROP: Result.PLACE_TAKEN, CHARGE_ACTION: Result.REFUSED}
_MOST_MISSED_UPDATES = 3


@dataclass(frozen=True, slots=True)
class Wanted:
    purpose: Hashable  # the same for each copy of one message
    topic: str
    body: Json


@dataclass
class _Offer:
    """A command that the vehicle has not taken yet."""

    command: Command
    in_flight: bool = False  # so the vehicle may take it at any moment, whatever its last state says
    errors_before: tuple[Error, ...] | None = None


@dataclass
class _Order:
    """A command that the vehicle has taken, and not finished."""

    command: Command
    verdict: Result | None = None  # how it is to end, once it is clear that it will not end well
    stop_now: bool = False  # rather than at the end of its base
    between_nodes: bool = True  # for all that is known
    missed_updates: Counter[int] = field(default_factory=Counter)  # by the orderUpdateId that it had


class Translator:
    def __init__(self, layout: Layout, name: str, last: Status | None, command: Command | None) -> None:
        """`last` and `command` are the journal's: the last status reported, and the command that is open."""
        assert layout.stops
        self._layout, self._track, self._name = layout, layout.stops.track, name
        self._writer = OrderWriter(layout)
        self.status = last or Status(1, Health.DOWN, 0, 0, Result.OK, ("",))
        #: Why it is not up.
        self.reason = ""
        self.state: State | None = None
        self._offer: _Offer | None = None
        self._order: _Order | None = None
        self._written_off: Command | None = None
        self._in_charge = False
        self._offered_id = 0
        self._was_manual = self.status.health is Health.MANUAL and not self.status.node
        self._may_be_off_node = bool(last and not last.node)
        if command:
            self.send(command)
            self.withdraw()

    # From the cell.

    def send(self, command: Command) -> None:
        self._in_charge = True
        if command.cut_short and not command.released:
            # The cell knows only this command's id, and wants it ended.
            self._written_off = command
        elif self._order and self._order.command.id == command.id:
            self._order.command = command
        elif self._offer and self._offer.command.id == command.id:
            self._offer.command = command
        elif command.id == self.status.accepted != self.status.finished:
            self._order = _Order(command, between_nodes=self.status.reached < command.released)
            if self.state:
                self.hear(self.state)
        elif command.id > self.status.accepted and command.boot == self.status.boot:
            self._offer = _Offer(command)

    def withdraw(self) -> None:
        """The command is kept, as the vehicle's states cannot be understood without it."""
        self._in_charge = False

    # From the link.

    def hear(self, state: State) -> None:
        before, self.state = self.state, state
        had_order = bool(before.order_id if before else self.status.accepted)
        by_hand, self._was_manual = state.is_manual or self._was_manual, state.is_manual
        if self._order:
            is_gone = state.order_id != order_id(self._order.command.id)
        else:
            is_gone = had_order and not state.order_id and not by_hand
        if is_gone:
            self._lose_order(state, by_hand)
        if self._offer and state.order_id == order_id(self._offer.command.id):
            self._order, self._offer = _Order(self._offer.command), None
            self._may_be_off_node = False
            self._set(accepted=self._order.command.id, reached=0)
        elif not self._order:
            self._note_unknown_order(state)
        if by_hand:
            self._may_be_off_node = True
            if self._order:
                self._order.verdict, self._order.stop_now = Result.ABORTED, True
        self._read_load(state)
        if self._order:
            self._follow(self._order, state)
        self._read_battery(state)
        self.review()

    @property
    def is_offering(self) -> bool:
        """Whether a new order is on its way, of which the vehicle has said neither yes nor no."""
        return bool(self._offer and self._offer.in_flight)

    def note_sent(self, wanted: Wanted) -> None:
        if self._offer and self.state and wanted.topic == "order" and not self._order:
            self._offer.in_flight, self._offered_id = True, self._offer.command.id
            if self._offer.errors_before is None:
                self._offer.errors_before = self.state.errors

    def note_missed(self, wanted: Wanted) -> None:
        """A state from well after that message shows that it has had no effect."""
        if self._offer:
            self._offer.in_flight = False
        order, state = self._order, self.state
        if order and state and wanted.purpose == ("order", order.command.id, state.order_update_id + 1):
            order.missed_updates[state.order_update_id] += 1
            is_rejected = readings.rejection(state, state.order_id, ()) is not None
            if is_rejected and order.missed_updates[state.order_update_id] >= _MOST_MISSED_UPDATES:
                log.warning("the vehicle rejects an update", device=self._name, command=order.command.id)
                order.verdict = order.verdict or Result.ABORTED

    def review(self) -> None:
        """Brings `status` up to date, after a state or a command."""
        if not (state := self.state):
            return
        health, self.reason = readings.health(state)
        if self._order:
            node = self._order.command.path[max(self.status.reached, 1) - 1]
        elif state.has_order:
            node = ""
            if health is Health.UP:
                health = Health.MANUAL
                self.reason = f"it is on order {shown(state.order_id)}, which this controller is not running"
        else:
            node = "" if state.driving else self._standing_at(state)
        self._set(health=health, node="" if state.is_manual else node)
        if self._offer and self._in_charge and not self._order:
            self._answer_offer(self._offer, state)

    def wanted(self) -> Wanted | None:
        state = self.state
        if not state or state.is_manual:
            return None
        if self._order:
            return self._wanted_for_order(self._order, state) if self._in_charge else None
        if state.has_order:
            return self._wanted_for_unknown_order(state)
        if not (self._offer and self._in_charge and self._is_ready(state)):
            return None
        command = self._offer.command
        if state.battery_state.charging:
            return _instant(state, order_id(command.id), STOP_CHARGING)
        return self._order_message(command, state, update=0, start=0)

    # An order's life.

    def _note_unknown_order(self, state: State) -> None:
        """One of cellctl's, whose command is not at hand. The cell then sends that, or counts on from it."""
        id = command_id(state.order_id)
        if id >= self.status.accepted and id > self.status.finished:
            if self._offer and self._offer.command.id < id:
                self._offer = None
            self._set(accepted=id, reached=0)
            if not state.has_order:
                self._set(finished=id, result=Result.ABORTED)

    def _answer_offer(self, offer: _Offer, state: State) -> None:
        command = offer.command
        known = state.errors if offer.errors_before is None else offer.errors_before
        if error := readings.rejection(state, order_id(command.id), known):
            result = Result.REFUSED if self._is_ready(state) else Result.NOT_READY
            self._refuse(command, result, f"it rejected the order with {error}")
        elif offer.in_flight:
            return
        elif self.status.health is not Health.UP:
            self._refuse(command, Result.NOT_READY, self.reason)
        elif not self._writer.can_write(command):
            self._refuse(command, Result.REFUSED, "its path is not on the track")
        elif state.agv_position and not state.driving and self.status.node != command.path[0]:
            # A vehicle that finds its own way might set off across the hall for that node.
            self._refuse(command, Result.REFUSED, f"it does not stand at {command.path[0]}")
        elif command.pick_at and state.loads:
            self._refuse(command, Result.REFUSED, "it has a load aboard")

    def _refuse(self, command: Command, result: Result, reason: str) -> None:
        log.warning("command refused", device=self._name, command=command.id, reason=reason)
        self._offer = None
        self._set(accepted=command.id, finished=command.id, result=result, reached=0)

    def _follow(self, order: _Order, state: State) -> None:
        command = order.command
        self._set(reached=max(self.status.reached, readings.reached(state, command)))
        aboard = bool(self.status.places[0])
        if state.has_fault and command.pick_at and not aboard and not readings.is_handling(state, command):
            order.verdict, order.stop_now = Result.ABORTED, True  # so that another can take the move
        order.verdict = order.verdict or self._failure(command, state)
        if state.has_order or (state.driving and not state.is_manual):
            order.between_nodes = state.driving or bool(state.base_ahead)
            return
        last_action = next(reversed(handlings(command)), None)
        is_done = self.status.reached == len(command.path) and (
            not last_action or readings.action_status(state, command, last_action) == "FINISHED"
        )
        self._may_be_off_node |= order.between_nodes and self.status.reached < command.released
        self._end(order, Result.OK if is_done else order.verdict or Result.ABORTED)

    def _failure(self, command: Command, state: State) -> Result | None:
        for kind, index in handlings(command).items():
            if readings.action_status(state, command, kind) == "FAILED":
                # A fault fails actions too, and so does a cancellation. Neither says anything of the place.
                is_cancelled = state.action(action_id(command, CANCEL)) is not None
                is_excused = is_cancelled or readings.health(state)[0] is not Health.UP
                return Result.ABORTED if is_excused or self.status.reached <= index else _FAILURES[kind]
        should_be_aboard = command.action is Action.MOVE and (
            not command.pick_at or readings.action_status(state, command, PICK) == "FINISHED"
        )
        if should_be_aboard and state.loads == () and readings.is_at_rest(state, command):
            return Result.ABORTED
        return None

    def _end(self, order: _Order, result: Result) -> None:
        self._order = None
        self._set(finished=order.command.id, result=result)

    def _lose_order(self, state: State, by_hand: bool) -> None:
        order = self._order
        self._read_load(state)  # while it is known what the vehicle may have picked
        self._may_be_off_node |= bool(order)
        if order and by_hand:
            self._end(order, Result.ABORTED)
        else:
            log.warning("the vehicle has forgotten its order", device=self._name)
            self._order = self._offer = None
            self._set(boot=self.status.boot + 1, accepted=0, finished=0, result=Result.OK, reached=0)

    def _wanted_for_order(self, order: _Order, state: State) -> Wanted | None:
        command = order.command
        if order.stop_now:
            return _instant(state, state.order_id, CANCEL)
        base_end = max(state.base_ahead, default=2 * max(self.status.reached - 1, 0)) // 2
        is_written_off = self._written_off is not None and self._written_off.id == command.id
        given_up = order.verdict is not None or self._offer is not None or is_written_off
        if base_end + 1 < command.released and not given_up and self._writer.can_write(command):
            if self._is_ready(state):
                return self._order_message(command, state, update=state.order_update_id + 1, start=base_end)
        elif (given_up or command.cut_short) and readings.is_at_rest(state, command):
            return _instant(state, state.order_id, CANCEL)
        return None

    def _wanted_for_unknown_order(self, state: State) -> Wanted | None:
        id, written_off = command_id(state.order_id), self._written_off
        if id and id == self._offered_id:
            return _instant(state, state.order_id, CANCEL)  # taken after all, and the track is no longer its
        if (
            self._in_charge
            and written_off
            and id == written_off.id
            and readings.is_at_rest(state, written_off)
        ):
            return _instant(state, state.order_id, CANCEL)
        return None

    def _order_message(self, command: Command, state: State, *, update: int, start: int) -> Wanted:
        map_id = state.agv_position.map_id if state.agv_position else ""
        loaded = bool(self.status.places[0])
        body = self._writer.write(command, update=update, start=start, loaded=loaded, map_id=map_id)
        return Wanted(("order", command.id, update), "order", body)

    # The rest of the status.

    def _is_ready(self, state: State) -> bool:
        return self.status.health is Health.UP and not readings.is_held_up(state)

    def _standing_at(self, state: State) -> str:
        node = readings.node_by_position(state, self._track, self._layout.line.vda5050.at_node_metres)
        if node is None:
            return "" if self._may_be_off_node else state.last_node_id
        return node

    def _read_load(self, state: State) -> None:
        """The sensor says whether there is a load. The command says which, unless the vehicle reads it."""
        work, carrier = self._order or self._offer, self.status.places[0]
        command = work.command if work and work.command.action is Action.MOVE else None
        if command and readings.is_handling(state, command):
            if readings.action_status(state, command, PICK) != "FINISHED" or carrier:
                return
            carrier = command.carrier
        elif state.loads:
            read = state.loads[0].load_id
            may_have_picked = command and self._order and 0 < command.pick_at <= command.released
            if read in self._layout.pallets or read in self._layout.trays:
                carrier = str(read)
            elif carrier in ("", UNKNOWN_LOAD):
                carrier = command.carrier if command and may_have_picked else UNKNOWN_LOAD
        elif state.loads is not None or (
            command and readings.action_status(state, command, DROP) == "FINISHED"
        ):
            carrier = ""
        elif command and readings.action_status(state, command, PICK) == "FINISHED":
            carrier = command.carrier
        self._set(places=(carrier,))

    def _read_battery(self, state: State) -> None:
        percent = min(max(state.battery_state.battery_charge, 0), 100)
        if abs(percent - self.status.battery_percent) >= 1:  # a reading that wavers would fill the journal
            self._set(battery_percent=round(percent))
        self._set(charging=state.battery_state.charging)

    def _set(self, **changes: object) -> None:
        self.status = replace(self.status, **changes)  # type: ignore[arg-type]


def _instant(state: State, order: str, action_type: str) -> Wanted | None:
    id = f"{order}.{action_type}"
    if (action := state.action(id)) and not action.has_ended:
        return None
    return Wanted(id, "instantActions", instant_action(action_type, id))
