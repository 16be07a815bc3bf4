"""Writes a command as a VDA 5050 order: the released part of its path is the base, and the rest the horizon.

Every id follows from the command's, so a controller that has just started knows its own in a vehicle's state.
"""

import json
import math
import re
import uuid
from typing import Any

from controller.devices.vda5050.messages import REQUEST, Json
from controller.handshake import Action, Command
from controller.line.layout import Layout
from controller.line.track import model
from controller.line.track.model import CHARGE_ACTION

PICK, DROP, CANCEL, STOP_CHARGING = "pick", "drop", "cancelOrder", "stopCharging"
_ORDER_ID = re.compile(r"cellctl-([1-9][0-9]{0,8})")
# LIF's names, and then VDA 5050's.
_EDGE_KEYS = {
    "vehicleOrientation": "orientation",
    "orientationType": "orientationType",
    "rotationAllowed": "rotationAllowed",
    "maxRotationSpeed": "maxRotationSpeed",
    "minHeight": "minHeight",
    "maxHeight": "maxHeight",
    "trajectory": "trajectory",
}


def order_id(command_id: int) -> str:
    return f"cellctl-{command_id}"


def command_id(order_id: str) -> int:
    """0 for an order that is not cellctl's."""
    return int(match[1]) if (match := _ORDER_ID.fullmatch(order_id)) else 0


def action_id(command: Command, action_type: str) -> str:
    return f"{order_id(command.id)}.{action_type}"


def handlings(command: Command) -> dict[str, int]:
    """The command's own actions in order, each with the index of its node in the path."""
    last = len(command.path) - 1
    if command.action is Action.MOVE:
        return ({PICK: command.pick_at - 1} if command.pick_at else {}) | {DROP: last}
    return {CHARGE_ACTION: last} if command.action is Action.CHARGE else {}


def instant_action(action_type: str, id: str) -> Json:
    # A request must not stop the vehicle, and a cancellation must not wait for the actions that it cancels.
    return {"actions": [_action(id, action_type, "HARD" if action_type == STOP_CHARGING else "NONE", {})]}


def request(action_type: str) -> Json:
    return instant_action(action_type, f"{REQUEST}{uuid.uuid4()}")


class OrderWriter:
    def __init__(self, layout: Layout) -> None:
        assert layout.stops
        self._stations, self._track = layout.stops.stations, layout.stops.track
        self._settings = layout.line.vda5050

    def can_write(self, command: Command) -> bool:
        """A command from before a change of the layout may name what is no longer there."""
        path = command.path
        return (
            bool(path)
            and all(node in self._track.nodes for node in path)
            and all(self._edge_after(command, index, loaded=False) for index in range(len(path) - 1))
        )

    def write(self, command: Command, *, update: int, start: int, loaded: bool, map_id: str) -> Json:
        """From the node at index `start`, which for an update is the end of the base that the vehicle has.

        `loaded` matters only without a pick. `map_id` is for the nodes to which the layout gives none.
        """
        indexes = range(start, len(command.path))
        nodes = [self._node(command, index, map_id) for index in indexes]
        if update:
            nodes[0]["actions"] = []  # it has these already, and some vehicles would do them again
        return {
            "orderId": order_id(command.id),
            "orderUpdateId": update,
            "nodes": nodes,
            "edges": [self._edge(command, index, loaded) for index in indexes[:-1]],
        }

    def _node(self, command: Command, index: int, map_id: str) -> Json:
        node = self._track.nodes[command.path[index]]
        own = [self._handling(command, kind, node) for kind, at in handlings(command).items() if at == index]
        position: Json = {"x": node.x_metres, "y": node.y_metres, "mapId": node.map or map_id}
        # With an angle on its first node, a vehicle that merely faces another way refuses the order.
        if node.theta is not None and (index or own):
            position["theta"] = _angle(node.theta)
        return self._supported(
            {
                "nodeId": command.path[index],
                "sequenceId": 2 * index,
                "released": index < command.released,
                "nodePosition": self._supported(position),
                "actions": _required(command, 2 * index, node.actions) + own,
            }
        )

    def _edge_after(self, command: Command, index: int, loaded: bool) -> model.Edge | None:
        ends = command.path[index : index + 2]
        loaded = index + 1 >= command.pick_at if command.pick_at else loaded
        return self._track.edge(*ends, loaded=loaded) or self._track.edge(*ends, loaded=not loaded)

    def _edge(self, command: Command, index: int, loaded: bool) -> Json:
        edge = self._edge_after(command, index, loaded)
        assert edge
        keys = {ours: edge.for_vehicle[its] for its, ours in _EDGE_KEYS.items() if its in edge.for_vehicle}
        if "orientation" in keys:
            keys["orientation"] = _angle(keys["orientation"])
        if curve := keys.get("trajectory"):
            keys["trajectory"] = curve | {"degree": int(curve["degree"])}
        if edge.max_metres_per_second:
            keys["maxSpeed"] = edge.max_metres_per_second
        return {
            "edgeId": edge.id,
            "sequenceId": 2 * index + 1,
            "released": index + 1 < command.released,
            "startNodeId": edge.start,
            "endNodeId": edge.end,
            "actions": _required(command, 2 * index + 1, edge.actions),
        } | self._supported(keys)

    def _handling(self, command: Command, kind: str, node: model.Node) -> Json:
        parameters: Json = {}
        described = {}
        if kind != CHARGE_ACTION:
            place = command.source if kind == PICK else command.destination
            described = {"actionDescription": place}
            parameters["loadId"] = command.carrier
            if station := self._stations.get(place):
                parameters["stationName"] = station
                if height_metres := self._track.stations[station].height_metres:
                    parameters["height"] = height_metres
            parameters = self._supported(parameters) | self._settings.load_parameters
        parameters |= next((each.parameters for each in node.actions if each.type == kind), {})
        return _action(action_id(command, kind), kind, "HARD", parameters) | described

    def _supported(self, keys: Json) -> Json:
        return {key: value for key, value in keys.items() if key not in self._settings.leave_out}


def _required(command: Command, sequence_id: int, actions: tuple[model.Action, ...]) -> list[Json]:
    return [
        _action(action_id(command, f"{sequence_id}.{n}"), each.type, each.blocking, each.parameters)
        for n, each in enumerate(actions)
        if each.required and each.type not in (PICK, DROP, CHARGE_ACTION)
    ]


def _action(id: str, kind: str, blocking: str, parameters: Json) -> Json:
    listed = [{"key": key, "value": _value(value)} for key, value in parameters.items() if value is not None]
    return {"actionId": id, "actionType": kind, "blockingType": blocking, "actionParameters": listed}


def _value(value: Any) -> Any:
    """Before 2.1, a parameter cannot be an object."""
    return json.dumps(value) if isinstance(value, dict) else value


def _angle(radians: float) -> float:
    return math.remainder(radians, math.tau)
