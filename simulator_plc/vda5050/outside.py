"""A VDA 5050 vehicle that `--except` leaves to outside hardware.

The mock overhears its orders and states, so that the plant's truth stays whole. It sends nothing. An order
says where each pick and drop is; which carrier moves is for the plant to say, as it would be on the floor.
"""

import asyncio
import contextlib
from collections.abc import Callable

import structlog

from controller.devices.vda5050 import broker
from controller.devices.vda5050.broker import BrokerError, Message
from controller.devices.vda5050.messages import State, Topics, UnreadableError
from controller.devices.vda5050.orders import command_id
from controller.line.model import Line
from simulator_plc.plant import Plant
from simulator_plc.vda5050.face import RECONNECT_SECONDS
from simulator_plc.vda5050.orders import Order

log = structlog.get_logger()

_HANDLINGS = ("pick", "drop")


class OutsideVehicle:
    def __init__(
        self, line: Line, name: str, plant: Callable[[], contextlib.AbstractContextManager[Plant]]
    ) -> None:
        self._line, self._name, self._plant = line, name, plant
        self._topics = Topics(line, name)
        self._credentials = broker.read_credentials(line, line.vehicles[name])
        #: The picks and drops to come, in order and by their ids: the order's id, the type and the place.
        self._due: dict[str, tuple[str, str, str]] = {}
        self._done: dict[str, None] = {}
        self._order_id = self._trouble = ""

    async def run(self) -> None:
        while True:
            try:
                async with broker.connected(
                    self._line, self._line.vehicles[self._name], self._credentials
                ) as session:
                    for topic in ("order", "state"):
                        await session.subscribe(f"{self._topics.prefix}/{topic}")
                    log.info("outside device reached", device=self._name)
                    self._trouble = ""
                    while True:
                        message = await session.receive()
                        with contextlib.suppress(UnreadableError):
                            self.hear(message)
            except BrokerError as error:
                if not self._trouble:
                    log.warning("outside device out of reach", device=self._name, reason=str(error))
                self._trouble = str(error)
            await asyncio.sleep(RECONNECT_SECONDS)

    def hear(self, message: Message) -> None:
        if message.topic.endswith("/order"):
            order = self._topics.read(Order, message.payload)
            for action in (action for node in order.nodes for action in node.actions):
                self._expect(order.order_id, action.action_id, action.action_type, action.action_description)
        elif not message.retained:
            self._follow(self._topics.read(State, message.payload))

    def _expect(self, order_id: str, action_id: str, kind: str | None, place: str | None) -> None:
        if kind in _HANDLINGS and place and action_id not in self._done:
            self._due.setdefault(action_id, (order_id, kind, place))

    def _follow(self, state: State) -> None:
        for each in state.action_states:  # in case the order went by while the mock was not connected
            self._expect(state.order_id, each.action_id, each.action_type, each.action_description)
        with self._plant() as plant:
            for id, (order_id, kind, place) in list(self._due.items()):
                action = state.action(id)
                if action and action.has_ended:
                    is_done = action.action_status == "FINISHED"
                elif order_id == self._order_id != state.order_id:
                    # It was cancelled, or its end went by unheard. Only a change of load tells which.
                    was_loaded, picks = bool(plant.status(self._name).places[0]), kind == "pick"
                    is_done = state.loads is not None and was_loaded != bool(state.loads) == picks
                elif not action and command_id(order_id) < command_id(state.order_id):
                    is_done = False  # of an order that it never took
                else:
                    continue
                del self._due[id]
                self._done[id] = None
                if is_done:
                    plant.observe_handling(self._name, place, picks=kind == "pick")
        self._done = {id: None for id in self._done if state.action(id)}
        self._order_id = state.order_id
