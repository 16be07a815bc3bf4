"""One mock vehicle's program: it passes orders to the plant as commands, and the plant's status back.

It plays a vehicle of version 2.1 that follows a guide line, and so knows nodes but no position. It wants an
order's whole path at once, with the part that is not released as the horizon.
"""

from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace

from controller.devices.vda5050.messages import Json
from controller.devices.vda5050.orders import command_id
from controller.handshake import Action, Command, Health, Result, Status
from controller.line.track.model import Track
from simulator_plc.plant import Plant
from simulator_plc.vda5050 import orders

VERSION = "2.1.0"
_ON_NODES = ("pick", "drop", "startCharging")
_INSTANT = ("cancelOrder", "stopCharging", "stateRequest")
_REMEMBERED_INSTANT_ACTIONS = 20


def factsheet(track: Track) -> Json:
    """Only its actions, as the plant's vehicles have no size or mass. It passes any of the layout's."""
    scopes = {kind: ["INSTANT"] for kind in _INSTANT} | {kind: ["NODE"] for kind in _ON_NODES}
    listed = [action for node in track.nodes.values() for action in node.actions]
    listed += [action for edge in track.edges for action in edge.actions]
    scopes = {action.type: ["NODE", "EDGE"] for action in listed} | scopes
    actions = [{"actionType": kind, "actionScopes": where} for kind, where in scopes.items()]
    return {"protocolFeatures": {"optionalParameters": [], "agvActions": actions}}


class RejectedError(Exception):
    def __init__(self, error_type: str, reason: str) -> None:
        super().__init__(reason)
        self.error_type = error_type


@dataclass
class _Work:
    order: orders.Order
    command: Command
    update_id: int
    reached: int = 1
    has_picked: bool = False
    result: Result | None = None


class MockVehicle:
    def __init__(self, name: str, plant: Callable[[], AbstractContextManager[Plant]]) -> None:
        self._name, self._plant = name, plant
        self._work: _Work | None = None
        self._instant: deque[tuple[orders.Action, bool]] = deque(maxlen=_REMEMBERED_INSTANT_ACTIONS)
        self._warning: Json | None = None

    def note_restart(self) -> None:
        with self._plant() as plant:
            if not plant.status(self._name).accepted:
                self._work = self._warning = None
                self._instant.clear()

    def warn(self, error_type: str, reason: str, order_id: str = "") -> None:
        references = [{"referenceKey": "orderId", "referenceValue": order_id}] if order_id else []
        self._warning = _error(error_type, reason, "WARNING") | {"errorReferences": references}

    def take_order(self, order: orders.Order) -> None:
        with self._plant() as plant:
            self._follow(plant.status(self._name))
            try:
                if self._work and self._work.order.order_id == order.order_id:
                    self._update(plant, self._work, order)
                else:
                    self._begin(plant, order)
            except RejectedError as error:
                self.warn(error.error_type, str(error), order.order_id)

    def _begin(self, plant: Plant, order: orders.Order) -> None:
        status = plant.status(self._name)
        if [node.sequence_id for node in order.nodes] != list(range(0, 2 * len(order.nodes), 2)):
            raise RejectedError("validationError", "the nodes are not numbered 0, 2, 4")
        if self._work and self._work.result is None:
            raise RejectedError("orderError", "another order is under way")
        if status.charging:
            raise RejectedError("orderError", "it is charging")
        command = self._command(order, status)
        plant.command(self._name, command)
        status = plant.status(self._name)
        if status.finished == command.id and status.result in (Result.NOT_READY, Result.REFUSED):
            raise RejectedError("orderError", status.result.name.replace("_", " ").lower())
        self._work, self._warning = _Work(order, command, order.order_update_id), None
        self._instant.clear()

    def _command(self, order: orders.Order, status: Status) -> Command:
        found = {
            each.action_type: (n, each) for n, node in enumerate(order.nodes, 1) for each in node.actions
        }
        command = Command(
            max(command_id(order.order_id), status.accepted + 1),
            status.boot,
            Action.CHARGE if "startCharging" in found else Action.DRIVE,
            path=tuple(node.node_id for node in order.nodes),
            released=sum(node.released for node in order.nodes),
        )
        if "drop" not in found:
            return command
        drop = found["drop"][1]
        pick_at, pick = found.get("pick", (0, None))
        return replace(
            command,
            action=Action.MOVE,
            carrier=drop.load_id or status.places[0],
            source=pick.action_description if pick else self._name,
            destination=drop.action_description,
            pick_at=pick_at,
        )

    def _update(self, plant: Plant, work: _Work, update: orders.Order) -> None:
        if update.order_update_id == work.update_id:
            return
        start = work.command.released - 1
        if update.order_update_id < work.update_id or work.result is not None:
            raise RejectedError("orderUpdateError", "the update is out of date")
        path = tuple(node.node_id for node in update.nodes)
        if update.nodes[0].sequence_id != 2 * start or path != work.command.path[start:]:
            raise RejectedError("orderUpdateError", "the update does not go on from the end of the base")
        work.update_id, self._warning = update.order_update_id, None
        work.command = replace(work.command, released=start + sum(node.released for node in update.nodes))
        plant.command(self._name, work.command)

    def take_action(self, action: orders.Action) -> None:
        with self._plant() as plant:
            self._follow(plant.status(self._name))
            work, kind = self._work, action.action_type
            is_possible = kind in _INSTANT
            if kind == "cancelOrder":
                if work is None or work.result is not None:
                    is_possible = False
                elif work.command.released < len(work.command.path):
                    work.command = replace(work.command, cut_short=True)
                    plant.command(self._name, work.command)
            elif kind == "stopCharging":
                plant.stop_charging(self._name)
            self._instant.append((action, is_possible))

    def _follow(self, status: Status) -> None:
        work = self._work
        if work and work.result is None and status.accepted == work.command.id:
            work.reached = max(status.reached, 1)
            work.has_picked |= bool(status.places[0])
            if status.finished == work.command.id:
                work.result = status.result

    def state(self) -> Json:
        with self._plant() as plant:
            status = plant.status(self._name)
        self._follow(status)
        work = self._work
        is_busy = work is not None and work.result is None
        nodes = work.order.nodes[work.reached :] if work and is_busy else ()
        edges = work.order.edges[work.reached - 1 :] if work and is_busy else ()
        base_end = 2 * (work.command.released - 1) if work else 0
        faults = [_error("fault", "the bench has broken it", "FATAL")] * (status.health is Health.DOWN)
        return {
            "orderId": work.order.order_id if work else "",
            "orderUpdateId": work.update_id if work else 0,
            "lastNodeId": work.command.path[work.reached - 1] if work and is_busy else status.node,
            "lastNodeSequenceId": 2 * (work.reached - 1) if work else 0,
            "nodeStates": [
                {"nodeId": n.node_id, "sequenceId": n.sequence_id, "released": n.sequence_id <= base_end}
                for n in nodes
            ],
            "edgeStates": [
                {"edgeId": e.edge_id, "sequenceId": e.sequence_id, "released": e.sequence_id < base_end}
                for e in edges
            ],
            "actionStates": [*(_action_states(work) if work else ()), *self._instant_states(is_busy)],
            "driving": status.health is Health.UP and any(node.sequence_id <= base_end for node in nodes),
            "loads": [{"loadId": carrier} for carrier in status.places if carrier],
            "batteryState": {"batteryCharge": status.battery_percent, "charging": status.charging},
            "operatingMode": "MANUAL" if status.health is Health.MANUAL else "AUTOMATIC",
            "errors": [*faults, *filter(None, [self._warning])],
            "safetyState": {"eStop": "NONE", "fieldViolation": False},
        } | ({"distanceSinceLastNode": 0} if status.node and not is_busy else {})

    def _instant_states(self, is_busy: bool) -> list[Json]:
        states = []
        for action, is_possible in self._instant:
            is_running = is_busy and action.action_type == "cancelOrder"
            states.append(
                _shown(action, "RUNNING" if is_running else "FINISHED" if is_possible else "FAILED")
            )
        return states


def _action_states(work: _Work) -> list[Json]:
    states = []
    elements: list[orders.Node | orders.Edge] = [*work.order.nodes, *work.order.edges]
    for element in elements:
        is_there = element.sequence_id <= 2 * (work.reached - 1)
        for action in element.actions:
            kind = action.action_type
            if work.result is Result.OK or (
                work.has_picked if kind == "pick" else is_there and kind not in _ON_NODES
            ):
                status = "FINISHED"
            elif work.result is not None:
                status = "FAILED"
            else:
                is_next = kind != "drop" or work.has_picked
                status = "RUNNING" if is_there and is_next else "WAITING"
            states.append(_shown(action, status))
    return states


def _shown(action: orders.Action, status: str) -> Json:
    return {"actionId": action.action_id, "actionType": action.action_type, "actionStatus": status}


def _error(error_type: str, reason: str, level: str) -> Json:
    return {"errorType": error_type, "errorDescription": reason, "errorLevel": level}
